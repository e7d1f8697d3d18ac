//! Sets of states.
