//! `report.tex`, for pdflatex.

use super::{TITLE, one_line};
use crate::harness::report::table::{Cell, Document, Table};

/// A table cannot break across pages, so a long one is set in parts.
const ROWS_ON_A_PAGE: usize = 40;

const PREAMBLE: &str = r"\documentclass[a4paper]{article}
\usepackage[margin=2cm]{geometry}
\usepackage{booktabs,graphicx}
\IfFileExists{lmodern.sty}{\usepackage[T1]{fontenc}\usepackage{lmodern}}{}
% Shrinks a table that is wider than the text.
\newcommand{\fitted}[1]{\sbox0{#1}\ifdim\wd0>\linewidth\resizebox{\linewidth}{!}{\usebox0}\else\usebox0\fi}
\setlength{\parindent}{0pt}
\begin{document}
\raggedright
";

pub fn latex(document: &Document) -> String {
    let mut text = format!("{PREAMBLE}\\section*{{{TITLE}}}\n");
    for (label, fact) in &document.facts {
        text += &format!("\\textbf{{{label}:}} {}\\par\n", escape(fact));
    }
    text += "\\medskip\n";
    text.extend(document.totals.iter().map(|line| escape(line) + "\\par\n"));
    text.extend(document.tables.iter().map(table));
    let legend = document.legend().into_iter().map(|mark| format!("{}: {}", mark.sign(), mark.meaning()));
    for (heading, items) in [("Legend", &legend.collect()), ("Notes", &document.notes)] {
        if !items.is_empty() {
            let items: String = items.iter().map(|item| escape(item) + "\\par\\smallskip\n").collect();
            text += &format!("\n\\subsection*{{{heading}}}\n{items}");
        }
    }
    text + "\\end{document}\n"
}

fn table(table: &Table) -> String {
    let alignment: String = table.columns().map(|column| if column.is_numeric { 'r' } else { 'l' }).collect();
    let mut text = format!("\n\\subsection*{{{}}}\n", escape(&table.title));
    let mut lines = Vec::new();
    for block in &table.blocks {
        let heading = table.heading(block).map(|heading| {
            let rule = if lines.is_empty() { "" } else { "\\midrule\n" };
            format!("{rule}\\multicolumn{{{}}}{{l}}{{\\emph{{{heading}}}}} \\\\\n", alignment.len() + 1)
        });
        let first = lines.len();
        lines.extend(
            block.rows.iter().map(|row| row.iter().map(cell).collect::<Vec<_>>().join(" & ") + " \\\\\n"),
        );
        // Each part of a long block repeats its heading.
        for position in (first..lines.len()).filter(|&line| line == first || line % ROWS_ON_A_PAGE == 0) {
            lines[position].insert_str(0, heading.as_deref().unwrap_or_default());
        }
    }
    for part in lines.chunks(ROWS_ON_A_PAGE) {
        let rows = part.concat();
        text +=
            &format!("\\fitted{{\\begin{{tabular}}{{l{alignment}}}\n\\toprule\n{}\\midrule\n", header(table));
        text += rows.trim_start_matches("\\midrule\n");
        text += "\\bottomrule\n\\end{tabular}}\\par\\medskip\n";
    }
    text
}

fn header(table: &Table) -> String {
    let (mut tools, mut rules, mut first) = (String::new(), String::new(), 2);
    for group in &table.groups {
        let width = group.columns.len();
        tools += &format!(" & \\multicolumn{{{width}}}{{c}}{{{}}}", escape(&group.title));
        rules += &format!("\\cmidrule(lr){{{first}-{}}}", first + width - 1);
        first += width;
    }
    let columns: String = table.columns().map(|column| format!(" & {}", escape(&column.title))).collect();
    format!("{tools} \\\\\n{rules}\n{}{columns} \\\\\n", Table::FIRST_COLUMN)
}

fn cell(cell: &Cell) -> String {
    if !cell.is_number {
        let text = escape(&cell.plain());
        return if cell.is_fault() { format!("\\textbf{{{text}}}") } else { text };
    }
    let number = match cell.text.split_once('e') {
        Some((mantissa, exponent)) => format!("${mantissa}\\cdot10^{{{exponent}}}$"),
        None => format!("${}$", cell.text),
    };
    cell.marks.iter().fold(number, |text, mark| format!("{text}\\rlap{{{}}}", escape(mark.sign())))
}

fn escape(text: &str) -> String {
    let (mut escaped, mut previous) = (String::with_capacity(text.len()), ' ');
    for character in one_line(text).chars() {
        match character {
            '&' | '%' | '$' | '#' | '_' | '{' | '}' => escaped.extend(['\\', character]),
            // After `\\` the first two would be read as options, and pairs of the rest as ligatures.
            '[' | '*' | '`' => escaped.extend(['{', character, '}']),
            '-' | '\'' | ',' if previous == character => escaped.extend(['{', '}', character]),
            _ => match command(character) {
                Some(command) => escaped += command,
                None if character.is_ascii() || is_accented_latin(character) => escaped.push(character),
                None => escaped += &format!("{{[}}U+{:04X}]", u32::from(character)),
            },
        }
        previous = character;
    }
    escaped
}

fn command(character: char) -> Option<&'static str> {
    Some(match character {
        '\\' => r"\textbackslash{}",
        '~' => r"\textasciitilde{}",
        '^' => r"\textasciicircum{}",
        '<' => r"\textless{}",
        '>' => r"\textgreater{}",
        '|' => r"\textbar{}",
        '"' => r#"\texttt{"}"#,
        '/' => r"\slash{}",
        '†' => r"$^\dagger$",
        '‡' => r"$^\ddagger$",
        'µ' | 'μ' => r"$\mu$",
        '≤' => r"$\le$",
        '≥' => r"$\ge$",
        '–' => "--",
        _ => return None,
    })
}

/// The letters beyond ASCII that pdflatex sets in every font encoding.
fn is_accented_latin(character: char) -> bool {
    ('À'..='ÿ').contains(&character) && !"ÐÞðþ×÷".contains(character)
}
