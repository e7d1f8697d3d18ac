//! The catalogue's figures of one benchmark, from the sketches that runs have stored.

use std::collections::HashSet;

use super::{Entry, Figure};
use crate::figure::reach::{self, Sketch};
use crate::harness::schedule::sketch_file;
use crate::harness::store::{Semantics, sketches};
use crate::harness::tool::BUILT_IN;

pub fn draw(entries: &[Entry<'_>]) -> Vec<Figure> {
    let is_own =
        |entry: &&Entry<'_>| !entry.is_published() && entry.record.tool.split('/').next() == Some(BUILT_IN);
    let mut drawn = HashSet::new();
    let mut groups: Vec<(Semantics, Vec<(&str, Sketch)>)> = Vec::new();
    for entry in entries.iter().filter(is_own) {
        let key @ (instance, semantics) = (entry.record.instance.as_str(), entry.record.semantics);
        let stored = sketches::read(&entry.origin.folder.join(sketch_file(instance)));
        if stored.is_empty() || !drawn.insert(key) {
            continue;
        }
        for sketch in stored {
            let shares = |group: &&mut (Semantics, Vec<(&str, Sketch)>)| {
                sketch.view.overlay && group.0 == semantics && group.1[0].1.view == sketch.view
            };
            match groups.iter_mut().find(shares) {
                Some((_, members)) => members.push((instance, sketch)),
                None => groups.push((semantics, vec![(instance, sketch)])),
            }
        }
    }
    let figure = |(semantics, members): &(Semantics, Vec<(&str, Sketch)>)| {
        let named: Vec<_> = members.iter().map(|(instance, sketch)| (*instance, sketch)).collect();
        let benchmark = entries[0].benchmark;
        let name = if named.len() > 1 { benchmark } else { named[0].0 };
        let suffix = if *semantics == Semantics::Discrete { "-discrete" } else { "" };
        Figure::new(&format!("{name}{suffix}"), Some(benchmark), &reach::chart(&named))
    };
    groups.iter().map(figure).collect()
}
