//! Why some runs were not followed to their end.

use crate::numeric::Interval;

#[derive(Clone, Debug)]
pub struct Trouble {
    pub cause: Cause,
    /// Up to this global time, all was well.
    pub time: f64,
}

#[derive(Clone, Debug)]
pub enum Cause {
    Spent,
    /// Which function may leave its domain.
    Domain(String),
    /// The runs or their error grew out of hand.
    Lost,
    /// The forbidden set could not be ruled out.
    Touches(Option<Guess>),
    /// A mode or jump that was reached is outside the class. No refinement is tried.
    Unsupported(String),
    Other(String),
}

/// The run that seems to come closest to the forbidden set.
#[derive(Clone, Debug)]
pub struct Guess {
    /// Its parameters.
    pub point: Vec<f64>,
    pub time: f64,
    /// Leaving errors aside, it enters.
    pub is_inside: bool,
}

impl Cause {
    /// `near` says when it happened.
    pub fn describe(&self, near: f64) -> String {
        let near = rounded(near);
        match self {
            Self::Spent => "the time limit was reached".into(),
            Self::Domain(fault) => format!("{fault} near t = {near}"),
            Self::Lost => format!("a run or its enclosure blows up near t = {near}"),
            Self::Touches(guess) => format!(
                "the enclosure touches the forbidden set near t = {}, and no run was proved to enter it",
                guess.as_ref().map_or(near, |guess| rounded(guess.time))
            ),
            Self::Unsupported(cause) | Self::Other(cause) => cause.clone(),
        }
    }
}

/// A time with at most six digits, which is not later but for a rounding error.
pub fn rounded(time: f64) -> f64 {
    if time < 1e-100 || !Interval::point(time).is_finite() {
        return 0.0;
    }
    let exponent = time.log10().floor() - 5.0;
    format!("{}e{exponent}", (time * (1.0 + 1e-12) / 10f64.powf(exponent)).floor()).parse().unwrap_or(time)
}
