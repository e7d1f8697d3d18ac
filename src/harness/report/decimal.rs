//! Rounds the digits that a number prints as, so that 2.675 becomes 2.68 and a bound stays a bound.

use crate::harness::catalogue::Side;

/// `value` with at most `digits` significant digits: upwards for an upper bound, downwards for a
/// lower one, and otherwise to the nearest. No zero is added that `value` does not print.
pub fn rounded(value: f64, digits: usize, side: Side) -> String {
    if value == 0.0 || !value.is_finite() {
        return (value + 0.0).to_string();
    }
    let printed = format!("{:e}", value.abs());
    let (mantissa, exponent) = printed.split_once('e').expect("the format has an exponent");
    let mut exponent: i32 = exponent.parse().expect("an exponent is a whole number");
    let mut kept = mantissa.replace('.', "");
    if kept.len() > digits {
        // The shortest form ends in no zero, so what is dropped is above zero.
        let dropped = kept.split_off(digits);
        let away_from_zero = match side {
            Side::Upper => value > 0.0,
            Side::Lower => value < 0.0,
            Side::Neither => dropped.as_str() >= "5",
        };
        kept = (kept.parse::<u64>().expect("digits") + u64::from(away_from_zero)).to_string();
        if kept.len() > digits {
            kept.pop();
            exponent += 1;
        }
    }
    let sign = if value < 0.0 { "-" } else { "" };
    let with_point = |position: usize| match kept.split_at_checked(position) {
        Some((whole, fraction)) if !fraction.is_empty() => format!("{sign}{whole}.{fraction}"),
        _ => format!("{sign}{kept:0<position$}"),
    };
    match exponent {
        -3..0 => format!("{sign}0.{}{kept}", "0".repeat(exponent.unsigned_abs() as usize - 1)),
        0..7 => with_point(exponent as usize + 1),
        _ => format!("{}e{exponent}", with_point(1)),
    }
}

/// To the nearest, with `digits` significant digits or else all those before the point.
pub fn nearest(value: f64, digits: usize) -> String {
    let whole = (1..7).take_while(|&power| value.abs() >= 10f64.powi(power)).count() + 1;
    rounded(value, digits.max(whole), Side::Neither)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn rounds_in_decimal() {
        for (value, side, text) in [
            (2.675, Side::Neither, "2.68"),
            (0.1, Side::Upper, "0.1"),
            (71.601, Side::Upper, "71.7"),
            (-71.601, Side::Upper, "-71.6"),
            (-7.9946e-4, Side::Lower, "-8.00e-4"),
            (0.009996, Side::Neither, "0.0100"),
            (12345.0, Side::Neither, "12300"),
            (3e9, Side::Lower, "3e9"),
            (-0.0, Side::Lower, "0"),
        ] {
            assert_eq!(rounded(value, 3, side), text);
        }
        assert_eq!([0.012_345, 99.96, 5273.4].map(|value| nearest(value, 3)), ["0.0123", "100", "5273"]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]
        #[test]
        fn bounds_move_outward_and_not_far(mantissa in -10.0..10.0, exponent in -12..12, digits in 1..8usize) {
            let value: f64 = mantissa * 10f64.powi(exponent);
            let [lo, hi] = [Side::Lower, Side::Upper].map(|side| rounded(value, digits, side).parse::<f64>().unwrap());
            prop_assert!(lo <= value && value <= hi);
            prop_assert!(hi - lo <= 1.001 * value.abs() * 10f64.powi(1 - digits as i32));
        }
    }
}
