//! What is to be verified: expressions, automata, properties and generated families.

mod affine;
mod constraint;
pub mod control_loop;
mod expr;
pub mod family;
mod network;
mod number;
mod problem;
pub mod product;
mod scalar;
mod sparse;
mod witness;

pub use affine::Affine;
pub use constraint::{Constraint, Region, Relation};
pub use expr::{Expr, Function, Symbol, VarId};
pub use network::{Automaton, Location, Network, Transition, Variable};
pub use number::Number;
pub use problem::{Horizon, InputKind, Problem, System};
pub use scalar::Scalar;
pub use sparse::SparseSystem;
pub use witness::{Edge, Segment, Witness, WitnessJump};
