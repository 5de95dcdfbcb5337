//! The rows of the relations, filed under each key by which plans look them up.

use foldhash::{HashMap, HashSet};
use ptss_core::{Dense, Family, Label, Part, Selector, Writer};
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
    present: RowSet,
    /// The rows that are in the list of their relation, whether or not they are present.
    listed: RowSet,
}

#[derive(Default)]
struct Relation {
    /// Its rows, and `gone` more that have been removed.
    rows: Vec<Label>,
    gone: usize,
    /// The ways in which plans look it up; see [`Writer::row_key`].
    shapes: Vec<Selector>,
}

/// A bit for each handle.
#[derive(Default)]
struct RowSet(Dense<u64>);

impl RowSet {
    #[inline]
    fn contains(&self, row: Label) -> bool {
        self.0.get(row.0 >> 7) >> ((row.0 >> 1) % 64) & 1 == 1
    }

    /// Says whether that changes it.
    #[inline]
    fn set(&mut self, row: Label, is_member: bool) -> bool {
        let changes = self.contains(row) != is_member;
        *self.0.at(row.0 >> 7) ^= u64::from(changes) << ((row.0 >> 1) % 64);
        changes
    }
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
        if writer.store.parts(shape).all(|part| matches!(part, Part::Any)) {
            self.whole.insert(shape, family);
        } else if !writer.store.parts(shape).all(|part| matches!(part, Part::Equal(_))) {
            for &row in relation.rows.iter().filter(|&&row| self.present.contains(row)) {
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
        if !self.present.set(row, true) {
            return false;
        }
        let relation = self.relations.entry(writer.store.family(row)).or_default();
        if self.listed.set(row, true) {
            relation.rows.push(row);
        } else {
            relation.gone -= 1;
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
            if !self.present.set(row, false) {
                return false;
            }
            relation.gone += 1;
            if relation.gone > relation.rows.len() / 2 {
                relation
                    .rows
                    .retain(|&row| self.present.contains(row) || !self.listed.set(row, false));
                relation.gone = 0;
            }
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
        for key in to_sweep {
            self.by_key.entry(key).or_default().retain(|row| self.present.contains(*row));
        }
    }

    /// The rows under a key, in no meaningful order.
    #[inline(always)]
    pub(crate) fn get(&self, key: Selector) -> impl Iterator<Item = Label> {
        // A key that gives every column is the row itself, and is in neither map.
        let (row, mut some, mut all) = (key.as_label(), &[][..], &[][..]);
        if row.is_none() {
            some = self.by_key.get(&key).map_or(some, SmallVec::as_slice);
            all = self.whole.get(&key).map_or(all, |family| &self.relations[family].rows);
        }
        let others = row.into_iter().chain(all.iter().copied());
        some.iter().copied().chain(others.filter(|&row| self.present.contains(row)))
    }

    /// The rows of a relation, or of all, in no meaningful order.
    pub fn of(&self, relation: Option<Family>) -> impl Iterator<Item = Label> {
        let relations = self
            .relations
            .iter()
            .filter(move |(family, _)| relation.is_none_or(|wanted| **family == wanted));
        relations
            .flat_map(|(_, relation)| &relation.rows)
            .copied()
            .filter(|&row| self.present.contains(row))
    }
}
