//! A problem with nothing left implied, for formats that know no global time and no sparse matrix.

use crate::model::{
    Constraint, Expr, Horizon, Network, Number, Problem, Region, Relation, Symbol, System, VarId, Variable,
};

/// Written out, each term of a sparse system takes about a kilobyte of memory.
const MOST_TERMS: usize = 250_000;

/// The decimal that stands for π in languages without it. No float lies between the two.
pub const PI: &str = "3.14159265358979323846264338327950288";

/// Every exported file says this near its start.
pub const MARK: &str = "Written by arch-run";

/// A power of ten that gives a solver some thousands of steps.
pub fn default_step(horizon: &Horizon) -> f64 {
    match horizon {
        Horizon::Global(end) | Horizon::PerStay(end) if end.nearest() >= 1e-300 => {
            format!("1e{}", end.nearest().log10().floor() - 3.0).parse().expect("a power of ten")
        }
        _ => 0.01,
    }
}

/// No expression mentions [`Symbol::Time`].
pub struct Explicit {
    pub network: Network,
    pub initial: Vec<Region>,
    pub forbidden: Option<Vec<Region>>,
    /// The variable that was added to hold the global time.
    pub clock: Option<VarId>,
}

impl Explicit {
    /// With a clock in the invariants to enforce a global horizon. An error is the cause.
    pub fn of(problem: &Problem) -> Result<Self, String> {
        Self::ending_at(problem, if let Horizon::Global(end) = &problem.horizon { Some(end) } else { None })
    }

    /// For a tool that is told the horizon apart from the model.
    pub fn leaving_horizon(problem: &Problem) -> Result<Self, String> {
        Self::ending_at(problem, None)
    }

    fn ending_at(problem: &Problem, end: Option<&Number>) -> Result<Self, String> {
        let mut explicit = Self::without_clock(problem)?;
        let regions = explicit.initial.iter().chain(explicit.forbidden.iter().flatten());
        let mut constraints = regions.flat_map(|region| &region.constraints);
        if end.is_some() || constraints.any(|each| each.mentions(|symbol| symbol == Symbol::Time)) {
            explicit.add_clock(end);
        }
        explicit.copy_bounds_of_constants();
        Ok(explicit)
    }

    fn without_clock(problem: &Problem) -> Result<Self, String> {
        if let System::Sparse(sparse) = &problem.system {
            let terms: usize =
                sparse.runs.iter().map(|run| run.rows.len() * sparse.stencils[run.stencil].len()).sum();
            if terms.max(sparse.state_count()) > MOST_TERMS {
                return Err(format!(
                    "the model has {} states and {terms} terms, and at most {MOST_TERMS} terms are written out",
                    sparse.state_count()
                ));
            }
        }
        let Problem { system, initial, forbidden, .. } = problem.with_network().into_owned();
        let network = match system {
            System::Network(network) => network,
            System::Sparse(_) => unreachable!("the system was turned into a network"),
        };
        Ok(Self { network, initial, forbidden, clock: None })
    }

    /// The first automaton gets the clock, so that locations and transitions keep their positions.
    fn add_clock(&mut self, end: Option<&Number>) {
        let variables = &mut self.network.variables;
        let is_free =
            |name: &String| variables.iter().all(|variable| variable.name.rsplit('.').next() != Some(name));
        let mut names =
            ["t", "time"].map(String::from).into_iter().chain((1..).map(|number| format!("time_{number}")));
        let name = names.find(is_free).expect("the names do not end");
        let clock = variables.len();
        variables.push(Variable { name, constant: false });
        self.clock = Some(clock);
        for location in
            self.network.automata.iter_mut().take(1).flat_map(|automaton| &mut automaton.locations)
        {
            if !location.urgent {
                location.flow.push(Constraint::new(Expr::primed(clock), Relation::Equal, Expr::integer(1)));
            }
            if let Some(end) = end {
                location.invariant.push(Constraint::new(
                    Expr::var(clock),
                    Relation::AtMost,
                    end.clone().into(),
                ));
            }
        }
        for region in self.initial.iter_mut().chain(self.forbidden.iter_mut().flatten()) {
            for constraint in &mut region.constraints {
                constraint.substitute(&|symbol| (symbol == Symbol::Time).then(|| Expr::var(clock)));
            }
        }
        for region in &mut self.initial {
            region.constraints.push(Constraint::new(Expr::var(clock), Relation::Equal, Expr::integer(0)));
        }
    }

    /// Other tools look for the range of a constant in the initial states only.
    fn copy_bounds_of_constants(&mut self) {
        let unchanging = self.network.unchanging_variables();
        let varies = |symbol| !matches!(symbol, Symbol::Var(variable) if unchanging[variable]);
        for (first, others) in
            self.network.automata.iter().filter_map(|automaton| automaton.locations.split_first())
        {
            let always =
                |bound: &&Constraint| others.iter().all(|location| location.invariant.contains(bound));
            for bound in first.invariant.iter().filter(|bound| !bound.mentions(varies)).filter(always) {
                for region in self.initial.iter_mut().filter(|region| !region.constraints.contains(bound)) {
                    region.constraints.push(bound.clone());
                }
            }
        }
    }
}
