//! The memory of an arena, and the way from an address to its cell.
//!
//! Nearly every step of the engine goes that way. A table of raw pointers takes one comparison where one
//! of `OnceLock`s takes three, which saves about a twentieth of the time of a search.

#![expect(unsafe_code, reason = "see above")]

use std::marker::PhantomData;
use std::ptr::slice_from_raw_parts_mut;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicPtr, AtomicUsize};

use bytemuck::Zeroable;
use prefetch_index::prefetch_index;

/// Chunk `n` starts at the address `n << BITS`.
///
/// Invariant: `table` has a place for the chunk of every `u32`. If the `end` of place `n` is not 0, then
/// `origin` moved by `n << BITS..end` is a boxed slice, which stays where it is until this is dropped.
pub(super) struct Chunks<Cell, const BITS: u32> {
    table: Box<[Place<Cell>]>,
    /// The numbers that have been handed out. That of chunk 0 never is.
    count: AtomicUsize,
    /// Threads share the cells, and any of them may have made a chunk.
    cells: PhantomData<std::sync::Arc<[Cell]>>,
}

#[derive(Zeroable)]
#[zeroable(bound = "")]
struct Place<Cell> {
    /// Where address 0 would be if the chunk went back that far.
    origin: AtomicPtr<Cell>,
    end: AtomicUsize,
}

impl<Cell, const BITS: u32> Chunks<Cell, BITS> {
    pub(super) fn new() -> Self {
        let mut table: Box<[Place<Cell>]> = bytemuck::zeroed_slice_box(1 << (u32::BITS - BITS));
        // Address 0 is often prefetched, which is slow for memory that is not there.
        table[0].origin = AtomicPtr::new(table.as_ptr().cast_mut().cast());
        Self { table, count: AtomicUsize::new(1), cells: PhantomData }
    }

    /// One more than the number of the last chunk.
    pub(super) fn count(&self) -> usize {
        self.count.load(Relaxed)
    }

    /// Adds a chunk, and gives its number.
    pub(super) fn push(&self, cells: Box<[Cell]>) -> usize {
        let number = self.count.fetch_add(1, Relaxed);
        let (place, first) = (&self.table[number], number << BITS);
        let end = first.checked_add(cells.len()).expect("an address fits a word");
        place.origin.store(Box::into_raw(cells).cast::<Cell>().wrapping_sub(first), Relaxed);
        place.end.store(end, Release);
        number
    }

    #[inline(always)]
    fn place(&self, address: u32) -> &Place<Cell> {
        // SAFETY: there is a place for every address.
        unsafe { self.table.get_unchecked((address >> BITS) as usize) }
    }

    /// The cells from `address` to the end of its chunk, unless there are none.
    #[inline(always)]
    pub(super) fn from(&self, address: u32) -> Option<&[Cell]> {
        let (place, address) = (self.place(address), address as usize);
        let end = place.end.load(Acquire);
        // SAFETY: the address is in `n << BITS..end`, and `origin` was written before `end`.
        (address < end).then(|| unsafe {
            let first = place.origin.load(Relaxed).wrapping_add(address);
            std::slice::from_raw_parts(first, end - address)
        })
    }

    /// Starts to fetch a cell, if there is one.
    #[inline(always)]
    pub(super) fn prefetch(&self, address: u32) {
        let cell = self.place(address).origin.load(Relaxed).wrapping_add(address as usize);
        let none: &[u8] = &[];
        prefetch_index(none, cell.addr().wrapping_sub(none.as_ptr().addr()));
    }
}

impl<Cell, const BITS: u32> Drop for Chunks<Cell, BITS> {
    fn drop(&mut self) {
        for (number, place) in self.table.iter_mut().enumerate().take(*self.count.get_mut()) {
            let (first, end) = (number << BITS, *place.end.get_mut());
            if end != 0 {
                let start = place.origin.get_mut().wrapping_add(first);
                // SAFETY: it is the box that `push` took, and nothing borrows it any more.
                drop(unsafe { Box::from_raw(slice_from_raw_parts_mut(start, end - first)) });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::rc::Rc;

    use super::*;

    #[test]
    fn only_the_addresses_of_cells_lead_anywhere() {
        let chunks = Chunks::<u8, 24>::new();
        let [short, empty] = [&[7, 8, 9][..], &[]].map(|cells| chunks.push(cells.into()) as u32);
        assert_eq!(chunks.from(short << 24 | 1), Some(&[8, 9][..]));
        for address in [0, 1, short << 24 | 3, empty << 24, (empty + 1) << 24, u32::MAX] {
            chunks.prefetch(address);
            assert_eq!(chunks.from(address), None);
        }
    }

    #[test]
    fn every_cell_is_dropped_once() {
        let (chunks, cell) = (Chunks::<_, 24>::new(), Rc::new(()));
        for length in [2, 0, 3] {
            chunks.push(vec![cell.clone(); length].into());
        }
        assert_eq!(Rc::strong_count(&cell), 6);
        drop(chunks);
        assert_eq!(Rc::strong_count(&cell), 1);
    }
}
