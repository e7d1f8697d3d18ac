//! What all pieces of one analysis share.

use super::hybrid::{self, Automaton};
use super::stay::Stay;
use super::{Precision, Trouble, Watch, witness};
use crate::engine::nonlinear::{Reading, Start};
use crate::engine::{Budget, Unsupported};
use crate::model::{Horizon, Witness};
use crate::set::taylor::Model;

pub struct Context<'a> {
    pub reading: &'a Reading<'a>,
    pub budget: &'a Budget,
    pub starts: Vec<Start>,
    /// The modes in which runs start, if there are no transitions.
    pub stays: Vec<Stay>,
    /// The modes, if there are transitions.
    automaton: Option<Automaton<'a>>,
    /// The most polynomials in a step, as far as is known.
    pub nodes: usize,
    /// Whether even a single initial state may have many runs.
    pub branches: bool,
    /// About how long runs last.
    pub duration: f64,
}

impl<'a> Context<'a> {
    pub fn new(reading: &'a Reading<'a>, budget: &'a Budget) -> Result<Self, Unsupported> {
        if reading.has_jumps() {
            return Self::with_jumps(reading, budget);
        }
        let (mut starts, mut stays) = (Vec::new(), Vec::new());
        for part in reading.continuous()? {
            starts.extend(part.starts);
            stays.push(Stay::new(part.dynamics, part.horizon));
        }
        let nodes = stays.iter().map(|stay| stay.field.node_count()).max().unwrap_or(0);
        let branches = stays.iter().any(|stay| stay.field.is_forced());
        let duration = stays.iter().map(|stay| stay.horizon.hi()).fold(0.0, f64::max);
        Ok(Self { reading, budget, starts, stays, automaton: None, nodes, branches, duration })
    }

    fn with_jumps(reading: &'a Reading<'a>, budget: &'a Budget) -> Result<Self, Unsupported> {
        let (starts, automaton, mut nodes) = (reading.starts()?, Automaton::new(reading), 0);
        for start in &starts {
            nodes = automaton.mode(&start.locations)?.field.node_count().max(nodes);
        }
        let duration = match &reading.problem.horizon {
            Horizon::Global(end) | Horizon::PerStay(end) => end.nearest(),
            Horizon::Unbounded => 1.0,
        };
        let (stays, automaton) = (Vec::new(), Some(automaton));
        Ok(Self { reading, budget, starts, stays, automaton, nodes, branches: true, duration })
    }

    pub fn stay_of(&self, start: &Start) -> &Stay {
        let stay = self.stays.iter().find(|stay| stay.dynamics.locations == start.locations);
        stay.expect("each start has its mode")
    }

    /// Shows the watch every run from the states that meet the limits.
    pub fn follow(
        &self,
        start: &Start,
        state: Vec<Model>,
        limits: Vec<Model>,
        precision: Precision,
        watch: &mut Watch,
    ) -> Result<(), Trouble> {
        match &self.automaton {
            Some(automaton) => hybrid::explore(automaton, start, state, limits, precision, watch),
            None => self.stay_of(start).follow(state, limits, precision, watch),
        }
    }

    /// A witness next to the guide that is proved to be a run into the forbidden set.
    pub fn validated(&self, guide: &Witness) -> Option<Witness> {
        match &self.automaton {
            Some(automaton) => hybrid::validated(automaton, &self.starts, guide, self.budget),
            None => witness::validated(self, guide),
        }
    }
}
