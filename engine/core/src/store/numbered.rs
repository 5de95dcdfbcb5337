//! Arrays that stand in for the hash index where lists differ only in one small number.
//!
//! `At[i]` for 100,000 positions then takes 400 kB of adjacent slots, and no list is read to compare it.

use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicUsize};

use super::data::{BITS, PACKED};
use crate::value::Value;

/// Below these the index stays in the cache anyway. The upper end bounds what sparse numbers can waste.
const NUMBERS: Range<u64> = 256..1 << 21;
const PAGE: usize = 1024;

/// The first so many series get arrays. Since that never changes, all threads look in the same place.
const SERIES: usize = 8;

type Page = OnceLock<Box<[AtomicU32]>>;

#[derive(Default)]
pub(super) struct Numbered {
    series: [OnceLock<(u64, Box<[Page]>)>; SERIES],
    pages: AtomicUsize,
}

impl Numbered {
    /// Where the address of the list with this number is kept, if not in the index. `series` stands
    /// for all else that is in the list.
    #[inline]
    pub(super) fn slot(&self, series: u64, Value(number): Value) -> Option<&AtomicU32> {
        // The members of a packed set are the digits of a number too.
        let (series, number) = match number.checked_sub(PACKED | BITS) {
            Some(members) => (!series, members),
            None => (series, number),
        };
        if !NUMBERS.contains(&number) {
            return None;
        }
        let claim = || (series, (0..NUMBERS.end as usize / PAGE).map(|_| Page::new()).collect());
        let (_, pages) = self
            .series
            .iter()
            .map(|cell| cell.get_or_init(claim))
            .find(|owner| owner.0 == series)?;
        let page = pages[number as usize / PAGE].get_or_init(|| {
            self.pages.fetch_add(1, Relaxed);
            bytemuck::zeroed_slice_box(PAGE)
        });
        Some(&page[number as usize % PAGE])
    }

    pub(super) fn size(&self) -> usize {
        self.pages.load(Relaxed) * PAGE * size_of::<AtomicU32>()
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Cursors, Store, Writer};
    use crate::value::{Operator, Value};

    #[test]
    fn racing_threads_agree_inside_and_outside_the_arrays() {
        let store = Store::default();
        let build = || {
            let mut cursors = Cursors::default();
            let mut writer = Writer::new(&store, &mut cursors);
            let numbers = (0..5000).chain((1 << 21) - 5..(1 << 21) + 5);
            let numbers = numbers.flat_map(|number| [number, number | 3 << 62]);
            let keys = numbers.flat_map(|number| (0..12).map(move |tag| (tag, Value(number))));
            Vec::from_iter(keys.map(|key| (key, writer.head(Operator(key.0), &[key.1]))))
        };
        let (left, right) = std::thread::scope(|scope| {
            let other = scope.spawn(build);
            (build(), other.join().unwrap())
        });
        assert_eq!(left, right);
        for ((tag, number), head) in left {
            let (operator, indices) = store.head_parts(head);
            assert_eq!((operator.0, Vec::from_iter(indices)), (tag, vec![number]));
        }
    }
}
