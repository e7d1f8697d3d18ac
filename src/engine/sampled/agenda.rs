//! Turns expressions of the whole loop into queries of its parts, and their answers back.

use super::blocks::independent_parts;
use super::clock::{Clock, Span};
use super::output::Aim;
use super::part::Part;
use super::query::{LOWER, Query, Reached, Times, UPPER, Wish};
use super::system::enclose_ends;
use crate::model::control_loop::{ControlLoop, Layout, LoopRun};
use crate::model::{Expr, Symbol, VarId};
use crate::numeric::Interval;

pub struct Agenda<'a> {
    pub model: &'a ControlLoop,
    pub at: Layout,
    pub clock: Clock,
    /// The independent parts, and then the unions of them that some expression needs.
    pub parts: Vec<Part>,
    pub independent: usize,
}

/// An affine expression: a range, and multiples of some queries of one part.
pub struct Form {
    pub part: usize,
    pub terms: Vec<(usize, Interval)>,
    pub rest: Interval,
}

/// What a form is asked for.
#[derive(Clone, Copy)]
pub enum Demand {
    /// Its range, to this accuracy.
    Range(f64),
    /// Its range, as accurately as little work allows.
    Survey,
    /// Whether it stays below 0.
    Negative,
}

const SURVEY: Wish = Wish::Range { aimed: 1e-4, needed: 5e-3, is_asked: false };
/// What is asked of each term of a sum that should stay below 0.
const TERM_ACCURACY: f64 = 1e-4;

impl<'a> Agenda<'a> {
    pub fn new(model: &'a ControlLoop, clock: Clock) -> Self {
        let parts: Vec<Part> = independent_parts(model)
            .into_iter()
            .map(|variables| Part::new(model, variables, clock))
            .collect();
        Self { model, at: model.layout(), clock, independent: parts.len(), parts }
    }

    /// The independent part that a state is in, or `None` if the state stays 0.
    pub fn home(&self, variable: VarId) -> Option<usize> {
        self.parts[..self.independent].iter().position(|part| part.variables.binary_search(&variable).is_ok())
    }

    /// A part that has all states of these expressions.
    pub fn part_for(&mut self, exprs: &[Expr]) -> usize {
        let mut homes = Vec::new();
        for expr in exprs {
            expr.visit_symbols(&mut |symbol| match symbol {
                Symbol::Var(variable) if self.at.states().contains(&variable) => {
                    homes.extend(self.home(variable))
                }
                _ => {}
            });
        }
        let mut variables: Vec<VarId> =
            homes.iter().flat_map(|&home| &self.parts[home].variables).copied().collect();
        variables.sort_unstable();
        variables.dedup();
        self.parts.iter().position(|part| variables.is_empty() || part.variables == variables).unwrap_or_else(
            || {
                self.parts.push(Part::new(self.model, variables, self.clock));
                self.parts.len() - 1
            },
        )
    }

    /// The range of a symbol that is no state of the loop.
    pub fn range_of(&self, symbol: Symbol, span: Span) -> Option<Interval> {
        match symbol {
            Symbol::Var(variable) if self.at.disturbances.contains(&variable) => {
                let [lo, hi] = enclose_ends(&self.model.disturbance)[variable - self.at.disturbances.start];
                Some(lo.hull(hi))
            }
            Symbol::Var(variable) if variable == self.at.clock() => {
                Some(Interval::symmetric(self.clock.seconds(self.clock.half()).hi()))
            }
            Symbol::Time if span.to == Span::ALWAYS.to => {
                Some(Interval::new(self.clock.seconds(span.from).lo(), f64::INFINITY))
            }
            Symbol::Time => Some(self.clock.seconds(span.from).hull(self.clock.seconds(span.to))),
            _ => None,
        }
    }

    /// `None` if the expression is not affine. A held sample is not in z, so it is a term of its own.
    pub fn ask(&mut self, part: usize, expr: &Expr, times: Times, demand: Demand) -> Option<Form> {
        let affine = expr.affine::<Interval>()?;
        let own = &self.parts[part];
        let (mut rest, mut row, mut aims) =
            (affine.constant, vec![Interval::ZERO; own.system.size()], Vec::new());
        for (symbol, factor) in affine.terms.into_iter().filter(|(_, factor)| !factor.is_zero()) {
            match (self.range_of(symbol, times.span), symbol) {
                (Some(range), _) => rest += factor * range,
                (None, Symbol::Var(variable)) => match own.variables.binary_search(&variable) {
                    Ok(position) if position < row.len() => row[position] = factor,
                    Ok(position) => aims.push((Aim::of_sensor(&own.system, position - row.len()), factor)),
                    Err(_) => {}
                },
                (None, _) => return None,
            }
        }
        // A multiple of one variable shares that variable's query.
        match &mut row.iter_mut().filter(|factor| !factor.is_zero()).collect::<Vec<_>>()[..] {
            [] => {}
            [single] => {
                let factor = std::mem::replace(*single, Interval::ONE);
                aims.push((Aim::of_state(&row), factor));
            }
            _ => aims.push((Aim::of_state(&row), Interval::ONE)),
        }
        let asked = |accuracy| Wish::Range { aimed: accuracy, needed: accuracy, is_asked: true };
        let wish = match (demand, &aims[..]) {
            (Demand::Range(accuracy), _) => asked(accuracy),
            (Demand::Survey, _) => SURVEY,
            (Demand::Negative, [(_, factor)]) => Wish::Below {
                side: if factor.mid() > 0.0 { UPPER } else { LOWER },
                limit: -rest.hi() / factor.mag(),
            },
            (Demand::Negative, _) => asked(TERM_ACCURACY),
        };
        let terms =
            aims.into_iter().map(|(aim, factor)| (self.enter(part, Query::new(aim, times, wish)), factor));
        Some(Form { part, terms: terms.collect(), rest })
    }

    fn enter(&mut self, part: usize, query: Query) -> usize {
        let queries = &mut self.parts[part].queries;
        for (position, known) in queries.iter_mut().enumerate() {
            if let (Wish::Range { aimed, needed, is_asked }, Wish::Range { aimed: a, needed: n, is_asked: i }) =
                (&mut known.wish, query.wish)
                && (&known.aim, known.times) == (&query.aim, query.times)
            {
                *needed = match (*is_asked, i) {
                    (true, false) => *needed,
                    (false, true) => n,
                    _ => needed.min(n),
                };
                (*aimed, *is_asked) = (aimed.min(a), *is_asked || i);
                return position;
            }
        }
        queries.push(query);
        queries.len() - 1
    }

    pub fn queries<'s>(&'s self, form: &'s Form) -> impl Iterator<Item = &'s Query> {
        form.terms.iter().map(|&(query, _)| &self.parts[form.part].queries[query])
    }

    pub fn range(&self, form: &Form) -> Interval {
        self.queries(form)
            .zip(&form.terms)
            .map(|(query, (_, factor))| query.range() * *factor)
            .sum::<Interval>()
            + form.rest
    }

    /// The runs that were found for a form.
    pub fn runs<'s>(&'s self, form: &'s Form) -> impl Iterator<Item = &'s Reached> {
        self.queries(form).flat_map(|query| &query.sides).filter_map(|side| side.run.as_ref())
    }

    /// Encloses an expression at the end of a run of a part that has all its states.
    pub fn value_at_end(&self, part: usize, run: &Reached, expr: &Expr) -> Option<Interval> {
        let (clock, plan) = (&self.clock, &run.plan);
        let time = plan.end_time(clock);
        expr.evaluate(&|symbol| match symbol {
            Symbol::Var(variable) if self.at.states().contains(&variable) => Some(
                self.parts[part]
                    .variables
                    .binary_search(&variable)
                    .map_or(Interval::ZERO, |at| run.state[at]),
            ),
            Symbol::Var(variable) if variable == self.at.clock() => {
                Some(clock.seconds(plan.cycles[plan.cycles.len() - 1].until() - clock.half()))
            }
            _ => self.range_of(symbol, Span { from: time, to: time }),
        })
    }

    pub fn whole_run(&self, part: usize, run: &Reached) -> LoopRun {
        run.plan.to_run(self.model, &self.parts[part].variables, &self.clock)
    }
}
