//! The names that editors give to files.

use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use crate::library::LIBRARY;
use crate::output::Output;

const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b':');

/// A document that is not a file yet imports from the current folder.
pub(super) fn path(uri: &str) -> PathBuf {
    let Some(path) = uri.strip_prefix("file://") else { return PathBuf::from("untitled") };
    let path = percent_decode_str(path.trim_start_matches("localhost")).decode_utf8_lossy();
    // A slash stands before a drive's letter.
    PathBuf::from(path.strip_prefix('/').filter(|_| cfg!(windows)).unwrap_or(&path))
}

/// The URI of a path, or of a copy of the library with that name.
pub(super) fn of(file: &str) -> Option<String> {
    let path = match LIBRARY.iter().find(|it| it.0 == file) {
        Some((name, text)) => copy(name, text)?,
        None => std::path::absolute(file).ok()?,
    };
    let path = path.to_str()?.replace(std::path::MAIN_SEPARATOR, "/");
    Some(format!("file:///{}", utf8_percent_encode(path.trim_start_matches('/'), ESCAPED)))
}

/// An editor can open only files.
fn copy(name: &str, text: &str) -> Option<PathBuf> {
    let cache = std::env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|it| it.is_absolute());
    let cache = cache.or_else(|| Some(std::env::home_dir()?.join(".cache")))?;
    let path = cache
        .join("ptss")
        .join(env!("CARGO_PKG_VERSION"))
        .join(Path::new(name).with_extension("ptss"));
    if !std::fs::read(&path).is_ok_and(|old| old == text.as_bytes()) {
        std::fs::create_dir_all(path.parent()?).ok()?;
        Output::new(Some(&path)).and_then(|output| output.text(text)).ok()?;
    }
    Some(path)
}
