//! `arch-run export`.

use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::subject;
use crate::diagnostic::{Diagnostic, Result};
use crate::format::export::{self, Format, MARK};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  arch-run export CBC01 --to spaceex --out out
  arch-run export tank.xml --horizon 10 --to flowstar --set order=6 --out out")]
pub struct Args {
    #[command(flatten)]
    subject: subject::Args,
    /// The format to write
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    to: Format,
    /// The folder for the files; it is made if need be
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// A solver setting to write into the files, such as order=6
    #[arg(long = "set", value_name = "KEY=VALUE", value_parser = setting)]
    settings: Vec<(String, String)>,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let subject = args.subject.load()?;
    super::warn(&subject.warnings);
    let settings = args.settings.into_iter().collect();
    let export = export::write(&subject.problem, args.to, &subject.title, &settings)?;
    let files: Vec<_> = export.files.iter().map(|(name, text)| (args.out.join(name), text)).collect();
    if let Some((path, _)) = files.iter().find(|(path, _)| is_anothers(path)) {
        return Err(Diagnostic::in_file(
            path,
            "this file is not an earlier export, so it is kept; choose another --out",
        ));
    }
    fs::create_dir_all(&args.out)
        .map_err(|error| Diagnostic::in_file(&args.out, format!("cannot make the folder: {error}")))?;
    for (path, text) in files {
        fs::write(&path, text)
            .map_err(|error| Diagnostic::in_file(&path, format!("cannot write the file: {error}")))?;
        super::print(&format!("{}\n", path.display()))?;
    }
    super::warn(&export.notes.into_iter().map(Diagnostic::new).collect::<Vec<_>>());
    Ok(ExitCode::SUCCESS)
}

/// Whether writing to `path` would destroy a file of the user's, such as the model itself.
fn is_anothers(path: &Path) -> bool {
    let mut start = Vec::new();
    let read = path.is_file()
        && fs::File::open(path).and_then(|file| file.take(200).read_to_end(&mut start)).is_ok();
    path.exists() && !(read && (start.is_empty() || String::from_utf8_lossy(&start).contains(MARK)))
}

fn setting(text: &str) -> std::result::Result<(String, String), &'static str> {
    text.split_once('=').map(|(key, value)| (key.trim().into(), value.trim().into())).ok_or("write KEY=VALUE")
}
