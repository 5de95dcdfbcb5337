//! A concurrent hash index from contents to addresses, for hash-consing.
//!
//! Most look-ups hit, so they take no lock and write nothing. An insertion locks one shard. A full
//! shard moves to a table of twice the size and leaves the old one in place for readers that are
//! still in it: such a reader can only miss, and a miss is repeated under the lock.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU64, AtomicUsize};

use parking_lot::Mutex;

const SHARD_BITS: u32 = 6;
const FIRST_TABLE: usize = 16;

pub(super) struct Index {
    shards: Box<[Shard; 1 << SHARD_BITS]>,
}

#[derive(Default)]
struct Shard {
    current: AtomicUsize,
    /// A slot holds the low half of a hash above an address, or 0.
    tables: [OnceLock<Box<[AtomicU64]>>; 26],
    len: Apart<Mutex<usize>>,
}

/// Keeps what insertions write out of the cache lines that look-ups read.
#[derive(Default)]
#[repr(align(128))]
struct Apart<T>(T);

impl Index {
    pub(super) fn new() -> Self {
        Self { shards: Box::new(std::array::from_fn(|_| Shard::default())) }
    }

    /// The address that `is_match` accepts, or else the one from `create`.
    #[inline]
    pub(super) fn intern(
        &self,
        hash: u64,
        is_match: impl Fn(u32) -> bool,
        create: impl FnOnce() -> u32,
    ) -> u32 {
        let shard = &self.shards[(hash >> (64 - SHARD_BITS)) as usize];
        match probe(shard.table(shard.current.load(Acquire)), hash as u32, &is_match) {
            Ok(address) => address,
            Err(_) => shard.insert(hash as u32, is_match, create),
        }
    }
}

impl Shard {
    #[inline(always)]
    fn table(&self, generation: usize) -> &[AtomicU64] {
        self.tables[generation].get_or_init(|| empty_table(generation))
    }

    #[inline(never)]
    fn insert(
        &self,
        tag: u32,
        is_match: impl Fn(u32) -> bool,
        create: impl FnOnce() -> u32,
    ) -> u32 {
        let mut len = self.len.0.lock();
        let generation = self.current.load(Relaxed);
        let table = self.table(generation);
        let slot = match probe(table, tag, is_match) {
            Ok(address) => return address,
            Err(slot) => slot,
        };
        let address = create();
        slot.store(u64::from(tag) << 32 | u64::from(address), Release);
        *len += 1;
        if *len * 3 > table.len() * 2 {
            let larger = self.table(generation + 1);
            for word in table.iter().map(|slot| slot.load(Relaxed)).filter(|&word| word != 0) {
                if let Err(slot) = probe(larger, (word >> 32) as u32, |_| false) {
                    slot.store(word, Relaxed);
                }
            }
            self.current.store(generation + 1, Release);
        }
        address
    }
}

fn empty_table(generation: usize) -> Box<[AtomicU64]> {
    (0..FIRST_TABLE << generation).map(|_| AtomicU64::new(0)).collect()
}

/// The matching address, or the empty slot where it would go.
#[inline]
fn probe(table: &[AtomicU64], tag: u32, is_match: impl Fn(u32) -> bool) -> Result<u32, &AtomicU64> {
    let mut position = tag as usize;
    loop {
        let slot = &table[position & (table.len() - 1)];
        match slot.load(Acquire) {
            0 => return Err(slot),
            word if (word >> 32) as u32 == tag && is_match(word as u32) => return Ok(word as u32),
            _ => position += 1,
        }
    }
}

/// Folds `word` into `hash`.
#[inline]
pub(super) fn mix(hash: u64, word: u64) -> u64 {
    let product = u128::from(hash ^ word ^ 0x243f_6a88_85a3_08d3) * 0x9e37_79b9_7f4a_7c15;
    (product >> 64) as u64 ^ product as u64
}
