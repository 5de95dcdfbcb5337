//! The files that this process is going to write, so that none of them is read as an input.
//!
//! A command opens its outputs before it knows which imports and tables it will read. Checking on
//! the way in covers every one of those, under any name or link, and fails before the long work.

use std::fs::File;
use std::sync::{Mutex, MutexGuard, PoisonError};

use same_file::Handle;

static OUTPUTS: Mutex<Vec<Handle>> = Mutex::new(Vec::new());

fn outputs() -> MutexGuard<'static, Vec<Handle>> {
    OUTPUTS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Makes it an error to read `file` as text from now on, since it is to be written.
pub fn reserve_output(file: File) -> std::io::Result<()> {
    outputs().push(Handle::from_file(file)?);
    Ok(())
}

pub(super) fn has(file: &File) -> bool {
    is_among_outputs(|| Handle::from_file(file.try_clone()?))
}

pub(super) fn has_standard_input() -> bool {
    is_among_outputs(Handle::stdin)
}

fn is_among_outputs(handle: impl FnOnce() -> std::io::Result<Handle>) -> bool {
    let outputs = outputs();
    !outputs.is_empty() && handle().is_ok_and(|handle| outputs.contains(&handle))
}
