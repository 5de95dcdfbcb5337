//! The memory that the process has, and may have.

use std::alloc::{GlobalAlloc, Layout};
use std::io::Write;

use mimalloc::MiMalloc;
use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

use crate::exit::{self, Exit};

/// Ends the process at a limit when the system refuses memory, where Rust's own answer is to abort.
struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

#[expect(unsafe_code, reason = "an allocator has no safe interface")]
// SAFETY: each call goes to `MiMalloc` with its arguments unchanged, and returns what that does.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { MiMalloc.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { MiMalloc.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        granted(unsafe { MiMalloc.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { MiMalloc.dealloc(block, layout) }
    }
}

#[inline]
fn granted(block: *mut u8) -> *mut u8 {
    if block.is_null() { refused() } else { block }
}

/// It allocates nothing.
#[cold]
fn refused() -> ! {
    exit::abandon(Exit::Limit as i32, || {
        let text = "error: limit reached: out of memory; the system allows no more, whatever --max-memory says\n";
        std::io::stderr().write_all(text.as_bytes()).ok();
    })
}

/// Reads the memory of the process and of the machine.
#[derive(Default)]
pub(crate) struct Gauge(System);

impl Gauge {
    /// What one of `sharers` processes may hold by default, and before the system would step in.
    pub(crate) fn limits(&mut self, sharers: u64) -> [u64; 2] {
        self.0.refresh_memory();
        let (free, total) = (self.0.available_memory(), self.0.total_memory());
        let container =
            self.own(ProcessRefreshKind::nothing()).and_then(sysinfo::Process::cgroup_limits);
        let container =
            container.or_else(|| self.0.cgroup_limits()).filter(|it| it.total_memory < total);
        let container = container.map(|it| it.total_memory.saturating_sub(it.rss));
        let share = |bytes: u64| (bytes > 0).then_some(bytes / 5 * 4 / sharers);
        // Address space also goes to stacks, and to what is reserved and not yet used.
        let allowed = [container.and_then(share), address_space().map(|it| it / 5 * 3)];
        [share(free), allowed.into_iter().flatten().min()].map(|it| it.unwrap_or(u64::MAX))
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
fn address_space() -> Option<u64> {
    let limits = [rlimit::Resource::AS, rlimit::Resource::DATA].map(|it| it.get_soft().ok());
    limits.into_iter().flatten().min()
}

#[cfg(not(unix))]
fn address_space() -> Option<u64> {
    None
}

/// The allocator keeps freed memory for a while. After a request has run out of memory that is all
/// of it, and the next request, however small, would be refused too.
#[expect(unsafe_code, reason = "the allocator has no safe interface for this")]
pub(crate) fn release() {
    // SAFETY: it takes no pointer, touches only memory that is free, and may be called on any thread.
    unsafe { libmimalloc_sys::mi_collect(true) }
}

/// Whether fresh memory may come in huge pages. They speed up long work by a third, but the first
/// touch of one takes milliseconds, which is longer than most edits.
pub(crate) fn allow_huge_pages(is_allowed: bool) {
    #[cfg(target_os = "linux")]
    {
        use rustix::thread::{disable_transparent_huge_pages, transparent_huge_pages_are_disabled};
        static IS_OURS: std::sync::LazyLock<bool> =
            std::sync::LazyLock::new(|| transparent_huge_pages_are_disabled() == Ok(false));
        if *IS_OURS {
            disable_transparent_huge_pages(!is_allowed).ok();
        }
    }
    #[cfg(not(target_os = "linux"))]
    let _ = is_allowed;
}
