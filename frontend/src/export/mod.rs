//! Transition systems, views and their differences as text.

mod difference;
mod listing;
mod rows;

use std::io::{self, Write};

use ptss_engine::{Fault, System};

use crate::diagnostic::{Report, Severity};
use crate::specification::Specification;
pub(crate) use difference::Dependencies;
pub use difference::{Listing, Side};
pub(crate) use listing::Lister;
pub use listing::{Branch, Line};
pub use rows::Row;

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
    fn stopped(specification: &Specification) -> impl Fn(Box<Fault>) -> Self {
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
        let counts = system.summary();
        writeln!(out, "states: {}\ntransitions: {}", counts.states, counts.transitions)?;
        return Ok(writeln!(
            out,
            "branches: {}\nundefined: {}",
            counts.branches, counts.undefined
        )?);
    }
    let stopped = WriteError::stopped(specification);
    let mut lister = Lister::new(specification);
    let mut seen = foldhash::HashSet::default();
    let mut queue: std::collections::VecDeque<_> =
        specification.roots().filter(|&root| seen.insert(root)).collect();
    let mut text = String::new();
    while let Some(state) = queue.pop_front() {
        let Some(transitions) = system.transitions(state) else { continue };
        let lines = lister.lines(transitions).map_err(&stopped)?;
        let source =
            if lines.is_empty() { String::new() } else { lister.term(state).map_err(&stopped)? };
        for line in &lines {
            text.clear();
            if format == Format::Text {
                line.text(&source, &mut text)
            } else {
                line.json(&source, &mut text)
            }
            text.push('\n');
            out.write_all(text.as_bytes())?;
            queue.extend(
                line.branches
                    .iter()
                    .map(|branch| branch.term)
                    .filter(|&successor| seen.insert(successor)),
            );
        }
    }
    Ok(())
}
