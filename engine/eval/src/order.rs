//! The order of data values, in which sets print and generators run.
//!
//! Numbers go by value, text and labels by their print, constructors as declared and then by fields, and
//! collections as words do. Comparing two sets takes their members in order, so the sets inside a value are
//! sorted first, from the bottom up.

use std::cmp::Ordering;

use foldhash::{HashMap, HashSet};
use ptss_core::{Layout, Member, Sort, Store, Value};

use crate::runtime::Symbols;

type Sorted = (Sort, Value);

/// What has been found out while sorting.
#[derive(Default)]
pub struct Order {
    /// The parts of sets and maps, ascending.
    sorted: HashMap<Sorted, Vec<Sorted>>,
    /// The values whose inner sets are all there.
    prepared: HashSet<Sorted>,
    texts: HashMap<Sorted, String>,
}

/// Where the values are.
type Source<'a> = (&'a Store, &'a dyn Symbols);

impl Order {
    /// Forgets it all.
    pub fn clear(&mut self) {
        if !self.prepared.is_empty() {
            *self = Self::default();
        }
    }

    /// The parts of a structured value in their order; for a map, each key and then its value.
    pub fn parts(&mut self, source: Source, sort: Sort, value: Value) -> Vec<Sorted> {
        let (layout, mut parts) = source.0.decompose(sort, value);
        if !layout.is_unordered() || parts.len() <= layout.width() {
            return parts;
        }
        // Integers, truth values and constructors without fields.
        let keys = || parts.iter().step_by(layout.width());
        if keys().all(|&(sort, key)| {
            matches!(sort, Sort::Int | Sort::Bool)
                || matches!(sort, Sort::Declared(_)) && key.size() == 0
        }) {
            sort_entries(layout, &mut parts, |left, right| left.1.int().cmp(&right.1.int()));
            return parts;
        }
        self.prepare(source, (sort, value));
        self.sorted[&(sort, value)].clone()
    }

    /// The order of two data values of one sort.
    pub fn compare(&mut self, source: Source, sort: Sort, [left, right]: [Value; 2]) -> Ordering {
        self.prepare(source, (sort, left));
        self.prepare(source, (sort, right));
        self.compare_prepared(source, sort, left, right)
    }

    /// Sorts values of one sort.
    pub fn sort(&mut self, source: Source, sort: Sort, values: &mut [Value]) {
        values.iter().for_each(|&value| self.prepare(source, (sort, value)));
        values.sort_unstable_by(|&left, &right| self.compare_prepared(source, sort, left, right));
    }

    fn prepare(&mut self, source: Source, root: Sorted) {
        let (store, symbols) = source;
        let mut stack = vec![(root, None::<Vec<Sorted>>)];
        while let Some(((sort, value), parts)) = stack.pop() {
            if let Some(mut parts) = parts {
                sort_entries(Layout::of(sort), &mut parts, |left, right| {
                    self.compare_prepared(source, left.0, left.1, right.1)
                });
                self.sorted.insert((sort, value), parts);
                continue;
            }
            if matches!(sort, Sort::Int | Sort::Rat | Sort::Bool | Sort::Text)
                || !self.prepared.insert((sort, value))
            {
                continue;
            }
            let parts: Vec<Sorted> = match (sort, Member::from(value)) {
                (Sort::Label, Member::Label(label)) => symbols
                    .family_sorts(store.family(label))
                    .iter()
                    .copied()
                    .zip(store.label_indices(label))
                    .collect(),
                (Sort::Label, _) => continue,
                (Sort::Labels, _) => store
                    .members(value.labels())
                    .map(|member| (Sort::Label, member.into()))
                    .collect(),
                _ => store.decompose(sort, value).1,
            };
            stack.extend(
                matches!(sort, Sort::SetOf(_) | Sort::Map(..))
                    .then(|| ((sort, value), Some(parts.clone()))),
            );
            stack.extend(parts.into_iter().map(|part| (part, None)));
        }
    }

    fn compare_prepared(
        &mut self,
        (store, symbols): Source,
        mut sort: Sort,
        left: Value,
        right: Value,
    ) -> Ordering {
        let mut pair = [left, right];
        while pair[0] != pair[1] {
            let [left, right] = match sort {
                Sort::Int | Sort::Bool => return pair[0].int().cmp(&pair[1].int()),
                Sort::Rat => return store.rational(pair[0]).cmp(&store.rational(pair[1])),
                Sort::Declared(_)
                    if let [left, right] = pair.map(|value| store.constructor_position(value))
                        && left != right =>
                {
                    return left.cmp(&right);
                }
                Sort::Declared(_) | Sort::List(_) => {
                    pair.map(|value| store.decompose(sort, value).1)
                }
                Sort::SetOf(_) | Sort::Map(..) => {
                    pair.map(|value| self.sorted[&(sort, value)].clone())
                }
                _ => {
                    for value in pair {
                        if !self.texts.contains_key(&(sort, value)) {
                            let text = symbols.text(store, sort, value, self);
                            self.texts.insert((sort, value), text);
                        }
                    }
                    return self.texts[&(sort, pair[0])].cmp(&self.texts[&(sort, pair[1])]);
                }
            };
            // Different words are different values, so the first such pair decides.
            (sort, pair) = match left.iter().zip(&right).find(|(left, right)| left != right) {
                Some((left, right)) => (left.0, [left.1, right.1]),
                None => return left.len().cmp(&right.len()),
            };
        }
        Ordering::Equal
    }
}

/// Sorts the members of a set, or the pairs of a map by their keys.
fn sort_entries(
    layout: Layout,
    parts: &mut [Sorted],
    mut order: impl FnMut(&Sorted, &Sorted) -> Ordering,
) {
    match layout.width() {
        1 => parts.sort_unstable_by(order),
        _ => {
            parts.as_chunks_mut::<2>().0.sort_unstable_by(|left, right| order(&left[0], &right[0]))
        }
    }
}
