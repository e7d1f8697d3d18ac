//! `report.html`: one page that holds its style, script and figures, and so works offline.

mod table;

use super::{FACTS, FINDINGS, Gallery, TITLE};
use crate::harness::report::figures::Figure;
use crate::harness::report::links::Details;
use crate::harness::report::table::{Document, Table};

const STYLE: &str = include_str!("page.css");
const SCRIPT: &str = include_str!("page.js");
const POLICY: &str =
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'";

/// Hidden until the script that works them runs.
const CONTROLS: &str = r#"<div id="controls" hidden>
<input id="filter" type="search" placeholder="Filter by tool, instance or outcome" aria-label="Filter">
<label><input id="problems" type="checkbox"> Only rows with a result that is not correct</label>
<output id="shown"></output>
</div>
<p class="footnotes">A result links to its log, and a raised w to its witness. A column's heading sorts by it.</p>
"#;

/// `details` are by the position of their entry.
pub fn html(document: &Document, figures: &[Figure], all_results: &Table, details: &[Details]) -> String {
    let gallery = Gallery::new(figures);
    let mut page = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
         <title>{TITLE}</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n<main>\n<h1>{TITLE}</h1>\n"
    );
    page +=
        &format!("<section id=\"summary\">\n<h2>Summary</h2>\n{}", table::table(&document.summary, details));
    page += &titled(&format!("<h3 class=\"fault\">{FINDINGS}</h3>"), list(&document.findings));
    let facts =
        document.facts.iter().map(|(label, text)| format!("<dt>{label}</dt><dd>{}</dd>\n", escape(text)));
    page += &titled(&format!("<h3>{FACTS}</h3>"), wrapped("dl", "", facts.collect()));
    page += &plots(gallery.of(None));
    page += "</section>\n<div id=\"results\">\n";
    page += CONTROLS;
    for section in &document.sections {
        page.extend(
            section.suite.iter().map(|suite| format!("<h2 class=\"suite\">{}</h2>\n", escape(suite))),
        );
        page +=
            &format!("<section id=\"table-{}\">\n<h3>{}</h3>\n", section.table.name, escape(&section.title));
        page += &table::table(&section.table, details);
        let notes = titled("<summary>Notes on the published results</summary>", list(&section.notes));
        page +=
            &(wrapped("details", "", notes) + &plots(gallery.of(Some(&section.benchmark))) + "</section>\n");
    }
    page += &format!(
        "<section id=\"all\">\n<h2>All results</h2>\n{}</section>\n</div>\n",
        table::table(all_results, details)
    );

    page += &wrapped("section", " id=\"notes\"", titled("<h2>Notes</h2>", list(&document.notes)));
    page + &format!("</main>\n{}<script>\n{SCRIPT}</script>\n</body>\n</html>\n", navigation(document))
}

fn navigation(document: &Document) -> String {
    let mut links = String::from("<a href=\"#summary\">Summary</a>\n");
    for section in &document.sections {
        links.extend(section.suite.iter().map(|suite| format!("<b>{}</b>\n", escape(suite))));
        links += &format!(
            "<a class=\"benchmark\" href=\"#table-{}\">{}</a>\n",
            section.table.name,
            escape(&section.title)
        );
    }
    links += "<a href=\"#all\">All results</a>\n";
    links.extend((!document.notes.is_empty()).then_some("<a href=\"#notes\">Notes</a>\n"));
    wrapped("nav", "", links)
}

fn list(items: &[String]) -> String {
    wrapped("ul", "", items.iter().map(|item| format!("<li>{}</li>\n", escape(item))).collect())
}

/// As images, so that the names and styles within one do not reach another.
fn plots(figures: &[&Figure]) -> String {
    let plot = |Figure { svg, caption, .. }: &&Figure| {
        let (data, caption) = (percent_encoded(svg.as_bytes(), b" /=:;,()\"+"), escape(caption));
        format!(
            "<figure><img alt=\"{caption}\" src='data:image/svg+xml,{data}'><figcaption>{caption}</figcaption></figure>\n"
        )
    };
    wrapped("div", " class=\"figures\"", figures.iter().map(plot).collect())
}

fn titled(title: &str, content: String) -> String {
    if content.is_empty() { content } else { format!("{title}\n{content}") }
}

fn wrapped(tag: &str, attributes: &str, content: String) -> String {
    if content.is_empty() { content } else { format!("<{tag}{attributes}>\n{content}</{tag}>\n") }
}

/// For an element's content, or an attribute in double quotes.
fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped += "&amp;",
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '"' => escaped += "&quot;",
            '\n' => escaped += "&#10;",
            _ if character.is_control() => escaped.push(' '),
            _ => escaped.push(character),
        }
    }
    escaped
}

fn percent_encoded(bytes: &[u8], also_kept: &[u8]) -> String {
    let mut encoded = String::with_capacity(bytes.len());
    for &byte in bytes {
        match byte.is_ascii_alphanumeric() || b"-._~".contains(&byte) || also_kept.contains(&byte) {
            true => encoded.push(byte.into()),
            false => encoded += &format!("%{byte:02X}"),
        }
    }
    encoded
}
