//! A thread that enforces the limits on time and memory, and shows progress on a terminal.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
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

pub(crate) struct Watchdog(Arc<Shared>);

struct Shared {
    monitor: Arc<Monitor>,
    job: Mutex<Option<Job>>,
}

/// The work being watched.
struct Job {
    started: Instant,
    /// Whether to end the process if the work does not stop when told to.
    is_last: bool,
    shows_progress: bool,
    bar: Option<ProgressBar>,
    stopped: Option<(Limit, Instant)>,
}

impl Drop for Job {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}

impl Watchdog {
    /// Its thread lasts until the process ends.
    pub(crate) fn start(monitor: Arc<Monitor>, bounds: &Bounds) -> Self {
        let shared = Arc::new(Shared { monitor, job: Mutex::default() });
        let (watcher, memory, timeout) =
            (shared.clone(), bounds.max_memory.map(|size| size.as_u64()), bounds.timeout);
        std::thread::spawn(move || {
            let mut system = System::new();
            let memory = memory.unwrap_or_else(|| default_memory(&mut system));
            loop {
                if let Some(job) = &mut *watcher.job() {
                    let mut used = resident(&mut system);
                    if used > memory && job.stopped.is_none() {
                        release_freed_memory();
                        used = resident(&mut system);
                    }
                    watcher.watch(job, used, memory, timeout);
                }
                std::thread::sleep(TICK);
            }
        });
        Self(shared)
    }

    /// Runs the only job of a command. Its progress is shown until [`Self::hide_progress`].
    pub(crate) fn run<T>(&self, work: impl FnOnce() -> T) -> T {
        self.guard(true, work)
    }

    /// Runs one of many jobs, each of which has the limits afresh.
    pub(crate) fn request<T>(&self, work: impl FnOnce() -> T) -> T {
        self.guard(false, work)
    }

    fn guard<T>(&self, is_last: bool, work: impl FnOnce() -> T) -> T {
        *self.0.job() = Some(Job {
            started: Instant::now(),
            is_last,
            shows_progress: true,
            bar: None,
            stopped: None,
        });
        let result = work();
        *self.0.job() = None;
        self.0.monitor.resume();
        result
    }

    /// Clears the progress line for good, since output is about to begin.
    pub(crate) fn hide_progress(&self) {
        if let Some(job) = &mut *self.0.job() {
            job.shows_progress = false;
            job.bar.take().iter().for_each(ProgressBar::finish_and_clear);
        }
    }

    /// A function that stops the job in hand, if there is one.
    pub(crate) fn interrupter(&self) -> impl Fn() + Send + use<> {
        let shared = self.0.clone();
        move || shared.job().iter().for_each(|_| shared.monitor.stop(Limit::Interrupted))
    }
}

impl Shared {
    fn job(&self) -> MutexGuard<'_, Option<Job>> {
        self.job.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn watch(&self, job: &mut Job, used: u64, memory: u64, timeout: Option<Duration>) {
        let elapsed = job.started.elapsed();
        let is_late = timeout.is_some_and(|timeout| elapsed > timeout);
        if let Some(limit) =
            (used > memory).then_some(Limit::Memory).or(is_late.then_some(Limit::Time))
        {
            self.monitor.stop(limit);
            let (limit, since) = *job.stopped.get_or_insert((limit, Instant::now()));
            // Reading a file, or one long arithmetic operation, does not look at the monitor.
            if job.is_last
                && (since.elapsed() > GRACE
                    || used > memory.saturating_add(memory / 8).max(64 << 20))
            {
                job.bar.iter().for_each(ProgressBar::finish_and_clear);
                let (what, flag) = if limit == Limit::Time {
                    ("time", "--timeout")
                } else {
                    ("memory", "--max-memory")
                };
                let report = Report::plain(
                    Severity::Limit,
                    format!("limit reached: out of {what}; raise {flag}"),
                );
                std::process::exit(exit::fail(&report) as i32);
            }
        }
        if job.shows_progress && elapsed > QUIET {
            // It is drawn only on a terminal.
            let bar = job.bar.get_or_insert_with(ProgressBar::new_spinner);
            let rate = HumanCount((self.monitor.states() as f64 / elapsed.as_secs_f64()) as u64);
            let (states, frontier) =
                (HumanCount(self.monitor.states()), HumanCount(self.monitor.frontier()));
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

/// The allocator keeps freed memory for a while. After a request has run out of memory that is all
/// of it, and the next request, however small, would be refused too.
#[expect(unsafe_code, reason = "the allocator has no safe interface for this")]
fn release_freed_memory() {
    // SAFETY: it takes no pointer, touches only memory that is free, and may be called on any thread.
    unsafe { libmimalloc_sys::mi_collect(true) }
}

fn resident(system: &mut System) -> u64 {
    let Ok(process) = sysinfo::get_current_pid() else { return 0 };
    let wanted = ProcessRefreshKind::nothing().without_tasks().with_memory();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[process]), false, wanted);
    system.process(process).map_or(0, sysinfo::Process::memory)
}
