//! Errors and warnings.

use ptss_core::Origin;
use serde::{Deserialize, Serialize};

use crate::lookalike::twin;

/// How much a diagnostic weighs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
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
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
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
        match candidates
            .map(|candidate| (distance(candidate), !candidate.starts_with(name), candidate))
            .min()
        {
            Some((distance, _, nearest)) if distance <= length / 3 => {
                let why = twin(name, nearest).map(|c| {
                    format!(" This has `{c}` (U+{:04X}), which only looks the same", u32::from(c))
                });
                self.help(format!("did you mean `{nearest}`?{}", why.unwrap_or_default()))
            }
            _ => self.help(otherwise),
        }
    }
}

/// "1 index", "2 indices".
pub(crate) fn count(number: usize, singular: &str, plural: &str) -> String {
    format!("{number} {}", if number == 1 { singular } else { plural })
}
