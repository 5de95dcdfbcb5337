//! `ptss repl`.

mod walk;

use std::io::IsTerminal;
use std::path::PathBuf;
use std::time::Instant;

use clap::Args;
use ptss_frontend::{Edit, Report, Text};
use ptss_session::Session;
use rustyline::DefaultEditor;
use rustyline::error::ReadlineError;

use crate::changes;
use crate::options;
use crate::process::exit::{Exit, say};
use crate::process::watchdog::Watchdog;
use walk::Walk;

/// An edit that adds or removes more transitions than this shows only their number.
const SHOWN: usize = 100;

const HELP: &str = "\
STATEMENT         add it, or replace the one of its name; end a line with \\ to go on
TERM              show its transitions
:ask QUESTION     answer a question about the first root, such as `Pmax=? [F do a]`
:explain LITERAL  prove `t -a-> _` or `t -/a->`, or say why there is no proof
:remove WHAT      remove a statement: `rule NAME`, `def NAME`, `init TERM`, …
:undo             take back the last edit
:walk [TERM]      start stepping from the term, or from the first root
N                 take step number N
:random [N]       take N steps at random (default 1)
:seed N           fix the random choices from here on
:back             go back one step
:help, :quit
";

#[derive(Args)]
#[command(after_help = "Example:\n  ptss repl specs/die.ptss")]
pub(crate) struct Arguments {
    /// The specification to start from
    spec: Option<PathBuf>,
    /// The seed of random steps [default: a fresh one, which is shown]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    #[command(flatten)]
    system: options::System,
}

struct Repl {
    session: Session,
    walk: Walk,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Exit, Report> {
    let text = arguments.spec.clone().map_or_else(|| Text::Given(String::new()), Text::File);
    let (mut session, watchdog) = arguments.system.session(&text, None);
    let started = Instant::now();
    let loaded =
        watchdog.run(|| session.reload(|listing| changes::describe(listing, 0, started)))?;
    changes::show(&loaded)?;
    session.keep_history();
    let mut repl = Repl { session, walk: Walk::new(arguments.seed) };
    let outcome = repl.converse(&watchdog);
    std::mem::forget(repl);
    outcome.map(|()| Exit::Yes)
}

fn terminal_error(error: impl std::fmt::Display) -> Report {
    Report::error(format!("cannot read the input: {error}"))
}

/// Where the lines typed are kept between runs.
fn history_file() -> Option<PathBuf> {
    let state = std::env::var_os("XDG_STATE_HOME")
        .map(PathBuf::from)
        .or_else(|| Some(std::env::home_dir()?.join(".local/state")))?;
    std::fs::create_dir_all(state.join("ptss")).ok().map(|()| state.join("ptss/history"))
}

/// The next entry, which may span lines; `None` at the end of the input.
fn read(editor: &mut DefaultEditor, prompt: &str) -> Result<Option<String>, Report> {
    let mut entry = String::new();
    loop {
        match editor.readline(if entry.is_empty() || prompt.is_empty() { prompt } else { "    | " })
        {
            Ok(line) => match line.trim_end().strip_suffix('\\') {
                Some(part) => entry.extend([part, "\n"]),
                None => return Ok(Some(entry + &line)),
            },
            Err(ReadlineError::Interrupted) => entry.clear(),
            Err(ReadlineError::Eof) => return Ok((!entry.is_empty()).then_some(entry)),
            Err(error) => return Err(terminal_error(error)),
        }
    }
}

impl Repl {
    fn converse(&mut self, watchdog: &Watchdog) -> Result<(), Report> {
        let mut editor = DefaultEditor::new().map_err(terminal_error)?;
        let is_interactive = std::io::stdin().is_terminal();
        let history = is_interactive.then(history_file).flatten();
        // History is a convenience, and a first run has none.
        if let Some(file) = &history {
            _ = editor.load_history(file);
        }
        if is_interactive {
            crate::process::signals::on_interrupt(watchdog.interrupter())
                .map_err(terminal_error)?;
            say("Type :help for the commands.\n");
        }
        loop {
            say(&self.session.take_warnings().text());
            self.session.tidy()?;
            let Some(entry) = read(&mut editor, if is_interactive { "ptss> " } else { "" })? else {
                return Ok(());
            };
            editor.add_history_entry(&entry).ok();
            if let Some(file) = &history {
                _ = editor.append_history(file);
            }
            if matches!(entry.trim(), ":quit" | ":q" | ":exit") {
                return Ok(());
            }
            match watchdog.request(|| self.obey(entry.trim())) {
                Ok(text) if !changes::show(&text)? => return Ok(()),
                Ok(_) => {}
                Err(report) => say(&report.text()),
            }
        }
    }

    fn obey(&mut self, entry: &str) -> Result<Vec<u8>, Report> {
        let session = &mut self.session;
        let started = Instant::now();
        let describe =
            |listing: &mut ptss_session::Listing| changes::describe(listing, SHOWN, started);
        let (word, rest) = entry
            .split_once(char::is_whitespace)
            .map_or((entry, ""), |(word, rest)| (word, rest.trim()));
        let number = |text: &str| {
            text.parse::<u64>()
                .map_err(|_| Report::error(format!("`{text}` is not a whole number")))
        };
        let text = match word {
            ":undo" => return session.undo(describe),
            ":remove" => {
                return session
                    .apply(&Edit { remove: vec![rest.to_owned()], add: Vec::new() }, describe);
            }
            ":help" | ":h" | ":?" => HELP.to_owned(),
            ":ask" => session.ask(&[rest.to_owned()]).swap_remove(0)?.lines,
            ":explain" => crate::commands::proofs::explanation(session, rest)?
                .map_or_else(|reason| reason, |proof| proof.text(false)),
            ":walk" => self.walk.attempt(|walk| walk.start(session, rest))?,
            ":back" => self.walk.attempt(|walk| walk.back(session))?,
            ":random" => self.walk.attempt(|walk| {
                walk.wander(session, if rest.is_empty() { 1 } else { number(rest)? })
            })?,
            ":seed" => self.walk.seed(number(rest)?),
            _ if word.starts_with(':') => {
                return Err(Report::error(format!("there is no command `{word}`; try :help")));
            }
            _ if word.starts_with(|c: char| c.is_ascii_digit()) => {
                self.walk.attempt(|walk| walk.choose(session, number(entry)?))?
            }
            _ => match ptss_frontend::starts_statement(entry) {
                None => String::new(),
                Some(true) => {
                    return session.apply(
                        &Edit { add: vec![entry.to_owned()], remove: Vec::new() },
                        describe,
                    );
                }
                Some(false) => {
                    let (source, lines) = session.step(entry)?;
                    let mut text = if lines.is_empty() {
                        format!("{source} has no transitions\n")
                    } else {
                        String::new()
                    };
                    for line in lines {
                        line.text(&source, &mut text);
                        text.push('\n');
                    }
                    text
                }
            },
        };
        Ok(text.into_bytes())
    }
}
