//! Random linear systems, and their extremes by a method that shares no code with the engines.

use nalgebra::{DMatrix, DVector};

use crate::format::spaceex::testing::continuous;
use crate::model::{Number, Problem};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Plain,
    Stiff,
    Oscillating,
    Mechanical,
    NonNormal,
    Unstable,
    Diffusing,
}

pub const KINDS: [Kind; 7] = [
    Kind::Plain,
    Kind::Stiff,
    Kind::Oscillating,
    Kind::Mechanical,
    Kind::NonNormal,
    Kind::Unstable,
    Kind::Diffusing,
];

/// x' = Ax + Bu with x(0) = centre + generators·[−1, 1]ᵏ, u ∈ [0.5, 1.5]ᵐ and the output ℓ·x.
#[derive(Debug)]
pub struct RandomSystem {
    a: DMatrix<f64>,
    b: DMatrix<f64>,
    centre: DVector<f64>,
    generators: DMatrix<f64>,
    is_box: bool,
    output: DVector<f64>,
    inputs_vary: bool,
    pub horizon: f64,
}

/// The least and the largest output that runs attain.
#[derive(Clone, Copy, Debug)]
pub struct Attained {
    pub over_time: (f64, f64),
    pub at_horizon: (f64, f64),
}

fn matrix(rng: &mut fastrand::Rng, rows: usize, columns: usize) -> DMatrix<f64> {
    DMatrix::from_fn(rows, columns, |_, _| f64::from(rng.i32(-100..=100)) / 100.0)
}

fn dynamics(kind: Kind, n: usize, rng: &mut fastrand::Rng) -> DMatrix<f64> {
    let (noise, identity) = (matrix(rng, n, n), DMatrix::identity(n, n));
    let rotation = noise.clone().qr().q();
    match kind {
        Kind::Plain => noise - identity * 0.5,
        Kind::Stiff => {
            let rates = DVector::from_fn(n, |i, _| {
                -(10f64.powf(6.0 * i as f64 / (n - 1) as f64)) * (0.2 + rng.f64())
            });
            let basis = rotation + matrix(rng, n, n) * 0.15;
            &basis * DMatrix::from_diagonal(&rates) * basis.try_inverse().unwrap()
        }
        Kind::Oscillating => (&noise - noise.transpose()) * 8.0 - identity * 0.01,
        Kind::Mechanical => {
            let half = noise.view((0, 0), (n / 2, n / 2));
            let stiffness = half * half.transpose() * 200.0;
            DMatrix::from_fn(n, n, |i, j| match (i.checked_sub(n / 2), j.checked_sub(n / 2)) {
                (None, _) => f64::from(j == i + n / 2),
                (Some(i), None) => -stiffness[(i, j)] / (1 + i) as f64,
                (Some(i), Some(j)) => -0.001 * stiffness[(i, j)] / (1 + i) as f64,
            })
        }
        Kind::NonNormal => {
            &rotation
                * (noise.upper_triangle().map(|entry| 12.0 * entry)
                    - DMatrix::from_diagonal(&noise.diagonal()) * 12.0
                    - identity)
                * rotation.transpose()
        }
        Kind::Unstable => noise + identity * 2.0,
        Kind::Diffusing => {
            let coupling = (&noise + noise.transpose()).map(|entry| 20.0 * entry.abs());
            &coupling - DMatrix::from_diagonal(&coupling.column_sum()) - identity * 0.25
        }
    }
}

impl RandomSystem {
    pub fn new(kind: Kind, seed: u64) -> Self {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let (n, inputs, is_box) = (2 * rng.usize(1..4), rng.usize(0..3), rng.bool());
        let count = rng.usize(1..4);
        let generators = if is_box {
            DMatrix::from_diagonal(&matrix(rng, n, 1).column(0).abs())
        } else {
            matrix(rng, n, count)
        };
        let output = matrix(rng, n, 1)
            .column(0)
            .map(|entry| if kind == Kind::Diffusing && seed.is_multiple_of(2) { entry.abs() } else { entry });
        Self {
            a: dynamics(kind, n, rng),
            b: matrix(rng, n, inputs),
            centre: matrix(rng, n, 1).column(0).into(),
            generators: generators * 0.25,
            is_box,
            output,
            inputs_vary: rng.bool(),
            horizon: f64::from(rng.u8(1..6)),
        }
    }

    pub fn output(&self) -> String {
        weighted("x", self.output.iter())
    }

    pub fn problem(&self, forbidden: &str, step: Option<f64>) -> Problem {
        let names =
            |prefix: &'static str, count: usize| (0..count).map(move |index| format!("{prefix}{index}"));
        let (n, inputs) = (self.a.nrows(), self.b.ncols());
        let factors = if self.is_box { 0 } else { self.generators.ncols() };
        let input_prefix = if self.inputs_vary { "u" } else { "const:u" };
        let params: Vec<String> =
            names("x", n).chain(names(input_prefix, inputs)).chain(names("const:p", factors)).collect();
        let flows = (0..n).map(|i| {
            format!(
                "x{i}' == {} + {}",
                weighted("x", self.a.row(i).iter()),
                weighted("u", self.b.row(i).iter())
            )
        });
        let start = (0..n).map(|i| match self.is_box {
            true => format!("-{r:?} <= x{i} - {:?} <= {r:?}", self.centre[i], r = self.generators[(i, i)]),
            false => {
                format!("x{i} == {:?} + {}", self.centre[i], weighted("p", self.generators.row(i).iter()))
            }
        });
        let all = |parts: &mut dyn Iterator<Item = String>| parts.collect::<Vec<_>>().join(" & ");
        let start = all(&mut start.chain(names("p", factors).map(|name| format!("-1 <= {name} <= 1"))));
        let config =
            format!("initially = {start}\nforbidden = \"{forbidden}\"\ntime-horizon = {}", self.horizon);
        let ranges = all(&mut names("u", inputs).map(|name| format!("0.5 <= {name} <= 1.5")));
        let mut problem = continuous(&params.join(" "), &ranges, &all(&mut flows.into_iter()), &config);
        problem.step = step.and_then(Number::shortest);
        problem
    }

    /// In dense time, the grid starts very fine for the sake of fast modes.
    pub fn attained(&self, step: Option<f64>) -> Attained {
        let (n, inputs) = (self.a.nrows(), self.b.ncols());
        let mut adjoint = DMatrix::zeros(n + inputs, n + inputs);
        adjoint.view_mut((0, 0), (n, n)).copy_from(&self.a.transpose());
        adjoint.view_mut((n, 0), (inputs, n)).copy_from(&self.b.transpose());
        let grid: Vec<(f64, usize)> = match step {
            Some(step) => vec![(step, (self.horizon / step) as usize)],
            None => {
                let finest = self.horizon * 0.5f64.powi(28);
                let doubling = (0..16).map(|level| (finest * 2f64.powi(level), 64));
                std::iter::once((finest, 64))
                    .chain(doubling)
                    .chain([(self.horizon / 4096.0, 4096 - 64)])
                    .collect()
            }
        };
        let range = |w: &DVector<f64>, variation: f64| {
            let (on_states, on_inputs) = (w.rows(0, n), w.rows(n, inputs));
            let middle = on_states.dot(&self.centre) + on_inputs.sum();
            let from_inputs = if self.inputs_vary { variation } else { on_inputs.abs().sum() };
            let radius = (self.generators.transpose() * on_states).abs().sum() + 0.5 * from_inputs;
            (middle - radius, middle + radius)
        };
        let (mut w, mut variation) = (self.output.clone().resize_vertically(n + inputs, 0.0), 0.0);
        let mut attained = Attained { over_time: range(&w, 0.0), at_horizon: range(&w, 0.0) };
        for (length, count) in grid {
            let flow = (&adjoint * length).exp();
            for _ in 0..count {
                let next = &flow * &w;
                variation += (next.rows(n, inputs) - w.rows(n, inputs)).abs().sum();
                w = next;
                let (lo, hi) = range(&w, variation);
                attained = Attained {
                    over_time: (attained.over_time.0.min(lo), attained.over_time.1.max(hi)),
                    at_horizon: (lo, hi),
                };
            }
        }
        attained
    }
}

fn weighted<'a>(prefix: &str, weights: impl Iterator<Item = &'a f64>) -> String {
    let terms = weights
        .enumerate()
        .filter(|(_, weight)| **weight != 0.0)
        .map(|(index, weight)| format!("{weight:?}*{prefix}{index}"));
    terms.reduce(|sum, term| format!("{sum} + {term}")).unwrap_or_else(|| "0".into())
}
