use super::{Jump, Mode, Role};
use crate::format::expression::Printer;
use crate::format::spaceex::testing::{bind, component, continuous, location, problem, transition};
use crate::model::{Constraint, Expr, InputKind, Problem, Region, Symbol};
use crate::numeric::Interval;

fn mode(problem: &Problem, locations: &[usize]) -> Mode {
    problem.system.to_network().mode(locations).unwrap()
}

fn roles(problem: &Problem, locations: &[usize]) -> Vec<String> {
    let describe = |role: &Role| match role {
        Role::Flow(rate) => format!("' {}", Printer(&problem.system).expr(rate)),
        Role::Output(value) => format!("= {}", Printer(&problem.system).expr(value)),
        other => format!("{other:?}"),
    };
    mode(problem, locations).roles.iter().map(describe).collect()
}

fn texts(problem: &Problem, constraints: &[Constraint]) -> Vec<String> {
    constraints.iter().map(|constraint| Printer(&problem.system).constraint(constraint)).collect()
}

fn jumps(problem: &Problem, locations: &[usize]) -> Vec<Jump> {
    let network = problem.system.to_network();
    let jumps = network.jumps(locations);
    assert_eq!(network.jump_count(locations), jumps.len());
    jumps
}

/// Two automata over the same params.
fn pair(params: &str, first: &str, second: &str) -> Problem {
    let names: Vec<&str> = params.split(' ').filter_map(|word| word.rsplit(':').next()).collect();
    let binds = bind("first", "a", &names.join(" ")) + &bind("second", "b", &names.join(" "));
    problem(
        &(component("first", params, first)
            + &component("second", params, second)
            + &component("top", params, &binds)),
        "",
    )
}

#[test]
fn variables_are_classified_by_use() {
    let problem = continuous(
        "x r u y z const:k",
        "0 <= u <= 1 & z == y + 1 & y == 2*x & z <= 9",
        "x' == z + u + k & 1 <= r' <= x'",
        "",
    );
    assert_eq!(
        roles(&problem, &[0]),
        ["' (2*x + 1) + u + k", "BoundedRate", "Input", "= 2*x", "= 2*x + 1", "Constant"]
    );
    let mode = mode(&problem, &[0]);
    assert_eq!(texts(&problem, &mode.invariant), ["0 <= u", "u <= 1", "2*x + 1 <= 9"]);
    assert_eq!(texts(&problem, &mode.rate_constraints), ["1 <= r'", "r' <= (2*x + 1) + u + k"]);
}

#[test]
fn implicit_equations_are_solved() {
    let problem = continuous("x v u y", "u == y/4 - x & 0 <= u <= 1", "2*x' + 6 == v & v' == x'", "");
    let mode = mode(&problem, &[0]);
    let at = |expr: &Expr| {
        expr.evaluate(&|symbol| {
            if let Symbol::Var(id) = symbol { Some([1.0, 10.0, 0.5, f64::NAN][id]) } else { None }
        })
    };
    let [Role::Flow(x), Role::Flow(v), Role::Input, Role::Output(y)] = mode.roles.as_slice() else {
        panic!("{mode:?}")
    };
    assert_eq!([at(x), at(v), at(y)], [Some(2.0), Some(2.0), Some(6.0)]);
}

#[test]
fn equalities_that_define_nothing_stay_in_the_invariant() {
    let problem = continuous("x y w const:k", "x == 1 & y == x & y == 2*x & k*w == x", "x' == 0", "");
    assert_eq!(roles(&problem, &[0]), ["' 0", "= x", "Input", "Constant"]);
    assert_eq!(texts(&problem, &mode(&problem, &[0]).invariant), ["x == 1", "x == 2*x", "k*w == x"]);
}

#[test]
fn outputs_that_double_each_time_are_given_up() {
    let params: Vec<String> = (0..60).map(|i| format!("y{i}")).collect();
    let chain: Vec<String> = (1..60).map(|i| format!("y{i} == y{0}*y{0}", i - 1)).collect();
    let problem = continuous(&params.join(" "), &chain.join(" & "), "y0' == y59", "");
    assert!(problem.system.to_network().mode(&[0]).unwrap_err().contains("too large"));
}

#[test]
fn an_assigned_variable_that_invariants_pin_is_a_state() {
    let body =
        location("a", "m == 1", "") + &location("b", "m == 2", "") + &transition("a", "b", "", "", "m := 3");
    let problem = problem(&component("c", "m", &body), "");
    assert_eq!(roles(&problem, &[1]), ["' 0"]);
    assert_eq!(texts(&problem, &jumps(&problem, &[0])[0].guard), ["3 == 2"]);
}

#[test]
fn a_state_without_a_flow_is_free_but_passes_through_jumps() {
    let places =
        location("run", "", "x' == 1") + &location("free", "x <= 5", "") + &location("now", "", "false");
    let body = places + &transition("run", "free", "", "", "") + &transition("free", "now", "", "", "");
    let problem = problem(&component("c", "x", &body), "");
    assert_eq!([roles(&problem, &[1]), roles(&problem, &[2])], [["Input"], ["' 0"]]);
    assert_eq!(texts(&problem, &jumps(&problem, &[0])[0].guard), ["x <= 5"]);
    assert_eq!(jumps(&problem, &[1])[0].assignments, [(0, Expr::var(0))]);
}

#[test]
fn two_flows_for_one_variable_must_agree() {
    let with = |other| pair("x y", &location("p", "", "x' == 2*y + 1"), &location("q", "", other));
    assert_eq!(roles(&with("x' == 1.0 + y + y"), &[0, 0])[0], "' 2*y + 1");
    for other in ["x' == y", "x' <= 3"] {
        assert!(with(other).system.to_network().mode(&[0, 0]).unwrap_err().contains("`x` has two flows"));
    }
}

#[test]
fn a_label_needs_every_automaton_that_knows_it() {
    let places = location("p", "", "x' == 1 & y' == 1") + &location("q", "", "x' == 1 & y' == 1");
    let first =
        places.clone() + &transition("p", "q", "go", "x >= 1", "x := y") + &transition("p", "p", "", "", "");
    let second = places
        + &transition("p", "q", "go", "", "x := 2 & 0 <= y' <= x'")
        + &transition("p", "p", "go", "", "y = x");
    let problem = pair("x y label:go", &first, &second);
    let all = jumps(&problem, &[0, 0]);
    assert_eq!(all.iter().map(|jump| jump.target.clone()).collect::<Vec<_>>(), [[1, 1], [1, 0], [0, 0]]);
    assert_eq!(texts(&problem, &all[0].guard), ["x >= 1", "y == 2"]);
    assert_eq!(texts(&problem, &all[0].relation), ["0 <= y'", "y' <= y"]);
    assert_eq!(all[1].assignments, [(0, Expr::var(1)), (1, Expr::var(0))]);
    assert_eq!(jumps(&problem, &[0, 1]).len(), 1);
}

#[test]
fn modes_are_listed_on_demand() {
    let binds: String = (0..80).map(|i| bind("bit", &format!("b{i}"), "")).collect();
    let bit = component("bit", "", &(location("off", "", "") + &location("on", "", "")));
    let problem = problem(&(bit + &component("top", "", &binds)), "");
    let network = problem.system.to_network();
    let region = |locations: Vec<(usize, usize)>| Region { locations, constraints: Vec::new() };
    let ends: Vec<_> =
        network.modes_in(&region(vec![(78, 1)])).take(3).map(|mode| mode[77..].to_vec()).collect();
    assert_eq!(ends, [[0, 1, 0], [0, 1, 1], [1, 1, 0]]);
    assert_eq!(network.modes_in(&region((2..80).map(|bit| (bit, 0)).collect())).count(), 4);
    assert_eq!(network.modes_in(&region(vec![(3, 0), (3, 1)])).count(), 0);
}

#[test]
fn only_constants_with_one_value_everywhere_are_put_in() {
    let common = "b == 2*a & a == 0.1 & 3 <= c <= 3.0 & 1 <= d <= 2 & x == 1 & h == 4";
    let config = format!("initially = {common} & (e == 1 | e == 2)");
    let params = "x h const:a const:b const:c const:d const:e";
    let mut problem = continuous(params, "", "x' == a*b*c*h*x + d + e & h' == 0", &config);
    assert_eq!(roles(&problem, &[0])[0], "' 0.1*(2*0.1)*3.0*4*x + d + e");
    let expected = ["1 <= d", "d <= 2", "x == 1", "e == 1", "h == 4", "a == 0.1", "b == 2*0.1", "c == 3.0"];
    assert_eq!(texts(&problem, &problem.initial[0].constraints), expected);
    let once = problem.clone();
    problem.fix_constants();
    assert_eq!(problem, once);
}

#[test]
fn contradictory_values_of_a_constant_leave_no_initial_state() {
    let problem = continuous("x const:k", "", "x' == k", "initially = k == 1 & k == 2");
    assert!(problem.initial[0].constraints.iter().any(|constraint| constraint.truth() == Some(false)));
}

#[test]
fn a_variable_that_rests_in_one_location_only_is_no_constant() {
    let body = location("a", "", "x' == k & k' == 0") + &location("b", "", "x' == k");
    let problem = problem(&component("c", "x k", &body), "initially = k == 1");
    assert_eq!(roles(&problem, &[0])[0], "' k");
}

#[test]
fn an_input_takes_the_kind_and_range_that_it_is_given() {
    let model =
        || continuous("x u", "u <= 9 & x + u <= 20", "x' == u & u' == 0", "initially = x == 0 & 1 <= u <= 2");
    let mut problem = model();
    problem.set_input(1, None, InputKind::Varying).unwrap();
    assert_eq!(roles(&problem, &[0]), ["' u", "Input"]);
    assert_eq!(
        texts(&problem, &mode(&problem, &[0]).invariant),
        ["u <= 9", "x + u <= 20", "1 <= u", "u <= 2"]
    );
    let mut problem = model();
    problem.set_input(1, Some((Expr::integer(3), Expr::integer(4))), InputKind::Constant).unwrap();
    assert_eq!(roles(&problem, &[0]), ["' u", "Constant"]);
    assert_eq!(texts(&problem, &mode(&problem, &[0]).invariant), ["x + u <= 20", "u >= 3", "u <= 4"]);
    assert_eq!(texts(&problem, &problem.initial[0].constraints), ["x == 0"]);
    assert!(problem.set_input(0, None, InputKind::Varying).is_err());
}

#[test]
fn solving_for_a_symbol_keeps_the_set() {
    let problem = continuous(
        "x y",
        "3 - (y - 2*x)/4 >= x*5 & -(x + y*y) < 0.1*x & x - x <= y & x*y <= 1",
        "x' == 0 & y' == 0",
        "",
    );
    let invariant = mode(&problem, &[0]).invariant;
    let mut rng = fastrand::Rng::with_seed(3);
    for constraint in &invariant[..2] {
        let (relation, bound) = constraint.solved_for(Symbol::Var(0)).unwrap();
        let solved = Constraint::new(Expr::var(0), relation, bound);
        for _ in 0..200 {
            let point = [(); 2].map(|()| Interval::point(8.0 * rng.f64() - 4.0));
            let holds = |each: &Constraint| {
                each.excess()
                    .evaluate(&|symbol| Some(point[usize::from(symbol != Symbol::Var(0))]))
                    .unwrap()
                    .hi()
                    < 0.0
            };
            assert_eq!(holds(&solved), holds(constraint));
        }
    }
    assert!(invariant[2..].iter().all(|constraint| constraint.solved_for(Symbol::Var(0)).is_none()));
}

#[test]
fn a_constant_that_a_jump_restates_stays_unassigned() {
    let body = location("a", "", "x' == k") + &transition("a", "a", "", "", "k := k & x := k");
    let problem = problem(&component("c", "x const:k", &body), "initially = k == 5");
    let network = problem.system.to_network();
    assert_eq!(texts(&problem, &network.automata[0].transitions[0].assignment), ["x' == 5"]);
}
