//! Measures: numbers that a tool reports besides its verdict, declared as formulas over bounds.

mod quantity;
mod side;

use quantity::Quantity;
pub use quantity::Ranges;
pub use side::Side;

use crate::engine::{Enclosure, Observation};
use crate::format::expression::parse_expr;
use crate::model::{Expr, Network, Symbol, System, Variable};
use crate::numeric::Interval;

/// How far the bounds behind a measure may exceed the attained range, as a share of that range.
const ACCURACY: f64 = 1e-4;
/// The measure that the competition's files have a column of its own for.
pub const STEPS: &str = "steps";

#[derive(Clone, Debug)]
pub struct Measure {
    pub name: String,
    pub formula: String,
    pub side: Side,
    /// Variable i of this expression is quantity i.
    arithmetic: Expr,
    quantities: Vec<Quantity>,
}

/// Measures in terms of one system's variables.
#[derive(Clone, Debug, Default)]
pub struct BoundMeasures {
    observations: Vec<Observation>,
    /// Each observation as the catalogue writes it.
    texts: Vec<String>,
    /// With each measure, the observations that each of its quantities reads.
    measures: Vec<(Measure, Vec<Vec<usize>>)>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Value {
    pub name: String,
    pub value: f64,
    pub side: Side,
}

impl Measure {
    pub(super) fn parse(name: &str, formula: &str) -> Result<Self, String> {
        let (skeleton, quantities) = quantity::extract(formula)?;
        let placeholder = |position| Variable { name: quantity::placeholder(position), constant: false };
        let variables = (0..quantities.len()).map(placeholder).collect();
        let system = System::Network(Network { variables, ..Network::default() });
        let arithmetic = parse_expr(&skeleton, &system).map_err(|error| error.cause)?;
        let side = side::of(&arithmetic, &quantities);
        Ok(Self { name: name.into(), formula: formula.into(), side, arithmetic, quantities })
    }
}

impl BoundMeasures {
    pub(super) fn push(&mut self, measure: &Measure, system: &System) -> Result<(), String> {
        let mut sources = Vec::new();
        for quantity in &measure.quantities {
            let mut positions = Vec::new();
            for text in quantity.observed() {
                let position = self.observe(text, parse_expr(text, system).map_err(|error| error.cause)?);
                self.observations[position].at_horizon |= quantity.is_final();
                self.observations[position].over_time |= !quantity.is_final();
                positions.push(position);
            }
            sources.push(positions);
        }
        self.measures.push((measure.clone(), sources));
        Ok(())
    }

    fn observe(&mut self, text: &str, expr: Expr) -> usize {
        self.observations.iter().position(|known| known.expr == expr).unwrap_or_else(|| {
            self.texts.push(text.into());
            self.observations.push(Observation {
                expr,
                accuracy: ACCURACY,
                over_time: false,
                at_horizon: false,
            });
            self.observations.len() - 1
        })
    }

    /// What an engine must bound. No expression is there twice.
    pub fn observations(&self) -> &[Observation] {
        &self.observations
    }

    /// The text of each observation.
    pub fn texts(&self) -> &[String] {
        &self.texts
    }

    /// The measures that have a finite value, given one enclosure for each observation.
    pub fn evaluate(&self, enclosures: &[Enclosure], statistics: &[(&str, f64)]) -> Vec<Value> {
        let ends = |range: Interval| Some([range.lo(), range.hi()]);
        let ranges = enclosures.iter().map(|enclosure| Ranges {
            over_time: ends(enclosure.over_time),
            at_horizon: ends(enclosure.at_horizon),
        });
        let ranges: Vec<Ranges> = ranges.collect();
        self.combine(&|quantity, read| {
            quantity.value(read.iter().map(|&position| ranges[position]), statistics)
        })
    }

    /// The values that no sound result is better than, given the ranges of real runs.
    pub fn best_possible(&self, ranges: &[Ranges]) -> Vec<Value> {
        self.combine(&|quantity, read| quantity.best_possible(read.iter().map(|&position| ranges[position])))
    }

    /// Does each measure's arithmetic. `valued` is given a quantity and the observations that it reads.
    fn combine(&self, valued: &dyn Fn(&Quantity, &[usize]) -> Option<f64>) -> Vec<Value> {
        let value_of = |(measure, sources): &(Measure, Vec<Vec<usize>>)| {
            let result = measure.arithmetic.evaluate(&|symbol| {
                let Symbol::Var(position) = symbol else { return None };
                let value = valued(&measure.quantities[position], &sources[position])?;
                value.is_finite().then(|| Interval::point(value))
            })?;
            let value = match measure.side {
                Side::Upper => result.hi(),
                Side::Lower => result.lo(),
                Side::Neither => result.mid(),
            };
            result.is_finite().then(|| Value { name: measure.name.clone(), value, side: measure.side })
        };
        self.measures.iter().filter_map(value_of).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The side and value of a formula, where x1 spans [-3, 2] and ends in [1, 1.5], and x2 twice that.
    fn evaluated(formula: &str) -> Option<(Side, f64)> {
        let variables = ["x1", "x2"].map(|name| Variable { name: name.into(), constant: false }).into();
        let system = System::Network(Network { variables, ..Network::default() });
        let mut bound = BoundMeasures::default();
        bound.push(&Measure::parse("m", formula).unwrap(), &system).unwrap();
        let enclose = |observation: &Observation| {
            let scale = Interval::point(if observation.expr == Expr::var(0) { 1.0 } else { 2.0 });
            let over_time =
                if observation.over_time { Interval::new(-3.0, 2.0) * scale } else { Interval::ENTIRE };
            Enclosure { over_time, at_horizon: Interval::new(1.0, 1.5) * scale }
        };
        let enclosures: Vec<_> = bound.observations().iter().map(enclose).collect();
        bound.evaluate(&enclosures, &[("steps", 7.0)]).pop().map(|value| (value.side, value.value))
    }

    #[test]
    fn formulas_have_the_right_value_and_side() {
        for (formula, side, value) in [
            ("max(x1)", Side::Upper, 2.0),
            ("min(x1, x2)", Side::Lower, -6.0),
            ("max( abs(x1) )", Side::Upper, 3.0),
            ("-2 * final_min(x2)", Side::Upper, -4.0),
            ("max(x1) - min(x1)", Side::Upper, 5.0),
            ("final_width(x1) * final_width(x2)", Side::Upper, 0.5),
            ("final_width_sum(x1..x2)", Side::Upper, 1.5),
            ("final_relative_width(x1, x2)", Side::Upper, 0.4),
            ("1 - final_max(x1) / 2", Side::Lower, 0.25),
            ("max(x1) + min(x1)", Side::Neither, -1.0),
            ("max(x1) * max(x2)", Side::Neither, 8.0),
            ("statistic(steps)", Side::Neither, 7.0),
        ] {
            assert_eq!(evaluated(formula), Some((side, value)), "{formula}");
        }
        assert_eq!(evaluated("statistic(splits)"), None);
    }

    #[test]
    fn arithmetic_rounds_to_the_sound_side() {
        assert!(evaluated("max(x1) / 3").unwrap().1 > evaluated("final_min(x2) / 3").unwrap().1);
    }

    #[test]
    fn faults_are_explained() {
        for (formula, cause) in
            [("x1", "max(x1)"), ("mx(x1)", "did you mean `max`"), ("max(x1", "not closed")]
        {
            assert!(Measure::parse("m", formula).unwrap_err().contains(cause), "{formula}");
        }
    }
}
