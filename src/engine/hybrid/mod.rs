//! What engines for hybrid automata share, whatever their flows are. It is no engine itself.

pub mod affine;
mod choice;
mod cover;
mod equalities;
mod figure;
mod half_space;
mod jumps;
pub mod variables;
mod zeno;

pub use choice::{disturbed, settle, term_size};
pub use cover::{Arrival, Cell, Cover, Overflow};
pub use equalities::Equalities;
pub use figure::Figure;
pub use half_space::{HalfSpace, Inequality};
pub use jumps::{after_jump, enabling, is_entry_plain, is_state_triggered};

pub use zeno::Trail;
