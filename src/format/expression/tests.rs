use fastrand::Rng;

use super::*;
use crate::format::spaceex::testing::{bind, component, location, problem, random_expr};
use crate::model::{Relation, Symbol};

/// Variables x, y, z, then a.k, a.only, b.k. Automata a and b with locations on and off.
fn system() -> System {
    let places = location("on", "", "") + &location("off", "", "");
    let binds = bind("first", "a", "") + &bind("second", "b", "");
    let model = component("first", "local:k local:only", &places)
        + &component("second", "local:k", &places)
        + &component("top", "x y z", &binds);
    problem(&model, "").system
}

fn value(expr: &Expr, point: [f64; 3]) -> Option<f64> {
    expr.evaluate(&|symbol| if let Symbol::Var(id) = symbol { Some(point[id]) } else { None })
}

#[test]
fn operators_bind_as_in_mathematics() {
    let cases = [
        ("-x^2", -9.0),
        ("2^x^2", 512.0),
        ("2^-1*4", 2.0),
        ("x - y - z", -4.0),
        ("x/y/z*10", 3.0),
        ("x + -0.25*y - - z", 7.5),
        ("(x + 1)*.5e1 + 1.E-1*10", 21.0),
        ("sqrt(x^2 + 16) + ln(1) + cos(0*pi)", 6.0),
        ("SQRT(x^2 + 16) + Ln(1)", 5.0),
    ];
    for (text, expected) in cases {
        let expr = parse_expr(text, &system()).unwrap();
        assert!((value(&expr, [3.0, 2.0, 5.0]).unwrap() - expected).abs() < 1e-12, "{text}");
    }
}

#[test]
fn names_match_exactly_then_by_suffix_then_as_time() {
    let system = system();
    assert_eq!(parse_expr("b.k", &system), Ok(Expr::var(5)));
    assert_eq!(parse_expr("only", &system), Ok(Expr::var(4)));
    assert_eq!(parse_expr("t", &system), Ok(Expr::Symbol(Symbol::Time)));
    assert!(parse_expr("k", &system).unwrap_err().cause.contains("`a.k`, `b.k`"));
    assert!(parse_initial("t == 0", &system).is_err());
}

#[test]
fn conditions_are_multiplied_out() {
    let regions = |text| parse_regions(text, &system()).unwrap();
    let shape = |text| {
        regions(text).iter().map(|each| (each.locations.clone(), each.constraints.len())).collect::<Vec<_>>()
    };
    assert_eq!(shape("0 <= (x + 1)*2 < 3 && (true)"), [(vec![], 2)]);
    assert_eq!(shape("x = 1 | y = 2 & z = 3"), [(vec![], 1), (vec![], 2)]);
    assert_eq!(
        shape("((x) > 1 || loc(b) != on) & loc(a)==on"),
        [(vec![(0, 0)], 1), (vec![(0, 0), (1, 1)], 0)]
    );
    assert_eq!(shape("loc(a) == on & loc(a) == off | false"), []);
    let sides: Vec<_> = regions("x != 1").iter().map(|region| region.constraints[0].relation).collect();
    assert_eq!(sides, [Relation::Less, Relation::Greater]);
}

#[test]
fn a_fault_is_placed_at_its_token() {
    let cases = [
        ("x <= 1 & w > 2", "w > 2", "no variable `w`"),
        ("x <= 2y", "y", "expected an operator"),
        ("x <= (y + 1 & z > 0", "(y + 1 & z > 0", "never closed"),
        ("x <= 1 & & y > 0", "& y > 0", "expected a number"),
        ("x \u{2212} 1 > 0", "\u{2212} 1 > 0", "U+2212"),
        ("x > 1e999", "1e999", "out of range"),
        ("x > 1/0.0", "0.0", "division by zero"),
        ("sine(x) > 0", "sine(x) > 0", "did you mean `sin`"),
        ("x' > 0", "x' > 0", "only in a flow"),
        ("x := 1", ":= 1", "in an assignment"),
        ("x > 0 & loc(a) == of", "loc(a) == of", "no location `of`"),
        ("loc() == on", "loc() == on", "`a`, `b`"),
        ("x + 1", "", "a comparison"),
        ("x > 2,5", ",5", "decimal comma"),
        ("x > 2; y > 1", "; y > 1", "semicolon"),
        ("x > 2 AND y > 1", "AND y > 1", "`&` for and"),
    ];
    for (text, rest, cause) in cases {
        let error = parse_regions(text, &system()).unwrap_err();
        assert_eq!(&text[error.offset..], rest, "{text}");
        assert!(error.cause.contains(cause), "{text}: {error}");
    }
}

#[test]
fn deep_or_explosive_text_is_refused_but_long_text_is_not() {
    let system = system();
    let many = 100_000;
    let texts = [
        "(".repeat(many) + "x > 0",
        "(".repeat(many) + "x" + &")".repeat(many) + " > 0",
        "-".repeat(many) + "x > 0",
        "x^".repeat(many) + "x > 0",
        "x*".repeat(many) + "x > 0",
        "sin(".repeat(many),
        "(x > 0 | y > 0) & ".repeat(60) + "true",
    ];
    for text in texts {
        assert!(parse_regions(&text, &system).is_err(), "{}", &text[..20]);
    }
    assert_eq!(parse_regions(&("x > 0 | ".repeat(20_000) + "false"), &system).unwrap().len(), 20_000);
    assert!(parse_expr(&("x + ".repeat(many) + "1"), &system).is_ok());
}

#[test]
fn printed_expressions_read_back_to_the_same_function() {
    let (system, mut rng) = (system(), Rng::with_seed(1));
    let mut compared = 0;
    for _ in 0..3000 {
        let expr = random_expr(&mut rng, 5);
        let text = Printer(&system).expr(&expr);
        let read = parse_expr(&text, &system).unwrap_or_else(|error| panic!("{text}: {error}"));
        let point = [(); 3].map(|()| 0.5 + rng.f64());
        if let Some(expected) = value(&expr, point).filter(|value| value.is_finite()) {
            assert_eq!(value(&read, point), Some(expected), "{text}");
            compared += 1;
        }
        let again = Printer(&system).expr(&read);
        assert_eq!(Printer(&system).expr(&parse_expr(&again, &system).unwrap()), again);
    }
    assert!(compared > 2000);
}

#[test]
fn a_sign_before_a_power_is_written_with_parentheses() {
    let system = system();
    let printed = |text| Printer(&system).expr(&parse_expr(text, &system).unwrap());
    assert_eq!(printed("-x^2 + x^y^z + -.5*x*-y"), "-(x^2) + x^(y^z) - 0.5*x*(-y)");
}

#[test]
fn random_tokens_give_a_result_or_an_offset_in_the_text() {
    let tokens: Vec<&str> =
        "x a.k loc ( ( ) ) on == <= > != := & | + - * / ^ ' 1 .5e . é true sin \u{a0}".split(' ').collect();
    let (system, mut rng) = (system(), Rng::with_seed(2));
    for _ in 0..20_000 {
        let text: String = (0..rng.usize(..12)).map(|_| tokens[rng.usize(..tokens.len())]).collect();
        if let Err(error) = parse_regions(&text, &system) {
            assert!(text.is_char_boundary(error.offset), "{text}");
        }
    }
}
