//! A concurrent hash index from contents to addresses, for hash-consing.
//!
//! Look-ups write nothing, and an insertion is one compare-and-swap. A full shard moves to a table
//! of twice the size. It freezes the empty slots of the old one, which stays in place for threads
//! that are still in it: whoever meets a frozen slot waits for the move and starts again.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU64, AtomicUsize};

use parking_lot::Mutex;
use prefetch_index::prefetch_index;

const SHARD_BITS: u32 = 6;
const FIRST_TABLE: usize = 16;

/// No address is 0, so no entry looks like this.
const FROZEN: u64 = 1 << 32;

/// A table larger than this counts one insertion in `SAMPLE`, since threads share the counter.
const COUNTED: usize = 4096;
const SAMPLE: usize = 16;

pub(super) struct Index {
    shards: Box<[Shard; 1 << SHARD_BITS]>,
}

#[derive(Default)]
struct Shard {
    current: AtomicUsize,
    /// A slot holds the low half of a hash above an address, or 0.
    tables: [OnceLock<Box<[AtomicU64]>>; 26],
    len: Apart<AtomicUsize>,
    moving: Mutex<()>,
}

/// Keeps what insertions write out of the cache lines that look-ups read.
#[derive(Default)]
#[repr(align(128))]
struct Apart<T>(T);

impl Index {
    pub(super) fn new() -> Self {
        Self { shards: Box::new(std::array::from_fn(|_| Shard::default())) }
    }

    #[inline(always)]
    fn shard(&self, hash: u64) -> &Shard {
        &self.shards[(hash >> (64 - SHARD_BITS)) as usize]
    }

    /// The address that `is_match` accepts, or else, with `true`, the one that `draft` fills. A
    /// draft that another thread forestalls is not used.
    #[inline]
    pub(super) fn intern(
        &self,
        hash: u64,
        is_match: impl Fn(u32) -> bool,
        mut draft: impl FnMut() -> u32,
    ) -> (u32, bool) {
        let shard = self.shard(hash);
        let tag = hash as u32;
        loop {
            let generation = shard.current.load(Acquire);
            let table = shard.table(generation);
            for slot in slots(table, tag) {
                let mut word = slot.load(Acquire);
                if word == 0 {
                    let address = draft();
                    debug_assert_ne!(address, 0, "it would read as an empty or a frozen slot");
                    let entry = u64::from(tag) << 32 | u64::from(address);
                    match slot.compare_exchange(0, entry, AcqRel, Acquire) {
                        Ok(_) => {
                            if shard.count(table.len(), hash) {
                                self.grow(hash, generation);
                            }
                            return (address, true);
                        }
                        Err(winner) => word = winner,
                    }
                }
                if word == FROZEN {
                    break;
                }
                if (word >> 32) as u32 == tag && is_match(word as u32) {
                    return (word as u32, false);
                }
            }
            self.grow(hash, generation);
        }
    }

    /// Returns once the shard of `hash` has left this generation. All shards fill at about the
    /// same time, so while another thread moves that one, this one moves the others.
    #[cold]
    fn grow(&self, hash: u64, generation: usize) {
        let shard = self.shard(hash);
        let size = FIRST_TABLE << generation;
        let others = self.shards.iter().take_while(|_| size > COUNTED && shard.moving.is_locked());
        for other in others.filter(|other| other.len.0.load(Relaxed) * 5 > size * 3) {
            if let Some(_moving) = other.moving.try_lock() {
                other.grow(generation);
            }
        }
        let _moving = shard.moving.lock();
        shard.grow(generation);
    }

    /// Starts to fetch the place where [`Self::intern`] will look.
    #[inline(always)]
    pub(super) fn prefetch(&self, hash: u64) {
        let shard = self.shard(hash);
        let table = shard.table(shard.current.load(Acquire));
        prefetch_index(table, hash as u32 as usize & (table.len() - 1));
    }

    /// The address that it will most likely find.
    #[inline(always)]
    pub(super) fn guess(&self, hash: u64) -> Option<u32> {
        let shard = self.shard(hash);
        slots(shard.table(shard.current.load(Acquire)), hash as u32)
            .map(|slot| slot.load(Acquire))
            .take_while(|&word| word as u32 != 0)
            .find(|word| (word >> 32) as u32 == hash as u32)
            .map(|word| word as u32)
    }
}

impl Shard {
    #[inline(always)]
    fn table(&self, generation: usize) -> &[AtomicU64] {
        self.tables[generation]
            .get_or_init(|| bytemuck::zeroed_slice_box(FIRST_TABLE << generation))
    }

    /// Counts an insertion into a table of `size` slots, and says whether that is now too full.
    #[inline]
    fn count(&self, size: usize, hash: u64) -> bool {
        let weight = match size > COUNTED {
            true if !((hash >> 32) as usize).is_multiple_of(SAMPLE) => return false,
            true => SAMPLE,
            false => 1,
        };
        (self.len.0.fetch_add(weight, Relaxed) + weight) * 3 > size * 2
    }

    /// Leaves this generation, if it is still in it. The caller holds `moving`.
    fn grow(&self, generation: usize) {
        if self.current.load(Relaxed) != generation {
            return;
        }
        let larger = self.table(generation + 1);
        for slot in self.table(generation) {
            let mut word = slot.load(Acquire);
            if word == 0 {
                let Err(late) = slot.compare_exchange(0, FROZEN, AcqRel, Acquire) else { continue };
                word = late;
            }
            let free = slots(larger, (word >> 32) as u32).find(|slot| slot.load(Relaxed) == 0);
            free.expect("it is twice as large").store(word, Relaxed);
        }
        self.current.store(generation + 1, Release);
    }
}

/// Every slot, in the order in which `tag` tries them.
#[inline(always)]
fn slots(table: &[AtomicU64], tag: u32) -> impl Iterator<Item = &AtomicU64> {
    (0..table.len()).map(move |step| &table[(tag as usize).wrapping_add(step) & (table.len() - 1)])
}

/// Folds `word` into `hash`.
#[inline]
pub fn mix(hash: u64, word: u64) -> u64 {
    let product = u128::from(hash ^ word ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
    (product >> 64) as u64 ^ product as u64
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each number is its own address.
    fn intern(index: &Index, hash: u64, number: u32) -> (u32, bool) {
        index.intern(hash, |address| address == number, || number)
    }

    #[test]
    fn entries_with_one_hash_stay_apart_as_the_table_grows() {
        let index = Index::new();
        for is_new in [true, false] {
            for number in 1..500 {
                assert_eq!(intern(&index, 7, number), (number, is_new));
            }
        }
        assert_eq!(index.guess(8), None);
    }

    #[test]
    fn of_racing_threads_exactly_one_inserts() {
        const COUNT: u32 = 400_000;
        let index = Index::new();
        let insert = || (1..=COUNT).filter(|&n| intern(&index, mix(0, n.into()), n).1).count();
        let inserted: usize = std::thread::scope(|scope| {
            [(); 3].map(|()| scope.spawn(insert)).map(|thread| thread.join().unwrap()).iter().sum()
        });
        assert_eq!(inserted, COUNT as usize);
        assert_eq!(insert(), 0);
    }
}
