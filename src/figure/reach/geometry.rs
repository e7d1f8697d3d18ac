//! Polygons and polylines in the plane.

use crate::figure::{Line, Point};

/// Longer lines are thinned in parts, since the work can grow with the square of the length.
const LONGEST_PART: usize = 2048;

/// The points with `normal · point <= bound`.
#[derive(Clone, Copy, Debug)]
pub struct HalfPlane {
    pub normal: Point,
    pub bound: f64,
}

impl HalfPlane {
    pub fn opposite(self) -> Self {
        Self { normal: self.normal.map(|factor| -factor), bound: -self.bound }
    }

    pub fn excess(self, [x, y]: Point) -> f64 {
        self.normal[0] * x + self.normal[1] * y - self.bound
    }

    /// The part of a convex polygon that is inside, or outside by much less than can be seen.
    pub fn clip(self, polygon: &[Point]) -> Line {
        let slack = 1e-7 * self.normal[0].hypot(self.normal[1]);
        let mut part = Vec::new();
        for (from, to) in edges(polygon) {
            let (before, after) = (self.excess(from) - slack, self.excess(to) - slack);
            part.extend((before <= 0.0).then_some(from));
            part.extend(
                ((before <= 0.0) != (after <= 0.0)).then(|| between(from, to, before / (before - after))),
            );
        }
        part
    }
}

pub fn edges(polygon: &[Point]) -> impl Iterator<Item = (Point, Point)> {
    polygon.iter().copied().zip(polygon.iter().copied().cycle().skip(1))
}

pub fn between(from: Point, to: Point, share: f64) -> Point {
    [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]))
}

pub fn distance(from: Point, to: Point) -> f64 {
    ((to[0] - from[0]).powi(2) + (to[1] - from[1]).powi(2)).sqrt()
}

pub fn nearest_on_segment(from: Point, to: Point, point: Point) -> Point {
    let along = |end: Point| (end[0] - from[0]) * (to[0] - from[0]) + (end[1] - from[1]) * (to[1] - from[1]);
    if along(to) > 0.0 { between(from, to, (along(point) / along(to)).clamp(0.0, 1.0)) } else { from }
}

/// Positive for a polygon that runs counterclockwise.
pub fn area(polygon: &[Point]) -> f64 {
    edges(polygon).map(|(from, to)| from[0] * to[1] - from[1] * to[0]).sum::<f64>() / 2.0
}

/// Some of the points, whose line passes within `tolerance` of all (Douglas and Peucker).
pub fn thinned(line: &[Point], tolerance: f64) -> Line {
    let Some(last) = line.len().checked_sub(1) else { return Vec::new() };
    let starts = (0..last).step_by(LONGEST_PART).rev();
    let mut open: Vec<_> = starts.map(|start| (start, last.min(start + LONGEST_PART))).collect();
    let mut kept = vec![line[0]];
    while let Some((from, to)) = open.pop() {
        let miss =
            |index: usize| distance(line[index], nearest_on_segment(line[from], line[to], line[index]));
        match (from + 1..to).map(|index| (miss(index), index)).max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((miss, index)) if miss > tolerance => open.extend([(index, to), (from, index)]),
            _ => kept.push(line[to]),
        }
    }
    kept
}
