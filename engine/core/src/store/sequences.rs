//! Lists and texts.
//!
//! A long one deals its items out to its children in turn, like cards. Its form then depends on its
//! length alone, and yet an item at either end or at any position is a logarithmic number of nodes away.

use super::data::{FAN, FLAT, Layout, PACKED, PACKED_LENGTH, Words};
use super::{Store, Writer};
use crate::value::Value;

/// A packed list has at most this many items, of four bits each.
const NIBBLES: usize = 14;

/// Adding one item takes about as long as copying this many.
const STEP: usize = 64;

impl Store {
    /// The item at a position, which must be in the list.
    #[inline(always)]
    pub fn item(&self, mut list: Value, mut position: usize) -> Value {
        loop {
            match self.data_node(list) {
                None => return Value(list.0 >> (4 * position) & 0xf),
                Some(node) if node.tag as usize <= FLAT => return node.get(position),
                Some(node) => (list, position) = (node.get(position % FAN), position / FAN),
            }
        }
    }

    /// All the items, in their order.
    #[inline]
    pub fn items(&self, list: Value) -> Words {
        let mut items = Words::from_elem(Value::EMPTY, self.length(list));
        self.deal(list, &mut items, 1);
        items
    }

    /// Whether a list has an item.
    pub fn has_item(&self, list: Value, item: Value) -> bool {
        match self.data_node(list) {
            None => (0..list.size() as usize).any(|at| self.item(list, at) == item),
            Some(node) if node.tag as usize <= FLAT => node.iter().any(|own| own == item),
            Some(node) => node.iter().any(|child| self.has_item(child, item)),
        }
    }

    /// Writes the items to every `stride`-th place.
    fn deal(&self, list: Value, out: &mut [Value], stride: usize) {
        match self.data_node(list) {
            None => (0..list.size() as usize).for_each(|at| out[at * stride] = self.item(list, at)),
            Some(node) if node.tag as usize <= FLAT => {
                node.iter().enumerate().for_each(|(at, item)| out[at * stride] = item)
            }
            Some(node) => node
                .iter()
                .enumerate()
                .for_each(|(at, child)| self.deal(child, &mut out[at * stride..], stride * FAN)),
        }
    }

    /// The children of a collection that is longer than `length`.
    pub(super) fn children_beyond(
        &self,
        collection: Value,
        length: usize,
    ) -> Option<(usize, [Value; FAN])> {
        let node = self.data_node(collection).filter(|node| node.tag as usize > length)?;
        Some((node.tag as usize, std::array::from_fn(|at| node.get(at))))
    }
}

/// The items of a list that is packed or empty.
#[inline(always)]
fn nibbles(list: Value) -> Option<u64> {
    (list.0 & PACKED != 0 || list == Value::EMPTY).then_some(list.0 & ((1 << PACKED_LENGTH) - 1))
}

#[inline(always)]
fn packed(length: usize, nibbles: u64) -> Value {
    match length {
        0 => Value::EMPTY,
        _ => Value(PACKED | (length as u64) << PACKED_LENGTH | nibbles),
    }
}

impl Writer<'_> {
    pub(super) fn sequence(&mut self, layout: Layout, items: &[Value]) -> Value {
        if items.len() <= NIBBLES && items.iter().all(|item| item.0 < 16) {
            packed(items.len(), items.iter().rev().fold(0, |word, item| word << 4 | item.0))
        } else if items.len() <= FLAT {
            self.data_node(items.len(), items, layout.size(items))
        } else {
            let child = |first: usize| {
                self.sequence(
                    layout,
                    &Words::from_iter(items[first..].iter().copied().step_by(FAN)),
                )
            };
            let children = std::array::from_fn(child);
            self.data_branch(items.len(), &children)
        }
    }

    /// `[item, ..list]`
    pub fn prepend(&mut self, layout: Layout, item: Value, list: Value) -> Value {
        if let Some(rest) = nibbles(list).filter(|_| item.0 < 16 && list.size() < NIBBLES as u64) {
            return packed(list.size() as usize + 1, rest << 4 | item.0);
        }
        let Some((length, mut children)) = self.store.children_beyond(list, FLAT) else {
            let mut items = self.store.items(list);
            items.insert(0, item);
            return self.sequence(layout, &items);
        };
        children.rotate_right(1);
        children[0] = self.prepend(layout, item, children[0]);
        self.data_branch(length + 1, &children)
    }

    fn append(&mut self, layout: Layout, list: Value, item: Value) -> Value {
        let Some((length, mut children)) = self.store.children_beyond(list, FLAT) else {
            let mut items = self.store.items(list);
            items.push(item);
            return self.sequence(layout, &items);
        };
        children[length % FAN] = self.append(layout, children[length % FAN], item);
        self.data_branch(length + 1, &children)
    }

    /// A list without its first item, which it must have.
    pub fn tail(&mut self, layout: Layout, list: Value) -> Value {
        if let Some(all) = nibbles(list) {
            return packed(list.size() as usize - 1, all >> 4);
        }
        let Some((length, mut children)) = self.store.children_beyond(list, FLAT + 1) else {
            return self.sequence(layout, &self.store.items(list)[1..]);
        };
        children[0] = self.tail(layout, children[0]);
        children.rotate_left(1);
        self.data_branch(length - 1, &children)
    }

    /// `left ++ right`
    pub fn concatenate(&mut self, layout: Layout, left: Value, right: Value) -> Value {
        let store = self.store;
        let [before, after] = [left, right].map(|list| store.length(list));
        if let (Some(first), Some(second)) = (nibbles(left), nibbles(right))
            && before + after <= NIBBLES
        {
            packed(before + after, first | second << (4 * before))
        } else if after * STEP <= before {
            store.items(right).into_iter().fold(left, |list, item| self.append(layout, list, item))
        } else if before * STEP <= after {
            store
                .items(left)
                .into_iter()
                .rfold(right, |list, item| self.prepend(layout, item, list))
        } else {
            let mut items = store.items(left);
            items.extend_from_slice(&store.items(right));
            self.sequence(layout, &items)
        }
    }
}
