//! The building blocks of a measure, such as `max(x)` or `statistic(steps)`.

use super::Side;
use crate::diagnostic::suggestion;
use crate::harness::catalogue::names::{series, words};
use crate::model::Function;
use crate::numeric::Interval;
use crate::numeric::round::{add_up, sub_up};

/// A midpoint nearer to 0 counts as this large in a relative width.
const SMALLEST_SCALE: f64 = 1e-30;

/// The lowest and highest value of an observation, where they are known.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ranges {
    pub over_time: Option<[f64; 2]>,
    pub at_horizon: Option<[f64; 2]>,
}

#[derive(Clone, Debug)]
pub enum Quantity {
    /// Of the expressions' ranges at the horizon, or over all time.
    Bound { reading: Reading, is_final: bool, expressions: Vec<String> },
    /// A count or time that the engine reports by name.
    Statistic(String),
}

/// With several expressions, all but `WidthSum` are the most extreme among them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reading {
    Max,
    Min,
    MaxAbs,
    Width,
    WidthSum,
    RelativeWidth,
}

/// Each also goes by `final_` and its name.
const READINGS: [(&str, Reading); 5] = [
    ("max", Reading::Max),
    ("min", Reading::Min),
    ("width", Reading::Width),
    ("width_sum", Reading::WidthSum),
    ("relative_width", Reading::RelativeWidth),
];

impl Quantity {
    pub fn observed(&self) -> &[String] {
        match self {
            Self::Bound { expressions, .. } => expressions,
            Self::Statistic(_) => &[],
        }
    }

    pub fn is_final(&self) -> bool {
        matches!(self, Self::Bound { is_final: true, .. })
    }

    pub fn side(&self) -> Side {
        match self {
            Self::Bound { reading: Reading::Min, .. } => Side::Lower,
            Self::Bound { .. } => Side::Upper,
            Self::Statistic(_) => Side::Neither,
        }
    }

    pub fn is_never_negative(&self) -> bool {
        matches!(self, Self::Bound { reading, .. } if !matches!(reading, Reading::Max | Reading::Min))
    }

    /// The value, given the ranges of the observed expressions.
    pub fn value(&self, ranges: impl Iterator<Item = Ranges>, statistics: &[(&str, f64)]) -> Option<f64> {
        let (reading, is_final) = match self {
            Self::Statistic(name) => {
                return statistics.iter().find(|(key, _)| key == name).map(|(_, value)| *value);
            }
            Self::Bound { reading, is_final, .. } => (*reading, *is_final),
        };
        let mut ends = ranges.map(|ranges| if is_final { ranges.at_horizon } else { ranges.over_time });
        let start = match reading {
            Reading::Max => f64::NEG_INFINITY,
            Reading::Min => f64::INFINITY,
            _ => 0.0,
        };
        ends.try_fold(start, |so_far, ends| {
            let [lo, hi] = ends?;
            Some(match reading {
                Reading::Max => so_far.max(hi),
                Reading::Min => so_far.min(lo),
                Reading::MaxAbs => so_far.max(hi).max(-lo),
                Reading::Width => so_far.max(sub_up(hi, lo)),
                Reading::WidthSum => add_up(so_far, sub_up(hi, lo).max(0.0)),
                Reading::RelativeWidth => so_far.max(relative_width(lo, hi)),
            })
        })
    }

    /// The best value of any ranges that contain these. A wider range gives no better value, but for
    /// a relative width: once a range holds 0, widening it on one side brings that down towards 2.
    pub fn best_possible(&self, ranges: impl Iterator<Item = Ranges>) -> Option<f64> {
        let value = self.value(ranges, &[])?;
        Some(if matches!(self, Self::Bound { reading: Reading::RelativeWidth, .. }) {
            value.min(2.0)
        } else {
            value
        })
    }

    fn new(function: &str, inside: &str) -> Result<Self, String> {
        if function == "statistic" {
            return Ok(Self::Statistic(inside.trim().into()));
        }
        let plain = function.strip_prefix("final_").unwrap_or(function);
        let Some(&(_, mut reading)) = READINGS.iter().find(|(name, _)| *name == plain) else {
            let finals = READINGS.map(|(name, _)| format!("final_{name}"));
            let known = READINGS.iter().map(|(name, _)| *name).chain(finals.iter().map(String::as_str));
            let hint = suggestion(function, known.chain(["statistic"]));
            return Err(format!("a measure has no function `{function}`{hint}"));
        };
        let mut inside = inside;
        if let (Reading::Max, Some(rest)) = (reading, inside.trim().strip_prefix("abs"))
            && let Some((operand, "")) = bracketed(rest)
        {
            (reading, inside) = (Reading::MaxAbs, operand);
        }
        let expressions = inside.split(',').map(series).collect::<Result<Vec<_>, _>>()?.concat();
        Ok(Self::Bound { reading, is_final: plain != function, expressions })
    }
}

fn relative_width(lo: f64, hi: f64) -> f64 {
    let width = sub_up(hi, lo);
    if !width.is_finite() {
        return width;
    }
    let scale = (0.5 * lo + 0.5 * hi).abs().max(SMALLEST_SCALE);
    (Interval::point(width) / Interval::point(scale)).hi()
}

pub fn placeholder(position: usize) -> String {
    format!("quantity{position}")
}

/// The formula with a placeholder for each quantity, and the quantities.
pub fn extract(formula: &str) -> Result<(String, Vec<Quantity>), String> {
    let (mut skeleton, mut quantities, mut rest) = (String::new(), Vec::new(), formula);
    let is_arithmetic =
        |word: &str| word == "pi" || Function::ALL.iter().any(|function| function.name() == word);
    while let Some((start, word)) = words(rest).find(|(_, word)| !is_arithmetic(word)) {
        let after = &rest[start + word.len()..];
        if !after.trim_start().starts_with('(') {
            return Err(format!("say what to measure of `{word}`, as in max({word}) or final_width({word})"));
        }
        let (inside, after) =
            bracketed(after).ok_or_else(|| format!("the bracket after `{word}` is not closed"))?;
        skeleton += &rest[..start];
        skeleton += &placeholder(quantities.len());
        quantities.push(Quantity::new(word, inside)?);
        rest = after;
    }
    Ok((skeleton + rest, quantities))
}

/// What is in the brackets that `text` starts with, and what follows them.
fn bracketed(text: &str) -> Option<(&str, &str)> {
    let text = text.trim_start().strip_prefix('(')?;
    let mut depth = 1;
    let end = text.bytes().position(|byte| {
        depth += i32::from(byte == b'(') - i32::from(byte == b')');
        depth == 0
    })?;
    Some((&text[..end], &text[end + 1..]))
}
