//! Where results go: standard output, or a file that is replaced only once it is whole.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use ptss_frontend::{Report, Severity, WriteError};

const BUFFER: usize = 1 << 16;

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
    Report::plain(Severity::Error, format!("cannot write `{}`: {}", path.display(), error.kind()))
}
