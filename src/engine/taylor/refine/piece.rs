//! A box of initial states, with the effort that it gets.

use crate::engine::nonlinear::Start;
use crate::engine::taylor::watch::{Blame, Report};
use crate::engine::taylor::{Context, Precision, Trouble, Watch, evaluate};
use crate::numeric::Interval;
use crate::set::taylor::{Basis, Model, is_empty};

/// A range that is narrower than this share of its size is an error, and no parameter.
const THIN: f64 = 1e-13;
const MOST_REFINEMENTS: usize = 60;
/// No parameter is halved this many times more often than another.
const MOST_LEAD: i32 = 8;
/// Halving also narrows the Jacobian, and often only one half needs more, so it counts for less.
const COST_OF_HALVING: f64 = 1.7;
const CELLS: usize = 16;

#[derive(Clone, Debug)]
pub struct Piece {
    /// A position among the context's starts.
    pub start: usize,
    /// A range for each state.
    pub bounds: Vec<Interval>,
    /// If not, the box is taken as it is, and the start gives only the mode.
    pub is_initial: bool,
    pub precision: Precision,
    /// The state of each parameter, and how often it has been halved.
    parameters: Vec<(usize, i32)>,
    pub refinements: usize,
    /// Up to this time, its runs are known to be enclosed and safe.
    pub reached: f64,
    /// Whether the forbidden set still needs to be ruled out.
    pub is_suspect: bool,
}

impl Piece {
    pub fn new(context: &Context, start: usize, bounds: Vec<Interval>, is_initial: bool) -> Self {
        let ties = context.starts[start].ties.as_ref().filter(|_| is_initial);
        let is_free = |&slot: &usize| is_wide(bounds[slot]) && ties.is_none_or(|ties| ties.reads(slot));
        let parameters: Vec<_> = (0..bounds.len()).filter(is_free).map(|slot| (slot, 0)).collect();
        // A jump may add a parameter.
        let precision =
            Precision::first(parameters.len() + usize::from(context.reading.has_jumps()), context.nodes);
        Self {
            start,
            bounds,
            is_initial,
            precision,
            parameters,
            refinements: 0,
            reached: 0.0,
            is_suspect: true,
        }
    }

    /// The piece, when the forbidden set no longer matters.
    pub fn cleared(self) -> Self {
        Self { is_suspect: false, ..self }
    }

    /// The piece for runs that are cut into [cells](crate::engine::taylor::cells) as they go.
    pub fn on_grid(self) -> Self {
        Self { precision: self.precision.gridded().unwrap_or(self.precision), ..self }
    }

    pub fn is_on_grid(&self) -> bool {
        self.precision.fineness().is_some()
    }

    pub fn since(self, reached: f64) -> Self {
        Self { reached, ..self }
    }

    pub fn is_point(&self) -> bool {
        self.parameters.is_empty()
    }

    pub fn run(&self, context: &Context, slice_length: Option<f64>) -> (Report, Result<(), Trouble>) {
        let mut watch = Watch::new(context.reading.goal, context.budget);
        watch.checks_property = self.is_suspect;
        watch.is_impatient = !self.is_point() && !context.branches && !self.is_on_grid();
        watch.slice_length = slice_length;
        let start = &context.starts[self.start];
        let (state, limits) = self.models(start);
        let result = match is_empty(&limits, CELLS) {
            true => Ok(()),
            false => context.follow(start, state, limits, self.precision, &mut watch),
        };
        (watch.report, result)
    }

    /// The states with the time, and limits that the initial ones among them meet.
    fn models(&self, start: &Start) -> (Vec<Model>, Vec<Model>) {
        let basis = self.precision.basis(self.parameters.len());
        let mut state: Vec<Model> = self.bounds.iter().map(|&range| Model::constant(basis, range)).collect();
        for (parameter, &(slot, _)) in self.parameters.iter().enumerate() {
            state[slot] = Model::spanning(basis, parameter, self.bounds[slot]);
        }
        state.push(Model::constant(basis, Interval::ZERO));
        if !self.is_initial {
            return (state, Vec::new());
        }
        let mut limits = Vec::new();
        if let Some(Ok(tied)) = start.ties.as_ref().map(|ties| evaluate::on_models(ties, &state)) {
            for ((model, tied), bounds) in state.iter_mut().zip(tied).zip(&start.bounds) {
                limits.extend([tied.shifted((-bounds.hi()).into()), -&tied.shifted((-bounds.lo()).into())]);
                *model = tied;
            }
        }
        limits.extend(evaluate::on_models(&start.conditions.tape, &state).into_iter().flatten());
        limits.retain(|limit| limit.range().hi() > 1e-9 * limit.deviation() + 2.0 * limit.error());
        (state, limits)
    }

    /// About the initial state that has these parameters. Those left out are 0.
    pub fn state_at(&self, context: &Context, point: &[f64]) -> Vec<f64> {
        let mut state: Vec<f64> = self.bounds.iter().map(|range| range.mid()).collect();
        for (&(slot, _), at) in self.parameters.iter().zip(point) {
            let range = self.bounds[slot];
            state[slot] = (range.mid() + at * range.rad()).clamp(range.lo(), range.hi());
        }
        if let Some(ties) = context.starts[self.start].ties.as_ref().filter(|_| self.is_initial) {
            ties.approximate(&state.clone(), &mut state);
        }
        state
    }

    /// One of its states, if that can be shown to be initial.
    pub fn member(&self, context: &Context, point: &[f64]) -> Option<Self> {
        let state = self.state_at(context, point);
        let bounds = match self.is_initial {
            true => context.starts[self.start].member(&state)?.0,
            false => state.into_iter().map(Interval::point).collect(),
        };
        Some(Self { bounds, is_initial: false, parameters: Vec::new(), ..self.clone() })
    }

    /// Pieces with the same states that should do better. `None` if nothing would.
    pub fn refined(&self, context: &Context, blame: &Blame) -> Option<Vec<Self>> {
        let next = Self { refinements: self.refinements + 1, ..self.clone() };
        if self.is_on_grid() {
            return self.precision.gridded().map(|precision| vec![Self { precision, ..next }]);
        }
        let shortened = self.precision.halved().filter(|_| context.branches);
        let halving = self.parameter_to_halve(blame).filter(|_| self.refinements < MOST_REFINEMENTS);
        let count = self.parameters.len();
        let can_rise = self.precision.can_rise(count, context.nodes);
        let raised = |precision: Precision| precision.raised(usize::from(can_rise));
        let Some(parameter) = halving else {
            return shortened.map(|precision| vec![Self { precision: raised(precision), ..next }]);
        };
        let precision = shortened.filter(|_| self.refinements.is_multiple_of(2)).unwrap_or(self.precision);
        let cost = Basis::size(2 * count, precision.degree + 1) / Basis::size(2 * count, precision.degree);
        let (by_degree, by_halving) = (blame.gain_of_degree(), blame.gain_of_halving(parameter));
        if can_rise && by_degree.ln() / cost.ln() > by_halving.ln() / COST_OF_HALVING.ln() && by_degree > 3.0
        {
            return Some(vec![Self { precision: raised(precision).finer(by_degree.min(10.0)), ..next }]);
        }
        let slot = self.parameters[parameter].0;
        let (range, middle) = (self.bounds[slot], self.bounds[slot].mid());
        let half = |half: Interval| {
            let mut piece = Self { precision: precision.finer(by_halving.clamp(1.5, 4.0)), ..next.clone() };
            (piece.bounds[slot], piece.precision.is_tilted) = (half, true);
            piece.parameters[parameter].1 += 1;
            let conditions = &context.starts[self.start].conditions;
            (!self.is_initial || conditions.tape.narrow(&mut piece.bounds)).then_some(piece)
        };
        Some(
            [Interval::new(range.lo(), middle), Interval::new(middle, range.hi())]
                .into_iter()
                .filter_map(half)
                .collect(),
        )
    }

    fn parameter_to_halve(&self, blame: &Blame) -> Option<usize> {
        let wide = (0..self.parameters.len()).filter(|&at| is_wide(self.bounds[self.parameters[at].0]));
        let fewest = wide.clone().map(|at| self.parameters[at].1).min()?;
        // Among equals, the one that was halved least.
        let merit = |at: usize| blame.gain_of_halving(at) - 1e-3 * f64::from(self.parameters[at].1);
        wide.filter(|&at| self.parameters[at].1 < fewest + MOST_LEAD)
            .max_by(|&a, &b| merit(a).total_cmp(&merit(b)))
    }
}

fn is_wide(range: Interval) -> bool {
    range.width() > THIN * range.mag() + 1e-60
}
