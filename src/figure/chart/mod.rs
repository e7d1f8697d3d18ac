//! Lays out data between two axes, with a legend below.

mod style;
mod ticks;

pub use style::{Style, colour};
use ticks::Ticks;

use super::scene::{Anchor, Label, Shape, Text, printable, text_width};
use super::{Colour, Line, Pen, Point, Scale, Scene};

/// The size, with room for one row of the legend. At half a page's width, text has about 7 points.
const WIDTH: f64 = 320.0;
const HEIGHT: f64 = 240.0;
/// The plot gives way to further rows of the legend until its lower edge is here.
const HIGHEST_BOTTOM: f64 = 178.0;
const TOP: f64 = 15.0;
const TICK_SIZE: f64 = 9.5;
const LABEL_SIZE: f64 = 10.5;
const LEGEND_SIZE: f64 = 9.0;
const LEGEND_ROW: f64 = 12.0;
const SWATCH: f64 = 12.0;
const KEY_GAP: f64 = 6.0;
/// Without Helvetica, an SVG viewer takes a font that is about this much wider.
const WIDER_FONT: f64 = 1.12;
const MARGIN: f64 = 3.0;
/// The room between the plot and the legend.
const UNDER_PLOT: f64 = 32.0;
const FRAME: Pen = Pen::solid(Colour(0x22_2222), 0.6);
const GRID: Pen = Pen::solid(Colour(0xe6_e6e6), 0.4);

pub struct Chart {
    title: String,
    axes: [Axis; 2],
    /// The two axes have the same length on paper.
    pub is_square: bool,
    /// From the bottom up, with points as places on the axes.
    layers: Vec<(Style, Vec<Line>)>,
    /// How many of the layers lie under the frame, if not all.
    under_frame: Option<usize>,
    legend: Vec<(Text, Vec<Style>)>,
}

pub struct Axis {
    pub label: String,
    pub scale: Scale,
    /// Its values are whole numbers.
    pub is_count: bool,
}

impl Axis {
    pub fn new(label: &str, scale: Scale) -> Self {
        Self { label: label.into(), scale, is_count: false }
    }

    fn text(&self, ticks: &Ticks, width: f64) -> Text {
        let room = width - LABEL_SIZE * text_width(&ticks.offset);
        let mut text = Text::fitted(&self.label, LABEL_SIZE, room);
        text.plain += &ticks.offset;
        text
    }
}

impl Chart {
    pub fn new(title: &str, axes: [Axis; 2]) -> Self {
        Self {
            title: printable(title),
            axes,
            layers: Vec::new(),
            is_square: false,
            under_frame: None,
            legend: Vec::new(),
        }
    }

    /// A sentence or two that say what the chart shows.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// Draws lines of values over what has been added so far.
    pub fn add(&mut self, style: Style, mut lines: Vec<Line>) {
        for point in lines.iter_mut().flatten() {
            *point = [0, 1].map(|axis| self.axes[axis].scale.place(point[axis]));
        }
        self.layers.push((style, lines));
    }

    /// What is added from now on lies over the frame, and so shows even at the end of an axis.
    pub fn add_frame(&mut self) {
        self.under_frame = Some(self.layers.len());
    }

    /// Adds a key to the legend, with the styles drawn over each other.
    pub fn explain(&mut self, text: &str, styles: &[Style]) {
        let room = (WIDTH - 3.0 * MARGIN - SWATCH) / WIDER_FONT;
        self.legend.push((Text::fitted(text, LEGEND_SIZE, room), styles.to_vec()));
    }

    pub fn scene(&self) -> Scene {
        let rows = self.legend_rows();
        let legend_height = LEGEND_ROW * rows.len() as f64;
        let bottom = (HEIGHT - UNDER_PLOT - legend_height - 2.0).max(HIGHEST_BOTTOM);
        let ticks = self.ticks(if self.is_square { bottom - TOP } else { 0.8 * WIDTH });
        let (left, right) = (beside_plot(&ticks), WIDTH - 17.0);
        let inset = if self.is_square { ((right - left) - (bottom - TOP)).max(0.0) / 2.0 } else { 0.0 };
        let window = [[left + inset, TOP], [right - inset, bottom]];
        let mut scene = Scene {
            title: self.title.clone(),
            size: [WIDTH, bottom + UNDER_PLOT + legend_height + 2.0],
            window,
            clipped: Vec::new(),
            shapes: Vec::new(),
            labels: Vec::new(),
        };
        self.draw_axes(&mut scene, &ticks);
        for (style, lines) in &self.layers {
            let placed =
                lines.iter().map(|line| line.iter().map(|&places| position(window, places)).collect());
            scene.clipped.push(style.shape(placed.collect()));
        }
        let frame = Style::Area(None, Some(FRAME)).shape(vec![rectangle(window[0], window[1])]);
        let over_frame = self.under_frame.map_or(0, |under| self.layers.len() - under);
        scene.clipped.insert(scene.clipped.len() - over_frame, frame);
        for (index, row) in rows.iter().enumerate() {
            draw_keys(&mut scene, row, bottom + UNDER_PLOT + LEGEND_ROW * (index as f64 + 0.5));
        }
        let half = FRAME.width / 2.0;
        scene.window = [window[0].map(|at| at - half), window[1].map(|at| at + half)];
        scene
    }

    fn ticks(&self, width: f64) -> [Ticks; 2] {
        let choose = |axis: &Axis, most| ticks::choose(axis.scale, most, axis.is_count);
        let fits = |ticks: &Ticks| {
            let room = |pair: &[(f64, Text)]| (pair[1].0 - pair[0].0) * width;
            ticks.labelled.windows(2).all(|pair| room(pair) > pair[1].1.width(TICK_SIZE) + 8.0)
        };
        let across = (4..=8).rev().map(|most| choose(&self.axes[0], most)).find(fits);
        [across.unwrap_or_else(|| choose(&self.axes[0], 3)), choose(&self.axes[1], 9)]
    }

    fn draw_axes(&self, scene: &mut Scene, ticks: &[Ticks; 2]) {
        let window @ [[left, top], [right, bottom]] = scene.window;
        let (mut grid, mut marks) = (Vec::new(), Vec::new());
        for (axis, ticks) in ticks.iter().enumerate() {
            let at =
                |place, across| position(window, if axis == 0 { [place, across] } else { [across, place] });
            let outward =
                |[x, y]: Point, length: f64| if axis == 0 { [x, y + length] } else { [x - length, y] };
            marks.extend(ticks.minor.iter().map(|&place| vec![at(place, 0.0), outward(at(place, 0.0), 1.6)]));
            for (place, text) in &ticks.labelled {
                let foot @ [x, y] = at(*place, 0.0);
                grid.push(vec![foot, at(*place, 1.0)]);
                marks.push(vec![foot, outward(foot, 3.0)]);
                scene.labels.push(match axis {
                    0 => Label::new(text.clone(), TICK_SIZE, [x, y + 14.0], Anchor::Middle),
                    _ => Label::new(text.clone(), TICK_SIZE, [x - 5.0, y + 3.3], Anchor::End),
                });
            }
        }
        scene.clipped.push(Shape::strokes(grid, GRID));
        scene.shapes.push(Shape::strokes(marks, FRAME));

        let factors = [([right, bottom + 27.0], Anchor::End), ([left, top - 4.0], Anchor::Start)];
        for (ticks, (at, anchor)) in ticks.iter().zip(factors) {
            scene.labels.extend(ticks.factor.clone().map(|text| Label::new(text, TICK_SIZE, at, anchor)));
        }
        let across = self.axes[0].text(&ticks[0], right - left - 70.0);
        scene.labels.push(Label::new(
            across,
            LABEL_SIZE,
            [left.midpoint(right), bottom + 27.0],
            Anchor::Middle,
        ));
        let up = self.axes[1].text(&ticks[1], bottom - top + 20.0);
        let up = Label::new(
            up,
            LABEL_SIZE,
            [left - beside_plot(ticks) + 12.0, top.midpoint(bottom)],
            Anchor::Middle,
        );
        scene.labels.push(Label { is_upright: true, ..up });
    }

    fn legend_rows(&self) -> Vec<&[(Text, Vec<Style>)]> {
        let (mut rows, mut rest) = (Vec::new(), &self.legend[..]);
        while !rest.is_empty() {
            let fits = |count: &usize| keys_width(&rest[..*count]) <= WIDTH - 2.0 * MARGIN;
            let (row, later) = rest.split_at((2..=rest.len()).take_while(fits).last().unwrap_or(1));
            rows.push(row);
            rest = later;
        }
        rows
    }
}

/// The room for the labels of the second axis.
fn beside_plot(ticks: &[Ticks; 2]) -> f64 {
    let widest = ticks[1].labelled.iter().map(|tick| tick.1.width(TICK_SIZE)).fold(0.0, f64::max);
    (23.0 + WIDER_FONT * widest).max(42.0).round()
}

fn keys_width(keys: &[(Text, Vec<Style>)]) -> f64 {
    keys.iter().map(|key| SWATCH + MARGIN + WIDER_FONT * key.0.width(LEGEND_SIZE) + KEY_GAP).sum::<f64>()
        - KEY_GAP
}

/// Under the middle of the plot, as far as the page allows.
fn draw_keys(scene: &mut Scene, keys: &[(Text, Vec<Style>)], y: f64) {
    let (width, middle) = (keys_width(keys), scene.window[0][0].midpoint(scene.window[1][0]));
    let mut x = (middle - width / 2.0).min(WIDTH - MARGIN - width);
    for (text, styles) in keys {
        scene.shapes.extend(styles.iter().map(|style| style.swatch([x + SWATCH / 2.0, y], SWATCH)));
        x += SWATCH + MARGIN;
        scene.labels.push(Label::new(text.clone(), LEGEND_SIZE, [x, y + 3.1], Anchor::Start));
        x += WIDER_FONT * text.width(LEGEND_SIZE) + KEY_GAP;
    }
}

fn position([[left, top], [right, bottom]]: [Point; 2], [across, up]: Point) -> Point {
    [left + across * (right - left), bottom - up * (bottom - top)]
}

/// Counterclockwise from its least corner, if the second axis points up.
pub(super) fn rectangle([left, low]: Point, [right, high]: Point) -> Line {
    vec![[left, low], [right, low], [right, high], [left, high]]
}
