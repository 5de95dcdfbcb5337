//! Transition systems as text.

mod chunks;
mod facts;
mod lines;
mod listing;

use std::io::{self, Write};

use ptss_core::{Dense, Fault, Summary, Term};
use ptss_eval::System;

use crate::diagnostic::Severity;
use crate::report::Report;
use crate::specification::Specification;

pub use chunks::{Piece, write_states};
pub use facts::Fact;
pub use lines::Lines;
pub use listing::{Branch, Line, Lister, print_transition, quote};

/// The most targets of one state that are fetched ahead. More would leave the cache before their turn.
const EXPECTED_TARGETS: usize = 64;

/// A way to write a transition system.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// A transition a line, as the language prints it.
    Text,
    /// Four counts.
    Summary,
    /// A JSON object a line.
    JsonLines,
}

/// Why writing stopped.
#[derive(Debug)]
pub enum WriteError {
    /// The destination refused.
    Io(io::Error),
    /// The monitor asked it to.
    Stopped(Report),
}

impl WriteError {
    /// Turns a limit that was reached while printing into this error.
    pub fn stopped(specification: &Specification) -> impl Fn(Box<Fault>) -> Self {
        |limit| Self::Stopped(specification.report_failure(limit.into()))
    }
}

impl From<WriteError> for Report {
    fn from(error: WriteError) -> Self {
        match error {
            WriteError::Io(error) => Self::plain(Severity::Error, format!("cannot write: {error}")),
            WriteError::Stopped(report) => report,
        }
    }
}

impl From<io::Error> for WriteError {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

/// Writes a system. States come breadth-first from the roots, and each state's transitions in the
/// order of their text, so the output depends on nothing but the specification.
pub fn write(
    specification: &Specification,
    system: &System,
    format: Format,
    out: &mut dyn Write,
) -> Result<(), WriteError> {
    if format == Format::Summary {
        return write_summary(system.summary(), out);
    }
    let mut seen = Dense::<bool>::default();
    let mut is_new = |state: &Term| !std::mem::replace(seen.at(state.0), true);
    let roots = Vec::from_iter(specification.roots().filter(&mut is_new));
    let printer = || state_printer(specification, system, format);
    write_states(specification.settings().workers, roots, is_new, printer, out)
}

/// A printer for [`write_states`], of transitions as text or as JSON.
pub fn state_printer(
    specification: &Specification,
    system: &System,
    format: Format,
) -> impl FnMut(&[Term], &mut Piece<Term>) -> Result<(), WriteError> {
    let store = specification.runtime().store();
    let stopped = WriteError::stopped(specification);
    let mut lister = Lister::remembering(specification);
    let mut labels = foldhash::HashMap::default();
    let mut lines = Lines::default();
    move |states: &[Term], piece: &mut Piece<Term>| {
        system.prefetch_ahead(states);
        if let Some(&later) = states.get(2) {
            let transitions = system.transitions(later).into_iter().flatten();
            let targets = transitions.flat_map(|transition| store.support(transition.target));
            targets.take(EXPECTED_TARGETS).for_each(|term| lister.printer.expect(term));
            lister.printer.expect(later);
        }
        let state = states[0];
        for transition in system.transitions(state).into_iter().flatten() {
            for (term, probability) in store.branches(transition.target) {
                lines
                    .branch(term, probability, |out| lister.append(term, out))
                    .map_err(&stopped)?;
            }
            let label = labels.entry(transition.label);
            let label = label.or_insert_with(|| lister.printer.label(transition.label));
            lines.transition(label, transition.undefined);
        }
        let visit = |term, piece: &mut Piece<Term>| piece.successors.push(term);
        lines.state(|out| lister.append(state, out), format, piece, visit).map_err(&stopped)
    }
}

/// Writes the four counts.
pub fn write_summary(counts: Summary, out: &mut dyn Write) -> Result<(), WriteError> {
    writeln!(out, "states: {}\ntransitions: {}", counts.states, counts.transitions)?;
    Ok(writeln!(out, "branches: {}\nundefined: {}", counts.branches, counts.undefined)?)
}

/// A quoted label for Graphviz, with each line ended by `line_end`, such as `\l`.
///
/// Graphviz refuses a string of 16,384 bytes, and a node that is too wide to lay out. So a long
/// line is broken, and each part is a string of its own.
pub fn dot_label<'t>(lines: impl IntoIterator<Item = &'t str>, line_end: &str) -> String {
    const COLUMNS: usize = 200;
    let escape = |text: &str| text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;");
    let (mut out, mut length) = ("\"".to_owned(), 0);
    for line in lines {
        let characters: Vec<char> = line.chars().collect();
        let end = if characters.len() > COLUMNS { "\\l" } else { line_end };
        for part in characters.chunks(COLUMNS) {
            if length > COLUMNS * 8 {
                out += "\" +\n    \"";
                length = 0;
            }
            let part = escape(&String::from_iter(part));
            out.extend([&part, end]);
            length += part.len() + end.len();
        }
    }
    out + "\""
}
