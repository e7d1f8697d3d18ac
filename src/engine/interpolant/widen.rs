//! Merges two nodes into one that goes further the way they are heading, in the end without bound.
//! Any larger set is sound. This one is chosen so that exploration ends.

use super::lp::{Bound, Coefficient};
use super::node::Node;
use crate::numeric::Interval;

/// At level 0, a bound is given up when it has been widened this often.
const GROWTHS: u32 = 5;

/// Makes `node` hold `earlier` too. A bound that is exceeded moves by 1, 2, 4, … times the excess. It
/// halts at the `extents` of the coordinates in earlier sets, until it has itself gone beyond them.
pub fn merge<T: Coefficient>(
    node: &mut Node<T>,
    earlier: &Node<T>,
    extents: &[Option<Interval>],
    level: u32,
) {
    let mut growths = earlier.growths.clone();
    growths.resize(node.bounds.len().max(1), 0);
    let template = node.mode.template.borrow();
    for (number, (bound, old)) in node.bounds.iter_mut().zip(&earlier.bounds).enumerate() {
        if bound.implies(old) {
            bound.clone_from(old);
            continue;
        }
        let count = u32::from(growths[number]);
        growths[number] = growths[number].saturating_add(1);
        let widened = match (bound.value(), old.value(), T::of(2f64.powi(count as i32) - 1.0)) {
            _ if count == 0 => continue,
            (Some(new), Some(old), Some(factor)) if count < GROWTHS + level => {
                Bound::above(&new.plus(&factor.times(&new.plus(&old.negated()))))
            }
            _ => Bound::Infinite,
        };
        let ceiling = node
            .origin
            .as_ref()
            .map_or(Bound::Infinite, |own| own.exit.ceiling(number, &template[number].normal));
        let extent = extents
            .get(number / 2)
            .copied()
            .flatten()
            .map(|extent| Bound::column(extent)[number % 2].clone());
        let widened = extent
            .into_iter()
            .filter(|extent| bound.implies(extent))
            .fold(widened.tighter(ceiling), Bound::tighter);
        if bound.implies(&widened) {
            *bound = widened;
        }
    }
    (node.growths, node.is_loose) = (growths, true);
}

/// About how far `node` sticks out of `other`.
pub fn excess<T: Coefficient>(node: &Node<T>, other: &Node<T>, scales: &[f64]) -> f64 {
    let estimate = |bound: &Bound<T>| bound.value().map_or(1e30, T::estimate);
    let axes = node.bounds.iter().zip(&other.bounds).zip(scales.iter().flat_map(|scale| [scale; 2]));
    axes.map(|((own, other), scale)| (estimate(own) - estimate(other)).max(0.0) / scale.max(1e-30)).sum()
}
