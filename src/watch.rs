//! `ptss watch`.
//!
//! It polls the files by name. That follows editors that save by renaming, files and folders that
//! do not exist yet, links and network drives alike, none of which a watch on an inode does.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant, SystemTime};

use clap::Args;
use ptss_frontend::{Report, Text};

use crate::changes;
use crate::exit::{Exit, say};
use crate::options::{self, Relation};

/// The time between two looks. A save must also have been still for this long.
const PAUSE: Duration = Duration::from_millis(30);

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
    system: options::System,
}

/// What tells one version of a file from the next.
type Stamp = Option<(Option<SystemTime>, Option<SystemTime>, u64)>;

fn stamps(files: &[PathBuf]) -> Vec<Stamp> {
    let stamp = |path: &PathBuf| {
        path.metadata().ok().map(|it| (it.modified().ok(), it.created().ok(), it.len()))
    };
    files.iter().map(stamp).collect()
}

pub(crate) fn run(arguments: &Arguments) -> Result<Exit, Report> {
    if arguments.spec == Path::new("-") || !arguments.spec.is_file() {
        return Err(Report::error(format!(
            "`{}` is not a file that can be watched",
            arguments.spec.display()
        )));
    }
    let (mut session, watchdog) = arguments
        .system
        .session(&Text::File(arguments.spec.clone()), arguments.view.map(Into::into));
    let shown = if arguments.summary { 0 } else { usize::MAX };
    let (mut files, mut last) = (Vec::new(), None);
    loop {
        // Stamped before reading, so that a save during a long evaluation is not missed.
        let (seen, started) = (stamps(&files), Instant::now());
        let outcome = watchdog.request(|| {
            session.reload(|listing| {
                Ok((changes::describe(listing, shown, started)?, listing.is_empty()))
            })
        });
        // Files that were not known to matter had no stamp, so they are read once more, silently.
        let is_second_look = last.is_some();
        match &outcome {
            Ok((_, true)) if is_second_look => {}
            Ok((text, _)) if !changes::show(text)? => return Ok(Exit::Yes),
            Err(report) if last.as_ref() != Some(&Some(report.clone())) => {
                say(&format!("{}note: the last good state is kept\n", report.text))
            }
            _ => {}
        }
        say(&session.take_warnings().text);
        session.tidy()?;
        last = (session.files() != files).then(|| outcome.err());
        files = session.files().to_vec();
        await_save(&files, if last.is_none() { &seen } else { &[] });
    }
}

/// Returns once the files differ from those `seen`, and are still.
fn await_save(files: &[PathBuf], seen: &[Stamp]) {
    let mut before = Vec::new();
    loop {
        std::thread::sleep(PAUSE);
        let now = stamps(files);
        if now != seen && now == before {
            return;
        }
        before = now;
    }
}
