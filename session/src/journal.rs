//! The edits of a stream, on disk. `docs/streaming.md` defines the format.
//!
//! Every line is written with its line end in one go and synced, so a crash can leave only a last
//! line that has no end. That edit was never answered. Any other flaw is damage.

use std::fs::{File, TryLockError};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use ptss_frontend::{Edit, Report, Severity};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

const MAGIC: &str = "ptss journal ";
const VERSION: u32 = 1;

pub(crate) struct Journal {
    path: PathBuf,
    file: File,
    /// The length of its whole lines.
    len: u64,
    /// The checksum of the last, which seeds the next so that no line can go missing unnoticed.
    checksum: u64,
    /// The files that the base and the edits have read, with the hashes of their texts.
    pub(crate) read: foldhash::HashMap<PathBuf, u64>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Record {
    #[serde(flatten)]
    pub(crate) edit: Edit,
    /// The hash of the files that the edit read.
    pub(crate) files: u64,
}

impl Journal {
    /// Locks the journal of the specification whose hash is `base`, creating it if need be. Gives
    /// its records, and a warning if the last was torn.
    pub(crate) fn open(
        path: &Path,
        base: u64,
    ) -> Result<(Self, Vec<Record>, Option<String>), Report> {
        let file = File::options().read(true).write(true).create(true).truncate(false).open(path);
        let file = file.and_then(|file| {
            if file.metadata()?.is_file() {
                Ok(file)
            } else {
                Err(io::Error::other("it is not a file"))
            }
        });
        let file = file.map_err(|error| failure(path, &format!("cannot be opened: {error}")))?;
        let mut journal =
            Self { path: path.to_owned(), file, len: 0, checksum: 0, read: Default::default() };
        let mut bytes = Vec::new();
        match journal.file.try_lock() {
            Err(TryLockError::WouldBlock) => {
                return Err(failure(path, "is in use by another process"));
            }
            outcome => {
                outcome.map_err(io::Error::from).and_then(|()| journal.file.read_to_end(&mut bytes))
            }
        }
        .map_err(|error| failure(path, &format!("cannot be read: {error}")))?;

        let header = format!("{MAGIC}{VERSION} {base:016x}");
        let (whole, torn) =
            bytes.split_at(bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1));
        let mut lines = whole.split_inclusive(|&byte| byte == b'\n');
        let Some(first) = lines.next() else {
            if !journal.line(&header).0.as_bytes().starts_with(torn) {
                return Err(failure(path, "is not a journal of this specification"));
            }
            journal.create(&header).map_err(|error| journal.unwritable(&error))?;
            return Ok((journal, Vec::new(), None));
        };
        journal.check_header(first, &header)?;
        let mut records = Vec::new();
        for line in lines {
            let record = journal.accept(line).and_then(|text| serde_json::from_str(text).ok());
            records.push(record.ok_or_else(|| journal.damaged(records.len() + 2))?);
        }
        // A whole line with something else for its end was not cut short.
        if torn.split_last().is_some_and(|(_, line)| journal.verify(line).is_some()) {
            return Err(journal.damaged(records.len() + 2));
        }
        let warning = (!torn.is_empty()).then(|| {
            format!(
                "the last edit in the journal `{}` was cut short, and is dropped",
                path.display()
            )
        });
        journal.file.set_len(journal.len).map_err(|error| journal.unwritable(&error))?;
        Ok((journal, records, warning))
    }

    fn check_header(&mut self, line: &[u8], expected: &str) -> Result<(), Report> {
        let version = line
            .strip_prefix(MAGIC.as_bytes())
            .ok_or_else(|| failure(&self.path, "is not a journal, or is damaged at line 1"))?;
        let version = String::from_utf8_lossy(version)
            .split([' ', '\n'])
            .next()
            .and_then(|digits| digits.parse::<u32>().ok());
        if let Some(newer) = version.filter(|&version| version > VERSION) {
            return Err(failure(
                &self.path,
                &format!("has version {newer}, and needs a newer ptss"),
            ));
        }
        match self.accept(line) {
            None => Err(self.damaged(1)),
            Some(header) if header == expected => Ok(()),
            Some(_) => Err(failure(
                &self.path,
                "belongs to another base: the specification, a file that it reads or a -D has changed. \
                 Restore them, or start a new journal",
            )),
        }
    }

    /// The line for `text`, and its checksum.
    fn line(&self, text: &str) -> (String, u64) {
        let checksum = xxh3_64_with_seed(text.as_bytes(), self.checksum);
        (format!("{text} {checksum:016x}\n"), checksum)
    }

    /// The text and checksum of a line without its end, if it is the next line.
    fn verify<'l>(&self, line: &'l [u8]) -> Option<(&'l str, u64)> {
        let (text, _) = str::from_utf8(line).ok()?.rsplit_once(' ')?;
        let (expected, checksum) = self.line(text);
        (expected.trim_end().as_bytes() == line).then_some((text, checksum))
    }

    fn accept<'l>(&mut self, line: &'l [u8]) -> Option<&'l str> {
        let (text, checksum) = self.verify(line.strip_suffix(b"\n")?)?;
        (self.checksum, self.len) = (checksum, self.len + line.len() as u64);
        Some(text)
    }

    fn create(&mut self, header: &str) -> io::Result<()> {
        self.write(header)?;
        // The file's name must last too. Not every system can sync a folder.
        let folder = self.path.canonicalize()?.with_file_name("");
        File::open(folder).and_then(|folder| folder.sync_all()).ok();
        Ok(())
    }

    /// Returns once the record is on disk.
    pub(crate) fn append(&mut self, record: &Record) -> Result<(), Report> {
        self.write(&serde_json::to_string(record).expect("a record is JSON")).map_err(|error| {
            // The edit is refused, so a restart must not find it. The next write tries this again.
            self.file.set_len(self.len).and_then(|()| self.file.sync_data()).ok();
            self.unwritable(&error)
        })
    }

    fn write(&mut self, text: &str) -> io::Result<()> {
        let (line, checksum) = self.line(text);
        self.file.set_len(self.len)?;
        self.file.seek(SeekFrom::Start(self.len))?;
        self.file.write_all(line.as_bytes())?;
        self.file.sync_data()?;
        (self.checksum, self.len) = (checksum, self.len + line.len() as u64);
        Ok(())
    }

    /// Fails unless the edit at `position` has read the same files again.
    pub(crate) fn check_files(
        &self,
        position: usize,
        record: &Record,
        files: u64,
    ) -> Result<(), Report> {
        let message = || {
            format!(
                "cannot be resumed: a file that the edit on line {} reads has changed",
                position + 2
            )
        };
        if record.files == files { Ok(()) } else { Err(failure(&self.path, &message())) }
    }

    /// Fails if a file has changed since it was last read, since a restart would need both its texts.
    pub(crate) fn admit(&self, files: &[(PathBuf, u64)]) -> Result<(), Report> {
        let changed =
            files.iter().find(|(path, hash)| self.read.get(path).is_some_and(|old| old != hash));
        changed.map_or(Ok(()), |(path, _)| {
            let what = format!("depends on the earlier text of `{}`. Restore that, and put the new text in another file", path.display());
            Err(failure(&self.path, &what))
        })
    }

    pub(crate) fn unfit(&self, position: usize, cause: &Report) -> Report {
        let path = self.path.display();
        cause.clone().causing(format!(
            "the journal `{path}` cannot be resumed: the edit on line {} fails",
            position + 2
        ))
    }

    fn damaged(&self, line: usize) -> Report {
        failure(
            &self.path,
            &format!(
                "is damaged at line {line}. Restore it, or cut it off before that line to give up the later edits"
            ),
        )
    }

    fn unwritable(&self, error: &io::Error) -> Report {
        failure(&self.path, &format!("cannot be written: {error}"))
    }
}

fn failure(path: &Path, what: &str) -> Report {
    Report::plain(Severity::Error, format!("the journal `{}` {what}", path.display()))
}
