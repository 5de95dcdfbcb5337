//! The arguments and the work of each command.

pub(crate) mod ask;
pub(crate) mod bench;
pub(crate) mod bisim;
pub(crate) mod check;
pub(crate) mod congruence;
pub(crate) mod convert;
pub(crate) mod diff;
pub(crate) mod facts;
pub(crate) mod help;
pub(crate) mod latex;
pub(crate) mod proofs;
pub(crate) mod reduce;
pub(crate) mod repl;
pub(crate) mod run;
pub(crate) mod stream;
pub(crate) mod verify;
pub(crate) mod views;
pub(crate) mod watch;
