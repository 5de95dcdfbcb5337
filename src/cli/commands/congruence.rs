//! `ptss congruence`.

use std::path::PathBuf;

use clap::Args;
use ptss_frontend::{Report, Settings, Specification, Text};
use ptss_systems::{Search, Witness};
use ptss_theory::{Answer, Property};

use crate::options::Evaluation;
use crate::process::exit::{Exit, say};
use crate::process::output::Output;

#[derive(Args)]
#[command(after_help = "Example:\n  ptss congruence specs/die.ptss")]
pub(crate) struct Arguments {
    /// The specification, or - for standard input
    spec: PathBuf,
    /// Follow each term for at most N steps
    #[arg(long, value_name = "N", default_value_t = 6)]
    depth: u64,
    #[command(flatten)]
    evaluation: Evaluation,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Exit, Report> {
    let evaluation = &arguments.evaluation;
    // The search brings its own universe if there is none.
    let settings = Settings { is_inspection: true, ..evaluation.settings() };
    let (text, code) = evaluation.watchdog(&settings).run(|| {
        let (mut specification, inputs) = Specification::load(&Text::File(arguments.spec.clone()), settings)?;
        say(&specification.take_warnings().text());
        let checked = ptss_theory::check(&mut specification)?;
        let obstacle = match checked.violations.iter().find(|violation| violation.property == Property::NtmuftNtmuxt) {
            Some(violation) => format!("in rule {}, {}", violation.rule, violation.message),
            None if checked.verdicts.iter().any(|verdict| verdict.property == Property::Congruence && verdict.answer == Answer::Yes) => {
                return Ok(("congruence: yes\n  by the theorem: the rules are in ntmuft-ntmuxt format, and stratified\n".to_owned(), Exit::Yes));
            }
            None => "no stratification was found".to_owned(),
        };
        let obstacle = format!("  the theorem does not apply: {obstacle}\n");
        Ok::<_, Report>(match ptss_systems::find_witness(&mut specification, inputs, evaluation.options(Some(arguments.depth)))? {
            Search::Found(witness) => (format!("congruence: no\n{obstacle}{}", describe(&witness)), Exit::No),
            Search::Exhausted(tried) => (format!("congruence: unknown\n{obstacle}  {}\n", anstream::adapter::strip_str(&tried)), Exit::Open),
        })
    })?;
    Output::Standard.text(&text).map(|()| code)
}

fn describe(
    Witness { terms: [s, t], context, results: [first, second], formula }: &Witness,
) -> String {
    format!(
        "s: {s}\nt: {t}\ncontext: {context}\nformula: {formula}\nholds of: {first}\nnot of: {second}\n"
    )
}
