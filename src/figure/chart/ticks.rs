//! The round values that an axis marks, and how they are written.

use crate::figure::Scale;
use crate::figure::scene::Text;

/// On an axis shorter than this share of its values, ticks are written without their common part.
const NARROW: f64 = 1e-4;
const SLACK: f64 = 1e-6;

#[derive(Default)]
pub struct Ticks {
    /// Each with its place.
    pub labelled: Vec<(f64, Text)>,
    pub minor: Vec<f64>,
    /// What each label is to be multiplied by.
    pub factor: Option<Text>,
    /// What was taken off each value, such as " − 1".
    pub offset: String,
}

/// At most about `most` ticks. With `is_count`, only whole numbers get one.
pub fn choose(scale: Scale, most: usize, is_count: bool) -> Ticks {
    match scale.is_log && scale.hi >= 10.0 * scale.lo {
        true => by_decades(scale, most),
        false => evenly(scale, most, is_count),
    }
}

fn evenly(scale: Scale, most: usize, is_count: bool) -> Ticks {
    let (span, mut ticks) = (scale.hi - scale.lo, Ticks::default());
    let mut offset = 0.0;
    if span < NARROW * scale.hi.abs() {
        let exponent = span.log10().ceil() as i32;
        let units = (scale.lo.midpoint(scale.hi) / power(exponent)).round() as i64;
        offset = decimal(units, exponent);
        let size = offset.abs();
        let size = if (1e-4..1e9).contains(&size) { format!("{size}") } else { format!("{size:e}") };
        ticks.offset = format!(" {} {size}", if offset < 0.0 { '+' } else { '−' });
    }
    let (lo, hi) = (scale.lo - offset, scale.hi - offset);
    let least_step = (span / most as f64).max(f64::from(is_count));
    let exponent = least_step.log10().floor() as i32;
    let fits = |&digit: &i64| decimal(digit, exponent) >= least_step * (1.0 - SLACK);
    let (digit, exponent) =
        [1, 2, 5].into_iter().find(fits).map_or((1, exponent + 1), |digit| (digit, exponent));
    let step = decimal(digit, exponent);
    let leading = lo.abs().max(hi.abs()).log10().floor() as i32;
    let common = if (-2..5).contains(&leading) { 0 } else { leading };
    ticks.factor = (common != 0).then(|| power_of_ten("×10", common));
    for count in (lo / step - SLACK).ceil() as i64..=(hi / step + SLACK).floor() as i64 {
        let shown = decimal(count * digit, exponent - common);
        let text = format!("{shown:.*}", (common - exponent).max(0) as usize);
        ticks.labelled.push((scale.place(offset + count as f64 * step), plain(&text)));
    }
    ticks
}

fn by_decades(scale: Scale, most: usize) -> Ticks {
    let first = (scale.lo.log10() - SLACK).ceil() as i32;
    let last = (scale.hi.log10() + SLACK).floor() as i32;
    let stride = (last - first) / most as i32 + 1;
    let is_plain = first >= -3 && last <= 3;
    // One or two decades alone would say too little.
    let labelled_digits: &[i64] = if is_plain && last - first < 2 { &[1, 2, 5] } else { &[1] };
    let mut ticks = Ticks::default();
    for exponent in first - 1..=last {
        for digit in 1..=if last - first <= 8 { 9 } else { 1 } {
            let value = decimal(digit, exponent);
            let place = scale.place(value);
            if !(-SLACK..=1.0 + SLACK).contains(&place) {
                continue;
            }
            match labelled_digits.contains(&digit) && exponent % stride == 0 {
                true if is_plain => ticks.labelled.push((place, plain(&value.to_string()))),
                true => ticks.labelled.push((place, power_of_ten("10", exponent))),
                false => ticks.minor.push(place),
            }
        }
    }
    ticks
}

/// The float nearest to `digits` times a power of ten.
fn decimal(digits: i64, exponent: i32) -> f64 {
    format!("{digits}e{exponent}").parse().expect("this is a decimal")
}

fn power(exponent: i32) -> f64 {
    decimal(1, exponent)
}

fn plain(number: &str) -> Text {
    Text { plain: number.replace('-', "−"), exponent: String::new() }
}

fn power_of_ten(base: &str, exponent: i32) -> Text {
    Text { plain: base.into(), exponent: plain(&exponent.to_string()).plain }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn number(text: &Text) -> f64 {
        let read = |text: &str| text.replace('−', "-").replace(['×', ' '], "").parse::<f64>().unwrap();
        if text.exponent.is_empty() {
            read(&text.plain)
        } else {
            read(&text.plain).powf(read(&text.exponent))
        }
    }

    #[test]
    fn every_label_reads_as_the_value_at_its_place() {
        let mut rng = fastrand::Rng::with_seed(1);
        for round in 0..2000 {
            let (size, is_log) = (10f64.powf(60.0 * rng.f64() - 30.0), round % 3 == 0);
            let lo = size * if is_log { 1.0 } else { rng.f64() - 0.5 };
            let scale = Scale { lo, hi: lo + size * 10f64.powf(14.0 * rng.f64() - 10.0), is_log };
            let ticks = choose(scale, 8, false);
            assert!((1..=10).contains(&ticks.labelled.len()), "{scale:?}");
            let factor = ticks.factor.as_ref().map_or(1.0, number);
            let offset = if ticks.offset.is_empty() { 0.0 } else { -number(&plain(&ticks.offset)) };
            for (place, text) in &ticks.labelled {
                assert!((-1e-3..=1.001).contains(place), "{scale:?}");
                assert!(
                    (scale.place(offset + factor * number(text)) - place).abs() < 1e-3,
                    "{scale:?} {text:?}"
                );
            }
        }
    }
}
