//! The names that editors give to files.

use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use crate::library::LIBRARY;
use crate::process::output::Output;

const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b':');

/// A document that is not a file yet imports from the current folder.
pub(super) fn path(uri: &str) -> PathBuf {
    let file = uri.split_once(':').filter(|(scheme, _)| scheme.eq_ignore_ascii_case("file"));
    let Some((_, rest)) = file else { return PathBuf::from("untitled") };
    let rest = percent_decode_str(rest).decode_utf8_lossy();
    let (host, path) = match rest.strip_prefix("//") {
        Some(rest) => rest.split_at(rest.find('/').unwrap_or(rest.len())),
        None => ("", &*rest),
    };
    if !host.is_empty() && !host.eq_ignore_ascii_case("localhost") {
        return PathBuf::from(format!("//{host}{path}"));
    }
    // A slash stands before a drive's letter.
    let is_drive = cfg!(windows) && path.get(2..3) == Some(":");
    PathBuf::from(if is_drive { &path[1..] } else { path })
}

/// The URI of a path, or of a copy of the library with that name.
pub(super) fn of(file: &str) -> Option<String> {
    let path = match LIBRARY.iter().find(|library| library.0 == file) {
        Some((name, text)) => copy(name, text)?,
        None => std::path::absolute(file).ok()?,
    };
    let path = path.to_str()?.replace(std::path::MAIN_SEPARATOR, "/");
    Some(of_absolute(&path))
}

/// In a UNC path, `//host/share/…`, the host is the URI's own.
fn of_absolute(path: &str) -> String {
    let start = if path.starts_with("//") { "file://" } else { "file:///" };
    format!("{start}{}", utf8_percent_encode(path.trim_start_matches('/'), ESCAPED))
}

/// An editor can open only files.
fn copy(name: &str, text: &str) -> Option<PathBuf> {
    let cache =
        std::env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|folder| folder.is_absolute());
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_form_of_rfc_8089_names_its_file() {
        for uri in ["file:///a/b%20c", "file:/a/b%20c", "FILE://localhost/a/b%20c"] {
            assert_eq!(path(uri).to_str(), Some("/a/b c"), "{uri}");
        }
        for uri in ["file://localhost2/share/a", "file:////localhost2/share/a"] {
            assert_eq!(path(uri).to_str(), Some("//localhost2/share/a"), "{uri}");
        }
        assert_eq!(of_absolute("//host/share/b c"), "file://host/share/b%20c");
        assert_eq!(of_absolute("C:/a"), "file:///C:/a");
    }
}
