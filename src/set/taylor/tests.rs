//! Models against exact rationals.

use fastrand::Rng;
use num_rational::BigRational;
use num_traits::Signed;

use super::*;
use crate::model::Function;
use crate::numeric::Interval;

const SYMBOLS: usize = 3;

fn exact(value: f64) -> BigRational {
    BigRational::from_float(value).unwrap()
}

fn holds(range: Interval, value: &BigRational) -> bool {
    (range.lo() == f64::NEG_INFINITY || exact(range.lo()) <= *value)
        && (range.hi() == f64::INFINITY || *value <= exact(range.hi()))
}

/// Values of the parameters and of the error symbols.
struct Point(Vec<f64>, Vec<f64>);

impl Point {
    /// Mostly corners, where errors add up.
    fn random(rng: &mut Rng, parameters: usize) -> Self {
        let mut value = |_| [-1.0, 1.0, f64::from(rng.i8(-8..=8)) / 8.0][rng.usize(..3)];
        Self((0..parameters).map(&mut value).collect(), (0..SYMBOLS).map(value).collect())
    }

    /// The model's value without its radius.
    fn of(&self, model: &Model) -> BigRational {
        // Small powers of eighths are exact floats.
        let power = |monomial| -> f64 {
            model.basis.exponents(monomial).iter().zip(&self.0).map(|(&n, x)| x.powi(n.into())).product()
        };
        let terms = model.coefficients.iter().enumerate().map(|(monomial, &c)| (c, power(monomial)));
        let errors = model.symbols.iter().copied().zip(self.1.iter().copied());
        terms.chain(errors).map(|(a, b)| exact(a) * exact(b)).sum()
    }

    /// A value that the model allows.
    fn member(&self, model: &Model, rng: &mut Rng) -> BigRational {
        self.of(model) + exact(if rng.bool() { model.radius } else { -model.radius })
    }

    fn allows(&self, model: &Model, value: &BigRational) -> bool {
        (self.of(model) - value).abs() <= exact(model.radius)
    }
}

fn random_basis(rng: &mut Rng) -> &'static Basis {
    Basis::get(rng.usize(0..4), rng.usize(1..5))
}

/// Half of them have no error and a low degree, so that nothing hides a missing rounding term.
fn random_model(rng: &mut Rng, basis: &'static Basis, decay: f64) -> Model {
    let is_sharp = rng.bool();
    let mut model = Model::constant(basis, (rng.f64() * 4.0 - 2.0).into());
    for degree in 1..=if is_sharp { basis.top() / 2 } else { basis.top() } {
        for monomial in basis.grade(degree) {
            model.coefficients[monomial] = (rng.f64() - 0.5) * decay.powi(degree as i32);
        }
    }
    if !is_sharp {
        model.symbols = (0..rng.usize(..=SYMBOLS)).map(|_| (rng.f64() - 0.5) * 0.01 * decay).collect();
        model.radius = rng.f64() * 1e-3 * decay;
    }
    model
}

#[test]
fn product_tables_add_exponents() {
    for (parameters, degree) in [(0, 3), (1, 7), (3, 4), (5, 3), (4, 0)] {
        let basis = Basis::get(parameters, degree);
        assert_eq!(basis.len() as f64, Basis::size(parameters, degree).round());
        let mut pairs = 0;
        for (first, row) in basis.products().iter().enumerate() {
            pairs += 2 * row.len() - 1;
            for (second, &target) in (first..).zip(row) {
                let sum = basis.exponents(first).iter().zip(basis.exponents(second)).map(|(a, b)| a + b);
                assert_eq!(sum.collect::<Vec<_>>(), basis.exponents(target as usize));
            }
        }
        assert_eq!(pairs as f64, Basis::size(2 * parameters, degree).round());
    }
}

#[test]
fn arithmetic_holds_the_exact_results() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..120 {
        let basis = random_basis(&mut rng);
        let [a, b] = [(); 2].map(|()| random_model(&mut rng, basis, 0.3));
        let point = Point::random(&mut rng, basis.parameters());
        let (x, y) = (point.member(&a, &mut rng), point.member(&b, &mut rng));
        let third = Interval::ONE / 3.0;
        assert!(point.allows(&(&a + &b), &(&x + &y)), "{a:?} + {b:?}");
        assert!(point.allows(&(&a - &b), &(&x - &y)), "{a:?} - {b:?}");
        assert!(point.allows(&(&a * &b), &(&x * &y)), "{a:?} * {b:?}");
        assert!(point.allows(&a.scaled(third), &(&x / exact(3.0))), "{a:?} / 3");
        assert!(point.allows(&a.shifted(third), &(&x + exact(3.0).recip())), "{a:?} + 1/3");
        assert!(b.reciprocal().is_none_or(|inverse| point.allows(&inverse, &y.recip())), "1 / {b:?}");
        if let Some(root) = a.call(Function::Sqrt) {
            let (lo, hi) = (point.of(&root) - exact(root.radius), point.of(&root) + exact(root.radius));
            assert!((lo.is_negative() || &lo * &lo <= x) && x <= &hi * &hi, "root of {a:?}");
        }
        for range in [a.range(), a.tight_range(), a.at(&point.0), a.linearised().range()] {
            assert!(holds(range, &x), "{range:?} of {a:?}");
        }
    }
}

#[test]
fn changes_of_parameters_keep_the_values() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..60 {
        let basis = Basis::get(rng.usize(1..4), rng.usize(1..5));
        let model = random_model(&mut rng, basis, 0.7);
        let mut point = Point::random(&mut rng, 4);
        let other = Basis::get(rng.usize(0..5), rng.usize(0..6));
        assert!(point.allows(&model.in_basis(other), &point.member(&model, &mut rng)));

        let parameter = rng.usize(..basis.parameters());
        let part = Interval::new(-0.75, [-0.75, 0.25, 1.0][rng.usize(..3)]);
        let new = point.0[parameter];
        point.0[parameter] = part.mid() + part.rad() * new;
        let value = point.member(&model, &mut rng);
        point.0[parameter] = new;
        assert!(point.allows(&model.restricted(parameter, part), &value), "{model:?} on {part:?}");
    }
}

#[test]
fn functions_hold_the_standard_library_values() {
    let mut rng = Rng::with_seed(3);
    let references = [f64::sqrt, f64::exp, f64::ln, f64::sin, f64::cos, f64::tan];
    let mut tight = 0;
    for _ in 0..400 {
        let (basis, decay) = (random_basis(&mut rng), [0.02, 0.3, 1.0][rng.usize(..3)]);
        let model = random_model(&mut rng, basis, decay);
        let point = Point::random(&mut rng, basis.parameters());
        let float = |model: &Model| {
            model.approximate(&point.0) + model.symbols.iter().zip(&point.1).map(|(a, b)| a * b).sum::<f64>()
        };
        let x = float(&model) + model.radius;
        let exponent = rng.f64() * 7.0 - 3.5;
        let calls = Function::ALL.into_iter().zip(references).map(|(f, value)| (model.call(f), value(x)));
        for (case, (result, value)) in
            calls.chain([(model.power(exponent.into()), x.powf(exponent))]).enumerate()
        {
            let Some(result) = result else { continue };
            let miss = (float(&result) - value).abs();
            assert!(miss <= result.radius + 1e-14 * value.abs(), "case {case} of {model:?}");
            tight += usize::from(result.radius < 1e-2 * result.deviation());
        }
    }
    assert!(tight > 400, "{tight}");
}

#[test]
fn arguments_outside_the_domain_are_refused() {
    let x = Model::spanning(Basis::get(1, 3), 0, Interval::new(-0.1, 2.0));
    assert!(x.reciprocal().is_none() && x.power(1.5.into()).is_none());
    assert!([Function::Sqrt, Function::Log, Function::Tan].iter().all(|&f| x.call(f).is_none()));
}

#[test]
fn nan_and_overflow_lose_all_information() {
    let mut x = Model::spanning(Basis::get(1, 3), 0, Interval::new(1e200, 2e200));
    assert_eq!((&x * &x).range(), Interval::ENTIRE);
    x.coefficients[2] = f64::NAN;
    assert_eq!((x.range(), x.tight_range()), (Interval::ENTIRE, Interval::ENTIRE));
    assert!(!is_empty(&[x.clone(), -&x], 10));
}

#[test]
fn maxima_hold_every_feasible_sample_and_are_tight() {
    let mut rng = Rng::with_seed(4);
    for case in 0..60 {
        let basis = Basis::get(2, 4);
        let objective = random_model(&mut rng, basis, 0.9).polynomial();
        let limits: Vec<Model> = (0..case % 3)
            .map(|_| random_model(&mut rng, basis, 0.9).polynomial())
            .map(|limit| limit.shifted((-0.9 * limit.centre()).into()))
            .collect();
        let grid = (0..41 * 41).map(|at| [at / 41, at % 41].map(|k| f64::from(k) / 20.0 - 1.0));
        let sampled = |slack: f64| {
            let feasible =
                grid.clone().filter(|at| limits.iter().all(|limit| limit.approximate(at) <= slack));
            feasible.map(|at| objective.approximate(&at)).fold(f64::NEG_INFINITY, f64::max)
        };
        let wish = Wish { enough: f64::NEG_INFINITY, tolerance: 1e-4, cells: 300 };
        let found = maximum(&objective, &limits, &wish);
        assert!(sampled(0.0) <= found.upper && found.upper <= sampled(0.1) + 0.05, "case {case}: {found:?}");
    }
}
