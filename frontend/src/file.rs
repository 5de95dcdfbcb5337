//! Reads files, in the encodings that people save them in.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::diagnostic::Report;

/// The largest text that is read, in MiB.
const TEXT_SIZE: u64 = 256;

fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

/// What messages call a file.
pub(crate) fn name(path: &Path) -> String {
    if is_standard_input(path) { "<stdin>".to_owned() } else { path.display().to_string() }
}

fn unreadable(path: &Path, cause: impl std::fmt::Display) -> Report {
    Report::error(format!("cannot read `{}`: {cause}", name(path)))
}

/// The name and text of a file, or of standard input for `-`.
pub fn read(path: &Path) -> Result<(String, String), Report> {
    let (name, bytes) = read_bytes(path, TEXT_SIZE)?;
    Ok((name, decode(bytes).map_err(|cause| unreadable(path, cause))?))
}

/// The same for bytes, of at most so many MiB.
pub fn read_bytes(path: &Path, mebibytes: u64) -> Result<(String, Vec<u8>), Report> {
    let bytes = if is_standard_input(path) {
        read_all(io::stdin(), 0, mebibytes)
    } else {
        open(path, mebibytes)
    };
    Ok((name(path), bytes.map_err(|cause| unreadable(path, cause))?))
}

/// The text of a file that a specification names, where `-` is a name like any other.
pub(crate) fn read_named(path: &Path) -> io::Result<String> {
    decode(open(path, TEXT_SIZE)?).map_err(io::Error::other)
}

fn open(path: &Path, mebibytes: u64) -> io::Result<Vec<u8>> {
    let file = File::open(path)?;
    read_all(&file, file.metadata()?.len(), mebibytes)
}

fn read_all(mut reader: impl Read, expected: u64, mebibytes: u64) -> io::Result<Vec<u8>> {
    let (mut bytes, most) = (Vec::new(), mebibytes << 20);
    let mut wanted = expected + 1;
    while expected <= most && bytes.len() as u64 <= most {
        // Left to itself, the vector would double past the limit.
        bytes.reserve_exact(wanted as usize);
        if (reader.by_ref().take(wanted).read_to_end(&mut bytes)? as u64) < wanted {
            return Ok(bytes);
        }
        wanted = (bytes.len() as u64 / 2 + (1 << 16)).min(most + 1 - bytes.len() as u64);
    }
    Err(io::Error::other(format!("it is larger than {mebibytes} MiB")))
}

/// Decodes UTF-8, UTF-16 or Windows-1252, and ends each line with `\n`.
pub fn decode(bytes: Vec<u8>) -> Result<String, String> {
    let (encoding, skip) = Encoding::for_bom(&bytes).unwrap_or_else(|| (guess(&bytes), 0));
    let text = (encoding.decode_without_bom_handling_and_without_replacement(&bytes[skip..]))
        .ok_or_else(|| format!("it is not valid {}; save it as UTF-8", encoding.name()))?;
    if text.contains('\0') {
        return Err("it is not a text file".to_owned());
    }
    // DOS ends a file with Ctrl-Z.
    Ok(plain_line_ends(text.trim_end_matches('\u{1a}')).into_owned())
}

pub(crate) fn plain_line_ends(text: &str) -> Cow<'_, str> {
    if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n").into()
    } else {
        text.into()
    }
}

/// A stream whose lines end in the byte `\n`, so that each can go to [`decode`] as it comes.
pub fn decoding<'r>(mut stream: impl BufRead + 'r) -> io::Result<Box<dyn BufRead + 'r>> {
    let start = stream.fill_buf()?;
    let encoding = Encoding::for_bom(start).map_or_else(|| guess(start), |it| it.0);
    if encoding.is_ascii_compatible() {
        return Ok(Box::new(stream));
    }
    Ok(Box::new(BufReader::new(
        DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(stream),
    )))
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
