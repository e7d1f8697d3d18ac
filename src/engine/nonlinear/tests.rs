use super::*;
use crate::engine::Goal;
use crate::format::spaceex::testing::random_expr;
use crate::model::{Expr, Symbol};
use crate::numeric::Interval;
use crate::simulate::testing::{exprs, forbidding, system};

fn compile(expr: &Expr) -> Tape {
    let slot = |symbol| if let Symbol::Var(variable) = symbol { Some(variable) } else { None };
    Tape::compile(std::slice::from_ref(expr), 3, &slot).unwrap()
}

fn value(expr: &Expr, at: [f64; 3]) -> Option<f64> {
    expr.evaluate(&|symbol| if let Symbol::Var(variable) = symbol { Some(at[variable]) } else { None })
}

#[test]
fn tapes_agree_with_expressions_and_jacobians_with_differences() {
    let mut rng = fastrand::Rng::with_seed(5);
    let mut compared = 0;
    for _ in 0..1500 {
        let (expr, at) = (random_expr(&mut rng, 4), [(); 3].map(|()| 0.2 + 2.0 * rng.f64()));
        let (tape, around) = (compile(&expr), at.map(|x| Interval::around(x, 1e-5)));
        let (Some(truth), Ok(range)) = (value(&expr, at), tape.enclose(&around)) else { continue };
        let Ok(slopes) = tape.jacobian().enclose(&around) else { continue };
        if !(truth.abs() < 1e3 && slopes.iter().all(|slope| slope.mag() < 1e3)) {
            continue;
        }
        assert!(range[0].widen(1e-9).contains(truth), "{expr:?}");
        let mut floats = Vec::new();
        tape.approximate(&at, &mut floats);
        assert!(floats.len() == 1 && (floats[0] - truth).abs() < 1e-8, "{expr:?}");
        for (variable, slope) in slopes.iter().enumerate() {
            let mut moved = at;
            moved[variable] += 5e-6;
            // By the mean value theorem, the quotient is a derivative inside the box.
            let quotient = (value(&expr, moved).unwrap() - truth) / 5e-6;
            assert!(slope.widen(1e-4).contains(quotient), "{expr:?} by {variable}");
        }
        compared += 1;
    }
    assert!(compared > 600);
}

#[test]
fn narrowing_keeps_every_point_that_meets_the_conditions() {
    let mut rng = fastrand::Rng::with_seed(6);
    for _ in 0..1500 {
        let (expr, at) = (random_expr(&mut rng, 3), [(); 3].map(|()| 4.0 * rng.f64() - 2.0));
        if value(&expr, at).is_some_and(|value| value < -1e-9) {
            let mut ranges = at.map(|x| Interval::new(x - 3.0 * rng.f64(), x + 3.0 * rng.f64()));
            assert!(compile(&expr).narrow(&mut ranges), "{expr:?}");
            assert!(ranges.iter().zip(at).all(|(range, x)| range.contains(x)), "{expr:?}");
        }
    }
}

#[test]
fn constants_are_exact_and_products_are_shared() {
    let problem = system("x y", "", "x' == 0 & y' == 0", "x == 0 & y == 0", 1.0);
    let found = exprs(&problem, &["x * (0.1 + 0.2 - 0.3) + y", "3*x*y - y*x"]);
    assert_eq!(compile(&found[0]).ops, [Op::Input(1)]);
    assert_eq!(compile(&found[1]).ops.iter().filter(|op| matches!(op, Op::Mul(..))).count(), 1);
}

#[test]
fn clocks_outputs_and_inputs_are_read() {
    let invariant = "t <= 3 & y == x*x & 0.1 <= u <= 0.3 & x >= -5";
    let problem = system("x t y u", invariant, "x' == u - y*t & t' == 1", "1 <= x <= 2 & t == 1", 10.0);
    let (problem, goal) = (forbidding(&problem, "x < -5 | y >= 9"), Goal::default());
    let reading = Reading::new(&problem, &goal).unwrap();
    let [Continuous { dynamics, starts, horizon }] = &reading.continuous().unwrap()[..] else { panic!() };
    assert_eq!((*horizon, &starts[0].bounds[..]), (Interval::point(2.0), &[Interval::new(1.0, 2.0)][..]));
    assert_eq!(dynamics.rates.enclose(&[2.0, 0.5, 0.25].map(Interval::point)), Ok(vec![(-5.75).into()]));
    assert_eq!((dynamics.invariant.sides.len(), dynamics.forbidden.len()), (1, 1));
    let (outer, inner) = (dynamics.inputs[0].range, dynamics.inputs[0].inner.unwrap());
    assert!(outer.encloses(inner) && inner.lo() >= 0.1 && inner.hi() <= 0.3 && outer.width() < 0.2001);
}

#[test]
fn members_lie_in_the_initial_set() {
    let problem = system("x y z", "", "x' == y & y' == z & z' == x", "x^2 + y^2 <= 1 & z == 0.1*x", 1.0);
    let goal = Goal::default();
    let start = Reading::new(&problem, &goal).unwrap().starts().unwrap().remove(0);
    assert!(start.bounds[0].encloses(Interval::UNIT_BALL) && start.bounds[2].hi() < 0.1001);
    assert!(start.ties.as_ref().is_some_and(|ties| !ties.reads(2)));
    assert!(start.member(&[0.9, 0.9, 0.09]).is_none());
    let (state, _) = start.member(&[0.5, 0.5, 0.05]).unwrap();
    assert!(state[2].intersect(state[0] / 10.0).is_some() && state[2].width() < 1e-15);
}

#[test]
fn symbolic_derivatives_agree_with_those_of_tapes() {
    let mut rng = fastrand::Rng::with_seed(7);
    for _ in 0..500 {
        let (expr, at) = (random_expr(&mut rng, 3), [(); 3].map(|()| Interval::point(0.2 + 2.0 * rng.f64())));
        let by_first =
            derivative::derivative(&expr, &|symbol| Some(Expr::integer((symbol == Symbol::Var(0)).into())));
        let found = (compile(&by_first.unwrap()).enclose(&at), compile(&expr).jacobian().enclose(&at));
        if let (Ok(symbolic), Ok(taped)) = found {
            assert!(symbolic[0].intersect(taped[0]).is_some(), "{expr:?}");
        }
    }
}

#[test]
fn a_forbidden_set_beyond_a_curved_invariant_is_dropped() {
    let problem = system("x y", "(x - 1)^2 + sin(y) <= 2", "x' == y & y' == x", "x == 1 & y == 0", 1.0);
    let count = |forbidden| {
        let (problem, goal) = (forbidding(&problem, forbidden), Goal::default());
        Reading::new(&problem, &goal).unwrap().dynamics(&[0]).unwrap().forbidden.len()
    };
    assert_eq!(count("2*x*x + 2*sin(y) > 4*x + 2"), 0);
    assert_eq!(count("2*x*x + 2*sin(y) >= 4*x + 2"), 1);
    assert_eq!(count("2*x*x + 2*cos(y) > 4*x + 2"), 1);
}

#[test]
fn algebraic_equations_are_divided_or_differentiated() {
    let goal = Goal::default();
    let read = |invariant| {
        let problem = system("x z", invariant, "x' == -z", "x == 10", 1.0);
        Reading::new(&problem, &goal)
            .and_then(|reading| reading.continuous())
            .map(|mut parts| parts.remove(0))
    };
    let rates = |part: &Continuous| {
        part.dynamics.rates.enclose(&[&part.starts[0].bounds[..], &[Interval::ZERO]].concat()).unwrap()
    };
    let is_near = |range: Interval, value: f64| range.contains(value) && range.width() < 1e-12;
    for (invariant, states) in [("z*(x - 2) == x & x >= 3", 1), ("z*(x - 2) == x", 2)] {
        let part = read(invariant).unwrap();
        assert!(part.dynamics.states.len() == states && is_near(rates(&part)[0], -1.25));
    }
    // Where its factor is 0, z may be anything.
    let free = read("z*(x - 10) == 0 & -5 <= z <= 5").unwrap();
    assert_eq!(free.starts[0].bounds[1], Interval::symmetric(5.0));
    assert!(free.dynamics.rates.enclose(&[10.0, 0.0, 0.0].map(Interval::point)).is_err());
    // At z = 2, (3z² + 1)·z' = x' = −2.
    let cubic = read("z^3 + z == x").unwrap();
    assert!(is_near(cubic.starts[0].bounds[1], 2.0) && is_near(rates(&cubic)[1], -2.0 / 13.0));
    assert!(is_near(read("z^2 == x - 1 & z <= 0").unwrap().starts[0].bounds[1], -3.0));
    assert!(read("z^2 == x - 1").is_err_and(|refusal| refusal.0.contains("equation for `z`")));
}

#[test]
fn a_negative_base_has_whole_powers() {
    for condition in ["x^n <= 4", "x^n <= -1"] {
        let initially = format!("-2 <= x <= 2 & 2 <= n <= 3 & {condition}");
        let (problem, goal) = (system("x n", "", "x' == n & n' == 0", &initially, 1.0), Goal::default());
        let bounds = &Reading::new(&problem, &goal).unwrap().starts().unwrap()[0].bounds;
        assert!(bounds[0].contains(-1.5) && bounds[1].contains(3.0), "{bounds:?}");
    }
}
