//! Zonotopes whose symbols are subject to linear limits.

use super::{Form, LinearMap, Row, Zonotope, lp, reduce};
use crate::numeric::Interval;
use crate::numeric::round::{add_up, sub_down};

/// A change of symbols must shrink the cube of symbols to this share of its volume.
const WORTHWHILE: f64 = 0.8;

/// The values of `coordinates` at the symbols that meet all `limits`. Dropping a limit is sound.
#[derive(Clone, Debug, Default)]
pub struct Constrained {
    pub coordinates: Vec<Row>,
    pub limits: Vec<Row>,
}

impl Constrained {
    pub fn from_box(ranges: &[Interval]) -> Self {
        let mut set = Self::default();
        ranges.iter().for_each(|&range| set.add_coordinate(range));
        set
    }

    /// The number of symbols.
    pub fn width(&self) -> usize {
        self.coordinates.iter().chain(&self.limits).map(|row| row.generators.len()).max().unwrap_or(0)
    }

    /// Appends a coordinate that is independent of the others.
    pub fn add_coordinate(&mut self, range: Interval) {
        let row = match range.is_point() {
            true => Row { centre: range.mid(), ..Row::default() },
            false => Row::spanning(range, self.width()),
        };
        self.coordinates.push(row);
    }

    /// The set without its limits, with all of its symbols.
    pub fn hull(&self) -> Zonotope {
        let width = self.width();
        if self.coordinates.iter().any(|row| row.generators.len() == width) {
            return Zonotope::from_rows(&self.coordinates);
        }
        let mut rows = self.coordinates.clone();
        rows[0].generators.resize(width, 0.0);
        Zonotope::from_rows(&rows)
    }

    pub fn row(&self, form: &Form) -> Row {
        if let [(index, Interval::ONE)] = form.terms[..] {
            return self.coordinates[index].clone().shifted(form.constant);
        }
        let mut row = Row::default();
        form.terms.iter().for_each(|&(index, factor)| row.add_scaled(factor, &self.coordinates[index]));
        row.shifted(form.constant)
    }

    /// `None` if the set is empty.
    pub fn range(&self, form: &Form) -> Option<Interval> {
        lp::range(&self.row(form), &self.limits)
    }

    pub fn add_limit(&mut self, limit: Row) {
        if limit.cuts() {
            self.limits.push(limit);
        }
    }

    /// Keeps the states at which each form is at most 0.
    pub fn restrict<'a>(&mut self, conditions: impl IntoIterator<Item = &'a Form>) {
        self.name_radii();
        conditions.into_iter().for_each(|condition| self.add_limit(self.row(condition)));
    }

    pub fn transform(&mut self, map: &LinearMap) {
        self.coordinates = map.apply(&self.hull()).rows();
    }

    fn name_radii(&mut self) {
        let taken = self.width();
        reduce::name_radii(&mut self.coordinates, taken);
    }

    /// Leaves about `most` symbols.
    pub fn reduce(&mut self, most: usize) {
        let dimension = self.coordinates.len();
        self.coordinates.append(&mut self.limits);
        reduce::reduce(&mut self.coordinates, most);
        self.limits = self.coordinates.split_off(dimension);
        self.limits.retain(Row::cuts);
        self.name_radii();
    }

    /// Chooses new symbols so that the hull fits the set closely, and leaves at most `most_limits`.
    /// `None` if the set is empty.
    pub fn tightened(mut self, most_limits: usize) -> Option<Self> {
        self.fit_to_limits()?;
        self.fit_to_symbols()?;
        self.drop_weak_limits(most_limits);
        Some(self)
    }

    /// Where a limit leaves only a thin slab, the position across the slab becomes a symbol. For a
    /// guard that is crossed, this is what solves for the time of the crossing.
    fn fit_to_limits(&mut self) -> Option<()> {
        let mut waiting = self.limits.len();
        for _ in 0..3 * waiting {
            if waiting == 0 || self.limits.is_empty() {
                break;
            }
            self.limits.rotate_left(1);
            waiting -= 1;
            let (limit, others) = self.limits.split_last()?;
            let core = Row { radius: 0.0, ..limit.clone() };
            let lowest = -lp::maximum(&-&core, others);
            if lowest > limit.radius {
                return None;
            }
            let slab = Interval::new(lowest, limit.radius);
            let sizes = core.generators.iter().map(|entry| entry.abs()).enumerate();
            let Some((symbol, size)) = sizes.max_by(|a, b| a.1.total_cmp(&b.1)) else { continue };
            // Solving for a symbol that is one of many would stretch the hull.
            if slab.rad() < WORTHWHILE * size && core.spread() < 12.0 * size {
                self.exchange(symbol, &core, slab);
                waiting = self.limits.len();
            }
        }
        Some(())
    }

    /// Shrinks the ranges of the symbols on which the limits depend most.
    fn fit_to_symbols(&mut self) -> Option<()> {
        let mut shares = vec![0.0f64; self.width()];
        for limit in &self.limits {
            let spread = limit.spread();
            shares
                .iter_mut()
                .zip(&limit.generators)
                .for_each(|(most, entry)| *most = most.max(entry.abs() / spread));
        }
        for symbol in (0..shares.len()).filter(|&symbol| shares[symbol] > 0.2) {
            let row = Row::spanning(Interval::UNIT_BALL, symbol);
            let range = lp::range(&row, &self.limits)?;
            if range.rad() < WORTHWHILE {
                self.exchange(symbol, &row, range);
            }
        }
        Some(())
    }

    /// Replaces `symbol` by the position η of the row `known`, which has no radius, within `range`.
    ///
    /// With range = m ± r, the difference d = known − m − r·η is 0 for some |η| ≤ 1. So any multiple
    /// of d may be taken from a row; the one is chosen that cancels the symbol, up to rounding.
    fn exchange(&mut self, symbol: usize, known: &Row, range: Interval) {
        let old_symbol = Row::spanning(Interval::UNIT_BALL, symbol);
        self.limits.extend([-&old_symbol, old_symbol].map(|side| side.shifted((-1.0).into())));
        let difference = known.clone().shifted((-range.mid()).into());
        for row in self.coordinates.iter_mut().chain(&mut self.limits) {
            let Some(&entry) = row.generators.get(symbol).filter(|entry| **entry != 0.0) else { continue };
            let factor = entry / known.generators[symbol];
            row.add_scaled((-factor).into(), &difference);
            let new = Interval::point(factor) * range.rad();
            let left_over = std::mem::replace(&mut row.generators[symbol], new.mid());
            row.radius = add_up(row.radius, add_up(left_over.abs(), new.rad()));
        }
        self.limits.retain(Row::cuts);
    }

    fn drop_weak_limits(&mut self, most: usize) {
        if self.limits.len() <= most.min(2) {
            return;
        }
        let mut waiting = std::mem::take(&mut self.limits);
        let mut depths = Vec::new();
        for _ in 0..waiting.len() {
            let limit = waiting.remove(0);
            let depth = sub_down(lp::maximum(&limit, &waiting), 3.0 * limit.radius) / limit.spread();
            // The others may seem empty by themselves; then this limit is kept to be sure.
            if depth > 1e-7 || depth == f64::NEG_INFINITY {
                depths.push(depth);
                waiting.push(limit);
            }
        }
        let mut ranked: Vec<(f64, Row)> = depths.into_iter().zip(waiting).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        self.limits = ranked.into_iter().take(most).map(|(_, limit)| limit).collect();
    }
}
