//! `ptss verify`.

use std::path::{Path, PathBuf};

use clap::Args;
use ptss_frontend::{Report, Specification};

use crate::options::Evaluation;
use crate::process::exit::Exit;
use crate::process::output::Output;

#[derive(Args)]
#[command(
    after_help = "Example:\n  ptss explain specs/die.ptss 'Start -flip-> _' -o proof.json\n  ptss verify specs/die.ptss --proof proof.json"
)]
pub(crate) struct Arguments {
    /// The specification, or - for standard input
    spec: PathBuf,
    /// A JSON proof from `explain` or `prove`, or - for standard input
    #[arg(long, value_name = "FILE", required_unless_present = "model", conflicts_with = "model")]
    proof: Option<PathBuf>,
    /// A relation in the text format of `run`, or - for standard input
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    #[command(flatten)]
    evaluation: Evaluation,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Exit, Report> {
    let path =
        arguments.proof.as_ref().or(arguments.model.as_ref()).expect("clap requires one of them");
    if path == Path::new("-") && arguments.spec == *path {
        return Err(Report::error("only one of the two files can be standard input"));
    }
    let (name, text) = ptss_frontend::read(path)?;
    let verify = if arguments.proof.is_some() { proof } else { model };
    let (holds, report) = arguments
        .evaluation
        .read(&arguments.spec, false, |specification| verify(specification, &name, &text))?;
    Output::Standard.text(&report)?;
    Ok(Exit::answering(holds))
}

fn proof(
    specification: &mut Specification,
    name: &str,
    text: &str,
) -> Result<(bool, String), Report> {
    Ok(match ptss_theory::verify_proof(specification, name, text)? {
        Ok(claim) => (true, format!("valid: {claim}\n")),
        Err(flaw) => (false, format!("invalid: {flaw}\n")),
    })
}

fn model(
    specification: &mut Specification,
    name: &str,
    text: &str,
) -> Result<(bool, String), Report> {
    let verdict = ptss_theory::verify_model(specification, name, text)?;
    let mut out = String::new();
    for (property, flaw, lines) in [
        ("model", "it lacks", &verdict.missing),
        ("supported", "no rule gives", &verdict.unsupported),
    ] {
        out += &format!("{property}: {}\n", if lines.is_empty() { "yes" } else { "no" });
        out.extend(lines.iter().map(|line| format!("  {flaw} {line}\n")));
    }
    Ok((verdict.missing.is_empty() && verdict.unsupported.is_empty(), out))
}
