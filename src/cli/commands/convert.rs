//! `ptss convert` and `ptss minimize`.

use std::path::PathBuf;

use clap::Args;
use ptss_frontend::{Report, Settings};
use ptss_systems::{Names, Pts};

use crate::export::{Export, Exporter};
use crate::input::{self, Input};
use crate::options::{self, Resources};
use crate::process::exit::{self, Exit, say};

#[derive(Args)]
#[command(
    after_help = "Example:\n  ptss run specs/die.ptss -o die.pts\n  ptss convert die.pts -o die.html"
)]
pub(crate) struct Convert {
    /// An .aut or .pts file, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    export: Export,
    #[command(flatten)]
    resources: Resources,
}

#[derive(Args)]
#[command(after_help = "Example:\n  ptss minimize specs/consensus.ptss -D N=4 -o small.drn")]
pub(crate) struct Minimize {
    /// A specification, an .aut or .pts file, or - for standard input
    #[arg(value_name = "SPEC|FILE")]
    input: PathBuf,
    #[command(flatten)]
    export: Export,
    #[command(flatten)]
    system: options::System,
}

pub(crate) fn convert(arguments: &Convert) -> Result<Exit, Report> {
    let exporter = arguments.export.open()?;
    let watchdog = arguments.resources.watchdog(&Settings::new(&[]));
    watchdog.run(|| {
        watchdog.hide_progress();
        let (pts, names) = input::saved(&arguments.file, arguments.export.tau.as_deref())?;
        exporter.write(&pts, &names).map(|()| exit::conclude(pts.summary()))
    })
}

pub(crate) fn minimize(arguments: &Minimize) -> Result<Exit, Report> {
    let mut exporter = arguments.export.open()?;
    let settings = arguments.system.settings();
    let watchdog = arguments.system.evaluation.watchdog(&settings);
    let shrink = |exporter: &Exporter, pts: Pts, names: Names| {
        watchdog.hide_progress();
        let (quotient, firsts) = ptss_systems::minimize(&pts)?;
        exporter.write(&quotient, &names.select(&firsts))?;
        if quotient.is_certain() {
            return Ok(Exit::Yes);
        }
        exit::conclude(quotient.summary());
        say(
            "note: states whose transitions are in doubt were not merged, so the quotient may not be the smallest\n",
        );
        Ok(Exit::Open)
    };
    watchdog.run(|| match Input::read(&arguments.input, arguments.export.tau.as_deref())? {
        Input::Specification(text) => {
            let mut loaded = crate::input::load(&text, settings, true)?;
            exporter.declare_labels(&mut loaded.0)?;
            input::with_system(loaded, arguments.system.options(), |pts, names| {
                shrink(&exporter, pts, names)
            })
        }
        Input::Saved(..) if arguments.system.is_selective() => Err(Report::error(
            "a saved system is minimised whole; roots and --depth need a specification",
        )),
        Input::Saved(pts, names) => shrink(&exporter, *pts, names),
    })
}
