//! Linear systems too large to hold as one expression for each variable.

use std::borrow::Cow;
use std::ops::Range;

use super::{Automaton, Constraint, Expr, Location, Network, Region, Relation, VarId, Variable};

/// x' = Ax + Bu in one location, with exact coefficients. The states come first among the
/// variables, then the inputs. A state that the initial region leaves out starts at 0.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SparseSystem {
    /// A prefix and a count: `("u", 2)` names the states `u1` and `u2`.
    pub blocks: Vec<(String, usize)>,
    pub inputs: Vec<Variable>,
    /// Further names of states, such as the one a benchmark observes.
    pub aliases: Vec<(String, VarId)>,
    /// Bounds on the inputs.
    pub invariant: Vec<Constraint>,
    /// Expressions without symbols.
    pub coefficients: Vec<Expr>,
    /// The terms of a row: column minus row, and a position in `coefficients`.
    pub stencils: Vec<Vec<(isize, usize)>>,
    /// Covers the states in order.
    pub runs: Vec<RowRun>,
}

/// Consecutive rows that share a stencil.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RowRun {
    pub rows: Range<usize>,
    pub stencil: usize,
}

impl SparseSystem {
    pub fn state_count(&self) -> usize {
        self.blocks.iter().map(|(_, count)| count).sum()
    }

    pub fn variable_count(&self) -> usize {
        self.state_count() + self.inputs.len()
    }

    pub fn name(&self, variable: VarId) -> Cow<'_, str> {
        let mut rest = variable;
        for (prefix, count) in &self.blocks {
            if rest < *count {
                return Cow::Owned(format!("{prefix}{}", rest + 1));
            }
            rest -= count;
        }
        Cow::Borrowed(&self.inputs[rest].name)
    }

    /// The state, input or alias of that name.
    pub fn variable(&self, name: &str) -> Option<VarId> {
        let mut first = 0;
        for (prefix, count) in &self.blocks {
            let number = name.strip_prefix(prefix.as_str()).filter(|digits| !digits.starts_with(['0', '+']));
            if let Some(number) =
                number.and_then(|digits| digits.parse::<usize>().ok()).filter(|number| number <= count)
            {
                return Some(first + number - 1);
            }
            first += count;
        }
        let input = self.inputs.iter().position(|input| input.name == name).map(|position| first + position);
        input.or_else(|| self.aliases.iter().find(|(alias, _)| alias == name).map(|(_, variable)| *variable))
    }

    /// Appends `count` rows with the given stencil.
    pub fn push_rows(&mut self, count: usize, terms: &[(isize, usize)]) {
        if count == 0 {
            return;
        }
        let stencil = self.stencils.iter().position(|known| known == terms).unwrap_or_else(|| {
            self.stencils.push(terms.to_vec());
            self.stencils.len() - 1
        });
        match self.runs.last_mut() {
            Some(run) if run.stencil == stencil => run.rows.end += count,
            last => {
                let start = last.map_or(0, |run| run.rows.end);
                self.runs.push(RowRun { rows: start..start + count, stencil });
            }
        }
    }

    pub(super) fn to_network(&self) -> Network {
        let equation = |row: usize, stencil: usize| {
            let terms = self.stencils[stencil].iter().map(|&(offset, coefficient)| {
                self.coefficients[coefficient].clone() * Expr::var(row.wrapping_add_signed(offset))
            });
            Constraint::new(Expr::primed(row), Relation::Equal, Expr::Sum(terms.collect()))
        };
        let flow =
            self.runs.iter().flat_map(|run| run.rows.clone().map(|row| equation(row, run.stencil))).collect();
        let location =
            Location { name: "flow".into(), invariant: self.invariant.clone(), flow, urgent: false };
        let states = (0..self.state_count())
            .map(|state| Variable { name: self.name(state).into_owned(), constant: false });
        Network {
            variables: states.chain(self.inputs.iter().cloned()).collect(),
            labels: Vec::new(),
            automata: vec![Automaton {
                name: "plant".into(),
                locations: vec![location],
                ..Automaton::default()
            }],
        }
    }

    pub(super) fn with_zeros_written_out(&self, region: &Region) -> Region {
        let mut mentioned = vec![false; self.variable_count()];
        for variable in region.constraints.iter().flat_map(Constraint::variables) {
            mentioned[variable] = true;
        }
        let zeros = (0..self.state_count()).filter(|&state| !mentioned[state]);
        let mut complete = region.clone();
        complete
            .constraints
            .extend(zeros.map(|state| Constraint::new(Expr::var(state), Relation::Equal, Expr::integer(0))));
        complete
    }
}
