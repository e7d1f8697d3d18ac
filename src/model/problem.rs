//! A system together with the question asked of it. This is all that an engine sees.

use std::borrow::Cow;

use super::{Network, Number, Region, SparseSystem, VarId};

#[derive(Clone, Debug, PartialEq)]
pub struct Problem {
    pub system: System,
    /// A union. In a network, a variable that a region leaves out may have any value.
    pub initial: Vec<Region>,
    /// A union, or `None` if there is no property.
    pub forbidden: Option<Vec<Region>>,
    pub horizon: Horizon,
    /// Discrete time: only multiples of the step count, and inputs are held in between.
    pub step: Option<Number>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum System {
    Network(Network),
    Sparse(SparseSystem),
}

/// How long runs last. The end itself is included.
#[derive(Clone, Debug, PartialEq)]
pub enum Horizon {
    Global(Number),
    /// A limit on each stay in a location, as SpaceEx's `time-horizon`.
    PerStay(Number),
    Unbounded,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InputKind {
    /// One unknown value for the whole run.
    Constant,
    /// Any measurable signal.
    Varying,
}

impl System {
    pub fn variable_count(&self) -> usize {
        match self {
            Self::Network(network) => network.variables.len(),
            Self::Sparse(sparse) => sparse.variable_count(),
        }
    }

    pub fn name(&self, variable: VarId) -> Cow<'_, str> {
        match self {
            Self::Network(network) => Cow::Borrowed(&network.variables[variable].name),
            Self::Sparse(sparse) => sparse.name(variable),
        }
    }

    /// The system as automata. For a sparse system this writes out every equation.
    pub fn to_network(&self) -> Cow<'_, Network> {
        match self {
            Self::Network(network) => Cow::Borrowed(network),
            Self::Sparse(sparse) => Cow::Owned(sparse.to_network()),
        }
    }
}

impl Problem {
    /// The same problem with a network as its system, and every initial value written out.
    pub fn with_network(&self) -> Cow<'_, Self> {
        let System::Sparse(sparse) = &self.system else { return Cow::Borrowed(self) };
        Cow::Owned(Self {
            system: System::Network(sparse.to_network()),
            initial: self.initial.iter().map(|region| sparse.with_zeros_written_out(region)).collect(),
            forbidden: self.forbidden.clone(),
            horizon: self.horizon.clone(),
            step: self.step.clone(),
        })
    }
}
