//! A MATLAB script that builds a Stateflow chart. The chart follows one run of the automaton.

use std::collections::{BTreeMap, HashMap};

use super::flat::{Flat, Jump, Mode};
use super::numbers::{Range, Ranges, literal, number, row};
use super::rewrite::Spelling;
use super::start::Start;
use super::{Export, Settings, header};
use crate::format::explicit::{Explicit, default_step};
use crate::format::expression::Printer;
use crate::format::identifiers::Identifiers;
use crate::model::{Constraint, Expr, Horizon, Problem, Relation, Symbol, VarId};

/// MATLAB's keywords, Stateflow's, and the functions that the chart calls.
const KEYWORDS: &str = "abs after at before bind break case catch change chg classdef continue cos count double du \
    duration during elapsed else elseif en end enter entry et every ex exit exp false for function global if in Inf \
    inf log ml NaN nan on otherwise parfor persistent pi return send sin spmd sqrt switch t tan temporalCount this \
    tick true try wakeup while";

/// How near a simulation must come to an equality that no invariant turns into a threshold.
const TOLERANCE: f64 = 1e-6;

pub fn write(problem: &Problem, name: &str, settings: Settings) -> Result<Export, String> {
    settings.allow_only(&["step"])?;
    let step = settings.positive("step")?.unwrap_or(default_step(&problem.horizon));
    let mut flat = Flat::of(&Explicit::leaving_horizon(problem)?)?;
    flat.note("the chart follows one run: sets are replaced by their centres, and each jump is taken as soon as it can be");
    let start = first_state(&flat)?;
    let stop = match &problem.horizon {
        Horizon::Global(end) | Horizon::PerStay(end) => literal(end.nearest()),
        Horizon::Unbounded => "inf".into(),
    };
    let mut spelling = Spelling::new(&flat, KEYWORDS, "==");
    // Stateflow makes `x_dot` for each continuous `x`.
    for variable in 0..spelling.variables.len() {
        while spelling.variables[variable]
            .strip_suffix("_dot")
            .is_some_and(|stem| spelling.variables.iter().any(|other| other == stem))
        {
            spelling.variables[variable] = spelling.free.claim(&spelling.variables[variable]);
        }
    }
    let mut derived = |suffix: &str| -> HashMap<VarId, String> {
        flat.states
            .iter()
            .map(|&state| (state, spelling.free.claim(&format!("{}_{suffix}", spelling.variables[state]))))
            .collect()
    };
    let (shown, next) = (derived("out"), derived("next"));
    let (location, violated) = (spelling.free.claim("location"), spelling.free.claim("violated"));
    let chart =
        Chart { flat: &flat, spelling: &spelling, shown, next, ports: ports(&flat)?, location, violated };

    let model = Identifiers::avoiding(KEYWORDS.split_whitespace()).claim(name);
    let mut text = header("%", &spelling.pairs(&flat), &flat.notes);
    text += &format!(
        "\nmodel = '{model}';\n\
         sfnew('-MATLAB', model);\n\
         machine = find(sfroot, '-isa', 'Stateflow.Machine', 'Name', model);\n\
         chart = find(machine, '-isa', 'Stateflow.Chart');\n\
         chart.ChartUpdate = 'CONTINUOUS';\n\
         set_param(model, 'StopTime', '{stop}', 'MaxStep', '{}');\n",
        literal(step)
    );
    text += &chart.data();
    for (position, mode) in flat.modes.iter().enumerate() {
        text += &chart.state(position, mode)?;
    }
    text += &chart.default_transition(start);
    for jump in &flat.jumps {
        text += &chart.transition(jump)?;
    }
    text += "\nsave_system(model);\n";
    Ok(Export { files: vec![(format!("build_{model}.m"), text)], notes: flat.notes })
}

/// The mode and the values at the centre of the first initial piece that holds its centre.
fn first_state(flat: &Flat) -> Result<(usize, Vec<f64>), String> {
    for piece in &flat.initial {
        let start = Start::of(piece, flat)?;
        let mut values: Vec<f64> =
            (0..flat.names.len()).map(|id| start.ranges.variable(id).typical()).collect();
        let at = |expr: &Expr, values: &[f64]| {
            let value_of = |symbol| if let Symbol::Var(id) = symbol { Some(values[id]) } else { None };
            expr.evaluate(&value_of).filter(|value: &f64| value.is_finite())
        };
        for (state, value) in &start.assignments {
            values[*state] = at(value, &values).ok_or("an initial value is undefined")?;
        }
        let holds = |constraint: &Constraint| {
            let excess = at(&constraint.excess(), &values).unwrap_or(f64::INFINITY);
            (if constraint.relation == Relation::Equal { excess.abs() } else { excess }) <= TOLERANCE
        };
        if start.guard.iter().chain(&flat.modes[start.mode].invariant).all(holds) {
            return Ok((start.mode, values));
        }
    }
    Err("it starts from one state, and the centre of the initial bounds is not initial; narrow them".into())
}

/// The inputs for which one value suits every mode, with that value.
fn ports(flat: &Flat) -> Result<BTreeMap<VarId, f64>, String> {
    let boxes = flat.modes.iter().map(|mode| flat.input_box(mode)).collect::<Result<Vec<_>, _>>()?;
    let centre = |&input: &VarId| {
        let ranges = || boxes.iter().map(|ranges| ranges.variable(input));
        let centre = ranges().find(|range| range.is_bounded()).unwrap_or(Range::ALL).typical();
        ranges().all(|range| range.lo <= centre && centre <= range.hi).then_some((input, centre))
    };
    Ok(flat.inputs.iter().filter_map(centre).collect())
}

struct Chart<'a> {
    flat: &'a Flat,
    spelling: &'a Spelling,
    /// For each state, the output that shows it and the place of its new value during a jump.
    shown: HashMap<VarId, String>,
    next: HashMap<VarId, String>,
    ports: BTreeMap<VarId, f64>,
    location: String,
    violated: String,
}

impl Chart<'_> {
    fn data(&self) -> String {
        let declare = |name: &str, scope: &str| {
            format!(
                "data = Stateflow.Data(chart); data.Name = '{name}'; data.Scope = '{scope}'; data.DataType = 'double';"
            )
        };
        let mut lines = Vec::new();
        for state in &self.flat.states {
            lines.push(
                declare(&self.spelling.variables[*state], "Local") + " data.UpdateMethod = 'Continuous';",
            );
            lines.push(declare(&self.shown[state], "Output"));
            let stages = |jump: &Jump| {
                reads_what_it_assigns(jump) && jump.assignments.iter().any(|(id, _)| id == state)
            };
            lines.extend(self.flat.jumps.iter().any(stages).then(|| declare(&self.next[state], "Local")));
        }
        lines.push(declare(&self.location, "Output"));
        lines.extend(self.flat.forbidden.is_some().then(|| declare(&self.violated, "Output")));
        for ((&input, &value), position) in self.ports.iter().zip(1..) {
            // A constant block feeds the port, for the user to replace.
            let (name, value, top) = (&self.spelling.variables[input], literal(value), 50 * position);
            lines.push(declare(name, "Input"));
            lines.push(format!(
                "add_block('simulink/Sources/Constant', [model '/{name}_source'], 'Value', '{value}', \
                 'Position', [-100 {top} -40 {}]);\n\
                 add_line(model, '{name}_source/1', sprintf('%s/%d', chart.Name, data.Port));",
                top + 30
            ));
        }
        format!("\n{}\n", lines.join("\n"))
    }

    /// An expression in a mode, where the inputs that are no ports have the centres of their ranges.
    fn expr(&self, expr: &Expr, inputs: &Ranges) -> String {
        let mut expr = expr.clone();
        expr.substitute(&|symbol| match symbol {
            Symbol::Var(input) if self.flat.is_input(symbol) && !self.ports.contains_key(&input) => {
                Some(number(inputs.get(symbol).typical()))
            }
            _ => None,
        });
        Printer(self.spelling).expr(&expr)
    }

    fn condition(&self, constraints: &[Constraint], mode: &Mode) -> Result<String, String> {
        let inputs = self.flat.input_box(mode)?;
        let term = |constraint: &Constraint| match threshold(constraint, &mode.invariant) {
            Relation::Equal => {
                format!("abs({}) <= {}", self.expr(&constraint.excess(), &inputs), literal(TOLERANCE))
            }
            relation => {
                let (left, right) =
                    (self.expr(&constraint.left, &inputs), self.expr(&constraint.right, &inputs));
                format!("{left} {} {right}", Printer(self.spelling).relation(relation))
            }
        };
        Ok(if constraints.is_empty() {
            "true".into()
        } else {
            constraints.iter().map(term).collect::<Vec<_>>().join(" && ")
        })
    }

    fn state(&self, position: usize, mode: &Mode) -> Result<String, String> {
        let (flat, inputs) = (self.flat, self.flat.input_box(mode)?);
        let name = |state: &VarId| &self.spelling.variables[*state];
        let mut label = vec![self.spelling.modes[position].clone(), "du:".into()];
        label.extend(
            flat.states
                .iter()
                .map(|state| format!("{}_dot = {};", name(state), self.expr(&mode.rate(*state), &inputs))),
        );
        label.extend(flat.states.iter().map(|state| format!("{} = {};", self.shown[state], name(state))));
        label.push(format!("{} = {};", self.location, position + 1));
        if let Some(pieces) = &flat.forbidden {
            let here = pieces.iter().filter(|piece| piece.mode == position);
            let tests = here.map(|piece| Ok(format!("({})", self.condition(&piece.constraints, mode)?)));
            let tests = tests.collect::<Result<Vec<_>, String>>()?;
            label.push(format!(
                "{} = double({});",
                self.violated,
                if tests.is_empty() { "false".into() } else { tests.join(" || ") }
            ));
        }
        let (number, (x, y), height) = (position + 1, self.corner(position), self.height());
        Ok(format!(
            "\nstates{{{number}}} = Stateflow.State(chart);\n\
             states{{{number}}}.Position = [{x} {y} 400 {height}];\n\
             states{{{number}}}.LabelString = {};\n",
            lines_literal(&label)
        ))
    }

    fn height(&self) -> usize {
        80 + 32 * self.flat.states.len()
    }

    fn corner(&self, position: usize) -> (usize, usize) {
        (100 + 600 * (position % 4), 100 + (self.height() + 200) * (position / 4))
    }

    fn default_transition(&self, (mode, values): (usize, Vec<f64>)) -> String {
        let set =
            |&state: &VarId| format!("{} = {};", self.spelling.variables[state], literal(values[state]));
        let (action, (x, y)) =
            (self.flat.states.iter().map(set).collect::<Vec<_>>().join(" "), self.corner(mode));
        format!(
            "\ntransition = Stateflow.Transition(chart);\n\
             transition.Destination = states{{{}}};\n\
             transition.DestinationOClock = 0;\n\
             transition.SourceEndPoint = [{} {}];\n\
             transition.LabelString = '{{{action}}}';\n",
            mode + 1,
            x + 200,
            y - 50
        )
    }

    fn transition(&self, jump: &Jump) -> Result<String, String> {
        let (mode, choices) = (&self.flat.modes[jump.source], self.flat.choice_box(jump)?);
        let inputs = self.flat.input_box(mode)?;
        let centres = jump
            .chosen()
            .into_iter()
            .map(|state| (state, number(choices.get(Symbol::Primed(state)).typical())));
        let centres: Vec<(VarId, Expr)> = centres.collect();

        // The state after the jump must fit the target, up to how exactly a crossing is found.
        let mut guard = jump.guard.clone();
        for constraint in self.flat.modes[jump.target].invariant.iter() {
            let mut after = constraint.clone();
            after.substitute(&|symbol| {
                jump.assignments
                    .iter()
                    .chain(&centres)
                    .find(|(id, _)| Symbol::Var(*id) == symbol)
                    .map(|(_, value)| value.clone())
            });
            if after.truth() != Some(true) && !mode.invariant.contains(&after) && !guard.contains(&after) {
                let relaxed = Constraint::new(after.excess(), Relation::AtMost, number(TOLERANCE));
                guard.push(if after.relation == Relation::Equal { after } else { relaxed });
            }
        }
        let name = |state: &VarId| &self.spelling.variables[*state];
        let staged = reads_what_it_assigns(jump);
        let assign = |target: &str, value: &Expr| format!("{target} = {};", self.expr(value, &inputs));
        let mut actions: Vec<String> = jump
            .assignments
            .iter()
            .map(|(state, value)| assign(if staged { &self.next[state] } else { name(state) }, value))
            .collect();
        if staged {
            actions.extend(
                jump.assignments.iter().map(|(state, _)| format!("{} = {};", name(state), self.next[state])),
            );
        }
        actions.extend(centres.iter().map(|(state, value)| assign(name(state), value)));
        let mut label = vec![format!("[{}]", self.condition(&guard, mode)?)];
        label.extend((!actions.is_empty()).then(|| format!("{{{}}}", actions.join(" "))));
        Ok(format!(
            "\ntransition = Stateflow.Transition(chart);\n\
             transition.Source = states{{{}}};\n\
             transition.Destination = states{{{}}};\n\
             transition.SourceOClock = 3;\n\
             transition.DestinationOClock = {};\n\
             transition.LabelString = {};\n",
            jump.source + 1,
            jump.target + 1,
            if jump.source == jump.target { 4 } else { 9 },
            lines_literal(&label)
        ))
    }
}

/// Whether making the assignments one after another would differ from making them at once.
fn reads_what_it_assigns(jump: &Jump) -> bool {
    jump.assignments.iter().enumerate().any(|(position, (_, value))| {
        value.mentions(|symbol| jump.assignments[..position].iter().any(|(id, _)| Symbol::Var(*id) == symbol))
    })
}

/// A simulation steps over an equality. Where that is a face of the invariant, leaving it is the event.
fn threshold(constraint: &Constraint, invariant: &[Constraint]) -> Relation {
    let side = |face: &Constraint| {
        let (plane, face) = (row(&constraint.excess())?, row(&face.excess())?);
        let factor = face.terms.first()?.1 / plane.terms.first()?.1;
        let close = |a: f64, b: f64| (a * factor - b).abs() <= 1e-12 * b.abs();
        let same_terms = plane.terms.len() == face.terms.len()
            && plane.terms.iter().zip(&face.terms).all(|(a, b)| a.0 == b.0 && close(a.1, b.1));
        (same_terms && close(plane.constant, face.constant)).then_some(if factor > 0.0 {
            Relation::AtLeast
        } else {
            Relation::AtMost
        })
    };
    let faces = invariant
        .iter()
        .filter(|face| constraint.relation == Relation::Equal && face.relation != Relation::Equal);
    faces.into_iter().find_map(side).unwrap_or(constraint.relation)
}

/// A MATLAB expression for text of several lines, none of which holds a quote.
fn lines_literal(lines: &[String]) -> String {
    let quoted: Vec<String> = lines.iter().map(|line| format!("'{line}'")).collect();
    format!("[{}]", quoted.join(" newline ...\n    "))
}
