//! A regular file that changes only once its new content is whole.
//!
//! The content goes to a draft beside the file, which is renamed over it. A rename cannot keep other
//! hard links or a foreign owner, and needs a writable folder. In those cases the finished draft is
//! copied into the file instead.

use std::fs::{File, Metadata};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::Once;

use ptss_frontend::WriteError;
use tempfile::NamedTempFile;

use super::folder;
use crate::process::{exit, signals};

pub(crate) struct Replacement(PathBuf);

impl Replacement {
    /// Fails where a shell's `>` would. `path` is no symbolic link.
    pub(super) fn new(path: &Path) -> io::Result<Self> {
        let replacement = Self(path.to_owned());
        match replacement.open_old()? {
            Some(old) => ptss_frontend::reserve_output(old)?,
            None if path.to_string_lossy().ends_with(std::path::is_separator) => {
                return Err(io::ErrorKind::IsADirectory.into());
            }
            None => drop(tempfile::tempfile_in(folder(path)).map_err(without_path)?),
        }
        Ok(replacement)
    }

    pub(super) fn path(&self) -> &Path {
        &self.0
    }

    fn open_old(&self) -> io::Result<Option<File>> {
        match File::options().write(true).open(&self.0) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            opened => opened.map(Some),
        }
    }

    pub(super) fn write(
        &self,
        write: impl FnOnce(&mut dyn Write) -> Result<(), WriteError>,
    ) -> Result<(), WriteError> {
        let old = self.open_old()?;
        let mut draft = match (self.draft(old.as_ref()), old.as_ref()) {
            (Ok(draft), _) => draft,
            (Err(error), None) => return Err(without_path(error).into()),
            (Err(_), Some(old)) => {
                let mut spool = tempfile::tempfile_in(folder(&self.0))
                    .or_else(|_| tempfile::tempfile())
                    .map_err(without_path)?;
                write(&mut spool)?;
                return Ok(copy_into(old, &spool)?);
            }
        };
        write(draft.as_file_mut())?;
        draft.as_file().sync_all()?;
        match (draft.persist(&self.0), old) {
            // The new name must last too. Not every system can sync a folder.
            (Ok(_), _) => drop(File::open(folder(&self.0)).and_then(|folder| folder.sync_all())),
            // A file that is mounted by itself cannot be renamed over.
            (Err(failure), Some(old)) => copy_into(&old, failure.file.as_file())?,
            (Err(failure), None) => return Err(failure.error.into()),
        }
        Ok(())
    }

    /// An empty file that can take the place of `old`.
    fn draft(&self, old: Option<&File>) -> io::Result<NamedTempFile> {
        // Opened by hand, since a temporary file would otherwise be private to its owner.
        let mut builder = tempfile::Builder::new();
        static WATCHING: Once = Once::new();
        // If no handler can be set, a signal still ends the program.
        WATCHING.call_once(|| _ = signals::remove_drafts_when_ended());
        let draft = builder.prefix(".ptss").make_in(folder(&self.0), exit::create_draft)?;
        if let Some(old) = old.map(File::metadata).transpose()? {
            take_identity(draft.as_file(), &old)?;
            draft.as_file().set_permissions(old.permissions())?;
        }
        Ok(draft)
    }
}

#[cfg(unix)]
fn take_identity(draft: &File, old: &Metadata) -> io::Result<()> {
    use std::os::unix::fs::MetadataExt;
    let new = draft.metadata()?;
    if old.nlink() > 1 {
        Err(io::ErrorKind::TooManyLinks.into())
    } else if (new.uid(), new.gid()) == (old.uid(), old.gid()) {
        Ok(())
    } else {
        std::os::unix::fs::fchown(draft, Some(old.uid()), Some(old.gid()))
    }
}

#[cfg(not(unix))]
fn take_identity(_: &File, _: &Metadata) -> io::Result<()> {
    Ok(())
}

/// What lies beyond the old end goes first, so a full disk is met while the old content is whole.
fn copy_into(mut old: &File, mut new: &File) -> io::Result<()> {
    let before = old.metadata()?.len();
    let after = new.metadata()?.len();
    let mut copy = |start: u64, length: u64| {
        old.seek(SeekFrom::Start(start))?;
        new.seek(SeekFrom::Start(start))?;
        io::copy(&mut new.take(length), &mut old)?;
        io::Result::Ok(old)
    };
    exit::uninterrupted(|| {
        let grown = copy(before, after.saturating_sub(before)).map(drop);
        let file = copy(0, if grown.is_ok() { before } else { 0 })?;
        file.set_len(if grown.is_ok() { after } else { before })?;
        grown.and_then(|()| file.sync_all())
    })
}

/// The error's own text would name a temporary file.
fn without_path(error: io::Error) -> io::Error {
    error.kind().into()
}
