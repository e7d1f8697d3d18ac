//! A polytope as the image of a box of parameters, some of which are coupled by inequalities.
//!
//! A box has a parameter for each side of positive length. A zonotope or a segment, written with
//! equalities, has one for each generator.

use std::collections::{BTreeMap, BTreeSet};

use super::exact::{self, Condition, enclose};
use super::flows::{Flows, terms};
use super::{Extent, Refusal, refused, unsupported};
use crate::engine::Unsupported;
use crate::engine::linear::polytope::Polytope;
use crate::model::{Constraint, Relation, Symbol, VarId};
use crate::numeric::Interval;
use crate::numeric::lp::HalfSpace;
use crate::numeric::round::add_up;

pub struct Parameter {
    pub lo: f64,
    pub hi: f64,
    /// The true ends lie within this distance of `lo` and `hi`.
    pub slop: f64,
    /// What one unit of the parameter adds to each variable.
    pub effect: Vec<(VarId, Interval)>,
}

pub struct StartSet {
    /// First the coupled ones, then the independent ones, and last the centre, which is always 1.
    pub parameters: Vec<Parameter>,
    pub coupled: Option<Polytope>,
}

/// Enclosures of the two ends of a variable's range.
#[derive(Clone, Copy, Default)]
struct Ends {
    lower: Option<Interval>,
    upper: Option<Interval>,
}

impl StartSet {
    /// A variable that is not `needed` may be unbounded, and then gets any one value.
    pub fn read(
        flows: &Flows,
        constraints: &[Constraint],
        needed: impl Fn(VarId) -> bool,
    ) -> Result<Self, Refusal> {
        let (mut ranges, tangled) = plain_ranges(constraints)?;
        let conditions = constraints.iter().filter(|constraint| {
            let variables = constraint.variables();
            variables.is_empty() || !variables.is_disjoint(&tangled)
        });
        let conditions: Option<Vec<Condition>> = conditions.map(Condition::read).collect();
        let Some(conditions) = conditions else {
            return refused(
                "a constraint that couples initial values has a coefficient that is not rational",
            );
        };
        let solved = exact::solve(conditions).ok_or(Refusal::NoRun)?;

        let free = tangled.iter().filter(|variable| !solved.dependent.contains_key(variable));
        ranges.retain(|variable, _| !tangled.contains(variable));
        ranges.extend(free.map(|&variable| (variable, Ends::default())));
        let (sides, slanted): (Vec<_>, Vec<_>) =
            solved.inequalities.iter().partition(|side| side.form.terms.len() == 1);
        for side in sides {
            for (variable, coefficient) in &side.form.terms {
                let (end, is_upper) =
                    (enclose(&(-&side.form.constant / coefficient)), enclose(coefficient).lo() > 0.0);
                ranges.entry(*variable).or_default().restrict(end, is_upper);
            }
        }
        let unbounded = |variable: VarId| {
            refused(format!("`{}` is unbounded; give it a range", flows.system.name(variable)))
        };
        let is_stated = |variable: &VarId| ranges.contains_key(variable) || tangled.contains(variable);
        let mut all = (0..flows.system.variable_count())
            .filter(|&variable| needed(variable) && !flows.starts_at_zero(variable));
        if let Some(variable) = all.find(|variable| !is_stated(variable)) {
            return unbounded(variable);
        }

        let effect_of = |variable: VarId| {
            let dependents = solved.dependent.iter().filter(|_| tangled.contains(&variable));
            let others =
                dependents.filter_map(|(other, form)| Some((*other, enclose(form.terms.get(&variable)?))));
            std::iter::once((variable, Interval::ONE)).chain(others).collect::<Vec<_>>()
        };
        let members: BTreeSet<VarId> =
            slanted.iter().flat_map(|side| side.form.terms.keys().copied()).collect();
        let mut set = Self { parameters: Vec::new(), coupled: None };
        if !members.is_empty() {
            let half_spaces = slanted.iter().map(|side| HalfSpace {
                normal: members
                    .iter()
                    .map(|member| side.form.terms.get(member).map_or(Interval::ZERO, enclose))
                    .collect(),
                offset: -enclose(&side.form.constant),
            });
            let ends: Vec<_> =
                members.iter().map(|member| (ranges[member].lower, ranges[member].upper)).collect();
            let polytope = Polytope::new(half_spaces.collect(), &ends).map_err(Unsupported)?;
            set.parameters.extend(members.iter().zip(&polytope.bounds).map(|(&member, range)| Parameter {
                lo: range.lo(),
                hi: range.hi(),
                slop: 0.0,
                effect: effect_of(member),
            }));
            set.coupled = Some(polytope);
        }

        let mut centre: BTreeMap<VarId, Interval> =
            solved.dependent.iter().map(|(variable, form)| (*variable, enclose(&form.constant))).collect();
        for (&variable, ends) in ranges.iter().filter(|(variable, _)| !members.contains(variable)) {
            let effect = effect_of(variable);
            let value = match (ends.lower, ends.upper) {
                (Some(lower), Some(upper)) if lower != upper => {
                    let slop = lower.rad().max(upper.rad());
                    set.parameters.push(Parameter { lo: lower.mid(), hi: upper.mid(), slop, effect });
                    continue;
                }
                (Some(value), Some(_)) => value,
                _ if effect.iter().any(|(other, _)| needed(*other)) => return unbounded(variable),
                (lower, upper) => lower.or(upper).unwrap_or_default(),
            };
            effect.into_iter().for_each(|(other, entry)| *centre.entry(other).or_default() += entry * value);
        }
        set.parameters.push(Parameter { lo: 1.0, hi: 1.0, slop: 0.0, effect: centre.into_iter().collect() });
        Ok(set)
    }

    pub fn centre(&self) -> usize {
        self.parameters.len() - 1
    }

    pub fn coupled_count(&self) -> usize {
        self.coupled.as_ref().map_or(0, |polytope| polytope.bounds.len())
    }

    pub fn extents(&self) -> impl Iterator<Item = Extent> {
        self.parameters
            .iter()
            .map(|p| Extent { size: add_up(p.lo.abs().max(p.hi.abs()), p.slop), slop: p.slop })
    }

    /// Makes the independent ranges of single states rise together, along the diagonal of their
    /// box. An output that grows with every state has its extremes there.
    pub fn tie_together(&mut self, is_state: impl Fn(VarId) -> bool) {
        let is_alone =
            |parameter: &mut Parameter| matches!(parameter.effect[..], [(variable, _)] if is_state(variable));
        let independent = self.coupled_count()..self.centre();
        let tied: Vec<Parameter> = self.parameters.extract_if(independent, is_alone).collect();
        let centre = self.centre();
        let mut diagonal = Parameter { lo: 0.0, hi: 1.0, slop: 0.0, effect: Vec::new() };
        for parameter in tied {
            let [lo, hi] = [parameter.lo, parameter.hi].map(|end| Interval::around(end, parameter.slop));
            self.parameters[centre].effect.push((parameter.effect[0].0, lo));
            diagonal.effect.push((parameter.effect[0].0, hi - lo));
        }
        if !diagonal.effect.is_empty() {
            self.parameters.insert(centre, diagonal);
        }
    }

    /// Whether a variable may surely start at `value`, whatever the others start at.
    pub fn admits(&self, variable: VarId, value: f64) -> bool {
        let affects = |parameter: &Parameter| parameter.effect.iter().any(|(other, _)| *other == variable);
        let mut sources = self.parameters.iter().enumerate().filter(|(_, parameter)| affects(parameter));
        sources.all(|(index, parameter)| {
            let is_own =
                (self.coupled_count()..self.centre()).contains(&index) && parameter.effect.len() == 1;
            is_own && parameter.lo <= value && value <= parameter.hi
        })
    }

    /// The values of the variables for a choice of the parameters.
    pub fn state(&self, values: &[f64]) -> Vec<(VarId, f64)> {
        let mut state: BTreeMap<VarId, f64> = BTreeMap::new();
        for (parameter, value) in self.parameters.iter().zip(values) {
            for (variable, entry) in &parameter.effect {
                *state.entry(*variable).or_default() += entry.mid() * value;
            }
        }
        state.into_iter().collect()
    }
}

impl Ends {
    fn restrict(&mut self, end: Interval, is_upper: bool) {
        let (side, pick): (_, fn(f64, f64) -> f64) =
            if is_upper { (&mut self.upper, f64::min) } else { (&mut self.lower, f64::max) };
        *side =
            Some(side.map_or(end, |old| Interval::new(pick(old.lo(), end.lo()), pick(old.hi(), end.hi()))));
    }
}

/// The ranges that intervals settle, and the variables that need exact arithmetic: those coupled
/// with others, and those whose two ends cannot be told apart.
fn plain_ranges(constraints: &[Constraint]) -> Result<(BTreeMap<VarId, Ends>, BTreeSet<VarId>), Unsupported> {
    let mut ranges: BTreeMap<VarId, (Ends, Vec<Relation>)> = BTreeMap::new();
    let mut tangled = BTreeSet::new();
    for constraint in constraints {
        let Some(excess) = constraint.excess().affine::<Interval>() else {
            return unsupported("a constraint on initial values or inputs is not affine");
        };
        let mut entries = terms(&excess);
        // A variable with the coefficient 0 counts too, or the constraint could be used twice.
        let is_alone = |variable| {
            !constraint.mentions(|symbol| matches!(symbol, Symbol::Var(other) if other != variable))
        };
        match (entries.next(), entries.next()) {
            (Some((variable, coefficient)), None)
                if is_alone(variable) && (excess.constant / coefficient).is_finite() =>
            {
                let (ends, relations) = ranges.entry(variable).or_default();
                let (end, is_upper) = (-excess.constant / coefficient, coefficient.lo() > 0.0);
                ends.restrict(end, is_upper);
                if constraint.relation == Relation::Equal {
                    ends.restrict(end, !is_upper);
                }
                relations.push(constraint.relation);
            }
            _ => tangled.extend(constraint.variables()),
        }
    }
    for (&variable, (ends, relations)) in &ranges {
        let (Some(lower), Some(upper)) = (ends.lower, ends.upper) else { continue };
        let is_one_float =
            lower == upper && lower.is_point() && !relations.iter().any(|relation| relation.is_strict());
        if lower.hi() >= upper.lo() && !is_one_float && relations[..] != [Relation::Equal] {
            tangled.insert(variable);
        }
    }
    Ok((ranges.into_iter().map(|(variable, (ends, _))| (variable, ends)).collect(), tangled))
}
