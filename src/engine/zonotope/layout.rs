//! Which variables become coordinates, and what holds in all modes.

use std::cell::OnceCell;

use crate::engine::Goal;
use crate::engine::hybrid::affine::Setting;
use crate::engine::hybrid::variables;
use crate::model::{Expr, Network, Number, Problem, Symbol, VarId};
use crate::numeric::Interval;

/// The coordinates are `variables`, then the time, then the constant 1.
pub struct Layout<'a> {
    pub problem: &'a Problem,
    pub network: &'a Network,
    pub goal: &'a Goal,
    pub variables: Vec<VarId>,
    /// The uncertain constants that multiply a state, or occur in any other way that is not affine.
    pub parameters: Vec<VarId>,
    /// The end of all runs.
    pub horizon: Option<&'a Number>,
    /// The end of each stay.
    pub longest_stay: Option<&'a Number>,
    ceilings: OnceCell<Vec<f64>>,
    index: Vec<Option<usize>>,
    clocks: Vec<Option<Expr>>,
}

impl<'a> Layout<'a> {
    pub fn new(problem: &'a Problem, network: &'a Network, goal: &'a Goal) -> Self {
        let observed: Vec<&Expr> = goal.observations.iter().map(|observation| &observation.expr).collect();
        let is_influential = variables::influential(problem, network, &observed);
        let (is_stored, clocks) = (network.stored_variables(), variables::global_clocks(problem, network));
        let has_value = |&id: &VarId| is_stored[id] || network.variables[id].constant;
        let all = 0..network.variables.len();
        let kept: Vec<VarId> =
            all.filter(has_value).filter(|&id| is_influential[id] && clocks[id].is_none()).collect();
        let mut index = vec![None; network.variables.len()];
        kept.iter().enumerate().for_each(|(coordinate, &variable)| index[variable] = Some(coordinate));

        let is_unchanging = network.unchanging_variables();
        let is_candidate =
            |symbol| matches!(symbol, Symbol::Var(id) if is_unchanging[id] && index[id].is_some());
        let constraints = variables::flows(network).chain(variables::assignments(network));
        let sides =
            constraints.chain(variables::tests(problem, network)).flat_map(|each| [&each.left, &each.right]);
        let mut parameters = Vec::new();
        for expr in sides.chain(observed).filter(|expr| expr.mentions(is_candidate)) {
            if expr.affine::<Interval>().is_none() {
                let is_parameter =
                    |id: &&VarId| is_unchanging[**id] && expr.mentions(|other| other == Symbol::Var(**id));
                parameters.extend(kept.iter().filter(is_parameter));
            }
        }
        parameters.sort_unstable();
        parameters.dedup();

        let Setting { horizon, longest_stay, .. } = Setting::new(problem, network);
        let ceilings = OnceCell::new();
        Self {
            problem,
            network,
            goal,
            variables: kept,
            parameters,
            horizon,
            longest_stay,
            ceilings,
            index,
            clocks,
        }
    }

    pub fn time(&self) -> usize {
        self.variables.len()
    }

    pub fn unit(&self) -> usize {
        self.variables.len() + 1
    }

    pub fn size(&self) -> usize {
        self.variables.len() + 2
    }

    pub fn coordinate(&self, symbol: Symbol) -> Option<usize> {
        match symbol {
            Symbol::Var(variable) => self.index[variable],
            Symbol::Time => Some(self.time()),
            Symbol::Primed(_) => None,
        }
    }

    /// Writes the variables that only count the time in terms of it.
    pub fn replace_clocks(&self, expr: &mut Expr) {
        expr.substitute(&|symbol| match symbol {
            Symbol::Var(variable) => self.clocks[variable].clone(),
            _ => None,
        });
    }

    /// For each variable and the time, a value above which its own value does not matter.
    pub fn ceilings(&self) -> &[f64] {
        let ceiling = |symbol: Symbol| variables::ceiling(self.problem, self.network, &self.clocks, symbol);
        let unless_observed = |&variable: &VarId| {
            let mut observed = self.goal.observations.iter().map(|observation| &observation.expr);
            let is_observed = observed.any(|expr| expr.mentions(|symbol| symbol == Symbol::Var(variable)));
            if is_observed { f64::INFINITY } else { ceiling(Symbol::Var(variable)).max(0.0) }
        };
        self.ceilings.get_or_init(|| {
            self.variables.iter().map(unless_observed).chain([ceiling(Symbol::Time)]).collect()
        })
    }

    pub fn is_sampled(&self) -> bool {
        self.problem.step.is_some()
    }

    /// No run goes on after this time.
    pub fn last_time(&self) -> f64 {
        self.horizon.map_or(f64::INFINITY, |end| end.enclosure().hi())
    }

    pub fn name(&self, variable: VarId) -> &str {
        &self.network.variables[variable].name
    }
}
