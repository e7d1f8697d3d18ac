//! Decimal constants, kept exactly.

use std::fmt;
use std::sync::Arc;

use num_bigint::BigInt;
use num_rational::BigRational;

use crate::numeric::Interval;

/// Far beyond the range of `f64`, yet small enough for exact arithmetic to be quick.
const LARGEST_EXPONENT: i32 = 9999;

/// A decimal number as it was written, with the floats around it.
#[derive(Clone, PartialEq)]
pub struct Number {
    text: Arc<str>,
    nearest: f64,
    is_float: bool,
}

impl Number {
    /// Reads `3`, `-.5` or `1.0E-12`. Anything else gives `None`, as does a number beyond `f64`.
    pub fn parse(text: &str) -> Option<Self> {
        let nearest: f64 = text.parse().ok().filter(|value: &f64| value.is_finite())?;
        let is_float = Digits::of(text)?.fit_a_float();
        Some(Self { text: text.into(), nearest, is_float })
    }

    pub fn integer(value: i64) -> Self {
        let is_float = value.unsigned_abs() <= 1 << 53;
        Self { text: value.to_string().into(), nearest: value as f64, is_float }
    }

    /// The shortest decimal that reads back as `value`, which is what a user typed into a file.
    pub fn shortest(value: f64) -> Option<Self> {
        let text = format!("{value:?}");
        Self::parse(text.strip_suffix(".0").unwrap_or(&text))
    }

    pub fn nearest(&self) -> f64 {
        self.nearest
    }

    pub fn enclosure(&self) -> Interval {
        if self.is_float {
            Interval::point(self.nearest)
        } else {
            Interval::new(self.nearest.next_down(), self.nearest.next_up())
        }
    }

    pub fn exact(&self) -> BigRational {
        let digits = Digits::of(&self.text).expect("the text was checked when it was read");
        let values: Vec<u8> = digits.values().collect();
        let size = BigInt::from_radix_be(num_bigint::Sign::Plus, &values, 10).unwrap_or_default();
        let signed = if self.text.starts_with('-') { -size } else { size };
        let scale = BigInt::from(10).pow(digits.exponent.unsigned_abs());
        if digits.exponent < 0 { BigRational::new(signed, scale) } else { (signed * scale).into() }
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl fmt::Debug for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

/// The magnitude of a decimal: its digits read as a whole number, times 10^exponent.
struct Digits<'a> {
    whole: &'a str,
    fraction: &'a str,
    exponent: i32,
}

impl<'a> Digits<'a> {
    fn of(text: &'a str) -> Option<Self> {
        let unsigned = text.trim_start_matches(['+', '-']);
        let split = |text: &'a str, mark: u8| {
            let position = text.bytes().position(|byte| byte.to_ascii_lowercase() == mark)?;
            Some((&text[..position], &text[position + 1..]))
        };
        let (mantissa, exponent) = split(unsigned, b'e').unwrap_or((unsigned, "0"));
        let (whole, fraction) = split(mantissa, b'.').unwrap_or((mantissa, ""));
        let fraction = fraction.trim_end_matches('0');
        let exponent = exponent.parse::<i32>().ok()?.checked_sub(fraction.len().try_into().ok()?)?;
        (-LARGEST_EXPONENT..=LARGEST_EXPONENT).contains(&exponent).then_some(Self {
            whole,
            fraction,
            exponent,
        })
    }

    fn values(&self) -> impl Iterator<Item = u8> {
        self.whole.bytes().chain(self.fraction.bytes()).map(|digit| digit - b'0')
    }

    /// True only if the value is a float. Floats of more than 38 digits are missed, which is safe.
    fn fit_a_float(&self) -> bool {
        // A fraction whose denominator is a power of two ends in a 5.
        if self.exponent < 0 && !self.fraction.is_empty() && !self.fraction.ends_with('5') {
            return false;
        }
        let whole =
            self.values().try_fold(0u128, |sum, digit| sum.checked_mul(10)?.checked_add(digit.into()));
        let Some(whole) = whole else { return false };
        if whole == 0 {
            return true;
        }
        // 10^e = 5^e·2^e, and the power of two only moves the exponent.
        let significand = 5u128.checked_pow(self.exponent.unsigned_abs()).and_then(|fives| {
            if self.exponent >= 0 {
                whole.checked_mul(fives)
            } else {
                whole.is_multiple_of(fives).then(|| whole / fives)
            }
        });
        significand.is_some_and(|bits| bits >> bits.trailing_zeros() < 1 << 53)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn enclosures_hold_the_exact_value_and_floats_are_points() {
        let floats = ["3", "-.5", "0.000", "1e22", "2.5E-1", "7.", "0.8750000"];
        let others =
            ["0.1", "-1e23", "9007199254740993", "1e-400", "0.12345678901234567890123456789012345678901234"];
        for text in floats.iter().chain(&others) {
            let number = Number::parse(text).unwrap();
            let ends = [number.enclosure().lo(), number.enclosure().hi()]
                .map(|end| BigRational::from_float(end).unwrap());
            assert!(ends[0] <= number.exact() && number.exact() <= ends[1], "{text}");
            assert_eq!(number.enclosure().is_point(), floats.contains(text), "{text}");
        }
    }

    #[test]
    fn other_text_is_refused() {
        for text in ["", "inf", "NaN", "1e999", "1e-99999999999", "1,5", "--1"] {
            assert_eq!(Number::parse(text), None, "{text}");
        }
    }
}
