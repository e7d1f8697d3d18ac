//! Follows runs in phases, and cuts the reachable set into small cells between them.
//!
//! What inputs do is carried as an error, to which the flow is only linear. No split of the initial set
//! makes that error smaller, but a split of the current set does. It also serves where runs part
//! exponentially. Cells that overlap are joined, so their number does not grow with time. Each is a
//! box of a grid, cut by planes in fixed directions.

use std::collections::BTreeMap;

use super::stay::Stay;
use super::watch::enlarge;
use super::{Cause, Precision, Trouble, Watch};
use crate::numeric::Interval;
use crate::set::taylor::{Model, Wish, maximum};

/// More states make too many cells.
pub const MOST_STATES: usize = 4;
const MOST_CELLS: usize = 6000;
/// A set that is still small gets the cells of one with this share of the extent of the runs so far.
const LEAST_EXTENT: f64 = 0.1;
/// The first phase and the shortest one, as shares of the horizon.
const FIRST_PHASE: f64 = 1.0 / 64.0;
const SHORTEST_PHASE: f64 = 1.0 / 4096.0;

/// Models of states without the time, and limits on their parameters.
struct Patch {
    states: Vec<Model>,
    limits: Vec<Model>,
}

/// A sum of at most two coordinates with factors.
type Direction = [(usize, f64); 2];

struct Grid {
    /// For each state, where the first cell begins, and the width of a cell.
    axes: Vec<(f64, f64)>,
    /// Each axis and its opposite, and then the oblique ones.
    directions: Vec<Direction>,
    /// For each cell that is met, how far the states in it reach in each direction.
    cells: BTreeMap<Vec<i32>, Vec<f64>>,
}

pub fn follow(
    stay: &Stay,
    state: &[Model],
    limits: &[Model],
    precision: Precision,
    fineness: f64,
    watch: &mut Watch,
) -> Result<(), Trouble> {
    let mut patches = vec![Patch { states: state[..state.len() - 1].to_vec(), limits: limits.to_vec() }];
    let (mut time, mut length) = (0.0, FIRST_PHASE * stay.horizon.lo());
    loop {
        let lost = Trouble { cause: Cause::Lost, time };
        let grid = Grid::over(&patches, fineness, watch).ok_or(lost.clone())?;
        let end = time + length;
        let is_last = end + 0.3 * length >= stay.horizon.lo();
        let duration = if is_last { stay.horizon } else { end.into() } - time;
        let mut spread = 0.0;
        patches.clear();
        for Patch { mut states, mut limits } in grid.patches(precision) {
            states.push(Model::constant(precision.basis(grid.axes.len()), time.into()));
            // The parameters of a cell say nothing of the initial state, and other cells lag behind.
            let flowed =
                stay.flow(&states, &mut limits, duration, precision, watch).map_err(|trouble| Trouble {
                    cause: if matches!(trouble.cause, Cause::Touches(_)) {
                        Cause::Touches(None)
                    } else {
                        trouble.cause
                    },
                    time,
                })?;
            let Some(mut states) = flowed else { continue };
            if is_last {
                watch.at_horizon(&stay.lookout, &states, &limits);
                continue;
            }
            limits.extend(stay.lookout.invariant_at(&states).iter().map(Model::without_symbols));
            states.pop();
            let widths = states.iter().zip(&grid.axes).map(|(model, axis)| model.range().width() / axis.1);
            spread = widths.fold(spread, f64::max);
            patches.push(Patch { states, limits });
        }
        if patches.is_empty() {
            return Ok(());
        }
        // Short phases lose more by cutting, and long ones by linearising. With a cell growing by the
        // root of the fineness, both losses vanish as the grid gets finer.
        let factor = (fineness.sqrt() / (spread - 1.0).max(0.01)).clamp(0.5, 1.5);
        (time, length) = (end, (length * factor).max(SHORTEST_PHASE * stay.horizon.lo()));
    }
}

impl Grid {
    fn over(patches: &[Patch], fineness: f64, watch: &mut Watch) -> Option<Self> {
        let mut extent = Vec::new();
        for patch in patches {
            enlarge(&mut extent, &patch.states.iter().map(Model::range).collect::<Vec<_>>());
        }
        let widths = extent.iter().enumerate().map(|(axis, range)| {
            let so_far = watch.report.extent.get(axis).map_or(0.0, |range| range.width());
            (1.001 * range.width()).max(LEAST_EXTENT * so_far).max(1e-9 * range.mag()).max(1e-60)
                / fineness.round()
        });
        let axes: Vec<(f64, f64)> =
            extent.iter().zip(widths).map(|(range, width)| (range.lo() - 1e-4 * width, width)).collect();
        let mut grid = Self { directions: directions(&axes, fineness), axes, cells: BTreeMap::new() };
        for patch in patches {
            watch.report.work += 3000.0 * (grid.directions.len() * (1 + patch.limits.len() / 4)) as f64;
            grid.add(patch).filter(|()| grid.cells.len() <= MOST_CELLS && !watch.budget.is_spent())?;
        }
        Some(grid)
    }

    /// Cell k reaches from k to k + 1 widths above the start.
    fn cell(&self, axis: usize, place: i32) -> Interval {
        let (start, width) = self.axes[axis];
        Interval::new(place.into(), f64::from(place + 1)) * width + start
    }

    fn add(&mut self, patch: &Patch) -> Option<()> {
        let wish = Wish { enough: f64::NEG_INFINITY, tolerance: 0.0, cells: 0 };
        let reach =
            |&direction: &Direction| maximum(&along(direction, &patch.states), &patch.limits, &wish).upper;
        let reaches: Vec<f64> = self.directions.iter().map(reach).collect();
        if reaches.contains(&f64::NEG_INFINITY) {
            return Some(());
        }
        let mut places = vec![Vec::new()];
        for (axis, &(start, width)) in self.axes.iter().enumerate() {
            let (lo, hi) = (-reaches[2 * axis + 1], reaches[2 * axis]);
            let range = (Interval::new(lo.min(hi), hi) - start) / width;
            if range.mag() > 1e6 || range.width() * places.len() as f64 > MOST_CELLS as f64 {
                return None;
            }
            let range = range.lo().floor() as i32..=range.hi().floor() as i32;
            places = places
                .iter()
                .flat_map(|place| range.clone().map(move |k| [&place[..], &[k]].concat()))
                .collect();
        }
        for place in places {
            let ranges: Vec<Interval> =
                place.iter().enumerate().map(|(axis, &k)| self.cell(axis, k)).collect();
            let spans = self.directions.iter().map(|&[(i, a), (j, b)]| ranges[i] * a + ranges[j] * b);
            let within: Option<Vec<f64>> = spans
                .zip(&reaches)
                .map(|(span, &reach)| (span.lo() <= reach).then(|| span.hi().min(reach)))
                .collect();
            if let Some(within) = within {
                let known = self.cells.entry(place).or_insert_with(|| within.clone());
                known.iter_mut().zip(within).for_each(|(known, reach)| *known = known.max(reach));
            }
        }
        Some(())
    }

    fn patches(&self, precision: Precision) -> impl Iterator<Item = Patch> {
        let (n, basis) = (self.axes.len(), precision.basis(self.axes.len()));
        self.cells.values().map(move |reaches| {
            let range = |axis: usize| Interval::point(-reaches[2 * axis + 1]).hull(reaches[2 * axis].into());
            let states: Vec<Model> = (0..n).map(|axis| Model::spanning(basis, axis, range(axis))).collect();
            let oblique = self.directions.iter().zip(reaches).skip(2 * n);
            let limits =
                oblique.map(|(&direction, &reach)| along(direction, &states).shifted((-reach).into()));
            let limits = limits.filter(|limit| limit.range().hi() > 1e-3 * limit.deviation()).collect();
            Patch { states, limits }
        })
    }
}

fn along([(i, a), (j, b)]: Direction, states: &[Model]) -> Model {
    let mut sum = states[i].scaled(a.into());
    sum.add_scaled(b.into(), &states[j]);
    sum
}

/// In each plane of two axes, directions at equal angles as measured in cells.
fn directions(axes: &[(f64, f64)], fineness: f64) -> Vec<Direction> {
    let n = axes.len();
    let mut directions: Vec<Direction> =
        (0..2 * n).map(|at| [(at / 2, [1.0, -1.0][at % 2]), (0, 0.0)]).collect();
    let in_quadrant = (fineness.sqrt() * 2.0 / (n.max(2) - 1) as f64).round().clamp(2.0, 12.0) as usize;
    for (i, j) in (0..n).flat_map(|i| (0..i).map(move |j| (i, j))) {
        for k in (0..4 * in_quadrant).filter(|k| k % in_quadrant != 0) {
            let (sin, cos) = (std::f64::consts::FRAC_PI_2 * k as f64 / in_quadrant as f64).sin_cos();
            directions.push([(i, cos / axes[i].1), (j, sin / axes[j].1)]);
        }
    }
    directions
}
