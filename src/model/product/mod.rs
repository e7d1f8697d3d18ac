//! The parallel composition of a network's automata, built one mode at a time.
//!
//! A variable is *stored* if some flow or assignment of the network names its rate or new value.
//! A stored variable keeps its value in a jump that does not assign it. Any other variable is an
//! input or an output, which only the invariants restrict.

mod algebra;
mod constants;
mod inputs;
mod jump;
mod mode;
mod outputs;
#[cfg(test)]
mod tests;

pub use jump::Jump;
pub use mode::{Mode, Role};

use super::{Location, Network, Region, Symbol};

impl Network {
    /// The modes in which a region has a say, one at a time: there may be billions.
    pub fn modes_in(&self, region: &Region) -> impl Iterator<Item = Vec<usize>> + use<> {
        let mut ranges: Vec<_> = self.automata.iter().map(|automaton| 0..automaton.locations.len()).collect();
        for &(automaton, location) in &region.locations {
            let range = &mut ranges[automaton];
            *range = range.start.max(location)..range.end.min(location + 1);
        }
        let first = ranges.iter().map(|range| range.clone().next()).collect::<Option<Vec<usize>>>();
        std::iter::successors(first, move |previous| {
            let turning = previous.iter().zip(&ranges).rposition(|(at, range)| at + 1 < range.end)?;
            let mut next = previous[..=turning].to_vec();
            next[turning] += 1;
            next.extend(ranges[turning + 1..].iter().map(|range| range.start));
            Some(next)
        })
    }

    /// The names of a mode's locations, for messages.
    pub fn mode_name(&self, locations: &[usize]) -> String {
        self.locations_of(locations).map(|location| location.name.as_str()).collect::<Vec<_>>().join(", ")
    }

    /// For each variable, whether it is stored.
    pub fn stored_variables(&self) -> Vec<bool> {
        let mut stored = vec![false; self.variables.len()];
        for automaton in &self.automata {
            let flows = automaton.locations.iter().flat_map(|location| &location.flow);
            let assignments = automaton.transitions.iter().flat_map(|transition| &transition.assignment);
            for constraint in flows.chain(assignments) {
                constraint.visit_symbols(&mut |symbol| {
                    if let Symbol::Primed(variable) = symbol {
                        stored[variable] = true;
                    }
                });
            }
        }
        stored
    }

    fn locations_of<'a>(&'a self, locations: &'a [usize]) -> impl Iterator<Item = &'a Location> {
        self.automata.iter().zip(locations).map(|(automaton, &location)| &automaton.locations[location])
    }
}
