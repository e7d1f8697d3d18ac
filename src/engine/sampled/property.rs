//! A forbidden set on a loop. A region is out of reach if one of its constraints, or their sum, never holds.

use num_rational::BigRational;
use num_traits::{Signed, Zero};

use super::agenda::{Agenda, Demand, Form};
use super::clock::{Clock, Span};
use super::query::Times;
use crate::model::control_loop::LoopRun;
use crate::model::{Constraint, Expr, Region, Relation, Symbol, VarId};
use crate::numeric::Interval;

pub struct Hazard<'a> {
    /// The constraints that are not about the time alone.
    constraints: Vec<&'a Constraint>,
    names_locations: bool,
    part: usize,
    /// Each is at least 0 in the region, or above 0 if it is marked strict. `None` if no time is left.
    margins: Option<Vec<(Form, bool)>>,
    /// Variables whose worst runs are tried where no margin leads to one.
    probes: Vec<Form>,
}

/// A constraint on the time alone: the time that it names, and whether it is an upper limit.
pub fn time_limit(constraint: &Constraint) -> Option<(BigRational, bool)> {
    let excess = constraint.excess().affine::<BigRational>()?;
    let [(Symbol::Time, factor)] = &excess.terms[..] else { return None };
    (!factor.is_zero()).then(|| (-&excess.constant / factor, factor.is_positive()))
}

fn times_of(region: &Region, clock: &Clock, horizon: Span) -> Times {
    let mut times = Times::from(horizon);
    for constraint in &region.constraints {
        let Some((time, is_upper)) = time_limit(constraint) else { continue };
        let (time, relation) = (clock.ticks(&time), constraint.relation);
        for (span, inset) in [(&mut times.span, 0), (&mut times.inner, relation.is_strict().into())] {
            if is_upper || relation == Relation::Equal {
                span.to = span.to.min(time - inset);
            }
            if !is_upper || relation == Relation::Equal {
                span.from = span.from.max(time + inset);
            }
        }
    }
    times
}

impl<'a> Hazard<'a> {
    pub fn new(agenda: &mut Agenda<'_>, region: &'a Region, horizon: Span) -> Self {
        let times = times_of(region, &agenda.clock, horizon);
        let constraints: Vec<&Constraint> =
            region.constraints.iter().filter(|each| time_limit(each).is_none()).collect();
        let mut margins: Vec<(Expr, bool)> =
            constraints.iter().map(|each| (-each.excess(), each.relation.is_strict())).collect();
        let affine: Vec<_> =
            margins.iter().filter(|(margin, _)| margin.affine::<Interval>().is_some()).cloned().collect();
        margins.extend(
            constraints
                .iter()
                .filter(|each| each.relation == Relation::Equal)
                .map(|each| (each.excess(), false)),
        );
        if affine.len() > 1 {
            margins.push((Expr::Sum(affine.into_iter().map(|(margin, _)| margin).collect()), false));
        }
        let part = agenda.part_for(&margins.iter().map(|(margin, _)| margin.clone()).collect::<Vec<_>>());
        let asked = |(margin, is_strict): (Expr, bool)| {
            Some((agenda.ask(part, &margin, times, Demand::Negative)?, is_strict))
        };
        let Times { span, inner } = times;
        let has_time = span.from < span.to || (span.from == span.to && inner == span);
        let margins = has_time.then(|| margins.into_iter().filter_map(asked).collect());
        let curved = constraints.iter().filter(|each| each.excess().affine::<Interval>().is_none());
        let mut probed: Vec<VarId> = curved.flat_map(|each| each.variables()).collect();
        probed.extend(constraints.is_empty().then(|| agenda.parts[part].variables[0]));
        let probe = |variable| agenda.ask(part, &Expr::var(variable), times, Demand::Survey);
        let probes = probed.into_iter().filter(|_| has_time).filter_map(probe).collect();
        Self { constraints, names_locations: !region.locations.is_empty(), part, margins, probes }
    }

    /// `enclose` bounds any expression over the horizon.
    pub fn is_out_of_reach(&self, agenda: &Agenda<'_>, enclose: &dyn Fn(&Expr) -> Interval) -> bool {
        let Some(margins) = &self.margins else { return true };
        let fails =
            |margin: Interval, is_strict: bool| margin.hi() < 0.0 || (is_strict && margin.hi() <= 0.0);
        margins.iter().any(|(form, is_strict)| fails(agenda.range(form), *is_strict))
            || self.constraints.iter().any(|each| fails(-enclose(&each.excess()), each.relation.is_strict()))
    }

    /// A run that is proved to end in the region.
    pub fn entered_by(&self, agenda: &Agenda<'_>) -> Option<LoopRun> {
        let margins = self.margins.as_ref().filter(|_| !self.names_locations)?;
        let forms = margins.iter().map(|(form, _)| form).chain(&self.probes);
        let run = forms.flat_map(|form| agenda.runs(form)).find(|run| {
            self.constraints.iter().all(|constraint| {
                agenda.value_at_end(self.part, run, &constraint.excess()).is_some_and(|excess| {
                    match constraint.relation {
                        Relation::Equal => excess.is_zero(),
                        relation => excess.hi() < 0.0 || (!relation.is_strict() && excess.hi() <= 0.0),
                    }
                })
            })
        });
        run.map(|run| agenda.whole_run(self.part, run))
    }
}
