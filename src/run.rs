//! `ptss run`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use ptss_frontend::{Report, Severity, Specification};

use crate::exit::{Exit, say};
use crate::options;
use crate::output::Output;
use crate::watchdog::Watchdog;

#[derive(Args)]
#[command(after_help = "Example:\n  ptss run specs/consensus.ptss -D N=4 --format summary")]
pub(crate) struct Arguments {
    /// How to write the system [default: by the extension of FILE, or text]
    #[arg(long, value_name = "F")]
    format: Option<Format>,
    /// Write to FILE, which is replaced only if the run succeeds
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    system: options::System,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    /// A transition a line
    Text,
    /// The numbers of states, transitions, branches and undefined transitions
    Summary,
    /// A JSON object for each transition
    Jsonl,
}

impl Arguments {
    fn format(&self) -> Result<ptss_frontend::Format, Report> {
        let extension = self
            .output
            .as_ref()
            .and_then(|path| path.extension())
            .map(|it| it.to_string_lossy().to_lowercase());
        match (self.format, extension.as_deref()) {
            (Some(Format::Text), _) | (None, None | Some("txt" | "text" | "out")) => {
                Ok(ptss_frontend::Format::Text)
            }
            (Some(Format::Summary), _) | (None, Some("summary")) => {
                Ok(ptss_frontend::Format::Summary)
            }
            (Some(Format::Jsonl), _) | (None, Some("jsonl" | "ndjson")) => {
                Ok(ptss_frontend::Format::JsonLines)
            }
            (None, Some(other)) => Err(Report::plain(
                Severity::Error,
                format!(
                    "no format has the extension `.{other}`; use .txt, .summary or .jsonl, or give --format"
                ),
            )),
        }
    }
}

pub(crate) fn run(arguments: &Arguments) -> Result<Exit, Report> {
    let (format, output) = (arguments.format()?, Output::new(arguments.output.as_deref())?);
    let settings = arguments.system.settings();
    let watchdog = Watchdog::start(settings.monitor.clone(), &arguments.system.bounds);
    let (mut specification, inputs) = Specification::load(&arguments.system.text(), settings)?;
    say(&specification.take_warnings().text);
    specification.require_roots()?;
    let system =
        watchdog.show_progress(|| specification.evaluate(inputs, arguments.system.options()))?;
    say(&specification.take_warnings().text);
    output.write(|out| ptss_frontend::write(&specification, &system, format, out))?;

    let summary = system.summary();
    // The process is about to end, and that frees gigabytes faster than dropping them does.
    std::mem::forget((specification, system));
    if summary.frontier > 0 {
        say(&format!(
            "note: --depth left {} of the {} states unexpanded\n",
            summary.frontier, summary.states
        ));
    }
    if summary.undefined > 0 {
        say(&format!(
            "note: the specification is incomplete; undefined transitions: {}\n",
            summary.undefined
        ));
        return Ok(Exit::No);
    }
    Ok(Exit::Yes)
}
