//! From the responses of the outputs to a verdict and to bounds.

mod envelope;
mod maximum;
mod run;
mod separation;
mod steering;

use self::envelope::Envelope;
use self::maximum::Maximum;
use self::run::Run;
use super::Setback;
use super::plant::{Plant, Polyhedron, Question, Row, Times};
use super::response::Response;
use crate::engine::{Analysis, Budget, Enclosure, Finding, Goal, Observation, Slice};
use crate::numeric::Interval;

/// A range narrower than this share of the output's size counts as a point, whose accuracy is met.
const POINT_LIKE: f64 = 1e-6;
/// A range at the horizon is judged as if it were at least this share of the range over all time.
const FADED: f64 = 5e-2;
/// The accuracy of a figure, as a share of its height.
const FIGURE_ACCURACY: f64 = 1e-3;

/// The reachable set, as far as the question's outputs show it. The invariant is ignored.
#[derive(Clone, Copy)]
pub struct Reach<'a> {
    pub plant: &'a Plant,
    /// One for each direction of the question.
    pub responses: &'a [Response],
    /// How close to optimal an input signal must be, as a share of all that inputs add.
    pub precision: f64,
    pub budget: &'a Budget,
}

/// How the reachable set lies to a polyhedron.
enum Contact {
    Apart,
    Entered(Run),
    /// Too close to tell, around this time.
    Touching(f64),
}

/// An analysis, and whether smaller errors might improve it.
pub struct Attempt {
    pub analysis: Analysis,
    pub wants_precision: bool,
}

impl Reach<'_> {
    pub fn answer(&self, question: &Question, goal: &Goal) -> Result<Attempt, Setback> {
        let binding = self.binding(&question.invariant, &question.lifetime)?;
        let mut analysis = Analysis::undecided(&Goal::default(), "");
        let mut is_accurate = true;
        for (&row, observation) in question.observed.iter().zip(&goal.observations) {
            let (enclosure, met) = self.enclose(row, observation, &question.lifetime)?;
            analysis.enclosures.push(enclosure);
            is_accurate &= met;
        }
        let mut wants_precision;
        (analysis.finding, wants_precision) = self.finding(question, &binding, &analysis.enclosures)?;
        if !is_accurate {
            wants_precision = true;
            analysis
                .notes
                .push("the bounds hold, but rounding errors keep them from the accuracy asked for".into());
        } else if !binding.is_empty() && !goal.observations.is_empty() {
            analysis.notes.push(
                "the bounds hold, but may be loose: they include runs that have left the invariant".into(),
            );
        }
        if let Some(count) = goal.slices {
            analysis.slices = self.slices(question, &analysis.enclosures, count)?;
        }
        let steps = self.responses.iter().map(|response| response.pieces.len()).max().unwrap_or(0);
        analysis.statistics.push(("steps", steps as f64));
        Ok(Attempt { analysis, wants_precision })
    }

    /// The rows of the invariant that some run may break within `times`.
    fn binding(&self, invariant: &[Row], times: &Times) -> Result<Vec<Row>, Setback> {
        let mut binding = Vec::new();
        for &row in invariant {
            let outside = Polyhedron { rows: vec![row.negated()], times: times.clone(), is_open: false };
            if !matches!(self.contact(&outside)?, Contact::Apart) {
                binding.push(row);
            }
        }
        Ok(binding)
    }

    fn finding(
        &self,
        question: &Question,
        binding: &[Row],
        enclosures: &[Enclosure],
    ) -> Result<(Finding, bool), Setback> {
        // Properties are mostly about what is observed, and then its bounds may settle them.
        let is_always_positive = |row: &Row| {
            question.observed.iter().zip(enclosures).any(|(seen, enclosure)| {
                let is_alike = seen.direction == row.direction && seen.slope.is_zero() && row.slope.is_zero();
                let value = (enclosure.over_time - seen.constant) * (seen.sign * row.sign) + row.constant;
                is_alike && value.lo() > 0.0
            })
        };
        let mut finding = (Finding::Proved, false);
        for polyhedron in
            question.forbidden.iter().filter(|polyhedron| !polyhedron.rows.iter().any(is_always_positive))
        {
            let inside = Polyhedron { rows: [&polyhedron.rows, binding].concat(), ..polyhedron.clone() };
            match self.contact(&inside)? {
                Contact::Apart => {}
                Contact::Touching(time) => {
                    let reason = format!(
                        "near t = {time:.6} the runs come closer to the edge of the forbidden set than the rounding error"
                    );
                    finding = (Finding::Undecided(reason), true);
                }
                Contact::Entered(run) if !run.obeys_start(self, &inside.rows) => {
                    let reason =
                        "the violation found needs an input at time 0 that `initially` may not allow";
                    finding.0 = Finding::Undecided(reason.into());
                }
                Contact::Entered(run) => {
                    let run = run.off_open_ends(self, &inside);
                    let so_far = question.lifetime.until(run.time).expect("time 0 is part of every run");
                    if self.binding(binding, &so_far)?.is_empty() {
                        return Ok((Finding::Violated(run.witness(self.plant)), false));
                    }
                    let reason = format!(
                        "a run enters the forbidden set at t = {:.6}, but may leave the invariant first",
                        run.time
                    );
                    finding.0 = Finding::Undecided(reason);
                }
            }
        }
        Ok(finding)
    }

    fn contact(&self, polyhedron: &Polyhedron) -> Result<Contact, Setback> {
        for &row in &polyhedron.rows {
            let mut envelope = Envelope::new(*self, &[(1.0, row.negated())]);
            let mut depth = Maximum::new(&mut envelope, &polyhedron.times)?;
            // A deep violation makes a witness that survives any simulator's own errors.
            depth.refine(|upper, attained| upper < 0.0 || upper < 1.01 * attained)?;
            if depth.upper() < 0.0 {
                return Ok(Contact::Apart);
            }
            let run = depth.best_run()?;
            if run.enters(self, &polyhedron.rows) {
                return Ok(Contact::Entered(run));
            } else if polyhedron.rows.len() == 1 {
                return Ok(Contact::Touching(run.time));
            }
        }
        separation::sweep(self, polyhedron)
    }

    fn enclose(
        &self,
        row: Row,
        observation: &Observation,
        lifetime: &Times,
    ) -> Result<(Enclosure, bool), Setback> {
        let mut sides = self.sides(row);
        let (over_time, attained) = range(&mut sides, lifetime, |width| 0.1 * observation.accuracy * width)?;
        let (at_horizon, attained_last) = range(&mut sides, &lifetime.last(), |_| 0.0)?;
        let meets = |range: Interval, attained: f64, least: f64| {
            range.width() - attained <= observation.accuracy * attained.max(least).max(1e-30)
        };
        let point_like = POINT_LIKE * over_time.mag();
        let met = (!observation.over_time || meets(over_time, attained, point_like))
            && (!observation.at_horizon
                || meets(at_horizon, attained_last, point_like.max(FADED * attained)));
        Ok((Enclosure { over_time, at_horizon }, met))
    }

    fn slices(
        &self,
        question: &Question,
        enclosures: &[Enclosure],
        count: usize,
    ) -> Result<Vec<Slice>, Setback> {
        let mut sides: Vec<_> = question.observed.iter().map(|&row| self.sides(row)).collect();
        let slice = |times: Times| {
            let values = sides.iter_mut().zip(enclosures).map(|(sides, whole)| {
                Ok(range(sides, &times, |_| FIGURE_ACCURACY * whole.over_time.width())?.0)
            });
            let (from, to) = times.span().into_inner();
            let time = Interval::new(from, to).widen(4.0 * f64::EPSILON * to);
            Ok(Slice { time, values: values.collect::<Result<_, Setback>>()? })
        };
        question.lifetime.split(count).into_iter().map(slice).collect()
    }

    fn sides(&self, row: Row) -> [Envelope<'_>; 2] {
        [row.negated(), row].map(|side| Envelope::new(*self, &[(1.0, side)]))
    }
}

/// The range of an output over some times, and the width of the range that runs attain.
/// `tolerance` maps that width to how far each end may lie out.
fn range(
    sides: &mut [Envelope; 2],
    times: &Times,
    tolerance: impl Fn(f64) -> f64,
) -> Result<(Interval, f64), Setback> {
    let [below, above] = sides;
    let (mut below, mut above) = (Maximum::new(below, times)?, Maximum::new(above, times)?);
    let size = below.attained().abs().max(above.attained().abs());
    let allowed = tolerance((below.attained() + above.attained()).max(POINT_LIKE * size));
    below.refine(|upper, attained| upper - attained <= allowed)?;
    above.refine(|upper, attained| upper - attained <= allowed)?;
    Ok((Interval::new(-below.upper(), above.upper()), (below.attained() + above.attained()).max(0.0)))
}
