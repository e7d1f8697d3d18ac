//! Times as whole numbers of one exact unit, so that the order of events is never in doubt.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::ToPrimitive;

use crate::numeric::Interval;

pub type Tick = i128;

/// A period divides into this many cells, and into every smaller power of two.
pub const MOST_CELLS: usize = 1 << 12;
/// Leaves room to count the cycles of any run that fits in memory.
const MOST_BITS: u64 = 100;
/// The number of any cycle that a time lies in fits a `usize`.
const MOST_CYCLE_BITS: u64 = usize::BITS as u64 - 4;

#[derive(Clone, Copy, Debug)]
pub struct Clock {
    pub period: Tick,
    per_second: Tick,
}

/// The global times from one tick to another, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    pub from: Tick,
    pub to: Tick,
}

impl Span {
    pub const ALWAYS: Self = Self { from: 0, to: Tick::MAX };

    pub fn contains(self, time: Tick) -> bool {
        self.from <= time && time <= self.to
    }
}

impl Clock {
    /// A unit that divides the period and all of `times`, unless they have too many digits. Any two
    /// of them that differ are many ticks apart.
    pub fn new(period: &BigRational, times: &[BigRational]) -> Option<Self> {
        let mut per_second = period.denom().clone();
        for time in times {
            per_second *= (time * &per_second).denom();
            (per_second.bits() <= MOST_BITS).then_some(())?;
        }
        per_second *= MOST_CELLS;
        let ticks = |time: &BigRational| (time * &per_second).to_integer();
        let most = MOST_BITS.min(ticks(period).bits() + MOST_CYCLE_BITS);
        let fits = times.iter().chain([period]).all(|time| ticks(time).bits() <= most);
        Some(Self { period: ticks(period).to_i128()?, per_second: per_second.to_i128()? }).filter(|_| fits)
    }

    /// For a time that the clock was made with.
    pub fn ticks(&self, time: &BigRational) -> Tick {
        (time * BigInt::from(self.per_second)).to_integer().to_i128().unwrap_or(Tick::MAX)
    }

    pub fn exact(&self, ticks: Tick) -> BigRational {
        BigRational::new(ticks.into(), self.per_second.into())
    }

    pub fn seconds(&self, ticks: Tick) -> Interval {
        let enclose = |whole: Tick| match whole as f64 {
            float if float as Tick == whole => Interval::point(float),
            float => Interval::new(float.next_down(), float.next_up()),
        };
        enclose(ticks) / enclose(self.per_second)
    }

    /// The float next to τ at a phase, which counts from the start of its cycle.
    pub fn tau(&self, phase: Tick) -> f64 {
        (phase - self.half()) as f64 / self.per_second as f64
    }

    pub fn half(&self) -> Tick {
        self.period / 2
    }

    /// The global time at a phase of the cycle that follows the controller's step number `step`,
    /// counted from 0.
    pub fn time(&self, step: usize, phase: Tick) -> Tick {
        self.half() + step as Tick * self.period + phase
    }

    /// The number of the latest step by `time`, or 0 before the first.
    pub fn step_at(&self, time: Tick) -> usize {
        ((time - self.half()).max(0) / self.period).try_into().unwrap_or(usize::MAX)
    }

    /// The phases that cut a cycle into so many equal cells, together with `marks`, in order.
    pub fn grid(&self, cells: usize, marks: impl IntoIterator<Item = Tick>) -> Vec<Tick> {
        let even = (0..=cells).map(|cell| self.period / cells as Tick * cell as Tick);
        let mut nodes: Vec<Tick> = even.chain(marks).collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    /// An upper bound on the seconds from one of `nodes` to the next.
    pub fn longest_cell(&self, nodes: &[Tick]) -> f64 {
        self.seconds(nodes.windows(2).map(|cell| cell[1] - cell[0]).max().unwrap_or(0)).hi()
    }
}

/// The nodes of a grid that lie in a window.
pub fn within(nodes: &[Tick], [lo, hi]: [Tick; 2]) -> &[Tick] {
    &nodes[nodes.partition_point(|&node| node < lo)..nodes.partition_point(|&node| node <= hi)]
}
