//! Puts the sketches of one or more problems with the same view on a chart.

use super::Sketch;
use super::geometry::{area, distance};
use super::plane::places;
use super::sketch::Stored;
use crate::figure::chart::{Axis, Style, colour};
use crate::figure::{Chart, Colour, Line, Pen, Scale};

const RED: Colour = Colour(0xc4_302b);
const FORBIDDEN_FILL: Colour = Colour(0xfa_dedb);
const FORBIDDEN_EDGE: Pen = Pen::solid(RED, 0.8);
const CONDITIONAL_EDGE: Pen = Pen { dashes: Some([3.0, 3.0, 0.0]), ..FORBIDDEN_EDGE };
const CURVE: Pen = Pen::solid(Colour(0x44_4444), 0.9);
const WITNESS: Pen = Pen::solid(Colour::BLACK, 1.1);
const GREY: Colour = Colour(0x55_5555);
/// A region smaller than this share of the axes gets a mark, since it would not be seen.
const TINY: f64 = 0.008;

/// Each sketch with the name of its problem. There is at least one.
type Named<'a> = [(&'a str, &'a Sketch)];

pub fn chart(sketches: &Named) -> Chart {
    let first = sketches[0].1;
    let scales = [0, 1].map(|axis| {
        let own = || sketches.iter().map(|(_, sketch)| sketch.scales[axis]);
        let (lo, hi) =
            own().fold((f64::INFINITY, f64::NEG_INFINITY), |(lo, hi), own| (lo.min(own.lo), hi.max(own.hi)));
        Some(Scale { lo, hi, ..first.scales[axis] })
            .filter(|scale| scale.is_valid())
            .unwrap_or(first.scales[axis])
    });
    let axes = [0, 1].map(|axis| Axis::new(first.view.labels()[axis], scales[axis]));
    let mut painter = Painter { chart: Chart::new(&caption(sketches), axes), sketches, scales };
    painter.chart.is_square = first.view.x_range.is_some() && first.view.x_range == first.view.y_range;
    // Filling what only some of the problems forbid would make the others look unsafe.
    let is_shared = sketches
        .iter()
        .all(|(_, sketch)| (sketch.scales, &sketch.forbidden) == (first.scales, &first.forbidden));
    if is_shared {
        painter.chart.add(Style::Area(Some(FORBIDDEN_FILL), None), first.values(&first.forbidden));
    }
    painter.states();
    painter.explain_states();
    painter.chart.add_frame();
    painter.limits(is_shared);
    painter.witnesses();
    painter.chart
}

fn caption(sketches: &Named) -> String {
    let names: Vec<&str> = sketches.iter().map(|(name, _)| *name).collect();
    let first = sketches[0].1;
    let [x, y] = first.view.labels();
    let lacking: Vec<&str> =
        sketches.iter().filter(|named| named.1.why_no_set.is_some()).map(|named| named.0).collect();
    let subject = if lacking.len() == names.len() { "sample runs" } else { "reachable set" };
    let until =
        first.view.until.or(first.until).map(|time| format!(", up to time {time}")).unwrap_or_default();
    let step = first.step.map(|step| format!(", in steps of {step}")).unwrap_or_default();
    let mut caption = format!("{}: {subject}, {y} against {x}{until}{step}.", names.join(", "));
    if !lacking.is_empty() {
        caption += &format!(" No enclosure was computed for {}.", lacking.join(", "));
    }
    caption
}

struct Painter<'a> {
    chart: Chart,
    sketches: &'a Named<'a>,
    scales: [Scale; 2],
}

impl Painter<'_> {
    /// The smaller sets lie on top, and nothing hides an edge.
    fn states(&mut self) {
        let (sets, runs) = (self.all(|sketch| &sketch.set), self.all(|sketch| &sketch.runs));
        let size = |series: usize| sets[series].iter().map(|ring| area(ring)).sum::<f64>();
        let mut order: Vec<usize> = (0..sets.len()).collect();
        order.sort_by(|&a, &b| size(b).total_cmp(&size(a)));
        for &series in &order {
            // Alone, a set is written once for both its filling and its edge.
            let edge = edge(series).filter(|_| sets.len() == 1);
            self.chart.add(Style::Area(fill(series), edge), sets[series].clone());
            self.chart.add(Style::Line(self.run_pen(series)), runs[series].clone());
        }
        for &series in order.iter().filter(|_| sets.len() > 1) {
            self.chart.add(Style::Area(None, edge(series)), sets[series].clone());
        }
    }

    fn explain_states(&mut self) {
        let is_alone = self.sketches.len() == 1;
        for (series, (name, sketch)) in self.sketches.iter().enumerate() {
            let set = Style::Area(fill(series), edge(series));
            match (is_alone, sketch.set.is_empty()) {
                (true, true) => {}
                (true, false) => self.chart.explain("reachable set", &[set]),
                (false, true) => self.chart.explain(name, &[Style::Line(self.run_pen(series))]),
                (false, false) => self.chart.explain(name, &[set]),
            }
        }
        if self.sketches.iter().any(|(_, sketch)| !sketch.runs.is_empty()) {
            let pen = self.run_pen(0);
            self.chart.explain(
                "sample runs",
                &[Style::Line(if is_alone { pen } else { Pen { colour: GREY, ..pen } })],
            );
        }
    }

    /// In an overlay, dark runs would hide which colour is which.
    fn run_pen(&self, series: usize) -> Pen {
        let darkness = if self.sketches.len() == 1 { 0.45 } else { 0.0 };
        let width = if self.sketches[series].1.set.is_empty() { 0.6 } else { 0.3 };
        Pen::solid(colour(series).towards(Colour::BLACK, darkness), width)
    }

    fn limits(&mut self, is_shared: bool) {
        let (first, count) = (self.sketches[0].1, self.sketches.len() as f64);
        self.chart.add(Style::Area(None, Some(CURVE)), first.values(&first.curves));
        let mut is_seen = false;
        for (series, rings) in self.all(|sketch| &sketch.forbidden).into_iter().enumerate() {
            // Where problems share an edge, their dashes take turns.
            let dashes = Some([3.0, 3.0 * count + 1.5, (3.0 + 4.5 / count) * series as f64]);
            let pen =
                if is_shared { FORBIDDEN_EDGE } else { Pen { colour: colour(series), width: 1.1, dashes } };
            is_seen |= self.edges(rings, pen);
        }
        match (is_seen, is_shared) {
            (false, _) => {}
            (true, true) => {
                self.chart.explain("forbidden", &[Style::Area(Some(FORBIDDEN_FILL), Some(FORBIDDEN_EDGE))])
            }
            (true, false) => {
                let pen = Pen { colour: GREY, width: 1.1, ..CONDITIONAL_EDGE };
                self.chart.explain("edge of each forbidden set", &[Style::Line(pen)]);
            }
        }
        if self.edges(self.all(|sketch| &sketch.conditional).concat(), CONDITIONAL_EDGE) {
            self.chart.explain("conditionally forbidden", &[Style::Line(CONDITIONAL_EDGE)]);
        }
    }

    /// Returns whether any of the regions may be in view.
    fn edges(&mut self, rings: Vec<Line>, pen: Pen) -> bool {
        let (mut is_seen, mut specks) = (false, Vec::new());
        for ring in rings.iter().filter(|ring| !ring.is_empty()) {
            let placed: Line = ring.iter().map(|&point| places(&self.scales, point)).collect();
            let spans = |axis: usize| {
                placed.iter().any(|at| at[axis] < 0.999) && placed.iter().any(|at| at[axis] > 0.001)
            };
            let is_flat = area(&placed).abs() < 1e-3
                && placed.iter().any(|at| at.iter().any(|place| (0.0..=1.0).contains(place)));
            is_seen |= (spans(0) && spans(1)) || is_flat;
            if placed.iter().all(|&point| distance(point, placed[0]) < TINY) {
                specks.push(ring[0]);
            }
        }
        self.chart.add(Style::Area(None, Some(pen)), rings);
        self.chart.add(Style::Marks(1, pen.colour), vec![specks]);
        is_seen
    }

    fn witnesses(&mut self) {
        let witnesses = self.all(|sketch| &sketch.witness);
        let ends: Line = witnesses.iter().filter_map(|lines| lines.last()?.last().copied()).collect();
        if !ends.is_empty() {
            let styles = [Style::Line(WITNESS), Style::Marks(0, WITNESS.colour)];
            self.chart.add(styles[0], witnesses.concat());
            self.chart.add(styles[1], vec![ends]);
            self.chart.explain("witness", &styles);
        }
    }

    /// One part of each sketch, in values.
    fn all(&self, part: fn(&Sketch) -> &Stored) -> Vec<Vec<Line>> {
        self.sketches.iter().map(|(_, sketch)| sketch.values(part(sketch))).collect()
    }
}

fn fill(series: usize) -> Option<Colour> {
    Some(colour(series).towards(Colour::WHITE, 0.62))
}

fn edge(series: usize) -> Option<Pen> {
    Some(Pen::solid(colour(series), 0.7))
}
