//! `verify --plot`.

use std::path::Path;

use crate::diagnostic::{Diagnostic, Result};
use crate::figure::View;
use crate::figure::reach::{self, Sketch};

#[derive(clap::Args)]
#[group(id = "plotting")]
pub struct Args {
    /// Draw the reachable set over two expressions, such as time,x, as SVG or PDF
    #[arg(long, num_args = 2, value_names = ["X,Y", "FILE.svg"], allow_hyphen_values = true, action = clap::ArgAction::Set)]
    plot: Vec<String>,
    /// The axes of the plot that are logarithmic
    #[arg(long, value_name = "AXES", value_parser = ["x", "y", "xy"], requires = "plot")]
    plot_log: Option<String>,
}

pub struct Plot<'a> {
    pub view: View,
    path: &'a Path,
    is_pdf: bool,
}

impl Args {
    /// Finds what would go wrong only after the analysis.
    pub fn plot(&self) -> Result<Option<Plot<'_>>> {
        let [axes, file] = &self.plot[..] else { return Ok(None) };
        let [x, y] = axes.split(',').collect::<Vec<_>>()[..] else {
            return Err(Diagnostic::new(format!(
                "--plot {axes}: give two expressions, as in `--plot time,x FILE.svg`"
            )));
        };
        let path = Path::new(file);
        if file.starts_with("--") {
            return Err(Diagnostic::new(format!("--plot {axes}: give the file after the axes")));
        }
        let is_pdf = match path.extension().map(|extension| extension.to_ascii_lowercase()) {
            Some(extension) if extension == "pdf" => true,
            Some(extension) if extension != "svg" => {
                return Err(Diagnostic::in_file(path, "a plot is .svg or .pdf"));
            }
            _ => false,
        };
        if path.parent().is_some_and(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
            return Err(Diagnostic::in_file(path, "cannot write: there is no such folder"));
        }
        let is_log = |axis| self.plot_log.as_ref().is_some_and(|axes| axes.contains(axis));
        let view =
            View { x: x.into(), y: y.into(), x_log: is_log('x'), y_log: is_log('y'), ..View::default() };
        Ok(Some(Plot { view, path, is_pdf }))
    }
}

impl Plot<'_> {
    pub fn write(&self, title: &str, sketch: &Sketch) -> Result<()> {
        let remarks = [
            sketch.why_no_set.as_ref().map(|reason| format!("the plot has no reachable set: {reason}")),
            sketch
                .open_end()
                .map(|end| format!("the plot ends at time {end}; --horizon chooses another end")),
        ];
        crate::cli::warn(&remarks.into_iter().flatten().map(Diagnostic::new).collect::<Vec<_>>());
        let scene = reach::chart(&[(title, sketch)]).scene();
        std::fs::write(self.path, if self.is_pdf { scene.to_pdf() } else { scene.to_svg().into_bytes() })
            .map_err(|error| Diagnostic::in_file(self.path, format!("cannot write: {error}")))
    }
}
