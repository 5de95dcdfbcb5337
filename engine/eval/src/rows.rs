//! The rows of the relations, filed under each key by which plans look them up.

use foldhash::{HashMap, HashSet};
use indexmap::IndexSet;
use ptss_core::{Family, Label, Part, Selector, Writer};
use smallvec::SmallVec;

/// A list of rows up to this long is searched for each one that goes. A longer one is swept once.
const SEARCHED: usize = 256;

/// The rows of all relations.
#[derive(Default)]
pub struct Rows {
    relations: HashMap<Family, Relation>,
    /// The rows under each key that gives some of the columns.
    by_key: HashMap<Selector, SmallVec<[Label; 4]>>,
    /// The relation of each key that gives none.
    whole: HashMap<Selector, Family>,
    /// Every row, for the keys that give all.
    all: HashSet<Label>,
}

#[derive(Default)]
struct Relation {
    rows: IndexSet<Label, foldhash::fast::RandomState>,
    /// The ways in which plans look it up; see [`Writer::row_key`].
    shapes: Vec<Selector>,
    /// Whether one of them gives all columns, so that its rows are in [`Rows::all`].
    is_tested: bool,
}

impl Rows {
    /// Makes rows available to look-ups of this shape.
    pub(crate) fn add_shape(&mut self, writer: &mut Writer, shape: Selector) {
        let Some((family, _)) = writer.store.selected_family(shape) else { return };
        let relation = self.relations.entry(family).or_default();
        if relation.shapes.contains(&shape) {
            return;
        }
        relation.shapes.push(shape);
        if writer.store.parts(shape).all(|part| matches!(part, Part::Equal(_))) {
            relation.is_tested = true;
            self.all.extend(&relation.rows);
        } else if writer.store.parts(shape).all(|part| matches!(part, Part::Any)) {
            self.whole.insert(shape, family);
        } else {
            for &row in &relation.rows {
                if let Some(key) = writer.row_key(shape, row) {
                    self.by_key.entry(key).or_default().push(row);
                }
            }
        }
    }

    /// Adds a row. If it is new, `filed` hears each of its keys.
    pub fn insert(
        &mut self,
        writer: &mut Writer,
        row: Label,
        mut filed: impl FnMut(Selector),
    ) -> bool {
        let relation = self.relations.entry(writer.store.family(row)).or_default();
        if !relation.rows.insert(row) {
            return false;
        }
        if relation.is_tested {
            self.all.insert(row);
        }
        for key in relation.shapes.iter().filter_map(|&shape| writer.row_key(shape, row)) {
            if key != row.into() && !self.whole.contains_key(&key) {
                self.by_key.entry(key).or_default().push(row);
            }
            filed(key);
        }
        true
    }

    /// Removes rows, and leaves in the list those that were there. `filed` hears each of their keys.
    pub fn remove(
        &mut self,
        writer: &mut Writer,
        rows: &mut Vec<Label>,
        mut filed: impl FnMut(Selector),
    ) {
        let mut to_sweep = HashSet::default();
        rows.retain(|&row| {
            let relation = self.relations.entry(writer.store.family(row)).or_default();
            if !relation.rows.swap_remove(&row) {
                return false;
            }
            self.all.remove(&row);
            for key in relation.shapes.iter().filter_map(|&shape| writer.row_key(shape, row)) {
                filed(key);
                let Some(list) = self.by_key.get_mut(&key) else { continue };
                if list.len() > SEARCHED {
                    to_sweep.insert(key);
                } else {
                    list.retain(|other| *other != row);
                }
            }
            true
        });
        rows.sort_unstable();
        for key in to_sweep {
            self.by_key.entry(key).or_default().retain(|row| rows.binary_search(row).is_err());
        }
    }

    /// The rows under a key, in no meaningful order.
    #[inline]
    pub(crate) fn get(&self, key: Selector) -> impl Iterator<Item = Label> {
        let only = key.as_label().filter(|row| self.all.contains(row));
        let some = self.by_key.get(&key).map_or(&[][..], SmallVec::as_slice);
        let all = self.whole.get(&key).map(|family| &self.relations[family].rows);
        only.into_iter().chain(some.iter().copied()).chain(all.into_iter().flatten().copied())
    }

    /// Every row, in no meaningful order.
    pub fn iter(&self) -> impl Iterator<Item = Label> {
        self.relations.values().flat_map(|relation| &relation.rows).copied()
    }
}
