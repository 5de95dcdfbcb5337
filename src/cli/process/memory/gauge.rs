//! How much memory the process holds, and how much is free for it.

use std::path::Path;

use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

/// Reads the memory of the process and of the machine.
#[derive(Default)]
pub(crate) struct Gauge(System);

impl Gauge {
    /// What one of `sharers` processes may hold by default, and before the system would step in.
    pub(crate) fn limits(&mut self, sharers: u64) -> [u64; 2] {
        self.0.refresh_memory();
        // On macOS, "available" includes the pages that other programs are using.
        let unused = self.0.total_memory().saturating_sub(self.0.used_memory());
        let free = self.0.available_memory().min(unused);
        let container = super::cgroup::free(Path::new("/")).map(|bytes| bytes.max(1));
        let share = |bytes: u64| (bytes > 0).then_some(bytes / 5 * 4 / sharers);
        // Address space also goes to stacks, and to what is reserved and not yet used.
        let allowed = [container.and_then(share), address_space().map(|bytes| bytes / 5 * 3)];
        [share(free), allowed.into_iter().flatten().min()].map(|bytes| bytes.unwrap_or(u64::MAX))
    }

    pub(crate) fn resident(&mut self) -> u64 {
        self.own(ProcessRefreshKind::nothing().with_memory()).map_or(0, sysinfo::Process::memory)
    }

    fn own(&mut self, wanted: ProcessRefreshKind) -> Option<&sysinfo::Process> {
        let process = sysinfo::get_current_pid().ok()?;
        self.0.refresh_processes_specifics(
            ProcessesToUpdate::Some(&[process]),
            false,
            wanted.without_tasks(),
        );
        self.0.process(process)
    }
}

/// The most threads that the address space has room for, at a share of 128 MiB each.
pub(crate) fn room_for_threads() -> usize {
    address_space().map_or(usize::MAX, |bytes| (bytes >> 27).try_into().unwrap_or(usize::MAX))
}

/// What `ulimit -v` and `ulimit -d` allow.
#[cfg(unix)]
pub(super) fn address_space() -> Option<u64> {
    let limits = [rlimit::Resource::AS, rlimit::Resource::DATA].map(|kind| kind.get_soft().ok());
    limits.into_iter().flatten().filter(|&bytes| bytes != rlimit::INFINITY).min()
}

#[cfg(not(unix))]
pub(super) fn address_space() -> Option<u64> {
    None
}
