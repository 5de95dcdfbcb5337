//! Declared sorts. A sort is all that its statement says, with the sorts that it mentions. So replacing
//! one gives new operators, labels and relations to every statement that it reaches.

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::sync::Arc;

use foldhash::HashMap;
use ptss_core::{Constructor, Declared, Field, Sort, SortDeclaration, components};

use super::transaction::Transaction;
use crate::diagnostic::Diagnostic;
use crate::load::Item;
use crate::names::{Binding, ItemId, Key, Meaning, ModuleId};
use crate::syntax::{Alternative, Name, SortName, Statement};

impl Item {
    pub(super) fn as_sort(&self) -> Option<(&Name, &[Alternative])> {
        if let Statement::Sort(name, alternatives) = &self.parsed.statement {
            Some((name, alternatives))
        } else {
            None
        }
    }

    fn field_sorts(&self) -> impl Iterator<Item = &SortName> {
        self.as_sort()
            .into_iter()
            .flat_map(|sort| sort.1)
            .flat_map(|alternative| &alternative.1)
            .map(|field| &field.1)
    }
}

impl Transaction<'_> {
    /// The sort that a file means. `None` after an error.
    pub(super) fn sort(&mut self, written: &SortName, module: ModuleId) -> Option<Sort> {
        let is_doubtful =
            || written.declared().iter().any(|name| self.problems.is_doubtful(&name.text));
        match self.state.names.sort(written, module) {
            Err(error) if !is_doubtful() => self.problems.errors.push(error),
            outcome => return outcome.ok(),
        }
        None
    }

    /// Gives every sort its meaning anew, and declares again the statements that mention one.
    pub(super) fn settle_sorts(&mut self, dirty: &mut BTreeSet<ItemId>) {
        let items = || self.state.items.iter().map(|(&id, item)| (id, item.clone()));
        let sorts = Vec::from_iter(items().filter(|item| item.1.as_sort().is_some()));
        let users = Vec::from_iter(items().filter(|item| {
            item.1.parsed.statement.sorts().any(|sort| !sort.declared().is_empty())
        }));
        let positions: HashMap<ItemId, u32> = sorts.iter().map(|sort| sort.0).zip(0..).collect();
        let names = self.state.names.clone();
        let mentioned = |position: u32, out: &mut Vec<u32>| {
            let item = &sorts[position as usize].1;
            let bindings = item
                .field_sorts()
                .flat_map(SortName::declared)
                .filter_map(|name| names.get(&Key::Sort(name.text.clone()), item.module));
            out.extend(bindings.map(|binding| positions[&binding.declarations[0].item]));
        };
        let Ok(()) = components::<Infallible>(0..sorts.len() as u32, mentioned, |group| {
            self.settle_group(
                group.iter().map(|&position| sorts[position as usize].clone()).collect(),
            );
            Ok(())
        });
        for (id, item) in &users {
            self.retract(*id);
            self.undeclare(*id, item);
        }
        for (id, item) in users {
            if self.declare(id, &item) {
                dirty.insert(id);
            } else {
                self.state.items.remove_mut(&id);
            }
        }
    }

    /// Settles sorts that mention each other, once the others that they mention are settled.
    fn settle_group(&mut self, mut group: Vec<(ItemId, Arc<Item>)>) {
        group.sort_by_cached_key(|(_, item)| item.as_sort().map(|sort| sort.0.text.clone()));
        let members: HashMap<ItemId, usize> =
            group.iter().map(|member| member.0).zip(0..).collect();
        let names = &self.state.names;
        let member = |binding: &Binding| members.get(&binding.declarations[0].item).copied();
        let settled =
            |binding: &Binding| if let Meaning::Sort(sort) = binding.meaning { sort } else { None };
        let mut text = String::new();
        for (_, item) in &group {
            text += item.parsed.source.slice(item.parsed.origin);
            for name in item.field_sorts().flat_map(SortName::declared) {
                let binding = names.get(&Key::Sort(name.text.clone()), item.module);
                text += &format!(
                    "\0{:?}",
                    binding.map(|binding| member(binding).ok_or(settled(binding)))
                );
            }
            text.push('\0');
        }
        let declare = |sorts: &[Declared]| {
            let find = |binding: &Binding| {
                member(binding).map(|position| sorts[position]).or_else(|| settled(binding))
            };
            let declaration = |(_, item): &(ItemId, Arc<Item>)| {
                let field = |(name, sort): &(Option<Name>, SortName)| Field {
                    name: name.as_ref().map(|name| name.text.clone()),
                    // An unknown one is reported below.
                    sort: names.sort_by(sort, item.module, &find).unwrap_or(Sort::Undecided),
                };
                let (name, alternatives) = item.as_sort()?;
                let constructors = alternatives
                    .iter()
                    .map(|(name, fields)| (name.text.clone(), fields.iter().map(field).collect()));
                Some(SortDeclaration {
                    name: name.text.clone(),
                    constructors: constructors.collect(),
                })
            };
            group.iter().filter_map(declaration).collect()
        };
        for ((id, item), sort) in group.iter().zip(Declared::group(text, group.len(), declare)) {
            let constructors =
                (0..).map(|position| Meaning::Constructor(Constructor { sort, position }));
            let meanings = [Meaning::Sort(Some(sort))].into_iter().chain(constructors);
            for (key, meaning) in item.keys().into_iter().flat_map(|keys| keys.0).zip(meanings) {
                self.touch(&key, item);
                if let Some(binding) = self
                    .state
                    .names
                    .bindings
                    .get_mut(&key)
                    .filter(|binding| binding.declarations[0].item == *id)
                {
                    binding.meaning = meaning;
                }
            }
        }
        group.iter().for_each(|(_, item)| self.check_fields(item));
    }

    fn check_fields(&mut self, item: &Item) {
        item.field_sorts().for_each(|sort| _ = self.sort(sort, item.module));
        let Some((sort, alternatives)) = item.as_sort() else { return };
        for (constructor, fields) in alternatives {
            let mut seen = foldhash::HashSet::default();
            for name in fields
                .iter()
                .filter_map(|field| field.0.as_ref())
                .filter(|name| !seen.insert(&name.text))
            {
                self.note(Diagnostic::error(
                    name.origin,
                    format!("`{}` has two fields named `{}`", constructor.text, name.text),
                ));
            }
        }
        if let [(only, _)] = alternatives
            && ["int", "rat", "bool", "labels", "text", "list", "set", "map"]
                .contains(&only.text.as_str())
        {
            let message = format!(
                "this declares a constructor named `{}`, and not another name for a sort",
                only.text
            );
            self.note(
                Diagnostic::warning(only.origin, message)
                    .help(format!("write that sort itself in place of `{}`", sort.text)),
            );
        }
    }
}
