//! Gathers the steps of a stay during which an exit may be open.

use std::rc::Rc;

use super::automaton::Mode;
use super::jump::{Exit, Jump, Opening};
use super::stay::{Manner, Stay};
use super::window::{Part, Window};
use crate::engine::nonlinear::Tape;
use crate::engine::taylor::Cause;
use crate::numeric::Interval;

/// A window is closed when the steps in it hold about this many coefficients for each power of time.
const LARGEST_WINDOW: usize = 100_000;
/// How often the start of a stay is shortened, to a quarter, in search of a span with a guard shut.
const QUIET_TRIES: usize = 14;

/// The search for one exit.
pub struct Scan<'a> {
    pub exit: &'a Exit,
    /// `None` for the horizon.
    pub jump: Option<usize>,
    pub window: Vec<Part>,
    /// The rates of excesses of the guard that have only risen since they were at least 0.
    pub rising: Vec<&'a Tape>,
    /// The windows leave out the entry itself.
    pub skips_entry: bool,
}

/// One for each jump, and one for the horizon if anything is observed there.
pub fn scans<'a>(mode: &'a Mode, jumps: &'a [Jump], opening: &'a Opening) -> Vec<Scan<'a>> {
    let scan = |exit: &'a Exit, jump, rising| Scan {
        exit,
        jump,
        window: Vec::new(),
        rising,
        skips_entry: !exit.on_arrival.sides.is_empty(),
    };
    let of_jumps = jumps.iter().zip(&opening.guard_rates).enumerate();
    let of_jumps = of_jumps.map(|(at, (jump, rates))| scan(&jump.exit, Some(at), rates.iter().collect()));
    of_jumps.chain(mode.horizon.iter().map(|exit| scan(exit, None, Vec::new()))).collect()
}

impl Stay<'_, '_> {
    /// One of the rates that is positive from the start of the part up to a time, and that time.
    pub fn rising_start<'t>(&self, part: &Part, rates: &[&'t Tape]) -> Option<(&'t Tape, f64)> {
        let start = part.span.lo();
        let rises =
            |rate: &Tape, end: f64| self.is_positive(rate, &part.during(Interval::new(start, end)).patch());
        let rates: Vec<&Tape> = rates.iter().copied().filter(|rate| rises(rate, start)).collect();
        let ends = std::iter::successors(Some(part.span.hi()), |end| Some(start + 0.25 * (end - start)));
        ends.take(QUIET_TRIES).find_map(|end| Some((*rates.iter().find(|rate| rises(rate, end))?, end)))
    }

    /// Adds a part to the window of an exit, without the start of the stay at which its guard is shut.
    pub fn gather(&mut self, scan: &mut Scan, part: &Part) -> Result<(), Cause> {
        let mut span = part.span;
        if !scan.rising.is_empty() {
            let quiet = self.rising_start(part, &scan.rising);
            scan.rising.clear();
            scan.skips_entry |= quiet.is_some();
            match quiet {
                Some((rate, end)) if end == span.hi() => {
                    scan.rising.push(rate);
                    return Ok(());
                }
                Some((_, end)) => span = Interval::new(end, span.hi()),
                None => {}
            }
        }
        if scan.jump.is_some() && scan.window.is_empty() {
            let time = part.step.coordinate_over(part.step.last_states().len() - 1, span);
            self.opened = self.opened.min(time.range().lo());
        }
        match scan.window.last_mut().filter(|last| Rc::ptr_eq(&last.step, &part.step)) {
            Some(last) => *last = last.during(last.span.hull(span)),
            None => scan.window.push(part.during(span)),
        }
        let states = part.step.last_states();
        let size = states.len() * (states[0].basis.len() + states.len());
        if scan.window.len() * size > LARGEST_WINDOW { self.close(scan) } else { Ok(()) }
    }

    pub fn close(&mut self, scan: &mut Scan) -> Result<(), Cause> {
        let mut found = Vec::new();
        if !scan.window.is_empty() {
            let resolution = self.resolution();
            resolution.during(Window(std::mem::take(&mut scan.window)), scan.exit, 0, &mut found)?;
            self.watch.report.work += resolution.work();
        }
        self.depart(scan.jump, found, Manner::Arrived);
        Ok(())
    }
}
