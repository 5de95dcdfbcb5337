//! A thread that enforces the limits on time and memory, and shows progress on a terminal.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{HumanBytes, HumanCount, ProgressBar};
use ptss_core::{Limit, Monitor};
use ptss_frontend::{Report, Severity};

use crate::process::exit::{self, Exit};
use crate::process::memory::{self, Gauge};

const TICK: Duration = Duration::from_millis(10);

/// A request that takes longer gains more from huge pages than it waits for them.
const SHORT: Duration = Duration::from_millis(20);

/// The only job of a command gets them sooner. What its threads set up until then is sparse, and in huge
/// pages would take some 12 MB more.
const START: Duration = Duration::from_millis(5);

/// A shorter run shows no progress.
const QUIET: Duration = Duration::from_millis(700);

/// How long the work may take to stop by itself, and so to say which term was growing.
const GRACE: Duration = Duration::from_secs(1);

/// What the user allows each job.
pub(crate) struct Budget {
    pub(crate) memory: Option<u64>,
    pub(crate) time: Option<Duration>,
    /// The processes among which the free memory is divided.
    pub(crate) sharers: u64,
}

pub(crate) struct Watchdog {
    shared: Arc<Shared>,
    timeout: Option<Duration>,
}

struct Shared {
    monitor: Arc<Monitor>,
    job: Mutex<Option<Job>>,
    peak: AtomicU64,
}

/// The work being watched.
struct Job {
    started: Instant,
    timeout: Option<Duration>,
    /// Whether to end the process if the work does not stop when told to.
    is_last: bool,
    shows_progress: bool,
    bar: Option<ProgressBar>,
    stopped: Option<(Limit, Instant)>,
}

impl Drop for Job {
    fn drop(&mut self) {
        self.clear_progress();
    }
}

impl Job {
    fn clear_progress(&mut self) {
        if let Some(bar) = self.bar.take() {
            bar.finish_and_clear();
        }
    }
}

impl Watchdog {
    /// Its thread lasts until the process ends.
    pub(crate) fn start(monitor: Arc<Monitor>, budget: Budget) -> Self {
        let shared = Arc::new(Shared { monitor, job: Mutex::default(), peak: AtomicU64::new(0) });
        let watcher = shared.clone();
        std::thread::spawn(move || {
            let mut gauge = Gauge::default();
            let [free, mut allowed] = gauge.limits(budget.sharers);
            loop {
                if let Some(job) = &mut *watcher.job() {
                    let mut used = gauge.resident();
                    watcher.peak.fetch_max(used, Relaxed);
                    if memory::RESERVE.was_needed() {
                        // The allocator may keep what it got, so the next request must stop earlier.
                        allowed = allowed.min(used / 10 * 9);
                        watcher.monitor.stop(Limit::Memory);
                    }
                    let limit = budget.memory.unwrap_or(free).min(allowed);
                    if used > limit && job.stopped.is_none() {
                        memory::release();
                        used = gauge.resident();
                    }
                    if used > allowed && job.stopped.is_none() {
                        let allowed = HumanBytes(allowed);
                        exit::say(&format!(
                            "note: a container or `ulimit` holds --max-memory to {allowed}\n"
                        ));
                    }
                    watcher.watch(job, used, limit);
                }
                std::thread::sleep(TICK);
            }
        });
        Self { shared, timeout: budget.time }
    }

    /// The most memory that a job was seen to hold, or that the process holds now.
    pub(crate) fn peak(&self) -> u64 {
        self.shared.peak.load(Relaxed).max(Gauge::default().resident())
    }

    /// Runs the only job of a command. Its progress is shown until [`Self::hide_progress`].
    pub(crate) fn run<T>(&self, work: impl FnOnce() -> T) -> T {
        self.guard(true, self.timeout, work)
    }

    /// Runs one of many jobs, each of which has the limits afresh.
    pub(crate) fn request<T>(&self, work: impl FnOnce() -> T) -> T {
        self.guard(false, self.timeout, work)
    }

    /// The same, with less time.
    pub(crate) fn request_within<T>(&self, time: Duration, work: impl FnOnce() -> T) -> T {
        self.guard(false, Some(time.min(self.timeout.unwrap_or(time))), work)
    }

    fn guard<T>(&self, is_last: bool, timeout: Option<Duration>, work: impl FnOnce() -> T) -> T {
        memory::allow_huge_pages(false);
        if !is_last {
            memory::RESERVE.take();
        }
        *self.shared.job() = Some(Job {
            started: Instant::now(),
            timeout,
            is_last,
            shows_progress: true,
            bar: None,
            stopped: None,
        });
        let result = work();
        *self.shared.job() = None;
        memory::allow_huge_pages(true);
        self.shared.monitor.resume();
        result
    }

    /// Clears the progress line for good, since output is about to begin.
    pub(crate) fn hide_progress(&self) {
        if let Some(job) = &mut *self.shared.job() {
            job.shows_progress = false;
            job.clear_progress();
        }
    }

    /// A function that stops the job in hand, if there is one.
    pub(crate) fn interrupter(&self) -> impl Fn() + Send + use<> {
        let shared = self.shared.clone();
        move || {
            // The lock is held, so the request cannot reach the next job.
            if let Some(_job) = &*shared.job() {
                shared.monitor.stop(Limit::Interrupted);
            }
        }
    }
}

impl Shared {
    fn job(&self) -> MutexGuard<'_, Option<Job>> {
        self.job.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn watch(&self, job: &mut Job, used: u64, memory: u64) {
        let elapsed = job.started.elapsed();
        if elapsed > if job.is_last { START } else { SHORT } {
            memory::allow_huge_pages(true);
        }
        let is_late = job.timeout.is_some_and(|timeout| elapsed > timeout);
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
                job.clear_progress();
                let (what, flag) = if limit == Limit::Time {
                    ("time", "--timeout")
                } else {
                    ("memory", "--max-memory")
                };
                let report = Report::plain(
                    Severity::Limit,
                    format!("limit reached: out of {what}; raise {flag}"),
                );
                exit::abandon(Exit::Limit as i32, || exit::say(&report.text()));
            }
        }
        if job.shows_progress && elapsed > QUIET {
            // It is drawn only on a terminal.
            let bar = job.bar.get_or_insert_with(ProgressBar::new_spinner);
            let rate = HumanCount((self.monitor.states() as f64 / elapsed.as_secs_f64()) as u64);
            let states = HumanCount(self.monitor.states());
            let frontier = HumanCount(self.monitor.frontier());
            let activity = Some(self.monitor.activity()).filter(|activity| !activity.is_empty());
            let activity = activity.unwrap_or_else(|| {
                format!("{states} states, {frontier} on the frontier, {rate} states/s")
            });
            bar.set_message(format!("{activity}, {}", HumanBytes(used)));
            bar.tick();
        }
    }
}
