//! Texts, and the one range of positions that they share.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use ptss_engine::Origin;
use unicode_normalization::{UnicodeNormalization, is_nfc};

/// The largest file that is read, in bytes.
const FILE_SIZE: u64 = 1 << 30;

/// A file, or text from the command line.
#[derive(Debug)]
pub(crate) struct Source {
    pub(crate) name: String,
    pub(crate) text: String,
    /// The position of its first byte.
    pub(crate) start: usize,
}

impl Source {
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
        let text = if is_nfc(&text) { text } else { text.nfc().collect() };
        let source = Arc::new(Source { name: name.to_owned(), text, start: self.end });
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

/// Reads a file, or standard input for `-`.
pub fn read(path: &Path) -> io::Result<String> {
    if path == Path::new("-") { read_all(io::stdin()) } else { read_file(path) }
}

pub(crate) fn read_file(path: &Path) -> io::Result<String> {
    read_all(std::fs::File::open(path)?)
}

fn read_all(reader: impl Read) -> io::Result<String> {
    let mut bytes = Vec::new();
    if reader.take(FILE_SIZE + 1).read_to_end(&mut bytes)? as u64 > FILE_SIZE {
        return Err(io::Error::other("it is larger than 1 GiB"));
    }
    decode(bytes).map_err(io::Error::other)
}

/// Decodes UTF-8, UTF-16 or Windows-1252, and ends each line with `\n`.
pub fn decode(bytes: Vec<u8>) -> Result<String, String> {
    let (encoding, skip) = Encoding::for_bom(&bytes).unwrap_or_else(|| (guess(&bytes), 0));
    let text = (encoding.decode_without_bom_handling_and_without_replacement(&bytes[skip..]))
        .ok_or_else(|| format!("it is not valid {}; save it as UTF-8", encoding.name()))?;
    if text.contains('\0') {
        return Err("it is not a text file".to_owned());
    }
    Ok(if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.into_owned()
    })
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, ..] => UTF_16BE,
        // A file with any well-formed multi-byte character is UTF-8, damaged or not.
        _ if bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii()) => encoding_rs::UTF_8,
        _ => WINDOWS_1252,
    }
}
