//! The plane of a figure's two expressions, and what conditions on states look like in it.

use super::geometry::HalfPlane;
use super::outline;
use crate::figure::chart::rectangle;
use crate::figure::scale::FAR;
use crate::figure::{Line, Point, Scale};
use crate::model::{Affine, Constraint, Expr, Region, Relation, Symbol};

pub struct Plane<'a> {
    pub axes: &'a [Expr; 2],
    pub scales: [Scale; 2],
}

/// A region as seen in the plane, in places.
pub struct Shadow {
    pub rings: Vec<Line>,
    /// The region also asks for locations, or for something of other variables.
    pub is_conditional: bool,
}

/// The place of a point of values.
pub fn places(scales: &[Scale; 2], values: Point) -> Point {
    [0, 1].map(|axis| scales[axis].place(values[axis]))
}

pub fn values(scales: &[Scale; 2], places: Point) -> Point {
    [0, 1].map(|axis| scales[axis].value(places[axis]))
}

impl Plane<'_> {
    /// The same points in places, unless a logarithmic axis bends their edge.
    pub fn placed(&self, half: HalfPlane) -> Option<HalfPlane> {
        let mut placed = half;
        for (axis, scale) in self.scales.iter().enumerate().filter(|(axis, _)| half.normal[*axis] != 0.0) {
            let factor = half.normal[axis];
            if !scale.is_log {
                placed.normal[axis] *= scale.hi - scale.lo;
                placed.bound -= factor * scale.lo;
            } else if half.normal[1 - axis] == 0.0 {
                placed.bound = factor * scale.place(half.bound / factor);
            } else {
                return None;
            }
        }
        (placed.normal.iter().all(|factor| factor.is_finite()) && placed.bound.is_finite()).then_some(placed)
    }

    /// `None` if the region says nothing about the plane.
    pub fn shadow(&self, region: &Region) -> Option<Shadow> {
        let (mut straight, mut curved) = (Vec::new(), Vec::new());
        let mut is_conditional = !region.locations.is_empty();
        for constraint in &region.constraints {
            let is_equation = constraint.relation == Relation::Equal;
            match self.half_plane(constraint).and_then(|half| self.placed(half)) {
                Some(half) => straight.extend([half].into_iter().chain(is_equation.then(|| half.opposite()))),
                None if !constraint.mentions(|symbol| self.axis_of(symbol).is_none()) => {
                    // The curve of an equation is drawn as the edge of one of its sides.
                    is_conditional |= is_equation;
                    curved.push(constraint.excess());
                }
                None => is_conditional = true,
            }
        }
        let rings = if !curved.is_empty() {
            outline::of_field(&|place| {
                let point = values(&self.scales, place);
                let value_of = |symbol| self.axis_of(symbol).map(|axis| point[axis]);
                let excesses =
                    curved.iter().map(|excess| excess.evaluate(&value_of).unwrap_or(f64::INFINITY));
                excesses
                    .chain(straight.iter().map(|half| half.excess(place)))
                    .fold(f64::NEG_INFINITY, f64::max)
            })
        } else if !straight.is_empty() {
            let everything = rectangle([1.0 - FAR; 2], [FAR - 1.0; 2]);
            vec![straight.iter().fold(everything, |polygon, half| half.clip(&polygon))]
        } else {
            return None;
        };
        Some(Shadow { rings: rings.into_iter().filter(|ring| !ring.is_empty()).collect(), is_conditional })
    }

    fn axis_of(&self, symbol: Symbol) -> Option<usize> {
        self.axes.iter().position(|axis| *axis == Expr::Symbol(symbol))
    }

    /// The constraint in values, if it is affine in the two axes. An equation gives one of its sides.
    fn half_plane(&self, constraint: &Constraint) -> Option<HalfPlane> {
        let by_sides = || {
            let (left, right) = (self.combination(&constraint.left)?, self.combination(&constraint.right)?);
            let is_lower_bound = matches!(constraint.relation, Relation::AtLeast | Relation::Greater);
            Some([0, 1, 2].map(|k| if is_lower_bound { right[k] - left[k] } else { left[k] - right[k] }))
        };
        let [a, b, c] = by_sides().or_else(|| self.combination(&constraint.excess()))?;
        Some(HalfPlane { normal: [a, b], bound: -c })
    }

    /// The `a`, `b` and `c` with which `expr` is `a·x + b·y + c`.
    fn combination(&self, expr: &Expr) -> Option<[f64; 3]> {
        if let Some(axis) = self.axes.iter().position(|axis| axis == expr) {
            return Some([0, 1, 2].map(|k| f64::from(k == axis)));
        }
        // An axis that is not affine can have no part in an affine expression.
        let [wanted, x, y] = [Some(expr.affine::<f64>()?), self.axes[0].affine(), self.axes[1].affine()]
            .map(|form| form.unwrap_or(Affine::from_constant(0.0)));
        let dot = |u: &Affine<f64>, v: &Affine<f64>| -> f64 {
            u.terms.iter().filter_map(|(symbol, factor)| Some(factor * v.coefficient(*symbol)?)).sum()
        };
        // Least squares, which leave no residual if there is such a combination.
        let (xx, xy, yy, xw, yw) =
            (dot(&x, &x), dot(&x, &y), dot(&y, &y), dot(&x, &wanted), dot(&y, &wanted));
        let determinant = xx * yy - xy * xy;
        let (a, b) = if determinant > 1e-12 * xx * yy {
            ((xw * yy - yw * xy) / determinant, (yw * xx - xw * xy) / determinant)
        } else if yy > 0.0 {
            (0.0, yw / yy)
        } else {
            (if xx > 0.0 { xw / xx } else { 0.0 }, 0.0)
        };
        let is_met = |(symbol, _): &(Symbol, f64)| {
            let [w, x, y] = [&wanted, &x, &y].map(|form| form.coefficient(*symbol).copied().unwrap_or(0.0));
            (w - a * x - b * y).abs() <= 1e-9 * (w.abs() + (a * x).abs() + (b * y).abs())
        };
        let is_exact = [&wanted, &x, &y].iter().flat_map(|form| &form.terms).all(is_met);
        is_exact.then_some([a, b, wanted.constant - a * x.constant - b * y.constant])
    }
}
