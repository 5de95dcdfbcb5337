//! `ptss run`.

mod cluster;

use std::path::PathBuf;

use clap::Args;
use ptss_frontend::{Report, Text};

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
        let gathers = exporter.as_ref().is_some_and(Exporter::needs_transitions);
        let system = match member {
            Some(member) => member.evaluate(&specification, inputs, options, gathers)?,
            None => ptss_session::evaluate(&specification, inputs, options)?,
        };
        watchdog.hide_progress();
        let summary = system.summary();
        let exit = match &exporter {
            Some(exporter) => {
                say(&specification.take_warnings().text());
                exporter.evaluated(&specification, &system)?;
                exit::conclude(summary)
            }
            None => Exit::answering(summary.undefined == 0),
        };
        // The process is about to end, and that frees gigabytes faster than dropping them does.
        std::mem::forget((specification, system));
        Ok(exit)
    })
}
