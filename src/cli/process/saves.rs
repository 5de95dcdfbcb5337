//! Notices when files are saved.
//!
//! It polls them by name. That follows editors that save by renaming, files and folders that do not
//! exist yet, links and network drives alike, none of which a watch on an inode does.

use std::hash::{DefaultHasher, Hasher};
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant, SystemTime};

/// The time between two looks. A save must also have been still for this long.
const PAUSE: Duration = Duration::from_millis(30);

/// A file that looks the same is read again after this many times as long as reading it took.
const REST: u32 = 50;

/// What tells one version of a file from the next. A copy may keep both the size and the time.
#[derive(Clone, Copy, Default, PartialEq)]
struct Stamp {
    metadata: Option<(Option<SystemTime>, Option<SystemTime>, u64)>,
    content: Option<u64>,
}

struct Watched {
    path: PathBuf,
    /// As it was before it was last evaluated.
    seen: Stamp,
    latest: Stamp,
    next_reading: Instant,
}

/// The files of a specification.
#[derive(Default)]
pub(crate) struct Saves {
    files: Vec<Watched>,
    /// Whether one was read before it had a stamp, so that a save in between would be missed.
    has_newcomer: bool,
}

impl Watched {
    fn new(path: PathBuf) -> Self {
        let stamp = Stamp::default();
        let next_reading = Instant::now();
        let mut watched = Self { path, seen: stamp, latest: stamp, next_reading };
        watched.poll();
        Self { seen: watched.latest, ..watched }
    }

    /// Whether it is as it was at the last call.
    fn poll(&mut self) -> bool {
        let before = self.latest;
        let started = Instant::now();
        let metadata = self.path.metadata().ok();
        self.latest.metadata =
            metadata.map(|file| (file.modified().ok(), file.created().ok(), file.len()));
        if self.latest != before || started >= self.next_reading {
            self.latest.content = content(&self.path);
            self.next_reading = started + started.elapsed() * REST;
        }
        self.latest == before
    }
}

/// A hash of a regular file. Reading a pipe would take its data away.
fn content(path: &Path) -> Option<u64> {
    let mut reader = BufReader::new(path.is_file().then(|| std::fs::File::open(path))?.ok()?);
    let mut hasher = DefaultHasher::new();
    while let Ok(bytes @ [_, ..]) = reader.fill_buf() {
        hasher.write(bytes);
        let count = bytes.len();
        reader.consume(count);
    }
    Some(hasher.finish())
}

impl Saves {
    /// Stamps the files before they are read, so that no save during an evaluation is missed. Says
    /// whether the only reason to read them is that one is new.
    pub(crate) fn look(&mut self) -> bool {
        self.are_still();
        let is_second_look = std::mem::take(&mut self.has_newcomer) && !self.are_saved();
        for file in self.files.iter_mut() {
            file.seen = file.latest;
        }
        is_second_look
    }

    fn are_still(&mut self) -> bool {
        self.files.iter_mut().map(Watched::poll).filter(|is_still| !is_still).count() == 0
    }

    fn are_saved(&self) -> bool {
        self.files.iter().any(|file| file.latest != file.seen)
    }

    fn follow(&mut self, paths: Vec<PathBuf>) {
        let mut before = std::mem::take(&mut self.files);
        for path in paths {
            let known = before.iter().position(|file| file.path == path);
            self.has_newcomer |= known.is_none();
            self.files.push(known.map_or_else(|| Watched::new(path), |at| before.swap_remove(at)));
        }
    }

    /// Follows the files that an evaluation has `wanted`, until it hangs up. Says whether it had to
    /// be interrupted, because the content of one has changed since.
    pub(crate) fn interrupt_at_change(
        &mut self,
        wanted: &Receiver<Vec<PathBuf>>,
        interrupt: impl Fn(),
    ) -> bool {
        let mut is_superseded = false;
        loop {
            match wanted.recv_timeout(PAUSE) {
                Ok(paths) => self.follow(paths),
                Err(RecvTimeoutError::Disconnected) => return is_superseded,
                Err(RecvTimeoutError::Timeout) => {
                    is_superseded |= self.are_still()
                        && self.files.iter().any(|file| file.latest.content != file.seen.content);
                    if is_superseded {
                        interrupt();
                    }
                }
            }
        }
    }

    /// Returns once the files are still, and have to be read again.
    pub(crate) fn await_save(&mut self) {
        loop {
            std::thread::sleep(PAUSE);
            if self.are_still() && (self.has_newcomer || self.are_saved()) {
                return;
            }
        }
    }
}
