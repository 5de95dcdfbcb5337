//! `ptss bisim` and `ptss sat`.

use std::path::{Path, PathBuf};

use clap::Args;
use ptss_frontend::{Report, Settings};
use ptss_systems::{Comparison, Formula, Pts, Truth};

use crate::exit::{self, Exit, say};
use crate::export;
use crate::options::Evaluation;
use crate::output::Output;

#[derive(Args)]
#[command(
    override_usage = "ptss bisim [OPTIONS] <SPEC> <TERM> <TERM>\n       ptss bisim [OPTIONS] <FILE> <FILE>",
    after_help = "Example:\n  ptss bisim specs/die.ptss Low High"
)]
pub(crate) struct Bisim {
    /// A specification and two terms, or two .aut or .pts files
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
    let (Shared { depth, tau, evaluation }, inputs) = (&arguments.shared, &arguments.inputs);
    let settings = Settings { terms: inputs[1..].to_vec(), ..evaluation.settings() };
    let comparison = evaluation.watchdog(&settings).run(|| match &inputs[..] {
        [first, _] if first.ends_with(".ptss") => {
            Err(Report::error("give two terms after a specification, or two .aut or .pts files"))
        }
        [_, _] if depth.is_some() => Err(Report::error("--depth needs a specification")),
        [first, second] => {
            let [first, second] =
                [first, second].map(|path| export::read(Path::new(path), tau.as_deref()));
            ptss_systems::compare_systems([&first?.0, &second?.0])
        }
        _ => export::with_system(
            Path::new(&inputs[0]),
            settings,
            evaluation.options(*depth),
            |pts, _| {
                // One term given twice is one root.
                match pts.roots().unwrap_or_default()[..] {
                    [left, right] => ptss_systems::compare(&pts, left, right),
                    [_] => Ok(Comparison::Bisimilar),
                    _ => Err(Report::error("each TERM must be one term")),
                }
            },
        ),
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
    let formula = match arguments.formula.as_str() {
        "-" if arguments.spec == Path::new("-") => {
            return Err(Report::error("only one of SPEC and FORMULA can be standard input"));
        }
        "-" => Formula::parse(&ptss_frontend::read(Path::new("-"))?.1)?,
        text => Formula::parse(text)?,
    };
    let decide = |pts: &Pts, state: u32| {
        let (truth, foreign) = (formula.holds(pts, state), formula.foreign_labels(pts));
        if !foreign.is_empty() {
            say(&format!(
                "note: no transition that was looked at has the label `{}`\n",
                foreign.join("`, `")
            ));
        }
        if truth == Truth::Unknown {
            exit::conclude(pts.summary());
        }
        truth
    };
    let settings = Settings { terms: vec![arguments.term.clone()], ..evaluation.settings() };
    let truth = evaluation.watchdog(&settings).run(|| {
        if export::is_saved(&arguments.spec) {
            let (pts, _) = export::read(&arguments.spec, tau.as_deref())?;
            let state = arguments.term.parse().ok().filter(|state| pts.states().contains(state));
            return state.map(|state| decide(&pts, state)).ok_or_else(|| {
                Report::error(format!("give the number of a state, below {}", pts.states().end))
            });
        }
        // The formula sees no further than this, so the system may be infinite.
        let options = evaluation.options(Some(formula.depth().min(depth.unwrap_or(u64::MAX))));
        export::with_system(&arguments.spec, settings, options, |pts, _| Ok(decide(&pts, 0)))
    })?;
    let (text, code) = match truth {
        Truth::Yes => ("yes\n", Exit::Yes),
        Truth::No => ("no\n", Exit::No),
        Truth::Unknown => ("unknown\n", Exit::Open),
    };
    Output::Standard.text(text).map(|()| code)
}
