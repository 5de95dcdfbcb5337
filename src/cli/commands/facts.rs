//! `ptss facts`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use ptss_core::Family;
use ptss_frontend::{Lister, Report, Settings, Specification, Text};

use crate::options::Evaluation;
use crate::process::exit::{Exit, say};
use crate::process::output::{self, Destination};

#[derive(Args)]
#[command(after_help = "Example:\n  ptss facts specs/routes.ptss reach")]
pub(crate) struct Arguments {
    /// The specification, or - for standard input
    spec: PathBuf,
    /// The relations to list [default: all]
    #[arg(value_name = "RELATION")]
    relations: Vec<String>,
    #[command(flatten)]
    destination: Destination<Format>,
    #[command(flatten)]
    evaluation: Evaluation,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    /// A row a line, as the language writes it
    Text,
    /// Only a count
    Summary,
    /// A JSON object for each row
    Jsonl,
    /// One relation, as a table that `rel … from` reads
    Csv,
}

impl output::Format for Format {
    const EXTENSIONS: &[(Self, &[&str])] = &[
        (Self::Text, output::TEXT),
        (Self::Summary, &["summary"]),
        (Self::Jsonl, &["jsonl", "ndjson"]),
        (Self::Csv, &["csv"]),
    ];
}

pub(crate) fn run(arguments: &Arguments) -> Result<Exit, Report> {
    let (format, output) = arguments.destination.open()?;
    let settings = Settings { is_inspection: true, ..arguments.evaluation.settings() };
    let watchdog = arguments.evaluation.watchdog(&settings);
    watchdog.run(|| {
        let (mut specification, inputs) =
            Specification::load(&Text::File(arguments.spec.clone()), settings)?;
        say(&specification.take_warnings().text());
        let relations = chosen(&specification, &arguments.relations, format)?;
        let mut rows =
            ptss_session::facts(&specification, inputs, arguments.evaluation.options(None))?;
        rows.retain(|&row| {
            relations.binary_search(&specification.runtime().store().family(row)).is_ok()
        });
        watchdog.hide_progress();
        if format == Format::Summary {
            return output.text(&format!("records: {}\n", rows.len()));
        }
        let mut lister = Lister::new(&specification);
        let mut facts = Vec::from_iter(rows.into_iter().map(|row| lister.fact(row)));
        facts.sort_unstable();
        output.write(|out| {
            let mut line = String::new();
            for fact in &facts {
                line.clear();
                match format {
                    Format::Jsonl => fact.json(&mut line),
                    Format::Csv => fact.csv(&mut line),
                    _ => line += &fact.text,
                }
                writeln!(out, "{line}")?;
            }
            Ok(())
        })
    })?;
    Ok(Exit::Yes)
}

/// The relations with these names, or else all, sorted.
fn chosen(
    specification: &Specification,
    names: &[String],
    format: Format,
) -> Result<Vec<Family>, Report> {
    let mut relations: Vec<_> = match names {
        [] => specification.families().filter(|family| family.1).map(|family| family.0).collect(),
        _ => names.iter().map(|name| specification.relation(name)).collect::<Result<_, _>>()?,
    };
    relations.sort_unstable();
    relations.dedup();
    let name = |&relation: &Family| specification.family(relation).name.as_str();
    match relations[..] {
        _ if format != Format::Csv => Ok(relations),
        [only] if !specification.family(only).indices.is_empty() => Ok(relations),
        [only] => {
            Err(Report::error(format!("`{}` has no columns, so it makes no table", name(&only))))
        }
        [] => Err(Report::error("there is no relation to write as a table")),
        _ => {
            let names = Vec::from_iter(relations.iter().map(name)).join(", ");
            Err(Report::error(format!("a table holds one relation; name one of {names}")))
        }
    }
}
