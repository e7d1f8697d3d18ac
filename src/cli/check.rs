//! `arch-run check`.

use std::path::PathBuf;
use std::process::ExitCode;

use crate::diagnostic::Result;
use crate::format::spaceex::{self, Source};
use crate::format::{control_loop, summary};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  arch-run check tank.xml
  arch-run check plant.xml controller.xml --config loop.cfg")]
pub struct Args {
    /// The SpaceEx files that together hold the model, or a control loop
    #[arg(value_name = "MODEL.xml | LOOP.toml", required = true)]
    models: Vec<PathBuf>,
    /// The file with the top component and the initial and forbidden states [default: MODEL.cfg, if it exists]
    #[arg(long, value_name = "FILE.cfg")]
    config: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<ExitCode> {
    if let Some(model) = super::subject::read_loop(&args.models, args.config.as_deref())? {
        super::print(&control_loop::describe(&model))?;
        return Ok(ExitCode::SUCCESS);
    }
    let models = args.models.iter().map(|path| Source::read(path)).collect::<Result<Vec<_>>>()?;
    let config = spaceex::find_config(&args.models, args.config.as_deref());
    let config = config.map(|path| Source::read(&path)).transpose()?;
    let mut loaded = spaceex::load_sources(&models, config.as_ref(), None)?;
    super::warn(&loaded.warnings);
    loaded.problem.fix_constants();
    let config = config.map_or_else(|| "none".into(), |config| config.path.display().to_string());
    super::print(&format!("config     {config}\n{}", summary::describe(&loaded.problem)))?;
    Ok(ExitCode::SUCCESS)
}
