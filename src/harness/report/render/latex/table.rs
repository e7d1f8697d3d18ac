//! One table as a float, with its caption and legend, for any paper to `\input`.

use super::escape::escape;
use crate::harness::report::render::bands::bands;
use crate::harness::report::table::{Cell, Column, Line, Places, Table};

/// The characters of a line in the smallest type that a table may be shrunk to.
const WIDTH: usize = 136;
/// A float cannot break across pages, so a long table is set in several.
const LINES_ON_A_PAGE: usize = 44;
/// What the rules and headings of a `tabular` take of those.
const LINES_OF_A_HEAD: usize = 5;
/// A longer name would shrink its table beyond reading.
const LONGEST_NAME: usize = 60;

const SHRINK_TO_FIT: &str = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}";

pub fn table(table: &Table) -> String {
    let (mut pages, mut used) = (vec![String::new()], 0);
    for band in bands(table, WIDTH, |column| column.title.chars().count()) {
        for lines in paginated(band.lines()) {
            used += LINES_OF_A_HEAD + lines.len();
            if used > LINES_ON_A_PAGE + LINES_OF_A_HEAD {
                used = LINES_OF_A_HEAD + lines.len();
                pages.push(String::new());
            }
            *pages.last_mut().expect("there is a page") += &tabular(&band, &lines);
        }
    }
    let (mut text, footnotes) =
        (String::from("% Needs \\usepackage{booktabs,dcolumn,graphicx}.\n"), footnotes(table));
    for (position, page) in pages.iter().enumerate() {
        let caption = match position {
            0 => format!("\\caption{{{}}}\\label{{tab:{}}}", escape(&table.caption), table.name),
            _ => r"{\small\tablename~\thetable, continued.\par}\smallskip".into(),
        };
        text += &format!(
            "\\begin{{table}}\n\\centering\n{caption}\n\\small\\setlength{{\\tabcolsep}}{{4pt}}\n{page}{footnotes}\\end{{table}}\n"
        );
    }
    text
}

/// Parts that fit a page. Each starts with the headings that hold for its first row.
fn paginated(lines: Vec<Line<'_>>) -> Vec<Vec<Line<'_>>> {
    let (mut parts, mut quantity, mut heading) = (vec![Vec::new()], None, None);
    for line in lines {
        let part = parts.last_mut().expect("there is a part");
        // A heading is not left behind at the end of a page.
        let room_needed = if line.is_row() { 1 } else { 3 };
        let is_full = part.len() + room_needed > LINES_ON_A_PAGE && part.last().is_some_and(Line::is_row);
        match line {
            Line::Quantity(title) => (quantity, heading) = (Some(title), None),
            Line::Heading(title) => heading = Some(title),
            Line::Row(..) => {}
        }
        if is_full {
            let headings = quantity.map(Line::Quantity).into_iter().chain(heading.map(Line::Heading));
            parts.push(headings.chain(line.is_row().then_some(line)).collect());
        } else {
            part.push(line);
        }
    }
    parts
}

fn tabular(table: &Table, lines: &[Line<'_>]) -> String {
    let formats_of =
        |places: &[Places]| table.columns.iter().zip(places).map(column_format).collect::<Vec<_>>();
    let first = lines
        .iter()
        .find_map(|line| if let Line::Row(_, places) = line { Some(formats_of(places)) } else { None });
    let formats = first.unwrap_or_else(|| formats_of(&vec![Places::default(); table.columns.len()]));
    let mut text =
        format!("{SHRINK_TO_FIT}{{\\begin{{tabular}}{{{}}}\n\\toprule\n{}", formats.join(" "), head(table));
    let across = |alignment: char, title: String| {
        format!("\\multicolumn{{{}}}{{{alignment}}}{{{title}}} \\\\\n", formats.len())
    };
    for (position, line) in lines.iter().enumerate() {
        if position == 0 || matches!(line, Line::Quantity(_)) {
            text += "\\midrule\n";
        } else if lines[position - 1].is_row() && !line.is_row() {
            text += "\\addlinespace\n";
        }
        text += &match line {
            Line::Quantity(title) => across('c', format!("\\textbf{{{}}}", name(title))),
            Line::Heading(title) => across('l', format!("\\emph{{{title}}}")),
            Line::Row(cells, places) => row(formats_of(places).iter().enumerate().map(|(at, own)| {
                let text = cell(&table.columns[at], &cells[at]);
                // The numbers of a later quantity line up with each other.
                let has_own_format = cells[at].places().is_some() && *own != formats[at];
                if has_own_format { format!("\\multicolumn{{1}}{{{own}}}{{{text}}}") } else { text }
            })),
        };
    }
    text + "\\bottomrule\n\\end{tabular}}\\par\\medskip\n"
}

fn column_format((column, places): (&Column, &Places)) -> String {
    // A minus sign is wider than a digit.
    let before = places.before + usize::from(places.has_minus);
    if column.is_label {
        "l".into()
    } else {
        format!("D{{.}}{{.}}{{{before}.{}}}", places.after.saturating_sub(1))
    }
}

fn head(table: &Table) -> String {
    let mut text = String::new();
    if let Some(groups) = table.groups() {
        let (mut titles, mut rules, mut first) = (Vec::new(), String::new(), 1);
        for columns in groups {
            titles.push(format!("\\multicolumn{{{}}}{{c}}{{{}}}", columns.len(), name(&columns[0].group)));
            if !columns[0].group.is_empty() {
                rules += &format!("\\cmidrule(lr){{{first}-{}}}", first + columns.len() - 1);
            }
            first += columns.len();
        }
        text = row(titles.into_iter()) + &rules + "\n";
    }
    text += &row(table.columns.iter().map(|column| as_text(column, name(&column.title))));
    if !table.subhead.is_empty() {
        let in_italics = |(column, cell): (&Column, &Cell)| match cell.is_empty() {
            true => String::new(),
            false => as_text(column, format!("\\emph{{{}}}", name(&cell.text))),
        };
        text += &row(table.columns.iter().zip(&table.subhead).map(in_italics));
    }
    text
}

fn row(cells: impl Iterator<Item = String>) -> String {
    let row = cells.collect::<Vec<_>>().join(" & ");
    // A rule before it would take a bracket for its option.
    format!("{}{row} \\\\\n", if row.starts_with('(') { "{}" } else { "" })
}

fn cell(column: &Column, cell: &Cell) -> String {
    let signs: String = cell.raised_signs().chars().map(raised).collect();
    let signs = if signs.is_empty() { signs } else { format!("\\rlap{{$^{{{signs}}}$}}") };
    if cell.is_empty() {
        return String::new();
    }
    if cell.places().is_none() {
        let words = name(&cell.words());
        return as_text(
            column,
            if cell.is_fault() { format!("\\textbf{{{words}}}") } else { words } + &signs,
        );
    }
    let (digits, exponent) = cell.text.split_once('e').unwrap_or((&cell.text, ""));
    let mut rest = if exponent.is_empty() { String::new() } else { format!("\\mbox{{e{exponent}}}") };
    rest.extend(cell.spread.map(|share| format!("\\,{{\\scriptstyle\\pm{share}\\%}}")));
    // Without a point, all of a cell would stand to the left of the others' points.
    match digits.contains('.') || rest.is_empty() {
        true => format!("{digits}{rest}{signs}"),
        false => format!("{digits}\\rlap{{${rest}${signs}}}"),
    }
}

/// A mark's sign in math mode.
fn raised(sign: char) -> String {
    match sign {
        '†' => r"\dagger".into(),
        '‡' => r"\ddagger".into(),
        '§' => r"\mathsection".into(),
        _ => sign.into(),
    }
}

/// A column of numbers is in math mode.
fn as_text(column: &Column, text: String) -> String {
    if column.is_label { text } else { format!("\\multicolumn{{1}}{{c}}{{{text}}}") }
}

fn name(text: &str) -> String {
    match text.char_indices().nth(LONGEST_NAME) {
        Some((end, _)) => escape(&text[..end]) + "\\dots",
        None => escape(text),
    }
}

fn footnotes(table: &Table) -> String {
    let legend = table.legend().into_iter().map(|mark| match mark.is_raised() {
        true => format!(
            "$^{{{}}}$\\,{}.",
            mark.sign().chars().map(raised).collect::<String>(),
            escape(mark.meaning())
        ),
        false => format!("\\textbf{{{}}}~{}.", escape(mark.sign()), escape(mark.meaning())),
    });
    let notes: Vec<String> = legend.chain(table.footnotes.iter().map(|note| escape(note))).collect();
    match notes.is_empty() {
        true => String::new(),
        false => {
            format!("\\parbox{{\\linewidth}}{{\\centering\\footnotesize\n{}\\par}}\n", notes.join("\\quad\n"))
        }
    }
}
