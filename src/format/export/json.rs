//! The flattened automaton as JSON, for the drivers of tools that have no model format.

use std::borrow::Cow;

use serde_json::{Map, Value, json};

use super::flat::{Flat, Jump, Mode, Piece};
use super::numbers::{Range, Ranges, row};
use super::{Export, MARK, Settings};
use crate::format::explicit::{Explicit, PI};
use crate::format::expression::{Notation, Printer};
use crate::format::witness;
use crate::model::{
    Constraint, Edge, Expr, Horizon, Number, Problem, Relation, Segment, Symbol, System, VarId, Witness,
    WitnessJump,
};

pub fn write(problem: &Problem, name: &str, settings: Settings) -> Result<Export, String> {
    settings.allow_only(&[])?;
    let explicit = Explicit::leaving_horizon(problem)?;
    let flat = Flat::of(&explicit)?;
    let aliases = if let System::Sparse(sparse) = &problem.system { sparse.aliases.as_slice() } else { &[] };
    let writer = Writer { flat: &flat, problem, aliases };
    let names = |variables: &[VarId]| variables.iter().map(|&id| flat.names[id].as_str()).collect::<Vec<_>>();
    let dropped = |constant: bool| {
        let of_kind =
            flat.dropped.iter().filter(|(id, _)| explicit.network.variables[*id].constant == constant);
        of_kind.map(|&(id, value)| (flat.names[id].as_str(), value)).collect::<Value>()
    };
    let rates = flat
        .rate_inputs
        .iter()
        .map(|(&state, &input)| (flat.names[input].as_str(), flat.names[state].as_str()));
    let document = json!({
        "schema": 1,
        "comment": MARK,
        "states": names(&flat.states),
        "inputs": names(&flat.inputs),
        "rates": rates.collect::<Value>(),
        "others": {"state": dropped(true), "inputs": dropped(false)},
        "clock": flat.clock.map(|clock| writer.position(clock)),
        "horizon": match &problem.horizon {
            Horizon::Global(end) => json!({"time": end.nearest(), "per_stay": false}),
            Horizon::PerStay(end) => json!({"time": end.nearest(), "per_stay": true}),
            Horizon::Unbounded => Value::Null,
        },
        "step": problem.step.as_ref().map(Number::nearest),
        "modes": flat.modes.iter().map(|mode| writer.mode(mode)).collect::<Value>(),
        "jumps": flat.jumps.iter().map(|jump| writer.jump(jump)).collect::<Result<Value, _>>()?,
        "initial": flat.initial.iter().map(|piece| writer.initial(piece)).collect::<Value>(),
        "forbidden": flat.forbidden.as_ref().map(|pieces| {
            let piece = |piece: &Piece| json!({"mode": piece.mode, "constraints": writer.constraints(&piece.constraints)});
            pieces.iter().map(piece).collect::<Value>()
        }),
    });
    Ok(Export { files: vec![(format!("{name}.json"), format!("{document}\n"))], notes: flat.notes })
}

struct Writer<'a> {
    flat: &'a Flat,
    problem: &'a Problem,
    aliases: &'a [(String, VarId)],
}

impl Writer<'_> {
    /// Among the states, or else among the inputs.
    fn position(&self, variable: VarId) -> usize {
        let found =
            self.flat.states.binary_search(&variable).or_else(|_| self.flat.inputs.binary_search(&variable));
        found.expect("only states and inputs are mentioned")
    }

    /// A witness with these locations and this jump, so that a driver can spell its own alike.
    fn as_in_witness(&self, locations: &[usize], edges: &[Edge]) -> Value {
        let jump = Some(WitnessJump { edges: edges.to_vec(), choices: Vec::new() });
        let segments = vec![Segment { jump, ..Segment::default() }];
        witness::to_json(
            &Witness { locations: locations.to_vec(), state: Vec::new(), segments },
            self.problem,
        )
    }

    fn function(&self, expr: &Expr) -> Value {
        let affine = row(expr).map(|form| {
            let terms = |of_inputs: bool| {
                let term = |&(symbol, factor): &(Symbol, f64)| match symbol {
                    Symbol::Var(id) if self.flat.is_input(symbol) == of_inputs => {
                        Some(json!([self.position(id), factor]))
                    }
                    _ => None,
                };
                form.terms.iter().filter_map(term).collect::<Value>()
            };
            json!({"states": terms(false), "inputs": terms(true), "constant": form.constant + 0.0})
        });
        json!({"text": Printer(self).expr(expr), "affine": affine})
    }

    fn constraints(&self, constraints: &[Constraint]) -> Value {
        let constraint = |constraint: &Constraint| {
            let mut value = self.function(&constraint.excess());
            value["relation"] = json!(match constraint.relation {
                Relation::Equal => "==",
                Relation::Less | Relation::Greater => "<",
                Relation::AtMost | Relation::AtLeast => "<=",
            });
            value
        };
        constraints.iter().map(constraint).collect()
    }

    fn set(&self, constraints: &[Constraint], ranges: &Ranges, variables: &[VarId]) -> Value {
        let ends: Value = variables.iter().map(|&variable| ends(ranges.variable(variable))).collect();
        json!({"box": ends, "is_box": ranges.rest.is_empty(), "constraints": self.constraints(constraints)})
    }

    fn mode(&self, mode: &Mode) -> Value {
        let outputs = mode
            .outputs
            .iter()
            .map(|(id, definition)| (self.flat.names[*id].clone(), self.function(definition)));
        let aliases =
            self.aliases.iter().map(|(name, state)| (name.clone(), self.function(&Expr::var(*state))));
        json!({
            "name": mode.name,
            "locations": self.as_in_witness(&mode.locations, &[]).get("locations").unwrap_or(&json!({})),
            "urgent": mode.urgent,
            "flow": self.flat.states.iter().map(|&state| self.function(&mode.rate(state))).collect::<Value>(),
            "invariant": self.constraints(&mode.invariant),
            "inputs": self.set(&mode.input_set, &Ranges::of(&mode.input_set), &self.flat.inputs),
            "outputs": outputs.chain(aliases).collect::<Map<_, _>>(),
        })
    }

    fn jump(&self, jump: &Jump) -> Result<Value, String> {
        let ranges = self.flat.choice_box(jump)?;
        let assignment = |(state, value): &(VarId, Expr)| json!({"state": self.position(*state), "value": self.function(value)});
        let choice =
            |state| json!({"state": self.position(state), "range": ends(ranges.get(Symbol::Primed(state)))});
        Ok(json!({
            "source": jump.source,
            "target": jump.target,
            "edges": self.as_in_witness(&[], &jump.edges)["segments"][0]["jump"],
            "guard": self.constraints(&jump.guard),
            "assignments": jump.assignments.iter().map(assignment).collect::<Value>(),
            "choices": jump.chosen().into_iter().map(choice).collect::<Value>(),
        }))
    }

    fn initial(&self, piece: &Piece) -> Value {
        let mut ranges = Ranges::of(&piece.constraints);
        for constraint in &self.flat.modes[piece.mode].invariant {
            ranges.tighten(constraint);
        }
        let mut set = self.set(&piece.constraints, &ranges, &self.flat.states);
        set["mode"] = json!(piece.mode);
        set
    }
}

impl Notation for Writer<'_> {
    fn symbol(&self, symbol: Symbol) -> Cow<'_, str> {
        let Symbol::Var(variable) = symbol else { unreachable!("primes and time are gone") };
        format!("{}[{}]", if self.flat.is_input(symbol) { 'u' } else { 'x' }, self.position(variable)).into()
    }

    fn pi(&self) -> &str {
        PI
    }
}

/// An infinite end becomes `null`.
fn ends(range: Range) -> Value {
    json!([range.lo + 0.0, range.hi + 0.0])
}
