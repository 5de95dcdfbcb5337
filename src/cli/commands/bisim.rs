//! `ptss bisim`.

use std::path::Path;

use clap::Args;
use ptss_frontend::{Report, Settings};
use ptss_systems::Comparison;

use crate::input::{self, Input, state};
use crate::options::Evaluation;
use crate::process::exit::Exit;
use crate::process::output::Output;

#[derive(Args)]
#[command(
    override_usage = "ptss bisim [OPTIONS] <SPEC|FILE> <TERM> <TERM>\n       ptss bisim [OPTIONS] <FILE> <FILE>",
    after_help = "Example:\n  ptss bisim specs/die.ptss Low High"
)]
pub(crate) struct Bisim {
    /// A specification and two terms; an .aut or .pts file and the numbers of two states; or two
    /// such files
    #[arg(value_name = "INPUT", num_args = 2..=3, required = true, action = clap::ArgAction::Set)]
    inputs: Vec<String>,
    #[command(flatten)]
    shared: Shared,
}

#[derive(Args)]
pub(crate) struct Shared {
    /// Expand only the states fewer than N steps from the terms
    #[arg(long, value_name = "N")]
    pub(crate) depth: Option<u64>,
    /// What .aut files call the internal action, such as i for CADP [default: tau]
    #[arg(long, value_name = "NAME")]
    pub(crate) tau: Option<String>,
    #[command(flatten)]
    pub(crate) evaluation: Evaluation,
}

pub(crate) fn bisim(arguments: &Bisim) -> Result<Exit, Report> {
    let Shared { depth, tau, evaluation } = &arguments.shared;
    let inputs = &arguments.inputs;
    let settings = Settings { terms: inputs[1..].to_vec(), ..evaluation.settings() };
    let read = |path: &str| Input::read(Path::new(path), tau.as_deref());
    let comparison = evaluation.watchdog(&settings).run(|| {
        if inputs[..] == ["-", "-"] {
            return Err(Report::error("only one of the two files can be standard input"));
        }
        match (read(&inputs[0])?, &inputs[1..]) {
            (Input::Saved(..), _) if depth.is_some() => {
                Err(Report::error("--depth needs a specification"))
            }
            (Input::Saved(first, _), [second]) => {
                let (second, _) = input::saved(Path::new(second), tau.as_deref())?;
                ptss_systems::compare_systems([&first, &second])
            }
            (Input::Saved(pts, _), states) => {
                ptss_systems::compare(&pts, state(&pts, &states[0])?, state(&pts, &states[1])?)
            }
            (Input::Specification(_), [_]) => Err(Report::error(
                "give two terms after a specification, or two .aut or .pts files",
            )),
            (Input::Specification(text), _) => {
                let loaded = crate::input::load(&text, settings, true)?;
                input::with_system(loaded, evaluation.options(*depth), |pts, _| {
                    // One term given twice is one root.
                    match pts.roots().unwrap_or_default()[..] {
                        [left, right] => ptss_systems::compare(&pts, left, right),
                        [_] => Ok(Comparison::Bisimilar),
                        _ => Err(Report::error("each TERM must be one term")),
                    }
                })
            }
        }
    })?;
    let (text, code) = match comparison {
        Comparison::Bisimilar => ("bisimilar\n".to_owned(), Exit::Yes),
        Comparison::Different(formula) => {
            (format!("not bisimilar\nformula: {formula}\n"), Exit::No)
        }
        Comparison::Unknown => (
            "unknown: it depends on undefined transitions, or on states beyond the depth\n"
                .to_owned(),
            Exit::Open,
        ),
    };
    Output::Standard.text(&text).map(|()| code)
}
