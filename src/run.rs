//! `ptss run`.

use std::path::{Path, PathBuf};

use clap::Args;
use ptss_engine::{Options, System};
use ptss_frontend::{Report, Settings, Specification, Text};

use crate::exit::{self, Exit, say};
use crate::export::Export;
use crate::options;

#[derive(Args)]
#[command(after_help = "Example:\n  ptss run specs/consensus.ptss -D N=4 --format summary")]
pub(crate) struct Arguments {
    /// The specification, or - for standard input
    spec: PathBuf,
    #[command(flatten)]
    export: Export,
    #[command(flatten)]
    system: options::System,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Exit, Report> {
    let (exporter, settings) = (arguments.export.open()?, arguments.system.settings());
    let watchdog = arguments.system.evaluation.watchdog(&settings);
    watchdog.run(|| {
        let (mut specification, system) =
            evaluate(&arguments.spec, settings, arguments.system.options())?;
        watchdog.hide_progress();
        say(&specification.take_warnings().text);
        exporter.evaluated(&specification, &system)?;
        let summary = system.summary();
        // The process is about to end, and that frees gigabytes faster than dropping them does.
        std::mem::forget((specification, system));
        Ok(exit::conclude(summary))
    })
}

/// Reads a specification and computes its system. The warnings of evaluation are left to be taken.
pub(crate) fn evaluate(
    path: &Path,
    settings: Settings,
    options: Options,
) -> Result<(Specification, System), Report> {
    let (mut specification, inputs) = Specification::load(&Text::File(path.to_owned()), settings)?;
    say(&specification.take_warnings().text);
    specification.require_roots()?;
    specification.evaluate(inputs, options).map(|system| (specification, system))
}
