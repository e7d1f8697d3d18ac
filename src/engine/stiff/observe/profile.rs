//! The values that an expression takes over the runs of a step, at any place τ in it.

use std::cell::OnceCell;

use super::sample::Sample;
use crate::engine::nonlinear::Tape;
use crate::engine::stiff::cloud::Cloud;
use crate::engine::stiff::field::{Field, Slopes};
use crate::engine::stiff::series::{
    Coefficients, Curvature, LENGTH, Parts, Series, evaluate, expand, polynomials_at,
};
use crate::engine::stiff::step::Step;
use crate::numeric::round::{UNIT, gamma};
use crate::numeric::{Interval, vector};
use crate::set::padded;

/// An expression whose series is off by this share of its size is not smooth enough for the step.
const ROUGH: f64 = 1e-5;

/// An expression over the slots.
pub struct Quantity {
    tape: Tape,
    /// By the states and the time.
    slopes: Slopes,
    /// Ranges that the slots never leave, and the expression's range there.
    lasting_slots: Vec<Interval>,
    pub lasting: Interval,
}

/// A run has the value centre(τ) + Σ partⱼ(τ)·εⱼ over the symbols and their products, give or take
/// the radius.
struct Profile {
    centre: Coefficients,
    parts: Vec<Coefficients>,
    symbols: usize,
    radius: f64,
    /// A bound on the second derivative of that polynomial, for any ε.
    bend: f64,
}

/// A quantity during a step.
pub struct Track<'a> {
    quantity: &'a Quantity,
    field: &'a Field,
    step: &'a Step,
    profile: Option<Profile>,
    is_levelled: bool,
    /// Of the slots, which serve where the quantity has no profile of its own.
    slots: OnceCell<Vec<Profile>>,
}

impl Quantity {
    /// `tape` has one output.
    pub fn new(tape: Tape, states: usize, lasting_slots: &[Interval]) -> Self {
        let slopes = Slopes::of(&tape, &|slot| (slot <= states).then_some(slot));
        let lasting = tape.enclose(lasting_slots).map_or(Interval::ENTIRE, |values| values[0]);
        Self { tape, slopes, lasting_slots: lasting_slots.to_vec(), lasting }
    }

    /// The range over those values of the slots that runs can have.
    pub fn over(&self, slots: &[Interval]) -> Interval {
        let possible: Vec<Interval> =
            slots.iter().zip(&self.lasting_slots).map(|(&own, &lasting)| narrowed(own, lasting)).collect();
        self.tape.enclose(&possible).map_or(Interval::ENTIRE, |values| values[0])
    }

    /// Over a set of a field that is not rephased, by the mean value theorem.
    pub fn at(&self, field: &Field, cloud: &Cloud, time: Interval) -> (Interval, Sample) {
        let slots = field.slots(&cloud.bounds(), time, |input| input);
        let plain = self.over(&slots);
        let centred = || {
            self.tape.enclose(&slots).ok()?;
            let slopes = self.slopes.tape.enclose(&slots).ok()?;
            let weights = self.slopes.entries.iter().zip(slopes).map(|(&(_, row), slope)| (row, slope));
            let weights: Vec<_> = weights.filter(|(row, _)| *row < field.rows).collect();
            let centre: Vec<Interval> = cloud.centre.iter().map(|&value| value.into()).collect();
            let (generators, rest) = cloud.weighted_deviation(&weights);
            let rest = rest + self.tape.enclose(&field.slots(&centre, time, |input| input)).ok()?[0];
            let error = padded(cloud.shape.reach(&generators).errors + rest.rad(), 1);
            Some(Sample::new(rest.mid(), &generators[..cloud.shape.carried()], cloud.shape.symbols, error))
        };
        let sample = centred().unwrap_or(Sample::within(plain));
        (narrowed(sample.outer, plain), sample)
    }

    pub fn during<'a>(&'a self, field: &'a Field, step: &'a Step) -> Track<'a> {
        Track {
            quantity: self,
            field,
            step,
            profile: self.profile(field, step),
            is_levelled: false,
            slots: OnceCell::new(),
        }
    }

    fn profile(&self, field: &Field, step: &Step) -> Option<Profile> {
        let values = evaluate(&self.tape, &step.slots).ok()?;
        let centre =
            Some(values[self.tape.outputs[0]]).filter(|own| own.cut_off <= ROUGH * own.size() + 1e-100)?;
        let (spread, shape) = (&step.spread, step.spread.shape);
        let rows: Vec<_> = spread
            .reaches
            .iter()
            .zip(&step.remainder.bounds)
            .map(|(&reach, &more)| shape.change(reach, more))
            .collect();
        let rest = Curvature::new(&self.tape, &values).remainders(&field.changes(&rows)).ok()?[0];
        let parts = expand(
            &self.tape,
            &values,
            &spread.slot_parts(field, shape.carried()),
            shape.symbols,
            shape.products > 0,
        )?;
        let slopes = evaluate(&self.slopes.tape, &step.slots).ok()?;
        let gradient = self
            .slopes
            .entries
            .iter()
            .zip(&self.slopes.tape.outputs)
            .map(|(&(_, row), &output)| (row, slopes[output]));
        let gradient: Vec<_> = gradient.filter(|(row, _)| *row < field.rows).collect();
        Some(Profile::new(step, centre, &parts[0], &gradient, rest))
            .filter(|profile| profile.radius.is_finite())
    }
}

impl Profile {
    /// Of centre + parts·ε + gradient·(the errors of the rows), give or take `more`.
    fn new(step: &Step, centre: Series, parts: &Parts, gradient: &[(usize, Series)], more: f64) -> Self {
        let (shape, reaches) = (step.spread.shape, &step.spread.reaches);
        let parts: Vec<Series> = (0..shape.carried())
            .map(|column| parts.get(column).copied().flatten().unwrap_or_default())
            .collect();

        // The errors go through the gradient's first coefficients, so that they may cancel.
        let (spread, remainder) = (&step.spread.coefficients, &step.remainder);
        let (mut generators, mut modal) = (vec![0.0; spread.columns()], vec![0.0; spread.rows()]);
        let mut lost = 0.0;
        for &(row, slope) in gradient {
            let first = slope.coefficients[0];
            vector::add_scaled(&mut generators, first, spread.row(row));
            vector::add_scaled(&mut modal, first, remainder.directions.row(row));
            let doubt = slope.variation() + gamma(gradient.len()) * first.abs();
            lost +=
                doubt * (reaches[row].errors + remainder.bounds[row]) + first.abs() * remainder.outside[row];
        }
        let radius =
            more + lost + shape.reach(&generators).errors + vector::weighted_norm(&modal, &remainder.peak);

        Self::of_series(centre, &parts, shape.symbols, padded(radius, gradient.len() + 10))
    }

    fn of_series(centre: Series, parts: &[Series], symbols: usize, mut radius: f64) -> Self {
        let mut bend = 0.0;
        for series in parts.iter().chain([&centre]) {
            radius += series.radius;
            for (k, coefficient) in series.coefficients.iter().enumerate() {
                // |Tₖ″| ≤ k²(k² − 1)/3. The radius pays for computing Tₖ(τ) and for the sum.
                let square = (k * k) as f64;
                bend += coefficient.abs() * square * (square - 1.0) / 3.0;
                radius += coefficient.abs() * (4.0 * square * UNIT + gamma(LENGTH + 1));
            }
        }
        let roundings = (parts.len() + 1) * (LENGTH + 1) + 10;
        let parts = parts.iter().map(|series| series.coefficients).collect();
        Self {
            centre: centre.coefficients,
            parts,
            symbols,
            radius: padded(radius, roundings),
            bend: padded(bend, roundings),
        }
    }

    fn at(&self, place: f64) -> Sample {
        let polynomials = polynomials_at(place);
        let parts: Vec<f64> = self.parts.iter().map(|part| vector::dot(part, &polynomials)).collect();
        Sample::new(vector::dot(&self.centre, &polynomials), &parts, self.symbols, self.radius)
    }

    /// For each ε, the polynomial is within bend·(b − a)²/8 of its chord from a to b.
    fn range(&self, cell: Interval) -> Interval {
        let ends = self.at(cell.lo()).outer.hull(self.at(cell.hi()).outer);
        ends.widen(padded(self.bend * cell.width() * cell.width() / 8.0, 2))
    }
}

impl Track<'_> {
    /// Holds the value of every run at every place in `cell`.
    pub fn range(&self, cell: Interval) -> Interval {
        if let Some(profile) = &self.profile {
            return narrowed(
                profile.range(cell),
                if self.is_levelled { Interval::ENTIRE } else { self.quantity.lasting },
            );
        }
        let (field, step) = (self.field, self.step);
        let profiles = self.slots.get_or_init(|| {
            let unit =
                |slot: usize| Vec::from_iter((slot < field.rows).then_some((slot, Series::exact(&[1.0]))));
            let parts = step.spread.slot_parts(field, step.spread.shape.carried());
            (0..=field.states)
                .map(|slot| Profile::new(step, step.slots[slot], &parts[slot], &unit(slot), 0.0))
                .collect()
        });
        let slots = profiles.iter().map(|profile| profile.range(cell)).chain(field.inputs.iter().copied());
        self.quantity.over(&slots.collect::<Vec<_>>())
    }

    /// The quantity less κ·(t − `time`), which is the same for a run at that time. κ is its mean rate
    /// over `cell`, so that what is left changes little there.
    pub fn levelled(&self, clock: &Self, time: Interval, cell: Interval) -> Option<Self> {
        let change = |profile: &Profile| profile.at(cell.hi()).middle - profile.at(cell.lo()).middle;
        let (own, clock) = (self.profile.as_ref()?, clock.profile.as_ref()?);
        let rate = Some(change(own) / change(clock)).filter(|rate| rate.is_finite())?;
        let level = |own: &Coefficients, clock: &Coefficients| {
            Series::combination([(1.0, 0.0, &Series::exact(own)), (-rate, 0.0, &Series::exact(clock))])
        };
        let centre = level(&own.centre, &clock.centre).plus(&Series::constant(time * rate));
        let parts: Vec<Series> =
            own.parts.iter().zip(&clock.parts).map(|(own, clock)| level(own, clock)).collect();
        let profile = Profile::of_series(
            centre,
            &parts,
            own.symbols,
            padded(own.radius + rate.abs() * clock.radius, 2),
        );
        Some(Self { profile: Some(profile), is_levelled: true, slots: OnceCell::new(), ..*self })
    }

    /// Outside its domain a quantity has the whole line as its range.
    pub fn is_defined(&self, cell: Interval) -> bool {
        self.range(cell).is_finite()
    }

    pub fn at(&self, place: f64) -> Sample {
        self.profile
            .as_ref()
            .map_or_else(|| Sample::within(self.range(place.into())), |profile| profile.at(place))
    }

    /// How the value at `place` depends on each symbol, nearly. It is empty if that is not known.
    pub fn influences(&self, place: f64) -> Vec<f64> {
        let (symbols, polynomials) = (
            self.profile.iter().flat_map(|profile| &profile.parts[..profile.symbols]),
            polynomials_at(place),
        );
        symbols.map(|symbol| vector::dot(symbol, &polynomials)).collect()
    }
}

/// The better of two ranges that both hold the same values.
fn narrowed(range: Interval, other: Interval) -> Interval {
    range.intersect(other).unwrap_or(range)
}
