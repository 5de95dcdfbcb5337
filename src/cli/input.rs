//! The input of a command that takes a specification or a saved system.

use std::path::Path;

use clap::Args;
use ptss_frontend::{Changes, Content, InputFile, Report, Settings, Specification, Text};
use ptss_systems::{Formula, Names, Pts, formats};

use crate::process::exit::say;

/// What a file or a pipe turned out to hold.
pub(crate) enum Input {
    Specification(Text),
    Saved(Box<Pts>, Names<'static>),
}

/// How another tool writes its labels.
#[derive(Args)]
pub(crate) struct Dialect {
    /// What .aut files call the internal action, such as i for CADP [default: tau]
    #[arg(long, value_name = "NAME", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    pub(crate) tau: Option<String>,
    /// In .aut files, labels are as in mCRL2: r1(d1) for r1[d1], and a|b is b|a
    #[arg(long)]
    pub(crate) mcrl2: bool,
}

impl Dialect {
    fn read(&self, file: InputFile) -> Result<(Pts, Names<'static>), Report> {
        let (pts, names) = formats::read(&file.name, file.bytes, self.tau.as_deref())?;
        Ok((if self.mcrl2 { pts.with_own_labels()? } else { pts }, names))
    }
}

impl Input {
    /// Reads a file, or standard input for `-`.
    pub(crate) fn read(path: &Path, dialect: &Dialect) -> Result<Self, Report> {
        let file = InputFile::read(path)?;
        // The name only chooses whose error a damaged file gets.
        let is_damaged = file.content == Content::Unknown
            && matches!(crate::process::output::extension(path).as_deref(), Some("aut" | "pts"));
        if file.content.is_saved() || is_damaged {
            let (pts, names) = dialect.read(file)?;
            return Ok(Self::Saved(Box::new(pts), names));
        }
        let (_, text) = file.into_specification()?;
        Ok(Self::Specification(Text::Buffer(path.to_owned(), text)))
    }
}

/// Reads what must be a saved system.
pub(crate) fn saved(path: &Path, dialect: &Dialect) -> Result<(Pts, Names<'static>), Report> {
    dialect.read(InputFile::read(path)?)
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
    note_absent(&formula.absent_labels(pts)?);
    Ok(())
}

pub(crate) fn note_absent(labels: &[&str]) {
    if !labels.is_empty() {
        let labels = labels.join("`, `");
        say(&format!("note: no transition that was looked at has the label `{labels}`\n"));
    }
}
