//! A bounded polyhedron with a point inside, whose support function comes from linear programs.

use crate::numeric::lp::{self, HalfSpace, Solution};
use crate::numeric::{Interval, vector};

pub struct Polytope {
    /// A box about the whole polytope.
    pub bounds: Vec<Interval>,
    half_spaces: Vec<HalfSpace>,
    /// Enclosures of the ends that each coordinate is given, if any.
    ends: Vec<(Option<Interval>, Option<Interval>)>,
    interior: Vec<f64>,
}

impl Polytope {
    pub fn new(
        half_spaces: Vec<HalfSpace>,
        ends: &[(Option<Interval>, Option<Interval>)],
    ) -> Result<Self, String> {
        let stated = ends.iter().flat_map(|(lower, upper)| lower.iter().chain(upper)).map(|end| end.mag());
        let reach = half_spaces.iter().map(|half_space| {
            half_space.offset.mag() / vector::largest(half_space.normal.iter().map(|entry| entry.mag()))
        });
        let far = 1e6 * vector::largest(stated.chain(reach)).max(1e-100);
        let bounds = ends.iter().map(|(lower, upper)| {
            Interval::new(lower.map_or(-far, Interval::lo), upper.map_or(far, Interval::hi))
        });
        let mut polytope =
            Self { bounds: bounds.collect(), half_spaces, ends: ends.to_vec(), interior: Vec::new() };

        // The second round starts from a small box, and so has small rounding errors.
        polytope.shrink_bounds();
        polytope.shrink_bounds();
        polytope.interior = polytope.deepest_point();
        if !polytope.surely_contains(&polytope.interior) {
            return Err(
                "the initial set or the set of inputs is empty, or too thin to find a point in".into()
            );
        }
        // A convex set with a point inside the far box, and none on its surface, lies within it.
        let is_bounded = |(range, (lower, upper)): (&Interval, &(Option<Interval>, Option<Interval>))| {
            (lower.is_some() || range.lo() > -far) && (upper.is_some() || range.hi() < far)
        };
        if !polytope.bounds.iter().zip(ends).all(is_bounded) {
            return Err("the initial set or the set of inputs is unbounded".into());
        }
        Ok(polytope)
    }

    pub fn maximise(&self, direction: &[f64]) -> Solution {
        let objective: Vec<Interval> = direction.iter().map(|&entry| entry.into()).collect();
        lp::maximise(&objective, &self.half_spaces, &self.bounds)
    }

    /// Moves a point that is nearly a member inwards until it surely is one.
    pub fn pull_inside(&self, point: &mut [f64]) {
        for share in [1e-14, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4, 1e-2] {
            point
                .iter_mut()
                .zip(&self.interior)
                .for_each(|(value, inner)| *value += share * (inner - *value));
            if self.surely_contains(point) {
                return;
            }
        }
        point.copy_from_slice(&self.interior);
    }

    fn surely_contains(&self, point: &[f64]) -> bool {
        let within_ends = self.ends.iter().zip(point).all(|((lower, upper), &value)| {
            lower.is_none_or(|end| end.hi() < value) && upper.is_none_or(|end| value < end.lo())
        });
        within_ends
            && self.half_spaces.iter().all(|half_space| {
                let level: Interval =
                    half_space.normal.iter().zip(point).map(|(&entry, &value)| entry * value).sum();
                level.hi() < half_space.offset.lo()
            })
    }

    fn shrink_bounds(&mut self) {
        for axis in 0..self.bounds.len() {
            let [below, above] = [-1.0, 1.0].map(|sign| {
                let mut direction = vec![0.0; self.bounds.len()];
                direction[axis] = sign;
                self.maximise(&direction).upper
            });
            self.bounds[axis] =
                self.bounds[axis].intersect(Interval::new(-below, above)).unwrap_or(self.bounds[axis]);
        }
    }

    /// The centre of the largest copy of the bounding box that fits.
    fn deepest_point(&self) -> Vec<f64> {
        let size = self.bounds.len();
        let radii: Vec<f64> = self.bounds.iter().map(|range| range.rad()).collect();
        let mut sides = self.half_spaces.clone();
        for (axis, range) in self.bounds.iter().enumerate() {
            sides.extend([(1.0, range.hi()), (-1.0, -range.lo())].map(|(sign, offset)| {
                let normal = (0..size).map(|other| Interval::point(if other == axis { sign } else { 0.0 }));
                HalfSpace { normal: normal.collect(), offset: offset.into() }
            }));
        }
        for side in &mut sides {
            let reach: f64 = side.normal.iter().zip(&radii).map(|(entry, radius)| entry.mag() * radius).sum();
            side.normal.push(reach.into());
        }
        let objective = [vec![Interval::ZERO; size], vec![Interval::ONE]].concat();
        let bounds = [&self.bounds[..], &[Interval::new(0.0, 1.0)]].concat();
        lp::maximise(&objective, &sides, &bounds).point[..size].to_vec()
    }
}
