//! A finished drawing. Lengths are in points, from the top left corner.

mod font;
mod pdf;
mod svg;

pub use font::width as text_width;

use super::{Line, Point};

/// Positions are written as whole multiples of this fraction of a point.
const GRAIN: f64 = 10.0;
/// The size of an exponent and the height of its baseline, as shares of the text's size.
const EXPONENT_SIZE: f64 = 0.75;
const EXPONENT_RISE: f64 = 0.4;

pub struct Scene {
    pub(super) title: String,
    pub(super) size: Point,
    /// Two opposite corners of the rectangle that `clipped` is cut to.
    pub(super) window: [Point; 2],
    /// Painted first.
    pub(super) clipped: Vec<Shape>,
    pub(super) shapes: Vec<Shape>,
    pub(super) labels: Vec<Label>,
}

/// As 0xRRGGBB.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Colour(pub u32);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pen {
    pub colour: Colour,
    pub width: f64,
    /// The length of a dash and of a gap, and how far into them a line starts.
    pub dashes: Option<[f64; 3]>,
}

/// What is filled is what the lines wind around.
pub struct Shape {
    pub lines: Vec<Line>,
    pub is_closed: bool,
    pub fill: Option<Colour>,
    pub pen: Option<Pen>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Text {
    pub plain: String,
    pub exponent: String,
}

pub struct Label {
    pub text: Text,
    pub size: f64,
    /// A point of the baseline.
    pub at: Point,
    pub anchor: Anchor,
    /// It reads from bottom to top.
    pub is_upright: bool,
}

#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
}

impl Scene {
    pub fn to_svg(&self) -> String {
        svg::write(self)
    }

    pub fn to_pdf(&self) -> Vec<u8> {
        pdf::write(self)
    }
}

impl Colour {
    pub const BLACK: Self = Self(0);
    pub const WHITE: Self = Self(0xff_ffff);

    /// Mixed with this share of another colour.
    pub fn towards(self, other: Self, share: f64) -> Self {
        let (own, other) = (self.0.to_be_bytes(), other.0.to_be_bytes());
        let mix = |k: usize| (f64::from(own[k]) * (1.0 - share) + f64::from(other[k]) * share).round() as u8;
        Self(u32::from_be_bytes(std::array::from_fn(mix)))
    }
}

impl Pen {
    pub const fn solid(colour: Colour, width: f64) -> Self {
        Self { colour, width, dashes: None }
    }
}

impl Shape {
    pub fn strokes(lines: Vec<Line>, pen: Pen) -> Self {
        Self { lines, is_closed: false, fill: None, pen: Some(pen) }
    }

    /// The lines in grains. Each has two points at least, so that a single one shows as a dot.
    fn grains(&self) -> impl Iterator<Item = Vec<[i32; 2]>> {
        self.lines.iter().filter_map(|line| {
            let mut points: Vec<_> = line.iter().map(|point| point.map(grains)).collect();
            points.dedup();
            let first = *points.first()?;
            points.extend((points.len() == 1).then_some(first));
            Some(points)
        })
    }
}

fn grains(points: f64) -> i32 {
    (points * GRAIN).round() as i32
}

/// On one line, and with only the characters that XML allows.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
}

impl Text {
    /// A user's text on one line, cut to a width.
    pub fn fitted(text: &str, size: f64, width: f64) -> Self {
        let mut plain: String = printable(text).chars().take(200).collect();
        if size * text_width(&plain) > width {
            while size * (text_width(&plain) + 1.0) > width && plain.pop().is_some() {}
            plain.push('…');
        }
        Self { plain, exponent: String::new() }
    }

    pub fn width(&self, size: f64) -> f64 {
        size * (text_width(&self.plain) + EXPONENT_SIZE * text_width(&self.exponent))
    }
}

impl Label {
    pub fn new(text: Text, size: f64, at: Point, anchor: Anchor) -> Self {
        Self { text, size, at, anchor, is_upright: false }
    }
}
