mod constant_rates;
mod random;
mod textbook;

use std::time::{Duration, Instant};

use crate::engine::testing::observing_over_time;
use crate::engine::{Analysis, Budget, Finding, Goal};
use crate::model::{Horizon, Problem};
use crate::numeric::Interval;
use crate::simulate::replay;
use crate::simulate::testing::{automaton, exprs, forbidding};

/// Locations are name, invariant and flow; transitions are source, target, guard and assignment.
fn model(params: &str, locations: &[[&str; 3]], transitions: &[[&str; 4]], initially: &str) -> Problem {
    Problem { horizon: Horizon::Unbounded, ..automaton(params, locations, transitions, initially, 1.0) }
}

fn flow(params: &str, invariant: &str, flow: &str, initially: &str) -> Problem {
    model(params, &[["only", invariant, flow]], &[], initially)
}

/// The effort is counted, so that no result depends on the machine.
fn analyse(problem: &Problem, goal: &Goal, most_work: u64) -> Analysis {
    let budget = Budget { deadline: Instant::now() + Duration::from_secs(300), cores: 1 };
    super::analyse_within(problem, goal, &budget, &|_| most_work).unwrap()
}

fn finding(problem: &Problem, forbidden: &str, most_work: u64) -> Finding {
    let problem = forbidding(problem, forbidden);
    let finding = analyse(&problem, &Goal::default(), most_work).finding;
    if let Finding::Violated(witness) = &finding {
        assert!(replay(&problem, witness, None).is_ok(), "{forbidden}: {witness:?}");
    }
    finding
}

#[track_caller]
fn assert_safe(problem: &Problem, forbidden: &str) {
    assert_eq!(finding(problem, forbidden, 2_000_000), Finding::Proved, "{forbidden}");
}

#[track_caller]
fn assert_unsafe(problem: &Problem, forbidden: &str) {
    let finding = finding(problem, forbidden, 2_000_000);
    assert!(matches!(finding, Finding::Violated(_)), "{forbidden}: {finding:?}");
}

/// The largest value of `expr` under `condition` is decided to 1% of `maximum` on either side.
#[track_caller]
fn assert_maximum(problem: &Problem, condition: &str, expr: &str, maximum: f64) {
    let above = |share: f64| format!("{condition} & {expr} >= {}", maximum + share * maximum.abs());
    assert_safe(problem, &above(0.01));
    assert_unsafe(problem, &above(-0.01));
}

/// The bound holds the true range, and is within 1% of it.
#[track_caller]
fn assert_range(problem: &Problem, expr: &str, lo: f64, hi: f64) {
    let analysis = analyse(problem, &observing_over_time(problem, &[expr], 0.01), 2_000_000);
    assert_eq!(analysis.finding, Finding::Proved);
    let (found, truth) = (analysis.enclosures[0].over_time, Interval::new(lo, hi));
    assert!(
        found.widen(1e-9).encloses(truth) && truth.widen(0.0101 * (hi - lo)).encloses(found),
        "{found:?}"
    );
}
