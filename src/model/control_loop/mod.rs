//! Digital control loops whose sensors and actuators fire at uncertain times.
//!
//! Cycle k is the time kT + τ for τ from −T/2 to T/2. In it, each sensor stores its output and each
//! actuator takes its command once, anywhere in its window. The controller steps at τ = T/2. A run
//! starts at τ = 0 of cycle 0, in which no channel fires.

mod network;
mod run;
mod structure;

use std::ops::{Index, Range};

pub use run::{Cycle, Event, Extreme, LoopRun, LoopWitness, Piece};

use super::{Expr, VarId};
use crate::numeric::Interval;

/// The lowest and the highest value.
pub type Ends = [Expr; 2];

/// xp' = Ap·xp + Bp·u + Gp·d with the output Cp·xp + Hp·d, under xd := Ad·xd + Bd·y with the
/// command Cd·xd. The period and the windows are rational.
#[derive(Clone, Debug, PartialEq)]
pub struct ControlLoop {
    pub period: Expr,
    pub ap: Coefficients,
    pub bp: Coefficients,
    pub cp: Coefficients,
    pub gp: Coefficients,
    pub hp: Coefficients,
    pub ad: Coefficients,
    pub bd: Coefficients,
    pub cd: Coefficients,
    pub actuator_windows: Vec<Ends>,
    pub sensor_windows: Vec<Ends>,
    /// Of the plant's states. All else starts at 0.
    pub initial: Vec<Ends>,
    pub disturbance: Vec<Ends>,
    /// So many of the plant's last states stand for a controller that was made continuous.
    pub absorbed: usize,
}

/// A matrix of constant expressions, row by row.
#[derive(Clone, Debug, PartialEq)]
pub struct Coefficients {
    pub rows: usize,
    pub columns: usize,
    pub entries: Vec<Expr>,
}

/// Where each kind of variable lies among all of them.
#[derive(Clone, Debug, PartialEq)]
pub struct Layout {
    pub plant: Range<VarId>,
    pub controller: Range<VarId>,
    pub actuators: Range<VarId>,
    pub sensors: Range<VarId>,
    pub disturbances: Range<VarId>,
}

impl Coefficients {
    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> Expr) -> Self {
        let entries = (0..rows * columns).map(|at| entry(at / columns, at % columns)).collect();
        Self { rows, columns, entries }
    }

    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, columns, entries: vec![Expr::integer(0); rows * columns] }
    }

    pub fn is_zero(&self) -> bool {
        self.entries.iter().all(is_zero)
    }

    /// The row's product with a column of expressions, without the terms that vanish.
    fn row_times(&self, row: usize, column: impl Fn(usize) -> Expr) -> Vec<Expr> {
        let is_one = |factor: &Expr| factor.constant() == Some(Interval::ONE);
        let factors = (0..self.columns).map(|k| (&self[(row, k)], column(k)));
        (factors.filter(|(a, b)| !is_zero(a) && !is_zero(b)))
            .map(|(a, b)| if is_one(a) { b } else { a.clone() * b })
            .collect()
    }
}

impl Index<(usize, usize)> for Coefficients {
    type Output = Expr;

    fn index(&self, (row, column): (usize, usize)) -> &Expr {
        &self.entries[row * self.columns + column]
    }
}

impl Layout {
    /// The variables with a memory, which are all but the disturbances.
    pub fn states(&self) -> Range<VarId> {
        0..self.sensors.end
    }

    /// The variable τ of the loop's network.
    pub fn clock(&self) -> VarId {
        self.disturbances.end
    }
}

impl ControlLoop {
    pub fn layout(&self) -> Layout {
        let mut end = 0;
        let sizes = [self.ap.rows, self.ad.rows, self.bp.columns, self.cp.rows, self.gp.columns];
        let [plant, controller, actuators, sensors, disturbances] = sizes.map(|size| {
            end += size;
            end - size..end
        });
        Layout { plant, controller, actuators, sensors, disturbances }
    }

    /// The names of the variables, in the order of the layout.
    pub fn names(&self) -> Vec<String> {
        let counts = [
            ("xp", self.ap.rows - self.absorbed),
            ("xd", self.absorbed + self.ad.rows),
            ("u", self.bp.columns),
            ("y", self.cp.rows),
            ("d", self.gp.columns),
        ];
        let series = |(stem, count)| (1..=count).map(move |number| format!("{stem}{number}"));
        counts.into_iter().flat_map(series).collect()
    }

    /// Whether anything happens at certain times, which is not so in a continuous approximation.
    pub fn is_sampled(&self) -> bool {
        self.layout().sensors.end > self.ap.rows
    }

    /// The loop without its timing, and with the controller's step replaced by its difference
    /// quotient: xd' = (Bd·Cp·xp + (Ad − I)·xd + Bd·Hp·d)/T. It is one plant without channels.
    pub fn continuous_approximation(&self) -> Self {
        let (plant, size) = (self.ap.rows, self.ap.rows + self.ad.rows);
        let product = |left: &Coefficients, row, right: &Coefficients, column| {
            total(left.row_times(row, |k| right[(k, column)].clone()))
        };
        let per_period = |step: Expr| if is_zero(&step) { step } else { step / self.period.clone() };
        let ap = Coefficients::from_fn(size, size, |row, column| {
            match (row.checked_sub(plant), column.checked_sub(plant)) {
                (None, None) => self.ap[(row, column)].clone(),
                (None, Some(column)) => product(&self.bp, row, &self.cd, column),
                (Some(row), None) => per_period(product(&self.bd, row, &self.cp, column)),
                (Some(row), Some(column)) if row == column => {
                    per_period(self.ad[(row, column)].clone() - Expr::integer(1))
                }
                (Some(row), Some(column)) => per_period(self.ad[(row, column)].clone()),
            }
        });
        let gp = Coefficients::from_fn(size, self.gp.columns, |row, column| match row.checked_sub(plant) {
            None => self.gp[(row, column)].clone(),
            Some(row) => per_period(product(&self.bd, row, &self.hp, column)),
        });
        let mut initial = self.initial.clone();
        initial.resize(size, [Expr::integer(0), Expr::integer(0)]);
        Self {
            period: self.period.clone(),
            bp: Coefficients::zeros(size, 0),
            cp: Coefficients::zeros(0, size),
            hp: Coefficients::zeros(0, gp.columns),
            ad: Coefficients::zeros(0, 0),
            bd: Coefficients::zeros(0, 0),
            cd: Coefficients::zeros(0, 0),
            ap,
            gp,
            actuator_windows: Vec::new(),
            sensor_windows: Vec::new(),
            initial,
            disturbance: self.disturbance.clone(),
            absorbed: self.absorbed + self.ad.rows,
        }
    }
}

fn is_zero(expr: &Expr) -> bool {
    expr.constant().is_some_and(Interval::is_zero)
}

fn total(terms: Vec<Expr>) -> Expr {
    terms.into_iter().reduce(|sum, term| sum + term).unwrap_or_else(|| Expr::integer(0))
}
