//! How a score depends on the choices of its run. The adjoint λ' = −Jᵀλ is followed back from the
//! mark, through the jumps. For affine flows its signs give the best corner and bang-bang input.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::aim::Mark;
use super::plan::{Plan, Signal};
use super::run::{CORNER, Exit, Stay, Trace};
use super::space::Space;
use crate::simulate::check::Check;
use crate::simulate::curve::Curve;
use crate::simulate::flow::{AffineFlow, Dynamics, Matrix};
use crate::simulate::formula::Formula;
use crate::simulate::meter::Halt;
use crate::simulate::piece::Watch;

/// An input's effect counts as none if it is this share of its largest so far.
const NEGLIGIBLE: f64 = 1e-11;

pub struct Advice {
    /// The run's plan, with the best start, signals and chosen values to first order.
    pub plan: Plan,
    /// For each jump before the mark, how the score grows if it alone is made later.
    pub urges: Vec<f64>,
}

/// One input's best signal, built from its end.
#[derive(Default)]
struct Backward {
    switches: Vec<(f64, f64)>,
    largest_effect: f64,
}

struct Adjoint<'a> {
    space: &'a Space<'a>,
    weights: Vec<f64>,
    signals: BTreeMap<usize, Backward>,
}

impl Backward {
    /// Notes what raising the input from `time` up to the time noted before does to the score.
    fn note(&mut self, time: f64, effect: f64) {
        self.largest_effect = self.largest_effect.max(effect.abs());
        let fraction = f64::from(effect > 0.0);
        let matters = effect.abs() > NEGLIGIBLE * self.largest_effect;
        match self.switches.last_mut() {
            Some(later) if later.1 == fraction || !matters => later.0 = time,
            _ if matters => self.switches.push((time, fraction)),
            _ => {}
        }
    }
}

pub fn advise(space: &Space, trace: &Trace, mark: &Mark) -> Result<Advice, Halt> {
    let (meter, dimension) = (&space.simulator.meter, space.simulator.layout.dimension());
    meter.charge(2000 + 4 * dimension)?;
    let mut adjoint = Adjoint { space, weights: vec![0.0; dimension], signals: BTreeMap::new() };
    mark.gradient.iter().for_each(|&(slot, slope)| adjoint.weights[slot] += slope);
    let mut advice = Advice { plan: trace.plan.clone(), urges: vec![0.0; mark.stay] };
    for (position, stay) in trace.stays[..=mark.stay].iter().enumerate().rev() {
        let (mut end, mut instant) = (mark.time, mark.time);
        if let Some(exit) = stay.exit.as_ref().filter(|_| position < mark.stay) {
            let chosen = stay.mode.jumps[exit.jump].chosen.iter().take(63).enumerate();
            let raised = chosen.map(|(bit, &variable)| u64::from(adjoint.weights[variable] > 0.0) << bit);
            advice.plan.moves[position].choice = CORNER | raised.sum::<u64>();
            advice.urges[position] = adjoint.undo_jump(stay, exit, &trace.stays[position + 1]);
            (end, instant) = (stay.left, stay.left - 1e-7 * (stay.left - stay.entered));
        }
        let held = space.held_slots(&stay.mode);
        // An input may act directly on the score or on a jump.
        for &slot in &held {
            adjoint
                .signals
                .entry(slot)
                .or_default()
                .note(instant, std::mem::take(&mut adjoint.weights[slot]));
        }
        adjoint.undo_flow(stay, end, &held)?;
        held.iter().for_each(|&slot| adjoint.weights[slot] = 0.0);
    }
    let Adjoint { weights, signals, .. } = adjoint;
    space.starts[trace.plan.start].domain.maximise(&|slot| weights[slot], &mut advice.plan.fractions, meter);
    for (slot, Backward { mut switches, .. }) in
        signals.into_iter().filter(|(_, signal)| !signal.switches.is_empty())
    {
        switches.reverse();
        switches.iter_mut().fold(0.0, |earliest: f64, switch| {
            switch.0 = switch.0.max(earliest);
            switch.0
        });
        advice.plan.signals.insert(slot, Signal(switches));
    }
    Ok(advice)
}

impl Adjoint<'_> {
    fn undo_flow(&mut self, stay: &Stay, mut end: f64, held: &[usize]) -> Result<(), Halt> {
        let watch = Watch::new(self.weights.len(), held.to_vec());
        let rates = match &stay.mode.dynamics {
            Dynamics::Affine(flow) => return self.follow(flow.transposed(), stay.entered, end, &watch),
            Dynamics::Nonlinear(rates) => rates,
        };
        for (from, state) in stay.path.iter().rev() {
            if *from < end {
                self.space
                    .simulator
                    .meter
                    .charge(2000 + 60 * rates.iter().map(|rate| rate.1.cost()).sum::<usize>())?;
                let mut entries = Vec::new();
                for (row, rate) in rates {
                    rate.gradient(&|slot| state[slot], 1.0, &mut |column, slope| {
                        entries.push((column, *row, slope))
                    });
                }
                self.follow(&AffineFlow::new(Matrix::new(state.len(), entries)), *from, end, &watch)?;
                end = *from;
            }
        }
        Ok(())
    }

    /// The weight of a held slot adds up the effect of that input, so it turns where the input switches.
    fn follow(
        &mut self,
        transposed: &AffineFlow,
        from: f64,
        end: f64,
        watch: &Rc<Watch>,
    ) -> Result<(), Halt> {
        let (signals, meter) = (&mut self.signals, &self.space.simulator.meter);
        meter.charge(500 + 4 * self.weights.len())?;
        transposed.sweep(&mut self.weights, end - from, watch, meter, &mut |piece| {
            for (&slot, values) in watch.slots.iter().zip(&piece.nodes) {
                let (curve, signal) = (Curve(*values), signals.entry(slot).or_default());
                let (turns, mut before) = (curve.turns(), values[0]);
                meter.add(400 + 400 * turns.len());
                for s in turns.into_iter().chain([1.0]) {
                    let value = curve.at(s);
                    signal.note(end - piece.time(s), value - before);
                    before = value;
                }
            }
        })
    }

    /// A chosen value goes to the nearest bound on its better side, and so moves with that bound.
    fn undo_choice(&mut self, chosen: usize, weight: f64, relation: &[Check], state: &[f64]) {
        let bounds = relation.iter().map(|check| (&check.excess, check.excess.slope(state, chosen)));
        let room = |&(excess, slope): &(&Formula, f64)| (excess.at(state) / slope).abs();
        let nearest =
            bounds.filter(|bound| bound.1 * weight > 0.0).min_by(|a, b| room(a).total_cmp(&room(b)));
        if let Some((excess, slope)) = nearest {
            let time = self.space.simulator.layout.time();
            excess.gradient(&|slot| state[slot], -weight / slope, &mut |slot, part| {
                self.weights[slot] += if slot <= time { part } else { 0.0 };
            });
        }
    }

    /// Takes the weights back over a jump, and gives its urge.
    fn undo_jump(&mut self, stay: &Stay, exit: &Exit, next: &Stay) -> f64 {
        let (jump, layout) = (&stay.mode.jumps[exit.jump], &self.space.simulator.layout);
        self.space.simulator.meter.add(2 * stay.mode.piece_cost);
        let pace = |rates: &[(usize, Formula)], state: &[f64], weights: &[f64]| -> f64 {
            rates.iter().map(|(slot, rate)| weights[*slot] * rate.at(state)).sum::<f64>()
                + weights[layout.time()]
        };
        let pace_after = pace(&next.mode.rates, &exit.after, &self.weights);
        let chosen: Vec<f64> =
            jump.chosen.iter().map(|&each| std::mem::take(&mut self.weights[each])).collect();
        let assigned: Vec<f64> =
            jump.assignments.iter().map(|each| std::mem::take(&mut self.weights[each.0])).collect();
        for ((_, value), weight) in jump.assignments.iter().zip(assigned) {
            value.gradient(&|slot| exit.before[slot], weight, &mut |slot, slope| self.weights[slot] += slope);
        }
        let relation = self.space.simulator.terms(&stay.mode, jump).map_or(&[][..], |terms| &terms.relation);
        for (slot, weight) in jump.chosen.iter().filter_map(|&variable| layout.primed(variable)).zip(chosen) {
            self.undo_choice(slot, weight, relation, &exit.before);
        }
        let urge = pace(&stay.mode.rates, &exit.before, &self.weights) - pace_after;
        if let Some(surface) = &exit.surface {
            // A change δ of the state moves the jump by −∇g·δ / g'.
            let factor = -urge / stay.mode.rate_of(surface, &exit.before);
            if factor.is_finite() {
                surface.gradient(&|slot| exit.before[slot], factor, &mut |slot, slope| {
                    self.weights[slot] += slope
                });
            }
        }
        urge
    }
}
