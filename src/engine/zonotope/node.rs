//! The unit of exploration.

use std::rc::Rc;

use super::jump::Jump;
use super::mode::Mode;
use crate::engine::hybrid::{HalfSpace, Trail};
use crate::numeric::Interval;
use crate::set::{Constrained, Form};

/// A set of states that have just entered a mode.
#[derive(Clone)]
pub struct Node<'a> {
    pub mode: Rc<Mode<'a>>,
    pub set: Constrained,
    /// No state of the set comes sooner.
    pub earliest: f64,
    /// The set also stands for its states at any later time.
    pub is_late: bool,
    /// What holds exactly of each state that a run enters with.
    pub facts: Rc<[HalfSpace]>,
    /// Modes in which those states have been at this instant. A jump back to one that changes
    /// nothing can be left out of any run, so it is not followed.
    pub twins: Vec<Vec<usize>>,
    /// If it comes from a cell, the bounds of that cell which still hold.
    pub frame: Option<Vec<Interval>>,
    /// For how many more jumps on a clock it is followed, although it comes from a cell.
    pub grace: u32,
    pub trail: Trail,
}

impl Node<'_> {
    /// The form with the time replaced by all that it may be, if the set holds only the earliest.
    pub fn at_any_true_time(&self, form: &Form) -> Form {
        let layout = self.mode.scope.layout;
        let mut form = form.clone();
        if let Some(place) =
            form.terms.iter().position(|(index, _)| *index == layout.time()).filter(|_| self.is_late)
        {
            let (_, factor) = form.terms.remove(place);
            form.constant +=
                factor * Interval::new(self.earliest.min(layout.last_time()), layout.last_time());
        }
        form
    }

    /// Whether going through a jump that changes nothing, and straight back, gains a run nothing.
    /// It would start a new stay, which counts under a limit on stays and in discrete time.
    pub fn returns_at_once(&self, jump: &Jump) -> bool {
        let layout = self.mode.scope.layout;
        jump.changes_nothing() && layout.longest_stay.is_none() && !layout.is_sampled()
    }
}
