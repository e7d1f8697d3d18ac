//! The values of the time-varying inputs: a product of small polytopes, each given by its vertices.

use std::collections::BTreeSet;
use std::ops::Range;

use super::exact::{self, Condition, enclose};
use super::flows::Flows;
use super::{Extent, Refusal, StartSet, unsupported};
use crate::engine::Unsupported;
use crate::model::{Constraint, VarId};
use crate::numeric::{Interval, vector};

#[derive(Default)]
pub struct InputSet {
    pub variables: Vec<VarId>,
    pub extents: Vec<Extent>,
    pub groups: Vec<Group>,
}

/// Inputs that constraints tie to each other. Mostly it is a single one, with two vertices.
pub struct Group {
    pub inputs: Range<usize>,
    pub vertices: Vec<Vec<f64>>,
}

impl Group {
    /// The position of the vertex that lies furthest along `direction`, which has an entry for each member.
    pub fn best(&self, direction: &[f64]) -> usize {
        let gains =
            self.vertices.iter().map(|vertex| vertex.iter().zip(direction).map(|(v, d)| v * d).sum::<f64>());
        gains.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(position, _)| position)
    }
}

impl InputSet {
    pub fn read(flows: &Flows, constraints: &[Constraint], needed: &[bool]) -> Result<Self, Refusal> {
        let inputs = (0..needed.len()).filter(|&variable| needed[variable] && flows.is_input(variable));
        let mut groups: Vec<(BTreeSet<VarId>, Vec<Constraint>)> =
            inputs.map(|input| ([input].into(), Vec::new())).collect();
        for constraint in constraints {
            let variables = constraint.variables();
            let mut joined = (variables.clone(), vec![constraint.clone()]);
            for (members, bounds) in groups.extract_if(.., |(members, _)| !members.is_disjoint(&variables)) {
                joined.0.extend(members);
                joined.1.extend(bounds);
            }
            groups.push(joined);
        }
        groups.sort_by_key(|(members, _)| members.first().copied());

        let mut set = Self::default();
        for (members, constraints) in groups {
            let members: Vec<VarId> = members.into_iter().collect();
            let is_alone = members.len() == 1;
            // This also refuses a set that is empty or unbounded.
            let range =
                StartSet::read(flows, &constraints, |v| members.contains(&v) && (needed[v] || !is_alone))?;
            let vertices = if is_alone { ends(&range) } else { corners(&constraints, &members)? };
            set.extents.extend((0..members.len()).map(|member| Extent {
                size: vector::largest(vertices.iter().map(|vertex| vertex[member].mag())),
                slop: vector::largest(vertices.iter().map(|vertex| vertex[member].rad())),
            }));
            set.groups.push(Group {
                inputs: set.variables.len()..set.variables.len() + members.len(),
                vertices: vertices
                    .iter()
                    .map(|vertex| vertex.iter().map(|value| value.mid()).collect())
                    .collect(),
            });
            set.variables.extend(members);
        }
        Ok(set)
    }
}

fn ends(range: &StartSet) -> Vec<Vec<Interval>> {
    match &range.parameters[..] {
        [only, _centre] => [only.lo, only.hi].map(|end| vec![Interval::around(end, only.slop)]).into(),
        _ => vec![vec![
            range.parameters[range.centre()].effect.first().map_or(Interval::ZERO, |(_, value)| *value),
        ]],
    }
}

fn corners(constraints: &[Constraint], members: &[VarId]) -> Result<Vec<Vec<Interval>>, Unsupported> {
    let conditions: Option<Vec<Condition>> = constraints.iter().map(Condition::read).collect();
    match conditions.and_then(|conditions| exact::vertices(&conditions, members)) {
        Some(vertices) if !vertices.is_empty() => {
            Ok(vertices.iter().map(|vertex| vertex.iter().map(enclose).collect()).collect())
        }
        _ => unsupported("the inputs are coupled by too many constraints to list the corners of their set"),
    }
}
