//! Models for Flow* 2.1.

use super::flat::{Flat, Jump, Mode, Piece};
use super::numbers::{Range, Ranges, literal, nearest, number, row, sum};
use super::rewrite::Spelling;
use super::start::Start;
use super::{Export, Settings, header};
use crate::format::explicit::{Explicit, default_step};
use crate::format::expression::Printer;
use crate::model::{Constraint, Expr, Function, Horizon, Problem, Relation, Symbol};
use crate::numeric::Interval;

const KEYWORDS: &str = "adaptive aggregation continuous cos cutoff end estimation exp false fixed flowpipes gnuplot \
    grid guard hybrid identity in init interval inv jumps linear local_t log lti ltv matlab max min mode modes no \
    nonpoly octagon ode off on order orders output par parallelotope poly precision precondition print QR \
    reachability remainder reset set setting sin sqrt start state step steps time tm true uncertainty unsafe var";

pub fn write(problem: &Problem, name: &str, settings: Settings) -> Result<Export, String> {
    settings.allow_only(&["step", "order", "remainder", "cutoff", "jumps"])?;
    let (Horizon::Global(end) | Horizon::PerStay(end)) = &problem.horizon else {
        return Err("it needs a bounded horizon; give one with --horizon".into());
    };
    let mut flat = Flat::of(&Explicit::leaving_horizon(problem)?)?;
    if flat.states.is_empty() {
        return Err("the model has no state variable".into());
    }
    if flat.conditions().any(|each| each.mentions(|symbol| flat.is_input(symbol))) {
        return Err("a guard or the forbidden set depends on a time-varying input".into());
    }
    if flat.conditions().any(|each| each.relation.is_strict()) {
        flat.note("strict comparisons are written as their closures");
    }
    if !flat.inputs.is_empty() {
        flat.note("time-varying inputs are written as intervals, which vary independently in each equation");
    }
    let (jumps, mut time) = (settings.count("jumps", 100)?, end.nearest());
    if matches!(problem.horizon, Horizon::PerStay(_)) && !flat.jumps.is_empty() {
        flat.limit_stays(end);
        time = (time * (f64::from(jumps) + 1.0)).min(f64::MAX);
        flat.note(format!(
            "each stay in a location is limited to {end}, so the time setting covers {jumps} jumps"
        ));
    }
    if flat.forbidden.as_ref().is_some_and(Vec::is_empty) {
        flat.note("no transition leads to a mode with forbidden states, so there is no unsafe set");
    }
    flat.merge_forbidden();
    single_start(&mut flat)?;
    flat.enforce_urgency();
    let is_hybrid = flat.modes.len() > 1 || !flat.jumps.is_empty() || !flat.modes[0].invariant.is_empty();
    if !flat.jumps.is_empty() {
        flat.note(format!("runs are followed for {jumps} jumps"));
    }

    let spelling = Spelling::new(&flat, KEYWORDS, "=");
    let writer = Writer { flat: &flat, spelling: &spelling };
    let states: Vec<&str> = flat.states.iter().map(|&state| spelling.variables[state].as_str()).collect();
    let mut lines = vec![
        format!(
            "fixed steps {}",
            literal(settings.positive("step")?.unwrap_or(default_step(&problem.horizon)))
        ),
        format!("time {}", literal(time)),
        format!("remainder estimation {}", literal(settings.positive("remainder")?.unwrap_or(1e-4))),
        "identity precondition".into(),
        format!("gnuplot interval {}, {}", states[0], states.get(1).unwrap_or(&states[0])),
        format!("fixed orders {}", settings.count("order", 5)?),
        format!("cutoff {}", literal(settings.positive("cutoff")?.unwrap_or(1e-12))),
        "precision 53".into(),
        "no output".into(),
    ];
    lines.extend(is_hybrid.then(|| format!("max jumps {jumps}")));
    // Only with this does Flow* say that it stopped at the limit on jumps.
    lines.push("print on".into());
    let mut body = vec![format!("state var {}", states.join(", ")), block("setting", lines)];
    body.extend(if is_hybrid { writer.automaton()? } else { vec![writer.ode(&flat.modes[0])?] });
    body.push(block("init", writer.in_mode(flat.initial[0].mode, is_hybrid, writer.initial_box())));

    let mut text = header("#", &spelling.pairs(&flat), &flat.notes);
    text += &block(if is_hybrid { "hybrid reachability" } else { "continuous reachability" }, body);
    if let Some(pieces) = flat.forbidden.as_ref().filter(|pieces| !pieces.is_empty()) {
        let parts =
            pieces.iter().map(|piece| Ok(writer.in_mode(piece.mode, is_hybrid, writer.forbidden(piece)?)));
        text += &format!("\n{}", block("unsafe", parts.collect::<Result<Vec<_>, String>>()?.concat()));
    }
    Ok(Export { files: vec![(format!("{name}.model"), text + "\n")], notes: flat.notes })
}

/// Leaves one initial piece, a box. Anything else is reached by jumps from a new mode.
fn single_start(flat: &mut Flat) -> Result<(), String> {
    let starts = flat.initial.iter().map(|piece| Start::of(piece, flat)).collect::<Result<Vec<_>, _>>()?;
    let range = |start: &Start, state| {
        if start.assigns(state) { Range { lo: 0.0, hi: 0.0 } } else { start.ranges.variable(state) }
    };
    let within =
        |state, range: Range| Constraint::between(number(range.lo), Expr::var(state), number(range.hi));
    let mut hull = Vec::new();
    for &state in &flat.states {
        let all =
            starts.iter().map(|start| range(start, state)).reduce(Range::hull).filter(|all| all.is_bounded());
        hull.push(all.ok_or_else(|| {
            format!(
                "it starts from a box, but the initial states do not bound `{}` by numbers",
                flat.names[state]
            )
        })?);
    }
    let mode = match starts.as_slice() {
        [only] if only.guard.is_empty() && only.assignments.is_empty() => only.mode,
        _ => {
            let source = flat.add_mode("origin");
            for start in starts {
                let own = flat.states.iter().zip(&hull).filter(|&(&state, all)| range(&start, state) != *all);
                let mut guard: Vec<_> =
                    own.flat_map(|(&state, _)| within(state, range(&start, state))).collect();
                guard.extend(start.guard);
                flat.jumps.push(Jump {
                    source,
                    target: start.mode,
                    guard,
                    assignments: start.assignments,
                    ..Jump::default()
                });
            }
            flat.note(
                "the initial states are not one box in one mode, so they are reached from the mode `origin`",
            );
            source
        }
    };
    let constraints = flat.states.iter().zip(hull).flat_map(|(&state, range)| within(state, range)).collect();
    flat.initial = vec![Piece { mode, constraints }];
    Ok(())
}

struct Writer<'a> {
    flat: &'a Flat,
    spelling: &'a Spelling,
}

impl Writer<'_> {
    fn automaton(&self) -> Result<Vec<String>, String> {
        let mode = |(mode, name): (&Mode, &String)| {
            Ok(block(name, vec![self.ode(mode)?, block("inv", self.constraints(&mode.invariant)?)]))
        };
        let modes =
            self.flat.modes.iter().zip(&self.spelling.modes).map(mode).collect::<Result<_, String>>()?;
        let jumps = self.flat.jumps.iter().map(|jump| self.jump(jump)).collect::<Result<_, _>>()?;
        Ok(vec![block("modes", modes), block("jumps", jumps)])
    }

    fn ode(&self, mode: &Mode) -> Result<String, String> {
        let inputs = self.flat.input_box(mode)?;
        let (mut equations, mut is_polynomial) = (Vec::new(), true);
        for &state in &self.flat.states {
            let rate = folded(&mode.rate(state))?;
            is_polynomial &= rate.degree().is_some();
            equations.push(format!(
                "{}' = {}",
                self.spelling.variables[state],
                self.disturbed(&rate, &inputs)?
            ));
        }
        let scheme = if self.flat.states.len() <= 4 { "poly ode 1" } else { "poly ode 2" };
        Ok(block(if is_polynomial { scheme } else { "nonpoly ode" }, equations))
    }

    /// `f(states) + [a, b]`, where the interval holds the sum of the terms in the inputs.
    fn disturbed(&self, expr: &Expr, inputs: &Ranges) -> Result<String, String> {
        let printer = Printer(self.spelling);
        let is_input = |symbol| self.flat.is_input(symbol);
        if !expr.mentions(is_input) {
            return Ok(printer.expr(expr));
        }
        let (noise, plain): (Vec<Expr>, Vec<Expr>) =
            terms(expr).into_iter().partition(|term| term.mentions(is_input));
        let noise = Expr::Sum(noise);
        if noise.mentions(|symbol| !is_input(symbol)) {
            return Err(format!(
                "a time-varying input must be added to the rest, unlike in `{}`",
                printer.expr(&noise)
            ));
        }
        let value_of =
            |symbol| Some(inputs.get(symbol)).filter(|range| range.is_bounded() && range.lo <= range.hi);
        let range = noise.evaluate(&|symbol| value_of(symbol).map(|range| Interval::new(range.lo, range.hi)));
        let range = range.filter(|range| range.is_finite());
        let range =
            range.ok_or_else(|| format!("the time-varying `{}` is not bounded", printer.expr(&noise)))?;
        Ok(format!(
            "{} + {}",
            printer.expr(&Expr::Sum(plain)),
            Range { lo: range.lo(), hi: range.hi() }.text()
        ))
    }

    fn jump(&self, jump: &Jump) -> Result<String, String> {
        let (inputs, choices) =
            (self.flat.input_box(&self.flat.modes[jump.source])?, self.flat.choice_box(jump)?);
        let mut resets = Vec::new();
        for (state, value) in &jump.assignments {
            let value = self.disturbed(&self.polynomial(value, "resets")?, &inputs)?;
            resets.push(format!("{}' := {value}", self.spelling.variables[*state]));
        }
        for state in jump.chosen() {
            resets.push(format!(
                "{}' := 0 + {}",
                self.spelling.variables[state],
                choices.get(Symbol::Primed(state)).text()
            ));
        }
        let (source, target) = (&self.spelling.modes[jump.source], &self.spelling.modes[jump.target]);
        let (guard, reset) = (block("guard", self.constraints(&jump.guard)?), block("reset", resets));
        Ok(format!("{source} -> {target}\n{guard}\n{reset}\nparallelotope aggregation {{ }}"))
    }

    fn polynomial(&self, expr: &Expr, place: &str) -> Result<Expr, String> {
        let plain = Some(folded(expr)?).filter(|plain| plain.degree().is_some());
        plain.ok_or_else(|| {
            format!("{place} must be polynomial, and `{}` is not", Printer(self.spelling).expr(expr))
        })
    }

    /// Each as a polynomial, a comparison and a number.
    fn constraints(&self, constraints: &[Constraint]) -> Result<Vec<String>, String> {
        let constraint = |constraint: &Constraint| {
            let (mut left, mut right, mut relation) =
                (&constraint.left, &constraint.right, constraint.relation);
            if !left.mentions(|_| true) {
                (left, right, relation) = (right, left, relation.mirrored());
            }
            let (left, bound) = match nearest(right) {
                Some(bound) => (left.clone(), bound),
                None => (left.clone() - right.clone(), 0.0),
            };
            let relation = match relation {
                Relation::Less | Relation::AtMost => "<=",
                Relation::Equal => "=",
                Relation::Greater | Relation::AtLeast => ">=",
            };
            let left = self.polynomial(&left, "invariants, guards and forbidden sets")?;
            Ok(format!("{} {relation} {}", Printer(self.spelling).expr(&left), literal(bound)))
        };
        constraints.iter().map(constraint).collect()
    }

    fn forbidden(&self, piece: &Piece) -> Result<Vec<String>, String> {
        if piece.constraints.is_empty() {
            return Ok(vec![format!("0*{} <= 1", self.spelling.variables[self.flat.states[0]])]);
        }
        self.constraints(&piece.constraints)
    }

    fn initial_box(&self) -> Vec<String> {
        let ranges = Ranges::of(&self.flat.initial[0].constraints);
        let line = |&state: &usize| {
            format!("{} in {}", self.spelling.variables[state], ranges.variable(state).text())
        };
        self.flat.states.iter().map(line).collect()
    }

    fn in_mode(&self, mode: usize, is_hybrid: bool, lines: Vec<String>) -> Vec<String> {
        if is_hybrid { vec![block(&self.spelling.modes[mode], lines)] } else { lines }
    }
}

/// The same function in Flow*'s terms: constants worked out, no division by one, whole exponents.
fn folded(expr: &Expr) -> Result<Expr, String> {
    if let Some(form) = row(expr) {
        return Ok(sum(&form));
    }
    let call = |function, argument| Expr::Call(function, Box::new(argument));
    let power = |base, exponent: f64| Expr::Pow(Box::new(base), Box::new(number(exponent)));
    Ok(match expr {
        _ if !expr.mentions(|_| true) => {
            return Err("a constant of the model is undefined or too large".into());
        }
        Expr::Neg(a) => -folded(a)?,
        Expr::Sum(terms) => Expr::Sum(terms.iter().map(folded).collect::<Result<_, _>>()?),
        Expr::Mul(a, b) => folded(a)? * folded(b)?,
        Expr::Div(a, b) if !b.mentions(|_| true) => folded(&(Expr::integer(1) / (**b).clone()))? * folded(a)?,
        Expr::Div(a, b) => folded(a)? / folded(b)?,
        Expr::Pow(a, b) => match nearest(b) {
            Some(0.5) => call(Function::Sqrt, folded(a)?),
            Some(whole) if whole.fract() == 0.0 && whole >= 0.0 => power(folded(a)?, whole),
            Some(whole) if whole.fract() == 0.0 => Expr::integer(1) / power(folded(a)?, -whole),
            Some(half) if (2.0 * half).fract() == 0.0 => {
                folded(&power(call(Function::Sqrt, (**a).clone()), 2.0 * half))?
            }
            _ => return Err("an exponent must be a whole number or a half".into()),
        },
        Expr::Call(Function::Tan, a) => {
            let angle = folded(a)?;
            call(Function::Sin, angle.clone()) / call(Function::Cos, angle)
        }
        Expr::Call(function, a) => call(*function, folded(a)?),
        Expr::Number(_) | Expr::Pi | Expr::Symbol(_) => expr.clone(),
    })
}

/// The terms of a sum, with signs and constant factors multiplied in.
fn terms(expr: &Expr) -> Vec<Expr> {
    match expr {
        Expr::Sum(parts) => parts.iter().flat_map(terms).collect(),
        Expr::Neg(a) => terms(a).into_iter().map(|term| -term).collect(),
        Expr::Mul(factor, a) | Expr::Mul(a, factor) if matches!(**factor, Expr::Number(_)) => {
            terms(a).into_iter().map(|term| (**factor).clone() * term).collect()
        }
        _ => vec![expr.clone()],
    }
}

fn block(title: &str, items: Vec<String>) -> String {
    let lines: String =
        items.iter().flat_map(|item| item.lines()).map(|line| format!("  {line}\n")).collect();
    if lines.is_empty() { format!("{title} {{ }}") } else { format!("{title}\n{{\n{lines}}}") }
}
