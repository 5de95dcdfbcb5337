//! Exit codes, and what goes to standard error.

use std::io::Write;
use std::process::ExitCode;

use ptss_engine::Summary;
use ptss_frontend::{Report, Severity};

pub(crate) const HELP: &str = "\
Exit codes:
  0  done; for a question, yes
  1  the answer is no, or the specification is incomplete (the output is still written)
  2  bad input or usage
  3  a limit was reached
  4  the question stays open";

#[derive(Clone, Copy)]
pub(crate) enum Exit {
    Yes = 0,
    No = 1,
    BadInput = 2,
    Limit = 3,
    Open = 4,
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> Self {
        Self::from(exit as u8)
    }
}

/// Writes to standard error, in colour where that is wanted.
pub(crate) fn say(text: &str) {
    // There is nowhere left to report that standard error is closed.
    anstream::stderr().write_all(text.as_bytes()).ok();
}

/// Notes on standard error what is missing from a system, and gives the exit code for it.
pub(crate) fn conclude(summary: Summary) -> Exit {
    if summary.frontier > 0 {
        say(&format!(
            "note: --depth left {} of the {} states unexpanded\n",
            summary.frontier, summary.states
        ));
    }
    if summary.undefined > 0 {
        say(&format!(
            "note: the specification is incomplete; undefined transitions: {}\n",
            summary.undefined
        ));
        return Exit::No;
    }
    Exit::Yes
}

pub(crate) fn fail(report: &Report) -> Exit {
    say(&report.text);
    if report.severity == Severity::Limit { Exit::Limit } else { Exit::BadInput }
}
