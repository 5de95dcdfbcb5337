//! `ptss instances`, `ptss strata` and `ptss closure`: the first epoch of a view.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use ptss_fixpoints::View;
use ptss_frontend::{Report, Text};
use ptss_session::Sign;

use crate::options;
use crate::process::exit::{self, Exit, say};
use crate::process::output::{self, Destination};

#[derive(Args)]
pub(crate) struct Arguments {
    /// The specification, or - for standard input
    spec: PathBuf,
    #[command(flatten)]
    destination: Destination<Format>,
    #[command(flatten)]
    system: options::System,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    /// A record a line
    Text,
    /// Only a count
    Summary,
    /// A JSON object for each record
    Jsonl,
}

impl output::Format for Format {
    const EXTENSIONS: &[(Self, &[&str])] = &[
        (Self::Text, output::TEXT),
        (Self::Summary, &["summary"]),
        (Self::Jsonl, &["jsonl", "ndjson"]),
    ];
}

pub(crate) fn run(arguments: &Arguments, view: View) -> Result<Exit, Report> {
    let (format, output) = arguments.destination.open()?;
    let (mut session, watchdog) =
        arguments.system.session(&Text::File(arguments.spec.clone()), Some(view));
    session.load_only();
    let outcome = watchdog.run(|| {
        session.reload(|listing| {
            watchdog.hide_progress();
            let cycle = listing.cycle()?;
            if listing.summary.states == 0 {
                // Whether that is a mistake is settled below, and then there must be no output.
                return Ok(None);
            }
            output.write(|out| match format {
                Format::Jsonl if !cycle.is_empty() => {
                    Ok(writeln!(out, "{{\"cycle\": {}}}", serde_json::Value::from(&cycle[..]))?)
                }
                _ if !cycle.is_empty() => Ok(writeln!(
                    out,
                    "cycle through a negative premise:\n  {}",
                    cycle.join("\n  ")
                )?),
                Format::Summary => Ok(writeln!(out, "records: {}", listing.count(Sign::Added))?),
                _ => listing.rows(Sign::Added, |row| {
                    let mut text = String::new();
                    if format == Format::Text {
                        row.text(&mut text)
                    } else {
                        row.json(&mut text)
                    }
                    writeln!(out, "{text}")
                }),
            })?;
            Ok(Some((listing.summary, cycle.is_empty())))
        })
    })?;
    say(&session.take_warnings().text());
    session.specification().require_roots()?;
    std::mem::forget(session);
    let Some((summary, is_stratified)) = outcome else {
        return output.write(|_| Ok(())).map(|()| Exit::Yes);
    };
    let exit = exit::conclude(summary);
    Ok(if is_stratified { exit } else { Exit::No })
}
