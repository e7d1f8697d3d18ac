//! A problem in the form x' = M·z, where z holds the states, the constants, 1 and the inputs.

mod exact;
mod flows;
mod inputs;
mod question;
mod start;
mod time;

use std::collections::BTreeSet;

pub use inputs::{Group, InputSet};
pub use question::{Direction, Polyhedron, Question, Row};
pub use start::StartSet;
pub use time::{Times, Window};

use self::flows::Flows;
use self::time::Clocks;
use crate::engine::{Goal, Unsupported};
use crate::model::{Constraint, Problem, Region, Symbol, VarId};
use crate::numeric::round::inflate;
use crate::numeric::{Interval, SparseMatrix};

/// Why an initial region gives no plant.
#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    #[error("no initial state satisfies both `initially` and the invariant")]
    NoRun,
    #[error(transparent)]
    Unsupported(#[from] Unsupported),
}

/// The runs from one initial region.
pub struct Plant {
    /// A row for each state that the question depends on, and a column for each entry of z.
    pub matrix: SparseMatrix,
    /// A row for each parameter of the initial set: what it adds to z at time 0.
    pub generators: SparseMatrix,
    pub start: StartSet,
    /// They have the last columns.
    pub inputs: InputSet,
    /// When runs end.
    pub end: f64,
    /// The step of discrete time.
    pub step: Option<f64>,
    pub locations: Vec<usize>,
}

/// The place of each variable in z.
struct Columns {
    of_variable: Vec<Option<usize>>,
    states: Vec<VarId>,
    one: usize,
    count: usize,
}

/// The size of a parameter or an input, for bounding errors.
#[derive(Clone, Copy, Debug, Default)]
pub struct Extent {
    /// At least the magnitude of every value.
    pub size: f64,
    /// How far the true corners may lie from the floats that stand for them.
    pub slop: f64,
}

fn unsupported<T>(reason: impl Into<String>) -> Result<T, Unsupported> {
    Err(Unsupported(reason.into()))
}

fn refused<T>(reason: impl Into<String>) -> Result<T, Refusal> {
    Ok(unsupported(reason)?)
}

impl Plant {
    pub fn read(problem: &Problem, region: &Region, goal: &Goal) -> Result<(Self, Question), Refusal> {
        let flows = Flows::read(&problem.system, region)?;
        let mut initial = flows.resolved(&region.constraints);
        let clocks = Clocks::find(&flows, &initial);

        let (mut on_inputs, mut on_states, mut lifetime) = (Vec::new(), Vec::new(), Window::default());
        let stated: BTreeSet<VarId> = initial.iter().flat_map(Constraint::variables).collect();
        for constraint in flows.invariant() {
            let variables = constraint.variables();
            let is_timeless = !constraint.mentions(|symbol| symbol == Symbol::Time);
            if let Some(window) = clocks.window(constraint) {
                lifetime = lifetime.within(&window);
            } else if variables.iter().any(|&variable| flows.is_input(variable)) {
                if !is_timeless || !variables.iter().all(|&variable| flows.is_input(variable)) {
                    return refused("the range of an input depends on another variable or on time");
                }

                on_inputs.push(constraint.clone());
            } else if is_timeless && variables.iter().all(|&variable| flows.is_constant(variable)) {
                initial.to_mut().push(constraint.clone());
            } else {
                if is_timeless && variables.len() == 1 {
                    initial.to_mut().push(constraint.clone());
                }
                on_states.push(constraint.clone());
            }
        }
        if stated.iter().any(|&variable| flows.is_input(variable)) {
            initial.to_mut().extend_from_slice(&on_inputs);
        }
        let lifetime = lifetime.up_to(&problem.horizon)?;
        let mut question = Question::read(problem, goal, &flows, &clocks, &lifetime, &on_states)?;

        let needed = flows.influencing(question.variables());
        let inputs = InputSet::read(&flows, &on_inputs, &needed)?;
        let columns = Columns::new(&flows, &needed, &inputs.variables);
        let matrix = flows.matrix(&columns);
        question.move_to(&columns);

        let mut start =
            StartSet::read(&flows, &initial, |variable| needed[variable] && !flows.is_input(variable))?;
        let states = columns.states.len();
        if is_cooperative(&matrix) && question.is_monotone(states) {
            start
                .tie_together(|variable| columns.of_variable[variable].is_some_and(|column| column < states));
        }
        let plant = Self {
            matrix,
            generators: columns.generators(&start),
            start,
            inputs,
            end: lifetime.end(),
            step: problem.step.as_ref().map(|step| step.nearest()),
            locations: flows.locations().to_vec(),
        };
        Ok((plant, question))
    }

    pub fn states(&self) -> usize {
        self.matrix.rows()
    }

    /// The block of the matrix that maps states to their rates.
    pub fn dynamics(&self) -> SparseMatrix {
        self.matrix.columns_in(0..self.states())
    }

    /// A time beyond the true end, which need not be a float.
    pub fn duration(&self) -> f64 {
        inflate(self.end, 16).max(1e-100)
    }

    /// Bounds on |z| at time 0. For all but the states, they hold for ever.
    pub fn initial_sizes(&self) -> Vec<f64> {
        let parameters: Vec<f64> = self.start.extents().map(|extent| extent.size).collect();
        let mut sizes = self.generators.transposed().row_bounds(&parameters, Interval::mag);
        sizes.truncate(sizes.len() - self.inputs.extents.len());
        sizes.extend(self.inputs.extents.iter().map(|extent| extent.size));
        sizes
    }

    /// Bounds on what constants and inputs add to the rate of each state.
    pub fn forcing(&self, initial_sizes: &[f64]) -> Vec<f64> {
        let rest = self.states()..self.matrix.columns();
        self.matrix.columns_in(rest.clone()).row_bounds(&initial_sizes[rest], Interval::mag)
    }
}

impl Columns {
    fn new(flows: &Flows, needed: &[bool], inputs: &[VarId]) -> Self {
        let wanted = || (0..needed.len()).filter(|&variable| needed[variable] && !flows.is_input(variable));
        let (constants, states): (Vec<VarId>, Vec<VarId>) =
            wanted().partition(|&variable| flows.is_constant(variable));
        let one = states.len() + constants.len();
        let mut of_variable = vec![None; needed.len()];
        for (&variable, column) in
            states.iter().chain(&constants).zip(0..).chain(inputs.iter().zip(one + 1..))
        {
            of_variable[variable] = Some(column);
        }
        Self { of_variable, states, one, count: one + 1 + inputs.len() }
    }

    fn generators(&self, start: &StartSet) -> SparseMatrix {
        let mut generators = SparseMatrix::new(self.count);
        for (index, parameter) in start.parameters.iter().enumerate() {
            let placed = parameter
                .effect
                .iter()
                .filter_map(|&(variable, entry)| Some((self.of_variable[variable]?, entry)));
            let one = (index == start.centre()).then_some((self.one, Interval::ONE));
            generators.push_row(placed.filter(|(column, _)| *column < self.one).chain(one));
        }
        generators
    }
}

/// Whether no state ever lowers another's rate. Then exp(At) ≥ 0.
fn is_cooperative(matrix: &SparseMatrix) -> bool {
    matrix.runs().all(|(rows, stencil)| {
        stencil.iter().all(|&(offset, entry)| {
            offset == 0 || entry.lo() >= 0.0 || rows.start.wrapping_add_signed(offset) >= matrix.rows()
        })
    })
}
