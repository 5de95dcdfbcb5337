//! A concurrent hash index from contents to addresses, for hash-consing.
//!
//! Look-ups write nothing, and an insertion is one compare-and-swap. A full shard moves to a table
//! of twice the size, and freezes the empty slots of the old one. Each thread holds on to the tables
//! that it knows until it meets a frozen slot, and the last to leave one frees it.

use std::sync::Arc;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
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

/// A slot holds the low half of a hash above an address, or 0.
type Table = Arc<[AtomicU64]>;

pub(super) struct Index {
    shards: Box<[Shard; 1 << SHARD_BITS]>,
}

/// Apart from its neighbours, since insertions write to it.
#[derive(Default)]
#[repr(align(128))]
struct Shard {
    /// It is locked during a move, and empty before the first insertion.
    table: Mutex<Table>,
    len: AtomicUsize,
}

/// The tables of one index as a thread last saw them.
pub(super) struct Tables([Table; 1 << SHARD_BITS]);

impl Default for Tables {
    fn default() -> Self {
        let empty = Table::default();
        Self(std::array::from_fn(|_| empty.clone()))
    }
}

#[inline(always)]
fn shard(hash: u64) -> usize {
    (hash >> (64 - SHARD_BITS)) as usize
}

impl Tables {
    /// Starts to fetch the place where [`Index::intern`] will look.
    #[inline(always)]
    pub(super) fn prefetch(&self, hash: u64) {
        let table = &self.0[shard(hash)];
        prefetch_index(table, hash as u32 as usize & table.len().wrapping_sub(1));
    }

    /// The address that it will most likely find.
    #[inline(always)]
    pub(super) fn guess(&self, hash: u64) -> Option<u32> {
        slots(&self.0[shard(hash)], hash as u32)
            .map(|slot| slot.load(Acquire))
            .take_while(|&word| word as u32 != 0)
            .find(|word| (word >> 32) as u32 == hash as u32)
            .map(|word| word as u32)
    }
}

impl Index {
    pub(super) fn new() -> Self {
        Self { shards: Box::new(std::array::from_fn(|_| Shard::default())) }
    }

    /// The address that `is_match` accepts, or else, with `true`, the one that `draft` fills. A
    /// draft that another thread forestalls is not used.
    #[inline]
    pub(super) fn intern(
        &self,
        tables: &mut Tables,
        hash: u64,
        is_match: impl Fn(u32) -> bool,
        mut draft: impl FnMut() -> u32,
    ) -> (u32, bool) {
        let (tag, table) = (hash as u32, &mut tables.0[shard(hash)]);
        loop {
            let size = table.len();
            for slot in slots(table, tag) {
                let mut word = slot.load(Acquire);
                if word == 0 {
                    let address = draft();
                    debug_assert_ne!(address, 0, "it would read as an empty or a frozen slot");
                    let entry = u64::from(tag) << 32 | u64::from(address);
                    match slot.compare_exchange(0, entry, AcqRel, Acquire) {
                        Ok(_) => {
                            if self.shards[shard(hash)].count(size, hash) {
                                self.outgrow(hash, size);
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
            *table = self.outgrow(hash, size);
        }
    }

    /// The table of the shard of `hash`, once that is larger than `size`. All shards fill at about the
    /// same time, so while another thread moves that one, this one moves the others.
    #[cold]
    fn outgrow(&self, hash: u64, size: usize) -> Table {
        let shard = &self.shards[shard(hash)];
        let others = self.shards.iter().take_while(|_| size > COUNTED && shard.table.is_locked());
        for other in others.filter(|other| other.len.load(Relaxed) * 5 > size * 3) {
            if let Some(mut table) = other.table.try_lock() {
                grow(&mut table, size);
            }
        }
        let mut table = shard.table.lock();
        grow(&mut table, size);
        table.clone()
    }
}

impl Shard {
    /// Counts an insertion into a table of `size` slots, and says whether that is now too full.
    #[inline]
    fn count(&self, size: usize, hash: u64) -> bool {
        let weight = match size > COUNTED {
            true if !((hash >> 32) as usize).is_multiple_of(SAMPLE) => return false,
            true => SAMPLE,
            false => 1,
        };
        (self.len.fetch_add(weight, Relaxed) + weight) * 3 > size * 2
    }
}

/// Replaces a table with a larger one, if it still has this size.
fn grow(table: &mut Table, size: usize) {
    if table.len() != size {
        return;
    }
    let larger: Table = (0..FIRST_TABLE.max(2 * size)).map(|_| AtomicU64::new(0)).collect();
    for slot in table.iter() {
        let mut word = slot.load(Acquire);
        if word == 0 {
            let Err(late) = slot.compare_exchange(0, FROZEN, AcqRel, Acquire) else { continue };
            word = late;
        }
        let free = slots(&larger, (word >> 32) as u32).find(|slot| slot.load(Relaxed) == 0);
        free.expect("it is twice as large").store(word, Relaxed);
    }
    *table = larger;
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
    fn intern(index: &Index, tables: &mut Tables, hash: u64, number: u32) -> (u32, bool) {
        index.intern(tables, hash, |address| address == number, || number)
    }

    #[test]
    fn entries_with_one_hash_stay_apart_as_the_table_grows() {
        let (index, mut tables) = (Index::new(), Tables::default());
        for is_new in [true, false] {
            for number in 1..500 {
                assert_eq!(intern(&index, &mut tables, 7, number), (number, is_new));
            }
        }
        assert_eq!(tables.guess(8), None);
    }

    #[test]
    fn of_racing_threads_exactly_one_inserts() {
        const COUNT: u32 = 400_000;
        let index = Index::new();
        let insert = || {
            let mut tables = Tables::default();
            (1..=COUNT).filter(|&n| intern(&index, &mut tables, mix(0, n.into()), n).1).count()
        };
        let inserted: usize = std::thread::scope(|scope| {
            [(); 3].map(|()| scope.spawn(insert)).map(|thread| thread.join().unwrap()).iter().sum()
        });
        assert_eq!(inserted, COUNT as usize);
        assert_eq!(insert(), 0);
    }
}
