//! The labels that a query asks for: all, one, or those that fit a pattern such as `send[1, _]`.
//!
//! Patterns come from the text of rules and the planner bounds their nesting, so recursion on
//! them is safe.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::{Layout, Store, Writer};
use crate::sort::Sort;
use crate::value::{Family, Label, Value};

/// The labels that a premise is about: all (0), one, or a pattern. The lowest bit marks the complement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Selector(pub u32);

/// What a pattern demands of one index.
#[derive(Clone, Copy)]
pub enum Part {
    /// Nothing.
    Any,
    /// This value.
    Equal(Value),
    /// A label that fits this pattern.
    Fits(Selector),
    /// A structured value that fits this pattern. In place of a family it has the position of a
    /// constructor, or [`Family::list`].
    Built(Selector),
}

impl Part {
    /// Its kind and its value, as a pattern stores them.
    #[inline(always)]
    fn words(&self) -> [Value; 2] {
        match *self {
            Self::Any => [0, 0],
            Self::Equal(value) => [1, value.0],
            Self::Fits(nested) => [2, nested.0.into()],
            Self::Built(nested) => [3, nested.0.into()],
        }
        .map(Value)
    }
}

/// Far above the position of any constructor.
const LIST: u32 = 1 << 31;

impl Family {
    /// Marks the pattern of a list, whose parts are its first items and then the rest.
    pub fn list(sort: Sort) -> Self {
        Self(LIST | Layout::of(sort).0 as u32)
    }
}

const PATTERN: u32 = 1 << 31;

impl Selector {
    /// Every label.
    pub const ALL: Self = Self(0);

    /// The label, if it is just one.
    #[inline]
    pub fn as_label(self) -> Option<Label> {
        (self != Self::ALL && self.0 & PATTERN == 0).then_some(Label(self.0))
    }

    /// The complements of these labels if `flip`, and otherwise themselves.
    #[inline]
    pub fn complement_if(self, flip: bool) -> Self {
        Self(self.0 ^ u32::from(flip && self != Self::ALL))
    }

    fn is_complement(self) -> bool {
        self.0 & 1 == 1
    }

    fn address(self) -> u32 {
        (self.0 & !PATTERN) >> 1
    }
}

impl From<Label> for Selector {
    fn from(label: Label) -> Self {
        Self(label.0)
    }
}

impl Store {
    /// The family and polarity that all the labels asked for share.
    pub fn selected_family(&self, selector: Selector) -> Option<(Family, bool)> {
        let family = match selector.as_label() {
            Some(label) => self.family(label),
            None if selector == Selector::ALL => return None,
            None => Family(self.lists.get(selector.address()).tag),
        };
        Some((family, selector.is_complement()))
    }

    /// The parts of a selector that is a pattern.
    pub fn parts(&self, pattern: Selector) -> impl Iterator<Item = Part> {
        let list = self.lists.get(pattern.address());
        (0..list.len() / 2).map(move |position| {
            match (list.get(2 * position).0, list.get(2 * position + 1)) {
                (0, _) => Part::Any,
                (1, value) => Part::Equal(value),
                (2, nested) => Part::Fits(Selector(nested.0 as u32)),
                (_, nested) => Part::Built(Selector(nested.0 as u32)),
            }
        })
    }

    /// The pattern's parts beside the label's indices, if the two are of one family.
    fn align(
        &self,
        pattern: Selector,
        label: Label,
    ) -> Option<impl Iterator<Item = (Part, Value)>> {
        (self.selected_family(pattern) == Some((self.family(label), label.is_complement())))
            .then(|| self.parts(pattern).zip(self.label_indices(label)))
    }

    /// Whether `wide` asks for every label that `narrow` does.
    pub fn covers(&self, wide: Selector, narrow: Selector) -> bool {
        if wide.0 & PATTERN == 0 {
            return wide == Selector::ALL || wide == narrow;
        }
        if let Some(label) = narrow.as_label() {
            return self.fits(wide, label);
        }
        self.selected_family(wide) == self.selected_family(narrow)
            && self.parts(wide).count() == self.parts(narrow).count()
            && self.parts(wide).zip(self.parts(narrow)).all(|parts| match parts {
                (Part::Any, _) => true,
                (wide, Part::Equal(value)) => self.admits(wide, value),
                (Part::Fits(wide), Part::Fits(narrow))
                | (Part::Built(wide), Part::Built(narrow)) => self.covers(wide, narrow),
                _ => false,
            })
    }

    #[inline(never)]
    fn fits(&self, pattern: Selector, label: Label) -> bool {
        self.align(pattern, label)
            .is_some_and(|mut parts| parts.all(|(part, index)| self.admits(part, index)))
    }

    fn admits(&self, part: Part, value: Value) -> bool {
        let pattern = match part {
            Part::Any => return true,
            Part::Equal(other) => return other == value,
            Part::Fits(nested) => return self.fits(nested, value.label()),
            Part::Built(pattern) => pattern,
        };
        let tag = self.lists.get(pattern.address()).tag;
        if tag & LIST == 0 {
            return tag == self.constructor_position(value)
                && self
                    .parts(pattern)
                    .zip(self.fields(value))
                    .all(|(part, field)| self.admits(part, field));
        }
        let first = self.parts(pattern).count() - 1;
        self.length(value) >= first
            && self.parts(pattern).enumerate().all(|(at, part)| match part {
                Part::Equal(rest) if at == first => {
                    self.items(rest)[..] == self.items(value)[first..]
                }
                _ => at == first || self.admits(part, self.item(value, at)),
            })
    }
}

impl Writer<'_> {
    /// The labels of a family whose indices fit the parts.
    pub fn pattern(&mut self, family: Family, parts: &[Part]) -> Selector {
        let (lists, cursors) = (&self.store.lists, &mut *self.cursors);
        let intern = || {
            let words = SmallVec::<[Value; 8]>::from_iter(parts.iter().flat_map(Part::words));
            let mut given = parts.iter().enumerate().filter(|part| !matches!(part.1, Part::Any));
            let varying = match (given.next(), given.next()) {
                (Some((at, Part::Equal(_))), None) => Some(2 * at + 1),
                _ => None,
            };
            PATTERN | lists.intern_numbered(&mut cursors.lists, family.0, &words, varying) << 1
        };
        // The leading 1 tells how many parts there are.
        let kinds = parts.iter().fold(1, |kinds, part| kinds << 2 | part.words()[0].0);
        let values = parts.iter().map(|part| part.words()[1]);
        Selector(cursors.recent_patterns.get(u64::from(family.0) << 32 | kinds, values, intern))
    }

    /// Whether `label` is among those that `selector` stands for.
    #[inline(always)]
    pub fn selects(&mut self, selector: Selector, label: Label) -> bool {
        match selector.0 & PATTERN {
            0 => selector == Selector::ALL || selector.0 == label.0,
            _ => {
                self.cursors.memberships.get(selector.0, label, || self.store.fits(selector, label))
            }
        }
    }

    /// The key under which a row is found by look-ups of a shape: the selector that selects it, among
    /// those that differ from `shape` only in their values. If all columns are known, it is the row.
    #[inline]
    pub fn row_key(&mut self, shape: Selector, row: Label) -> Option<Selector> {
        if self.store.parts(shape).all(|part| matches!(part, Part::Equal(_))) {
            Some(row.into())
        } else if self.store.parts(shape).all(|part| matches!(part, Part::Any)) {
            Some(shape)
        } else {
            self.project(shape, row)
        }
    }

    fn project(&mut self, shape: Selector, row: Label) -> Option<Selector> {
        let parts = self.project_parts(self.store.align(shape, row)?)?;
        Some(self.pattern(self.store.family(row), &parts).complement_if(shape.is_complement()))
    }

    fn project_parts(
        &mut self,
        parts: impl Iterator<Item = (Part, Value)>,
    ) -> Option<SmallVec<[Part; 4]>> {
        let project = |(part, value): (Part, Value)| match part {
            Part::Any => Some(Part::Any),
            Part::Equal(_) => Some(Part::Equal(value)),
            Part::Fits(nested) => self.project(nested, value.label()).map(Part::Fits),
            Part::Built(nested) => self.project_value(nested, value).map(Part::Built),
        };
        parts.map(project).collect()
    }

    fn project_value(&mut self, shape: Selector, mut value: Value) -> Option<Selector> {
        let store = self.store;
        let tag = store.lists.get(shape.address()).tag;
        let mut values = Vec::new();
        if tag & LIST == 0 {
            values.extend((tag == store.constructor_position(value)).then(|| store.fields(value))?);
        } else {
            for _ in 1..store.parts(shape).count() {
                values.push((value != Value::EMPTY).then(|| store.item(value, 0))?);
                value = self.tail(Layout((tag & !LIST).into()), value);
            }
            values.push(value);
        }
        let parts = self.project_parts(store.parts(shape).zip(values))?;
        Some(self.pattern(Family(tag), &parts))
    }
}
