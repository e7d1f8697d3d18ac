//! The building blocks against exact rationals, or against intervals at single points.

use num_rational::BigRational;
use num_traits::{Signed, Zero};

use crate::engine::Goal;
use crate::engine::nonlinear::Reading;
use crate::engine::stiff::cloud::Cloud;
use crate::engine::stiff::field::Field;
use crate::engine::stiff::observe::Sample;
use crate::engine::stiff::series::{
    Change, Curvature, LENGTH, Series, evaluate, expand, pairs, polynomials_at,
};
use crate::model::Symbol;
use crate::numeric::round::UNIT;
use crate::numeric::{Interval, Matrix, vector};
use crate::simulate::testing::{exprs, system};

fn exact(value: f64) -> BigRational {
    BigRational::from_float(value).unwrap()
}

/// Tₖ and Tₖ′ at `place`.
fn exact_polynomials(place: f64) -> [Vec<BigRational>; 2] {
    let (twice, mut values, mut slopes) =
        (exact(2.0 * place), vec![exact(1.0), exact(place)], vec![exact(0.0), exact(1.0)]);
    for k in 2..LENGTH {
        slopes.push(exact(2.0) * &values[k - 1] + &twice * &slopes[k - 1] - &slopes[k - 2]);
        values.push(&twice * &values[k - 1] - &values[k - 2]);
    }
    [values, slopes]
}

fn value(series: &Series, polynomials: &[BigRational]) -> BigRational {
    series.coefficients.iter().zip(polynomials).map(|(&coefficient, at)| exact(coefficient) * at).sum()
}

fn random_series(rng: &mut fastrand::Rng, first: f64, decay: f64) -> Series {
    let mut series = Series::exact(&std::array::from_fn::<_, LENGTH, _>(|k| {
        (2.0 * rng.f64() - 1.0) * decay.powi(k as i32)
    }));
    series.coefficients[0] = first;
    series
}

#[test]
fn series_hold_the_exact_sums_products_quotients_and_slopes() {
    let mut rng = fastrand::Rng::with_seed(1);
    for round in 0..24 {
        let decay = [0.02, 0.3, 1.0][round % 3];
        let (mut a, mut b) = (random_series(&mut rng, 0.1, decay), random_series(&mut rng, 17.3, decay));
        let place = [1.0, -1.0, 0.6875, f64::from(rng.i32(-64..64)) / 64.0][round % 4];
        let [polynomials, slopes] = exact_polynomials(place);
        let holds = |series: Series, truth: BigRational| {
            (value(&series, &polynomials) - truth).abs() <= exact(series.radius)
        };
        assert!(holds(a.slope(), value(&a, &slopes)));
        if round >= 12 {
            (a.radius, b.radius) = (1e-9, 1e-3);
        }
        let (x, y) = (value(&a, &polynomials) + exact(a.radius), value(&b, &polynomials) - exact(b.radius));
        assert!(
            holds(a.minus(&b), &x - &y) && holds(a.times(&b), &x * &y) && holds(a.over(&b).unwrap(), &x / &y)
        );
        assert!(holds(
            Series::combination([(0.1, 0.0, &a), (0.3, 0.25, &b)]),
            exact(0.1) * &x + (exact(0.3) + exact(0.25)) * &y
        ));
        assert!(exact(a.range().lo()) <= x && x <= exact(a.range().hi()));
        assert!(decay > 0.1 || round >= 12 || a.times(&b).radius < 1e-14);
    }
}

#[test]
fn the_polynomials_are_as_accurate_as_is_claimed() {
    for place in [0.3, -0.71, 0.999, 1.0 - 1e-9] {
        let [truths, _] = exact_polynomials(place);
        for (k, (found, truth)) in polynomials_at(place).into_iter().zip(truths).enumerate() {
            assert!((exact(found) - truth).abs() <= exact((4 * k * k) as f64 * UNIT));
        }
    }
}

const FUNCTIONS: [&str; 9] = [
    "sqrt(x)",
    "exp(4*x)",
    "log(x)",
    "sin(5*x)",
    "cos(x*y)",
    "tan(x/3)",
    "x^1.3*y^3",
    "x^(-1.5)",
    "y/(1 + x^2)",
];

#[test]
fn functions_and_their_remainders_hold_the_values_at_points() {
    let problem = system("x y", "", "x' == 0 & y' == 1", "x == 0 & y == 0", 1.0);
    let slot = |symbol| if let Symbol::Var(variable) = symbol { Some(variable) } else { None };
    let tape = crate::engine::nonlinear::Tape::compile(&exprs(&problem, &FUNCTIONS), 2, &slot).unwrap();
    let (jacobian, mut rng) = (tape.jacobian(), fastrand::Rng::with_seed(2));
    for round in 0..200 {
        let decay = [0.02, 0.1, 0.45][round % 3];
        let slots = [2.0, -0.4].map(|first| random_series(&mut rng, first, decay));
        let values = evaluate(&tape, &slots).unwrap();
        let place = 2.0 * rng.f64() - 1.0;
        let at = |series: &Series| {
            let around = |(&coefficient, value)| Interval::around(value, 1e-13) * coefficient;
            series
                .coefficients
                .iter()
                .zip(polynomials_at(place))
                .map(around)
                .sum::<Interval>()
                .widen(series.radius)
        };
        let (point, reach) = (slots.each_ref().map(at), [0.3, 0.01][round % 2]);
        let steps = [(); 2].map(|()| if rng.bool() { reach } else { -reach });
        let rests = Curvature::new(&tape, &values)
            .remainders(&[Change { other: reach, ..Change::default() }; 2])
            .unwrap();
        // Each of two symbols moves both slots, and both are 1.
        let parts = steps.map(|step| [0.25, 0.75].map(|share| Some(Series::exact(&[share * step]))).to_vec());
        let expansions = expand(&tape, &values, &parts, 2, true).unwrap();
        let leading = [Change { leading: reach, ..Change::default() }; 2];
        let third_rests = Curvature::new(&tape, &values).remainders(&leading).unwrap();
        let (truths, slopes) = (tape.enclose(&point).unwrap(), jacobian.enclose(&point).unwrap());
        let moved = tape.enclose(&[point[0] + steps[0], point[1] + steps[1]]).unwrap();
        for (output, text) in FUNCTIONS.iter().enumerate() {
            let series = &values[tape.outputs[output]];
            assert!(at(series).intersect(truths[output]).is_some(), "{text}");
            assert!(decay > 0.05 || series.radius < 1e-13 * (1.0 + series.size()), "{text}");
            let rest = moved[output]
                - truths[output]
                - slopes[2 * output] * steps[0]
                - slopes[2 * output + 1] * steps[1];
            assert!(rest.mig() <= rests[output], "{text}");
            let second: Interval = expansions[output].iter().flatten().map(at).sum();
            assert!((moved[output] - truths[output] - second).mig() <= third_rests[output], "{text}");
            assert!(reach > 0.1 || decay > 0.05 || third_rests[output] < 0.1 * rests[output], "{text}");
        }
    }
}

#[test]
fn the_terms_add_up_to_the_rates_and_cancel_exactly() {
    let flow = "a' == -0.1*k*(1 - c)*a + (k + 0.3)*c/7 & b' == 2*k*a*(c - 1)/20 - b^2/(1 + a)*3 + 5 \
                & c' == k*a*(1 - c)*0.1 - k*c/7 - c*3/70";
    let problem =
        system("a b c k", "", &format!("{flow} & k' == 0"), "a == 1 & b == 0 & c == 0 & 1 <= k <= 2", 1.0);
    let goal = Goal::default();
    let dynamics = Reading::new(&problem, &goal).unwrap().continuous().unwrap().remove(0).dynamics;
    let field = Field::new(&dynamics).unwrap();
    assert_eq!(
        field
            .integrals
            .iter()
            .map(|weights| weights.iter().map(|at| at.0).collect())
            .collect::<Vec<Vec<_>>>(),
        [[0, 2]]
    );

    let (point, weights) = ([0.75, -1.5, 0.375, 1.25, 0.0], [1.0, 1e-20, 1.0, 0.0]);
    let value_of = |symbol| dynamics.slot(symbol).map(|slot| exact(point[slot]));
    let rates = dynamics.rate_exprs.iter().map(|rate| rate.evaluate(&value_of).unwrap());
    let truth: BigRational = rates.zip(weights).map(|(rate, weight)| rate * exact(weight)).sum();
    let terms = field.terms.enclose(&point.map(Interval::point)).unwrap();
    let entries = field.weighted(&weights, Interval::ONE).into_iter();
    let found: Interval = entries.map(|(term, mid, rad)| Interval::around(mid, rad) * terms[term]).sum();
    assert!(
        !truth.is_zero() && exact(found.lo()) <= truth && truth <= exact(found.hi()) && found.width() < 1e-28
    );
}

#[test]
fn merged_errors_hold_all_generators_and_do_not_wrap() {
    let mut rng = fastrand::Rng::with_seed(3);
    let (sine, cosine) = 0.8f64.sin_cos();
    let turn = Matrix::from_fn(3, 3, |row, column| {
        [[cosine, -1e6 * sine, 0.0], [1e-6 * sine, cosine, 0.0], [0.0, 0.0, 0.1]][row][column]
    });
    let (mut cloud, mut all) =
        (Cloud::new(&[Interval::ZERO; 3], &Matrix::zeros(3, 0)), Vec::<Vec<f64>>::new());
    for _ in 0..400 {
        let fresh = Matrix::from_fn(3, 3, |row, _| (rng.f64() - 0.5) * [1.0, 1e-6, 1.0][row]);
        cloud = cloud.moved(&[Interval::ZERO; 3], &turn.product(&cloud.generators), &fresh);
        all.iter_mut().for_each(|generator| *generator = turn.apply(generator));
        all.extend((0..3).map(|column| fresh.transposed().row(column).to_vec()));
    }
    for _ in 0..50 {
        let direction = [1.0, 1e6, 1.0].map(|scale| scale * (rng.f64() - 0.5));
        let truth: f64 = all.iter().map(|generator| vector::dot(generator, &direction).abs()).sum();
        let weights: Vec<_> = direction.into_iter().map(Interval::point).enumerate().collect();
        let found = cloud.shape.reach(&cloud.weighted_deviation(&weights).0).total();
        assert!(truth <= found && found < 8.0 * truth, "{found} for {truth}");
    }
}

#[test]
fn a_quadratic_in_the_symbols_is_bounded_and_its_corner_is_exact() {
    let mut rng = fastrand::Rng::with_seed(4);
    for round in 0..300 {
        let bend = [1e-4, 0.3, 3.0][round % 3];
        let parts: Vec<f64> = (0..9).map(|k| (rng.f64() - 0.5) * if k < 3 { 1.0 } else { bend }).collect();
        let sample = Sample::new(1.0, &parts, 3, 0.0);
        for _ in 0..30 {
            let at = [(); 3].map(|()| (4.0 * rng.f64() - 2.0).clamp(-1.0, 1.0));
            let monomials: Vec<f64> = at.into_iter().chain(pairs(3).map(|[a, b]| at[a] * at[b])).collect();
            assert!(sample.outer.contains(1.0 + vector::dot(&parts, &monomials)));
        }
        let is_monotone = bend < 1e-3 && parts[..3].iter().all(|part| part.abs() > 1e-3);
        assert!(!is_monotone || sample.outer.width() - (sample.corners[1] - sample.corners[0]) < 1e-12);
    }
}
