//! How a layer of a chart looks.

use std::f64::consts::TAU;

use crate::figure::scene::Shape;
use crate::figure::{Colour, Line, Pen, Point};

/// These stay apart for the colour-blind. Red is kept for what is forbidden.
const PALETTE: [u32; 8] = [0x1f66b0, 0xe08a00, 0x12936b, 0x9750b5, 0x7a5230, 0x3fb0d9, 0xd0609a, 0x666666];
/// Regular polygons: the number of corners, the turn of the first, and the radius.
const MARKS: [(u32, f64, f64); 6] =
    [(16, 0.0, 2.5), (4, 0.125, 3.1), (3, -0.25, 3.4), (4, 0.0, 3.2), (3, 0.25, 3.4), (3, 0.0, 3.4)];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Style {
    /// Closed lines, with a filling, an edge or both.
    Area(Option<Colour>, Option<Pen>),
    Line(Pen),
    /// The symbol of this number at each point.
    Marks(usize, Colour),
}

/// The colour of the series of this number.
pub fn colour(series: usize) -> Colour {
    Colour(PALETTE[series % PALETTE.len()])
}

impl Style {
    pub(super) fn shape(self, lines: Vec<Line>) -> Shape {
        match self {
            Self::Area(fill, pen) => Shape { lines, is_closed: true, fill, pen },
            Self::Line(pen) => Shape::strokes(lines, pen),
            Self::Marks(symbol, colour) => {
                let (corners, turn, radius) = MARKS[symbol % MARKS.len()];
                let mark = |[x, y]: Point| {
                    let angles = (0..corners).map(|k| TAU * (turn + f64::from(k) / f64::from(corners)));
                    angles.map(|angle| [x + radius * angle.cos(), y + radius * angle.sin()]).collect()
                };
                let is_hollow = symbol / MARKS.len() % 2 == 1;
                Shape {
                    lines: lines.into_iter().flatten().map(mark).collect(),
                    is_closed: true,
                    fill: Some(if is_hollow { Colour::WHITE } else { colour }),
                    pen: Some(Pen::solid(colour, 0.8)),
                }
            }
        }
    }

    /// What stands for the style in a legend.
    pub(super) fn swatch(self, [x, y]: Point, width: f64) -> Shape {
        let (left, right) = (x - width / 2.0, x + width / 2.0);
        self.shape(vec![match self {
            Self::Area(..) => super::rectangle([left, y - 3.3], [right, y + 3.3]),
            Self::Line(_) => vec![[left, y], [right, y]],
            Self::Marks(..) => vec![[x, y]],
        }])
    }
}
