//! Changes to a good plan, to try in its place.

use fastrand::Rng;

use super::adjoint::Advice;
use super::aim::Mark;
use super::plan::{self, Habit, Manner, Move, Plan, log_uniform};
use super::run::{Stay, Trace};
use super::space::Space;

/// Changes one kind of choice that the run made before its mark.
pub fn at_random(space: &Space, trace: &Trace, mark: &Mark, rng: &mut Rng) -> Plan {
    let mut plan = trace.plan.clone();
    plan.end = plan.end.max(space.span.get());
    let slots: Vec<usize> = space.signal_slots.borrow().iter().copied().collect();
    let has_jumps = trace.stays[0].mode.jumps.len();
    let weights = [3 * plan.fractions.len().min(1), slots.len().min(1), 5 * has_jumps.min(1)];
    let draw = rng.usize(..weights.iter().sum::<usize>().max(1));
    if draw < weights[0] {
        vary_start(&mut plan.fractions, rng);
    } else if draw < weights[0] + weights[1] {
        let (from, length) = (mark.time * rng.f64(), plan.end * log_uniform(rng, 1e-2));
        let signal = plan.signals.entry(slots[rng.usize(..slots.len())]).or_default();
        signal.overwrite((from - length / 2.0).max(0.0), from + length / 2.0, plan::fraction(rng));
    } else {
        vary_moves(&mut plan, &trace.stays[..=mark.stay], rng);
    }
    plan
}

fn vary_start(fractions: &mut [f64], rng: &mut Rng) {
    let (axis, size) = (rng.usize(..fractions.len()), log_uniform(rng, 1e-4));
    let nudge = |fraction: &mut f64, rng: &mut Rng| {
        *fraction = (*fraction + size * (2.0 * rng.f64() - 1.0)).clamp(0.0, 1.0)
    };
    match rng.u8(..4) {
        0 => fractions[axis] = plan::fraction(rng),
        1 => fractions[axis] = 1.0 - fractions[axis].round(),
        2 => nudge(&mut fractions[axis], rng),
        _ => fractions.iter_mut().for_each(|fraction| nudge(fraction, rng)),
    }
}

fn vary_moves(plan: &mut Plan, stays: &[Stay], rng: &mut Rng) {
    // The last stays matter most when the system forgets.
    let k = stays.len() - 1 - (stays.len() as f64 * rng.f64().powi(2)) as usize;
    let duration = |k: usize| stays[k].left - stays[k].entered;
    let timed = |k: usize, dwell: f64| Move {
        jump: stays[k].exit.as_ref().map_or(plan.moves[k].jump, |exit| exit.jump),
        dwell: dwell.max(0.0),
        delay: 0.0,
        ..plan.moves[k]
    };
    let habit = Habit { manner: Manner::ALL[rng.usize(..6).min(3)], seed: rng.u64(..) };
    let fresh = habit.choose(k, plan.end);
    let shift =
        duration(k).max(0.02 * plan.end) * log_uniform(rng, 1e-3) * if rng.bool() { 1.0 } else { -1.0 };
    match rng.u8(..8) {
        0 => plan.moves[k] = fresh,
        1 => plan.moves[k] = Move { jump: fresh.jump, choice: fresh.choice, ..plan.moves[k] },
        2 => {
            plan.moves.truncate(k);
            plan.habit = habit;
        }
        3 if k + 1 < stays.len() => {
            let pair = [timed(k, duration(k) + shift), timed(k + 1, duration(k + 1) - shift)];
            plan.moves.splice(k..=k + 1, pair);
        }
        // An excursion, for a system that may leave a mode and come back.
        4 | 5 => {
            let (before, away) = (duration(k) * rng.f64(), shift.abs());
            let rest =
                if stays[k].exit.is_some() { timed(k, duration(k) - before - away) } else { plan.moves[k] };
            let [out, back] = [before, away].map(|dwell| Move { dwell, delay: 0.0, ..fresh });
            plan.moves.splice(k..=k, [out, back, rest]);
        }
        _ => plan.moves[k] = timed(k, duration(k) + shift),
    }
}

/// The run's plan with its start moved a share of the way that is advised.
pub fn towards(trace: &Trace, advice: &Advice, share: f64) -> Plan {
    let mut plan = trace.plan.clone();
    plan.fractions
        .iter_mut()
        .zip(&advice.plan.fractions)
        .for_each(|(from, to)| *from += share * (to - *from));
    plan
}

/// The advised plan with each jump as early or as late as it can be, as its urge says.
pub fn extreme_times(trace: &Trace, advice: &Advice) -> Plan {
    let mut plan = advice.plan.clone();
    for ((wish, stay), &urge) in plan.moves.iter_mut().zip(&trace.stays).zip(&advice.urges) {
        if let Some(exit) = stay.exit.as_ref().filter(|_| urge != 0.0) {
            *wish = Move {
                jump: exit.jump,
                dwell: 0.0,
                delay: if urge > 0.0 { f64::INFINITY } else { 0.0 },
                ..*wish
            };
        }
    }
    plan
}

/// The advised plan with the jumps' times moved along their urges, the farthest by `step`.
pub fn shifted_times(trace: &Trace, advice: &Advice, step: f64) -> Plan {
    let mut plan = advice.plan.clone();
    let largest = advice.urges.iter().fold(f64::MIN_POSITIVE, |most, urge| urge.abs().max(most));
    let mut entered = 0.0;
    for ((wish, stay), urge) in plan.moves.iter_mut().zip(&trace.stays).zip(&advice.urges) {
        let left = (stay.left + step * urge / largest).max(entered);
        if let Some(exit) = &stay.exit {
            *wish = Move { jump: exit.jump, dwell: left - entered, delay: 0.0, ..*wish };
        }
        entered = left;
    }
    plan
}
