//! How many instances each tool solves within a time.

use indexmap::IndexMap;

use super::{Entry, Figure, series_name, solved_in, time_axis};
use crate::figure::chart::{Axis, Style, colour};
use crate::figure::{Chart, Pen, Scale};

/// A longer series has marks on only about so many of its points.
const MOST_MARKS: usize = 40;

/// Published times are from other machines and other instances, so they are left out.
pub fn draw(entries: &[Entry<'_>]) -> Option<Figure> {
    let mut measured: Vec<_> = entries.iter().filter(|entry| !entry.is_published()).collect();
    measured.sort_by_key(|entry| entry.tool_position);
    let mut series = IndexMap::<String, Vec<f64>>::new();
    for (entry, seconds) in measured.into_iter().filter_map(|entry| Some((entry, solved_in(entry)?))) {
        series.entry(series_name(entry)).or_default().push(seconds);
    }
    let most = series.values().map(Vec::len).max()?;
    let counts = Scale { lo: 0.0, hi: (1.03 * most as f64).max(most as f64 + 0.5), is_log: false };
    let axes = [
        Axis { is_count: true, ..Axis::new("instances solved", counts) },
        time_axis(series.values().flatten().copied()),
    ];
    let mut chart =
        Chart::new("The number of instances that each tool solves, against the time allowed for each.", axes);
    for (index, (name, mut times)) in series.into_iter().enumerate() {
        times.sort_by(f64::total_cmp);
        let points: Vec<_> = (1..).zip(times).map(|(count, seconds)| [f64::from(count), seconds]).collect();
        let styles = [Style::Line(Pen::solid(colour(index), 1.0)), Style::Marks(index, colour(index))];
        let marked = points.iter().rev().step_by(most.div_ceil(MOST_MARKS)).copied().collect();
        chart.add(styles[0], vec![points]);
        chart.add(styles[1], vec![marked]);
        chart.explain(&name, &styles);
    }
    Some(Figure::new("cactus", None, &chart))
}
