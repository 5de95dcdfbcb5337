//! The paper's main theorem as a program: an equivalent specification in a narrower format.
//!
//! `instantiate` removes variable sources and the variables that range over the universe, `unfold`
//! removes compound sources of positive premises, and `write` gives the result as a file.

mod instantiate;
mod saturate;
mod sharing;
mod subsume;
mod unfold;
mod write;

use std::sync::Arc;

use ptss_frontend::{Report, Settings, Severity, Specification, Text};

use crate::check::{self, Property};
use crate::terms::{Rule, Terms};
use crate::{Outcome, Set};

/// The format to reduce to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// No source is a variable.
    Ntmuft,
    /// And the source of each positive premise is one.
    Nxmuft,
    /// And the rules are well-founded and have no free variables.
    Pntree,
}

impl Goal {
    fn property(self) -> Property {
        match self {
            Self::Ntmuft => Property::Ntmuft,
            Self::Nxmuft => Property::Nxmuft,
            Self::Pntree => Property::Pntree,
        }
    }
}

/// What [`reduce`] came to.
pub enum Reduction {
    /// The text of an equivalent specification.
    Finite(String),
    /// Why no finite one was found.
    Open(String),
}

/// A rule, with the names of those that it came from.
#[derive(Clone)]
struct Derived {
    rule: Rule,
    origins: Set<Arc<str>>,
}

/// Why the reduction of a rule ended early.
enum Stop {
    Open(String),
    Failed(Report),
}

impl From<Report> for Stop {
    fn from(report: Report) -> Self {
        Self::Failed(report)
    }
}

/// Reduces a specification in ntμfθ/ntμxθ format. Any other is refused with its violations.
pub fn reduce(specification: &mut Specification, goal: Goal) -> Outcome<Reduction> {
    let mut violations = check::violations(specification);
    violations.retain(|violation| violation.property == Property::NtmuftNtmuxt);
    if !violations.is_empty() {
        let diagnostics = violations.iter().map(|violation| {
            violation.diagnostic(Severity::Error).help("only rules in this format can be reduced")
        });
        return Err(specification.report(diagnostics.collect()));
    }
    let mut terms = Terms::new(specification);
    let mut rules = instantiate::rules(&mut terms, goal)?;
    if goal != Goal::Ntmuft {
        rules = match saturate::saturate(&mut terms, rules) {
            Ok(rules) => subsume::minimal(&mut terms, rules, &mut subsume::Fuel::default())?,
            Err(Stop::Open(reason)) => return Ok(Reduction::Open(reason)),
            Err(Stop::Failed(report)) => return Err(report),
        };
    }
    let text = write::file(&mut terms, &rules, goal)?;
    Ok(objection(terms.specification, &text, goal)?
        .map_or(Reduction::Finite(text), Reduction::Open))
}

/// The language has fewer rules than the paper, which may have infinitely many premises, so an
/// unfolded rule can fall outside it. Reading the result back finds that out.
fn objection(original: &Specification, text: &str, goal: Goal) -> Outcome<Option<String>> {
    let settings =
        Settings { is_inspection: true, overrides: Vec::new(), ..original.settings().clone() };
    let report = match Specification::load(&Text::Given(text.to_owned()), settings) {
        Ok((reduct, _)) => {
            let violation = check::violations(&reduct)
                .into_iter()
                .find(|violation| goal.property().demands(violation.property));
            violation.map(|violation| reduct.report(vec![violation.diagnostic(Severity::Note)]))
        }
        Err(report) if report.severity == Severity::Limit => return Err(report),
        Err(report) => Some(report),
    };
    Ok(report.map(|report| {
        format!(
            "an unfolded rule cannot be written in {} format:\n{}",
            goal.property().name(),
            report.text().trim_end()
        )
    }))
}
