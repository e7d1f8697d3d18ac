//! An upper bound on an output over all runs, lowered by branching backwards in time.
//!
//! The timeline's bound on a row loses what the timings of its last cycles have in common with the
//! state. So the row with the highest bound is replaced by its images one cycle earlier, one for each
//! timing of the sensors, and the range of an actuator's factor by its two ends.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use super::clock::Span;
use super::dense::{dot, max_up, row_times, weighted};
use super::output::{Output, Reading};
use super::timeline::Timeline;
use crate::engine::Budget;

use crate::numeric::round::{add_up, mul_up};
use crate::numeric::vector::weighted_norm;

/// An actuator's range is split if it may cost more than this share of the allowed excess.
const SPLIT_SHARE: f64 = 0.1;
/// The work that a node and each of its claims is charged, which also bounds their memory.
const NODE_WORK: usize = 1000;
const CLAIM_WORK: usize = 100;

/// Where a high bound is, and so where to look for a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lead {
    pub reading: usize,
    pub start: usize,
    pub step: usize,
}

/// The runs from a start, at a step: row·z + spread·|v| + offset ≤ bound.
#[derive(Clone, Copy)]
struct Claim {
    start: usize,
    step: usize,
    offset: f64,
    bound: f64,
}

struct Node {
    bound: f64,
    /// Of the claim with that bound, at the step of its reading.
    lead: Lead,
    /// `None` while the reading has only its quick bound.
    branch: Option<Branch>,
}

struct Branch {
    row: Vec<f64>,
    spread: Vec<f64>,
    /// How many cycles before the reading's it is.
    depth: usize,
    claims: Vec<Claim>,
}

pub struct Maximum<'a> {
    timeline: &'a Timeline<'a>,
    output: &'a Output,
    span: Span,
    /// The output's own row at each pair of the timeline.
    base: Vec<Claim>,
    open: BinaryHeap<Node>,
    /// The highest bound that is not refined any further.
    settled: (f64, Option<Lead>),
    pub work: usize,
}

impl<'a> Maximum<'a> {
    pub fn new(timeline: &'a Timeline<'a>, output: &'a Output, span: Span, budget: &Budget) -> Option<Self> {
        let lags = timeline.lags(output.aim.row.mid.row(0), timeline.length, budget)?;
        let offset = weighted_norm(output.aim.row.rad.row(0), &timeline.state_sizes);
        let claim = |(start, step)| Claim {
            start,
            step,
            offset,
            bound: add_up(timeline.bound(&lags, start, step), offset),
        };
        let settled = (output.opening_bound(timeline.system, span), None);
        let base = timeline.pairs().map(claim).collect();
        let mut maximum = Self { timeline, output, span, base, open: BinaryHeap::new(), settled, work: 0 };
        // Each value that the controller or an actuator ever holds is one that it holds at some step.
        let is_held = span == Span::ALWAYS && output.aim.is_held_variable(timeline.system);
        for reading in 0..if is_held { 1 } else { output.readings.len() } {
            (!budget.is_spent()).then_some(())?;
            let highest = maximum.quick_claims(reading).max_by(|a, b| a.bound.total_cmp(&b.bound));
            maximum.open.extend(highest.map(|claim| Node {
                bound: claim.bound,
                lead: claim.lead(reading, 0),
                branch: None,
            }));
        }
        Some(maximum)
    }

    pub fn bound(&self) -> f64 {
        self.open.peek().map_or(self.settled.0, |node| max_up(node.bound, self.settled.0))
    }

    /// The places of the highest bounds, best first.
    pub fn leads(&self) -> Vec<Lead> {
        let settled = self.settled.1.map(|lead| (self.settled.0, lead));
        let mut leads: Vec<(f64, Lead)> =
            self.open.iter().map(|node| (node.bound, node.lead)).chain(settled).collect();
        leads.sort_by(|a, b| b.0.total_cmp(&a.0));
        leads.into_iter().map(|(_, lead)| lead).collect()
    }

    /// Lowers the bound until it is at most `enough` or the work is done. A run reaches `attained`.
    /// Readings that have only their quick bound may take a total of `opening_work` besides.
    pub fn refine(
        &mut self,
        attained: f64,
        enough: f64,
        [work, opening_work]: [usize; 2],
        budget: &Budget,
    ) -> Option<()> {
        let limit = self.work + work;
        while let Some(top) = self.open.peek()
            && top.bound > enough.max(self.settled.0)
            && (self.work < limit || (top.branch.is_none() && self.work < opening_work))
        {
            let Node { lead, branch, .. } = self.open.pop()?;
            let children = match branch {
                None => vec![self.branch_of(lead.reading, enough)],
                Some(branch) => self.children(branch, lead, SPLIT_SHARE * (enough - attained), budget)?,
            };
            for mut child in children {
                self.tighten(&mut child, budget)?;
                self.settle(&mut child, lead.reading, |claim| claim.bound <= enough);
                if let Some(highest) = child.claims.iter().max_by(|a, b| a.bound.total_cmp(&b.bound)) {
                    let (bound, lead) = (highest.bound, highest.lead(lead.reading, child.depth));
                    child.claims.shrink_to_fit();
                    self.open.push(Node { bound, lead, branch: Some(child) });
                }
            }
        }
        Some(())
    }

    /// For each reading, a bound at each step of the timeline. It is the quick one unless `is_exact`.
    pub fn profile(&mut self, is_exact: bool, budget: &Budget) -> Option<Vec<Vec<f64>>> {
        self.settled = (f64::NEG_INFINITY, None);
        let readings = self.output.readings.len();
        let of_reading = |reading| {
            let mut branch = self.branch_of(reading, f64::NEG_INFINITY);
            (if is_exact { self.tighten(&mut branch, budget) } else { (!budget.is_spent()).then_some(()) })?;
            let mut bounds = vec![f64::NEG_INFINITY; self.timeline.length + 1];
            branch
                .claims
                .iter()
                .for_each(|claim| bounds[claim.step] = max_up(bounds[claim.step], claim.bound));
            Some(bounds)
        };
        (0..readings).map(of_reading).collect()
    }

    /// A reading's bounds from the box around q.
    fn quick_claims(&self, reading: usize) -> impl Iterator<Item = Claim> {
        let (timeline, system) = (self.timeline, self.timeline.system);
        let Reading { phase, gains, spread, remainder, offset, .. } = &self.output.readings[reading];
        let errors = [gains, spread, remainder]
            .map(|factors| weighted_norm(factors, &timeline.drive_errors[system.drives() - factors.len()..]));
        let fixed = errors.into_iter().fold(*offset, add_up);
        let is_seen = move |claim: &&Claim| match timeline.starts[claim.start].first {
            Some(_) => self.output.is_seen(system, self.span, claim.step, *phase),
            None => self.output.is_seen_from(system, self.span, claim.step, *phase),
        };
        self.base.iter().filter(is_seen).map(move |&Claim { start, step, offset, bound }| {
            let (centre, radius) = timeline.drive(start, step);
            let rest = add_up(fixed, timeline.on_drive(remainder, start, step));
            let driven =
                dot(gains, centre) + weighted(gains, radius) + timeline.on_drive(spread, start, step);
            Claim {
                start,
                step,
                offset: add_up(offset, rest),
                bound: max_up(add_up(bound, add_up(driven, rest)), f64::NEG_INFINITY),
            }
        })
    }

    fn branch_of(&mut self, reading: usize, enough: f64) -> Branch {
        let Reading { gains, spread, .. } = &self.output.readings[reading];
        let (row, claims) = (self.output.aim.row.mid.row(0).to_vec(), self.quick_claims(reading).collect());
        let mut branch = Branch { row, spread: spread.clone(), depth: 0, claims };
        self.work += self.base.len() * 8 * gains.len();
        self.settle(&mut branch, reading, |claim| claim.bound <= enough);
        self.shifted(&branch, &branch.row, gains, spread.clone(), 0.0)
    }

    /// The claims about `row` + `gains`·S, each with `offset` more.
    fn shifted(&self, branch: &Branch, row: &[f64], gains: &[f64], spread: Vec<f64>, offset: f64) -> Branch {
        let timeline = self.timeline;
        // It covers the rounding of the new row, and of the spread's sum over the box.
        let size = weighted_norm(row, &timeline.state_sizes)
            + weighted_norm(gains, &timeline.drive_sizes)
            + weighted_norm(&spread, &timeline.drive_sizes[timeline.system.plant_size()..]);
        let offset = add_up(offset, mul_up(timeline.unit, size));
        let row =
            row_times(gains, &timeline.system.drive.mid).into_iter().zip(row).map(|(a, b)| a + b).collect();
        let claims =
            branch.claims.iter().map(|claim| Claim { offset: add_up(claim.offset, offset), ..*claim });
        Branch { row, spread, depth: branch.depth, claims: claims.collect() }
    }

    fn children(
        &mut self,
        mut branch: Branch,
        lead: Lead,
        tolerance: f64,
        budget: &Budget,
    ) -> Option<Vec<Branch>> {
        let (timeline, plant) = (self.timeline, self.timeline.system.plant_size());
        // The spread is exact for a single v, so what it loses grows with the radius.
        let radius = &timeline.drive(lead.start, lead.step - branch.depth).1[plant..];
        let losses = branch.spread.iter().zip(radius).map(|(spread, radius)| spread * radius).enumerate();
        if let Some((j, _)) =
            losses.filter(|(_, loss)| *loss > tolerance.max(0.0)).max_by(|a, b| a.1.total_cmp(&b.1))
        {
            let ends = [-1.0, 1.0].map(|sign| {
                let (mut gains, mut spread) = (vec![0.0; timeline.system.drives()], branch.spread.clone());
                gains[plant + j] = sign * std::mem::take(&mut spread[j]);
                self.shifted(&branch, &branch.row, &gains, spread, 0.0)
            });
            return Some(ends.into());
        }
        self.settle(&mut branch, lead.reading, |claim| claim.step == 0);
        let lags = timeline.lags(&branch.row, 1, budget)?;
        for claim in &mut branch.claims {
            let spread = timeline.on_drive(&branch.spread, claim.start, claim.step);
            claim.step -= 1;
            claim.offset =
                add_up(claim.offset, add_up(spread, timeline.remainder(&lags, 0, claim.start, claim.step)));
        }
        branch.depth += 1;
        let earlier = row_times(&branch.row, &timeline.family.nominal.mid);
        let children = timeline.cases(&lags).into_iter().map(|case| {
            let gains: Vec<f64> = case.factors.iter().map(|factor| factor.mid()).collect();
            let spread = case.factors[plant..].iter().map(|factor| factor.rad()).collect();
            self.shifted(
                &branch,
                &earlier,
                &gains,
                spread,
                add_up(case.push, timeline.rounding_of(&branch.row)),
            )
        });
        Some(children.collect())
    }

    /// Each claim keeps the better of its inherited bound and the timeline's.
    fn tighten(&mut self, branch: &mut Branch, budget: &Budget) -> Option<()> {
        let (timeline, last) =
            (self.timeline, branch.claims.iter().map(|claim| claim.step).max().unwrap_or(0));
        let lags = timeline.lags(&branch.row, last, budget)?;
        let (lag, bound, _) = Timeline::costs((timeline.system, &timeline.family, timeline.norm), last);
        self.work +=
            NODE_WORK + (last + 1) * lag as usize + branch.claims.len() * (CLAIM_WORK + bound as usize);
        for Claim { start, step, offset, bound } in &mut branch.claims {
            let rest = add_up(timeline.on_drive(&branch.spread, *start, *step), *offset);
            *bound = bound.min(add_up(timeline.bound(&lags, *start, *step), rest));
        }
        Some(())
    }

    fn settle(&mut self, branch: &mut Branch, reading: usize, is_done: impl Fn(&Claim) -> bool) {
        branch.claims.retain(|claim| {
            if is_done(claim) && claim.bound > self.settled.0 {
                self.settled = (claim.bound, Some(claim.lead(reading, branch.depth)));
            }
            claim.bound > self.settled.0
        });
    }
}

impl Claim {
    fn lead(&self, reading: usize, depth: usize) -> Lead {
        Lead { reading, start: self.start, step: self.step + depth }
    }
}

impl Ord for Node {
    fn cmp(&self, other: &Self) -> Ordering {
        self.bound.total_cmp(&other.bound)
    }
}

impl PartialOrd for Node {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Node {}
