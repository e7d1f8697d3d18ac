use std::f64::consts::PI;

use fastrand::Rng;

use crate::model::{Expr, Horizon, Number, Problem, Region, SparseSystem, System};
use crate::simulate::check::Reading;
use crate::simulate::compile::Simulator;
use crate::simulate::meter::{Halt, Meter};
use crate::simulate::testing::{assert_close, system};
use crate::simulate::walker::{Trigger, Walker};

/// Enough for a method that suits the system, and far too little for one that does not.
const WORK: u64 = 500_000_000;

/// The state at `end`. `see` is given times with the value of the first variable.
fn solve(
    problem: &Problem,
    start: &[f64],
    end: f64,
    mut see: impl FnMut(f64, f64),
) -> Result<Vec<f64>, Halt> {
    let observed = [Expr::var(0)];
    let simulator = Simulator::new(problem, &observed, Meter::new(WORK, None));
    let mut state = simulator.layout.origin();
    state[..start.len()].copy_from_slice(start);
    let mut walker = Walker::new(&simulator, simulator.mode(&[0])?, state, Reading::Careful, end);
    walker.advance(end, Trigger::Never, &mut |_, piece| see(piece.time(0.37), piece.state(0.37)(0)))?;
    Ok(walker.state)
}

fn flow(params: &str, equations: &str) -> Problem {
    system(params, "", equations, "true", 1.0)
}

#[test]
fn random_stiff_oscillators_follow_their_closed_form() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..30 {
        let (decay, speed, fast) = (rng.f64() - 0.2, 20.0 * rng.f64(), 10f64.powi(rng.i32(1..13)));
        // z is drawn to x at the fast rate.
        let equations = format!(
            "x' == -{decay}*x - {speed}*y & y' == {speed}*x - {decay}*y & z' == {fast}*(x - z) - {decay}*x - {speed}*y"
        );
        let exact = |time: f64| (-decay * time).exp() * (speed * time).cos();
        let see = |time, x: f64| assert!((x - exact(time)).abs() < 1e-10, "{equations} at {time}");
        let end = solve(&flow("x y z", &equations), &[1.0, 0.0, 5.0], 5.0, see).unwrap();
        assert!((end[2] - exact(5.0) - 4.0 * (-5.0 * fast).exp()).abs() < 1e-10, "{equations}");
    }
}

#[test]
fn random_nonlinear_flows_follow_their_closed_form() {
    let mut rng = Rng::with_seed(4);
    for _ in 0..20 {
        let (rate, start, fast) = (3.0 * rng.f64(), 0.01 + rng.f64(), 10f64.powi(rng.i32(0..10)));
        let equations =
            format!("x' == {rate}*x*(1 - x) & y' == {fast}*(sin(c) - y)*(1 + y^2) + cos(c) & c' == 1");
        let exact = |time: f64| 1.0 / (1.0 + (1.0 / start - 1.0) * (-rate * time).exp());
        let see = |time, x| assert_close(x, exact(time), 1e-10);
        let end = solve(&flow("x y c", &equations), &[start, 0.5, 0.0], 30.0, see).unwrap();
        assert_close(end[1], 30f64.sin(), 1e-9);
    }
}

#[test]
fn robertsons_reaction_reaches_its_published_state() {
    let equations = "a' == -0.04*a + 1e4*b*c & b' == 0.04*a - 1e4*b*c - 3e7*b^2 & c' == 3e7*b^2";
    let end = solve(&flow("a b c", equations), &[1.0], 1e11, |_, _| {}).unwrap();
    // From Mazzia and Magherini's Test Set for Initial Value Problem Solvers.
    assert_close(end[0], 2.083340149701255e-8, 1e-8);
    assert_close(end[1], 8.333360770334713e-14, 1e-8);
}

#[test]
fn a_long_chain_of_integrators_is_resolved() {
    let names: Vec<String> = (0..30).map(|k| format!("x{k}")).collect();
    let links = names.windows(2).map(|pair| format!("{}' == {} & ", pair[0], pair[1]));
    let problem = flow(&names.join(" "), &(links.collect::<String>() + "x29' == 1"));
    let exact = |time: f64| (1..=30).map(|k| time / f64::from(k)).product::<f64>();
    let see = |time, x: f64| assert!((x - exact(time)).abs() <= 1e-10 * exact(100.0));
    assert_close(solve(&problem, &[], 100.0, see).unwrap()[0], exact(100.0), 1e-12);
}

#[test]
fn a_blow_up_is_reported_with_its_time() {
    let Err(Halt::Singular(time)) = solve(&flow("x", "x' == x^2"), &[0.5], 3.0, |_, _| {}) else { panic!() };
    assert_close(time, 2.0, 1e-9);
    assert!(matches!(solve(&flow("x", "x' == 100*x"), &[1.0], 9.0, |_, _| {}), Err(Halt::Singular(_))));
    assert!(matches!(solve(&flow("x", "x' == log(x)"), &[-1.0], 1.0, |_, _| {}), Err(Halt::Singular(0.0))));
}

#[test]
fn a_heated_rod_settles_to_a_parabola() {
    let name = |k: usize| if (1..=150).contains(&k) { format!("T{k}") } else { "0".into() };
    let equation = |k| format!("T{k}' == 1e4*({} - 2*T{k} + {}) + 2", name(k - 1), name(k + 1));
    let (names, equations): (Vec<_>, Vec<_>) = (1..=150).map(|k| (name(k), equation(k))).unzip();
    let end = solve(&flow(&names.join(" "), &equations.join(" & ")), &[], 6.0, |_, _| {}).unwrap();
    assert_close(end[49], 50.0 * 101.0 / 1e4, 1e-9);
}

#[test]
fn a_large_rod_cools_mode_by_mode() {
    const POINTS: usize = 2000;
    let coupling = 1e5;
    let coefficients = vec![Expr::decimal("1e5"), Expr::decimal("-2e5")];
    let mut rod =
        SparseSystem { blocks: vec![("T".into(), POINTS)], coefficients, ..SparseSystem::default() };
    rod.push_rows(1, &[(0, 1), (1, 0)]);
    rod.push_rows(POINTS - 2, &[(-1, 0), (0, 1), (1, 0)]);
    rod.push_rows(1, &[(-1, 0), (0, 1)]);
    let horizon = Horizon::Global(Number::integer(2));
    let problem = Problem {
        system: System::Sparse(rod),
        initial: vec![Region::default()],
        forbidden: None,
        horizon,
        step: None,
    };
    let exact = |point: usize, time: f64| {
        let angles = [1.0, 3.0, 40.0, 1500.0].map(|waves| waves * PI / (POINTS + 1) as f64);
        let decay = |angle: f64| (-4.0 * coupling * (angle / 2.0).sin().powi(2) * time).exp();
        angles.iter().map(|&angle| (angle * (point + 1) as f64).sin() * decay(angle)).sum::<f64>()
    };
    let start: Vec<f64> = (0..POINTS).map(|point| exact(point, 0.0)).collect();
    let end =
        solve(&problem, &start, 2.0, |time, first| assert!((first - exact(0, time)).abs() < 1e-9)).unwrap();
    assert_close(end[700], exact(700, 2.0), 1e-10);
}
