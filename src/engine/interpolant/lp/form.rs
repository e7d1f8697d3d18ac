//! Affine functions of a program's columns, and bounds on them.

use super::Coefficient;
use crate::numeric::Interval;

/// The terms are sorted by column, and none is 0.
#[derive(Clone, Debug, PartialEq)]
pub struct Form<T> {
    pub terms: Vec<(usize, T)>,
    pub constant: T,
}

/// `form ≤ 0`, or `form < 0`.
#[derive(Clone, Debug, PartialEq)]
pub struct Row<T> {
    pub form: Form<T>,
    pub is_strict: bool,
}

/// An upper bound. Its value is a known number, never a wide interval.
#[derive(Clone, Debug, PartialEq)]
pub enum Bound<T> {
    Below(T),
    AtMost(T),
    Infinite,
}

/// Bounds on a column and on its negative.
pub type Column<T> = [Bound<T>; 2];

impl<T: Coefficient> Form<T> {
    pub fn constant(constant: T) -> Self {
        Self { terms: Vec::new(), constant }
    }

    pub fn column(index: usize) -> Self {
        Self { terms: vec![(index, T::ONE)], constant: T::ZERO }
    }

    pub fn from_dense(factors: impl IntoIterator<Item = T>, constant: T) -> Self {
        Self { terms: factors.into_iter().enumerate().filter(|(_, a)| !a.is_zero()).collect(), constant }
    }

    pub fn negated(&self) -> Self {
        let terms = self.terms.iter().map(|(index, factor)| (*index, factor.negated())).collect();
        Self { terms, constant: self.constant.negated() }
    }

    pub fn shifted(mut self, amount: &T) -> Self {
        self.constant = self.constant.plus(amount);
        self
    }

    pub fn at_most_zero(self) -> Row<T> {
        Row { form: self, is_strict: false }
    }

    /// The form with `values[k]` in place of column k.
    pub fn after(&self, values: &[Self]) -> Self {
        let mut sum = Self::constant(self.constant.clone());
        if let [(index, factor)] = &self.terms[..] {
            let value = &values[*index];
            sum.terms.extend(value.terms.iter().map(|(column, entry)| (*column, factor.times(entry))));
            return sum.shifted(&factor.times(&value.constant));
        }
        let last = self.terms.iter().filter_map(|(index, _)| Some(values[*index].terms.last()?.0)).max();
        let mut factors = vec![T::ZERO; last.map_or(0, |last| last + 1)];
        let parts: Vec<_> =
            self.terms.iter().map(|(index, factor)| (factor.clone(), &values[*index])).collect();
        T::add_all(&mut factors, &mut sum.constant, &parts);
        Self::from_dense(factors, sum.constant)
    }

    /// Adds a multiple of this form to a dense one.
    pub fn add_to(&self, factors: &mut [T], constant: &mut T, multiple: &T) {
        for (column, entry) in &self.terms {
            factors[*column] = factors[*column].plus(&multiple.times(entry));
        }
        *constant = constant.plus(&multiple.times(&self.constant));
    }

    /// Columns beyond `ranges` may have any value.
    pub fn over(&self, ranges: &[Interval]) -> Interval {
        let range = |index: usize| ranges.get(index).copied().unwrap_or(Interval::ENTIRE);
        let parts = self.terms.iter().map(|(index, factor)| factor.enclosure() * range(*index));
        parts.fold(self.constant.enclosure(), |sum, part| sum + part)
    }

    /// About Σ |factor|·weight. Columns beyond `weights` do not count.
    pub fn weigh(&self, weights: &[f64]) -> f64 {
        let parts =
            self.terms.iter().filter_map(|(index, a)| Some(a.estimate().abs() * weights.get(*index)?));
        parts.sum()
    }

    pub fn is_within(&self, columns: usize) -> bool {
        self.terms.last().is_none_or(|(index, _)| *index < columns)
    }
}

impl<T: Coefficient> Row<T> {
    pub fn after(&self, values: &[Form<T>]) -> Self {
        Self { form: self.form.after(values), is_strict: self.is_strict }
    }

    /// True only if no point of the box meets the row.
    pub fn excludes(&self, ranges: &[Interval]) -> bool {
        let least = self.form.over(ranges).lo();
        least > 0.0 || (least == 0.0 && self.is_strict)
    }
}

impl<T: Coefficient> Bound<T> {
    pub const FREE: Column<T> = [Self::Infinite, Self::Infinite];
    pub const NOT_NEGATIVE: Column<T> = [Self::Infinite, Self::AtMost(T::ZERO)];

    pub fn of(value: f64) -> Self {
        T::of(value).map_or(Self::Infinite, Self::AtMost)
    }

    pub fn above(value: &T) -> Self {
        value.upper().map_or(Self::Infinite, Self::AtMost)
    }

    pub fn column(range: Interval) -> Column<T> {
        [Self::of(range.hi()), Self::of(-range.lo())]
    }

    /// For a column that is not empty.
    pub fn range(column: &[Self]) -> Interval {
        Interval::new(-column[1].height(), column[0].height())
    }

    pub fn value(&self) -> Option<&T> {
        match self {
            Self::Below(value) | Self::AtMost(value) => Some(value),
            Self::Infinite => None,
        }
    }

    pub fn is_strict(&self) -> bool {
        matches!(self, Self::Below(_))
    }

    /// A float that is a bound as well.
    pub fn height(&self) -> f64 {
        self.value().map_or(f64::INFINITY, |value| value.enclosure().hi())
    }

    pub fn implies(&self, other: &Self) -> bool {
        match (self, other) {
            (_, Self::Infinite) => true,
            (Self::Infinite, _) => false,
            (Self::AtMost(own), Self::Below(other)) => own.is_at_most(other) && own != other,
            (Self::Below(own) | Self::AtMost(own), Self::Below(other) | Self::AtMost(other)) => {
                own.is_at_most(other)
            }
        }
    }

    pub fn tighter(self, other: Self) -> Self {
        if self.implies(&other) { self } else { other }
    }

    /// The row that puts this bound on a form.
    pub fn on(&self, form: &Form<T>) -> Option<Row<T>> {
        let excess = form.clone().shifted(&self.value()?.negated());
        Some(Row { form: excess, is_strict: self.is_strict() })
    }
}
