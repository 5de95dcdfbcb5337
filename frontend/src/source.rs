//! Texts, and the one range of positions that they share.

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

    pub(crate) fn find(&self, origin: Origin) -> Option<&Source> {
        let source = self.texts
            [..self.texts.partition_point(|source| source.start <= origin.start)]
            .last()?;
        (origin.end <= source.whole().end).then_some(source)
    }
}

/// Reads a file, or standard input for `-`.
pub(crate) fn read(path: &Path) -> io::Result<String> {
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
fn decode(bytes: Vec<u8>) -> Result<String, String> {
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
