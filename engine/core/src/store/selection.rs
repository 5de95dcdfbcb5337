//! Finds the entries of an answer that a selector stands for.
//!
//! A loop that acted on each as it came to it would mispredict a branch there. So the labels are tested
//! 64 at a time, without a branch, into the bits of a word.

use super::{Entries, Entry, Selector, Writer};

const SPAN: usize = u64::BITS as usize;

/// A walk over those entries, in their order.
pub struct Selection<'s> {
    entries: Entries<'s>,
    selector: Selector,
    /// Where the next span starts, and the selected entries of the last one that are still to come.
    end: usize,
    bits: u64,
}

impl<'s> Selection<'s> {
    /// One that starts at the first entry.
    #[inline(always)]
    pub fn new(entries: Entries<'s>, selector: Selector) -> Self {
        Self { entries, selector, end: 0, bits: 0 }
    }

    /// The next entry, with its position.
    #[inline(always)]
    pub fn next(&mut self, writer: &mut Writer) -> Option<(usize, Entry)> {
        while self.bits == 0 {
            let rest = self.entries.words.get(self.end..).filter(|rest| !rest.is_empty())?;
            let span = Entries { words: &rest[..rest.len().min(SPAN)], ..self.entries };
            let labels = span.iter().rev().map(Entry::label);
            let push = |bits: u64, is_selected: bool| bits << 1 | u64::from(is_selected);
            self.bits = match self.selector.as_label() {
                Some(wanted) => labels.map(|label| label == wanted).fold(0, push),
                None if self.selector == Selector::ALL => u64::MAX >> (SPAN - span.len()),
                None => labels.map(|label| writer.selects(self.selector, label)).fold(0, push),
            };
            self.end += SPAN;
        }
        let position = self.end - SPAN + self.bits.trailing_zeros() as usize;
        self.bits &= self.bits - 1;
        Some((position, self.entries.get(position)))
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Cursors, Part, Store};
    use super::*;
    use crate::value::{Family, Value};

    #[test]
    fn it_finds_what_a_plain_search_does_on_both_sides_of_a_span() {
        let (store, mut cursors) = (Store::default(), Cursors::default());
        let mut writer = Writer::new(&store, &mut cursors);
        let label = |at: u64| writer.label(Family(0), &[Value(at % 3), Value(at % 70)]);
        let all = Vec::from_iter((0..300).map(label).map(Entry::row));
        let pattern = writer.pattern(Family(0), &[Part::Any, Part::Equal(Value(64))]);
        for length in [0, 1, 63, 64, 65, 128, 300] {
            let entries = store.entries(writer.answer(&all[..length], false));
            for selector in [Selector::ALL, all[63].label().into(), pattern] {
                let mut selection = Selection::new(entries, selector);
                let found = Vec::from_iter(std::iter::from_fn(|| selection.next(&mut writer)));
                let plain = entries.iter().enumerate();
                let plain = plain.filter(|(_, entry)| store.covers(selector, entry.label().into()));
                assert_eq!(found, Vec::from_iter(plain));
            }
        }
    }
}
