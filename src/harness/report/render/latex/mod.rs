//! `report.tex`, for pdflatex.

mod escape;
mod table;

use escape::escape;
pub use table::table;

use super::{FACTS, FIGURES, FINDINGS, Gallery, TABLES, TITLE};
use crate::harness::report::figures::Figure;
use crate::harness::report::table::{Document, Table};

const PREAMBLE: &str = r"\documentclass[a4paper]{article}
\usepackage[margin=2cm]{geometry}
\usepackage{booktabs,dcolumn,graphicx,float}
\usepackage[font=small,labelfont=bf,skip=5pt,justification=centering]{caption}
\IfFileExists{lmodern.sty}{\usepackage[T1]{fontenc}\usepackage{lmodern}}{}
% Each table and figure stays with its benchmark.
\floatplacement{table}{H}
\floatplacement{figure}{H}
\setlength{\parindent}{0pt}
\raggedbottom
\begin{document}
\raggedright
";

/// Takes each table and figure from its own file.
pub fn with_files(document: &Document, figures: &[Figure]) -> String {
    text(document, figures, |table| format!("\\input{{{TABLES}/{}.tex}}\n", table.name))
}

pub fn self_contained(document: &Document) -> String {
    text(document, &[], table)
}

fn text(document: &Document, figures: &[Figure], table: fn(&Table) -> String) -> String {
    let gallery = Gallery::new(figures);
    let mut text = format!("{PREAMBLE}{{\\LARGE\\bfseries {TITLE}\\par}}\n\n\\section*{{Summary}}\n");
    text += &table(&document.summary);
    text +=
        &titled("subsection", FINDINGS, items(document.findings.iter().map(|note| escape(note)), "small"));
    let facts = document.facts.iter().map(|(label, fact)| format!("\\textbf{{{label}:}} {}", escape(fact)));
    text += &titled("subsection", FACTS, items(facts, "small"));
    text += &plots(gallery.of(None));
    for section in &document.sections {
        text.extend(section.suite.iter().map(|suite| format!("\n\\section*{{{}}}\n", escape(suite))));
        text += &table(&section.table);
        text += &items(section.notes.iter().map(|note| escape(note)), "footnotesize");
        text += &plots(gallery.of(Some(&section.benchmark)));
    }
    text += &titled("section", "Notes", items(document.notes.iter().map(|note| escape(note)), "small"));
    text + "\\end{document}\n"
}

fn titled(level: &str, title: &str, text: String) -> String {
    if text.is_empty() { text } else { format!("\n\\{level}*{{{title}}}\n{text}") }
}

fn items(texts: impl Iterator<Item = String>, size: &str) -> String {
    let items: String = texts.map(|text| format!("\\hangindent=1.5em\\relax {text}\\par\n")).collect();
    if items.is_empty() { items } else { format!("{{\\{size}\n{items}}}\n") }
}

/// Two to a row.
fn plots(figures: &[&Figure]) -> String {
    let plot = |Figure { name, caption, .. }: &&Figure| {
        format!(
            "\\begin{{minipage}}[t]{{0.48\\linewidth}}\n\\includegraphics[width=\\linewidth]{{{FIGURES}/{name}.pdf}}\n\
             \\caption{{{}}}\\label{{fig:{name}}}\n\\end{{minipage}}",
            escape(caption)
        )
    };
    let row = |pair: &[&Figure]| {
        let plots: Vec<String> = pair.iter().map(plot).collect();
        format!("\\begin{{figure}}\n\\centering\n{}\n\\end{{figure}}\n", plots.join("\\hfill\n"))
    };
    figures.chunks(2).map(row).collect()
}
