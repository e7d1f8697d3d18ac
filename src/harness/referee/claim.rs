//! What a tool says about an instance, with its numbers as it printed them.

use indexmap::IndexMap;
use serde_json::Value;

use crate::model::Number;
use crate::verify::Verdict;

/// Lower and upper ends by expression. An infinite end is `None`.
pub type Bounds = IndexMap<String, [Option<Number>; 2]>;

#[derive(Clone, Debug, PartialEq)]
pub struct Claim {
    pub verdict: Verdict,
    pub measures: IndexMap<String, Number>,
    /// For all time.
    pub bounds: Bounds,
    /// At the horizon.
    pub finals: Bounds,
    pub witness: Option<Value>,
}

impl Claim {
    pub fn new(verdict: Verdict) -> Self {
        Self {
            verdict,
            measures: IndexMap::new(),
            bounds: Bounds::new(),
            finals: Bounds::new(),
            witness: None,
        }
    }

    /// Reads the JSON of `verify`. What is not a number claims nothing.
    pub fn from_json(verdict: Verdict, json: &Value) -> Self {
        let number = |value: &Value| Number::parse(&value.as_number()?.to_string());
        let members = |key: &str| json[key].as_object().into_iter().flatten();
        let bounds =
            |key| members(key).map(|(name, ends)| (name.clone(), [number(&ends[0]), number(&ends[1])]));
        Self {
            verdict,
            measures: members("measures")
                .filter_map(|(name, value)| Some((name.clone(), number(value)?)))
                .collect(),
            bounds: bounds("bounds").collect(),
            finals: bounds("final_of_measures").chain(bounds("final")).collect(),
            witness: json.get("witness").filter(|witness| !witness.is_null()).cloned(),
        }
    }
}
