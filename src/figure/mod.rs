//! Figures. [`reach`] sketches the states of a problem, a [`Chart`] lays data out on axes, and the
//! [`Scene`] that results is written as SVG or PDF.

pub mod chart;
pub mod reach;
mod scale;
mod scene;
mod view;

pub use chart::Chart;
pub use scale::Scale;
pub use scene::{Colour, Pen, Scene};
pub use view::View;

type Point = [f64; 2];
type Line = Vec<Point>;
