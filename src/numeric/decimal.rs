//! Rounding to significant decimal digits, so that a printed bound is still a bound.

/// More digits than any float has, so that formatting with them is exact.
const ALL_DIGITS: usize = 770;

/// The least decimal of `digits` (1 to 15) significant digits that is at least `value`. It is
/// returned as the float that prints as this decimal; that float is at least `value` too.
pub fn round_up(value: f64, digits: usize) -> f64 {
    if value == 0.0 || !value.is_finite() {
        return value + 0.0;
    }
    if value.is_subnormal() {
        return if value > 0.0 { 1e-307 } else { 0.0 };
    }
    let digits = digits.clamp(1, 15);
    let exact = format!("{:.ALL_DIGITS$e}", value.abs());
    let (mantissa, exponent) = exact.split_once('e').expect("scientific notation");
    let mut figures = mantissa.bytes().filter(u8::is_ascii_digit).map(|figure| u64::from(figure - b'0'));
    let kept = figures.by_ref().take(digits).fold(0, |sum, figure| 10 * sum + figure);
    let goes_up = value > 0.0 && figures.any(|figure| figure != 0);
    let exponent = exponent.parse::<i32>().expect("a whole exponent") + 1 - digits as i32;
    let size: f64 = format!("{}e{exponent}", kept + u64::from(goes_up)).parse().expect("a decimal");
    size.copysign(value)
}

/// The nearest decimal of `digits` significant digits, for a value that is no bound.
pub fn round_nearest(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// The mirror image of [`round_up`].
pub fn round_down(value: f64, digits: usize) -> f64 {
    0.0 - round_up(-value, digits)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounds_away_from_the_exact_binary_value() {
        assert_eq!(round_up(71.6027, 4), 71.61);
        assert_eq!(round_down(71.6027, 4), 71.6);
        assert_eq!(round_up(-0.0065686, 3), -0.00656);
        assert_eq!(round_up(9.999, 2), 10.0);
        assert_eq!(round_up(0.5, 3), 0.5);
        // The float called 0.1 is above one tenth, and 0.3 is below three tenths.
        assert_eq!((round_up(0.1, 3), round_down(0.3, 3)), (0.101, 0.299));
        assert_eq!(round_up(f64::MAX, 3), f64::INFINITY);
    }
}
