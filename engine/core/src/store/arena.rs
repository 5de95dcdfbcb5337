//! An append-only array that threads extend without locks and read without waiting.
//!
//! An address is a chunk number and an offset. Each writer fills chunks of its own, which start
//! small so that a small specification touches little memory. Address 0 is never handed out.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use bytemuck::Zeroable;

use super::chunks::Chunks;

const FIRST_CHUNK: usize = 512;

/// Chunks of up to `1 << BITS` cells; a longer run gets a chunk to itself, and only its
/// start has an address.
pub(super) struct Arena<Cell, const BITS: u32> {
    chunks: Chunks<Cell, BITS>,
    /// A flag for each chunk that there may be, for the arena's user.
    marks: Box<[AtomicBool]>,
    /// The cells in the chunks.
    cells: AtomicUsize,
}

/// The free part of one writer's current chunk.
#[derive(Clone, Default)]
pub(super) struct Cursor {
    next: u32,
    free: usize,
    chunk_size: usize,
}

impl<Cell: Zeroable, const BITS: u32> Arena<Cell, BITS> {
    /// An allocator's segments are a power of two with a header, so chunks of such a size would leave a gap.
    const LARGEST: usize = (1 << BITS) / 16 * 15;

    pub(super) fn new(address_bits: u32) -> Self {
        let marks = bytemuck::zeroed_slice_box(1 << (address_bits - BITS));
        Self { chunks: Chunks::new(), marks, cells: AtomicUsize::new(0) }
    }

    #[inline(always)]
    pub(super) fn get(&self, address: u32) -> &Cell {
        &self.from(address)[0]
    }

    /// The cells from `address` to the end of its chunk.
    #[inline(always)]
    pub(super) fn from(&self, address: u32) -> &[Cell] {
        self.chunks.from(address).expect("the address was allocated")
    }

    /// Flags the chunk of an address.
    pub(super) fn mark(&self, address: u32) {
        self.marks[(address >> BITS) as usize].store(true, Relaxed);
    }

    #[inline(always)]
    pub(super) fn is_marked(&self, address: u32) -> bool {
        self.marks[(address >> BITS) as usize].load(Relaxed)
    }

    /// Starts to fetch a cell.
    #[inline(always)]
    pub(super) fn prefetch(&self, address: u32) {
        self.chunks.prefetch(address);
    }

    /// The address of `len` adjacent free cells, which stay free until [`Cursor::advance`].
    #[inline(always)]
    pub(super) fn reserve(&self, cursor: &mut Cursor, len: usize) -> u32 {
        if !cursor.has_room(len) {
            self.open_chunk(cursor, len);
        }
        cursor.next
    }

    #[cold]
    fn open_chunk(&self, cursor: &mut Cursor, len: usize) {
        cursor.chunk_size = (cursor.chunk_size * 2).clamp(FIRST_CHUNK, Self::LARGEST);
        let size = cursor.chunk_size.max(len);
        self.cells.fetch_add(size, Relaxed);
        let number = self.chunks.push(bytemuck::zeroed_slice_box(size));
        assert!(number < self.marks.len(), "evaluation stops when an arena is nearly full");
        (cursor.next, cursor.free) = ((number as u32) << BITS, size.min(1 << BITS));
    }

    /// Every cell of every chunk, in use or not.
    pub(super) fn cells(&self) -> impl Iterator<Item = &Cell> {
        (1..self.chunks.count() as u32)
            .filter_map(|number| self.chunks.from(number << BITS))
            .flatten()
    }

    /// A number above all addresses so far.
    pub(super) fn bound(&self) -> usize {
        self.chunks.count() << BITS
    }

    pub(super) fn size(&self) -> usize {
        self.cells.load(Relaxed) * size_of::<Cell>()
    }

    pub(super) fn is_nearly_full(&self) -> bool {
        self.chunks.count() > self.marks.len() / 8 * 7
    }
}

impl Cursor {
    #[inline(always)]
    pub(super) fn has_room(&self, len: usize) -> bool {
        len <= self.free
    }

    /// Whether a cell is among its free ones.
    #[inline(always)]
    pub(super) fn is_before(&self, address: u32) -> bool {
        (address.wrapping_sub(self.next) as usize) < self.free
    }

    /// Takes the `len` cells that were last reserved.
    #[inline(always)]
    pub(super) fn advance(&mut self, len: usize) {
        debug_assert!(len == 0 || self.free > 0, "cells are reserved before they are taken");
        self.next = self.next.wrapping_add(len as u32);
        self.free = self.free.saturating_sub(len);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn writers_get_cells_of_their_own_and_a_long_run_is_whole() {
        let arena = Arena::<u8, 10>::new(16);
        let mut cursors = [Cursor::default(), Cursor::default()];
        let mut taken = std::collections::HashSet::from([0]);
        for step in 0..2000 {
            let cursor = &mut cursors[step % 2];
            let start = arena.reserve(cursor, 3);
            cursor.advance(3);
            assert!((start..start + 3).all(|address| taken.insert(address)));
        }
        assert_eq!(arena.from(arena.reserve(&mut cursors[0], 5000)).len(), 5000);
    }

    #[test]
    fn it_is_nearly_full_before_it_runs_out() {
        let arena = Arena::<u8, 10>::new(14);
        let mut chunks = 0;
        while !arena.is_nearly_full() {
            arena.reserve(&mut Cursor::default(), 1);
            chunks += 1;
        }
        assert_eq!(chunks, 14);
    }
}
