//! Heat conduction in a cube that is insulated but for one face (ARCH-COMP's Heat3D).

use super::{Generated, Parameters};
use crate::model::{Constraint, Expr, Region, SparseSystem, System};

/// The position of the coupling among the coefficients; the diagonal entries follow it.
const COUPLING: usize = 0;

pub(super) fn generate(parameters: &Parameters) -> Result<Generated, String> {
    let m = parameters.count("mesh", 2, 500)?;
    let state = |i: usize, j: usize, k: usize| i + m * (j + m * k);
    let mut system = SparseSystem {
        blocks: vec![("T".into(), m * m * m)],
        aliases: vec![("T_centre".into(), state(m / 2, m / 2, m / 2))],
        coefficients: coefficients(m as i64),
        ..SparseSystem::default()
    };
    for k in 0..m {
        for j in 0..m {
            for (i, count) in [(0, 1), (1, m - 2), (m - 1, 1)] {
                system.push_rows(count, &stencil(m, [i, j, k]));
            }
        }
    }

    let (coolest, warmest) = (parameters.number("heated_min")?, parameters.number("heated_max")?);
    let mut constraints = Vec::new();
    for k in 0..=(m / 10).max(1) {
        for j in 0..=m / 5 {
            for i in 0..=2 * m / 5 {
                let temperature = Expr::var(state(i, j, k));
                constraints.extend(Constraint::between(
                    coolest.clone().into(),
                    temperature,
                    warmest.clone().into(),
                ));
            }
        }
    }
    Ok(Generated {
        system: System::Sparse(system),
        initial: vec![Region { locations: Vec::new(), constraints }],
    })
}

fn diagonal(neighbours: usize, loses_heat: bool) -> usize {
    1 + 2 * neighbours + usize::from(loses_heat)
}

fn coefficients(m: i64) -> Vec<Expr> {
    let coupling = Expr::integer((m + 1) * (m + 1)) / Expr::integer(100);
    let mut all = vec![coupling.clone()];
    for neighbours in 0..=6 {
        let loss = Expr::integer(1) / Expr::integer(2 * m + 3);
        all.push(-(coupling.clone() * Expr::integer(neighbours)));
        all.push(-(coupling.clone() * (Expr::integer(neighbours) + loss)));
    }
    all
}

fn stencil(m: usize, point: [usize; 3]) -> Vec<(isize, usize)> {
    let mut terms = Vec::with_capacity(7);
    for (position, stride) in point.into_iter().zip([1, m as isize, (m * m) as isize]) {
        terms.extend((position > 0).then_some((-stride, COUPLING)));
        terms.extend((position + 1 < m).then_some((stride, COUPLING)));
    }
    terms.push((0, diagonal(terms.len(), point[0] == m - 1)));
    terms.sort_unstable();
    terms
}
