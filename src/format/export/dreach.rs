//! Models for dReach.

use super::flat::{Flat, Jump, Piece};
use super::numbers::{Range, Ranges, literal, nearest, number};
use super::rewrite::Spelling;
use super::{Export, Settings, header};
use crate::format::explicit::Explicit;
use crate::format::expression::Printer;
use crate::format::text::listed;
use crate::model::{Constraint, Expr, Horizon, Problem, Relation, Symbol, VarId};

const KEYWORDS: &str = "abs acos and arccos arcsin arctan arctan2 asin atan atan2 cos cosh d define dt exp false flow \
    goal ind init invt jump label log matan max min mode not or pow safesqrt sin sinh sqrt tan tanh time timeprecision true";

/// The least extent of a range that the model does not imply.
const GUESSED_RANGE: f64 = 1e6;

pub fn write(problem: &Problem, name: &str, settings: Settings) -> Result<Export, String> {
    settings.allow_only(&["range"])?;
    let mut flat = Flat::of(&Explicit::of(problem)?)?;
    if let Some(&input) = flat.inputs.first() {
        return Err(format!(
            "it has no time-varying inputs or bounded rates, such as `{}`",
            flat.names[input]
        ));
    }
    let (Horizon::Global(end) | Horizon::PerStay(end)) = &problem.horizon else {
        return Err("it needs a bounded horizon; give one with --horizon".into());
    };
    if flat.forbidden.is_none() {
        return Err("it needs a goal, and the model has no property; give one with --forbidden".into());
    }
    if flat.states.is_empty() {
        return Err("the model has no state variable".into());
    }
    let (mut ranges, escapes) = ranges(&mut flat, settings.positive("range")?);
    let first_mode = single_initial_mode(&mut flat);
    flat.enforce_urgency();
    ranges.resize(flat.states.len(), Range { lo: 0.0, hi: 1.0 });

    let spelling = Spelling::new(&flat, KEYWORDS, "=");
    let printer = Printer(&spelling);
    let mut text = header("//", &spelling.pairs(&flat), &flat.notes);
    for (&state, range) in flat.states.iter().zip(ranges) {
        text += &format!("{} {};\n", range.text(), spelling.variables[state]);
    }
    text += &format!("[0, {}] time;\n", literal(end.nearest()));
    for (position, mode) in flat.modes.iter().enumerate() {
        text += &format!("\n// {}\n{{ mode {};\n", spelling.modes[position], position + 1);
        if !mode.invariant.is_empty() {
            text += "  invt:\n";
            text.extend(mode.invariant.iter().map(|each| format!("    ({});\n", printer.constraint(each))));
        }
        text += "  flow:\n";
        for &state in &flat.states {
            text +=
                &format!("    d/dt[{}] = {};\n", spelling.variables[state], printer.expr(&mode.rate(state)));
        }
        text += "  jump:\n";
        for jump in flat.jumps.iter().filter(|jump| jump.source == position) {
            let (guard, reset) =
                (conjunction(&jump.guard, printer), conjunction(&reset(jump, &flat.states), printer));
            text += &format!("    {guard} ==> @{} {reset};\n", jump.target + 1);
        }
        text += "}\n";
    }
    let alternatives: Vec<String> =
        flat.initial.iter().map(|piece| conjunction(&piece.constraints, printer)).collect();
    text += &format!("\ninit:\n@{} {};\n\ngoal:\n", first_mode + 1, joined("or", alternatives));
    // The alternatives of one mode go into one entry, in case a later entry replaces an earlier one.
    let mut goals = vec![Vec::new(); flat.modes.len()];
    for piece in flat.forbidden.iter().flatten() {
        goals[piece.mode].push(conjunction(&piece.constraints, printer));
    }
    for (goal, _) in goals.iter_mut().zip(&flat.modes).filter(|(_, mode)| !mode.urgent) {
        goal.extend(escapes.iter().map(|escape| format!("({})", printer.constraint(escape))));
    }
    if goals.iter().all(Vec::is_empty) {
        goals[0].push("(1 <= 0)".into());
    }
    for (goal, mode) in goals.into_iter().zip(1..).filter(|(goal, _)| !goal.is_empty()) {
        text += &format!("@{mode} {};\n", joined("or", goal));
    }
    Ok(Export { files: vec![(format!("{name}.drh"), text)], notes: flat.notes })
}

/// dReach looks at no state outside these ranges. They follow from the model where they can.
/// Reaching a guessed end is returned as a further goal, so that no flow crosses one unseen.
fn ranges(flat: &mut Flat, extent: Option<f64>) -> (Vec<Range>, Vec<Constraint>) {
    let of_pieces =
        |pieces: &[Piece]| pieces.iter().map(|piece| Ranges::of(&piece.constraints)).collect::<Vec<_>>();
    let (initial, forbidden) =
        (of_pieces(&flat.initial), of_pieces(flat.forbidden.as_deref().unwrap_or_default()));
    let invariants: Vec<Ranges> = flat.modes.iter().map(|mode| Ranges::of(&mode.invariant)).collect();
    let (mut guessed, mut unseen, mut escapes) = (Vec::new(), Vec::new(), Vec::new());
    let mut range = |&state: &VarId| {
        let hull = |sets: &[Ranges]| {
            sets.iter().map(|set| set.variable(state)).reduce(Range::hull).unwrap_or(Range::ALL)
        };
        let reset = |jump: &Jump| match jump.assignments.iter().find(|(id, _)| *id == state) {
            Some((_, value)) => Some(nearest(value).map_or(Range::ALL, |at| Range { lo: at, hi: at })),
            None => {
                jump.chosen().contains(&state).then(|| Ranges::of(&jump.relation).get(Symbol::Primed(state)))
            }
        };
        // The values with which the state starts, at first or after a reset.
        let start = flat.jumps.iter().filter_map(reset).fold(hull(&initial), Range::hull);
        let mut range = hull(&invariants);
        let rates: Option<Vec<f64>> = flat.modes.iter().map(|mode| nearest(&mode.rate(state))).collect();
        // A state that only rises stays above its start, and one that only falls stays below it.
        if let Some(rates) = rates {
            range.lo = if rates.iter().all(|&rate| rate >= 0.0) { range.lo.max(start.lo) } else { range.lo };
            range.hi = if rates.iter().all(|&rate| rate <= 0.0) { range.hi.min(start.hi) } else { range.hi };
        }
        if range.is_bounded() {
            return range;
        }
        guessed.push(flat.names[state].as_str());
        let sets = forbidden.iter().chain(&invariants).map(|set| set.variable(state));
        let ends = sets.chain([start, hull(&initial)]).flat_map(|range| [range.lo, range.hi]);
        let largest =
            ends.filter(|end| end.is_finite()).fold(0.0, |largest: f64, end| largest.max(end.abs()));
        let extent = extent.unwrap_or((1000.0 * largest).clamp(GUESSED_RANGE, f64::MAX)).max(largest);
        let declared = Range { lo: range.lo.max(-extent), hi: range.hi.min(extent) };
        for (end, relation) in [(range.lo, Relation::AtMost), (range.hi, Relation::AtLeast)] {
            let at_end = || Constraint::new(Expr::var(state), relation, number(extent.copysign(end)));
            escapes.extend((end.abs() > extent).then(at_end));
        }
        if !start.is_bounded() {
            unseen.push(flat.names[state].as_str());
        }
        declared
    };
    let ranges = flat.states.iter().map(&mut range).collect();
    let notes = [
        (guessed, "the model implies no range for", "so reaching an end of the declared one is a goal too"),
        (
            unseen,
            "a reset or the initial states may exceed the range of",
            "and runs that leave the declared ones are not seen",
        ),
    ];
    let notes = notes
        .map(|(names, start, end)| (!names.is_empty()).then(|| format!("{start} {}, {end}", listed(&names))));
    flat.notes.extend(notes.into_iter().flatten());
    (ranges, escapes)
}

/// The mode in which all runs start, which is a new one if they start in several.
fn single_initial_mode(flat: &mut Flat) -> usize {
    let first = flat.initial[0].mode;
    if flat.initial.iter().all(|piece| piece.mode == first) {
        return first;
    }
    let source = flat.add_mode("origin");
    for piece in &mut flat.initial {
        let target = std::mem::replace(&mut piece.mode, source);
        flat.jumps.push(Jump { source, target, guard: piece.constraints.clone(), ..Jump::default() });
    }
    flat.note("runs start in several modes, so each takes one more jump, from the mode `origin`");
    source
}

/// Every state's new value, since dReach does not say what becomes of one that is left out.
fn reset(jump: &Jump, states: &[VarId]) -> Vec<Constraint> {
    let chosen = jump.chosen();
    let equation = |&state: &VarId| {
        let value =
            jump.assignments.iter().find(|(assigned, _)| *assigned == state).map(|(_, value)| value.clone());
        Constraint::new(Expr::primed(state), Relation::Equal, value.unwrap_or(Expr::var(state)))
    };
    states
        .iter()
        .filter(|state| !chosen.contains(state))
        .map(equation)
        .chain(jump.relation.iter().cloned())
        .collect()
}

fn conjunction(constraints: &[Constraint], printer: Printer) -> String {
    joined("and", constraints.iter().map(|each| format!("({})", printer.constraint(each))).collect())
}

fn joined(connective: &str, mut formulas: Vec<String>) -> String {
    match formulas.len() {
        0 => "(0 <= 1)".into(),
        1 => formulas.remove(0),
        _ => format!("({connective} {})", formulas.join(" ")),
    }
}
