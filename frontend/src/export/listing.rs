//! Transitions in canonical order, which is that of their printed parts.

use std::fmt::Display;

use ptss_core::{
    ClosedDenial, ClosedLiteral, ClosedPremise, Distribution, Outcome, Rational, Term, Transition,
};
use ptss_eval::Runtime;

use crate::print::{Printer, braces, push};
use crate::specification::Specification;

/// A printed transition, less its source.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Line {
    /// Its label.
    pub label: String,
    /// Its target, in the order of the terms' text.
    pub branches: Vec<Branch>,
    /// Whether it is neither provable nor refutable.
    pub undefined: bool,
}

/// A printed term with its probability.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Branch {
    /// The term.
    pub text: String,
    /// Its probability.
    pub probability: Rational,
}

impl Line {
    /// Appends the transition as the language prints it.
    pub fn text(&self, source: &str, out: &mut String) {
        print_transition(self.undefined, source, &self.label, outcomes(&self.branches), out);
    }

    /// The same, without a mark for being undefined.
    pub fn literal(&self, source: &str, out: &mut String) {
        print_transition(false, source, &self.label, outcomes(&self.branches), out);
    }

    /// Appends its JSON object.
    pub fn json(&self, source: &str, out: &mut String) {
        print_json(self.undefined, source, &self.label, outcomes(&self.branches), out);
    }
}

/// Appends a transition as a JSON object.
pub(super) fn print_json<'t>(
    undefined: bool,
    source: &str,
    label: &str,
    target: impl Iterator<Item = (&'t str, &'t Rational)>,
    out: &mut String,
) {
    out.push_str(r#"{"source": "#);
    push_quoted(source, out);
    out.push_str(r#", "label": "#);
    push_quoted(label, out);
    out.push_str(r#", "target": ["#);
    for (position, (term, probability)) in target.enumerate() {
        out.push_str(if position == 0 { r#"{"probability": ""# } else { r#", {"probability": ""# });
        push(out, probability);
        out.push_str(r#"", "term": "#);
        push_quoted(term, out);
        out.push('}');
    }
    out.extend([r#"], "undefined": "#, if undefined { "true}" } else { "false}" }]);
}

/// A JSON string.
pub fn quote(text: &str) -> String {
    serde_json::to_string(text).expect("any text is JSON")
}

fn push_quoted(text: &str, out: &mut String) {
    // With no early exit, this compiles to vector instructions.
    let is_special = |byte| (byte < b' ') | (byte == b'"') | (byte == b'\\');
    if text.bytes().fold(false, |found, byte| found | is_special(byte)) {
        return out.push_str(&quote(text));
    }
    out.push('"');
    out.push_str(text);
    out.push('"');
}

/// Appends `source -label-> target`, after `? ` if it is undefined. The target is a list of terms
/// with their probabilities. An empty source is left out.
pub fn print_transition<'t>(
    undefined: bool,
    source: &str,
    label: &str,
    target: impl ExactSizeIterator<Item = (&'t str, impl Display)>,
    out: &mut String,
) {
    out.push_str(if undefined { "? " } else { "" });
    out.extend([source, if source.is_empty() { "-" } else { " -" }, label, "-> "]);
    distribution(target, out);
}

fn outcomes(branches: &[Branch]) -> impl ExactSizeIterator<Item = (&str, &Rational)> {
    branches.iter().map(|branch| (branch.text.as_str(), &branch.probability))
}

fn distribution<'t>(
    outcomes: impl ExactSizeIterator<Item = (&'t str, impl Display)>,
    out: &mut String,
) {
    if outcomes.len() == 1 {
        out.extend(outcomes.map(|(term, _)| term));
    } else {
        braces(outcomes.map(|(term, probability)| (term, Some(probability))), out);
    }
}

/// Prints the parts of transitions, and stops if the monitor says so.
pub struct Lister<'a> {
    pub(super) specification: &'a Specification,
    runtime: &'a Runtime,
    /// The printer of terms and labels.
    pub printer: Printer<'a>,
}

impl<'a> Lister<'a> {
    /// One for the terms of a specification.
    pub fn new(specification: &'a Specification) -> Self {
        Self { specification, runtime: specification.runtime(), printer: specification.printer() }
    }

    /// One for the terms of a whole system, which prints their common parts once.
    pub fn remembering(specification: &'a Specification) -> Self {
        Self { printer: specification.printer().remembering(), ..Self::new(specification) }
    }

    /// The store that it reads.
    pub fn store(&self) -> &'a ptss_core::Store {
        self.runtime.store()
    }

    /// The text of a term.
    pub fn term(&mut self, term: Term) -> Outcome<String> {
        let mut text = String::new();
        self.append(term, &mut text).map(|()| text)
    }

    /// Appends the text of a term.
    pub fn append(&mut self, term: Term, out: &mut String) -> Outcome {
        let monitor = self.runtime.monitor();
        monitor.check()?;
        self.printer.term(term, out, monitor).map_err(|limit| limit.on(term))
    }

    /// The branches of a distribution, in canonical order.
    pub fn branches(&mut self, distribution: Distribution) -> Outcome<Vec<Branch>> {
        let branches = self.runtime.store().branches(distribution);
        let branches =
            branches.map(|(term, probability)| Ok(Branch { text: self.term(term)?, probability }));
        let mut branches = branches.collect::<Outcome<Vec<_>>>()?;
        branches.sort_unstable();
        Ok(branches)
    }

    /// One transition.
    pub fn line(&mut self, Transition { label, target, undefined }: Transition) -> Outcome<Line> {
        Ok(Line { label: self.printer.label(label), branches: self.branches(target)?, undefined })
    }

    /// The transitions of one state, in canonical order.
    pub fn lines(
        &mut self,
        transitions: impl IntoIterator<Item = Transition>,
    ) -> Outcome<Vec<Line>> {
        let mut lines = transitions
            .into_iter()
            .map(|transition| self.line(transition))
            .collect::<Outcome<Vec<_>>>()?;
        lines.sort_unstable();
        Ok(lines)
    }

    /// `t -a->`, or `t -/a->`.
    pub fn arrow(&mut self, (term, selector): ClosedDenial, is_negative: bool) -> Outcome<String> {
        Ok(format!(
            "{} -{}{}->",
            self.term(term)?,
            if is_negative { "/" } else { "" },
            self.printer.selector(selector)
        ))
    }

    /// A closed premise.
    pub fn premise(&mut self, premise: &ClosedPremise) -> Outcome<String> {
        let mut text = String::new();
        match *premise {
            ClosedPremise::Negative(denial) => return self.arrow(denial, true),
            ClosedPremise::Positive(ClosedLiteral { source, label, target }) => {
                self.line(Transition { label, target, undefined: false })?
                    .literal(&self.term(source)?, &mut text);
            }
            ClosedPremise::Quantitative {
                distribution: theta,
                ref set,
                comparison,
                ref threshold,
            } => {
                let mut set =
                    set.iter().map(|&term| self.term(term)).collect::<Outcome<Vec<_>>>()?;
                set.sort_unstable();
                distribution(outcomes(&self.branches(theta)?), &mut text);
                let relation = comparison.symbol();
                text = format!("prob({text}, {{{}}}) {relation} {threshold}", set.join(", "));
            }
        }
        Ok(text)
    }
}
