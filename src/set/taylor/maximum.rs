//! The largest value of a model where some limits hold, by branch and bound over the parameters.

use super::Model;
use crate::numeric::round::UNDERFLOW;
use crate::numeric::{Interval, vector};
use crate::set::{Row, lp};

/// The moves by which a point is brought within the limits.
const CORRECTIONS: usize = 6;

/// When to stop. The bound holds whenever that is.
#[derive(Clone, Copy, Debug)]
pub struct Wish {
    /// A bound below this need not be improved.
    pub enough: f64,
    /// Nor one within this of what the model's error allows.
    pub tolerance: f64,
    /// The most bisections.
    pub cells: usize,
}

#[derive(Clone, Debug)]
pub struct Maximum {
    /// It is −∞ only if the limits hold nowhere.
    pub upper: f64,
    /// The polynomial's value at `point`, or −∞ if no point was found that seems to meet the limits.
    pub attained: f64,
    pub point: Vec<f64>,
    /// The bisections that were made.
    pub cells: usize,
}

/// A box of parameters, with the models restricted to it.
struct Cell {
    objective: Model,
    limits: Vec<Model>,
    /// The centre and half-width of each parameter. They only locate the best point.
    place: Vec<(f64, f64)>,
    upper: f64,
}

pub fn maximum(objective: &Model, limits: &[Model], wish: &Wish) -> Maximum {
    let parameters = objective.basis.parameters();
    let mut best = Maximum {
        upper: objective.range().hi(),
        attained: f64::NEG_INFINITY,
        point: vec![0.0; parameters],
        cells: 0,
    };
    if best.upper < wish.enough {
        return best;
    }
    let place = vec![(0.0, 1.0); parameters];
    let whole = Cell { objective: objective.clone(), limits: limits.to_vec(), place, upper: best.upper };
    let mut cells = vec![whole.bounded(&mut best)];
    let slack = objective.error() + wish.tolerance;
    for bisections in 0.. {
        let highest = (0..cells.len()).max_by(|&a, &b| cells[a].upper.total_cmp(&cells[b].upper));
        let cell = cells.swap_remove(highest.expect("each bisection adds cells"));
        (best.upper, best.cells) = (cell.upper, bisections);
        let is_done = cell.upper < wish.enough || cell.upper <= best.attained + slack;
        if is_done || cell.upper == f64::NEG_INFINITY || bisections >= wish.cells {
            break;
        }
        let Some(parameter) = cell.most_curved() else { break };
        for half in [Interval::new(-1.0, 0.0), Interval::new(0.0, 1.0)] {
            let (objective, limits, place) =
                (cell.objective.clone(), cell.limits.clone(), cell.place.clone());
            let mut part = Cell { objective, limits, place, upper: cell.upper };
            part.restrict(parameter, half);
            cells.push(part.bounded(&mut best));
        }
    }
    best
}

/// True only if the limits hold nowhere.
pub fn is_empty(limits: &[Model], cells: usize) -> bool {
    let [others @ .., last] = limits else { return false };
    limits.iter().any(|limit| limit.range().lo() > 0.0)
        || maximum(&-last, others, &Wish { enough: 0.0, tolerance: 0.0, cells }).upper < 0.0
}

impl Model {
    /// A range that is within about a thousandth of what the error allows.
    pub fn tight_range(&self) -> Interval {
        let wish = Wish { enough: f64::NEG_INFINITY, tolerance: 1e-3 * self.deviation(), cells: 24 };
        Interval::new(-maximum(&-self, &[], &wish).upper, maximum(self, &[], &wish).upper)
    }

    /// For each parameter, a bound on how far the polynomial's slope is from that at the centre.
    fn slope_changes(&self) -> Vec<f64> {
        let basis = self.basis;
        let first = basis.len().min(1 + basis.parameters());
        // The floor of the bound is taken off again, so that a constant slope shows as one.
        let change =
            |parameter| vector::weighted_norm(&self.coefficients[first..], &basis.powers(parameter)[first..]);
        (0..basis.parameters())
            .map(change)
            .map(|change| if change <= UNDERFLOW { 0.0 } else { change })
            .collect()
    }

    fn slopes(&self) -> &[f64] {
        self.coefficients.get(1..=self.basis.parameters()).unwrap_or(&[])
    }
}

impl Cell {
    fn restrict(&mut self, parameter: usize, part: Interval) {
        self.limits.iter_mut().chain([&mut self.objective]).for_each(|model| model.restrict(parameter, part));
        let (centre, scale) = self.place[parameter];
        self.place[parameter] = (centre + scale * part.mid(), scale * part.rad());
    }

    fn bounded(mut self, best: &mut Maximum) -> Self {
        if self.limits.iter().any(|limit| limit.range().lo() > 0.0) {
            return Self { upper: f64::NEG_INFINITY, ..self };
        }
        // Leaving a limit out can only raise the bound.
        self.limits.retain(|limit| limit.range().hi() > 1e-9 * limit.deviation() + 2.0 * limit.radius);
        while self.go_to_faces() {}
        let mut upper = self.objective.range().hi();
        if !self.limits.is_empty() {
            let rows: Vec<Row> = self.limits.iter().map(Model::linearised).collect();
            upper = upper.min(lp::maximum(&self.objective.linearised(), &rows));
        }
        self.upper = self.upper.min(upper);
        if self.upper > best.attained {
            self.propose(best);
        }
        self
    }

    /// Fixes each parameter towards one end of which the objective rises and no limit does. The
    /// errors keep their bounds, so no value is lost there. Returns whether any was fixed.
    fn go_to_faces(&mut self) -> bool {
        // The factor covers the rounding of the sums.
        let trend = |model: &Model, sign: f64| -> Vec<(f64, f64)> {
            let pairs = model.slopes().iter().zip(model.slope_changes());
            pairs.map(|(slope, change)| (sign * slope, change * (1.0 + 1e-9))).collect()
        };
        let limits: Vec<_> = self.limits.iter().map(|limit| trend(limit, -1.0)).collect();
        let mut has_fixed = false;
        for (parameter, own) in trend(&self.objective, 1.0).into_iter().enumerate() {
            let all = || limits.iter().map(|limit| limit[parameter]).chain([own]);
            let is_used = all().any(|(slope, _)| slope != 0.0);
            let end = [1.0, -1.0].into_iter().find(|end| all().all(|(slope, change)| end * slope >= change));
            if let Some(end) = end.filter(|_| is_used && self.place[parameter].1 != 0.0) {
                self.restrict(parameter, end.into());
                has_fixed = true;
            }
        }
        has_fixed
    }

    /// Tries the point at which the objective's terms in single parameters are largest.
    fn propose(&self, best: &mut Maximum) {
        let basis = self.objective.basis;
        let peak = |(parameter, &slope): (usize, &f64)| {
            let bend =
                basis.raised(1 + parameter, parameter).map_or(0.0, |at| self.objective.coefficients[at]);
            if slope.abs() < -2.0 * bend { -0.5 * slope / bend } else { slope.signum() }
        };
        let mut point: Vec<f64> = self.objective.slopes().iter().enumerate().map(peak).collect();
        point.resize(basis.parameters(), 0.0);
        for _ in 0..CORRECTIONS {
            let excess = |limit: &Model| limit.approximate(&point) - limit.error() - 1e-6 * limit.deviation();
            let Some(limit) = self.limits.iter().find(|limit| excess(limit) > 0.0) else {
                let value = self.objective.approximate(&point);
                if value > best.attained {
                    best.attained = value;
                    let places = self.place.iter().zip(&point);
                    best.point = places.map(|((centre, scale), at)| centre + scale * at).collect();
                }
                return;
            };
            let is_free = |slope: f64, at: f64| at * slope.signum() > -1.0;
            let free = limit.slopes().iter().zip(&point).filter(|(slope, at)| is_free(**slope, **at));
            let length = limit.approximate(&point) / free.map(|(slope, _)| slope * slope).sum::<f64>();
            if !length.is_finite() {
                return;
            }
            for (at, slope) in point.iter_mut().zip(limit.slopes()) {
                *at = (*at - length * slope).clamp(-1.0, 1.0);
            }
        }
    }

    /// The parameter whose bisection gains most, if any gains.
    fn most_curved(&self) -> Option<usize> {
        let mut gains = vec![0.0; self.place.len()];
        // Under limits, even a linear parameter can be worth a bisection.
        let linear_share = if self.limits.is_empty() { 0.0 } else { 0.1 };
        for model in self.limits.iter().chain([&self.objective]) {
            let scale = 1.0 / (model.deviation() + model.error()).max(f64::MIN_POSITIVE);
            for ((gain, change), slope) in gains.iter_mut().zip(model.slope_changes()).zip(model.slopes()) {
                *gain += (change + linear_share * slope.abs()) * scale;
            }
        }
        (0..gains.len()).filter(|&at| gains[at] > 1e-12).max_by(|&a, &b| gains[a].total_cmp(&gains[b]))
    }
}
