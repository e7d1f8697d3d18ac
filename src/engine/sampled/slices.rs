//! Boxes of time and observed values that cover all runs, for figures.

use std::collections::BTreeMap;

use super::agenda::Agenda;
use super::clock::{Span, Tick};
use super::dense::{block, identity, max_up};
use super::effort::Effort;
use super::family::Family;
use super::maximum::Maximum;
use super::output::{Aim, Output};
use super::part::Part;
use super::timeline::Timeline;
use crate::engine::{Budget, Observation, Slice};
use crate::model::{Symbol, VarId};
use crate::numeric::Interval;

/// So many cycles of a run without end are cut into slices. One more slice holds all later time.
const SHOWN_CYCLES: Tick = 40;
const MOST_CELLS: usize = 64;
/// The operations for one side of a variable, beyond which it gets its quick bounds.
const MOST_WORK: f64 = 1e9;

pub fn slices(
    agenda: &Agenda<'_>,
    observations: &[Observation],
    horizon: Span,
    wanted: usize,
    budget: &Budget,
) -> Option<Vec<Slice>> {
    let period = agenda.clock.period;
    let end = if horizon == Span::ALWAYS { SHOWN_CYCLES * period } else { horizon.to };
    let (cycles, wanted) = (end / period + 1, wanted.max(1) as Tick);
    let cells = ((wanted / cycles) as usize).clamp(2, MOST_CELLS).next_power_of_two();
    let width = if cycles > wanted { cycles / wanted * period } else { period / cells as Tick };
    let starts = std::iter::successors(Some(0), |from| Some(from + width).filter(|&next| next < end));
    let mut spans: Vec<Span> = starts.map(|from| Span { from, to: end.min(from + width) }).collect();
    spans.extend((end < horizon.to).then_some(Span { from: end, ..horizon }));

    let mut ranges = BTreeMap::<VarId, Vec<Interval>>::new();
    for observation in observations {
        observation.expr.visit_symbols(&mut |symbol| match symbol {
            Symbol::Var(variable) if agenda.at.states().contains(&variable) => {
                ranges.insert(variable, vec![Interval::ZERO; spans.len()]);
            }
            _ => {}
        });
    }
    for (variable, ranges) in &mut ranges {
        if let Some(part) = agenda.home(*variable).map(|home| &agenda.parts[home]) {
            let position = part.variables.binary_search(variable).ok()?;
            *ranges = course(part, position, horizon, &spans, cells, budget)?;
        }
    }
    let slice = |(position, &span): (usize, &Span)| {
        let value_of = |symbol| match symbol {
            Symbol::Var(variable) if agenda.at.states().contains(&variable) => {
                Some(ranges[&variable][position])
            }
            _ => agenda.range_of(symbol, span),
        };
        let values =
            observations.iter().map(|each| each.expr.evaluate(&value_of).unwrap_or(Interval::ENTIRE));
        Some(Slice { time: agenda.range_of(Symbol::Time, span)?, values: values.collect() })
    };
    spans.iter().enumerate().map(slice).collect()
}

/// The range of a part's variable in each span. The spans end at the horizon or at ends of `cells`.
fn course(
    part: &Part,
    variable: usize,
    horizon: Span,
    spans: &[Span],
    cells: usize,
    budget: &Budget,
) -> Option<Vec<Interval>> {
    let (system, norm, size) = (&part.system, part.norm.as_ref()?, part.system.size());
    let effort = Effort::new(system, Some(norm), 0);
    let family = Family::new(system, effort.cells, true, budget)?;
    let timeline = effort.timeline((system, &family, norm), &[horizon], true, budget)?;
    let aim = match variable.checked_sub(size) {
        None => Aim { row: block(&identity(size), variable..variable + 1, 0..size), sample: None },
        Some(sensor) => Aim::of_sensor(system, sensor),
    };
    let (lag, bound, _) = Timeline::costs((system, &timeline.family, norm), timeline.length);
    let work = timeline.length as f64 * (lag + timeline.starts.len() as f64 * bound);
    let maxima = |aim: Aim| -> Option<Vec<f64>> {
        let cells = effort.output_cells(system, &aim).max(cells);
        let output = Output::new(system, aim, cells, horizon.into(), budget)?;
        let profile = Maximum::new(&timeline, &output, horizon, budget)?
            .profile(work * output.readings.len() as f64 <= MOST_WORK, budget)?;
        let within = |&span: &Span| {
            let (first, last) =
                (system.clock.step_at(span.from).saturating_sub(2), system.clock.step_at(span.to));
            let mut most = output.opening_bound(system, span);
            for (reading, bounds) in output.readings.iter().zip(&profile) {
                let seen = (first..timeline.length.min(last.saturating_add(1)))
                    .filter(|&step| output.is_seen(system, span, step, reading.phase));
                let later = output
                    .is_seen_from(system, span, timeline.length, reading.phase)
                    .then_some(timeline.length);
                most = seen.chain(later).map(|step| bounds[step]).fold(most, max_up);
            }
            most
        };
        Some(spans.iter().map(within).collect())
    };
    let (lowest, highest) = (maxima(aim.negated())?, maxima(aim)?);
    Some(lowest.into_iter().zip(highest).map(|(lo, hi)| Interval::new(-lo, hi)).collect())
}
