//! A transition system as text.

mod listing;

use std::io::{self, Write};

use ptss_engine::{Failure, Fault, System};

use crate::diagnostic::Report;
use crate::specification::Specification;
use listing::{Line, Lister};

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
    let stopped = |fault: Box<Fault>| {
        WriteError::Stopped(specification.report_failure(Failure::Faults(vec![*fault])))
    };
    let mut lister = Lister::new(specification);
    let mut seen = foldhash::HashSet::default();
    let mut queue: std::collections::VecDeque<_> =
        specification.roots().filter(|&root| seen.insert(root)).collect();
    let mut text = String::new();
    while let Some(state) = queue.pop_front() {
        let Some(transitions) = system.transitions(state) else { continue };
        let (source, lines) = lister.list(state, transitions).map_err(stopped)?;
        for line in &lines {
            text.clear();
            if format == Format::Text {
                line.text(&source, &mut text)
            } else {
                line.json(&source, &mut text)
            }
            text.push('\n');
            out.write_all(text.as_bytes())?;
            queue.extend(line.successors().filter(|&successor| seen.insert(successor)));
        }
    }
    Ok(())
}

impl Line {
    fn text(&self, source: &str, out: &mut String) {
        out.extend([if self.undefined { "? " } else { "" }, source, " -", &self.label, "-> "]);
        match &self.branches[..] {
            [only] => out.push_str(&only.text),
            branches => crate::print::braces(
                branches.iter().map(|it| (it.text.as_str(), Some(&it.probability))),
                out,
            ),
        }
    }

    fn json(&self, source: &str, out: &mut String) {
        let quote = |text: &str| serde_json::Value::from(text).to_string();
        *out += &format!(
            r#"{{"source": {}, "label": {}, "target": ["#,
            quote(source),
            quote(&self.label)
        );
        for (position, branch) in self.branches.iter().enumerate() {
            out.push_str(if position == 0 { "" } else { ", " });
            *out += &format!(
                r#"{{"probability": "{}", "term": {}}}"#,
                branch.probability,
                quote(&branch.text)
            );
        }
        *out += &format!(r#"], "undefined": {}}}"#, self.undefined);
    }
}
