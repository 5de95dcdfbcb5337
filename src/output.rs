//! Where results go: standard output, or a file that is replaced only once it is whole.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use ptss_frontend::{Report, Severity, WriteError};

const BUFFER: usize = 1 << 16;

/// Where to write, and how.
#[derive(Args)]
pub(crate) struct Destination {
    /// How to write the result [default: by the extension of FILE, or text]
    #[arg(long, value_name = "F")]
    format: Option<Format>,
    /// Write to FILE, which is replaced only if the run succeeds
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    /// A record a line
    Text,
    /// Only counts
    Summary,
    /// A JSON object for each record
    Jsonl,
}

impl Destination {
    /// The format, and an output that is known to be writable.
    pub(crate) fn open(&self) -> Result<(ptss_frontend::Format, Output), Report> {
        Ok((self.format()?, Output::new(self.output.as_deref())?))
    }

    fn format(&self) -> Result<ptss_frontend::Format, Report> {
        let extension = self
            .output
            .as_ref()
            .and_then(|path| path.extension())
            .map(|it| it.to_string_lossy().to_lowercase());
        match (self.format, extension.as_deref()) {
            (Some(Format::Text), _) | (None, None | Some("txt" | "text" | "out")) => {
                Ok(ptss_frontend::Format::Text)
            }
            (Some(Format::Summary), _) | (None, Some("summary")) => {
                Ok(ptss_frontend::Format::Summary)
            }
            (Some(Format::Jsonl), _) | (None, Some("jsonl" | "ndjson")) => {
                Ok(ptss_frontend::Format::JsonLines)
            }
            (None, Some(other)) => Err(Report::plain(
                Severity::Error,
                format!(
                    "no format has the extension `.{other}`; use .txt, .summary or .jsonl, or give --format"
                ),
            )),
        }
    }
}

pub(crate) enum Output {
    Standard,
    /// A device or a pipe, which cannot be replaced.
    Direct(PathBuf),
    Replaced(PathBuf),
}

impl Output {
    /// Finds out now, before a long run, whether `path` can be written.
    pub(crate) fn new(path: Option<&Path>) -> Result<Self, Report> {
        let Some(path) = path.filter(|&path| path != Path::new("-")) else {
            return Ok(Self::Standard);
        };
        let checked = match fs::metadata(path) {
            Ok(found) if found.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
            Ok(found) if !found.is_file() => Ok(Self::Direct(path.to_owned())),
            _ => {
                // A link keeps pointing at the file.
                let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
                tempfile::tempfile_in(folder(&target)).map(|_| Self::Replaced(target))
            }
        };
        checked.map_err(|error| unwritable(path, &error))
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
            Self::Direct(path) => (
                &**path,
                File::create(path).map_err(Into::into).and_then(|mut it| buffered(&mut it)),
            ),
            Self::Replaced(path) => (&**path, replace(path, buffered)),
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

fn replace(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> Result<(), WriteError>,
) -> Result<(), WriteError> {
    // Opened by hand, since a temporary file would otherwise be private to its owner.
    let mut file = tempfile::Builder::new()
        .prefix(".ptss")
        .make_in(folder(path), |path| File::create_new(path))?;
    if let Ok(old) = fs::metadata(path) {
        file.as_file().set_permissions(old.permissions())?;
    }
    write(file.as_file_mut())?;
    file.as_file().sync_all()?;
    file.persist(path).map_err(|failure| failure.error)?;
    Ok(())
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn unwritable(path: &Path, error: &io::Error) -> Report {
    // The error's own text would name the temporary file.
    let cause = match error.kind() {
        io::ErrorKind::NotFound => "its folder does not exist".to_owned(),
        kind => kind.to_string(),
    };
    Report::plain(Severity::Error, format!("cannot write `{}`: {cause}", path.display()))
}
