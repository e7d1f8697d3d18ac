//! A plan makes every choice of a run. Any plan can be carried out: it says what is wished for, and
//! the run does what the model allows.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use fastrand::Rng;

#[derive(Clone, Debug)]
pub struct Plan {
    /// A position among the starts, and a fraction for each axis of its domain.
    pub start: usize,
    pub fractions: Vec<f64>,
    /// For the slot of an input or rate, its signal.
    pub signals: BTreeMap<usize, Signal>,
    /// One for each stay. Further stays are left to the habit.
    pub moves: Vec<Move>,
    pub habit: Habit,
    pub end: f64,
}

/// Times in order, each with the fraction between the bounds that holds from then on.
#[derive(Clone, Debug, Default)]
pub struct Signal(pub Vec<(f64, f64)>);

/// How a stay ends. When time cannot pass, the next jump that is enabled is taken instead.
#[derive(Clone, Copy, Debug)]
pub struct Move {
    /// A position among the mode's jumps, modulo their number.
    pub jump: usize,
    /// The jump is not looked at before the stay has lasted so long.
    pub dwell: f64,
    /// Once enabled, it is put off by this much, or for as long as it stays enabled.
    pub delay: f64,
    /// Seeds the values that the jump chooses.
    pub choice: u64,
}

#[derive(Clone, Copy, Debug)]
pub struct Habit {
    pub manner: Manner,
    pub seed: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Manner {
    /// Jumps only when it must.
    Patient,
    Early,
    Late,
    Erratic,
}

impl Manner {
    pub const ALL: [Self; 4] = [Self::Patient, Self::Early, Self::Late, Self::Erratic];
}

impl Plan {
    /// Equal for plans that are the same.
    pub fn fingerprint(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        (self.start, self.habit.manner as u8, self.habit.seed, self.end.to_bits()).hash(&mut hasher);
        self.fractions.iter().for_each(|fraction| fraction.to_bits().hash(&mut hasher));
        for (slot, signal) in &self.signals {
            signal
                .0
                .iter()
                .for_each(|switch| (slot, switch.0.to_bits(), switch.1.to_bits()).hash(&mut hasher));
        }
        for wish in &self.moves {
            (wish.jump, wish.dwell.to_bits(), wish.delay.to_bits(), wish.choice).hash(&mut hasher);
        }
        hasher.finish()
    }
}

impl Habit {
    pub fn choose(self, stay: usize, span: f64) -> Move {
        let mut rng = Rng::with_seed(self.seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ stay as u64);
        let (jump, choice) = (usize::from(rng.u16(..)), rng.u64(..));
        let (dwell, delay) = match self.manner {
            Manner::Patient => (f64::INFINITY, 0.0),
            Manner::Early => (0.0, 0.0),
            Manner::Late => (0.0, f64::INFINITY),
            Manner::Erratic => match rng.u8(..8) {
                0 => (f64::INFINITY, 0.0),
                1 => (0.0, 0.0),
                2 => (0.0, f64::INFINITY),
                3 => (0.0, span * log_uniform(&mut rng, 1e-7)),
                4 | 5 => (0.0, span * log_uniform(&mut rng, 1e-2)),
                _ => (span * log_uniform(&mut rng, 1e-2), 0.0),
            },
        };
        Move { jump, dwell, delay, choice }
    }
}

impl Signal {
    /// The fraction at a time, and the time of the next switch.
    pub fn at(&self, time: f64) -> (f64, f64) {
        let next = self.0.partition_point(|switch| switch.0 <= time);
        let fraction = self.0.get(next.saturating_sub(1)).map_or(0.5, |switch| switch.1);
        (fraction, self.0.get(next).map_or(f64::INFINITY, |switch| switch.0))
    }

    pub fn random(rng: &mut Rng, span: f64) -> Self {
        let count = [0, 1, 3, 12][rng.usize(..4)];
        let mut times: Vec<f64> = (0..count).map(|_| span * rng.f64()).chain([0.0]).collect();
        times.sort_by(f64::total_cmp);
        Self(times.into_iter().map(|time| (time, fraction(rng))).collect())
    }

    pub fn overwrite(&mut self, from: f64, to: f64, fraction: f64) {
        let (first, after) = (self.at(0.0).0, self.at(to).0);
        self.0.retain(|switch| switch.0 > 0.0 && (switch.0 < from || switch.0 > to));
        self.0.extend([(0.0, first), (from, fraction), (to, after)]);
        self.0.sort_by(|a, b| a.0.total_cmp(&b.0));
    }
}

/// A number in [0, 1] that favours the ends, where extremes tend to lie.
pub fn fraction(rng: &mut Rng) -> f64 {
    (3.0 * rng.f64() - 1.0).clamp(0.0, 1.0)
}

pub fn log_uniform(rng: &mut Rng, least: f64) -> f64 {
    least.powf(rng.f64())
}
