//! The operations on lists, sets, maps, text, sets of labels and declared values.

use ptss_core::{
    Binary, Cause, Comparison, Constructor, LabelSet, Layout, Limit, Member, Outcome, Sort, Value,
};
use smallvec::SmallVec;

use super::Machine;
use crate::order::Order;

impl Machine<'_> {
    /// A value that has just been built, unless it is too large.
    #[inline(always)]
    pub(super) fn sized(&self, value: Value) -> Outcome<Value> {
        if value.size() > self.runtime.limits.value_size {
            Err(Limit::ValueSize.into())
        } else {
            Ok(value)
        }
    }

    pub(super) fn excerpt(&self, sort: Sort, value: Value) -> String {
        self.runtime.symbols.excerpt(self.store, sort, value)
    }

    pub(super) fn length(&self, sort: Sort, value: Value) -> Outcome<Value> {
        let length = if sort == Sort::Labels {
            self.enumerate(value.labels())?.len()
        } else {
            self.store.length(value)
        };
        Ok(Value(length as u64))
    }

    pub(super) fn field(&self, of: Constructor, position: u32, value: Value) -> Outcome<Value> {
        let found = self.store.constructor(of.sort, value).counterpart(of, position);
        found.and_then(|position| self.store.fields(value).nth(position)).ok_or_else(|| {
            let name = of.fields()[position as usize].name.clone();
            let name = name.unwrap_or_else(|| format!("{} of {}", position + 1, of.name()));
            Cause::NoField(self.excerpt(Sort::Declared(of.sort), value), name).into()
        })
    }

    pub(super) fn contains(&self, sort: Sort, collection: Value, member: Value) -> bool {
        match sort {
            Sort::List(_) => self.store.has_item(collection, member),
            _ => self.store.look_up(Layout::of(sort), collection, member).is_some(),
        }
    }

    /// The members or keys of a collection, in the order in which a generator takes them.
    pub(crate) fn members(&self, sort: Sort, collection: Value) -> Outcome<SmallVec<[Value; 64]>> {
        let source = (self.store, &*self.runtime.symbols);
        let mut members: SmallVec<_> = match sort {
            Sort::List(_) => return Ok(self.store.items(collection)),
            Sort::Labels => {
                self.enumerate(collection.labels())?.into_iter().map(Value::from).collect()
            }
            Sort::Map(..) => self.store.entry_words(collection).into_iter().step_by(2).collect(),
            _ => self.store.entry_words(collection),
        };
        match sort.member().expect("it is a collection") {
            Sort::Int | Sort::Bool => members.sort_unstable_by_key(|member| member.int()),
            Sort::Declared(_) if members.iter().all(|member| member.size() == 0) => {
                members.sort_unstable()
            }
            member => Order::default().sort(source, member, &mut members),
        }
        Ok(members)
    }

    #[inline(always)]
    pub(super) fn item(&self, list: Value, position: Value) -> Outcome<Value> {
        match self.store.length(list) {
            length if position.0 < length as u64 => Ok(self.store.item(list, position.0 as usize)),
            length => Err(Cause::NoPosition(position.int(), length).into()),
        }
    }

    /// Applies `operation` to a collection of `sort`, and a second operand.
    #[inline]
    pub(super) fn combine(
        &mut self,
        operation: Binary,
        sort: Sort,
        left: Value,
        right: Value,
    ) -> Outcome<Value> {
        let (store, layout) = (self.store, Layout::of(sort));
        let result = match (operation, sort) {
            (_, Sort::Labels) => {
                return self.combine_labels(operation, left.labels(), right.labels());
            }
            (Binary::Index, Sort::Map(key, _)) => {
                return store
                    .look_up(layout, left, right)
                    .ok_or_else(|| Cause::NoKey(self.excerpt(key.get(), right)).into());
            }
            (Binary::Order(comparison), Sort::Text) => {
                return Ok(comparison.holds(&store.text(left), &store.text(right)).into());
            }
            (Binary::Order(comparison), _) => {
                return Ok(inclusion(comparison, left, right, |small, large| {
                    store.is_subset(layout, small, large)
                }));
            }
            (Binary::Concatenate, _) => self.writer.concatenate(layout, left, right),
            (Binary::Union, _) => self.writer.union(layout, left, right),
            (Binary::Difference, _) => self.writer.difference(layout, left, right),
            _ => self.writer.intersection(layout, left, right),
        };
        self.sized(result)
    }

    fn combine_labels(
        &mut self,
        operation: Binary,
        left: LabelSet,
        right: LabelSet,
    ) -> Outcome<Value> {
        let (store, writer) = (self.store, &mut self.writer);
        let mut within = |set: LabelSet, other: LabelSet, is_inside: bool| {
            Vec::from_iter(
                store
                    .members(set)
                    .filter(|&member| writer.has_all(other, member) == is_inside)
                    .map(Value::from),
            )
        };
        let members = match operation {
            Binary::Order(comparison) => {
                let is_subset = |small: Value, large: Value| {
                    within(small.labels(), large.labels(), false).is_empty()
                };
                return Ok(inclusion(comparison, left.into(), right.into(), is_subset));
            }
            Binary::Union => {
                store.members(left).chain(store.members(right)).map(Value::from).collect()
            }
            Binary::Intersection => [within(left, right, true), within(right, left, true)].concat(),
            _ => within(left, right, false),
        };
        let result = writer.label_set(&members);
        if operation == Binary::Difference
            && store.members(right).any(|member: Member| writer.has_all(result, member))
        {
            return Err(Cause::PartOfFamily.into());
        }
        Ok(result.into())
    }
}

fn inclusion(
    comparison: Comparison,
    left: Value,
    right: Value,
    mut is_subset: impl FnMut(Value, Value) -> bool,
) -> Value {
    let is_strict = matches!(comparison, Comparison::Less | Comparison::Greater);
    let (small, large) = if comparison.is_upper_bound() { (left, right) } else { (right, left) };
    (!(is_strict && left == right) && is_subset(small, large)).into()
}
