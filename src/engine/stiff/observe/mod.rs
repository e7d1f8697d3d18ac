//! Reads the steps of a run: the ranges of the observations, and whether the forbidden set is near.

mod cells;
mod profile;
mod question;
mod sample;
mod slices;
mod witness;

pub use self::cells::Extent;
use self::cells::{WHOLE, first_doubt, first_place, refine, samples};
use self::profile::Track;
pub use self::question::Question;
use self::question::{Side, Sides};
#[cfg(test)]
pub use self::sample::Sample;
use self::slices::Slices;
pub use self::witness::time_of_violation;
use super::run::Run;
use super::step::Step;
use super::stop::Stop;
use crate::engine::{Budget, Slice};
use crate::numeric::Interval;

/// What a run has shown. It holds for the whole horizon only if the run did not stop.
#[derive(Clone, Default)]
pub struct Survey {
    pub stop: Option<Stop>,
    pub steps: usize,
    /// The deepest place at which the enclosure meets the forbidden set.
    pub contact: Option<Contact>,
    /// Of each observation: over all time, and at the horizon.
    pub extents: Vec<[Extent; 2]>,
    pub slices: Vec<Slice>,
    /// For each symbol: how much error its width causes, and how much it moves what is observed.
    pub blame: Vec<f64>,
    pub influence: Vec<f64>,
}

#[derive(Clone)]
pub struct Contact {
    pub time: f64,
    /// How far a corner of the enclosure is inside, without its errors. It may be negative.
    pub depth: f64,
    /// The values of the symbols that lead deepest.
    pub corner: Vec<f64>,
}

impl Survey {
    pub fn of(mut run: Run, question: &Question, slices: Option<usize>, budget: &Budget) -> Self {
        let symbols = vec![0.0; run.cloud.shape.symbols];
        let extents = vec![[Extent::default(); 2]; question.observations.len()];
        let mut survey = Self { extents, blame: symbols.clone(), influence: symbols, ..Self::default() };
        let (mut figure, mut are_all_alive) =
            (slices.map(|wanted| Slices::new(wanted, question.horizon.hi())), true);
        loop {
            let step = match run.advance(budget) {
                Ok(step) => step,
                Err(stop) => return Self { stop: Some(stop), steps: run.steps, ..survey },
            };
            survey.blame.iter_mut().zip(&step.blame).for_each(|(sum, more)| *sum += more);
            let invariant = Sides::during(question.invariant(run.field), run.field, &step);
            let end = first_place(&|place| invariant.exclude(place.into()));
            let live = Interval::new(-1.0, end.unwrap_or(1.0));
            let first_loss = first_place(&|place| invariant.exclude_some(place));
            let attained_until = if are_all_alive { first_loss.unwrap_or(1.0) } else { f64::NEG_INFINITY };
            are_all_alive &= first_loss.is_none();

            let clock = question.clock.during(run.field, &step);
            for region in &question.forbidden {
                survey.check(region, &invariant, &clock, &run, &step, live);
            }
            let tracks: Vec<Track> =
                question.observations.iter().map(|(own, _)| own.during(run.field, &step)).collect();
            for ((track, (_, accuracy)), [all, _]) in
                tracks.iter().zip(&question.observations).zip(&mut survey.extents)
            {
                all.cover(track, live, accuracy[0], attained_until);
            }
            if run.field.is_rephased() {
                survey.arrive(question, &tracks, &clock, live);
            }
            tracks.iter().for_each(|track| add_shares(&mut survey.influence, &track.influences(live.hi())));
            if let Some(figure) = &mut figure {
                figure.add(live, &clock, &tracks);
            }
            if end.is_some() {
                break;
            } else if run.is_over {
                for ((quantity, _), [_, last]) in question.observations.iter().zip(&mut survey.extents) {
                    let (range, sample) = quantity.at(run.field, &run.cloud, question.horizon);
                    last.add(range, are_all_alive.then_some(sample));
                }
                break;
            }
        }
        Self { steps: run.steps, slices: figure.map_or_else(Vec::new, Slices::finish), ..survey }
    }

    /// In a rephased field, each run meets the horizon at a place of its own.
    fn arrive(&mut self, question: &Question, tracks: &[Track], clock: &Track, live: Interval) {
        let horizon = question.horizon;
        let Some(first) = first_doubt(live, &|cell| clock.range(cell).hi() < horizon.lo()) else { return };
        let window = Interval::new(first, live.hi());
        let middle =
            first_place(&|place| clock.at(place).middle >= horizon.mid()).filter(|&place| place > -1.0);
        for ((track, (_, accuracy)), [_, last]) in
            tracks.iter().zip(&question.observations).zip(&mut self.extents)
        {
            let levelled = track.levelled(clock, horizon, window);
            let [plain, level] = [track, levelled.as_ref().unwrap_or(track)].map(|track| {
                let mut extent = Extent::default();
                extent.cover(track, window, accuracy[1], f64::NEG_INFINITY);
                extent.proved.unwrap_or(Interval::ENTIRE)
            });
            // Runs that arrive elsewhere in the window differ from the sample by about this much.
            let sample = middle.map(|place| levelled.as_ref().unwrap_or(track).at(place));
            let sample =
                sample.map(|sample| sample.less_certain((level.width() - sample.outer.width()).max(0.0)));
            last.add(plain.intersect(level).unwrap_or(plain), sample);
        }
    }

    fn check(
        &mut self,
        region: &[Side],
        invariant: &Sides,
        clock: &Track,
        run: &Run,
        step: &Step,
        live: Interval,
    ) {
        let sides = Sides::during(region, run.field, step);
        let is_clear = |cell: Interval| sides.exclude(cell) || invariant.exclude(cell);
        let mut doubtful = None;
        refine(live, &mut |cell, is_final| {
            if doubtful.is_some() || is_clear(cell) {
                return true;
            }
            if is_final || !is_clear(cell.mid().into()) {
                doubtful = Some(cell.mid());
            }
            doubtful.is_some()
        });
        let Some(doubtful) = doubtful else { return };
        let places =
            samples(WHOLE).filter(|&place| live.contains(place) && !is_clear(place.into())).chain([doubtful]);
        let (depth, place) = places
            .map(|place| (sides.depth(place), place))
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap_or_default();
        let mut pull = vec![0.0; step.spread.shape.symbols];
        for influences in
            sides.doubtful(place).chain(invariant.doubtful(place)).map(|track| track.influences(place))
        {
            let total = influences.iter().map(|part| part.abs()).sum::<f64>() + f64::MIN_POSITIVE;
            pull.iter_mut().zip(&influences).for_each(|(sum, part)| *sum -= part / total);
            add_shares(&mut self.influence, &influences);
        }
        if self.contact.as_ref().is_none_or(|known| depth > known.depth) {
            let corner = pull.iter().map(|&pull| if pull == 0.0 { 0.0 } else { pull.signum() }).collect();
            self.contact = Some(Contact { time: clock.at(place).middle, depth, corner });
        }
    }
}

/// Adds each part's share of the parts' magnitudes.
pub fn add_shares(sums: &mut [f64], parts: &[f64]) {
    let total: f64 = parts.iter().map(|part| part.abs()).sum();
    if total > 0.0 && total.is_finite() {
        sums.iter_mut().zip(parts).for_each(|(sum, part)| *sum += part.abs() / total);
    }
}
