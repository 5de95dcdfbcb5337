//! Names such as `/dev/stdout` and `/dev/fd/3`, which stand for descriptors that are open already.
//!
//! On Linux, opening such a name opens its file afresh and loses the position, so a log that the
//! shell appends to would be written over.

use std::fs::File;
use std::io;
use std::path::Path;

/// The descriptor that `path` names, if it names one.
#[cfg(unix)]
pub(super) fn open(path: &Path) -> Option<io::Result<File>> {
    use std::os::fd::AsFd;
    let number: i32 = path.file_name()?.to_str()?.parse().ok()?;
    let folder = path.parent()?.canonicalize().ok()?;
    let is_folder = |name| Path::new(name).canonicalize().is_ok_and(|own| own == folder);
    if !["/dev/fd", "/proc/self/fd", "/proc/thread-self/fd"].into_iter().any(is_folder) {
        return None;
    }
    Some(match number {
        1 => io::stdout().as_fd().try_clone_to_owned().map(File::from),
        2 => io::stderr().as_fd().try_clone_to_owned().map(File::from),
        _ => duplicate(number).or_else(|_| File::options().append(true).open(path)),
    })
}

#[cfg(not(unix))]
pub(super) fn open(_: &Path) -> Option<io::Result<File>> {
    None
}

/// A sandbox may forbid this.
#[cfg(target_os = "linux")]
fn duplicate(number: i32) -> io::Result<File> {
    use rustix::process::{PidfdFlags, PidfdGetfdFlags, getpid, pidfd_getfd, pidfd_open};
    let process = pidfd_open(getpid(), PidfdFlags::empty())?;
    Ok(pidfd_getfd(process, number, PidfdGetfdFlags::empty())?.into())
}

/// Elsewhere, opening the name is what duplicates the descriptor.
#[cfg(all(unix, not(target_os = "linux")))]
fn duplicate(_: i32) -> io::Result<File> {
    Err(io::ErrorKind::Unsupported.into())
}
