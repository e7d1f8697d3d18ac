//! The figures of a report.

mod accuracy;
mod cactus;
mod reach;

use std::collections::HashSet;

use super::entry::Entry;
use crate::figure::chart::Axis;
use crate::figure::{Chart, Scale};
use crate::harness::schedule::file_name;
use crate::harness::store::Semantics;

/// A time of 0 has no place on a logarithmic axis.
const SHORTEST_SECONDS: f64 = 1e-4;

pub struct Figure {
    /// The stem of its files.
    pub name: String,
    pub caption: String,
    /// The catalogue's key. `None` for a figure about all results.
    pub benchmark: Option<String>,
    pub svg: String,
    pub pdf: Vec<u8>,
}

/// Draws from what the runs have stored, and computes nothing.
pub fn draw(entries: &[Entry<'_>]) -> Vec<Figure> {
    let mut figures = Vec::from_iter(cactus::draw(entries));
    for of_benchmark in entries.chunk_by(|a, b| a.benchmark == b.benchmark) {
        figures.extend(reach::draw(of_benchmark));
        figures.extend(accuracy::draw(of_benchmark));
    }
    // Some file systems do not tell letter cases apart.
    let mut taken = HashSet::new();
    for figure in &mut figures {
        let (stem, mut count) = (figure.name.clone(), 1);
        while !taken.insert(figure.name.to_lowercase()) {
            count += 1;
            figure.name = format!("{stem}-{count}");
        }
    }
    figures
}

impl Figure {
    fn new(name: &str, benchmark: Option<&str>, chart: &Chart) -> Self {
        let scene = chart.scene();
        Self {
            name: file_name(name).replace('~', "-"),
            caption: chart.title().to_owned(),
            benchmark: benchmark.map(str::to_owned),
            svg: scene.to_svg(),
            pdf: scene.to_pdf(),
        }
    }
}

/// The time of an entry whose verdict the referee has not faulted.
fn solved_in(entry: &Entry<'_>) -> Option<f64> {
    entry.verdict().filter(|_| !entry.record.judgement.is_fault())?;
    Some(entry.time()?.seconds.max(SHORTEST_SECONDS))
}

/// Results that are not alike get different names, and so different colours.
fn series_name(entry: &Entry<'_>) -> String {
    let is_self_reported = !entry.is_published() && entry.time().is_some_and(|time| time.is_self_reported);
    let remarks = [
        (entry.record.semantics == Semantics::Discrete, ", discrete"),
        (is_self_reported, ", self-reported"),
    ];
    remarks.into_iter().filter(|remark| remark.0).fold(entry.label(), |name, remark| name + remark.1)
}

fn time_axis(seconds: impl Iterator<Item = f64>) -> Axis {
    let Scale { lo, hi, .. } = Scale::around(seconds, true).padded(0.04);
    let (lo, hi) = (10f64.powf(lo.log10().floor()), 10f64.powf(hi.log10().ceil()));
    Axis::new("time (s)", Scale::around([lo, hi], true))
}
