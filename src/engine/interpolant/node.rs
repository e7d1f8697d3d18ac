//! A template polyhedron of states that enter a mode, and where it came from.

use std::rc::Rc;

use super::automaton::Mode;
use super::dynamics::Window;
use super::exit::{Entry, Exit};
use super::lp::{Bound, Coefficient, Program};
use crate::numeric::Interval;

#[derive(Clone)]
pub struct Node<'a, T> {
    pub mode: Rc<Mode<'a, T>>,
    pub entry: Rc<Entry<T>>,
    /// One for each direction that the mode's template had when the node was made.
    pub bounds: Vec<Bound<T>>,
    pub origin: Option<Origin<T>>,
    /// The number of its ancestors.
    pub depth: usize,
    /// If the node is a merger, how often each bound has been widened.
    pub growths: Vec<u8>,
    /// Whether it or an ancestor is a merger.
    pub is_loose: bool,
    /// About the time that flows have taken before it. Only a guide.
    pub elapsed: f64,
}

#[derive(Clone)]
pub struct Origin<T> {
    pub parent: usize,
    pub exit: Rc<Exit<T>>,
    /// When the parent's states jump.
    pub window: Window,
}

impl<T: Coefficient> Node<'_, T> {
    fn size(&self) -> usize {
        self.mode.scope().layout.size()
    }

    pub fn ranges(&self) -> Vec<Interval> {
        self.bounds.chunks(2).take(self.size()).map(Bound::range).collect()
    }

    /// Rows that the box implies are left out.
    pub fn polyhedron(&self) -> Program<T> {
        let (axes, template, ranges) = (2 * self.size(), self.mode.template.borrow(), self.ranges());
        let learnt = self.bounds.iter().zip(template.iter()).skip(axes);
        let mut rows = self.entry.rows.clone();
        rows.extend(learnt.filter_map(|(bound, direction)| bound.on(&direction.normal)).filter(|row| {
            let most = row.form.over(&ranges).hi();
            most > 0.0 || (most == 0.0 && row.is_strict)
        }));
        Program { columns: self.bounds[..axes].as_chunks().0.to_vec(), rows }
    }

    pub fn is_merger(&self) -> bool {
        !self.growths.is_empty()
    }

    /// Whether a node of the same mode and template has no future that this one lacks.
    pub fn covers(&self, other: &Self) -> bool {
        other.bounds.iter().zip(&self.bounds).all(|(inner, outer)| inner.implies(outer))
            && (self.entry == other.entry || *self.entry == Entry::plain())
    }
}
