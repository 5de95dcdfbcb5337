//! Tells what a file holds from how it starts. No specification starts like any of the others.

use encoding_rs::Encoding;

use super::encoding::guess;
use crate::lexer::starts_statement;

/// What a file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    /// It starts with a statement.
    Specification,
    /// A system in Aldebaran's format.
    Aut,
    /// A system in our binary format.
    Pts,
    /// The format of this name, which has a writer and no reader.
    WrittenOnly(&'static str),
    /// Anything else, an empty file too.
    Unknown,
}

impl Content {
    /// The first bytes of a `.pts` file.
    pub const PTS_MAGIC: &[u8; 8] = b"\x89PTS\r\n\x1a\n";

    /// What a file holds that starts with these bytes.
    pub fn of(head: &[u8]) -> Self {
        // The rest of the magic is what a transfer in text mode damages.
        if head.starts_with(&Self::PTS_MAGIC[..4]) {
            return Self::Pts;
        }
        let encoding = Encoding::for_bom(head).map_or_else(|| guess(head), |marked| marked.0);
        let text = encoding.decode(head).0;
        let mut lines = text.split(['\n', '\r']).map(str::trim);
        let first = lines.find(|line| !line.is_empty() && !line.starts_with("//")).unwrap_or("");
        let is_number = |word: &str| word.bytes().all(|byte| byte.is_ascii_digit());
        let words: Vec<_> = first.split_whitespace().take(4).collect();
        Self::WrittenOnly(match first {
            _ if first.strip_prefix("des").is_some_and(|rest| rest.trim().starts_with('(')) => {
                return Self::Aut;
            }
            _ if first.starts_with("index.json\0") => "umb",
            _ if first.starts_with("@type") => "drn",
            _ if (2..=3).contains(&words.len()) && words.iter().copied().all(is_number) => "prism",
            _ if first == "(s)" || first.starts_with("0=\"") => "prism",
            _ if first.starts_with("digraph") => "dot",
            _ if first.to_ascii_lowercase().starts_with("<!doctype html") => "html",
            _ if first.starts_with("{\"source\"") => "jsonl",
            _ if first.starts_with("states: ") => "summary",
            _ if starts_statement(&text) == Some(true) => return Self::Specification,
            _ => return Self::Unknown,
        })
    }

    /// Whether it is a system that can be read.
    pub fn is_saved(self) -> bool {
        matches!(self, Self::Aut | Self::Pts)
    }

    /// Completes a sentence about a file that was to hold a specification, if it plainly does not.
    pub(super) fn instead_of_specification(self) -> Option<String> {
        if self.is_saved() {
            let what = "is a saved system, and this needs a specification; `convert`, `minimize`, \
                        `bisim`, `sat` and `ask` read saved systems";
            return Some(what.to_owned());
        }
        self.written_only()
    }

    /// Completes a sentence about a file in a format that has no reader.
    pub fn written_only(self) -> Option<String> {
        let Self::WrittenOnly(format) = self else { return None };
        Some(format!(
            "is in the format `{format}`, which is only written; to read a system again, save it \
             as .pts or .aut"
        ))
    }
}
