//! `ptss stream`.

mod requests;

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::time::Instant;

use clap::Args;
use ptss_frontend::{Report, Text, WriteError};
use ptss_session::{Listing, Reply, Session, Sign};
use serde_json::Value;

use crate::options::{self, Relation};
use crate::process::exit::{Exit, say};
use crate::process::watchdog::Watchdog;
use requests::Request;

#[derive(Args)]
#[command(
    after_help = "Example:\n  echo '{\"add\": [\"const N = 3\"]}' | ptss stream specs/consensus.ptss --summary"
)]
pub(crate) struct Arguments {
    /// The specification
    spec: PathBuf,
    /// Leave the lists of changes out of the replies
    #[arg(long)]
    summary: bool,
    /// Report the changes to this relation in place of the transitions
    #[arg(long, value_name = "V")]
    view: Option<Relation>,
    /// Keep the edits in FILE, and resume from those that it holds
    #[arg(long, value_name = "FILE")]
    journal: Option<PathBuf>,
    #[command(flatten)]
    questions: options::Questions,
    #[command(flatten)]
    system: options::System,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Exit, Report> {
    arguments.questions.check()?;
    // An empty table would pass for a new journal.
    if let Some(journal) = arguments.journal.as_ref().filter(|path| path.is_file()) {
        File::open(journal).and_then(ptss_frontend::reserve_output).ok();
    }
    let (mut session, watchdog) = arguments
        .system
        .session(&Text::File(arguments.spec.clone()), arguments.view.map(Into::into));
    let outcome = serve(arguments, &mut session, &watchdog);
    std::mem::forget(session);
    match outcome {
        Err(WriteError::Io(error)) if error.kind() == io::ErrorKind::BrokenPipe => Ok(Exit::Yes),
        outcome => Ok(outcome.map(|()| Exit::Yes)?),
    }
}

fn serve(
    arguments: &Arguments,
    session: &mut Session,
    watchdog: &Watchdog,
) -> Result<(), WriteError> {
    let mut out = BufWriter::new(io::stdout().lock());
    let started = Instant::now();
    let questions = &arguments.questions.texts;
    // The first reply may be the size of the whole system, so it is held only if a question may yet be refused.
    let mut held = Vec::new();
    let first = |listing: &mut Listing| {
        if !questions.is_empty() {
            return Ok(reply(listing, arguments.summary, started, &mut held));
        }
        watchdog.hide_progress();
        Ok(reply(listing, arguments.summary, started, &mut out))
    };
    let end = watchdog.run(|| {
        let loaded = match &arguments.journal {
            Some(journal) => session.resume(journal, first),
            None => session.reload(first),
        };
        loaded.map_err(WriteError::Stopped)??;
        questions
            .iter()
            .try_for_each(|text| session.check_question(text))
            .map_err(WriteError::Stopped)?;
        Ok::<_, WriteError>(end_of_reply(session, questions))
    })?;
    held.extend(end.bytes());
    out.write_all(&std::mem::take(&mut held))?;
    say(&session.take_warnings().text());
    out.flush()?;
    let mut input = ptss_frontend::decoding(io::stdin().lock())?;
    loop {
        say(&session.take_warnings().text());
        out.flush()?;
        session.tidy().map_err(WriteError::Stopped)?;
        let Some(request) = requests::next(&mut input)? else { return Ok(()) };
        match request.and_then(|request| watchdog.request(|| answer(session, request, arguments))) {
            Ok(reply) => out.write_all(&reply)?,
            Err(report) => {
                let error = Value::from(report.uncoloured());
                writeln!(out, r#"{{"epoch": {}, "error": {error}}}"#, session.epoch())?;
            }
        }
    }
}

fn answer(
    session: &mut Session,
    request: Request,
    arguments: &Arguments,
) -> Result<Vec<u8>, Report> {
    let started = Instant::now();
    match request {
        Request::Edit(edit) => {
            let mut out = Vec::new();
            session.apply(&edit, |listing| {
                Ok(reply(listing, arguments.summary, started, &mut out)?)
            })?;
            out.extend(end_of_reply(session, &arguments.questions.texts).bytes());
            Ok(out)
        }
        Request::Step(term) => {
            let (source, lines) = session.step(&term)?;
            let mut out = format!(r#"{{"epoch": {}, "steps": ["#, session.epoch());
            for (position, line) in lines.iter().enumerate() {
                out.push_str(if position == 0 { "" } else { ", " });
                line.json(&source, &mut out);
            }
            Ok((out + "]}\n").into_bytes())
        }
    }
}

/// The answers, if there are questions. The edit stands by now, so one that fails has its error for an answer.
fn end_of_reply(session: &mut Session, questions: &[String]) -> String {
    if questions.is_empty() {
        return "}\n".to_owned();
    }
    let text = |reply: Result<Reply, Report>| {
        Value::from(reply.map_or_else(|report| report.uncoloured(), |reply| reply.answer.text))
            .to_string()
    };
    let answers = Vec::from_iter(session.ask(questions).into_iter().map(text));
    format!(", \"answers\": [{}]}}\n", answers.join(", "))
}

/// A reply to an edit, up to its answers.
fn reply(
    listing: &mut Listing,
    is_summary: bool,
    started: Instant,
    out: &mut dyn Write,
) -> Result<(), WriteError> {
    let micros = started.elapsed().as_micros();
    write!(out, r#"{{"epoch": {}"#, listing.epoch)?;
    for (name, sign) in
        [("added", Sign::Added), ("removed", Sign::Removed)].into_iter().filter(|_| !is_summary)
    {
        write!(out, r#", "{name}": ["#)?;
        let mut separator = "";
        listing.rows(sign, |row| {
            let mut text = std::mem::replace(&mut separator, ", ").to_owned();
            row.json(&mut text);
            out.write_all(text.as_bytes())
        })?;
        write!(out, "]")?;
    }
    let cycle = listing.cycle()?;
    let summary = listing.summary;
    write!(
        out,
        r#", "states": {}, "transitions": {}, "undefined": {}"#,
        summary.states, summary.transitions, summary.undefined
    )?;
    if summary.frontier > 0 {
        write!(out, r#", "frontier": {}"#, summary.frontier)?;
    }
    if !cycle.is_empty() {
        write!(out, r#", "cycle": {}"#, Value::from(cycle))?;
    }
    Ok(write!(out, r#", "micros": {micros}"#)?)
}
