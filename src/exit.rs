//! Exit codes, and what goes to standard error.

use std::io::Write;
use std::process::ExitCode;

use ptss_frontend::{Report, Severity};

pub(crate) const HELP: &str = "\
Exit codes:
  0  done
  1  the specification is incomplete (the output is still written)
  2  bad input or usage
  3  a limit was reached";

#[derive(Clone, Copy)]
pub(crate) enum Exit {
    Yes = 0,
    No = 1,
    BadInput = 2,
    Limit = 3,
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

pub(crate) fn fail(report: &Report) -> Exit {
    say(&report.text);
    if report.severity == Severity::Limit { Exit::Limit } else { Exit::BadInput }
}
