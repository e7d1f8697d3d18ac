//! Slices of a closed abstraction, to draw a figure from.

use super::Result;
use super::automaton::Automaton;
use super::dynamics::Window;
use super::explore::Tree;
use super::image::gate_within;
use super::lp::{Coefficient, Form};
use super::measure::{form_range, range_in};
use super::passage::Passage;
use super::stay::Stay;
use crate::engine::hybrid::Figure;
use crate::engine::{Goal, Slice};
use crate::numeric::Interval;

pub fn slices<'a, T: Coefficient>(
    tree: &Tree<'a, T>,
    automaton: &Automaton<'a, T>,
    goal: &Goal,
) -> Result<Vec<Slice>> {
    let Some(mut figure) = goal.slices.map(Figure::new) else { return Ok(Vec::new()) };
    let parts = (figure.wanted() / tree.explored().count().max(1)).max(1);
    // Without a coordinate for it, the time of a node is known only if all its states came one way.
    let any_time = Interval::new(0.0, f64::INFINITY);
    let mut entered = vec![any_time; tree.nodes.len()];
    for (index, node) in tree.explored() {
        entered[index] = match &node.origin {
            _ if tree.is_shared[index] => any_time,
            None => Interval::ZERO,
            Some(origin) => {
                let parent = Stay::new(automaton, &tree.nodes[origin.parent], &tree.scales)?;
                let mut passage = Passage::new(&parent, gate_within(&origin.exit, origin.window), false);
                let dwell = passage.dwell();
                entered[origin.parent] + form_range(&mut passage, origin.window, &dwell)?.unwrap_or(any_time)
            }
        };
        let stay = || Stay::new(automaton, node, &tree.scales);
        let whole = stay()?;
        let mut passage = Passage::new(&whole, &node.mode.inside, false);
        let dwell = passage.dwell();
        let duration = match whole.dynamics() {
            Some(_) => None,
            None => form_range(&mut passage, Window::WHOLE, &dwell)?.map(Interval::hi),
        };
        let Some(duration) = duration.filter(|duration| duration.is_finite() && *duration > 0.0) else {
            draw(&whole, parts, entered[index], goal, &mut figure)?;
            continue;
        };
        for part in 0..parts {
            let [start, end] = [part, part + 1].map(|count| duration * (count as f64 / parts as f64));
            draw(&stay()?.during(Interval::new(start, end)), 1, entered[index], goal, &mut figure)?;
        }
    }
    Ok(figure.into_slices())
}

fn draw<T: Coefficient>(
    stay: &Stay<T>,
    parts: usize,
    entered: Interval,
    goal: &Goal,
    figure: &mut Figure,
) -> Result<()> {
    let mut passage = Passage::new(stay, &stay.mode.inside, false);
    let (clock, offset) = match stay.automaton.layout.time() {
        Some(time) => (Form::column(time), Interval::ZERO),
        None => (passage.dwell(), entered),
    };
    let longest = stay.windows.last().map_or(0, |last| last.end()) / parts as u64;
    'windows: for window in passage.leaves(longest)? {
        let Some(time) = form_range(&mut passage, window, &clock)? else { continue };
        let mut values = Vec::new();
        for observation in &goal.observations {
            let Some(range) = range_in(&mut passage, window, &observation.expr)? else { continue 'windows };
            values.push(range);
        }
        figure.add(Slice { time: time + offset, values });
    }
    Ok(())
}
