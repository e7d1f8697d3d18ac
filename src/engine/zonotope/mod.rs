//! Affine hybrid automata.

use super::{Analysis, Budget, Goal, Unsupported};
use crate::model::Problem;

pub fn analyse(_: &Problem, _: &Goal, _: &Budget) -> Result<Analysis, Unsupported> {
    Err(Unsupported("models with jumps are not supported".into()))
}
