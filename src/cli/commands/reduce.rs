//! `ptss reduce`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use ptss_frontend::Report;
use ptss_theory::{Goal, Reduction};

use crate::options::Evaluation;
use crate::process::exit::{Exit, say};
use crate::process::output::Output;

#[derive(Args)]
#[command(after_help = "Example:\n  ptss reduce specs/die.ptss -o tree.ptss")]
pub(crate) struct Arguments {
    /// The specification, or - for standard input
    spec: PathBuf,
    /// The format to reach
    #[arg(long, value_name = "FORMAT", default_value = "pntree")]
    to: Format,
    /// Write to FILE, which is replaced only if the reduction is finite
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    evaluation: Evaluation,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    /// No source is a variable
    Ntmuft,
    /// And positive premises test only variables
    Nxmuft,
    /// And rules are well-founded and have no free variables
    Pntree,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Exit, Report> {
    let output = Output::new(arguments.output.as_deref())?;
    let goal = match arguments.to {
        Format::Ntmuft => Goal::Ntmuft,
        Format::Nxmuft => Goal::Nxmuft,
        Format::Pntree => Goal::Pntree,
    };
    match arguments.evaluation.read(&arguments.spec, goal == Goal::Ntmuft, |specification| {
        ptss_theory::reduce(specification, goal)
    })? {
        Reduction::Finite(text) => output.text(&text).map(|()| Exit::Yes),
        Reduction::Open(reason) => {
            let reason = anstream::adapter::strip_str(&reason);
            say(&Report::error(format!("no finite reduction was found: {reason}")).text());
            Ok(Exit::Open)
        }
    }
}
