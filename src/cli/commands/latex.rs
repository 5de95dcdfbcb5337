//! `ptss latex`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use ptss_frontend::{Report, Selection};

use crate::options::Evaluation;
use crate::process::exit::Exit;
use crate::process::output::{self, Destination};

#[derive(Args)]
#[command(after_help = "Example:\n  ptss latex specs/jobs.ptss -o rules.tex")]
pub(crate) struct Arguments {
    /// The specification, or - for standard input
    spec: PathBuf,
    /// The rules and definitions to typeset [default: those of the file itself]
    #[arg(value_name = "RULE")]
    rules: Vec<String>,
    /// Those of its imports too
    #[arg(long, conflicts_with = "rules")]
    all: bool,
    /// Leave out the preamble, for \input in a paper
    #[arg(long)]
    fragment: bool,
    #[command(flatten)]
    destination: Destination<Format>,
    #[command(flatten)]
    evaluation: Evaluation,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Latex,
}

impl output::Format for Format {
    const EXTENSIONS: &[(Self, &[&str])] = &[(Self::Latex, &["tex"])];
}

pub(crate) fn run(arguments: &Arguments) -> Result<Exit, Report> {
    let (Format::Latex, output) = arguments.destination.open()?;
    let selection = match &arguments.rules[..] {
        [] if arguments.all => Selection::All,
        [] => Selection::Own,
        names => Selection::Named(names),
    };
    let mut text = arguments
        .evaluation
        .read(&arguments.spec, true, |specification| specification.latex(selection))?;
    if !arguments.fragment {
        text = ptss_frontend::latex_document("", &text);
    }
    output.text(&text).map(|()| Exit::Yes)
}
