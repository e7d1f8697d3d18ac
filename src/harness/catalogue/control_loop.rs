//! Instances whose model is a control loop.

use std::path::Path;

use super::schema::Settings;
use super::{Instance, LoadError};
use crate::diagnostic::Result;
use crate::format::control_loop::{is_loop_file, read};
use crate::model::control_loop::ControlLoop;

impl Instance {
    /// The loop of which [`Self::problem`] is the network, if the model is one.
    pub fn control_loop(&self) -> std::result::Result<Option<ControlLoop>, LoadError> {
        let mut names = self.settings.model.iter().flat_map(|model| &model.get_ref().0);
        if !names.any(|name| is_loop_file(Path::new(name))) {
            return match &self.settings.continuous {
                Some(key) => {
                    Err(self.file.fault(key, "`continuous` is for a `model` that is a control loop").into())
                }
                None => Ok(None),
            };
        }
        self.check_loop_keys()?;
        let model = read(&self.model_sources()?[0])?;
        let is_continuous = self.settings.continuous.as_ref().is_some_and(|key| *key.get_ref());
        Ok(Some(if is_continuous { model.continuous_approximation() } else { model }))
    }

    /// These keys would change the network and not the loop.
    fn check_loop_keys(&self) -> Result<()> {
        let Settings { model, config, system, ignore, constants, initial, inputs, discrete_step, .. } =
            &*self.settings;
        let given = [
            ("second `model`", model.as_ref().is_some_and(|names| names.get_ref().0.len() > 1)),
            ("`config`", config.is_some()),
            ("`system`", system.is_some()),
            ("`ignore`", ignore.is_some()),
            ("`constants`", !constants.is_empty()),
            ("`initial`", initial.is_some()),
            ("`inputs`", !inputs.is_empty()),
            ("`discrete_step`", discrete_step.is_some()),
        ];
        given.into_iter().find(|(_, is_given)| *is_given).map_or(Ok(()), |(key, _)| {
            Err(self
                .file
                .fault(&self.place, format!("a control loop is all in its own file, and takes no {key}")))
        })
    }
}
