//! The monomials up to a degree, with tables for their products.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

/// Monomials by rising degree: 1, then ξ₀, ξ₁, …. A basis of lower degree is a prefix.
pub struct Basis {
    parameters: usize,
    degree: usize,
    /// For each degree, how many monomials have at most that degree.
    ends: Vec<usize>,
    /// A monomial is an earlier one times its last parameter.
    factors: Vec<(usize, usize)>,
    exponents: Vec<u8>,
    /// The same, parameter by parameter.
    powers: Vec<f64>,
    is_even: Vec<bool>,
    /// For each monomial below the top degree, its product with each parameter.
    raised: Vec<u32>,
    products: Vec<Vec<u32>>,
    most_summands: usize,
}

impl Basis {
    /// Each basis is built once, and kept until the process ends.
    pub fn get(parameters: usize, degree: usize) -> &'static Self {
        static KNOWN: Mutex<BTreeMap<(usize, usize), &'static Basis>> = Mutex::new(BTreeMap::new());
        let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
        known
            .entry((parameters, degree))
            .or_insert_with(|| Box::leak(Box::new(Self::new(parameters, degree))))
    }

    /// The length that such a basis has. With twice the parameters, the cost of a product in it.
    pub fn size(parameters: usize, degree: usize) -> f64 {
        (1..=degree).fold(1.0, |size, k| size * (parameters + k) as f64 / k as f64)
    }

    fn new(parameters: usize, degree: usize) -> Self {
        let (mut ends, mut factors) = (vec![1], vec![(0, 0)]);
        let (mut exponents, mut raised) = (vec![0u8; parameters], Vec::<u32>::new());
        let mut first = 0;
        for _ in 0..if parameters == 0 { 0 } else { degree } {
            let end = factors.len();
            raised.resize(end * parameters, 0);
            for monomial in first..end {
                for parameter in factors[monomial].1..parameters {
                    raised[monomial * parameters + parameter] = factors.len() as u32;
                    exponents.extend_from_within(monomial * parameters..(monomial + 1) * parameters);
                    exponents[factors.len() * parameters + parameter] += 1;
                    factors.push((monomial, parameter));
                }
            }
            for (monomial, &(lower, last)) in factors.iter().enumerate().take(end).skip(first) {
                for parameter in 0..last {
                    let swapped = raised[lower * parameters + parameter] as usize;
                    raised[monomial * parameters + parameter] = raised[swapped * parameters + last];
                }
            }
            first = end;
            ends.push(factors.len());
        }
        let is_even = (0..factors.len())
            .map(|monomial| {
                exponents[monomial * parameters..][..parameters].iter().all(|power| power % 2 == 0)
            })
            .collect();
        let of_parameter =
            |parameter| exponents.iter().skip(parameter).step_by(parameters).map(|&power| f64::from(power));
        let (powers, products) = ((0..parameters).flat_map(of_parameter).collect(), Vec::new());
        Self {
            parameters,
            degree,
            ends,
            factors,
            exponents,
            powers,
            is_even,
            raised,
            products,
            most_summands: 0,
        }
        .with_products()
    }

    fn with_products(mut self) -> Self {
        let top = self.top();
        let mut summands = vec![0; self.len()];
        for grade in 0..=top / 2 {
            for monomial in self.grade(grade) {
                let (lower, last) = self.factors[monomial];
                let product = |other: usize| match grade {
                    0 => other as u32,
                    _ => self.raised[self.products[lower][other - lower] as usize * self.parameters + last],
                };
                let row: Vec<u32> = (monomial..self.ends[top - grade]).map(product).collect();
                row.iter().for_each(|&target| summands[target as usize] += 1);
                self.products.push(row);
            }
        }
        self.most_summands = summands.into_iter().max().unwrap_or(0);
        self
    }

    pub fn parameters(&self) -> usize {
        self.parameters
    }

    pub fn degree(&self) -> usize {
        self.degree
    }

    /// The highest degree of a monomial, which is 0 without parameters.
    #[inline]
    pub fn top(&self) -> usize {
        self.ends.len() - 1
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.factors.len()
    }

    /// The monomials of one degree.
    #[inline]
    pub fn grade(&self, degree: usize) -> Range<usize> {
        (if degree == 0 { 0 } else { self.ends[degree - 1] })..self.ends[degree]
    }

    #[inline]
    pub fn exponents(&self, monomial: usize) -> &[u8] {
        &self.exponents[monomial * self.parameters..][..self.parameters]
    }

    /// The exponent of a parameter in each monomial.
    pub fn powers(&self, parameter: usize) -> &[f64] {
        &self.powers[parameter * self.len()..][..self.len()]
    }

    /// For each monomial, whether it is a square.
    pub fn squares(&self) -> &[bool] {
        &self.is_even
    }

    /// The product with a parameter, unless its degree is too high.
    #[inline]
    pub fn raised(&self, monomial: usize, parameter: usize) -> Option<usize> {
        self.raised.get(monomial * self.parameters + parameter).map(|&product| product as usize)
    }

    /// Row i holds the products of monomial i with monomials i, i + 1, …, as far as they are in the basis.
    #[inline]
    pub fn products(&self) -> &[Vec<u32>] {
        &self.products
    }

    /// The most entries of [`Self::products`] that name one monomial.
    pub fn most_summands(&self) -> usize {
        self.most_summands
    }

    /// Adds the terms of a·b that are in the basis. Each takes `most_summands` + 2 roundings at most.
    pub fn add_product(&self, a: &[f64], b: &[f64], sum: &mut [f64]) {
        for (first, row) in self.products.iter().enumerate() {
            let (a_first, b_first) = (a[first], b[first]);
            if a_first == 0.0 && b_first == 0.0 {
                continue;
            }
            sum[row[0] as usize] += a_first * b_first;
            for ((&target, a), b) in row.iter().zip(&a[first..]).zip(&b[first..]).skip(1) {
                sum[target as usize] += a_first * b + b_first * a;
            }
        }
    }

    /// The value of each monomial, with fewer roundings than its degree.
    pub fn values(&self, point: &[f64]) -> Vec<f64> {
        let mut values = vec![1.0; self.len()];
        for (monomial, &(lower, last)) in self.factors.iter().enumerate().skip(1) {
            values[monomial] = values[lower] * point[last];
        }
        values
    }

    /// Where each monomial is in the other basis.
    pub fn positions_in(&self, other: &Self) -> Vec<Option<usize>> {
        let mut positions = vec![Some(0); self.len()];
        for (monomial, &(lower, last)) in self.factors.iter().enumerate().skip(1) {
            positions[monomial] = positions[lower]
                .filter(|_| last < other.parameters)
                .and_then(|lower| other.raised(lower, last));
        }
        positions
    }
}

impl fmt::Debug for Basis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "degree {} in {} parameters", self.degree, self.parameters)
    }
}
