//! One linear program for a whole abstract run, with one window of time for each stay.
//!
//! If it is infeasible, the multipliers that prove so give a halfspace interpolant at each jump: it holds
//! every state that the run can reach there, and none from which the rest of the run is possible. If
//! it is feasible, its point suggests a witness. Both only guide the search; no proof rests on them.

use super::Result;
use super::explore::Trace;
use super::lp::{Bound, Coefficient, Form, Program, Row, Solver, residual};
use super::motion::Motion;
use super::stay::Step;
use crate::engine::hybrid::affine::effort::Meter;
use crate::model::{Segment, Symbol, Witness, WitnessJump};

/// Earlier legs are left out of a program that would have more entries.
const MOST_ENTRIES: usize = 1_500_000;

/// One stay of the run, and the jump that ends it.
pub struct Leg<T> {
    pub step: Step<T>,
    /// How many of the step's rows are those of the node's polyhedron.
    pub known_rows: usize,
    /// The state after the jump, in the step's columns.
    pub outputs: Vec<Form<T>>,
    /// What the gate's further columns and a cone's integrals stand for.
    pub extras: Vec<Symbol>,
    pub signals: Vec<Symbol>,
}

impl<T: Coefficient> Leg<T> {
    pub fn signals_of(motion: &Motion<T>) -> Vec<Symbol> {
        match motion {
            Motion::Straight(cone) => cone.signals.clone(),
            Motion::Curved(_) => Vec::new(),
        }
    }

    fn own_rows(&self) -> &[Row<T>] {
        &self.step.program.rows[self.known_rows..]
    }

    /// The direction on entry in which a bound suffices for the multipliers to bound the objective.
    pub fn pulled_back(&self, objective: &Form<T>, multipliers: &[T], size: usize) -> Form<T> {
        let (factors, _) = residual(objective, self.own_rows(), multipliers, self.step.program.columns.len());
        Form::from_dense(factors.into_iter().take(size), T::ZERO)
    }
}

pub enum Verdict<T> {
    /// The normals of the interpolants, each with the position of its node in the trace.
    Spurious(Vec<(usize, Form<T>)>),
    Feasible(Witness),
    /// Only the end of a long run has been examined. The whole may last about this long.
    Unfinished(f64),
}

/// The legs are those of the last nodes of the trace, and the last one has a column for the depth.
pub fn examine<T: Coefficient>(trace: &Trace<T>, legs: &[Leg<T>], meter: &Meter) -> Result<Verdict<T>> {
    let size = trace.nodes[0].mode.scope().layout.size();
    let sizes = legs.iter().rev().scan((0, 0), |(rows, columns), leg| {
        (*rows, *columns) = (*rows + leg.own_rows().len(), *columns + leg.step.program.columns.len() - size);
        Some(*rows * *columns * if T::IS_EXACT { 3 } else { 1 })
    });
    let legs = &legs[legs.len() - sizes.take_while(|entries| *entries <= MOST_ENTRIES).count().max(1)..];
    let skipped = trace.nodes.len() - legs.len();

    let first = &legs[0].step.program;
    let mut program =
        Program { columns: first.columns[..size].to_vec(), rows: first.rows[..legs[0].known_rows].to_vec() };
    // Column k ≥ size of a leg is column k + shift of the program.
    let (mut shifts, mut first_rows) = (Vec::new(), Vec::new());
    for (position, leg) in legs.iter().enumerate() {
        shifts.push(program.columns.len() - size);
        first_rows.push(program.rows.len());
        program.columns.extend_from_slice(&leg.step.program.columns[size..]);
        for row in leg.own_rows() {
            meter.charge(20 * (position + 1) * size)?;
            let form = joined(row.form.clone(), &legs[..=position], &shifts, size);
            program.rows.push(Row { form, is_strict: row.is_strict });
        }
    }
    let depth = program.columns.len() - 1;
    if program.columns[depth][0] == Bound::Infinite {
        // Deep enough to make up for the errors of a run that starts far out.
        let sizes = trace.gate.rows.iter().map(|row| row.form.constant.estimate().abs().ceil());
        program.columns[depth][0] = Bound::of(1.0 + 4.0 * sizes.fold(0.0, f64::max));
    }
    meter.charge(100 * program.entries())?;
    Ok(match program.solver() {
        Ok(mut solver) => {
            solver.maximise(&Form::column(depth));
            let point = solver.point();
            let duration: f64 = shifts.iter().map(|shift| point[size + shift]).sum();
            match skipped {
                0 => Verdict::Feasible(guess(trace, legs, &shifts, &point)),
                _ => Verdict::Unfinished(duration * trace.nodes.len() as f64 / legs.len() as f64),
            }
        }
        Err(multipliers) => {
            let (mut normal, mut normals) = (Form::constant(T::ZERO), Vec::new());
            for (position, leg) in legs.iter().enumerate().rev() {
                normal =
                    leg.pulled_back(&normal.after(&leg.outputs), &multipliers[first_rows[position]..], size);
                normals.push((skipped + position, normal.clone()));
            }
            Verdict::Spurious(normals)
        }
    })
}

/// A form in the columns of the last leg, in those of the whole program.
fn joined<T: Coefficient>(mut form: Form<T>, legs: &[Leg<T>], shifts: &[usize], size: usize) -> Form<T> {
    let mut later = Vec::new();
    for position in (0..legs.len()).rev() {
        let own = form.terms.split_off(form.terms.partition_point(|(column, _)| *column < size));
        later.extend(own.into_iter().rev().map(|(column, factor)| (column + shifts[position], factor)));
        if position > 0 {
            form = form.after(&legs[position - 1].outputs);
        }
    }
    form.terms.extend(later.into_iter().rev());
    form
}

fn guess<T: Coefficient>(trace: &Trace<T>, legs: &[Leg<T>], shifts: &[usize], point: &[f64]) -> Witness {
    let coordinates = &trace.nodes[0].mode.scope().layout.coordinates;
    let (size, mut time) = (coordinates.len(), 0.0);
    let state = coordinates.iter().zip(point).filter_map(|(symbol, &value)| match *symbol {
        Symbol::Var(variable) => Some((variable, value)),
        _ => None,
    });
    let mut segments: Vec<Segment> = Vec::new();
    for (position, (leg, shift)) in legs.iter().zip(shifts).enumerate() {
        let dwell = point[size + shift].max(0.0);
        time += dwell;
        let (mut segment, mut choices) = (Segment { until: time, ..Segment::default() }, Vec::new());
        for (symbol, integral) in leg.signals.iter().zip(&point[size + shift + 1..]).filter(|_| dwell > 0.0) {
            match *symbol {
                Symbol::Primed(variable) => segment.rates.push((variable, integral / dwell)),
                Symbol::Var(variable) => segment.inputs.push((variable, integral / dwell)),
                Symbol::Time => {}
            }
        }
        let mut at_end = Vec::new();
        for (symbol, value) in leg.extras.iter().zip(&leg.step.values[size..]) {
            match (*symbol, point[value.terms[0].0 + shift]) {
                (Symbol::Primed(variable), value) => choices.push((variable, value)),
                (Symbol::Var(variable), value) => at_end.push((variable, value)),
                (Symbol::Time, _) => {}
            }
        }
        // A guard may ask for other inputs than those that led to it.
        if !segment.inputs.is_empty() {
            segments.push(segment.clone());
        }
        segment.inputs = at_end;
        let exit = trace.nodes.get(position + 1).and_then(|next| Some(&next.origin.as_ref()?.exit));
        segment.jump = exit
            .filter(|exit| !exit.edges.is_empty())
            .map(|exit| WitnessJump { edges: exit.edges.clone(), choices });
        segments.push(segment);
    }
    Witness { locations: trace.nodes[0].mode.locations.clone(), state: state.collect(), segments }
}
