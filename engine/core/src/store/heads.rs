//! Heads: operators with values for their indices.
//!
//! Where a state is one operator with many indices, heads are most of the memory, and their values are
//! mostly small. So all the indices of a head take the fewest of 1, 2, 4 or 8 bytes that suit each.

use smallvec::SmallVec;

use super::{List, Store, Writer};
use crate::value::{Head, Operator, Term, Value};

/// From the top, the tag of a head's list has its operator, the number of unused places in its last
/// word, and the logarithm of the bytes for an index.
const OPERATOR: u32 = 5;
const UNUSED: u32 = 2;

/// The logarithm of the bytes in a word.
const WHOLE: u32 = 3;

#[derive(Clone, Copy)]
struct Packed<'s>(List<'s>);

impl Packed<'_> {
    #[inline(always)]
    fn operator(self) -> Operator {
        Operator(self.0.tag >> OPERATOR)
    }

    #[inline(always)]
    fn get(self, position: usize) -> Value {
        let bits = 8 << (self.0.tag & WHOLE);
        let start = position * bits;
        let at_top = self.0.get(start / 64).0 << (64 - bits - start % 64);
        (at_top.cast_signed() >> (64 - bits)).into()
    }

    #[inline(always)]
    fn iter(self) -> impl DoubleEndedIterator<Item = Value> + ExactSizeIterator {
        let places = self.0.len() << (WHOLE - (self.0.tag & WHOLE));
        let unused = (self.0.tag % (1 << OPERATOR)) >> UNUSED;
        (0..places - unused as usize).map(move |position| self.get(position))
    }
}

impl Store {
    #[inline(always)]
    fn packed_head(&self, head: Head) -> Packed<'_> {
        Packed(self.heads.get(head.0))
    }

    /// Whether it takes the hash index to find a head, which may then be one of many.
    #[inline]
    pub(super) fn needs_index(&self, operator: Operator, indices: &[Value]) -> bool {
        match *indices {
            [] => false,
            [only] => !self.heads.is_numbered(operator.0 << OPERATOR | WHOLE, only),
            _ => true,
        }
    }

    /// The outermost operator of a term.
    #[inline(always)]
    pub fn operator(&self, term: Term) -> Operator {
        self.packed_head(self.head(term)).operator()
    }

    /// The indices of a term's outermost operator.
    #[inline(always)]
    pub fn indices(
        &self,
        term: Term,
    ) -> impl DoubleEndedIterator<Item = Value> + ExactSizeIterator {
        self.packed_head(self.head(term)).iter()
    }

    /// One of them.
    #[inline(always)]
    pub fn index(&self, term: Term, position: usize) -> Value {
        self.packed_head(self.head(term)).get(position)
    }

    /// The operator and the indices of a head.
    pub fn head_parts(&self, head: Head) -> (Operator, impl Iterator<Item = Value>) {
        let packed = self.packed_head(head);
        (packed.operator(), packed.iter())
    }
}

impl Writer<'_> {
    /// An operator with values for its indices.
    #[inline]
    pub fn head(&mut self, operator: Operator, indices: &[Value]) -> Head {
        let (heads, cursor) = (&self.store.heads, &mut self.cursors.heads);
        Head(with_packed(operator, indices, |tag, words| {
            heads.intern_numbered(cursor, tag, words, (indices.len() == 1).then_some(0))
        }))
    }
}

/// Gives the tag and the words of a head's list to `take`.
#[inline(always)]
pub(super) fn with_packed<T>(
    operator: Operator,
    indices: &[Value],
    take: impl FnOnce(u32, &[Value]) -> T,
) -> T {
    debug_assert!(operator.0.leading_zeros() >= OPERATOR, "an operator has 27 bits");
    let magnitude = |index: &Value| index.int() ^ index.int() >> 63;
    let mut packed = SmallVec::<[Value; 8]>::new();
    let width = match indices.iter().fold(0, |all, index| all | magnitude(index)) {
        _ if indices.len() <= 1 => WHOLE,
        ..0x80 => pack::<8>(indices, &mut packed),
        0x80..0x8000 => pack::<4>(indices, &mut packed),
        0x8000..0x8000_0000 => pack::<2>(indices, &mut packed),
        _ => WHOLE,
    };
    take(operator.0 << OPERATOR | width, if width == WHOLE { indices } else { &packed })
}

/// Puts so many indices into each word, and gives the low part of the tag.
#[inline(always)]
fn pack<const PLACES: usize>(indices: &[Value], words: &mut SmallVec<[Value; 8]>) -> u32 {
    let bits = 64 / PLACES;
    let word = |indices: &[Value]| {
        Value(indices.iter().rev().fold(0, |word, index| (word << bits) | (index.0 % (1 << bits))))
    };
    let (whole, rest) = indices.as_chunks::<PLACES>();
    whole.iter().for_each(|indices| words.push(word(indices)));
    if !rest.is_empty() {
        words.push(word(rest));
    }
    let unused = (PLACES - rest.len()) % PLACES;
    (unused as u32) << UNUSED | (WHOLE - PLACES.ilog2())
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::super::Cursors;
    use super::*;

    #[test]
    fn indices_of_every_width_come_back_and_stay_apart() {
        let store = Store::default();
        let mut cursors = Cursors::default();
        let mut writer = Writer::new(&store, &mut cursors);
        let edges = [0, 7, 15, 31, 62].map(|bit| 1_i64 << bit);
        let numbers = edges.into_iter().flat_map(|edge| [edge - 1, edge, -edge, -edge - 1]);
        let mut seen = HashMap::new();
        for number in numbers.chain([i64::MIN, i64::MAX, 0x0101]) {
            for (count, filler) in (0..20).flat_map(|count| [(count, 0), (count, 1), (count, -1)]) {
                for position in 0..=count {
                    let pick = |at| Value::from(if at == position { number } else { filler });
                    let indices = Vec::from_iter((0..count).map(pick));
                    let head = writer.head(Operator(9), &indices);
                    let (operator, found) = store.head_parts(head);
                    assert_eq!((operator, &Vec::from_iter(found)), (Operator(9), &indices));
                    assert_eq!(*seen.entry(indices).or_insert(head), head);
                }
            }
        }
    }
}
