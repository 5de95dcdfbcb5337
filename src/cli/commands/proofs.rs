//! `ptss explain` and `ptss prove`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use ptss_frontend::{Report, Text};
use ptss_session::Session;
use ptss_theory::{Explanation, Proof};

use crate::options::Evaluation;
use crate::process::exit::{Exit, say};
use crate::process::output::{self, Destination, Output};

#[derive(Args)]
#[command(after_help = "Example:\n  ptss explain specs/die.ptss 'Start -flip-> _'")]
pub(crate) struct Explain {
    /// The specification, or - for standard input
    spec: PathBuf,
    /// A closed literal: 't -a-> θ', 't -a-> _' or 't -/a->'; or a row of a relation, such as 'reach(1, 2)'
    literal: String,
    #[command(flatten)]
    destination: Destination<Format>,
    #[command(flatten)]
    evaluation: Evaluation,
}

#[derive(Args)]
#[command(
    after_help = "Example:\n  ptss prove specs/paper/proof_structure.ptss 'u -~a-> mu => (u + v) + w -~a-> mu'"
)]
pub(crate) struct Prove {
    /// The specification, or - for standard input
    spec: PathBuf,
    /// An open rule, 'premises => conclusion', over the variables of the specification
    rule: String,
    #[command(flatten)]
    destination: Destination<Format>,
    #[command(flatten)]
    evaluation: Evaluation,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    /// A tree for the terminal
    Text,
    /// What `ptss verify --proof` reads
    Json,
    /// A document of inference trees
    Latex,
    /// A graph for Graphviz
    Dot,
}

impl output::Format for Format {
    const EXTENSIONS: &[(Self, &[&str])] = &[
        (Self::Text, output::TEXT),
        (Self::Json, &["json"]),
        (Self::Latex, &["tex"]),
        (Self::Dot, &["dot", "gv"]),
    ];
}

/// Writes a proof, or the reason why there is none where it cannot be taken for one.
fn conclude(
    (format, output): (Format, Output),
    found: Result<Proof, String>,
    is_open: bool,
) -> Result<Exit, Report> {
    match (found, format, &output) {
        (Ok(proof), Format::Text, _) => output.text(&proof.text(is_open))?,
        (Ok(proof), Format::Json, _) => output.text(&proof.json())?,
        (Ok(proof), Format::Latex, _) => output.text(&proof.latex())?,
        (Ok(proof), Format::Dot, _) => output.text(&proof.dot())?,
        (Err(reason), Format::Text, Output::Standard) => {
            return output.text(&reason).map(|()| Exit::No);
        }
        (Err(reason), ..) => {
            say(&reason);
            return Ok(Exit::No);
        }
    }
    Ok(Exit::Yes)
}

fn reason(headline: &str, lines: &[String]) -> String {
    [headline, "\n"].into_iter().chain(lines.iter().flat_map(|line| ["  ", line, "\n"])).collect()
}

/// A proof of a literal, or the reason why there is none.
pub(crate) fn explanation(
    session: &mut Session,
    literal: &str,
) -> Result<Result<Proof, String>, Report> {
    let (specification, engine) = session.parts()?;
    Ok(match ptss_theory::explain(specification, engine, literal)? {
        Explanation::Proof(proof) => Ok(proof),
        Explanation::Refuted(headline, lines) | Explanation::Undefined(headline, lines) => {
            Err(reason(&headline, &lines))
        }
    })
}

pub(crate) fn explain(arguments: &Explain) -> Result<Exit, Report> {
    let destination = arguments.destination.open()?;
    let evaluation = &arguments.evaluation;
    let settings = evaluation.settings();
    let watchdog = evaluation.watchdog(&settings);
    // No state is expanded, so the system may be infinite.
    let mut session = Session::new(
        &Text::File(arguments.spec.clone()),
        settings,
        evaluation.options(Some(0)),
        None,
    );
    let found = watchdog.run(|| {
        session.reload(|_| Ok(())).and_then(|()| explanation(&mut session, &arguments.literal))
    })?;
    say(&session.take_warnings().text());
    std::mem::forget(session);
    conclude(destination, found, false)
}

pub(crate) fn prove(arguments: &Prove) -> Result<Exit, Report> {
    let destination = arguments.destination.open()?;
    let found = arguments.evaluation.read(&arguments.spec, false, |specification| {
        ptss_theory::prove(specification, &arguments.rule)
    })?;
    conclude(destination, found.map_err(|lines| reason("the rule is not provable", &lines)), true)
}
