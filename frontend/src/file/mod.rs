//! The one way in for files.

mod content;
mod encoding;
mod outputs;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

pub use content::Content;
pub(crate) use encoding::plain_line_ends;
pub use encoding::{decode, decoding};
pub use outputs::reserve_output;

use crate::report::Report;

/// The largest text and the largest saved system that are read, in MiB.
const TEXT_SIZE: u64 = 256;
const SAVED_SIZE: u64 = 64 << 10;

/// The bytes at the start of a file that tell what it holds.
const HEAD: u64 = 1 << 16;

/// A whole file.
pub struct InputFile {
    /// What messages call it.
    pub name: String,
    /// What it holds, whatever its name.
    pub content: Content,
    /// Its bytes.
    pub bytes: Vec<u8>,
    /// Whether the command is to write to it too.
    is_output: bool,
}

impl InputFile {
    /// Reads a file, or standard input for `-`. It may be a saved system.
    pub fn read(path: &Path) -> Result<Self, Report> {
        Self::read_argument(path, SAVED_SIZE)
    }

    fn read_argument(path: &Path, saved_size: u64) -> Result<Self, Report> {
        let name = name(path);
        let file = if is_standard_input(path) {
            let is_output = outputs::has_standard_input();
            Self::from_reader(&name, io::stdin(), 0, is_output, saved_size)
        } else {
            Self::open(path, saved_size)
        };
        file.map_err(|cause| unreadable(&name, cause))
    }

    fn open(path: &Path, saved_size: u64) -> io::Result<Self> {
        let file = File::open(path)?;
        let length = file.metadata()?.len();
        Self::from_reader(&name(path), &file, length, outputs::has(&file), saved_size)
    }

    fn from_reader(
        name: &str,
        mut reader: impl Read,
        length: u64,
        is_output: bool,
        saved_size: u64,
    ) -> io::Result<Self> {
        let mut bytes = Vec::new();
        reader.by_ref().take(HEAD).read_to_end(&mut bytes)?;
        let content = Content::of(&bytes);
        // A terminal that has sent its end of input would wait for another.
        if bytes.len() as u64 == HEAD {
            let mebibytes = if content.is_saved() { saved_size } else { TEXT_SIZE };
            read_rest(reader, &mut bytes, length, mebibytes)?;
        }
        Ok(Self { name: name.to_owned(), content, bytes, is_output })
    }

    /// Its name and its text. Only a saved system may be replaced by what is made from it.
    pub fn into_text(self) -> Result<(String, String), Report> {
        let name = self.name.clone();
        let text = self.decode().map_err(|cause| unreadable(&name, cause))?;
        Ok((name, text))
    }

    /// The same, unless it is plain that it holds something other than a specification.
    pub fn into_specification(self) -> Result<(String, String), Report> {
        match self.content.instead_of_specification() {
            Some(what) => Err(Report::error(format!("`{}` {what}", self.name))),
            None => self.into_text(),
        }
    }

    fn decode(self) -> Result<String, String> {
        if self.is_output {
            return Err("this command would also write to it; give the output another name".into());
        }
        decode(self.bytes)
    }
}

fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

/// What messages call a file.
pub(crate) fn name(path: &Path) -> String {
    if is_standard_input(path) { "<stdin>".to_owned() } else { path.display().to_string() }
}

fn unreadable(name: &str, cause: impl std::fmt::Display) -> Report {
    Report::error(format!("cannot read `{name}`: {cause}"))
}

/// The name and text of a file, or of standard input for `-`.
pub fn read(path: &Path) -> Result<(String, String), Report> {
    InputFile::read_argument(path, TEXT_SIZE)?.into_text()
}

/// The same for a specification.
pub fn read_specification(path: &Path) -> Result<(String, String), Report> {
    InputFile::read_argument(path, TEXT_SIZE)?.into_specification()
}

/// The text of a file that a specification names, where `-` is a name like any other, and whether
/// its encoding is a guess.
pub(crate) fn read_named(path: &Path) -> io::Result<(String, bool)> {
    let file = InputFile::open(path, TEXT_SIZE)?;
    let is_guessed = encoding::is_guessed(&file.bytes);
    Ok((file.decode().map_err(io::Error::other)?, is_guessed))
}

/// Appends all that is left of a file whose whole `length` may be known, or else 0.
fn read_rest(
    mut reader: impl Read,
    bytes: &mut Vec<u8>,
    length: u64,
    mebibytes: u64,
) -> io::Result<()> {
    let most = mebibytes << 20;
    let mut wanted = length.saturating_sub(bytes.len() as u64) + 1;
    while length <= most && bytes.len() as u64 <= most {
        // Left to itself, the vector would double past the limit.
        bytes.reserve_exact(wanted as usize);
        if (reader.by_ref().take(wanted).read_to_end(bytes)? as u64) < wanted {
            return Ok(());
        }
        wanted = (bytes.len() as u64 / 2 + (1 << 16)).min(most + 1 - bytes.len() as u64);
    }
    Err(io::Error::other(format!("it is larger than {mebibytes} MiB")))
}
