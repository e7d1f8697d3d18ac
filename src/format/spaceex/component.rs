//! The components of the XML files, with their expressions still as text.

use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;
use indexmap::map::Entry;

use super::faults::{Faults, Place, Text};
use super::xml::Element;
use crate::diagnostic::Result;
use crate::format::text::excerpt;

pub type Components<'a> = IndexMap<&'a str, Component<'a>>;

pub struct Component<'a> {
    pub id: &'a str,
    pub element: Element<'a>,
    pub params: IndexMap<&'a str, Param<'a>>,
    pub locations: Vec<LocationText<'a>>,
    pub transitions: Vec<TransitionText<'a>>,
    pub binds: Vec<Bind<'a>>,
    /// They count as errors only if the system uses the component.
    pub faults: Faults,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Variable,
    Constant,
    Label,
}

pub struct Param<'a> {
    pub kind: Kind,
    pub local: bool,
    pub controlled: bool,
    pub place: Place<'a>,
}

pub struct LocationText<'a> {
    pub name: &'a str,
    pub invariant: Option<Text<'a>>,
    pub flow: Option<Text<'a>>,
    pub place: Place<'a>,
}

pub struct TransitionText<'a> {
    pub source: usize,
    pub target: usize,
    pub label: Option<Text<'a>>,
    pub guard: Option<Text<'a>>,
    pub assignment: Option<Text<'a>>,
}

pub struct Bind<'a> {
    pub component: &'a str,
    pub name: &'a str,
    pub maps: Vec<(&'a str, Text<'a>)>,
    pub place: Place<'a>,
}

/// Adds the components of one file.
pub fn collect<'a>(root: Element<'a>, components: &mut Components<'a>) -> Result<()> {
    if root.name() != "sspaceex" {
        let name = excerpt(root.name());
        return Err(root
            .place()
            .fault(format!("this is no SpaceEx model: its root is `<{name}>`, not `<sspaceex>`")));
    }
    let source = |element: Element<'a>| &element.file.source.text[element.node.range()];
    for element in root.children(&["component"]) {
        let element = element?;
        match components.entry(element.required("id")?) {
            Entry::Vacant(entry) => {
                let component = Component::read(entry.key(), element);
                entry.insert(component);
            }
            // Files that are merged often hold copies of the same template.
            Entry::Occupied(entry) if source(entry.get().element) == source(element) => {}
            Entry::Occupied(mut entry) => {
                let first = entry.get().element.place();
                let (id, path, line) = (entry.key(), first.file.source.path.display(), first.line());
                let fault = element
                    .place()
                    .fault(format!("the component `{id}` is already defined at {path}:{line}"));
                entry.get_mut().faults.error(fault);
            }
        }
    }
    Ok(())
}

impl<'a> Component<'a> {
    fn read(id: &'a str, element: Element<'a>) -> Self {
        let mut component = Self {
            id,
            element,
            params: IndexMap::new(),
            locations: Vec::new(),
            transitions: Vec::new(),
            binds: Vec::new(),
            faults: Faults::default(),
        };
        let (mut location_ids, mut instances, mut transitions) = (HashMap::new(), HashSet::new(), Vec::new());
        for child in element.children(&["param", "location", "transition", "bind"]) {
            let added = child.and_then(|child| match child.name() {
                "param" => component.add_param(child),
                "location" => component.add_location(child, &mut location_ids),
                "bind" => component.add_bind(child, &mut instances),
                _ => {
                    transitions.push(child);
                    Ok(())
                }
            });
            component.faults.note(added);
        }
        for transition in transitions {
            let added = component.add_transition(transition, &location_ids);
            component.faults.note(added);
        }
        if location_ids.is_empty() == instances.is_empty() && !component.faults.has_errors() {
            let cause = format!("the component `{id}` must have either locations or binds");
            component.faults.error(element.place().fault(cause));
        }
        component
    }

    fn add_param(&mut self, element: Element<'a>) -> Result<()> {
        let (name, place) = (element.required("name")?, element.place());
        // A faulty attribute still leaves the name declared, which spares an error at each use.
        let mut is = |attribute, allowed: &[&'static str], wanted| {
            self.faults.note(element.choice(attribute, allowed)) == Some(wanted)
        };
        let constant = is("dynamics", &["any", "const", "explicit"], "const");
        let label = is("type", &["real", "label"], "label");
        let (local, controlled) =
            (is("local", &["false", "true"], "true"), is("controlled", &["true", "false"], "true"));
        for dimension in ["d1", "d2"] {
            self.faults.note(element.choice(dimension, &["1"]));
        }
        let kind = match (label, constant) {
            (true, _) => Kind::Label,
            (false, true) => Kind::Constant,
            (false, false) => Kind::Variable,
        };
        match self.params.entry(name) {
            Entry::Vacant(entry) => drop(entry.insert(Param { kind, local, controlled, place })),
            Entry::Occupied(entry) => {
                let first = entry.get();
                let cause =
                    format!("the param `{name}` is declared twice, first on line {}", first.place.line());
                if (first.kind, first.local) != (kind, local) {
                    return Err(place.fault(cause + ", and the two differ"));
                }
                self.faults.warn(place.fault(cause));
            }
        }
        Ok(())
    }

    fn add_location(&mut self, element: Element<'a>, ids: &mut HashMap<&'a str, usize>) -> Result<()> {
        let (id, place) = (element.required("id")?, element.place());
        if ids.insert(id, self.locations.len()).is_some() {
            self.faults.error(place.fault(format!("a second location with the id `{id}`")));
        }
        let name = element.attribute("name").filter(|name| !name.is_empty()).unwrap_or(id);
        let [invariant, flow] = self.faults.note(element.parts(&["invariant", "flow"])).unwrap_or_default();
        self.locations.push(LocationText { name, invariant, flow, place });
        Ok(())
    }

    fn add_transition(&mut self, element: Element<'a>, ids: &HashMap<&'a str, usize>) -> Result<()> {
        let end = |attribute| {
            let id = element.required(attribute)?;
            ids.get(id).copied().ok_or_else(|| {
                let cause = format!(
                    "the transition's {attribute} is {id}, but `{}` has no location with that id",
                    self.id
                );
                element.place().fault(cause)
            })
        };
        let (source, target) = (end("source")?, end("target")?);
        element.choice("asap", &["false"])?;
        element.choice("timedriven", &["false"])?;
        if element.attribute("priority").is_some() {
            return Err(element.place().fault("a `priority` of transitions is not supported"));
        }
        let [label, guard, assignment] = element.parts(&["label", "guard", "assignment"])?;
        self.transitions.push(TransitionText { source, target, label, guard, assignment });
        Ok(())
    }

    fn add_bind(&mut self, element: Element<'a>, instances: &mut HashSet<&'a str>) -> Result<()> {
        let (component, name, place) =
            (element.required("component")?, element.required("as")?, element.place());
        if !instances.insert(name) {
            return Err(place.fault(format!("a second instance called `{name}`")));
        }
        let map = |map: Result<Element<'a>>| map.and_then(|map| Ok((map.required("key")?, map.text()?)));
        let maps = element.children(&["map"]).map(map).collect::<Result<_>>()?;
        self.binds.push(Bind { component, name, maps, place });
        Ok(())
    }
}
