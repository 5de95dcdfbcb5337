//! The texts of values that were printed lately. States share most of their subterms.

use foldhash::fast::FixedState;
use indexmap::IndexSet;
use prefetch_index::prefetch_index;
use ptss_core::{Sort, Value};

/// Longer texts are not kept: each level of a deep term would copy all that is below it.
const LONGEST: usize = 512;

/// How many values have a slot, and how many bytes of text there are, before it starts afresh.
const SLOTS: usize = 1 << 18;
const BYTES: usize = 1 << 24;

/// The slots at first, so that a small output costs little.
const FIRST_SLOTS: usize = 1 << 8;

#[derive(Clone, Copy)]
struct Slot {
    value: Value,
    start: u32,
    length: u16,
    /// A position in [`Memo::sorts`].
    sort: u16,
}

/// A cache in which a value replaces any other with the same hash.
pub(super) struct Memo {
    /// For each slot some more bits of its hash, or 0. These stay in the processor's cache, so
    /// asking for a value that has no text is cheap.
    tags: Vec<u8>,
    slots: Vec<Slot>,
    sorts: IndexSet<Sort, FixedState>,
    texts: String,
    /// The texts that were kept since the slots last grew.
    kept: usize,
}

impl Memo {
    pub(super) fn new() -> Self {
        Self::with_slots(FIRST_SLOTS)
    }

    fn with_slots(count: usize) -> Self {
        let slots = vec![Slot { value: 0.into(), start: 0, length: 0, sort: 0 }; count];
        // Text that grew by doubling would leave as much again with the allocator.
        let texts = String::with_capacity(BYTES / SLOTS * count);
        let (sorts, kept) = Default::default();
        Self { tags: vec![0; count], slots, sorts, texts, kept }
    }

    fn position_and_tag(&self, value: Value) -> (usize, u8) {
        let hash = (value.int() as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        ((hash >> 40) as usize & (self.tags.len() - 1), (hash >> 32) as u8 | 1)
    }

    #[inline]
    pub(super) fn get(&self, sort: Sort, value: Value) -> Option<&str> {
        let (position, tag) = self.position_and_tag(value);
        let slot = (self.tags[position] == tag).then(|| self.slots[position])?;
        (slot.value == value && self.sorts[usize::from(slot.sort)] == sort)
            .then(|| &self.texts[slot.start as usize..][..slot.length.into()])
    }

    /// Starts to fetch where [`Self::get`] will look.
    #[inline]
    pub(super) fn prefetch_slot(&self, value: Value) {
        let (position, _) = self.position_and_tag(value);
        prefetch_index(&self.tags, position);
        prefetch_index(&self.slots, position);
    }

    /// Starts to fetch the text that it will find.
    #[inline]
    pub(super) fn prefetch_text(&self, value: Value) {
        let slot = self.slots[self.position_and_tag(value).0];
        if slot.value == value {
            for offset in [0, slot.length.into()] {
                prefetch_index(self.texts.as_bytes(), slot.start as usize + offset);
            }
        }
    }

    pub(super) fn insert(&mut self, sort: Sort, value: Value, text: &str) {
        if text.len() > LONGEST {
            return;
        }
        if self.kept > self.slots.len() / 2 && self.slots.len() < SLOTS {
            *self = Self::with_slots(4 * self.slots.len());
        } else if self.texts.len() + LONGEST > BYTES {
            self.tags.fill(0);
            self.texts.clear();
        }
        let Ok(sort) = self.sorts.insert_full(sort).0.try_into() else { return };
        let (position, tag) = self.position_and_tag(value);
        let (start, length) = (self.texts.len() as u32, text.len() as u16);
        self.texts.push_str(text);
        (self.tags[position], self.slots[position]) = (tag, Slot { value, start, length, sort });
        self.kept += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_gets_its_own_text_or_none() {
        let mut memo = Memo::new();
        let text = |number: i64| format!("{number:0100}");
        let count = 3 * BYTES as i64 / 100;
        for number in 0..count {
            memo.insert(Sort::Term, number.into(), &text(number));
            assert_eq!(memo.get(Sort::Term, number.into()), Some(&*text(number)));
            assert_eq!(memo.get(Sort::Label, number.into()), None);
            let earlier = number - number % 1000;
            assert!(memo.get(Sort::Term, earlier.into()).is_none_or(|kept| kept == text(earlier)));
        }
        assert!(memo.texts.len() <= BYTES + 100);
    }
}
