//! Proofs of the rows of relations: finding one, and checking one.

use ptss_core::Sort;
use ptss_dataflow::Engine;
use ptss_frontend::Report;

use super::search::Search;
use super::{Explanation, Proof, Reason, Support, failures};
use crate::solve::Theory;
use crate::terms::{Head, Id};
use crate::{Outcome, Set};

/// Whether a text is meant for a row, as opposed to a transition: it has no arrow, and ends in a bracket.
pub(super) fn is_row(text: &str) -> bool {
    !text.contains("->") && text.trim_end().ends_with(')')
}

fn read(theory: &mut Theory, name: &str, text: &str) -> Outcome<Id> {
    let row = theory.terms.specification.parse_row(name, text)?;
    Ok(theory.terms.import(Sort::Label, row))
}

fn table_rows(theory: &mut Theory) -> Set<Id> {
    let rows = Vec::from_iter(theory.terms.specification.rows());
    rows.into_iter().map(|row| theory.terms.import(Sort::Label, row)).collect()
}

/// Searches backwards from a row, through the rows that the engine has derived.
pub(super) fn explain(theory: &mut Theory, engine: &Engine, text: &str) -> Outcome<Explanation> {
    let row = read(theory, "<literal>", text)?;
    theory.assume_rows(engine.rows())?;
    let root = theory.terms.premise(Head::Row, [row]);
    let claim = theory.terms.show(root)?;
    if theory.rows(row)?.is_empty() {
        let attempt = theory.attempt_row(row)?;
        let failures = failures(&mut theory.terms, &attempt)?.into_iter();
        let mut lines =
            Vec::from_iter(failures.map(|failure| format!("a fact fails at {}", failure.premise)));
        lines.extend(
            lines.is_empty().then(|| "no table has it, and no fact concludes it".to_owned()),
        );
        return Ok(Explanation::Refuted(format!("{claim} does not hold"), lines));
    }
    let given = table_rows(theory);
    let mut search = Search::new(root);
    while let Some(atom) = search.next(root) {
        let [row] = theory.terms.parts(atom);
        let is_negated = theory.terms[atom].head == Head::NoRow;
        if is_negated || given.contains(&row) {
            search
                .supports
                .insert(atom, if is_negated { Support::Absence } else { Support::Table });
            search.pass_on(atom);
        } else {
            for instance in theory.attempt_row(row)?.instances {
                search.add(&theory.terms, instance);
            }
        }
    }
    if !search.supports.contains_key(&root) {
        return Err(Report::error(format!(
            "the engine finds that `{claim}` holds, but no proof was found; this is a bug in ptss"
        )));
    }
    Proof::new(&mut theory.terms, claim, root, &search.supports).map(Explanation::Proof)
}

/// The first flaw in the proof of a row from the file `name`, whose shape is sound.
pub(super) fn flaw(theory: &mut Theory, name: &str, proof: &Proof) -> Outcome<Option<String>> {
    let mut rows = Vec::new();
    for (position, node) in proof.nodes.iter().enumerate() {
        let is_row = node.reason != Reason::Absence;
        rows.push(
            is_row
                .then(|| read(theory, &format!("{name}: node {position}"), &node.literal))
                .transpose()?,
        );
    }
    if rows[0] != Some(read(theory, &format!("{name}: claim"), &proof.claim)?) {
        return Ok(Some("node 0 does not prove the claim".to_owned()));
    }
    let given = table_rows(theory);
    for (position, (node, row)) in proof.nodes.iter().zip(&rows).enumerate() {
        let flaw = match (&node.reason, *row) {
            // An absence is checked as part of each instance that rests on it.
            (Reason::Absence, _) if node.premises.is_empty() => continue,
            (Reason::Table, Some(row)) if node.premises.is_empty() && given.contains(&row) => {
                continue;
            }
            (Reason::Table, _) => "it is not a row of a table, without premises",
            (Reason::Rule { .. }, Some(row)) => {
                theory.only_rows =
                    Some(node.premises.iter().filter_map(|&premise| rows[premise]).collect());
                let listed = Set::from_iter(
                    node.premises.iter().map(|&premise| proof.nodes[premise].literal.clone()),
                );
                if is_instance(theory, row, &node.reason, &listed)? {
                    continue;
                }
                "it is not the conclusion of an instance of a fact with these premises and this substitution"
            }
            _ => "that is no reason for a row",
        };
        return Ok(Some(format!("node {position}, {}: {flaw}", node.literal)));
    }
    Ok(None)
}

fn is_instance(
    theory: &mut Theory,
    row: Id,
    reason: &Reason,
    listed: &Set<String>,
) -> Outcome<bool> {
    for instance in theory.attempt_row(row)?.instances {
        let atoms = instance.premises.iter().map(|&atom| theory.terms.show(atom));
        if atoms.collect::<Outcome<Set<_>>>()? == *listed
            && Support::Rule(instance).reason(&mut theory.terms)? == *reason
        {
            return Ok(true);
        }
    }
    Ok(false)
}
