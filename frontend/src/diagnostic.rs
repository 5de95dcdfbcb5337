//! Errors and warnings, and how they are shown.

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use ptss_core::Origin;

use crate::lookalike::twin;
use crate::source::Sources;

/// The most diagnostics that one report shows.
const SHOWN: usize = 40;

/// How much a diagnostic weighs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// Part of an answer.
    Note,
    /// The result stands.
    Warning,
    /// The input is wrong.
    Error,
    /// The input may be right, but a limit was reached.
    Limit,
}

/// A message about the user's input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    /// How much it weighs.
    pub severity: Severity,
    /// What it says.
    pub message: String,
    /// Places with a caption each, the main one first.
    pub places: Vec<(Origin, String)>,
    /// Ways to mend it.
    pub help: Vec<String>,
}

impl Diagnostic {
    /// One that has no place yet.
    pub fn new(severity: Severity, message: impl Into<String>) -> Self {
        Self { severity, message: message.into(), places: Vec::new(), help: Vec::new() }
    }

    pub(crate) fn error(origin: Origin, message: impl Into<String>) -> Self {
        Self::new(Severity::Error, message).at(origin, "")
    }

    pub(crate) fn warning(origin: Origin, message: impl Into<String>) -> Self {
        Self::new(Severity::Warning, message).at(origin, "")
    }

    /// Adds a place.
    pub fn at(mut self, origin: Origin, caption: impl Into<String>) -> Self {
        self.places.push((origin, caption.into()));
        self
    }

    /// Adds a way to mend it.
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help.push(help.into());
        self
    }

    /// Suggests the candidate nearest to a misspelt name, or else says `otherwise`.
    pub(crate) fn suggest<'a>(
        self,
        name: &str,
        candidates: impl Iterator<Item = &'a str>,
        otherwise: &str,
    ) -> Self {
        let length = name.chars().count();
        let distance = |candidate: &str| match candidate.to_lowercase() == name.to_lowercase() {
            true => 0,
            false if length <= 100 && twin(name, candidate).is_some() => 0,
            false if length > 100 || candidate.len().abs_diff(name.len()) > 8 => usize::MAX,
            false => strsim::osa_distance(name, candidate),
        };
        // Among equally near names, one that the writer merely cut short is the likeliest.
        match candidates.map(|it| (distance(it), !it.starts_with(name), it)).min() {
            Some((distance, _, nearest)) if distance <= length / 3 => {
                let why = twin(name, nearest).map(|c| {
                    format!(" This has `{c}` (U+{:04X}), which only looks the same", u32::from(c))
                });
                self.help(format!("did you mean `{nearest}`?{}", why.unwrap_or_default()))
            }
            _ => self.help(otherwise),
        }
    }

    fn render(&self, sources: &Sources) -> String {
        let level = match self.severity {
            Severity::Note => Level::NOTE,
            Severity::Warning => Level::WARNING,
            Severity::Error | Severity::Limit => Level::ERROR,
        };
        let mut group = Group::with_title(level.primary_title(&self.message));
        let mut places: Vec<_> = (self.places.iter().enumerate())
            .filter_map(|(position, (origin, caption))| {
                Some((sources.find(origin.start)?, position, origin, caption))
            })
            .collect();
        let main = places.first().map(|place| place.0.start);
        places.sort_by_key(|place| (Some(place.0.start) != main, place.0.start));
        for places in places.chunk_by(|left, right| left.0.start == right.0.start) {
            let source = places[0].0;
            let annotations = places.iter().map(|&(_, position, origin, caption)| {
                let kind =
                    if position == 0 { AnnotationKind::Primary } else { AnnotationKind::Context };
                let annotation = kind.span(origin.start - source.start..origin.end - source.start);
                annotation.label((!caption.is_empty()).then_some(caption))
            });
            group = group
                .element(Snippet::source(&source.text).path(&source.name).annotations(annotations));
        }
        Renderer::styled()
            .render(&[group.elements(self.help.iter().map(|help| Level::HELP.message(help)))])
    }
}

/// Diagnostics, ready to be written to a terminal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Report {
    /// That of the gravest diagnostic. An error outweighs a limit.
    pub severity: Severity,
    /// The text, with ANSI colours. It is empty if there is nothing to say.
    pub text: String,
}

impl Report {
    pub(crate) fn new(mut diagnostics: Vec<Diagnostic>, sources: &Sources) -> Self {
        for (origin, _) in diagnostics.iter_mut().flat_map(|diagnostic| &mut diagnostic.places) {
            *origin = sources.current(*origin);
        }
        let has = |severity: &Severity| diagnostics.iter().any(|it| it.severity == *severity);
        let severity =
            [Severity::Error, Severity::Limit].into_iter().find(has).unwrap_or(Severity::Warning);
        diagnostics.sort_by_key(|it| it.places.first().map(|place| place.0.start));
        diagnostics.dedup();
        let mut text: String =
            diagnostics.iter().take(SHOWN).map(|it| it.render(sources) + "\n\n").collect();
        if diagnostics.len() > SHOWN {
            text += &format!("… and {} more\n\n", diagnostics.len() - SHOWN);
        }
        text.pop();
        Self { severity, text }
    }

    /// Its text for a program or a file.
    pub fn uncoloured(&self) -> String {
        anstream::adapter::strip_str(self.text.trim_end()).to_string()
    }

    /// An error that has no place in a file.
    pub fn error(message: impl Into<String>) -> Self {
        Self::plain(Severity::Error, message)
    }

    /// A report of one message that has no place in a file.
    pub fn plain(severity: Severity, message: impl Into<String>) -> Self {
        Self::new(vec![Diagnostic::new(severity, message)], &Sources::default())
    }
}

/// "1 index", "2 indices".
pub(crate) fn count(number: usize, singular: &str, plural: &str) -> String {
    format!("{number} {}", if number == 1 { singular } else { plural })
}
