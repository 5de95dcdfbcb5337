//! Texts, and the one range of positions that they share.

use std::collections::BTreeMap;
use std::sync::Arc;

use ptss_core::Origin;
use unicode_normalization::{UnicodeNormalization, is_nfc};

/// A file, or text from the command line.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Source {
    pub(crate) name: String,
    pub(crate) text: String,
    /// The text as it was typed, if that is not in normal form C.
    pub(crate) typed: Option<String>,
    /// Whether its encoding is a guess.
    pub(crate) is_guessed: bool,
    /// The position of its first byte.
    pub(crate) start: usize,
}

impl Source {
    /// A text that no message will point into.
    pub(crate) fn unnamed(text: &str) -> Self {
        Self {
            name: String::new(),
            text: text.to_owned(),
            typed: None,
            is_guessed: false,
            start: 0,
        }
    }

    pub(crate) fn whole(&self) -> Origin {
        Origin { start: self.start, end: self.start + self.text.len() }
    }

    pub(crate) fn lines(&self) -> impl Iterator<Item = Origin> {
        self.text.split('\n').scan(self.start, |start, line| {
            let origin = Origin { start: *start, end: *start + line.len() };
            *start = origin.end + 1;
            Some(origin)
        })
    }

    pub(crate) fn slice(&self, origin: Origin) -> &str {
        &self.text[origin.start - self.start..origin.end - self.start]
    }
}

/// Every text that an [`Origin`] may point into.
#[derive(Default)]
pub(crate) struct Sources {
    texts: Vec<Arc<Source>>,
    end: usize,
    /// The positions that belong to no text any more.
    freed: usize,
    /// Statements that a saved file repeats word for word: their old start, with their old end and new start.
    moved: BTreeMap<usize, (usize, usize)>,
}

impl Sources {
    /// Adds a text in normal form C, so that an accent means the same however it was typed.
    pub(crate) fn add(&mut self, name: &str, text: String) -> Arc<Source> {
        self.add_decoded(name, text, false)
    }

    /// The same for a text whose encoding may be a guess.
    pub(crate) fn add_decoded(
        &mut self,
        name: &str,
        text: String,
        is_guessed: bool,
    ) -> Arc<Source> {
        let (text, typed) =
            if is_nfc(&text) { (text, None) } else { (text.nfc().collect(), Some(text)) };
        let source =
            Arc::new(Source { name: name.to_owned(), text, typed, is_guessed, start: self.end });
        // The gap lets a position at the very end belong to one text only.
        self.end = source.whole().end + 1;
        self.texts.push(source.clone());
        source
    }

    /// Makes places in the statement at `old` show as they stand at `new`.
    pub(crate) fn relocate(&mut self, old: Origin, new: Origin) {
        self.moved.insert(old.start, (old.end, new.start));
    }

    /// Where `origin` stands in the latest text.
    pub(crate) fn current(&self, origin: Origin) -> Origin {
        match self.moved.range(..=origin.start).next_back() {
            Some((&old, &(end, new))) if origin.end <= end => {
                Origin { start: origin.start - old + new, end: origin.end - old + new }
            }
            _ => origin,
        }
    }

    pub(crate) fn all(&self) -> &[Arc<Source>] {
        &self.texts
    }

    /// Roughly the bytes held.
    pub(crate) fn size(&self) -> usize {
        self.end - self.freed + self.texts.len() * 128
    }

    /// Drops the texts that no statement comes from, or is shown in, any more.
    pub(crate) fn prune(&mut self) {
        let is_held = |source: &Arc<Source>| Arc::strong_count(source) > 1;
        let mut moved = std::mem::take(&mut self.moved);
        moved.retain(|&old, _| self.find(old).is_some_and(is_held));
        let shown: foldhash::HashSet<usize> =
            moved.values().filter_map(|&(_, new)| Some(self.find(new)?.start)).collect();
        self.texts.retain(|source| is_held(source) || shown.contains(&source.start));
        self.freed = self.end - self.texts.iter().map(|source| source.text.len()).sum::<usize>();
        self.moved = moved;
    }

    pub(crate) fn find(&self, position: usize) -> Option<&Arc<Source>> {
        let source =
            self.texts[..self.texts.partition_point(|source| source.start <= position)].last()?;
        (position <= source.whole().end).then_some(source)
    }
}
