//! The encodings and line ends that people save text in.

use std::borrow::Cow;
use std::io::{self, BufRead, BufReader};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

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

/// Whether [`decode`] has only guessed the characters beyond ASCII: any bytes are valid Windows-1252.
pub(super) fn is_guessed(bytes: &[u8]) -> bool {
    !bytes.is_ascii() && Encoding::for_bom(bytes).is_none() && guess(bytes) == WINDOWS_1252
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
    let encoding = Encoding::for_bom(start).map_or_else(|| guess(start), |marked| marked.0);
    if encoding.is_ascii_compatible() {
        return Ok(Box::new(stream));
    }
    Ok(Box::new(BufReader::new(
        DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(stream),
    )))
}

pub(super) fn guess(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, ..] => UTF_16BE,
        // A file with any well-formed multi-byte character is UTF-8, damaged or not.
        _ if bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii()) => encoding_rs::UTF_8,
        _ => WINDOWS_1252,
    }
}
