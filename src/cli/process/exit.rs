//! How the program ends: exit codes, last words on standard error, and no half-written file.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::{Mutex, PoisonError};

use ptss_core::Summary;
use ptss_frontend::{Report, Severity};

pub(crate) const HELP: &str = "\
Example:
  echo 'import \"std/core\"  label a  init a.{1/3: nil, 2/3: a.nil}' | ptss run -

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

impl Exit {
    pub(crate) fn answering(is_yes: bool) -> Self {
        if is_yes { Self::Yes } else { Self::No }
    }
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
    say(&report.text());
    if report.severity == Severity::Limit { Exit::Limit } else { Exit::BadInput }
}

/// The temporary files that were made. One that became a result is no longer under that name.
static DRAFTS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Creates a file that is removed if the program is cut short.
pub(crate) fn create_draft(path: &Path) -> io::Result<File> {
    let mut drafts = DRAFTS.lock().unwrap_or_else(PoisonError::into_inner);
    File::options()
        .read(true)
        .write(true)
        .create_new(true)
        .open(path)
        .inspect(|_| drafts.push(path.to_owned()))
}

/// Ends the process from any thread, after `last_words` and without a draft left.
pub(crate) fn abandon(code: i32, last_words: impl FnOnce()) -> ! {
    // The lock is kept, so no other thread makes a draft or has last words of its own.
    let drafts = DRAFTS.lock().unwrap_or_else(PoisonError::into_inner);
    for path in drafts.iter() {
        _ = std::fs::remove_file(path);
    }
    last_words();
    std::process::exit(code)
}

/// Does what must not be left half done. [`abandon`] waits for it, so it must not allocate.
pub(crate) fn uninterrupted<T>(work: impl FnOnce() -> T) -> T {
    let _drafts = DRAFTS.lock().unwrap_or_else(PoisonError::into_inner);
    work()
}
