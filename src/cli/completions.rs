//! `arch-run completions`.

use std::process::ExitCode;

use clap::CommandFactory;
use clap_complete::Shell;

use crate::diagnostic::Result;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  source <(arch-run completions bash)
  arch-run completions zsh > ~/.zfunc/_arch-run
  arch-run completions fish > ~/.config/fish/completions/arch-run.fish")]
pub struct Args {
    /// The shell that will read the script
    #[arg(ignore_case = true)]
    shell: Shell,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut super::Cli::command(), "arch-run", &mut script);
    // For bash, clap_complete 4.6 spells a program's name with a hyphen in two ways, and then finds no options.
    super::print(&String::from_utf8_lossy(&script).replace("arch__subcmd__run", "arch__run"))?;
    Ok(ExitCode::SUCCESS)
}
