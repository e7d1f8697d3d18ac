//! Notices runs whose jumps pile up. Nothing here needs to be right for a proof to hold: it only
//! says when following jumps one by one will never end.

/// When each jump was last taken on the way to a set.
#[derive(Clone, Debug, Default)]
pub struct Trail {
    visits: Vec<(usize, f64)>,
    longest_cycle: f64,
    /// How many cycles in a row took next to no time.
    pub stalls: u32,
}

impl Trail {
    pub fn has_cycle(&self) -> bool {
        self.longest_cycle > 0.0 || self.stalls > 0
    }

    /// The trail after one more jump. A cycle stalls if it is shorter than `share` of the longest.
    pub fn extended(&self, jump: usize, earliest: f64, share: f64) -> Self {
        let mut next = self.clone();
        match next.visits.iter_mut().find(|(known, _)| *known == jump) {
            None => next.visits.push((jump, earliest)),
            Some((_, last)) => {
                let cycle = earliest - std::mem::replace(last, earliest);
                next.longest_cycle = self.longest_cycle.max(cycle);
                let is_short = cycle <= share * next.longest_cycle + 1e-12 * earliest;
                next.stalls = if is_short { self.stalls + 1 } else { 0 };
            }
        }
        next
    }
}
