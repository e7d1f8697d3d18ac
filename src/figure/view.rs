//! What a figure of the reachable states shows. These are the keys of a figure in the catalogue.

use std::ops::Not;

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct View {
    /// An expression, as is `y`.
    pub x: String,
    pub y: String,
    /// Where runs end, if before the horizon.
    pub until: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub x_range: Option<Range>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub y_range: Option<Range>,
    #[serde(default, skip_serializing_if = "Not::not")]
    pub x_log: bool,
    #[serde(default, skip_serializing_if = "Not::not")]
    pub y_log: bool,
    /// Conditions on the axes' variables, whose edges are drawn.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub curves: Vec<String>,
    /// The instances of a benchmark that have this same view share one figure.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub overlay: bool,
}

/// Finite, with the lower end first.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "[f64; 2]")]
pub struct Range(pub [f64; 2]);

impl TryFrom<[f64; 2]> for Range {
    type Error = &'static str;

    fn try_from([lo, hi]: [f64; 2]) -> Result<Self, Self::Error> {
        match lo < hi && (hi - lo).is_finite() {
            true => Ok(Self([lo, hi])),
            false => Err("the range of an axis is two finite numbers, the lower one first"),
        }
    }
}

impl View {
    pub(super) fn labels(&self) -> [&str; 2] {
        [self.x.trim(), self.y.trim()]
    }

    pub(super) fn ranges(&self) -> [Option<[f64; 2]>; 2] {
        [self.x_range, self.y_range].map(|range| range.map(|range| range.0))
    }

    pub(super) fn logs(&self) -> [bool; 2] {
        [self.x_log, self.y_log]
    }
}
