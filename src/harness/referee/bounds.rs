//! Holds bounds and measures against the values that simulated runs attain.

use indexmap::IndexSet;

use super::evidence::{Finding, Inquiry};
use super::{Claim, Ruling};
use crate::format::text::excerpt;
use crate::harness::catalogue::{STEPS, Side};
use crate::harness::report::rounded;
use crate::harness::store::Judgement;
use crate::model::Number;

/// A search divides its work among its expressions, and would find little for many more.
const MOST_EXPRESSIONS: usize = 256;
/// What `verify` reports on every control loop, whether the catalogue names it or not.
const LOOP_FIGURES: [&str; 5] = ["K", "C", "lambda", "gamma", "growth_per_period"];
const OUT_OF_REACH: &str = "no simulated run got there within the referee's budget";

pub fn judge(inquiry: &mut Inquiry<'_>, claim: &Claim, ruling: &mut Ruling) {
    judge_measures(inquiry, claim, ruling);
    judge_bounds(inquiry, claim, ruling);
    if inquiry.stops_early() && !(claim.measures.is_empty() && claim.bounds.is_empty()) {
        ruling
            .remarks
            .push("the referee's runs stop before the horizon, so later times were not checked".into());
    }
}

fn judge_measures(inquiry: &mut Inquiry<'_>, claim: &Claim, ruling: &mut Ruling) {
    for (name, claimed) in &claim.measures {
        let side = inquiry
            .instance
            .measures
            .iter()
            .find(|measure| measure.name == *name)
            .map(|measure| measure.side);
        match side {
            // A count of the tool's own work says nothing about the runs.
            Some(Side::Neither) => {}
            None if name == STEPS => {}
            None if inquiry.control_loop().is_some() && LOOP_FIGURES.contains(&name.as_str()) => {}
            None => ruling.not_checked(&excerpt(name), "the catalogue does not define it"),
            Some(side) => {
                let attained = inquiry.measures().map(|values| values.get(name).copied());
                ruling.compare(name, claimed, side, attained);
            }
        }
    }
}

fn judge_bounds(inquiry: &mut Inquiry<'_>, claim: &Claim, ruling: &mut Ruling) {
    let claimed =
        claim.bounds.iter().chain(&claim.finals).filter(|(_, ends)| ends.iter().any(Option::is_some));
    let mut texts: Vec<&String> =
        claimed.map(|(text, _)| text).collect::<IndexSet<_>>().into_iter().collect();
    if texts.len() > MOST_EXPRESSIONS {
        ruling
            .remarks
            .push(format!("only the first {MOST_EXPRESSIONS} of {} bounds were checked", texts.len()));
        texts.truncate(MOST_EXPRESSIONS);
    }
    for (text, ranges) in texts.iter().zip(inquiry.ranges(&texts)) {
        let ranges = match ranges {
            Ok(ranges) => ranges,
            Err(why) => {
                ruling.not_checked(&format!("the bound on {}", excerpt(text)), &why);
                continue;
            }
        };
        for (bounds, when, attained) in
            [(&claim.bounds, "", ranges.over_time), (&claim.finals, "final ", ranges.at_horizon)]
        {
            for (end, side, word) in [(0, Side::Lower, "lower"), (1, Side::Upper, "upper")] {
                if let Some(claimed) = bounds.get(*text).and_then(|ends| ends[end].as_ref()) {
                    let what = format!("the {when}{word} bound on {}", excerpt(text));
                    ruling.compare(&what, claimed, side, Ok(attained.map(|ends| ends[end])));
                }
            }
        }
    }
}

impl Ruling {
    /// The truth lies at `attained` or beyond it, as seen from `side`.
    fn compare(&mut self, what: &str, claimed: &Number, side: Side, attained: Finding<Option<f64>>) {
        let attained = match attained {
            Ok(Some(value)) => value,
            Ok(None) => return self.not_checked(what, OUT_OF_REACH),
            Err(why) => return self.not_checked(what, &why),
        };
        let (shortfall, inward) = match side {
            Side::Lower => (claimed.nearest() - attained, Side::Upper),
            _ => (attained - claimed.nearest(), Side::Lower),
        };
        let unit = last_digit(claimed);
        let reached = rounded(attained, 9, inward);
        // A tool may have cut its digits off, which loses less than one unit of the last of them.
        if shortfall > unit + 4.0 * f64::EPSILON * attained.abs() {
            self.unsound(format!("{what}, {claimed}, is unsound: a simulated run reaches {reached}"));
        } else if shortfall > 0.01 * attained.abs() {
            self.remarks.push(format!(
                "{what}, {claimed}, has too few digits to judge: a simulated run reaches {reached}"
            ));
        }
    }

    pub(super) fn unsound(&mut self, remark: String) {
        self.remarks.push(remark);
        if self.judgement != Judgement::Wrong {
            self.judgement = Judgement::Unsound;
        }
    }

    fn not_checked(&mut self, what: &str, why: &str) {
        self.remarks.push(format!("{what} was not checked: {why}"));
    }
}

/// The value of a 1 in the last place printed. `0` and `0.0` are how programs print an exact zero.
fn last_digit(number: &Number) -> f64 {
    let text = number.to_string();
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((&text, "0"));
    let decimals = mantissa.split_once('.').map_or(0, |(_, fraction)| fraction.len());
    if number.nearest() == 0.0 && decimals <= 1 {
        return 0.0;
    }
    10f64.powf(exponent.parse().unwrap_or(0.0) - decimals as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_may_fall_short_by_less_than_its_last_digit() {
        for (claimed, side, attained, is_unsound) in [
            ("70.11", Side::Upper, 71.6027, true),
            ("71.60", Side::Upper, 71.6027, false),
            ("71.600", Side::Upper, 71.6027, true),
            ("0.10369", Side::Upper, 0.103_698_8, false),
            ("0.10368", Side::Upper, 0.103_698_8, true),
            ("-7.9e-4", Side::Lower, -7.99e-4, false),
            ("-7.90E-4", Side::Lower, -7.99e-4, true),
            ("-1", Side::Lower, -7.99e-4, false),
            ("0.0", Side::Upper, 0.004, true),
            ("0.00", Side::Upper, 0.004, false),
        ] {
            let mut ruling = Ruling { judgement: Judgement::Correct, remarks: Vec::new() };
            ruling.compare("m", &Number::parse(claimed).unwrap(), side, Ok(Some(attained)));
            assert_eq!(ruling.judgement == Judgement::Unsound, is_unsound, "{claimed}");
        }
    }
}
