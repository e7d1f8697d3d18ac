//! Control loops as TOML files, and their witnesses as JSON. `docs/control-loops.md` has both formats.

mod section;
#[cfg(test)]
mod tests;
mod values;
pub mod witness;

use std::path::Path;

use num_rational::BigRational;
use num_traits::{Signed, Zero};
use toml::de::DeTable;

use super::expression::Printer;
use super::spaceex::Source;
use super::text::{line_at, slip};
use crate::diagnostic::{Diagnostic, Result};
use crate::model::control_loop::{Coefficients, ControlLoop, Ends};
use crate::model::{Expr, Network, System};
use section::{Item, Section};
use values::{Fit, Reader};

const SCHEMA: i64 = 1;

/// Whether the name of a model's file says that it holds a loop.
pub fn is_loop_file(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
}

pub fn read(source: &Source) -> Result<ControlLoop> {
    let mut reader = Reader::new(source);
    let document = DeTable::parse(&source.text).map_err(|error| match error.span() {
        Some(span) => {
            let line = source.text.lines().nth(line_at(&source.text, span.start) - 1).unwrap_or_default();
            reader.fault_at(span.start, error.message().to_owned() + &slip(line))
        }
        None => Diagnostic::in_file(&source.path, error.message()),
    })?;
    if document.get_ref().keys().any(|key| key.get_ref() == "benchmark") {
        let cause = "this is a catalogue and no control loop; give it with --catalogue, and name an instance";
        return Err(Diagnostic::in_file(&source.path, cause));
    }
    let top = Section::top(source, document.get_ref())?;
    if let Some(schema) = top.get("schema")
        && reader.value(schema)?.constant() != Some(SCHEMA as f64)
    {
        return Err(reader.fault(schema, format!("this version of arch-run reads only `schema = {SCHEMA}`")));
    }
    if let Some(parameters) = top.get("parameters") {
        reader.define_all(parameters)?;
    }
    let period_item = top.require("period", "the time from one step of the controller to the next")?;
    let period = reader.value(period_item)?;
    let exact_period = exact_time(&reader, period_item, &period)?;
    if !exact_period.is_positive() {
        return Err(reader.fault(period_item, "the period must be above 0"));
    }
    reader.define_period(&period);

    let plant = top.section("plant", &["A", "B", "C", "G", "H", "initial", "disturbance"], "p")?;
    let controller = top.section("controller", &["A", "B", "C"], "d")?;
    let timing = top.section("timing", &["actuators", "sensors"], "")?;
    let matrix = |section: &Section<'_>, key, purpose, rows, columns| {
        reader.matrix(section.require(key, purpose)?, &section.label(key), rows, columns)
    };
    let ap = matrix(&plant, "A", "as in xp' = A xp + B u", Fit::Square, Fit::Square)?;
    let states = Fit::Each(ap.rows, "state of the plant");
    let bp = matrix(&plant, "B", "as in xp' = A xp + B u", states, Fit::Any)?;
    let cp = matrix(&plant, "C", "as in y = C xp", Fit::Any, states)?;
    let (actuators, sensors) = (Fit::Each(bp.columns, "actuator"), Fit::Each(cp.rows, "sensor"));
    let ad = matrix(&controller, "A", "as in xd := A xd + B y", Fit::Square, Fit::Square)?;
    let memory = Fit::Each(ad.rows, "state of the controller");
    let bd = matrix(&controller, "B", "as in xd := A xd + B y", memory, sensors)?;
    let cd = matrix(&controller, "C", "as in u = C xd", actuators, memory)?;
    let initial = plant.require("initial", "the range of each state at the start, such as [[-1, 1]]")?;
    let (gp, hp, disturbance) = read_disturbance(&reader, &plant, states, sensors)?;
    let windows = |key, channels: Fit| {
        let item = timing.require(key, "the earliest and latest offset of each, such as [[-0.1, 0.2]]")?;
        read_windows(&reader, item, channels, &exact_period)
    };
    Ok(ControlLoop {
        period,
        actuator_windows: windows("actuators", actuators)?,
        sensor_windows: windows("sensors", sensors)?,
        initial: reader.ranges(initial, states, false)?.into_iter().map(|(_, ends)| ends).collect(),
        disturbance,
        ap,
        bp,
        cp,
        gp,
        hp,
        ad,
        bd,
        cd,
        absorbed: 0,
    })
}

fn read_disturbance(
    reader: &Reader<'_>,
    plant: &Section<'_>,
    states: Fit,
    sensors: Fit,
) -> Result<(Coefficients, Coefficients, Vec<Ends>)> {
    let read = |key, rows, columns| {
        plant.get(key).map(|item| reader.matrix(item, &plant.label(key), rows, columns)).transpose()
    };
    let each = |matrix: &Coefficients| Fit::Each(matrix.columns, "disturbance");
    let gp = read("G", states, Fit::Any)?;
    let hp = read("H", sensors, gp.as_ref().map_or(Fit::Any, each))?;
    let inputs = gp.as_ref().or(hp.as_ref()).map(each);
    let ranges = match (inputs, plant.get("disturbance")) {
        (None, None) => Vec::new(),
        (None, Some(item)) => {
            let cause = "say how the disturbance acts: `G` on the plant's states, or `H` on the sensors";
            return Err(reader.fault(item, cause));
        }
        (Some(inputs), _) => {
            let item = plant.require("disturbance", "the range of each input of `G` and `H`")?;
            reader.ranges(item, inputs, false)?.into_iter().map(|(_, ends)| ends).collect()
        }
    };
    let absent = |rows: Fit| Coefficients::zeros(rows.count().unwrap_or(0), ranges.len());
    Ok((gp.unwrap_or_else(|| absent(states)), hp.unwrap_or_else(|| absent(sensors)), ranges))
}

fn read_windows(
    reader: &Reader<'_>,
    item: &Item<'_>,
    channels: Fit,
    period: &BigRational,
) -> Result<Vec<Ends>> {
    let checked = reader.ranges(item, channels, true)?.into_iter().map(|(place, window)| {
        for end in &window {
            let offset = exact_time(reader, place, end)?.abs();
            if &offset + &offset > *period {
                let cause = "a window must lie within half a period of the nominal time, which is offset 0";
                return Err(reader.fault(place, cause));
            }
        }
        Ok(window)
    });
    checked.collect()
}

/// The order of events decides what a sensor sees, so times are compared exactly.
fn exact_time(reader: &Reader<'_>, item: &Item<'_>, time: &Expr) -> Result<BigRational> {
    time.constant().ok_or_else(|| reader.fault(item, "a time must be a decimal or a fraction"))
}

/// Lines of a heading and its text, for a person.
pub fn describe(model: &ControlLoop) -> String {
    let nothing = System::Network(Network::default());
    let show = |expr: &Expr| Printer(&nothing).expr(expr);
    let (names, at) = (model.names(), model.layout());
    let ranges = |first: usize, ranges: &[Ends], relation: &str| {
        let each = names[first..].iter().zip(ranges).map(|(name, [lo, hi])| {
            let is_point =
                (hi.clone() - lo.clone()).constant::<BigRational>().is_some_and(|gap| gap.is_zero());
            match is_point {
                true => format!("{name} {relation} {}", show(lo)),
                false => format!("{name} in [{}, {}]", show(lo), show(hi)),
            }
        });
        if ranges.is_empty() { "none".into() } else { each.collect::<Vec<_>>().join(", ") }
    };
    let rows = [
        ("model", format!("a control loop with the period {}", show(&model.period))),
        ("plant", names[at.plant].join(", ")),
        ("controller", names[at.controller].join(", ")),
        ("actuators", ranges(at.actuators.start, &model.actuator_windows, "at")),
        ("sensors", ranges(at.sensors.start, &model.sensor_windows, "at")),
        ("initial", ranges(0, &model.initial, "==")),
        ("disturbed", ranges(at.disturbances.start, &model.disturbance, "==")),
    ];
    rows.into_iter().map(|(heading, text)| format!("{heading:<11}{text}\n")).collect()
}
