//! `ptss watch`.

mod parts;

use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::time::Instant;

use clap::Args;
use ptss_frontend::{Report, Text};
use ptss_session::Session;

use crate::changes;
use crate::options::{self, Relation};
use crate::process::exit::{Exit, say};
use crate::process::saves::Saves;
use parts::{Asker, Reply};

/// With its parts minimised, a system that has about this many states as written is not explored so.
const TOO_LARGE: f64 = 4e6;

#[derive(Args)]
#[command(after_help = "Example:\n  ptss watch specs/die.ptss")]
pub(crate) struct Arguments {
    /// The specification
    spec: PathBuf,
    /// Print only the counts
    #[arg(long)]
    summary: bool,
    /// Show the changes to this relation in place of the transitions
    #[arg(long, value_name = "V")]
    view: Option<Relation>,
    #[command(flatten)]
    questions: options::Questions,
    /// Answer on the system as it is written, without minimising its parts first
    #[arg(long)]
    whole: bool,
    #[command(flatten)]
    system: options::System,
}

pub(crate) fn run(arguments: &Arguments) -> Result<Exit, Report> {
    if arguments.spec == Path::new("-") || !arguments.spec.is_file() {
        return Err(Report::error(format!(
            "`{}` is not a file that can be watched",
            arguments.spec.display()
        )));
    }
    arguments.questions.check()?;
    let (text, settings) = (Text::File(arguments.spec.clone()), arguments.system.settings());
    let (questions, options) = (&arguments.questions.texts, arguments.system.options());
    let watchdog = arguments.system.evaluation.watchdog(&settings);
    let mut session =
        Session::new(&text, settings.clone(), options, arguments.view.map(Into::into));
    let has_parts = !questions.is_empty() && !arguments.whole && options.depth.is_none();
    let mut asker = has_parts.then(|| Asker::new(text, settings, options));
    let shown = if arguments.summary { 0 } else { usize::MAX };
    let mut saves = Saves::default();
    let mut last_error: Option<Report> = None;
    let mut last_answers = String::new();
    loop {
        let is_second_look = saves.look();
        let started = Instant::now();
        let (outcome, is_superseded) = std::thread::scope(|scope| {
            let (sender, wanted) = mpsc::channel();
            let saves = &mut saves;
            let interrupt = watchdog.interrupter();
            let watcher = scope.spawn(move || saves.interrupt_at_change(&wanted, interrupt));
            let outcome = watchdog.request(|| {
                let tell = |files: &[PathBuf]| _ = sender.send(files.to_vec());
                let mut reduced = asker.as_mut().map_or(Ok(None), |asker| asker.ask(questions, tell))?;
                if let Some(reduced) = reduced.take_if(|reduced| reduced.whole > TOO_LARGE && arguments.view.is_none()) {
                    say(&reduced.warnings.text());
                    let text = format!(
                        "{} states with its parts minimised; as written it is too large to list, unless with --whole\n",
                        reduced.states
                    );
                    return Ok((text.into_bytes(), true, answers(questions, reduced.replies)));
                }
                let (text, is_empty) = session.reload_telling(tell, |listing| {
                    Ok((changes::describe(listing, shown, started)?, listing.is_empty()))
                })?;
                let replies = reduced.map_or_else(
                    || session.ask(questions).into_iter().map(|reply| reply.map(|reply| reply.lines)).collect(),
                    |reduced| reduced.replies,
                );
                Ok((text, is_empty, answers(questions, replies)))
            });
            drop(sender);
            (outcome, watcher.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        });
        match &outcome {
            Ok((_, true, answers)) if is_second_look && *answers == last_answers => {}
            Ok((text, _, answers)) => {
                // A newer save may have cut them short.
                last_answers = if is_superseded { String::new() } else { answers.clone() };
                if !changes::show(&[text, last_answers.as_bytes()].concat())? {
                    return Ok(Exit::Yes);
                }
            }
            Err(_) if is_superseded => {}
            Err(report) if is_second_look && last_error.as_ref() == Some(report) => {}
            Err(report) => say(&format!("{}note: the last good state is kept\n", report.text())),
        }
        last_error = outcome.err();
        say(&session.take_warnings().text());
        session.tidy()?;
        if !is_superseded {
            saves.await_save();
        }
    }
}

/// Each question with its answer, or with what kept it from having one.
fn answers(questions: &[String], replies: Vec<Reply>) -> String {
    let line = |(question, reply): (&String, Reply)| {
        format!("{question}: {}", reply.unwrap_or_else(|report| report.text()))
    };
    questions.iter().zip(replies).map(line).collect()
}
