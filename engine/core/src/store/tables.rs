//! Sets and maps, as tries on the hashes of their members' words. So no operation compares values, and
//! adding a member copies a logarithmic number of nodes.

use smallvec::SmallVec;

use super::data::{BITS, FLAT, Layout, PACKED, Words};
use super::{Store, Writer};
use crate::value::Value;

/// The words below this fit a packed set.
const SMALL: u64 = 62;
const MEMBERS: u64 = (1 << SMALL) - 1;

/// Changing one member takes about as long as copying this many.
const STEP: usize = 16;

/// The child that holds a key. The hash is one to one, so keys part after 22 levels at most.
fn child(key: Value, level: u32) -> usize {
    (key.0.wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(3 * level) >> 61) as usize
}

/// The members of a set that is packed or empty.
#[inline]
fn bits(set: Value) -> Option<u64> {
    (set.0 & PACKED != 0 || set == Value::EMPTY).then_some(set.0 & MEMBERS)
}

#[inline]
fn packed(bits: u64) -> Value {
    if bits == 0 { Value::EMPTY } else { Value(PACKED | BITS | bits) }
}

impl Value {
    /// The members of a set in ascending order, if it is packed or empty.
    #[inline]
    pub fn small_members(self) -> Option<impl Iterator<Item = Self>> {
        let rests =
            std::iter::successors(Some(bits(self)?), |rest| Some(rest & rest.wrapping_sub(1)));
        Some(rests.take_while(|&rest| rest != 0).map(|rest| Self(rest.trailing_zeros().into())))
    }
}

impl Store {
    /// The value of a key in a map, or a member of a set itself.
    #[inline]
    pub fn look_up(&self, layout: Layout, mut table: Value, key: Value) -> Option<Value> {
        let width = layout.width();
        for level in 0.. {
            let Some(node) = self.data_node(table) else { break };
            if node.tag as usize <= FLAT {
                let position = node.iter().step_by(width).position(|word| word == key)?;
                return Some(node.get(position * width + width - 1));
            }
            table = node.get(child(key, level));
        }
        (key.0 < SMALL && table.0 >> key.0 & 1 == 1).then_some(key)
    }

    /// The members of a set, or each key of a map and its value, in no meaningful order.
    #[inline]
    pub fn entry_words(&self, table: Value) -> Words {
        let mut words = Words::new();
        self.gather(table, &mut words);
        words
    }

    fn gather(&self, table: Value, out: &mut Words) {
        match self.data_node(table) {
            None => table.small_members().into_iter().flatten().for_each(|word| out.push(word)),
            Some(node) if node.tag as usize <= FLAT => out.extend(node.iter()),
            Some(node) => node.iter().for_each(|child| self.gather(child, out)),
        }
    }

    /// Whether one set has all the members of another.
    pub fn is_subset(&self, layout: Layout, small: Value, large: Value) -> bool {
        self.length(small) <= self.length(large)
            && self
                .entry_words(small)
                .iter()
                .all(|&member| self.look_up(layout, large, member).is_some())
    }
}

impl Writer<'_> {
    #[inline(always)]
    pub(super) fn table(&mut self, layout: Layout, words: &[Value], level: u32) -> Value {
        if words.is_empty() || layout.width() == 1 && words.iter().all(|word| word.0 < SMALL) {
            return packed(words.iter().fold(0, |bits, word| bits | 1 << word.0));
        }
        self.trie(layout, words, level)
    }

    #[inline(never)]
    fn trie(&mut self, layout: Layout, words: &[Value], level: u32) -> Value {
        let width = layout.width();
        let mut entries = SmallVec::<[_; FLAT]>::from_iter(words.chunks(width).rev());
        entries.sort_by_key(|entry| entry[0]);
        entries.dedup_by_key(|entry| entry[0]);
        let flatten = |keep: &dyn Fn(Value) -> bool| {
            Words::from_iter(
                entries.iter().filter(|entry| keep(entry[0])).copied().flatten().copied(),
            )
        };
        if entries.len() <= FLAT {
            let words = flatten(&|_| true);
            return self.data_node(entries.len(), &words, layout.size(&words));
        }
        let children = std::array::from_fn(|at| {
            self.table(layout, &flatten(&|key| child(key, level) == at), level + 1)
        });
        self.data_branch(entries.len(), &children)
    }

    /// Puts `entry`, which may be empty, in the place of a key.
    fn update(
        &mut self,
        layout: Layout,
        table: Value,
        (key, entry): (Value, &[Value]),
        level: u32,
    ) -> Value {
        let store = self.store;
        // A shorter one may become flat or packed.
        let Some((length, mut children)) = store.children_beyond(table, SMALL as usize + 1) else {
            let words = store.entry_words(table);
            let others = words.chunks(layout.width()).filter(|other| other[0] != key).flatten();
            return self.table(layout, &Words::from_iter(others.chain(entry).copied()), level);
        };
        let own = &mut children[child(key, level)];
        let others = length - store.length(*own);
        *own = self.update(layout, *own, (key, entry), level + 1);
        self.data_branch(others + store.length(*own), &children)
    }

    /// `left + right`. In a map, the right side wins.
    #[inline]
    pub fn union(&mut self, layout: Layout, left: Value, right: Value) -> Value {
        if let (Some(left), Some(right)) = (bits(left), bits(right)) {
            return packed(left | right);
        }
        let store = self.store;
        let (large, small) =
            if store.length(left) >= store.length(right) { (left, right) } else { (right, left) };
        if store.length(small) * STEP > store.length(large) {
            let mut words = store.entry_words(left);
            store.gather(right, &mut words);
            return self.table(layout, &words, 0);
        }
        store.entry_words(small).chunks(layout.width()).fold(large, |table, entry| {
            let loses = small == left && store.look_up(layout, table, entry[0]).is_some();
            if loses { table } else { self.update(layout, table, (entry[0], entry), 0) }
        })
    }

    /// A set or a map without the keys in a set.
    #[inline]
    pub fn difference(&mut self, layout: Layout, table: Value, keys: Value) -> Value {
        if let (Some(left), Some(right)) = (bits(table), bits(keys)) {
            return packed(left & !right);
        }
        if self.store.length(keys) * STEP > self.store.length(table) {
            return self.filter(layout, table, keys, false);
        }
        self.store
            .entry_words(keys)
            .into_iter()
            .fold(table, |table, key| self.update(layout, table, (key, &[]), 0))
    }

    /// `left * right`, for sets.
    pub fn intersection(&mut self, layout: Layout, left: Value, right: Value) -> Value {
        let is_smaller = self.store.length(left) <= self.store.length(right);
        if is_smaller {
            self.filter(layout, left, right, true)
        } else {
            self.filter(layout, right, left, true)
        }
    }

    fn filter(&mut self, layout: Layout, table: Value, keys: Value, are_kept: bool) -> Value {
        let store = self.store;
        let words = store.entry_words(table);
        let kept = words
            .chunks(layout.width())
            .filter(|entry| store.look_up(Layout::KEYS, keys, entry[0]).is_some() == are_kept);
        self.table(layout, &Words::from_iter(kept.flatten().copied()), 0)
    }
}
