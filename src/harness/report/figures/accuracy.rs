//! Time against accuracy, on one benchmark.

use indexmap::IndexSet;

use super::{Entry, Figure, series_name, solved_in, time_axis};
use crate::figure::chart::{Axis, Style, colour};
use crate::figure::{Chart, Colour, Scale};
use crate::harness::catalogue::Side;

/// Values that differ by more than this factor get a logarithmic axis.
const WIDE_RATIO: f64 = 30.0;
const INSTANCE_KEY: Colour = Colour(0x44_4444);

/// Each entry with its time and the value of a measure.
type Points<'a> = Vec<(&'a Entry<'a>, [f64; 2])>;

/// By the first measure that tells accuracy: a width or an area, or a bound that two tools have given.
pub fn draw(entries: &[Entry<'_>]) -> Option<Figure> {
    let names: IndexSet<&str> = entries.iter().flat_map(Entry::measure_names).collect();
    let (name, side, points) = names.into_iter().find_map(|name| {
        let point = |entry: &Entry<'_>| Some([solved_in(entry)?, entry.measure(name)?.0]);
        let points: Points = entries.iter().filter_map(|entry| Some((entry, point(entry)?))).collect();
        let side = points.first()?.0.measure(name)?.1;
        let is_size = (side == Side::Upper || name.starts_with("final"))
            && (name.contains("width") || name.contains("area"));
        let is_contested = side != Side::Neither && instances(&points).len() < points.len();
        (points.len() > 1 && (is_size || is_contested)).then_some((name, side, points))
    })?;

    let values = || points.iter().map(|(_, [_, value])| *value);
    let linear = Scale::around(values(), false);
    let is_log = linear.lo > 0.0 && linear.hi > WIDE_RATIO * linear.lo;
    let axes = [
        time_axis(points.iter().map(|point| point.1[0])),
        Axis::new(name, Scale::around(values(), is_log).padded(0.08)),
    ];
    let better = if side == Side::Lower { "higher" } else { "lower" };
    let mut caption = format!("{}: time against accuracy; a {better} {name} is tighter.", entries[0].title);
    if points.iter().any(|(entry, _)| entry.is_published()) {
        caption += " Published results are from other machines, and some from other models.";
    }
    let mut chart = Chart::new(&caption, axes);

    let mut by_tool = Vec::from_iter(points.iter().map(|point| point.0));
    by_tool.sort_by_key(|entry| entry.tool_position);
    let (series, instances) =
        (IndexSet::<String>::from_iter(by_tool.into_iter().map(series_name)), instances(&points));
    for (entry, point) in &points {
        let (symbol, shade) = (
            instances.get_index_of(entry.record.instance.as_str())?,
            series.get_index_of(&series_name(entry))?,
        );
        chart.add(Style::Marks(symbol, colour(shade)), vec![vec![*point]]);
    }
    for (index, name) in series.iter().enumerate() {
        chart.explain(name, &[Style::Area(Some(colour(index)), None)]);
    }
    for (index, name) in instances.iter().enumerate() {
        chart.explain(name, &[Style::Marks(index, INSTANCE_KEY)]);
    }
    let benchmark = entries[0].benchmark;
    Some(Figure::new(&format!("{benchmark}-accuracy"), Some(benchmark), &chart))
}

fn instances<'a>(points: &Points<'a>) -> IndexSet<&'a str> {
    points.iter().map(|(entry, _)| entry.record.instance.as_str()).collect()
}
