//! `ptss check`.

use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use ptss_frontend::{Report, Specification};
use ptss_theory::{Answer, Checked, Property};
use serde_json::json;

use crate::options::Evaluation;
use crate::process::exit::Exit;
use crate::process::output::{Destination, TextOrJson};

#[derive(Args)]
#[command(after_help = "Example:\n  ptss check specs/die.ptss --require congruence")]
pub(crate) struct Arguments {
    /// The specification, or - for standard input
    spec: PathBuf,
    /// Exit with 1 unless the answer for P is yes
    #[arg(long, value_name = "P", value_parser = property(), value_delimiter = ',')]
    require: Vec<Property>,
    #[command(flatten)]
    destination: Destination<TextOrJson>,
    #[command(flatten)]
    evaluation: Evaluation,
}

fn property() -> impl TypedValueParser<Value = Property> {
    let named = |name: String| {
        Property::ALL
            .into_iter()
            .find(|property| property.name() == name)
            .ok_or("there is no such property")
    };
    PossibleValuesParser::new(Property::ALL.map(Property::name)).try_map(named)
}

pub(crate) fn run(arguments: &Arguments) -> Result<Exit, Report> {
    let (format, output) = arguments.destination.open()?;
    let is_json = format == TextOrJson::Json;
    arguments.evaluation.read(&arguments.spec, true, |specification| {
        let checked = ptss_theory::check(specification)?;
        output.text(&if is_json {
            json(specification, &checked)
        } else {
            text(specification, &checked)
        })?;
        let is_unmet = checked.verdicts.iter().any(|verdict| {
            verdict.answer != Answer::Yes && arguments.require.contains(&verdict.property)
        });
        Ok(Exit::answering(!is_unmet))
    })
}

fn places(specification: &Specification, checked: &Checked) -> Vec<Option<ptss_frontend::Place>> {
    specification
        .places(&checked.violations.iter().map(|violation| violation.origin).collect::<Vec<_>>())
}

fn text(specification: &Specification, checked: &Checked) -> String {
    let mut out = "well-formed: yes\n".to_owned();
    let places = places(specification, checked);
    for verdict in &checked.verdicts {
        out += &format!("{}: {}\n", verdict.property.name(), verdict.answer.name());
        for (violation, place) in checked
            .violations
            .iter()
            .zip(&places)
            .filter(|placed| placed.0.property == verdict.property)
        {
            let place = place.as_ref().map_or(String::new(), |place| {
                format!("{}:{}:{}: ", place.file, place.line, place.column)
            });
            out += &format!("  {place}rule {}: {}\n", violation.rule, violation.message);
        }
        out.extend(verdict.evidence.iter().flat_map(|line| ["  ", line, "\n"]));
    }
    out
}

fn json(specification: &Specification, checked: &Checked) -> String {
    let verdicts = checked.verdicts.iter().map(|verdict| {
        (
            verdict.property.name().to_owned(),
            json!({"answer": verdict.answer.name(), "evidence": verdict.evidence}),
        )
    });
    let violations = checked.violations.iter().zip(places(specification, checked));
    let violations = violations.map(|(violation, place)| json!({"property": violation.property.name(), "rule": &*violation.rule, "message": violation.message, "place": place}));
    let properties: serde_json::Map<_, _> = verdicts.collect();
    format!(
        "{:#}\n",
        json!({"well_formed": true, "properties": properties, "violations": Vec::from_iter(violations)})
    )
}
