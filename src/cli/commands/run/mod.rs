//! `ptss run`.

mod cluster;

use std::path::PathBuf;

use clap::Args;
use ptss_frontend::{Report, Text};
use ptss_systems::formats::spread::Spread;

use crate::export::{Export, Exporter};
use crate::input::load;
use crate::options;
use crate::process::exit::{self, Exit, say};

#[derive(Args)]
#[command(after_help = "Example:\n  ptss run specs/consensus.ptss -D N=4 --format summary")]
pub(crate) struct Arguments {
    /// The specification, or - for standard input
    spec: PathBuf,
    #[command(flatten)]
    export: Export,
    #[command(flatten)]
    system: options::System,
    #[command(flatten)]
    cluster: cluster::Arguments,
}

pub(crate) fn run(mut arguments: Arguments) -> Result<Exit, Report> {
    arguments.system.evaluation.share_machine(arguments.cluster.sharers());
    let Arguments { spec, export, system, cluster } = &arguments;
    let settings = system.settings();
    let mut exporter =
        (cluster.process() == 0).then(|| export.open(settings.workers)).transpose()?;
    let options = system.options();
    let member = cluster.listen()?;
    let watchdog = system.evaluation.watchdog(&settings);
    watchdog.run(|| {
        let (mut specification, inputs) =
            load(&Text::File(spec.clone()), settings, exporter.is_some())?;
        if let Some(exporter) = &mut exporter {
            exporter.declare_labels(&mut specification)?;
        }
        let transitions = exporter.as_ref().map(Exporter::transitions).unwrap_or_default();
        let mut written = None;
        let write_spread = |spread: &Spread| {
            watchdog.hide_progress();
            match &exporter {
                Some(exporter) => Ok(written.insert(exporter.spread(spread)?).is_some()),
                None => Ok(spread.write(None, &mut std::io::sink()).map(|_| true)?),
            }
        };
        let system = match member {
            Some(member) => {
                member.evaluate(&specification, inputs, options, transitions, write_spread)?
            }
            None => ptss_session::evaluate(&specification, inputs, options)?,
        };
        watchdog.hide_progress();
        if let Some(exporter) = &exporter {
            say(&specification.take_warnings().text());
            match written {
                Some(labels) => {
                    exporter.note(specification.distinct_roots().len(), &labels.unwrap_or_default())
                }
                None => exporter.evaluated(&specification, &system)?,
            }
        }
        let summary = system.summary();
        let exit = match exporter {
            Some(_) => exit::conclude(summary),
            None => Exit::answering(summary.undefined == 0),
        };
        // The process is about to end, and that frees gigabytes faster than dropping them does.
        std::mem::forget((specification, system));
        Ok(exit)
    })
}
