//! Searches for a stratification of all closed terms.
//!
//! One exists exactly if no chain from conclusions to premises passes infinitely many negative ones.
//! A measure under which no premise rises rules out, for the tail of such a chain, the premises at
//! which it falls. Measures are found one after another, and compared lexicographically, until no
//! negative premise is left; for a strict stratification, until no premise is.

mod cycles;
mod pairs;
mod size;

use std::sync::Arc;

use ptss_engine::Rule;
use ptss_frontend::Specification;

use super::Answer;
use crate::{Outcome, Set};
use pairs::{Lets, Order, pairs};

pub(super) fn stratify(
    specification: &mut Specification,
    rules: &[Arc<Rule>],
    strict: bool,
) -> Outcome<(Answer, Vec<String>)> {
    let lets: Lets =
        specification.definitions().map(|definition| (definition.id, definition)).collect();
    let (mut pairs, mut measures) = (pairs(rules, &lets), Vec::new());
    while pairs.iter().any(|pair| strict || pair.premise.is_negative) {
        let measure = (size::settle(&mut pairs, &lets, specification))
            .or_else(|| Order::Labels.settle(&mut pairs, strict, specification))
            .or_else(|| Order::Operators.settle(&mut pairs, strict, specification));
        let Some(measure) = measure else {
            let suspects: Set<&str> = pairs
                .iter()
                .filter(|pair| strict || pair.premise.is_negative)
                .map(|pair| &*pair.rule.name)
                .collect();
            return Ok(match cycles::find(specification, &suspects, strict)? {
                Some(cycle) => (Answer::No, cycle),
                None => (
                    Answer::Unknown,
                    vec![format!(
                        "no measure was found for {}",
                        Vec::from_iter(suspects).join(", ")
                    )],
                ),
            });
        };
        measures.push(format!("{} {measure}", if measures.is_empty() { "by" } else { "then by" }));
    }
    if measures.is_empty() {
        measures.push(format!(
            "in one stratum, since there is no {}premise",
            if strict { "" } else { "negative " }
        ));
    }
    Ok((Answer::Yes, measures))
}
