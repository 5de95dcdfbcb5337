//! A thread that enforces the limits on time and memory, and shows progress on a terminal.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{HumanBytes, HumanCount, ProgressBar};
use ptss_engine::{Limit, Monitor};
use ptss_frontend::{Report, Severity};
use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

use crate::exit;
use crate::options::Bounds;

const TICK: Duration = Duration::from_millis(10);

/// A shorter run shows no progress.
const QUIET: Duration = Duration::from_millis(700);

/// How long the work may take to stop by itself, and so to say which term was growing.
const GRACE: Duration = Duration::from_secs(1);

pub(crate) struct Watchdog {
    /// Present while progress is wanted.
    bar: Arc<Mutex<Option<ProgressBar>>>,
}

impl Watchdog {
    /// Watches until the process ends.
    pub(crate) fn start(monitor: Arc<Monitor>, bounds: &Bounds) -> Self {
        let watchdog = Self { bar: Arc::default() };
        let watcher = Self { bar: watchdog.bar.clone() };
        let (memory, timeout) = (bounds.max_memory.map(|size| size.as_u64()), bounds.timeout);
        std::thread::spawn(move || watcher.watch(&monitor, memory, timeout));
        watchdog
    }

    /// Runs `work` with a progress line, which is drawn only on a terminal.
    pub(crate) fn show_progress<T>(&self, work: impl FnOnce() -> T) -> T {
        self.set_bar(Some(ProgressBar::new_spinner()));
        let result = work();
        self.set_bar(None);
        result
    }

    fn set_bar(&self, bar: Option<ProgressBar>) {
        let mut current = self.bar.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(old) =
            std::mem::replace(&mut *current, bar).filter(|old| !old.message().is_empty())
        {
            old.finish_and_clear();
        }
    }

    fn watch(&self, monitor: &Monitor, memory: Option<u64>, timeout: Option<Duration>) {
        let (started, mut system) = (Instant::now(), System::new());
        let memory = memory.unwrap_or_else(|| default_memory(&mut system));
        let limit = loop {
            let used = resident(&mut system);
            if used > memory {
                break Limit::Memory;
            }
            if timeout.is_some_and(|timeout| started.elapsed() > timeout) {
                break Limit::Time;
            }
            self.draw(monitor, used);
            std::thread::sleep(TICK);
        };
        monitor.stop(limit);
        // Reading a file, or one long arithmetic operation, does not look at the monitor.
        let stopped = Instant::now();
        while stopped.elapsed() < GRACE
            && resident(&mut system) < memory.saturating_add(memory / 8).max(64 << 20)
        {
            std::thread::sleep(TICK);
        }
        self.set_bar(None);
        let (what, flag) =
            if limit == Limit::Time { ("time", "--timeout") } else { ("memory", "--max-memory") };
        let report =
            Report::plain(Severity::Limit, format!("limit reached: out of {what}; raise {flag}"));
        std::process::exit(exit::fail(&report) as i32);
    }

    fn draw(&self, monitor: &Monitor, used: u64) {
        let bar = self.bar.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(bar) = bar.as_ref().filter(|bar| bar.elapsed() > QUIET) {
            let rate = HumanCount((monitor.states() as f64 / bar.elapsed().as_secs_f64()) as u64);
            let (states, frontier) = (HumanCount(monitor.states()), HumanCount(monitor.frontier()));
            bar.set_message(format!(
                "{states} states, {frontier} on the frontier, {rate} states/s, {}",
                HumanBytes(used)
            ));
            bar.tick();
        }
    }
}

/// Most of what the machine, or the container if that has less, can give.
fn default_memory(system: &mut System) -> u64 {
    system.refresh_memory();
    let container =
        system.cgroup_limits().map(|limits| limits.total_memory.saturating_sub(limits.rss));
    let available = [Some(system.available_memory()), container]
        .into_iter()
        .flatten()
        .filter(|&bytes| bytes > 0);
    available.min().map_or(u64::MAX, |bytes| bytes / 5 * 4)
}

fn resident(system: &mut System) -> u64 {
    let Ok(process) = sysinfo::get_current_pid() else { return 0 };
    let wanted = ProcessRefreshKind::nothing().without_tasks().with_memory();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[process]), false, wanted);
    system.process(process).map_or(0, sysinfo::Process::memory)
}
