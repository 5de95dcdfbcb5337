//! The transitions of a state in canonical order, which is that of their printed parts.

use ptss_engine::{Outcome, Rational, Runtime, Term, Transition};

use crate::print::Printer;
use crate::specification::Specification;

/// A printed transition, less its source.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Line {
    pub(super) label: String,
    pub(super) branches: Vec<Branch>,
    pub(super) undefined: bool,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Branch {
    pub(super) text: String,
    pub(super) probability: Rational,
    term: Term,
}

impl Line {
    pub(super) fn successors(&self) -> impl Iterator<Item = Term> {
        self.branches.iter().map(|branch| branch.term)
    }
}

pub(super) struct Lister<'a> {
    runtime: &'a Runtime,
    printer: Printer<'a>,
}

impl<'a> Lister<'a> {
    pub(super) fn new(specification: &'a Specification) -> Self {
        Self { runtime: specification.runtime(), printer: specification.printer() }
    }

    fn term(&mut self, term: Term) -> Outcome<String> {
        let mut text = String::new();
        self.runtime.monitor().check()?;
        self.printer
            .term(term, &mut text, self.runtime.monitor())
            .map_err(|limit| limit.on(term))?;
        Ok(text)
    }

    /// The text of `state`, and its transitions.
    pub(super) fn list(
        &mut self,
        state: Term,
        transitions: impl Iterator<Item = Transition>,
    ) -> Outcome<(String, Vec<Line>)> {
        let mut lines = Vec::new();
        for Transition { label, target, undefined } in transitions {
            let branches = self.runtime.store().branches(target);
            let branches = branches.map(|(term, probability)| {
                Ok(Branch { text: self.term(term)?, probability, term })
            });
            let mut branches = branches.collect::<Outcome<Vec<_>>>()?;
            branches.sort_unstable();
            lines.push(Line { label: self.printer.label(label), branches, undefined });
        }
        lines.sort_unstable();
        Ok((if lines.is_empty() { String::new() } else { self.term(state)? }, lines))
    }
}
