//! What the paper reports of each proof, and the size of the last abstraction.

#[derive(Default)]
pub struct Statistics {
    pub counterexamples: usize,
    pub directions: usize,
    /// Seconds in each phase.
    pub abstraction: f64,
    pub refinement: f64,
    pub verification: f64,
    /// Of the last abstraction: its nodes, and the number and total duration of its windows.
    pub sets: usize,
    pub windows: usize,
    pub duration: f64,
}

impl Statistics {
    pub fn by_name(&self) -> Vec<(&'static str, f64)> {
        let mut named = vec![
            ("counterexamples", self.counterexamples as f64),
            ("directions", self.directions as f64),
            ("abstraction_s", self.abstraction),
            ("refinement_s", self.refinement),
            ("verification_s", self.verification),
            ("sets", self.sets as f64),
            ("steps", self.windows as f64),
        ];
        named
            .extend((self.windows > 0).then(|| ("mean_interval_width", self.duration / self.windows as f64)));
        named
    }
}
