//! Diagnostics together with the texts that they point into. Only the program's edge renders them.

use std::sync::Arc;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use ptss_core::Origin;

use crate::diagnostic::{Diagnostic, Severity};
use crate::source::{Source, Sources};

/// The most diagnostics that are rendered.
const SHOWN: usize = 40;

/// All that there is to say about one input or request.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Report {
    /// That of the gravest diagnostic. An error outweighs a limit.
    pub severity: Severity,
    /// In the order of their main places.
    pub diagnostics: Vec<Diagnostic>,
    /// The texts of the places that are shown, which may be gone from the specification by now.
    sources: Vec<Arc<Source>>,
}

impl Report {
    pub(crate) fn new(mut diagnostics: Vec<Diagnostic>, sources: &Sources) -> Self {
        for (origin, _) in diagnostics.iter_mut().flat_map(|diagnostic| &mut diagnostic.places) {
            *origin = sources.current(*origin);
        }
        let has = |severity: &Severity| {
            diagnostics.iter().any(|diagnostic| diagnostic.severity == *severity)
        };
        let severity =
            [Severity::Error, Severity::Limit].into_iter().find(has).unwrap_or(Severity::Warning);
        diagnostics.sort_by_key(|diagnostic| diagnostic.places.first().map(|place| place.0.start));
        diagnostics.dedup();
        let places = diagnostics.iter().take(SHOWN).flat_map(|diagnostic| &diagnostic.places);
        let sources =
            places.filter_map(|(origin, _)| sources.find(origin.start)).cloned().collect();
        Self { severity, diagnostics, sources }
    }

    /// An error that has no place in a file.
    pub fn error(message: impl Into<String>) -> Self {
        Self::plain(Severity::Error, message)
    }

    /// A report of one message that has no place in a file.
    pub fn plain(severity: Severity, message: impl Into<String>) -> Self {
        Self::new(vec![Diagnostic::new(severity, message)], &Sources::default())
    }

    /// The same, after a message that says what it has led to.
    pub fn causing(mut self, message: String) -> Self {
        self.diagnostics.insert(0, Diagnostic::new(self.severity, message));
        self
    }

    /// Its text for a terminal, with ANSI colours. It is empty if there is nothing to say.
    pub fn text(&self) -> String {
        let shown = self.diagnostics.iter().take(SHOWN);
        let mut text: String = shown.map(|diagnostic| self.render(diagnostic) + "\n\n").collect();
        if self.diagnostics.len() > SHOWN {
            text += &format!("… and {} more\n\n", self.diagnostics.len() - SHOWN);
        }
        text.pop();
        text
    }

    /// Its text for a program or a file.
    pub fn uncoloured(&self) -> String {
        anstream::adapter::strip_str(self.text().trim_end()).to_string()
    }

    fn source_at(&self, origin: Origin) -> Option<&Source> {
        let mut sources = self.sources.iter().map(Arc::as_ref);
        sources.find(|source| (source.start..=source.whole().end).contains(&origin.start))
    }

    fn render(&self, diagnostic: &Diagnostic) -> String {
        let level = match diagnostic.severity {
            Severity::Note => Level::NOTE,
            Severity::Warning => Level::WARNING,
            Severity::Error | Severity::Limit => Level::ERROR,
        };
        let mut group = Group::with_title(level.primary_title(&diagnostic.message));
        let mut places: Vec<_> = (diagnostic.places.iter().enumerate())
            .filter_map(|(position, (origin, caption))| {
                Some((self.source_at(*origin)?, position, origin, caption))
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
            .render(&[group.elements(diagnostic.help.iter().map(|help| Level::HELP.message(help)))])
    }
}
