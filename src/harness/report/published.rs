//! The results that papers report, from `results/published/`, judged like any tool's claims.

use std::sync::LazyLock;

use indexmap::IndexMap;
use serde::Deserialize;

use crate::diagnostic::Result;
use crate::harness::catalogue::Catalogue;
use crate::harness::referee::{Claim, Referee};
use crate::harness::store::{Judgement, Record, Semantics, Status};
use crate::model::Number;
use crate::verify::Verdict;

const FILES: [(&str, &str); 4] = [
    ("linear", include_str!("../../../results/published/linear.csv")),
    ("nonlinear", include_str!("../../../results/published/nonlinear.csv")),
    ("unbounded", include_str!("../../../results/published/unbounded.csv")),
    ("io-timing", include_str!("../../../results/published/io-timing.csv")),
];

static INDEX: LazyLock<Index> = LazyLock::new(|| {
    toml::from_str(include_str!("../../../results/published/sources.toml")).expect("a test reads this file")
});

#[derive(Deserialize)]
struct Index {
    source: IndexMap<String, Source>,
    language: IndexMap<String, String>,
}

#[derive(Deserialize)]
pub struct Source {
    /// How a sentence names the paper.
    pub short: String,
    pub citation: String,
    /// Completes "measured on".
    pub machine: String,
}

pub struct Published {
    pub record: Record,
    pub citation: Citation,
}

/// Where a result is from, and what to know before comparing with it.
pub struct Citation {
    pub source: &'static Source,
    pub table: u32,
    /// The paper shows a dash.
    pub is_blank: bool,
    /// How the problem that was solved differs from the instance.
    pub differs: Option<String>,
    pub doubts: Vec<String>,
}

#[derive(Deserialize)]
struct Row {
    tool: String,
    instance: String,
    semantics: Semantics,
    table: u32,
    result: String,
    time_s: Option<f64>,
    measures: String,
    differs: Option<String>,
    doubts: String,
    remark: Option<String>,
}

/// What a tool of the papers is written in.
pub fn language(tool: &str) -> Option<&'static str> {
    INDEX.language.iter().find(|(name, _)| name.eq_ignore_ascii_case(tool)).map(|(_, language)| &**language)
}

/// The results on those instances of the catalogue that are wanted.
pub fn judged(catalogue: &Catalogue, is_wanted: impl Fn(&str) -> bool) -> Result<Vec<Published>> {
    let (referee, mut results) = (Referee::default(), Vec::new());
    for (source, row) in
        rows().filter(|(_, row)| is_wanted(&row.instance) && catalogue.contains(&row.instance))
    {
        let instance = catalogue.instance(&row.instance)?;
        let (status, claim) = row.claim();
        let mut record = Record::new(&instance.name, &row.tool, row.semantics, status);
        record.benchmark = Some(instance.benchmark.clone());
        (record.reported_s, record.reason) = (row.time_s, row.remark);
        record.verdict = (status == Status::Finished).then_some(claim.verdict);
        record.measures =
            claim.measures.iter().map(|(name, value)| (name.clone(), value.nearest())).collect();
        if row.differs.is_some() {
            // A claim about another problem says nothing about this one.
            record.judgement = Judgement::Unchecked;
        } else if claim.verdict != Verdict::Unknown {
            let ruling = referee.judge(&instance, row.semantics, &claim);
            (record.judgement, record.findings) = (ruling.judgement, ruling.remarks);
        }
        let doubts = row.doubts.split_terminator(" | ").map(String::from).collect();
        let is_blank = row.result == "none";
        let citation = Citation { source, table: row.table, is_blank, differs: row.differs, doubts };
        results.push(Published { record, citation });
    }
    // The papers list their tools like this.
    results.sort_by(|a, b| a.record.tool.cmp(&b.record.tool));
    Ok(results)
}

fn rows() -> impl Iterator<Item = (&'static Source, Row)> {
    FILES.into_iter().flat_map(|(name, text)| {
        let rows = csv::Reader::from_reader(text.as_bytes()).into_deserialize();
        rows.map(move |row| (&INDEX.source[name], row.expect("a test reads every row")))
    })
}

impl Row {
    fn claim(&self) -> (Status, Claim) {
        let word = serde_json::Value::from(if self.result == "none" { "unknown" } else { &self.result });
        let (status, verdict) = match Verdict::deserialize(&word) {
            Ok(verdict) => (Status::Finished, verdict),
            Err(_) => (Status::deserialize(&word).expect("a test reads every result"), Verdict::Unknown),
        };
        // The referee needs the digits as they were printed.
        let measure = |text: &str| {
            let (name, value) = text.split_once('=')?;
            Some((name.to_owned(), Number::parse(value)?))
        };
        let measures =
            self.measures.split_whitespace().map(|text| measure(text).expect("a test reads every measure"));
        (status, Claim { measures: measures.collect(), ..Claim::new(verdict) })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn every_row_is_readable_and_speaks_of_the_catalogues_instances_and_measures() {
        let (catalogue, mut seen) = (Catalogue::open(None).unwrap(), HashSet::new());
        for (_, row) in rows() {
            let (_, claim) = row.claim();
            assert!(language(&row.tool).is_some(), "{}", row.tool);
            assert!(seen.insert((row.tool.clone(), row.instance.clone(), row.semantics)), "{}", row.instance);
            let instance = catalogue.instance(&row.instance).unwrap();
            for name in claim.measures.keys() {
                assert!(
                    instance.measures.iter().any(|measure| measure.name == *name),
                    "{}: {name}",
                    row.instance
                );
            }
        }
    }
}
