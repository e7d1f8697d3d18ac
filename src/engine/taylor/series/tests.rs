//! Series of few terms against the functions that they stand for.

use fastrand::Rng;

use super::{Grid, LANES, Lanes, Program, Series};
use crate::engine::nonlinear::Tape;
use crate::format::spaceex::testing::random_expr;
use crate::model::Symbol;
use crate::set::taylor::Basis;

#[test]
fn errors_cover_the_distance_to_the_exact_values() {
    let (mut rng, mut checked) = (Rng::with_seed(1), 0);
    for case in 0..1500 {
        let slot = |symbol| if let Symbol::Var(variable) = symbol { Some(variable) } else { None };
        let Ok(tape) = Tape::compile(&[random_expr(&mut rng, 1 + case % 3)], 3, &slot) else { continue };
        let program = Program::of_rates(&tape);
        let (basis, terms) = (Basis::get(rng.usize(..3), rng.usize(1..4)), rng.usize(2..5));
        let mut series = Series::new(&program, basis, terms);
        for (slot, k) in (0..3).flat_map(|slot| (0..terms).map(move |k| (slot, k))) {
            series.coefficient_mut(slot, k).fill_with(|| 0.2 * (rng.f64() - 0.5));
            series.coefficient_mut(slot, k)[0] += if k == 0 { 0.5 + 0.4 * slot as f64 } else { 0.0 };
        }
        let (grid, error) = (Grid::new(0.2 + rng.f64()), if rng.bool() { 0.0 } else { 0.05 });
        series.errors[..3].fill(Lanes::all(error));
        let bounded = (0..terms).try_for_each(|k| series.expand(k));
        if bounded
            .and_then(|()| series.measure(&grid, &mut Vec::new()))
            .and_then(|()| series.propagate(false))
            .is_err()
        {
            continue;
        }
        for lane in 0..LANES {
            let time = grid.ends.0[lane] - if rng.bool() { 0.0 } else { 0.25 * grid.end() * rng.f64() };
            let monomials = basis.values(&[(); 2].map(|()| if rng.bool() { 1.0 } else { -1.0 }));
            let value = |node: usize| -> f64 {
                let order =
                    |k| series.coefficient(node, k).iter().zip(&monomials).map(|(c, m)| c * m).sum::<f64>();
                (0..terms).map(|k| order(k) * time.powi(k as i32)).sum()
            };
            let slots = [0, 1, 2].map(|slot| value(slot) + if rng.bool() { error } else { -error });
            let (mut exact, node) = (Vec::new(), program.outputs[0].1);
            tape.approximate(&slots, &mut exact);
            let allowed = series.errors[node].0[lane];
            if allowed < 1e6 {
                let miss = (exact[0] - value(node)).abs();
                assert!(
                    miss <= allowed + 1e-13 * exact[0].abs(),
                    "case {case}: {miss} > {allowed} in {tape:?}"
                );
                checked += 1;
            }
        }
    }
    assert!(checked > 4000, "{checked}");
}
