//! What the program needs of the operating system: memory, signals, time and files.

pub(crate) mod exit;
pub(crate) mod memory;
pub(crate) mod output;
pub(crate) mod saves;
pub(crate) mod signals;
pub(crate) mod watchdog;
