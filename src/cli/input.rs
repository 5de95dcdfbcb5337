//! The input of a command that takes a specification or a saved system.

use std::path::Path;

use ptss_dataflow::Options;
use ptss_frontend::{Changes, Content, InputFile, Report, Settings, Specification, Text};
use ptss_systems::{Formula, Names, Pts, formats};

use crate::process::exit::say;

/// What a file or a pipe turned out to hold.
pub(crate) enum Input {
    Specification(Text),
    Saved(Box<Pts>, Names<'static>),
}

impl Input {
    /// Reads a file, or standard input for `-`. In an `.aut` file, `tau` is the internal action.
    pub(crate) fn read(path: &Path, tau: Option<&str>) -> Result<Self, Report> {
        let file = InputFile::read(path)?;
        // The name only chooses whose error a damaged file gets.
        let is_damaged = file.content == Content::Unknown
            && matches!(crate::process::output::extension(path).as_deref(), Some("aut" | "pts"));
        if file.content.is_saved() || is_damaged {
            let (pts, names) = formats::read(&file.name, file.bytes, tau)?;
            return Ok(Self::Saved(Box::new(pts), names));
        }
        let (_, text) = file.into_specification()?;
        Ok(Self::Specification(Text::Buffer(path.to_owned(), text)))
    }
}

/// Reads what must be a saved system.
pub(crate) fn saved(path: &Path, tau: Option<&str>) -> Result<(Pts, Names<'static>), Report> {
    let file = InputFile::read(path)?;
    formats::read(&file.name, file.bytes, tau)
}

/// Evaluates a loaded specification, and gives `work` its numbered system.
pub(crate) fn with_system<T>(
    (mut specification, inputs): (Specification, Changes),
    options: Options,
    work: impl FnOnce(Pts, Names) -> Result<T, Report>,
) -> Result<T, Report> {
    let system = ptss_session::evaluate(&specification, inputs, options)?;
    say(&specification.take_warnings().text());
    let (pts, names) =
        ptss_systems::number(&specification, &system, &specification.distinct_roots())?;
    drop(system);
    let result = work(pts, names);
    std::mem::forget(specification);
    result
}

/// Reads a specification that must have a root.
pub(crate) fn load(
    text: &Text,
    settings: Settings,
    warns: bool,
) -> Result<(Specification, Changes), Report> {
    let (mut specification, inputs) = Specification::load(text, settings)?;
    if warns {
        say(&specification.take_warnings().text());
    }
    specification.require_roots().map(|()| (specification, inputs))
}

/// The state of a saved system that has this number.
pub(crate) fn state(pts: &Pts, number: &str) -> Result<u32, Report> {
    number.parse().ok().filter(|state| pts.states().contains(state)).ok_or_else(|| {
        let states = pts.states().end;
        Report::error(format!("`{number:.40}` is no state; give the number of one, below {states}"))
    })
}

/// Says which labels of a formula no transition has, since they may be misspelt.
pub(crate) fn note_absent_labels(formula: &Formula, pts: &Pts) -> Result<(), Report> {
    let absent = formula.absent_labels(pts)?;
    if !absent.is_empty() {
        let absent = absent.join("`, `");
        say(&format!("note: no transition that was looked at has the label `{absent}`\n"));
    }
    Ok(())
}
