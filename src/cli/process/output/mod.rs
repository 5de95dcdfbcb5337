//! The one way out for results: standard output, or wherever a shell's `>` would write.

mod descriptor;
mod replacement;

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use ptss_frontend::{Report, WriteError};

use replacement::Replacement;

const BUFFER: usize = 1 << 16;

/// The formats of one command.
pub(crate) trait Format: ValueEnum + Copy + Send + Sync + 'static {
    /// The extensions that choose each. The first format is the default.
    const EXTENSIONS: &[(Self, &[&str])];
}

/// The extensions of plain text.
pub(crate) const TEXT: &[&str] = &["txt", "text", "out"];

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum TextOrJson {
    Text,
    Json,
}

impl Format for TextOrJson {
    const EXTENSIONS: &[(Self, &[&str])] = &[(Self::Text, TEXT), (Self::Json, &["json"])];
}

/// Where to write, and how.
#[derive(Args)]
pub(crate) struct Destination<F: Format> {
    /// How to write the result [default: by the extension of FILE, or the first]
    #[arg(long, value_name = "F")]
    format: Option<F>,
    /// Write to FILE, which is replaced only if the run succeeds
    #[arg(short, long, value_name = "FILE")]
    pub(crate) output: Option<PathBuf>,
}

impl<F: Format> Destination<F> {
    /// The format, and an output that is known to be writable.
    pub(crate) fn open(&self) -> Result<(F, Output), Report> {
        Ok((self.format()?, Output::new(self.output.as_deref())?))
    }

    fn format(&self) -> Result<F, Report> {
        let (None, Some(extension)) = (self.format, self.output.as_deref().and_then(extension))
        else {
            return Ok(self.format.unwrap_or(F::EXTENSIONS[0].0));
        };
        F::EXTENSIONS
            .iter()
            .find(|known| known.1.contains(&extension.as_str()))
            .map(|known| known.0)
            .ok_or_else(|| {
                let known: Vec<_> =
                    F::EXTENSIONS.iter().map(|known| format!(".{}", known.1[0])).collect();
                Report::error(format!(
                    "no format has the extension `.{extension}`; use {}, or give --format",
                    known.join(", ")
                ))
            })
    }
}

pub(crate) fn extension(path: &Path) -> Option<String> {
    path.extension().map(|extension| extension.to_string_lossy().to_lowercase())
}

pub(crate) enum Output {
    Standard,
    /// A descriptor that the process was started with. Its owner has chosen where writing goes on.
    Inherited(PathBuf, File),
    /// A device or a pipe, which cannot be replaced.
    Direct(PathBuf),
    Replaced(Replacement),
}

impl Output {
    /// Finds out now, before a long run, whether `path` can be written.
    pub(crate) fn new(path: Option<&Path>) -> Result<Self, Report> {
        match path.filter(|&path| path != Path::new("-")) {
            None => Ok(Self::Standard),
            Some(path) => Self::open(path).map_err(|error| unwritable(path, &error)),
        }
    }

    fn open(path: &Path) -> io::Result<Self> {
        let links = links(path);
        if let Some(file) = links.iter().find_map(|link| descriptor::open(link)) {
            return Ok(Self::Inherited(path.to_owned(), file?));
        }
        match fs::metadata(path) {
            Ok(found) if found.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
            Ok(found) if !found.is_file() => Ok(Self::Direct(path.to_owned())),
            _ => Replacement::new(&links[links.len() - 1]).map(Self::Replaced),
        }
    }

    pub(crate) fn text(&self, text: &str) -> Result<(), Report> {
        self.write(|out| Ok(out.write_all(text.as_bytes())?))
    }

    /// Runs `write`. A reader that has closed its pipe is no error.
    pub(crate) fn write(
        &self,
        write: impl FnOnce(&mut dyn Write) -> Result<(), WriteError>,
    ) -> Result<(), Report> {
        let buffered = |sink: &mut dyn Write| {
            let mut sink = BufWriter::with_capacity(BUFFER, sink);
            write(&mut sink).and_then(|()| Ok(sink.flush()?))
        };
        let (path, outcome) = match self {
            Self::Standard => (Path::new("standard output"), buffered(&mut io::stdout().lock())),
            Self::Inherited(path, file) => (&**path, buffered(&mut &*file)),
            Self::Direct(path) => {
                let file = File::create(path).map_err(WriteError::Io);
                (&**path, file.and_then(|mut file| buffered(&mut file)))
            }
            Self::Replaced(replacement) => (replacement.path(), replacement.write(buffered)),
        };
        match outcome {
            Err(WriteError::Io(error)) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(unwritable(path, &error))
            }
            Err(WriteError::Stopped(report)) => Err(report),
            _ => Ok(()),
        }
    }
}

/// A path, and each that its symbolic links lead to. The last need not exist.
fn links(path: &Path) -> Vec<PathBuf> {
    /// More than any system follows, so a loop fails when its last path is opened.
    const LINKS: usize = 64;
    let next = |link: &PathBuf| Some(folder(link).join(fs::read_link(link).ok()?));
    std::iter::successors(Some(path.to_owned()), next).take(LINKS).collect()
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn unwritable(path: &Path, error: &io::Error) -> Report {
    let cause = match error.kind() {
        io::ErrorKind::NotFound => "its folder does not exist".to_owned(),
        _ => error.to_string().to_lowercase(),
    };
    Report::error(format!("cannot write `{}`: {cause}", path.display()))
}
