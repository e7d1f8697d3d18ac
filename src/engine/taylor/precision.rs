//! How much effort goes into each step.

use crate::set::taylor::Basis;

/// The pairs of monomials in a product: at the first try, and at most.
const FIRST_PAIRS: f64 = 700.0;
const MOST_PAIRS: f64 = 50_000.0;
/// The most coefficients of all polynomials of a step, for each power of time.
const MOST_COEFFICIENTS: f64 = 400_000.0;
const FIRST_DEGREE: usize = 5;
const HIGHEST_DEGREE: usize = 10;
/// The coefficients in time for a single run, which is followed to within rounding errors.
const POINT_TERMS: usize = 20;
/// How often steps are halved for the sake of inputs.
const MOST_HALVINGS: i32 = 6;
const FINEST_GRID: i32 = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Precision {
    /// In the parameters.
    pub degree: usize,
    /// What the powers of time that are left out may cost in a step, as a share of the set's width.
    pub tolerance: f64,
    /// Whether errors may depend on the parameters. It pays for sets that are too wide for one piece.
    pub is_tilted: bool,
    halvings: i32,
    /// How fine the grid is on which runs are cut up and joined again, if there is one.
    grid: Option<i32>,
}

impl Precision {
    /// `nodes` is the number of polynomials in a step.
    pub fn first(parameters: usize, nodes: usize) -> Self {
        let mut precision = Self { degree: 1, tolerance: 1e-5, is_tilted: false, halvings: 0, grid: None };
        let is_cheap = |degree| degree <= 2 || Basis::size(2 * parameters, degree) <= FIRST_PAIRS;
        while precision.degree < FIRST_DEGREE
            && is_cheap(precision.degree + 1)
            && precision.can_rise(parameters, nodes)
        {
            precision.degree += 1;
        }
        precision
    }

    pub fn basis(self, parameters: usize) -> &'static Basis {
        Basis::get(parameters, self.degree)
    }

    pub fn can_rise(self, parameters: usize, nodes: usize) -> bool {
        self.degree < HIGHEST_DEGREE
            && Basis::size(2 * parameters, self.degree + 1) <= MOST_PAIRS
            && Basis::size(parameters, self.degree + 1) * nodes as f64 <= MOST_COEFFICIENTS
    }

    pub fn raised(self, by: usize) -> Self {
        Self { degree: self.degree + by, ..self }
    }

    /// With the tolerance in time that matches an error which is smaller by `gain`.
    pub fn finer(self, gain: f64) -> Self {
        Self { tolerance: (self.tolerance / gain).max(1e-15), ..self }
    }

    /// With shorter steps under inputs, unless they are the shortest already.
    pub fn halved(self) -> Option<Self> {
        (self.halvings < MOST_HALVINGS).then(|| Self { halvings: self.halvings + 1, ..self.finer(4.0) })
    }

    /// With a grid, or a finer one, unless it is the finest already.
    pub fn gridded(self) -> Option<Self> {
        let level = self.grid.map_or(0, |level| level + 1);
        let precision =
            Self { degree: 3, tolerance: 1e-4, halvings: level / 2 + 1, grid: Some(level), ..self };
        (level <= FINEST_GRID).then_some(precision)
    }

    /// The cells across the reachable set.
    pub fn fineness(self) -> Option<f64> {
        self.grid.map(|level| 3.0 * 1.7f64.powi(level))
    }

    pub fn terms(self, is_point: bool) -> usize {
        if is_point { POINT_TERMS } else { (3.5 - 0.45 * self.tolerance.ln()).clamp(8.0, 16.0) as usize }
    }

    /// The longest step, as a multiple of the fastest time constant.
    pub fn stride(self, is_forced: bool) -> f64 {
        if is_forced { 0.4 * 0.5f64.powi(self.halvings) } else { 1.5 }
    }
}
