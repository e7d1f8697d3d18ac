//! Overrides what a model says about one of its inputs.

use super::constants::resting_variable;
use crate::model::{Constraint, Expr, InputKind, Network, Problem, Symbol, System, VarId};

impl Problem {
    /// Makes an input constant or time-varying. A `range` replaces the bounds that the model and the
    /// initial states give it, and goes into the invariant. The error says why it is no input.
    pub fn set_input(
        &mut self,
        input: VarId,
        range: Option<(Expr, Expr)>,
        kind: InputKind,
    ) -> Result<(), String> {
        let refusal = format!("`{}` is a state of the model, not an input", self.system.name(input));
        let constant = kind == InputKind::Constant;
        let range = range.map(|(lo, hi)| Constraint::between(lo, Expr::var(input), hi).to_vec());
        match &mut self.system {
            System::Sparse(sparse) => {
                let position = input.checked_sub(sparse.state_count()).ok_or(refusal)?;
                sparse.inputs[position].constant = constant;
                if let Some(range) = range {
                    sparse.invariant.retain(|constraint| !is_bound(constraint, input, |_| false));
                    sparse.invariant.extend(range);
                }
            }
            System::Network(network) => {
                let was_unchanging = network.unchanging_variables();
                if network.stored_variables()[input] && !was_unchanging[input] {
                    return Err(refusal);
                }
                let is_bound =
                    |constraint: &Constraint| is_bound(constraint, input, |other| was_unchanging[other]);
                network.variables[input].constant = constant;
                for location in network.automata.iter_mut().flat_map(|automaton| &mut automaton.locations) {
                    location.flow.retain(|flow| resting_variable(flow) != Some(input));
                    location.invariant.retain(|constraint| range.is_none() || !is_bound(constraint));
                }
                match (range, self.initial.as_mut_slice()) {
                    (Some(range), regions) => {
                        regions
                            .iter_mut()
                            .for_each(|region| region.constraints.retain(|each| !is_bound(each)));
                        require_everywhere(network, &range);
                    }
                    // The initial bounds of what was a constant are now bounds at every instant.
                    (None, [region]) if was_unchanging[input] && !constant => {
                        let bounds: Vec<_> =
                            region.constraints.extract_if(.., |each| is_bound(each)).collect();
                        require_everywhere(network, &bounds);
                    }
                    (None, _) => {}
                }
            }
        }
        Ok(())
    }
}

/// Whether a constraint is about the input and otherwise about constants only.
fn is_bound(constraint: &Constraint, input: VarId, is_constant: impl Fn(VarId) -> bool) -> bool {
    constraint.mentions(|symbol| symbol == Symbol::Var(input))
        && !constraint.mentions(|symbol| !matches!(symbol, Symbol::Var(id) if id == input || is_constant(id)))
}

fn require_everywhere(network: &mut Network, constraints: &[Constraint]) {
    for location in network.automata.iter_mut().take(1).flat_map(|automaton| &mut automaton.locations) {
        location.invariant.extend_from_slice(constraints);
    }
}
