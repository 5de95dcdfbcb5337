//! Ways to run a specification.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, Lines, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use ptss_dataflow::Options;
use ptss_frontend::{Format, Settings, Specification, Text};
use serde_json::Value;

/// Both paths, on one and on two workers, as flags.
pub(crate) const WAYS: [&str; 4] =
    ["--workers 1", "--workers 2", "--general --workers 1", "--general --workers 2"];

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Ran {
    pub(crate) code: i32,
    pub(crate) out: String,
    pub(crate) err: String,
}

pub(crate) fn command() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_ptss"));
    command
        .env_remove("CLICOLOR_FORCE")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    command
}

/// Runs the program in `folder`.
pub(crate) fn ptss<'a>(
    folder: &Path,
    arguments: impl IntoIterator<Item = &'a str>,
    input: &str,
) -> Ran {
    let mut child = command().current_dir(folder).args(arguments).spawn().unwrap();
    // A usage error ends the program before it reads.
    child.stdin.take().unwrap().write_all(input.as_bytes()).ok();
    finish(child)
}

pub(crate) fn finish(child: Child) -> Ran {
    let output = child.wait_with_output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Ran {
        code: output.status.code().unwrap_or_else(|| panic!("killed by a signal:\n{err}")),
        out,
        err,
    }
}

/// `ptss run` on a text, with flags that have spaces between them.
pub(crate) fn run(specification: &str, flags: &str) -> Ran {
    ptss(Path::new("."), ["run", "-"].into_iter().chain(flags.split_whitespace()), specification)
}

/// A command on a text that follows the calculus of the cases, with further arguments.
pub(crate) fn ask(command: &str, specification: &str, arguments: &[&str]) -> Ran {
    let text = format!("import \"tests/cases/lib/calculus.ptss\"\n{specification}");
    ptss(Path::new("."), [command, "-"].iter().chain(arguments).copied(), &text)
}

/// A specification, without starting a process.
pub(crate) fn load(text: Text) -> Specification {
    Specification::load(&text, Settings::new(&[]))
        .unwrap_or_else(|report| panic!("{}", report.text()))
        .0
}

/// A folder with these files in it.
pub(crate) fn folder<Contents: AsRef<[u8]>>(files: &[(&str, Contents)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, contents) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, contents).unwrap();
    }
    folder
}

pub(crate) fn lines(text: &str) -> BTreeSet<String> {
    text.lines().map(str::trim).filter(|line| !line.is_empty()).map(str::to_owned).collect()
}

pub(crate) fn summary(states: usize, transitions: usize, branches: usize) -> String {
    format!("states: {states}\ntransitions: {transitions}\nbranches: {branches}\nundefined: 0\n")
}

/// Asserts the transitions of a specification, in every way of running it.
#[track_caller]
pub(crate) fn gives(specification: &str, expected: &str) {
    for way in WAYS {
        let ran = run(specification, way);
        assert_eq!(
            (lines(&ran.out), ran.code),
            (lines(expected), expected.contains("? ").into()),
            "{way}\n{}",
            ran.err
        );
    }
}

/// Asserts that a run ends with `code`, writes no result, and mentions all of `words`.
#[track_caller]
pub(crate) fn assert_refused(ran: &Ran, code: i32, words: &[&str]) {
    assert_eq!((ran.code, ran.out.as_str()), (code, ""), "{}", ran.err);
    for word in words {
        assert!(ran.err.contains(word), "no `{word}` in:\n{}", ran.err);
    }
}

/// The `text` output for a specification, without starting a process.
pub(crate) fn evaluate(text: &str, options: Options) -> Result<String, String> {
    let loaded = Specification::load(&Text::Given(text.to_owned()), Settings::new(&[]));
    let (specification, inputs) = loaded.map_err(|report| report.text())?;
    let system =
        ptss_session::evaluate(&specification, inputs, options).map_err(|report| report.text())?;
    let mut out = Vec::new();
    ptss_frontend::write(&specification, &system, Format::Text, &mut out).unwrap();
    Ok(String::from_utf8(out).unwrap())
}

pub(crate) fn options(workers: usize, general: bool) -> Options {
    Options { workers: workers.try_into().unwrap(), depth: None, general }
}

/// The seeds of a property test. `PTSS_SEEDS=N` tries N times as many.
pub(crate) fn seeds(count: u64) -> std::ops::Range<u64> {
    0..count * std::env::var("PTSS_SEEDS").map_or(1, |factor| factor.parse().unwrap())
}

/// A running program that is spoken to a line at a time.
pub(crate) struct Dialogue {
    pub(crate) child: Child,
    pub(crate) out: Lines<BufReader<ChildStdout>>,
}

impl Dialogue {
    pub(crate) fn start(folder: &Path, arguments: &str) -> Self {
        let mut child =
            command().current_dir(folder).args(arguments.split_whitespace()).spawn().unwrap();
        Self { out: BufReader::new(child.stdout.take().unwrap()).lines(), child }
    }

    pub(crate) fn line(&mut self) -> String {
        self.out.next().expect("the program goes on").unwrap()
    }

    pub(crate) fn reply(&mut self) -> Value {
        serde_json::from_str(&self.line()).unwrap()
    }

    pub(crate) fn ask(&mut self, request: impl std::fmt::Display) -> Value {
        writeln!(self.child.stdin.as_mut().unwrap(), "{request}").unwrap();
        self.reply()
    }
}

impl Drop for Dialogue {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}

/// Runs a script in `folder`, with the program on its path.
#[cfg(unix)]
pub(crate) fn shell(folder: &Path, script: &str) -> Ran {
    finish(shell_command(folder, script).stdin(Stdio::null()).spawn().unwrap())
}

#[cfg(unix)]
pub(crate) fn shell_command(folder: &Path, script: &str) -> Command {
    let programs = Path::new(env!("CARGO_BIN_EXE_ptss")).parent().unwrap().display();
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("unset CLICOLOR_FORCE; PATH='{programs}':$PATH; {script}")]);
    shell.current_dir(folder).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    shell
}
