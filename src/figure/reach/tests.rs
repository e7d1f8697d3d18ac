use std::f64::consts::PI;

use super::geometry::{area, distance, edges, nearest_on_segment};
use super::*;
use crate::figure::Point;
use crate::figure::chart::rectangle;
use crate::harness::catalogue::Catalogue;
use crate::simulate::search::random_runs;

/// Half the width of a set's edge, as a share of the plot's height.
const EDGE: f64 = 0.35 / 190.0;

/// Whether the rings wind around the point, or their edge covers it.
fn covers(rings: &[Line], point: Point) -> bool {
    let all = || rings.iter().flat_map(|ring| edges(ring));
    let crossings =
        all().filter(|(from, to)| (from[1] <= point[1]) != (to[1] <= point[1])).map(|(from, to)| {
            let x = from[0] + (point[1] - from[1]) / (to[1] - from[1]) * (to[0] - from[0]);
            if x > point[0] { (to[1] - from[1]).signum() } else { 0.0 }
        });
    crossings.sum::<f64>() != 0.0
        || all().any(|(from, to)| distance(point, nearest_on_segment(from, to, point)) <= EDGE)
}

fn problem(instance: &str) -> Problem {
    let mut problem = Catalogue::open(None).unwrap().instance(instance).unwrap().problem(false).unwrap();
    problem.fix_constants();
    problem
}

#[test]
fn an_outline_covers_its_polygons_and_keeps_their_holes() {
    let mut rng = fastrand::Rng::with_seed(3);
    let around = |count: i32| {
        let (angle, radius) = (2.0 * PI * f64::from(count) / 3000.0, 0.3 + 0.02 * rng.f64());
        let (centre, size) = ([0.5 + radius * angle.cos(), 0.5 + radius * angle.sin()], 0.03 * rng.f64());
        vec![centre, [centre[0] + size, centre[1] + size / 2.0], [centre[0], centre[1] + size]]
    };
    let mut polygons: Vec<Line> = (0..3000).map(around).collect();
    polygons.extend([
        vec![[0.03, 0.04]],
        vec![[0.9, 0.02], [0.99, 0.1]],
        rectangle([-5.0, 0.95], [5.0, 7.0]),
    ]);
    let rings = outline::of_union(polygons.iter().cloned());
    assert!(
        polygons.iter().flatten().filter(|point| point[0].abs() <= 1.0).all(|&point| covers(&rings, point))
    );
    assert!(covers(&rings, [0.5, 1.0]));
    assert!(!covers(&rings, [0.5, 0.5]) && !covers(&rings, [0.1, 0.1]));
}

#[test]
fn regions_are_drawn_where_their_conditions_hold() {
    let problem = problem("SRA01");
    let shadow = |axes: [&str; 2], condition: &str| {
        let axes = axes.map(|axis| parse_expr(axis, &problem.system).unwrap());
        let plane = Plane { axes: &axes, scales: [Scale { lo: 0.0, hi: 2.0, is_log: false }; 2] };
        let shadow = plane.shadow(&parse_regions(condition, &problem.system).unwrap()[0])?;
        Some((4.0 * shadow.rings.iter().map(|ring| area(ring)).sum::<f64>(), shadow.is_conditional))
    };
    let cases = [
        (["x", "y"], "x >= 0 & y >= 0 & x + 2*y <= 2", 1.0, false),
        (["x", "y"], "(x - 1)^2 + (y - 1)^2 <= 0.25 & y >= 1", PI / 8.0, false),
        (["x + y", "x - y"], "0 <= x <= 1 & 0 <= y <= 1", 2.0, false),
        (["time", "vx^2 + vy^2"], "1 <= vx^2 + vy^2 <= 2 & 0 <= time <= 0.5", 0.5, false),
        (["x", "y"], "0 <= x <= 1 & 0 <= y <= 1 & vx > 3", 1.0, true),
        (["x", "y"], "0 <= x <= 1 & 0 <= y <= 1 & loc(craft) == abort", 1.0, true),
    ];
    for (axes, condition, wanted_area, is_conditional) in cases {
        let found = shadow(axes, condition).unwrap();
        assert!((found.0 - wanted_area).abs() < 5e-3 && found.1 == is_conditional, "{condition}: {found:?}");
    }
    assert_eq!(shadow(["x", "y"], "x + vx > 3"), None);
}

#[test]
fn the_drawn_set_holds_other_runs_than_the_drawn_ones() {
    for (instance, x, y) in [("SRA01", "x", "y"), ("HEAT01", "time", "T_centre")] {
        let (problem, view) = (problem(instance), View { x: x.into(), y: y.into(), ..View::default() });
        let study = Study::new(&problem, &view).unwrap();
        let budget = Budget { deadline: Instant::now() + Duration::from_secs(600), cores: 1 };
        let sketch =
            study.sketch(Means { is_safe: true, witness: None, engines: Some(Selection::Automatic), budget });
        let place = |point| plane::places(&sketch.scales, point);
        let rings: Vec<Line> =
            sketch.values(&sketch.set).iter().map(|ring| ring.iter().copied().map(place).collect()).collect();
        let runs = random_runs(&problem, &study.axes, 7, 4).unwrap();
        assert_eq!(runs.len(), 4);
        for sample in runs.iter().flat_map(|run| &run.samples) {
            assert!(covers(&rings, place([sample.values[0], sample.values[1]])), "{instance}: {sample:?}");
        }
        assert!(rings.iter().map(|ring| area(ring)).sum::<f64>() < 0.2, "{instance}");
        assert!(chart(&[(instance, &sketch)]).scene().to_svg().len() < 20_000, "{instance}");
    }
}
