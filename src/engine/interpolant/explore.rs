//! One abstraction: follows the nodes until each is covered by another, or one meets the forbidden set.

use std::collections::{HashMap, VecDeque};
use std::rc::Rc;

use super::automaton::Automaton;
use super::dynamics::Window;
use super::exit::{Entry, Exit, Gate};
use super::image::{coarsen, initial_nodes, meeting, successors};
use super::lp::Coefficient;
use super::node::Node;
use super::statistics::Partition;
use super::stay::{Stay, scale_of};
use super::{Result, Stop, escape, integrals, widen};
use crate::numeric::Interval;

/// At level 0, a node is merged with an ancestor once this many of those came by the same jump,
/// and with a neighbour once this many others did.
const VISITS: usize = 3;
const NEIGHBOURS: usize = 128;
const MOST_TRACES: usize = 64;
/// The size of a node besides its bounds, in bounds.
const NODE_OVERHEAD: usize = 12;
/// Bounds that all nodes together may hold.
const MOST_BOUNDS: usize = 2_000_000;

/// An abstract run, from an initial node to a node whose stay meets a gate within a span of time.
pub struct Trace<'a, T> {
    pub nodes: Vec<Node<'a, T>>,
    pub gate: Rc<Gate<T>>,
    pub span: Window,
}

impl<T> Trace<'_, T> {
    pub fn is_loose(&self) -> bool {
        self.nodes.last().is_some_and(|node| node.is_loose)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Waiting,
    Explored,
    /// Another node covered it before its turn.
    Dropped,
}

pub struct Tree<'a, T> {
    pub nodes: Vec<Node<'a, T>>,
    statuses: Vec<Status>,
    /// Whether the node also stands for states that came another way.
    pub is_shared: Vec<bool>,
    /// For each coordinate, about how far the sets that are no mergers extend.
    pub scales: Vec<f64>,
    pub partition: Partition,
    /// About the time up to which simulated runs show what the nodes so far do.
    pub outlook: f64,
    extents: Vec<Option<Interval>>,
    /// For each mode, the nodes that no later one covers.
    maximal: HashMap<usize, Vec<usize>>,
    waiting: VecDeque<usize>,
    bounds: usize,
}

impl<'a, T: Coefficient> Tree<'a, T> {
    pub fn new(size: usize) -> Self {
        let (nodes, statuses, is_shared, partition, maximal, waiting) = Default::default();
        let (scales, extents) = (vec![0.0; size], vec![None; size]);
        Self {
            nodes,
            statuses,
            is_shared,
            scales,
            partition,
            outlook: 0.0,
            extents,
            maximal,
            waiting,
            bounds: 0,
        }
    }

    /// The runs that meet the forbidden set. If there are none, the nodes hold every run. `may_go_on` is
    /// asked before each node, with the outlook.
    pub fn grow(
        &mut self,
        automaton: &Automaton<'a, T>,
        may_go_on: &mut dyn FnMut(f64) -> Result<()>,
    ) -> Result<Vec<Trace<'a, T>>> {
        for node in initial_nodes(automaton)? {
            self.receive(node, automaton)?;
        }
        let (mut traces, mut last) = (Vec::new(), usize::MAX);
        while let Some(index) = self.waiting.pop_front().filter(|index| {
            *index <= last && traces.len() < MOST_TRACES && (traces.is_empty() || self.bounds < MOST_BOUNDS)
        }) {
            may_go_on(self.outlook)?;
            if self.statuses[index] == Status::Waiting {
                self.statuses[index] = Status::Explored;
                if let Some((gate, span)) = self.explore(index, automaton)? {
                    traces.push(self.trace(index, gate, span));
                    self.bounds +=
                        (self.nodes[index].depth + 1) * (self.nodes[index].bounds.len() + NODE_OVERHEAD);
                    // Similar runs come soon after. Here it is cheaper to refute them too than to start again.
                    let is_patient = T::IS_EXACT || automaton.layout.is_wide();
                    last = last.min(if is_patient { index + index / 2 } else { index });
                }
            }
        }
        Ok(traces)
    }

    pub fn explored(&self) -> impl Iterator<Item = (usize, &Node<'a, T>)> {
        self.nodes.iter().enumerate().filter(|(index, _)| self.statuses[*index] == Status::Explored)
    }

    pub fn trace(&self, last: usize, gate: Rc<Gate<T>>, span: Window) -> Trace<'a, T> {
        let mut nodes: Vec<Node<T>> =
            self.lineage(Some(last)).map(|index| self.nodes[index].clone()).collect();
        nodes.reverse();
        Trace { nodes, gate, span }
    }

    fn lineage(&self, last: Option<usize>) -> impl Iterator<Item = usize> {
        std::iter::successors(last, |&index| Some(self.nodes[index].origin.as_ref()?.parent))
    }

    fn explore(
        &mut self,
        index: usize,
        automaton: &Automaton<'a, T>,
    ) -> Result<Option<(Rc<Gate<T>>, Window)>> {
        let node = self.nodes[index].clone();
        let stay = Stay::new(automaton, &node, &self.scales)?;
        if !node.is_loose {
            self.scales.clone_from(&stay.scales);
        }
        if let Some(dynamics) = stay.dynamics() {
            let ticks = stay
                .windows
                .last()
                .map_or(0, |window| window.end())
                .max(dynamics.settling_time().unwrap_or(0));
            self.outlook = self.outlook.max(stay.elapsed_after(Window::instant(ticks)));
        }
        let is_open = !node.entry.is_clear;
        let forbidden =
            stay.behaviour.forbidden.iter().filter(|_| is_open && automaton.checks_property.get());
        let mut met = None;
        for gate in forbidden.clone() {
            met = meeting(&stay, gate, Window::WHOLE)?.map(|span| (gate.clone(), span));
            if met.is_some() && automaton.layout.is_wide() {
                break;
            } else if met.is_some() {
                self.partition.add(&stay);
                return Ok(met);
            }
        }
        let exits = stay.behaviour.exits.iter().filter(|_| is_open);
        for exit in exits.clone() {
            self.leave(&stay, index, exit, Window::WHOLE, None)?;
            // A shortest run to a state does not jump straight back to where it has just been.
            let is_return = node.entry.twin == Some(exit.target) && exit.entry.twin.is_some();
            if exit.late_gate.is_some() && !is_return && node.entry.delay == 0 {
                self.leave(&stay, index, exit, Window::instant(0), None)?;
            }
        }
        if let Some(ticks) = stay.pause {
            let gates = forbidden.chain(exits.map(|exit| &exit.gate));
            let is_clear = escape::is_clear(&stay, ticks, gates)?;
            // A state after the pause is one of the stay, that much later. A stable flow has forgotten by
            // then how loosely those were enclosed, whereas inputs keep the set at the pause large.
            let is_delayed = stay.dynamics().is_some_and(|dynamics| {
                dynamics.flow.inputs.is_some() && dynamics.settling_time().is_some_and(|time| time <= ticks)
            });
            let (span, delay) = if is_delayed { (Window::WHOLE, ticks) } else { (Window::instant(ticks), 0) };
            let rows =
                if node.entry.is_lasting { node.entry.rows.clone() } else { integrals::lasting_rows(&stay) };
            let entry = Rc::new(Entry { is_lasting: !rows.is_empty(), rows, twin: None, is_clear, delay });
            if !is_clear || automaton.layout.is_observed {
                self.leave(&stay, index, &stay.behaviour.pause, span, Some(entry))?;
            }
        }
        self.partition.add(&stay);
        Ok(met)
    }

    fn leave(
        &mut self,
        stay: &Stay<'_, 'a, T>,
        index: usize,
        exit: &Rc<Exit<T>>,
        span: Window,
        entry: Option<Rc<Entry<T>>>,
    ) -> Result<()> {
        for mut node in successors(stay, index, (exit, span), &[])? {
            node.entry = entry.clone().unwrap_or(node.entry);

            self.receive(node, stay.automaton)?;
        }
        Ok(())
    }

    fn receive(&mut self, mut node: Node<'a, T>, automaton: &Automaton<'a, T>) -> Result<()> {
        automaton.meter.charge(30 * self.maximal_in(&node).len())?;
        if self.is_covered(&node) {
            return Ok(());
        }
        let partner = self.partner(&node, automaton.level.get());
        if !node.is_loose && partner.is_none() {
            for ((extent, scale), range) in self.extents.iter_mut().zip(&mut self.scales).zip(node.ranges()) {
                *scale = scale.max(scale_of(*extent.insert(extent.unwrap_or(range).hull(range))));
            }
        }
        if let Some(parent) = node.origin.as_ref().map(|origin| origin.parent).filter(|_| !T::IS_EXACT) {
            coarsen(&mut node, &self.nodes[parent].mode, &self.scales);
            if self.is_covered(&node) {
                return Ok(());
            }
        }
        if let Some(partner) = partner {
            widen::merge(&mut node, &self.nodes[partner], &self.extents, automaton.level.get());
        }

        let (index, mut is_shared) = (self.nodes.len(), false);
        let others = self.maximal.entry(node.mode.number).or_default();
        for covered in others.extract_if(.., |other| node.covers(&self.nodes[*other])) {
            if self.statuses[covered] == Status::Waiting {
                (self.statuses[covered], is_shared) = (Status::Dropped, true);
            }
        }
        others.push(index);
        self.bounds += node.bounds.len() + NODE_OVERHEAD;
        self.nodes.push(node);
        self.statuses.push(Status::Waiting);
        self.is_shared.push(is_shared);
        self.waiting.push_back(index);
        if self.bounds > MOST_BOUNDS {
            return Err(Stop::Imprecise(format!("{index} sets did not suffice to close the abstraction")));
        }
        Ok(())
    }

    fn maximal_in(&self, node: &Node<T>) -> &[usize] {
        self.maximal.get(&node.mode.number).map_or(&[], Vec::as_slice)
    }

    fn is_covered(&mut self, node: &Node<'a, T>) -> bool {
        let cover = self.maximal_in(node).iter().copied().find(|&other| self.nodes[other].covers(node));
        cover.inspect(|&cover| self.is_shared[cover] = true).is_some()
    }

    /// The node with which a new one is to be merged, if following it by itself may never end.
    fn partner(&self, node: &Node<'a, T>, level: u32) -> Option<usize> {
        let origin = node.origin.as_ref()?;
        let is_alike = |other: &usize| {
            let other = &self.nodes[*other];
            other.origin.as_ref().is_some_and(|own| Rc::ptr_eq(&own.exit, &origin.exit))
                && other.entry == node.entry
        };
        // A long chain of variables takes several cycles to hand a change along.
        let visits = VISITS + self.scales.len() / 8;
        let ancestors = || self.lineage(Some(origin.parent));
        let neighbours = || self.maximal_in(node).iter().copied().filter(is_alike);
        // One merger on each cycle is enough, and more would widen each other's widening.
        let nearest = ancestors().find(|other| is_alike(other) || self.nodes[*other].is_merger());
        let is_due = || ancestors().filter(is_alike).nth((visits << level) - 1).is_some();
        nearest.filter(|nearest| is_alike(nearest) && is_due()).or_else(|| {
            neighbours().nth(NEIGHBOURS << level)?;
            let distances =
                neighbours().map(|other| (other, widen::excess(node, &self.nodes[other], &self.scales)));
            Some(distances.min_by(|a, b| a.1.total_cmp(&b.1))?.0)
        })
    }
}
