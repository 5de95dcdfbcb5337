//! Transition systems as text.

mod facts;
mod listing;

use std::io::{self, Write};

use ptss_core::{Fault, Summary};
use ptss_eval::System;

use crate::diagnostic::Severity;
use crate::report::Report;
use crate::specification::Specification;

pub use facts::Fact;
pub use listing::{Branch, Line, Lister, print_transition, quote};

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
    let stopped = WriteError::stopped(specification);
    let mut lister = Lister::new(specification);
    let mut seen = foldhash::HashSet::default();
    let mut queue: std::collections::VecDeque<_> =
        specification.roots().filter(|&root| seen.insert(root)).collect();
    while let Some(state) = queue.pop_front() {
        let Some(transitions) = system.transitions(state) else { continue };
        let lines = lister.lines(transitions).map_err(&stopped)?;
        let source =
            if lines.is_empty() { String::new() } else { lister.term(state).map_err(&stopped)? };
        write_lines(&source, &lines, format, out)?;
        let successors =
            lines.iter().flat_map(|line| &line.branches).filter_map(|branch| branch.term);
        queue.extend(successors.filter(|&successor| seen.insert(successor)));
    }
    Ok(())
}

/// Writes the four counts.
pub fn write_summary(counts: Summary, out: &mut dyn Write) -> Result<(), WriteError> {
    writeln!(out, "states: {}\ntransitions: {}", counts.states, counts.transitions)?;
    Ok(writeln!(out, "branches: {}\nundefined: {}", counts.branches, counts.undefined)?)
}

/// Writes the transitions of one state, as text or as JSON.
pub fn write_lines(
    source: &str,
    lines: &[Line],
    format: Format,
    out: &mut dyn Write,
) -> Result<(), WriteError> {
    let mut text = String::new();
    for line in lines {
        text.clear();
        if format == Format::Text {
            line.text(source, &mut text)
        } else {
            line.json(source, &mut text)
        }
        text.push('\n');
        out.write_all(text.as_bytes())?;
    }
    Ok(())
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
