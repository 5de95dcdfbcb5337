//! Signals. One that the parent has set to be ignored, as `nohup` does, stays ignored.

use std::io;

use crate::process::exit;

/// What a shell reports for a program that Ctrl-C has ended.
const INTERRUPTED: i32 = 130;

/// Makes a write beyond `ulimit -f` an error like a full disk, where it would end the process.
pub(crate) fn survive_oversized_files() {
    #[cfg(unix)]
    signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default()).ok();
}

/// Lets the signals that ask a process to end do so, once its drafts are gone.
#[cfg(unix)]
pub(crate) fn remove_drafts_when_ended() -> io::Result<()> {
    use signal_hook::consts::{
        SIGALRM, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU,
    };
    handle(&[SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGALRM, SIGUSR1, SIGUSR2, SIGXCPU], |signal| {
        exit::abandon(INTERRUPTED, || _ = signal_hook::low_level::emulate_default_handler(signal))
    })
}

#[cfg(not(unix))]
pub(crate) fn remove_drafts_when_ended() -> io::Result<()> {
    on_interrupt(|| exit::abandon(INTERRUPTED, || ()))
}

/// Calls `handler` on a thread of its own at each Ctrl-C.
#[cfg(unix)]
pub(crate) fn on_interrupt(handler: impl Fn() + Send + 'static) -> io::Result<()> {
    handle(&[signal_hook::consts::SIGINT], move |_| handler())
}

#[cfg(not(unix))]
pub(crate) fn on_interrupt(handler: impl Fn() + Send + 'static) -> io::Result<()> {
    ctrlc::set_handler(handler).map_err(io::Error::other)
}

#[cfg(unix)]
fn handle(signals: &[i32], handler: impl Fn(i32) + Send + 'static) -> io::Result<()> {
    let heeded = signals.iter().filter(|&&signal| !is_ignored(signal));
    let mut signals = signal_hook::iterator::Signals::new(heeded)?;
    std::thread::Builder::new().spawn(move || signals.forever().for_each(handler)).map(drop)
}

#[cfg(unix)]
#[expect(unsafe_code, reason = "no safe interface reads a signal's disposition")]
fn is_ignored(signal: i32) -> bool {
    // SAFETY: all zeros is a valid `sigaction`. With a null pointer for the new action, the call
    // changes nothing and only fills in the old one.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &raw mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}
