//! Many polynomials at one point, with bounds on their derivatives up to there.

use multiversion::multiversion;

/// `coefficients` holds the polynomials order by order, lowest first. Each gets its value at
/// `position` ≥ 0, and for k < ORDERS the sum Σ (j choose k)·|cⱼ|·positionʲ⁻ᵏ. Times k!, that bounds its
/// derivative of order k on [0, position]. Each result takes two roundings for each coefficient.
#[multiversion(targets("x86_64+avx2"))]
pub fn horner<const ORDERS: usize>(
    coefficients: &[f64],
    position: f64,
    values: &mut [f64],
    mut sums: [&mut [f64]; ORDERS],
) {
    let mut first = 0;
    while first + 8 <= values.len() {
        block::<8, ORDERS>(coefficients, position, first, values, &mut sums);
        first += 8;
    }
    for first in first..values.len() {
        block::<1, ORDERS>(coefficients, position, first, values, &mut sums);
    }
}

#[inline(always)]
fn block<const WIDTH: usize, const ORDERS: usize>(
    coefficients: &[f64],
    position: f64,
    first: usize,
    values: &mut [f64],
    sums: &mut [&mut [f64]; ORDERS],
) {
    let (mut value, mut sum) = ([0.0; WIDTH], [[0.0; WIDTH]; ORDERS]);
    let mut start = coefficients.len() + first;
    while start >= values.len() {
        start -= values.len();
        let order = &coefficients[start..start + WIDTH];
        for k in (1..ORDERS).rev() {
            let lower = sum[k - 1];
            for lane in 0..WIDTH {
                sum[k][lane] = sum[k][lane] * position + lower[lane];
            }
        }
        for lane in 0..WIDTH {
            sum[0][lane] = sum[0][lane] * position + order[lane].abs();
            value[lane] = value[lane] * position + order[lane];
        }
    }
    values[first..first + WIDTH].copy_from_slice(&value);
    for (all, part) in sums.iter_mut().zip(&sum) {
        all[first..first + WIDTH].copy_from_slice(part);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gives_values_and_bounds_on_derivatives() {
        // Polynomial k is k − 3x + x².
        let coefficients: Vec<f64> = (0..11).map(f64::from).chain([-3.0; 11]).chain([1.0; 11]).collect();
        let (mut values, mut sums) = ([0.0; 11], [[0.0; 11]; 3]);
        horner(&coefficients, 2.0, &mut values, sums.each_mut().map(|sum| &mut sum[..]));
        assert_eq!(values, std::array::from_fn(|k| k as f64 - 2.0));
        assert_eq!(sums, [std::array::from_fn(|k| k as f64 + 10.0), [7.0; 11], [1.0; 11]]);
    }
}
