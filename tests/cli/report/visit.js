// Uses the page as a reader would, and then puts what it saw in its place.
addEventListener("load", () => {
  const find = (selector) => [...document.querySelectorAll(selector)];
  const tools = () => find("#table-B tbody tr").filter((row) => row.checkVisibility()).map((row) => row.cells[0].textContent);
  const sorted = () => (find("#table-B .titles button")[1].click(), tools());
  const state = () => ({ tools: tools(), shown: find("#shown")[0].textContent });
  const type = (text) => {
    find("#filter")[0].value = text;
    find("#filter")[0].dispatchEvent(new Event("input", { bubbles: true }));
  };
  const found = {
    first: find("h2")[0].textContent,
    headings: find("#results h3").map((heading) => heading.textContent),
    foreign: find("i, link, script[src], img:not([src^='data:'])").length + find("img").filter((image) => !image.naturalWidth).length,
    links: find("#table-B a").map((link) => decodeURIComponent(link.pathname)),
    ascending: sorted(),
    descending: sorted(),
    restored: sorted(),
    filtered: (type("QUICK"), state()),
    problems: (type(""), find("#problems")[0].click(), state()),
  };
  document.body.replaceChildren(Object.assign(document.createElement("pre"), { textContent: JSON.stringify(found) }));
});
