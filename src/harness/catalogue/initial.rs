//! Turns the catalogue's conditions, boxes and zonotopes into initial regions.

use indexmap::IndexMap;

use super::names::Lookup;
use super::parameters::Scope;
use super::schema::Initial;
use super::values::Table;
use crate::diagnostic::Result;
use crate::format::expression::parse_initial;
use crate::model::{Constraint, Expr, Region, Relation, System, VarId, Variable};

/// A zonotope adds one constant to `system` for each generator.
pub fn regions(scope: Scope<'_>, initial: &Initial, system: &mut System) -> Result<Vec<Region>> {
    let mut regions = match &initial.condition {
        Some(text) => scope.regions(text, |text| parse_initial(text, system))?,
        None => vec![Region::default()],
    };
    let ranges = by_variable(scope, &initial.ranges, system, |extent| scope.range(extent))?;
    let mut common: Vec<_> = ranges.iter().flat_map(|(&variable, range)| within(variable, range)).collect();
    common.extend(zonotope(scope, initial, system)?);
    let others = initial.others.as_ref().map(|extent| scope.range(extent)).transpose()?;

    for region in &mut regions {
        region.constraints.extend(common.iter().cloned());
        let Some(range) = &others else { continue };
        let mut is_open = states(system);
        for variable in region.constraints.iter().flat_map(Constraint::variables) {
            is_open[variable] = false;
        }
        let open = (0..is_open.len()).filter(|&variable| is_open[variable]);
        region.constraints.extend(open.flat_map(|variable| within(variable, range)));
    }
    Ok(regions)
}

pub fn within(variable: VarId, (lowest, highest): &(Expr, Expr)) -> Vec<Constraint> {
    if lowest == highest {
        vec![Constraint::new(Expr::var(variable), Relation::Equal, lowest.clone())]
    } else {
        Constraint::between(lowest.clone(), Expr::var(variable), highest.clone()).into()
    }
}

/// For each variable, whether it has a flow somewhere or a jump assigns it.
fn states(system: &System) -> Vec<bool> {
    match system {
        System::Sparse(sparse) => {
            (0..sparse.variable_count()).map(|variable| variable < sparse.state_count()).collect()
        }
        System::Network(network) => {
            let stored = network.stored_variables().into_iter().zip(&network.variables);
            stored.map(|(is_stored, variable)| is_stored && !variable.constant).collect()
        }
    }
}

/// x = centre + Σ factor·generator, with each factor between -scale and scale.
fn zonotope(scope: Scope<'_>, initial: &Initial, system: &mut System) -> Result<Vec<Constraint>> {
    let vector = |table, system: &System| by_variable(scope, table, system, |value| scope.constant(value));
    let mut values = vector(&initial.centre, system)?;
    let generators = initial.generators.iter().flatten().map(|generator| vector(generator, system));
    let generators = generators.collect::<Result<Vec<_>>>()?;
    let scale = match &initial.scale {
        None => Expr::integer(1),
        Some(literal) => match scope.constant(literal)? {
            scale if !generators.is_empty() && scale.constant::<f64>() >= Some(0.0) => scale,
            _ => {
                return Err(scope.file.fault(literal, "`scale` needs `generators`, and may not be negative"));
            }
        },
    };

    let mut constraints = Vec::new();
    for generator in generators {
        let factor = add_factor(system);
        constraints.extend(Constraint::between(-scale.clone(), Expr::var(factor), scale.clone()));
        for (variable, entry) in generator {
            let value = values.entry(variable).or_insert(Expr::integer(0));
            *value = value.clone() + entry * Expr::var(factor);
        }
    }
    let equation = |(variable, value)| Constraint::new(Expr::var(variable), Relation::Equal, value);
    constraints.extend(values.into_iter().map(equation));
    Ok(constraints)
}

fn add_factor(system: &mut System) -> VarId {
    let list = match system {
        System::Network(network) => &mut network.variables,
        System::Sparse(sparse) => &mut sparse.inputs,
    };
    let mut names = (1..).map(|number| format!("generator{number}"));
    let name = names.find(|name| list.iter().all(|variable| variable.name != *name));
    list.push(Variable { name: name.expect("the names do not run out"), constant: true });
    system.variable_count() - 1
}

/// The table's value for each variable that a key names. Of two keys, the later one counts.
fn by_variable<T, V: Clone>(
    scope: Scope<'_>,
    table: &Table<T>,
    system: &System,
    read: impl Fn(&T) -> Result<V>,
) -> Result<IndexMap<VarId, V>> {
    let (mut values, lookup) = (IndexMap::new(), Lookup::new(system));
    for (key, written) in table.iter() {
        let value = read(written)?;
        let named = lookup.variables(key.get_ref()).map_err(|cause| scope.file.fault(key, cause))?;
        values.extend(named.into_iter().map(|variable| (variable, value.clone())));
    }
    Ok(values)
}
