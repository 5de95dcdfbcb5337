//! Lists, sets, maps, text and declared values as nodes, and the operations on those that are values.

use ptss_core::{Binary, Comparison, Constructor, Rational, Sort};

use super::{Head, Id, Terms};
use crate::{Map, Set};

impl Terms<'_> {
    pub(super) fn text(&mut self, text: String) -> Id {
        self.intern(Head::Text(text), Vec::new(), Sort::Text, true)
    }

    /// The items of a list, the members of a set, or the entries of a map.
    pub(super) fn members(&self, mut collection: Id) -> Vec<Id> {
        let mut members = Vec::new();
        while let (Head::Cons, &[head, rest]) =
            (&self[collection].head, &self[collection].children[..])
        {
            members.push(head);
            collection = rest;
        }
        members.extend(&self[collection].children);
        members
    }

    /// What tells a member from the others: itself, or the key of an entry.
    pub(super) fn key(&self, member: Id) -> Id {
        if self[member].head == Head::Entry { self[member].children[0] } else { member }
    }

    fn prepend(&mut self, items: Vec<Id>, rest: Id) -> Id {
        let sort = self[rest].sort;
        items.into_iter().rfold(rest, |rest, item| self.make(Head::Cons, vec![item, rest], sort))
    }

    /// A `Collect` of these in a simpler form, if it has one.
    pub(super) fn collect(&mut self, items: &[Id], sort: Sort) -> Option<Id> {
        if matches!(sort, Sort::List(_)) {
            let is_plain = items
                .iter()
                .all(|&item| !matches!(self[item].head, Head::For | Head::ForBranch | Head::Guard));
            let empty = self.intern(Head::Collect, Vec::new(), sort, true);
            return is_plain.then(|| self.prepend(items.to_vec(), empty));
        }
        items.iter().all(|&item| self[item].is_value).then_some(())?;
        let mut by_key = Map::from_iter(items.iter().map(|&item| (self.key(item), item)));
        by_key.sort_unstable_keys();
        Some(self.intern(Head::Collect, by_key.into_values().collect(), sort, true))
    }

    pub(super) fn sum(&mut self, items: &[Id], sort: Sort) -> Option<Id> {
        let zero = self.in_sort(Rational::ZERO, sort)?;
        items.iter().try_fold(zero, |sum, &item| self.binary(Binary::Add, sum, item, sort))
    }

    pub(super) fn length(&mut self, collection: Id) -> Option<Id> {
        let length = match &self[collection].head {
            Head::Text(text) => text.chars().count(),
            _ if !self[collection].is_value || self.is_boundless(collection) => return None,
            _ => self.members(collection).len(),
        };
        Some(self.int(length as i64))
    }

    pub(super) fn field(&self, of: Constructor, position: u32, value: Id) -> Option<Id> {
        let Head::Construct(own) = self[value].head else { return None };
        Some(self[value].children[own.counterpart(of, position)?]).filter(|_| self[value].is_value)
    }

    /// An operation on a collection or a text and a second operand, which are both values.
    pub(super) fn combine(&mut self, operation: Binary, left: Id, right: Id) -> Option<Id> {
        let sort = self[left].sort;
        if let (Head::Text(first), Head::Text(second)) = (&self[left].head, &self[right].head) {
            return match operation {
                Binary::Order(comparison) => Some(self.bool(comparison.holds(first, second))),
                _ if (first.len() + second.len()) as u64
                    > 4 * self.specification.runtime().limits().value_size =>
                {
                    None
                }
                _ => Some(self.text([first.as_str(), second].concat())),
            };
        }
        let ours = self.members(left);
        if operation == Binary::Index {
            return match self[right].head {
                Head::Int(position) if matches!(sort, Sort::List(_)) => {
                    ours.get(usize::try_from(position).ok()?).copied()
                }
                _ => ours
                    .iter()
                    .find(|&&entry| self.key(entry) == right)
                    .map(|&entry| self[entry].children[1]),
            };
        }
        let theirs = self.members(right);
        let members = match operation {
            Binary::Concatenate
                if (ours.len() + theirs.len()) as u64
                    > self.specification.runtime().limits().value_size =>
            {
                return None;
            }
            Binary::Concatenate => return Some(self.prepend(ours, right)),
            Binary::Order(comparison) => {
                let (small, large) =
                    if comparison.is_upper_bound() { (&ours, &theirs) } else { (&theirs, &ours) };
                let may_be_equal = matches!(comparison, Comparison::AtMost | Comparison::AtLeast);
                let holds =
                    self.among(small, large, false).is_empty() && (may_be_equal || left != right);
                return Some(self.bool(holds));
            }
            Binary::Union => [ours, theirs].concat(),
            Binary::Intersection => {
                [self.among(&ours, &theirs, true), self.among(&theirs, &ours, true)].concat()
            }
            _ => Some(self.among(&ours, &theirs, false))
                .filter(|rest| self.among(&theirs, rest, true).is_empty())?,
        };
        Some(self.make(
            if sort == Sort::Labels { Head::LabelSet } else { Head::Collect },
            members,
            sort,
        ))
    }

    /// The members whose keys `others` has, or with `false` those whose keys it lacks.
    fn among(&self, members: &[Id], others: &[Id], are_inside: bool) -> Vec<Id> {
        let keys = Set::from_iter(others.iter().map(|&other| self.key(other)));
        let families = Set::from_iter(
            others.iter().filter(|&&other| self.is_whole(other)).map(|&other| self.kin(other)),
        );
        let is_inside =
            |member: Id| keys.contains(&self.key(member)) || families.contains(&self.kin(member));
        members.iter().copied().filter(|&member| is_inside(member) == are_inside).collect()
    }

    /// Data values of one sort, in the order in which a generator takes them.
    pub(super) fn ascending(&mut self, values: Vec<Id>) -> Vec<Id> {
        let Some(sort) = values.first().map(|&first| self[first].sort) else { return values };
        let ids = Map::from_iter(values.into_iter().map(|id| (self.export(id), id)));
        let (mut words, runtime) =
            (Vec::from_iter(ids.keys().copied()), self.specification.runtime());
        ptss_eval::Order::default().sort((runtime.store(), &*runtime.symbols), sort, &mut words);
        words.iter().map(|word| ids[word]).collect()
    }
}
