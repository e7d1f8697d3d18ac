//! Both solvers against an independent one, on programs with unbounded columns.

use microlp::{ComparisonOp, OptimizationDirection, Problem};

use super::*;
use crate::numeric::Interval;

fn form<T: Coefficient>(numbers: &[f64]) -> Form<T> {
    Form::from_dense(numbers[1..].iter().map(|&a| T::of(a).unwrap()), T::of(numbers[0]).unwrap())
}

fn maximum<T: Coefficient>(objective: &[f64], rows: &[Vec<f64>], ranges: &[Interval]) -> f64 {
    let columns = ranges.iter().map(|&range| Bound::<T>::column(range)).collect();
    let program = Program { columns, rows: rows.iter().map(|row| form(row).at_most_zero()).collect() };
    program.solver().map_or(f64::NEG_INFINITY, |mut solver| {
        solver.maximise(&form(objective).negated());
        solver.maximise(&form(objective)).bound.height()
    })
}

/// Within a box of this radius, which an unbounded objective fills.
fn oracle(objective: &[f64], rows: &[Vec<f64>], ranges: &[Interval], radius: f64) -> f64 {
    let mut problem = Problem::new(OptimizationDirection::Maximize);
    let variables: Vec<_> = (objective[1..].iter().zip(ranges))
        .map(|(&cost, range)| problem.add_var(cost, (range.lo().max(-radius), range.hi().min(radius))))
        .collect();
    for row in rows {
        let terms: Vec<_> = variables.iter().copied().zip(row[1..].iter().copied()).collect();
        problem.add_constraint(terms, ComparisonOp::Le, -row[0]);
    }
    problem.solve().map_or(f64::NEG_INFINITY, |best| objective[0] + best.into_solution().unwrap().objective())
}

#[test]
fn bounds_agree_with_another_solver() {
    let (mut rng, mut counts) = (fastrand::Rng::with_seed(2), [0; 3]);
    for case in 0..600 {
        let (height, width) = (rng.usize(0..9), rng.usize(1..5));
        let mut numbers = || (0..=width).map(|_| f64::from(rng.i32(-3..4))).collect::<Vec<_>>();
        let (objective, rows) = (numbers(), (0..height).map(|_| numbers()).collect::<Vec<_>>());
        let mut end = || if rng.bool() { f64::INFINITY } else { f64::from(rng.i32(0..4)) };
        let ranges: Vec<_> = (0..width).map(|_| Interval::new(1.0 - end(), 1.0 + end())).collect();
        let [near, far] = [1e4, 2e4].map(|radius| oracle(&objective, &rows, &ranges, radius));
        let truth = if far > near + 1.0 { f64::INFINITY } else { far };
        counts[usize::from(truth > f64::MIN) + usize::from(truth > f64::MAX)] += 1;
        let exact = maximum::<Rational>(&objective, &rows, &ranges);
        let rounded = maximum::<Interval>(&objective, &rows, &ranges);
        assert!(exact == truth || (exact - truth).abs() < 1e-6, "case {case}: {exact} against {truth}");
        assert!(
            rounded == exact || (0.0..1e-6).contains(&(rounded - exact)),
            "case {case}: {rounded}, {exact}"
        );
    }
    assert!(counts.iter().all(|&count| count > 50), "{counts:?}");
}

#[test]
fn fractions_tell_strict_rows_from_others() {
    let program = |is_strict, gap: f64| Program::<Rational> {
        columns: vec![Bound::FREE; 2],
        rows: vec![Row { form: form(&[-1.0, 3.0, -3.0]), is_strict }, form(&[gap, -3.0, 3.0]).at_most_zero()],
    };
    assert!(program(true, 1.0).solver().is_err() && program(false, 1.0).solver().is_ok());
    let difference = form(&[0.0, 1.0, -1.0]);
    let bound = |is_strict| program(is_strict, 0.0).solver().unwrap().maximise(&difference).bound;
    assert_eq!(
        [bound(true), bound(false)],
        [Bound::Below, Bound::AtMost].map(|at| at(Rational::Small(1, 3)))
    );
}

#[test]
fn an_unknown_factor_on_an_unbounded_column_is_not_taken_for_its_middle() {
    // y ≤ a·x with a near 1, so y − x is bounded only for x ≥ 0 and a ≤ 1.
    let bound = |factor: Interval, x: Column<Interval>| {
        let row = Form::from_dense([-factor, Interval::ONE], Interval::ZERO).at_most_zero();
        let mut solver = Program { columns: vec![x, Bound::FREE], rows: vec![row] }.solver().unwrap();
        solver.maximise(&form(&[0.0, -1.0, 1.0])).bound.height()
    };
    let (below, about) = (Interval::new(1.0 - 1e-15, 1.0), Interval::new(1.0 - 1e-15, 1.0 + 1e-15));
    assert_eq!(bound(below, Bound::NOT_NEGATIVE), 0.0);
    assert_eq!(bound(about, Bound::NOT_NEGATIVE), f64::INFINITY);
    assert_eq!(bound(below, Bound::FREE), f64::INFINITY);
}
