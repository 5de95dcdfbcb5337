//! The allocator, and what happens when the system refuses it memory.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::io::Write;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};

use mimalloc::MiMalloc;

use super::gauge::address_space;
use crate::process::exit::{self, Exit};

/// The size from which a block is large, and the bytes of those after which a thread takes back its own.
const LARGE: usize = 64 << 10;
const UNCOLLECTED: usize = 2 << 20;

/// When the system refuses memory, it gives up the [`Reserve`], or else ends the process at a limit.
/// Rust's own answer is to abort.
struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

#[expect(unsafe_code, reason = "an allocator has no safe interface")]
// SAFETY: each call goes to `MiMalloc` with its arguments unchanged, and returns what that does.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        granted(layout.size(), || unsafe { MiMalloc.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        granted(layout.size(), || unsafe { MiMalloc.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        granted(size, || unsafe { MiMalloc.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { MiMalloc.dealloc(block, layout) }
    }
}

#[inline]
fn granted(size: usize, allocate: impl Fn() -> *mut u8) -> *mut u8 {
    if size >= LARGE {
        count_large(size);
    }
    let block = allocate();
    if block.is_null() { retry(&allocate) } else { block }
}

/// A thread takes back the blocks that others have freed at every hundredth allocation. One that hands
/// over large buffers, as a printer does, would by then hold hundreds of megabytes.
#[cold]
fn count_large(size: usize) {
    thread_local!(static BYTES: Cell<usize> = const { Cell::new(0) });
    BYTES.set(BYTES.get().saturating_add(size));
    if BYTES.get() >= UNCOLLECTED {
        BYTES.set(0);
        collect(false);
    }
}

#[cold]
fn retry(allocate: &dyn Fn() -> *mut u8) -> *mut u8 {
    RESERVE.give_up();
    let block = allocate();
    if block.is_null() { refused() } else { block }
}

/// Address space that a live session holds back under `ulimit`, so that a request which has taken
/// all the rest has room to stop. Resident memory alone does not tell when that will be.
pub(crate) struct Reserve {
    /// The address of a block that is never touched. The lock is held until it has been freed.
    block: Mutex<Option<(usize, Layout)>>,
    is_held: AtomicBool,
    was_needed: AtomicBool,
}

pub(crate) static RESERVE: Reserve = Reserve {
    block: Mutex::new(None),
    is_held: AtomicBool::new(false),
    was_needed: AtomicBool::new(false),
};

#[expect(unsafe_code, reason = "only the system's allocator gives address space back at once")]
impl Reserve {
    /// Takes a quarter of the address space, or what smaller part is left, unless it has it already.
    pub(crate) fn take(&self) {
        self.was_needed.store(false, Relaxed);
        let Some(space) = address_space().filter(|_| !self.is_held.load(Relaxed)) else { return };
        let take = |divisor: u64| {
            let size = usize::try_from(space / divisor).ok().filter(|&size| size > 0)?;
            let layout = Layout::array::<u8>(size).ok()?;
            // SAFETY: the size is not zero.
            let block = unsafe { System.alloc(layout) };
            (!block.is_null()).then(|| (block.expose_provenance(), layout))
        };
        let mut block = self.block.lock().unwrap_or_else(PoisonError::into_inner);
        *block = [4, 8, 16].into_iter().find_map(take);
        self.is_held.store(block.is_some(), Relaxed);
    }

    fn give_up(&self) {
        // On some systems the first use of a lock allocates.
        if !self.is_held.load(Relaxed) {
            return;
        }
        let mut block = self.block.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((address, layout)) = block.take() {
            // SAFETY: `take` got it from `System` with this layout, and no other copy was kept.
            unsafe { System.dealloc(std::ptr::with_exposed_provenance_mut(address), layout) };
            self.was_needed.store(true, Relaxed);
            self.is_held.store(false, Relaxed);
        }
    }

    /// Whether it has been given up since the last call.
    pub(crate) fn was_needed(&self) -> bool {
        self.was_needed.swap(false, Relaxed)
    }
}

/// It allocates nothing.
#[cold]
fn refused() -> ! {
    exit::abandon(Exit::Limit as i32, || {
        let text = "error: limit reached: out of memory; the system allows no more, whatever --max-memory says\n";
        std::io::stderr().write_all(text.as_bytes()).ok();
    })
}

/// The allocator keeps freed memory for a while. After a request has run out of memory that is all
/// of it, and the next request, however small, would be refused too.
pub(crate) fn release() {
    collect(true);
}

#[expect(unsafe_code, reason = "the allocator has no safe interface for this")]
fn collect(is_thorough: bool) {
    // SAFETY: it takes no pointer, touches only memory that is free, and may be called on any thread.
    unsafe { libmimalloc_sys::mi_collect(is_thorough) }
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
