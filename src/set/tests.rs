use std::rc::Rc;

use fastrand::Rng;

use super::*;
use crate::numeric::{self, BallMatrix, Interval, Matrix};

fn signed(rng: &mut Rng) -> f64 {
    2.0 * rng.f64() - 1.0
}

/// Entries of very different sizes, some of them 0.
fn random_row(rng: &mut Rng, width: usize) -> Row {
    let generators = (0..width).map(|_| signed(rng) * [0.0, 0.01, 1.0, 1.0][rng.usize(..4)]).collect();
    Row { centre: signed(rng), generators, radius: 0.0 }
}

fn value(row: &Row, symbols: &[f64]) -> Interval {
    row.generators
        .iter()
        .zip(symbols)
        .map(|(&entry, &symbol)| Interval::point(entry) * symbol)
        .sum::<Interval>()
        + row.centre
}

/// A set with slabs and half-spaces as limits, and a point in it that is often at a corner.
fn random_set(rng: &mut Rng) -> (Constrained, Vec<Interval>) {
    let width = rng.usize(1..30);
    let symbols: Vec<f64> = (0..width).map(|_| (2.0 * signed(rng)).clamp(-1.0, 1.0)).collect();
    let coordinates: Vec<Row> = (0..rng.usize(1..6)).map(|_| random_row(rng, width)).collect();
    let mut limits = Vec::new();
    for _ in 0..rng.usize(..5) {
        let (row, room) = (random_row(rng, width), [0.0, 0.1][rng.usize(..2)]);
        for side in [-&row, row].into_iter().take(rng.usize(1..3)) {
            let shift = -value(&side, &symbols).widen(room).hi();
            limits.push(side.shifted(shift.into()));
        }
    }
    let point = coordinates.iter().map(|row| value(row, &symbols)).collect();
    (Constrained { coordinates, limits }, point)
}

#[track_caller]
fn assert_holds(set: &Constrained, point: &[Interval]) {
    let mut at_point = set.clone();
    let conditions: Vec<Form> =
        point.iter().enumerate().flat_map(|(index, &at)| Form::coordinate(index).within(at)).collect();
    at_point.restrict(&conditions);
    assert!(!lp::is_empty(&at_point.limits), "{point:?} is not in {set:?}");
}

#[test]
fn bounds_agree_with_the_general_solver() {
    let mut rng = Rng::with_seed(1);
    let mut empty = 0;
    for _ in 0..500 {
        let width = rng.usize(1..20);
        let (objective, count) = (random_row(&mut rng, width), rng.usize(1..8));
        let limits: Vec<Row> = (0..count).map(|_| random_row(&mut rng, width)).collect();
        let points = |row: &Row| row.generators.iter().map(|&entry| entry.into()).collect::<Vec<Interval>>();
        let half_space =
            |limit: &Row| numeric::lp::HalfSpace { normal: points(limit), offset: (-limit.centre).into() };
        let half_spaces: Vec<_> = limits.iter().map(half_space).collect();
        let expected =
            numeric::lp::maximise(&points(&objective), &half_spaces, &vec![Interval::UNIT_BALL; width]).upper;
        let found = lp::maximum(&objective, &limits) - objective.centre;
        assert!(found == expected || (found - expected).abs() < 1e-8, "{found} is not {expected}");
        assert_eq!(lp::is_empty(&limits), expected.is_infinite());
        empty += usize::from(expected.is_infinite());
    }
    assert!((50..450).contains(&empty));
}

#[test]
fn tightening_and_reducing_lose_no_point() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..500 {
        let (set, point) = random_set(&mut rng);
        let mut set = set.tightened(rng.usize(..8)).expect("the set has a point");
        assert_holds(&set, &point);
        let most = rng.usize(..10);
        set.reduce(most);
        assert!(set.width() <= most + point.len());
        assert_holds(&set, &point);
    }
}

#[test]
fn a_slice_through_a_box_becomes_a_segment() {
    let mut set = Constrained::from_box(&[Interval::new(0.0, 4.0), Interval::new(0.0, 1.0)]);
    let sum = Form { terms: vec![(0, Interval::ONE), (1, Interval::ONE)], constant: Interval::ZERO };
    set.restrict(&sum.within(2.0.into()));
    let set = set.tightened(8).unwrap();
    assert!(set.limits.is_empty());
    assert!(set.row(&sum).range().width() < 1e-12);
    assert!(Interval::new(1.0, 2.0).widen(1e-12).encloses(set.coordinates[0].range()));
}

#[test]
fn a_map_with_a_parameter_holds_each_of_its_members() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..200 {
        // The last coordinate is the parameter, which the map leaves as it is.
        let (mut set, mut point) = random_set(&mut rng);
        let (size, parameter) = (point.len() + 1, signed(&mut rng).signum() * rng.f64().sqrt());
        set.add_coordinate(Interval::UNIT_BALL);
        point.push(parameter.into());
        let [base, slope] = [1.0, 0.1]
            .map(|scale| BallMatrix::from(Matrix::from_fn(size, size, |_, _| scale * signed(&mut rng))));
        let copied: Vec<bool> = (0..size).map(|index| index == size - 1).collect();
        let map = LinearMap::new(base.clone(), vec![slope.clone()], Rc::from([Form::coordinate(size - 1)]))
            .copying(&copied);
        set.transform(&map.product(&map));
        let member = base.sum(&slope.scaled(parameter.into()));
        for _ in 0..2 {
            let image = |row: usize| (0..size).map(|column| member.entry(row, column) * point[column]).sum();
            point = (0..size - 1).map(image).chain([parameter.into()]).collect();
        }
        assert_holds(&set, &point);
    }
}

#[test]
fn values_that_are_not_numbers_prove_nothing() {
    let broken = Row { centre: f64::NAN, generators: vec![f64::INFINITY, 1.0], radius: 0.0 };
    let plain = Row::spanning(Interval::UNIT_BALL, 1);
    assert!(!lp::is_empty(&[broken.clone(), plain.clone(), broken.clone()]));
    assert_eq!(lp::maximum(&broken, std::slice::from_ref(&plain)), f64::INFINITY);
    let mut set =
        Constrained { coordinates: vec![broken.clone(), plain], limits: vec![broken] }.tightened(4).unwrap();
    set.reduce(1);
    assert_eq!(set.coordinates[0].range(), Interval::ENTIRE);
    assert!(set.coordinates[1].range().encloses(Interval::UNIT_BALL));
}
