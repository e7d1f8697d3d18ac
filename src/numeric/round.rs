//! Directed rounding of single operations, and a priori bounds for long sums.
//!
//! Each directed operation finds the sign of its rounding error with an error-free
//! transformation, so a result that is exact stays exact. Clocks and guards rely on that.

/// The unit roundoff: |fl(x) − x| ≤ UNIT·|x| unless x underflows.
pub const UNIT: f64 = f64::EPSILON / 2.0;

/// More than the underflow error of any sum of products that fits in memory. It is a normal
/// number with room to spare, since arithmetic on subnormal ones is slow.
pub const UNDERFLOW: f64 = 1e-290;

/// Below this size the error of a product or quotient may itself underflow.
const SMALLEST_EXACT_ERROR: f64 = 1e-280;

#[inline]
pub fn add_up(a: f64, b: f64) -> f64 {
    let sum = a + b;
    let b_part = sum - a;
    let error = (a - (sum - b_part)) + (b - b_part);
    // After an overflow the error is NaN, and the step turns −∞ into the least finite number.
    if error <= 0.0 { sum } else { sum.next_up() }
}

#[inline]
pub fn add_down(a: f64, b: f64) -> f64 {
    -add_up(-a, -b)
}

#[inline]
pub fn sub_up(a: f64, b: f64) -> f64 {
    add_up(a, -b)
}

#[inline]
pub fn sub_down(a: f64, b: f64) -> f64 {
    -add_up(-a, b)
}

/// An upper bound on a·b, where 0·∞ is 0 because ∞ stands for an unknown finite number.
#[inline]
pub fn mul_up(a: f64, b: f64) -> f64 {
    let product = a * b;
    if product.abs() >= SMALLEST_EXACT_ERROR {
        if a.mul_add(b, -product) <= 0.0 { product } else { product.next_up() }
    } else if a == 0.0 || b == 0.0 || (product == 0.0 && (a < 0.0) != (b < 0.0)) {
        0.0
    } else {
        product.next_up()
    }
}

#[inline]
pub fn mul_down(a: f64, b: f64) -> f64 {
    -mul_up(-a, b)
}

/// An upper bound on a/b for b ≠ 0.
#[inline]
pub fn div_up(a: f64, b: f64) -> f64 {
    let quotient = a / b;
    if a == 0.0 || (quotient == 0.0 && (a < 0.0) != (b < 0.0)) {
        return 0.0;
    }
    let remainder_is_exact = a.abs().min(quotient.abs()) >= SMALLEST_EXACT_ERROR;
    let excess = quotient.mul_add(b, -a) * b.signum();
    if remainder_is_exact && excess >= 0.0 { quotient } else { quotient.next_up() }
}

#[inline]
pub fn div_down(a: f64, b: f64) -> f64 {
    -div_up(-a, b)
}

pub fn sqrt_up(x: f64) -> f64 {
    let root = x.sqrt();
    let suffices = x == 0.0 || (x >= SMALLEST_EXACT_ERROR && root.mul_add(root, -x) >= 0.0);
    if suffices { root } else { root.next_up() }
}

pub fn sqrt_down(x: f64) -> f64 {
    let root = x.sqrt();
    let suffices = x == 0.0 || (x >= SMALLEST_EXACT_ERROR && root.mul_add(root, -x) <= 0.0);
    if suffices { root } else { root.next_down() }
}

/// At least γₙ = n·u/(1 − n·u), the relative error of n chained operations, for n < 10¹³.
#[inline]
pub fn gamma(operations: usize) -> f64 {
    operations as f64 * (1.01 * UNIT)
}

/// An upper bound on a non-negative value that was computed from non-negative numbers with at
/// most `operations` roundings along any path. NaN becomes ∞.
#[inline]
pub fn inflate(computed: f64, operations: usize) -> f64 {
    // The four extra units pay for the roundings of this line.
    let bound = computed * (1.0 + gamma(operations + 4)) + UNDERFLOW;
    if bound.is_nan() { f64::INFINITY } else { bound }
}
