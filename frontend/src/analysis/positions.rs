//! Positions as editors count them: lines from 0, and UTF-16 units within a line.

use serde::{Deserialize, Serialize};
use unicode_normalization::{UnicodeNormalization, is_nfc};

use crate::source::Source;

/// A place between two characters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Position {
    /// Its line.
    pub line: usize,
    /// The UTF-16 units before it on that line.
    pub character: usize,
}

/// A source beside the text that an editor holds for it, in which accents may be decomposed.
pub(super) struct LineIndex<'t> {
    source: &'t Source,
    starts: Vec<usize>,
    typed: Vec<&'t str>,
}

impl<'t> LineIndex<'t> {
    pub(super) fn new(source: &'t Source) -> Self {
        let typed = source.typed.as_ref().unwrap_or(&source.text);
        let starts = source.lines().map(|line| line.start).collect();
        Self { source, starts, typed: typed.split('\n').collect() }
    }

    /// The position of a place in the source.
    pub(super) fn position(&self, place: usize) -> Position {
        let line = self.starts.partition_point(|&start| start <= place).saturating_sub(1);
        let typed = self.typed[line];
        let wanted = place - self.starts[line];
        let end = if is_nfc(typed) {
            wanted
        } else {
            let ends: Vec<_> = typed.char_indices().map(|(at, c)| at + c.len_utf8()).collect();
            let fitting = ends.partition_point(|&end| composed_len(&typed[..end]) <= wanted);
            ends[..fitting].last().copied().unwrap_or(0)
        };
        Position { line, character: typed[..typed.floor_char_boundary(end)].encode_utf16().count() }
    }

    /// The place in the source of a position, or the nearest that there is.
    pub(super) fn place(&self, Position { line, character }: Position) -> usize {
        let Some((typed, start)) = self.typed.get(line).zip(self.starts.get(line)) else {
            return self.source.whole().end;
        };
        let mut units = 0;
        let end = typed.find(|c: char| {
            units += c.len_utf16();
            units > character
        });
        start + composed_len(&typed[..end.unwrap_or(typed.len())])
    }
}

fn composed_len(text: &str) -> usize {
    text.nfc().map(char::len_utf8).sum()
}
