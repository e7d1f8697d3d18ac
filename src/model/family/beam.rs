//! A bar clamped at one end and loaded along its axis at the other (ARCH-COMP's clamped beam).

use super::{Generated, Parameters};
use crate::model::{Expr, Region, SparseSystem, System, Variable};

pub(super) fn generate(parameters: &Parameters) -> Result<Generated, String> {
    let nodes = parameters.count("nodes", 2, 50_000_000)?;
    let n = nodes as isize;
    let element = Expr::integer(200) / Expr::integer(nodes as i64);
    let mass = Expr::decimal("7.3e-4") * element.clone();
    let spring = Expr::decimal("3e7") / element / mass.clone();
    // The damping matrix is this multiple of the stiffness matrix plus the mass matrix.
    let damping = Expr::decimal("1e-6");
    let twice = |expr: &Expr| Expr::integer(2) * expr.clone();
    let dashpot = damping.clone() * spring.clone();

    let mut coefficients = Vec::new();
    let mut add = |expr: Expr| {
        coefficients.push(expr);
        coefficients.len() - 1
    };
    let one = add(Expr::integer(1));
    let (own_u, own_v) = (add(-twice(&spring)), add(-(twice(&dashpot) + damping)));
    // The last node has half the mass of the others.
    let (tip_u, tip_v, load) = (add(twice(&spring)), add(twice(&dashpot)), add(Expr::integer(2) / mass));
    let (next_u, next_v) = (add(spring), add(dashpot));

    let probe = (7 * nodes / 10).max(1) - 1;
    let mut system = SparseSystem {
        blocks: vec![("u".into(), nodes), ("v".into(), nodes)],
        inputs: vec![Variable { name: "F".into(), constant: false }],
        aliases: vec![("u_probe".into(), probe), ("v_probe".into(), nodes + probe)],
        coefficients,
        ..SparseSystem::default()
    };
    system.push_rows(nodes, &[(n, one)]);
    system.push_rows(1, &[(-n, own_u), (1 - n, next_u), (0, own_v), (1, next_v)]);
    system.push_rows(
        nodes - 2,
        &[(-1 - n, next_u), (-n, own_u), (1 - n, next_u), (-1, next_v), (0, own_v), (1, next_v)],
    );
    system.push_rows(1, &[(-1 - n, tip_u), (-n, own_u), (-1, tip_v), (0, own_v), (1, load)]);
    Ok(Generated { system: System::Sparse(system), initial: vec![Region::default()] })
}
