//! Runs as lines in the plane of two expressions, to be drawn.

use super::Effort;
use super::run::carry_out;
use super::space::Space;
use crate::model::{Expr, Problem, Witness};
use crate::simulate::check::Reading;
use crate::simulate::compile::{CompiledMode, Simulator};
use crate::simulate::meter::Halt;
use crate::simulate::piece::Piece;
use crate::simulate::walker::{Grid, Trigger, Walker};

/// A piece gets at least so many points, and its share by length of the points of a run.
const POINTS_OF_A_PIECE: usize = 12;
const POINTS_OF_A_RUN: f64 = 1000.0;
/// The work of finding a point and of thinning it out again.
const POINT_COST: usize = 400;
const MOST_POINTS: usize = 1 << 20;

/// A line for each stretch between jumps that move the point.
pub type Course = Vec<Vec<[f64; 2]>>;

struct Recorder<'a> {
    simulator: &'a Simulator<'a>,
    duration: f64,
    course: Course,
    points: usize,
    stay: usize,
}

/// Up to `count` random runs, as many as end within the effort. If none does, the start of one.
pub fn sample_courses(problem: &Problem, axes: &[Expr; 2], count: usize, effort: Effort) -> Vec<Course> {
    let simulator = Simulator::new(problem, axes, effort.meter()).without_property();
    let Ok(space) = Space::new(&simulator) else { return Vec::new() };
    // Plans have signals only for the inputs that have been met.
    for start in &space.starts {
        let mut state = simulator.layout.origin();
        start.place(&|_| 0.5, &mut state);
        let _ = space.held(&start.mode, &mut state);
    }
    let (mut rng, mut courses) = (fastrand::Rng::with_seed(1), Vec::new());
    for run in 0..count {
        let mut recorder = Recorder::new(&simulator, space.span.get());
        let mut plan = space.random_plan(&mut rng);
        // Random plans favour the corners, of which a set of few dimensions soon runs out.
        if run % 2 == 1 {
            plan.fractions.fill_with(|| rng.f64());
        }
        let trace =
            carry_out(&space, plan, 1.0, &mut |sight| recorder.see(sight.mode, sight.piece, sight.stay));
        let is_cut_short = trace.is_some_and(|trace| trace.halt == Some(Halt::Spent));
        if !is_cut_short || courses.is_empty() {
            courses.push(recorder.course);
        }
    }
    courses
}

/// Follows a witness as far as that is possible, without judging it.
pub fn course_of(problem: &Problem, witness: &Witness, axes: &[Expr; 2], effort: Effort) -> Course {
    let simulator = Simulator::new(problem, axes, effort.meter()).without_property();
    let mut recorder = Recorder::new(&simulator, witness.end());
    recorder.follow(witness);
    recorder.course
}

impl<'a> Recorder<'a> {
    fn new(simulator: &'a Simulator<'a>, duration: f64) -> Self {
        Self { simulator, duration, course: Vec::new(), points: 0, stay: 0 }
    }

    fn follow(&mut self, witness: &Witness) -> Option<()> {
        let (simulator, mut stay) = (self.simulator, 0);
        let mut state = simulator.layout.origin();
        witness.state.iter().for_each(|&(variable, value)| state[variable] = value);
        // A sparse system has one mode, which its witnesses need not name.
        let locations = if witness.locations.is_empty() { &[0][..] } else { &witness.locations };
        let mut walker =
            Walker::new(simulator, simulator.mode(locations).ok()?, state, Reading::Lenient, witness.end());
        for segment in &witness.segments {
            let mode = walker.mode.clone();
            let inputs = segment.inputs.iter().copied().filter(|input| mode.is_input(input.0));
            let rates =
                segment.rates.iter().filter_map(|rate| Some((simulator.layout.primed(rate.0)?, rate.1)));
            inputs.chain(rates).for_each(|(slot, value)| walker.set(slot, value));
            self.see(&mode, &walker.instant(), stay);
            if segment.until > walker.time() {
                walker
                    .advance(segment.until, Trigger::Never, &mut |_, piece| self.see(&mode, piece, stay))
                    .ok()?;
            }
            if let Some(wanted) = &segment.jump {
                let jump = mode.jumps.iter().find(|jump| jump.is_made_of(&wanted.edges))?;
                let choice =
                    |variable: &usize| Some(wanted.choices.iter().find(|choice| choice.0 == *variable)?.1);
                walker.jump(jump, &jump.chosen.iter().map(choice).collect::<Option<Vec<f64>>>()?).ok()?;
                stay += 1;
            }
        }
        self.see(&walker.mode, &walker.instant(), stay);
        Some(())
    }

    fn see(&mut self, mode: &CompiledMode, piece: &Piece, stay: usize) {
        let by_length = (POINTS_OF_A_RUN * (piece.length / self.duration).min(1.0)) as usize;
        let steps = if piece.length > 0.0 { by_length.max(POINTS_OF_A_PIECE) } else { 0 };
        self.simulator.meter.add(POINT_COST * steps);
        for step in (0..=steps).take(MOST_POINTS - self.points) {
            let mut place = step as f64 / steps.max(1) as f64;
            if let Some(grid) = self.simulator.step.map(Grid) {
                let sample = grid.floor(piece.time(place));
                if sample < grid.ceil(piece.start) {
                    continue;
                }
                place = piece.place(sample);
            }
            let state = piece.state(place);
            self.add([0, 1].map(|axis| mode.observed[axis].value(&state)), stay);
        }
    }

    fn add(&mut self, point: [f64; 2], stay: usize) {
        if !point.iter().all(|value| value.is_finite()) {
            return;
        }
        let has_jumped = std::mem::replace(&mut self.stay, stay) != stay;
        let is_near =
            |last: &[f64; 2]| (0..2).all(|axis| (last[axis] - point[axis]).abs() <= 1e-7 * point[axis].abs());
        match self.course.last_mut() {
            Some(line) if !has_jumped || line.last().is_some_and(is_near) => line.push(point),
            _ => self.course.push(vec![point]),
        }
        self.points += 1;
    }
}
