//! Hash-consed lists of words: the form of labels, label sets, heads and distributions.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

use super::arena::{Arena, Cursor};
use super::index::{Index, Tables, mix};
use super::numbered::Numbered;
use crate::value::Value;

/// A list is a header word, holding a tag above the length, followed by its items.
pub(super) struct Lists {
    words: Arena<AtomicU64, 18>,
    index: Index,
    numbered: Numbered,
    /// The words after each list that are no part of it, and that its user may write.
    spare: usize,
}

/// One thread's place in [`Lists`].
#[derive(Default)]
pub(super) struct ListCursor {
    pub(super) words: Cursor,
    tables: Tables,
}

impl ListCursor {
    /// Starts to fetch the place in the index of a list with this hash.
    #[inline(always)]
    pub(super) fn prefetch_slot(&self, hash: u64) {
        self.tables.prefetch(hash);
    }
}

/// A hash-consed list of words.
#[derive(Clone, Copy)]
pub struct List<'s> {
    /// What its maker says that it is.
    pub tag: u32,
    items: &'s [AtomicU64],
}

impl Lists {
    pub(super) fn new(address_bits: u32, spare: usize) -> Self {
        Self {
            words: Arena::new(address_bits),
            index: Index::new(),
            numbered: Numbered::default(),
            spare,
        }
    }

    #[inline(always)]
    pub(super) fn get(&self, address: u32) -> List<'_> {
        let words = self.words.from(address);
        let header = words[0].load(Relaxed);
        List { tag: (header >> 32) as u32, items: &words[1..=header as u32 as usize] }
    }

    /// The first spare word of a list. It starts as 0.
    #[inline(always)]
    pub(super) fn spare(&self, address: u32) -> &AtomicU64 {
        let words = self.words.from(address);
        &words[1 + words[0].load(Relaxed) as u32 as usize]
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, address: u32) {
        self.words.prefetch(address);
    }

    pub(super) fn intern(&self, cursor: &mut ListCursor, tag: u32, items: &[Value]) -> u32 {
        self.intern_hashed(cursor, hash(tag, items.iter().copied()), tag, items.iter().copied())
    }

    /// The same, given the list's [`hash`].
    #[inline]
    pub(super) fn intern_hashed(
        &self,
        cursor: &mut ListCursor,
        hash: u64,
        tag: u32,
        items: impl ExactSizeIterator<Item = Value> + Clone,
    ) -> u32 {
        let is_match = |address| self.get(address).is(tag, items.clone());
        let (address, is_new) = self.index.intern(&mut cursor.tables, hash, is_match, || {
            self.draft(&mut cursor.words, tag, items.clone())
        });
        cursor.words.advance(if is_new { items.len() + 1 + self.spare } else { 0 });
        address
    }

    /// Interns a list that its tag, its length and the item at `varying` determine, if there is such an item. A
    /// list must always come with the same position, and never through [`Self::intern`] if it
    /// [`Self::is_numbered`].
    #[inline]
    pub(super) fn intern_numbered(
        &self,
        cursor: &mut ListCursor,
        tag: u32,
        items: &[Value],
        varying: Option<usize>,
    ) -> u32 {
        let slot =
            varying.and_then(|at| self.numbered.slot(series(tag, items.len(), at)?, items[at]));
        let Some(slot) = slot else { return self.intern(cursor, tag, items) };
        let known = slot.load(Acquire);
        if known != 0 {
            return known;
        }
        let fresh = self.draft(&mut cursor.words, tag, items.iter().copied());
        let outcome = slot.compare_exchange(0, fresh, AcqRel, Acquire);
        cursor.words.advance(if outcome.is_ok() { items.len() + 1 + self.spare } else { 0 });
        outcome.map_or_else(|winner| winner, |_| fresh)
    }

    /// Whether that finds a list of one item without the index.
    #[inline]
    pub(super) fn is_numbered(&self, tag: u32, item: Value) -> bool {
        series(tag, 1, 0).is_some_and(|series| self.numbered.slot(series, item).is_some())
    }

    /// A list that the next draft overwrites, unless the cursor is advanced.
    #[inline]
    pub(super) fn draft(
        &self,
        cursor: &mut Cursor,
        tag: u32,
        items: impl ExactSizeIterator<Item = Value>,
    ) -> u32 {
        let address = self.words.reserve(cursor, items.len() + 1 + self.spare);
        let words = self.words.from(address);
        words[0].store(header(tag, items.len()), Relaxed);
        // A draft that was forestalled may have been longer.
        words[1 + items.len()..][..self.spare].iter().for_each(|word| word.store(0, Relaxed));
        for (word, item) in words[1..].iter().zip(items) {
            word.store(item.0, Relaxed);
        }
        address
    }

    /// Starts to fetch the list that most likely has this hash.
    #[inline(always)]
    pub(super) fn prefetch_guess(&self, cursor: &ListCursor, hash: u64) {
        if let Some(address) = cursor.tables.guess(hash) {
            self.prefetch(address);
        }
    }

    pub(super) fn size(&self) -> usize {
        self.words.size() + self.numbered.size()
    }

    pub(super) fn is_nearly_full(&self) -> bool {
        self.words.is_nearly_full()
    }
}

fn header(tag: u32, len: usize) -> u64 {
    u64::from(tag) << 32 | len as u64
}

/// What the lists have in common that differ only at `varying`, if that fits the word. One tag may come with
/// several lengths, as in the patterns `[x, .._]` and `[x, _, .._]`.
#[inline(always)]
fn series(tag: u32, len: usize, varying: usize) -> Option<u64> {
    (len < 1 << 8).then(|| header(tag, len << 8 | varying))
}

#[inline(always)]
pub(super) fn hash(tag: u32, items: impl ExactSizeIterator<Item = Value>) -> u64 {
    let start = mix(0, header(tag, items.len()));
    items.fold(start, |hash, item| mix(hash, item.0))
}

impl<'s> List<'s> {
    #[inline(always)]
    pub(crate) fn len(self) -> usize {
        self.items.len()
    }

    /// The word at a position.
    #[inline(always)]
    pub fn get(self, position: usize) -> Value {
        Value(self.items[position].load(Relaxed))
    }

    /// All its words.
    #[inline(always)]
    pub fn iter(self) -> impl DoubleEndedIterator<Item = Value> + ExactSizeIterator + 's {
        self.items.iter().map(|word| Value(word.load(Relaxed)))
    }

    #[inline(always)]
    pub(super) fn is(self, tag: u32, items: impl Iterator<Item = Value>) -> bool {
        self.tag == tag && self.iter().eq(items)
    }

    /// Searches a sorted list.
    pub(super) fn contains(self, item: Value) -> bool {
        self.items.binary_search_by_key(&item.0, |word| word.load(Relaxed)).is_ok()
    }
}
