//! Which variables of a loop act on which, and the loop that some of them make.

use std::ops::Range;

use super::{Coefficients, ControlLoop, Ends, is_zero};
use crate::model::VarId;

impl ControlLoop {
    /// Pairs of a variable and one that its rate or its new value mentions.
    pub fn influences(&self) -> Vec<(VarId, VarId)> {
        let at = self.layout();
        let matrices = [
            (&self.ap, &at.plant, &at.plant),
            (&self.bp, &at.plant, &at.actuators),
            (&self.gp, &at.plant, &at.disturbances),
            (&self.cp, &at.sensors, &at.plant),
            (&self.hp, &at.sensors, &at.disturbances),
            (&self.ad, &at.controller, &at.controller),
            (&self.bd, &at.controller, &at.sensors),
            (&self.cd, &at.actuators, &at.controller),
        ];
        let mut pairs = Vec::new();
        for (matrix, targets, sources) in matrices {
            let present = matrix.entries.iter().enumerate().filter(|(_, entry)| !is_zero(entry));
            pairs.extend(present.map(|(position, _)| {
                (targets.start + position / matrix.columns, sources.start + position % matrix.columns)
            }));
        }
        pairs
    }

    /// The loop of these variables alone, which are in ascending order. It has the same runs if the
    /// others do not act on them.
    pub fn restricted(&self, variables: &[VarId]) -> Self {
        let at = self.layout();
        let among = |kind: Range<VarId>| -> Vec<usize> {
            variables.iter().filter(|each| kind.contains(each)).map(|each| each - kind.start).collect()
        };
        let [plant, controller, actuators, sensors, disturbances] =
            [at.plant, at.controller, at.actuators, at.sensors, at.disturbances].map(among);
        let part = |matrix: &Coefficients, rows: &[usize], columns: &[usize]| {
            Coefficients::from_fn(rows.len(), columns.len(), |i, j| matrix[(rows[i], columns[j])].clone())
        };
        let some = |all: &[Ends], kept: &[usize]| kept.iter().map(|&index| all[index].clone()).collect();
        Self {
            period: self.period.clone(),
            ap: part(&self.ap, &plant, &plant),
            bp: part(&self.bp, &plant, &actuators),
            cp: part(&self.cp, &sensors, &plant),
            gp: part(&self.gp, &plant, &disturbances),
            hp: part(&self.hp, &sensors, &disturbances),
            ad: part(&self.ad, &controller, &controller),
            bd: part(&self.bd, &controller, &sensors),
            cd: part(&self.cd, &actuators, &controller),
            actuator_windows: some(&self.actuator_windows, &actuators),
            sensor_windows: some(&self.sensor_windows, &sensors),
            initial: some(&self.initial, &plant),
            disturbance: some(&self.disturbance, &disturbances),
            absorbed: plant.iter().filter(|&&state| state + self.absorbed >= self.ap.rows).count(),
        }
    }
}
