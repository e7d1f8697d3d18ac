//! Polyhedra with rational data: solving their equalities, and listing their vertices.

use std::collections::{BTreeMap, BTreeSet};

use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

use crate::model::{Constraint, Relation, Symbol, VarId};
use crate::numeric::Interval;

/// The most choices of facets that are tried in search of vertices.
const MOST_BASES: usize = 20_000;

/// Σ terms + constant, with no term zero.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Form {
    pub terms: BTreeMap<VarId, BigRational>,
    pub constant: BigRational,
}

/// `form` is at most 0, below 0 or equal to 0.
#[derive(Clone, Debug)]
pub struct Condition {
    pub form: Form,
    pub relation: Relation,
}

/// A polyhedron as the free variables, which satisfy `inequalities`, and the others.
#[derive(Default)]
pub struct Solved {
    pub dependent: BTreeMap<VarId, Form>,
    pub inequalities: Vec<Condition>,
}

pub fn enclose(value: &BigRational) -> Interval {
    let nearest = value.to_f64().unwrap_or(f64::NAN);
    let is_float = BigRational::from_float(nearest).is_some_and(|float| float == *value);
    if is_float { nearest.into() } else { Interval::new(nearest.next_down(), nearest.next_up()) }
}

impl Form {
    fn substitute(&mut self, variable: VarId, value: &Self) {
        let Some(factor) = self.terms.remove(&variable) else { return };
        self.constant += &factor * &value.constant;
        for (other, coefficient) in &value.terms {
            *self.terms.entry(*other).or_default() += &factor * coefficient;
        }
        self.terms.retain(|_, coefficient| !coefficient.is_zero());
    }

    fn divided(&self, divisor: &BigRational) -> Self {
        let terms = self.terms.iter().map(|(variable, coefficient)| (*variable, coefficient / divisor));
        Self { terms: terms.collect(), constant: &self.constant / divisor }
    }
}

impl Condition {
    /// Reads a constraint at time 0. It must be affine with rational coefficients.
    pub fn read(constraint: &Constraint) -> Option<Self> {
        let excess = constraint.excess().affine::<BigRational>()?;
        let terms = excess.terms.into_iter().filter_map(|(symbol, coefficient)| match symbol {
            Symbol::Var(variable) if !coefficient.is_zero() => Some((variable, coefficient)),
            _ => None,
        });
        let relation = match constraint.relation {
            Relation::Equal => Relation::Equal,
            Relation::Less | Relation::Greater => Relation::Less,
            Relation::AtMost | Relation::AtLeast => Relation::AtMost,
        };
        Some(Self { form: Form { terms: terms.collect(), constant: excess.constant }, relation })
    }

    fn holds_without_terms(&self) -> bool {
        match self.relation {
            Relation::Equal => self.form.constant.is_zero(),
            Relation::Less => self.form.constant.is_negative(),
            _ => !self.form.constant.is_positive(),
        }
    }
}

/// Eliminates one variable for each equality, also for one written as two inequalities.
/// Gives `None` if that shows the polyhedron to be empty.
pub fn solve(mut conditions: Vec<Condition>) -> Option<Solved> {
    let mut dependent: BTreeMap<VarId, Form> = BTreeMap::new();
    loop {
        while let Some(position) =
            conditions.iter().position(|condition| condition.relation == Relation::Equal)
        {
            let equality = conditions.swap_remove(position);
            // The variable that occurs least is the one meant to be defined, and fills in least.
            let uses = |variable: &&VarId| {
                let forms = conditions.iter().map(|condition| &condition.form).chain(dependent.values());
                forms.filter(|form| form.terms.contains_key(variable)).count()
            };
            let Some(&variable) = equality.form.terms.keys().min_by_key(uses) else {
                equality.holds_without_terms().then_some(())?;
                continue;
            };
            let mut value = equality.form.divided(&-&equality.form.terms[&variable]);
            value.terms.remove(&variable);
            let forms =
                conditions.iter_mut().map(|condition| &mut condition.form).chain(dependent.values_mut());
            forms.for_each(|form| form.substitute(variable, &value));
            dependent.insert(variable, value);
        }
        conditions = tightest(conditions)?;
        if conditions.iter().all(|condition| condition.relation != Relation::Equal) {
            return Some(Solved { dependent, inequalities: conditions });
        }
    }
}

/// Keeps the tightest of parallel inequalities, and adds an equality where opposite ones meet.
fn tightest(conditions: Vec<Condition>) -> Option<Vec<Condition>> {
    let mut by_normal: BTreeMap<BTreeMap<VarId, BigRational>, (BigRational, bool)> = BTreeMap::new();
    for condition in conditions {
        let Some(leading) = condition.form.terms.values().next() else {
            condition.holds_without_terms().then_some(())?;
            continue;
        };
        let form = condition.form.divided(&leading.abs());
        let limit = (form.constant, condition.relation.is_strict());
        let kept = by_normal.entry(form.terms).or_insert_with(|| limit.clone());
        *kept = limit.max(kept.clone());
    }
    let mut result = Vec::new();
    for (terms, (constant, strict)) in &by_normal {
        let form = Form { terms: terms.clone(), constant: constant.clone() };
        if let Some((opposite, _)) = by_normal.get(&form.divided(&-BigRational::one()).terms) {
            let overlap = -(constant + opposite);
            if overlap.is_negative() {
                return None;
            } else if overlap.is_zero() {
                result.push(Condition { form: form.clone(), relation: Relation::Equal });
            }
        }
        result.push(Condition { form, relation: if *strict { Relation::Less } else { Relation::AtMost } });
    }
    Some(result)
}

/// The value that constraints on a single variable leave it, if there is just one.
pub fn fixed_value(constraints: &[Constraint]) -> Option<BigRational> {
    let solved = solve(constraints.iter().filter_map(Condition::read).collect())?;
    solved.dependent.into_values().next().map(|form| form.constant)
}

/// The vertices of the closure of a bounded polyhedron, or `None` if there are too many to find.
pub fn vertices(conditions: &[Condition], variables: &[VarId]) -> Option<Vec<Vec<BigRational>>> {
    let closed = conditions.iter().map(|condition| match condition.relation {
        Relation::Less => Condition { relation: Relation::AtMost, ..condition.clone() },
        _ => condition.clone(),
    });
    let mut found = BTreeSet::new();
    // Each face waits with the first inequality that may still be made an equality.
    let mut faces: Vec<(Vec<Condition>, usize)> = vec![(closed.collect(), 0)];
    for _ in 0..MOST_BASES {
        let Some((face, first)) = faces.pop() else { return Some(found.into_iter().collect()) };
        let Some(mut solved) = solve(face.clone()) else { continue };
        if solved.dependent.len() == variables.len() {
            found.insert(
                variables
                    .iter()
                    .filter_map(|v| solved.dependent.remove(v))
                    .map(|form| form.constant)
                    .collect(),
            );
            continue;
        }
        for index in (first..face.len()).filter(|&index| face[index].relation != Relation::Equal) {
            let mut smaller = face.clone();
            smaller[index].relation = Relation::Equal;
            faces.push((smaller, index + 1));
        }
    }
    None
}
