//! What all structured values share: their word, their size, and being taken apart and put together.
//!
//! A word is a size above an address. With a size of 0 it is an empty collection, or the position of a
//! constructor without fields. A short list or a set of small words is packed into the word itself.
//! Each value has one form, so equal values are equal words.

use smallvec::SmallVec;

use super::{List, Store, Writer};
use crate::sort::{Constructor, Declared, Sort};
use crate::value::Value;

pub(super) const PACKED: u64 = 1 << 63;

/// Marks a packed set, in which the other bits are its members.
pub(super) const BITS: u64 = 1 << 62;

/// Where a packed list has its length.
pub(super) const PACKED_LENGTH: u32 = 56;

/// The most members in one node. A longer collection has [`FAN`] children.
pub(super) const FLAT: usize = 32;
pub(super) const FAN: usize = 8;

pub(super) type Words = SmallVec<[Value; 2 * FLAT]>;

impl Value {
    /// No size is counted beyond this.
    pub const MAX_SIZE: u64 = (1 << 31) - 1;

    /// For a structured value: its members, characters and constructors with fields, at any depth.
    #[inline]
    pub fn size(self) -> u64 {
        match self.0 & (PACKED | BITS) {
            PACKED => self.0 >> PACKED_LENGTH & 0xf,
            both if both == PACKED | BITS => u64::from(self.0.count_ones()) - 2,
            _ => self.0 >> 32,
        }
    }
}

/// What it takes, besides its parts, to build a structured value. It is the same in every process.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout(pub u64);

const LIST: u64 = 0;
const SET: u64 = 1;
const MAP: u64 = 2;
const CONSTRUCTED: u64 = 3;

impl Layout {
    /// Enough to read any set.
    pub(super) const KEYS: Self = Self(SET);

    /// That of a text, a list, a set or a map.
    #[inline]
    pub fn of(sort: Sort) -> Self {
        let (kind, structured) = match sort {
            Sort::List(member) => (LIST, [member.is_structured(), false]),
            Sort::SetOf(member) => (SET, [member.is_structured(), false]),
            Sort::Map(key, value) => (MAP, [key.is_structured(), value.is_structured()]),
            _ => (LIST, [false; 2]),
        };
        Self(kind | u64::from(structured[0]) << 2 | u64::from(structured[1]) << 3)
    }

    fn constructed(position: u32, size: u64) -> Self {
        Self(CONSTRUCTED | u64::from(position) << 2 | size.min(Value::MAX_SIZE) << 33)
    }

    /// The words for one member: 2 in a map.
    #[inline]
    pub fn width(self) -> usize {
        1 + usize::from(self.0 & 3 == MAP)
    }

    /// Whether the order of its parts means nothing.
    pub fn is_unordered(self) -> bool {
        matches!(self.0 & 3, SET | MAP)
    }

    /// The size of a collection with these words.
    #[inline]
    pub(super) fn size(self, words: &[Value]) -> u64 {
        let width = self.width();
        let columns = (0..width).filter(|column| self.0 >> (2 + column) & 1 == 1);
        let inside = columns.flat_map(|column| words.iter().skip(column).step_by(width));
        (words.len() / width) as u64 + inside.map(|word| word.size()).sum::<u64>()
    }
}

impl Store {
    /// The node of a value that has one.
    #[inline]
    pub(super) fn data_node(&self, value: Value) -> Option<List<'_>> {
        (value.0 & PACKED == 0 && value.0 >> 32 != 0).then(|| self.data.get(value.0 as u32))
    }

    /// The members of a list or a set, the keys of a map, or the characters of a text.
    #[inline(always)]
    pub fn length(&self, collection: Value) -> usize {
        self.data_node(collection).map_or(collection.size() as usize, |node| node.tag as usize)
    }

    /// The position of a value's constructor.
    #[inline]
    pub fn constructor_position(&self, value: Value) -> u32 {
        self.data_node(value).map_or(value.0 as u32, |node| node.tag)
    }

    /// The constructor of a value.
    #[inline]
    pub fn constructor(&self, sort: Declared, value: Value) -> Constructor {
        Constructor { sort, position: self.constructor_position(value) }
    }

    /// The fields of a value of a declared sort.
    #[inline]
    pub fn fields(&self, value: Value) -> impl Iterator<Item = Value> {
        self.data_node(value).into_iter().flat_map(List::iter)
    }

    /// The characters of a text.
    pub fn text(&self, text: Value) -> String {
        self.items(text).iter().filter_map(|word| char::from_u32(word.0 as u32)).collect()
    }

    /// The parts of a structured value, with their sorts. Those of a set, and the pairs of a map, are in no
    /// meaningful order.
    pub fn decompose(&self, sort: Sort, value: Value) -> (Layout, Vec<(Sort, Value)>) {
        let (words, sorts) = match sort {
            Sort::Declared(sort) => {
                let constructor = self.constructor(sort, value);
                let sorts = constructor.fields().iter().map(|field| field.sort);
                return (
                    Layout::constructed(constructor.position, value.size()),
                    sorts.zip(self.fields(value)).collect(),
                );
            }
            Sort::SetOf(member) => (self.entry_words(value), [member.get(); 2]),
            Sort::Map(key, image) => (self.entry_words(value), [key.get(), image.get()]),
            _ => (self.items(value), [sort.member().unwrap_or(Sort::Int); 2]),
        };
        (Layout::of(sort), sorts.into_iter().cycle().zip(words).collect())
    }
}

impl Writer<'_> {
    #[inline]
    pub(super) fn data_node(&mut self, tag: usize, words: &[Value], size: u64) -> Value {
        let address = self.store.data.intern(&mut self.cursors.data, tag as u32, words);
        Value(size.min(Value::MAX_SIZE) << 32 | u64::from(address))
    }

    /// The node over the children of a long collection.
    pub(super) fn data_branch(&mut self, length: usize, children: &[Value; FAN]) -> Value {
        self.data_node(length, children, children.iter().map(|child| child.size()).sum())
    }

    /// A value from its parts. Of two pairs of a map with one key, the later counts.
    #[inline]
    pub fn compose(&mut self, layout: Layout, parts: &[Value]) -> Value {
        let position = (layout.0 >> 2 & 0x7fff_ffff) as usize;
        match layout.0 & 3 {
            LIST => self.sequence(layout, parts),
            CONSTRUCTED if parts.is_empty() => Value(position as u64),
            CONSTRUCTED => self.data_node(position, parts, layout.0 >> 33),
            _ => self.table(layout, parts, 0),
        }
    }

    /// A constructor applied to its fields.
    pub fn construct(&mut self, constructor: Constructor, fields: &[Value]) -> Value {
        let structured =
            fields.iter().zip(constructor.fields()).filter(|field| field.1.sort.is_structured());
        let size = 1 + structured.map(|field| field.0.size()).sum::<u64>();
        self.compose(Layout::constructed(constructor.position, size), fields)
    }

    /// The text with these characters.
    pub fn text(&mut self, text: &str) -> Value {
        self.sequence(
            Layout::of(Sort::Text),
            &Words::from_iter(text.chars().map(|character| Value(character.into()))),
        )
    }
}

#[cfg(test)]
mod tests {
    use std::collections::{BTreeMap, VecDeque};

    use super::super::Cursors;
    use super::*;

    /// Small and large words in turn, so that packed, flat and branching forms all occur.
    fn word(step: u64, spread: u64) -> Value {
        Value(crate::mix(step, 1) % spread)
    }

    #[test]
    fn a_list_is_one_word_however_it_was_built() {
        let (store, mut cursors) = (Store::default(), Cursors::default());
        let mut writer = Writer::new(&store, &mut cursors);
        let layout = Layout::of(Sort::List(Sort::Int.into()));
        for spread in [3, 18, 1 << 40] {
            let (mut list, mut model) = (Value::EMPTY, VecDeque::new());
            for step in 0..1500 {
                let item = word(step, spread);
                if step >= 700 && model.pop_front().is_some() {
                    list = writer.tail(layout, list);
                } else if step % 3 == 0 {
                    model.push_front(item);
                    list = writer.prepend(layout, item, list);
                } else {
                    model.push_back(item);
                    let last = writer.compose(layout, &[item]);
                    list = writer.concatenate(layout, list, last);
                }
                assert_eq!(list, writer.compose(layout, model.make_contiguous()), "step {step}");
                assert_eq!((store.length(list), list.size()), (model.len(), model.len() as u64));
                for sought in [item, word(step + 1, spread), Value(16)] {
                    assert_eq!(store.has_item(list, sought), model.contains(&sought));
                }
                assert!(model.iter().enumerate().all(|(at, &item)| store.item(list, at) == item));
            }
        }
    }

    #[test]
    fn a_set_or_a_map_is_one_word_however_it_was_built() {
        let (store, mut cursors) = (Store::default(), Cursors::default());
        let mut writer = Writer::new(&store, &mut cursors);
        let int = Sort::Int.into();
        let keys = Layout::of(Sort::SetOf(int));
        for (layout, spread) in [keys, Layout::of(Sort::Map(int, int))]
            .into_iter()
            .flat_map(|layout| [(layout, 66), (layout, 900)])
        {
            let (mut table, mut model) = (Value::EMPTY, BTreeMap::new());
            for step in 0..4000 {
                let entry = &[word(step, spread), Value(step)][..layout.width()];
                if step % 5 < step / 800 {
                    model.remove(&entry[0]);
                    let key = writer.compose(keys, &entry[..1]);
                    table = writer.difference(layout, table, key);
                } else {
                    model.insert(entry[0], entry.to_vec());
                    let one = writer.compose(layout, entry);
                    table = writer.union(layout, table, one);
                }
                assert_eq!(
                    table,
                    writer.compose(layout, &Vec::from_iter(model.values().flatten().copied())),
                    "step {step}"
                );
                assert_eq!(store.length(table), model.len());
                assert_eq!(
                    store.look_up(layout, table, entry[0]),
                    model.get(&entry[0]).and_then(|entry| entry.last().copied())
                );
            }
        }
    }
}
