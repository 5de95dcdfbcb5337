//! `ptss bisim` and `ptss sat`.

use std::path::{Path, PathBuf};

use clap::Args;
use ptss_frontend::{Report, Settings};
use ptss_systems::{Comparison, Formula, Pts, Truth};

use crate::input::{self, Input};
use crate::options::Evaluation;
use crate::process::exit::{self, Exit, say};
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
#[command(after_help = "Example:\n  ptss sat specs/die.ptss Low2 '<flip>{>= 1/2: <face[2]>true}'")]
pub(crate) struct Sat {
    /// A specification, or an .aut or .pts file
    spec: PathBuf,
    /// A term; for a file, the number of a state
    term: String,
    /// A formula, or - for standard input
    formula: String,
    #[command(flatten)]
    shared: Shared,
}

#[derive(Args)]
struct Shared {
    /// Expand only the states fewer than N steps from the terms
    #[arg(long, value_name = "N")]
    depth: Option<u64>,
    /// What .aut files call the internal action, such as i for CADP [default: tau]
    #[arg(long, value_name = "NAME")]
    tau: Option<String>,
    #[command(flatten)]
    evaluation: Evaluation,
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

pub(crate) fn sat(arguments: &Sat) -> Result<Exit, Report> {
    let Shared { depth, tau, evaluation } = &arguments.shared;
    let mut formula = match arguments.formula.as_str() {
        "-" if arguments.spec == Path::new("-") => {
            return Err(Report::error("only one of SPEC and FORMULA can be standard input"));
        }
        "-" => Formula::parse(&ptss_frontend::read(Path::new("-"))?.1)?,
        text => Formula::parse(text)?,
    };
    let settings = Settings { terms: vec![arguments.term.clone()], ..evaluation.settings() };
    let truth = evaluation.watchdog(&settings).run(|| {
        match Input::read(&arguments.spec, tau.as_deref())? {
            Input::Saved(pts, _) => decide(&formula, &pts, state(&pts, &arguments.term)?),
            Input::Specification(text) => {
                let mut loaded = crate::input::load(&text, settings, true)?;
                formula.declare_labels(&mut loaded.0)?;
                // The formula sees no further than this, so the system may be infinite.
                let depth = formula.depth().min(depth.unwrap_or(u64::MAX));
                input::with_system(loaded, evaluation.options(Some(depth)), |pts, _| {
                    decide(&formula, &pts, 0)
                })
            }
        }
    })?;
    let (text, code) = match truth {
        Truth::Yes => ("yes\n", Exit::Yes),
        Truth::No => ("no\n", Exit::No),
        Truth::Unknown => ("unknown\n", Exit::Open),
    };
    Output::Standard.text(text).map(|()| code)
}

fn decide(formula: &Formula, pts: &Pts, state: u32) -> Result<Truth, Report> {
    let absent = formula.absent_labels(pts)?;
    if !absent.is_empty() {
        let absent = absent.join("`, `");
        say(&format!("note: no transition that was looked at has the label `{absent}`\n"));
    }
    let truth = formula.holds(pts, state);
    if truth == Truth::Unknown {
        exit::conclude(pts.summary());
    }
    Ok(truth)
}

/// The state of a saved system that has this number.
fn state(pts: &Pts, number: &str) -> Result<u32, Report> {
    number.parse().ok().filter(|state| pts.states().contains(state)).ok_or_else(|| {
        let states = pts.states().end;
        Report::error(format!("`{number:.40}` is no state; give the number of one, below {states}"))
    })
}
