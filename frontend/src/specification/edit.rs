//! What the texts of an edit remove and add.

use std::collections::BTreeSet;
use std::sync::Arc;

use ptss_core::{Input, Origin, Term};
use serde::{Deserialize, Serialize};

use super::transaction::{Product, Transaction};
use super::{Revision, Specification, files};
use crate::diagnostic::Diagnostic;
use crate::lexer::{self, Class, Token};
use crate::load::Item;
use crate::names::{ItemId, Key, Meaning, Module, ModuleId, ROOT};
use crate::parser::{self, Problems};
use crate::report::Report;
use crate::syntax::{Name, Statement};

/// One transaction on a specification. Removals come first.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Edit {
    /// Statements, each of which replaces the one of its name.
    pub add: Vec<String>,
    /// Statements by name, as in `rule talk`, or repeated, as in `init P`.
    pub remove: Vec<String>,
}

/// A revision in the making.
struct Draft {
    removed: BTreeSet<ItemId>,
    /// The rows of tables that it removes.
    withdrawals: Vec<Item>,
    modules: Vec<Module>,
    problems: Problems,
}

impl Specification {
    /// The statements that an edit removes and adds, and what is wrong with its text.
    pub fn revise(&mut self, edit: &Edit) -> (Revision, Problems) {
        let before = self.state.names.modules.clone();
        let mut draft = Draft {
            removed: BTreeSet::new(),
            withdrawals: Vec::new(),
            modules: before.to_vec(),
            problems: Problems::default(),
        };
        for text in edit.remove.iter() {
            self.remove(text, &mut draft);
        }
        let has_lost_files = draft
            .modules
            .iter()
            .zip(before.iter())
            .any(|(now, then)| then.is_loaded && !now.is_loaded);
        let mut items = Vec::new();
        for text in &edit.add {
            let source = self.workspace.sources.add("<add>", text.clone());
            items.extend(
                self.workspace.loader(&mut draft.modules, &mut draft.problems).items(ROOT, &source),
            );
        }
        let (given, mut added): (Vec<_>, Vec<_>) =
            items.into_iter().partition(|item| item.module == ROOT);
        let imported = added.len();
        let mut fresh = foldhash::HashMap::<Key, Vec<(usize, ModuleId)>>::default();
        for (position, item) in added.iter().enumerate() {
            names(item).for_each(|key| fresh.entry(key).or_default().push((position, item.home)));
        }
        let mut replaced = vec![false; imported];
        for item in given {
            let rivals: Vec<_> = names(&item).filter_map(|key| fresh.get(&key)).flatten().collect();
            for rival in rivals.iter() {
                replaced[rival.0] = true;
            }
            self.replace(item, rivals.iter().map(|rival| rival.1), &mut draft, &mut added);
        }
        let mut replaced = replaced.into_iter();
        added.retain(|_| replaced.next() != Some(true));
        // What an edit put in a file's place outlives the file.
        for (&id, item) in self.state.items.iter().take(if has_lost_files { usize::MAX } else { 0 })
        {
            if item.is_given && !draft.modules[item.home].is_loaded && draft.removed.insert(id) {
                added.push(Item { home: ROOT, ..Item::clone(item) });
            }
        }
        // A table that is read again, or is gone, has no removed rows.
        let is_kept = |item: &Item| {
            !self.declarations_of_relation(item).any(|id| draft.removed.contains(&id))
        };
        added.extend(draft.withdrawals.into_iter().filter(is_kept));
        let stale = Vec::from_iter(draft.removed.iter().flat_map(|&id| self.withdrawals_from(id)));
        draft.removed.extend(stale);
        let removed = draft.removed.iter().map(|id| (*id, self.state.items[id].clone())).collect();
        let added = added.into_iter().map(|item| self.workspace.number(item)).collect();
        (Revision { removed, added, modules: [before, Arc::new(draft.modules)] }, draft.problems)
    }

    /// Adds a statement in place of those of its name, and of those that the same edit imports from
    /// the `fresh` files. The files that saw them see it.
    fn replace(
        &self,
        item: Item,
        fresh: impl Iterator<Item = ModuleId>,
        draft: &mut Draft,
        added: &mut Vec<Item>,
    ) {
        let old: Vec<_> = names(&item)
            .filter_map(|key| self.state.names.bindings.get(&key))
            .filter(|binding| !matches!(binding.meaning, Meaning::Constructor(_)))
            .flat_map(|binding| &binding.declarations)
            .collect();
        draft.removed.extend(old.iter().map(|declaration| declaration.item));
        let mut homes: Vec<_> = fresh
            .chain(old.iter().map(|declaration| declaration.module))
            .filter(|&home| draft.modules[home].is_loaded)
            .collect();
        homes.truncate(if matches!(item.parsed.statement, Statement::Label(..)) {
            usize::MAX
        } else {
            1
        });
        homes.dedup();
        homes.extend(homes.is_empty().then_some(ROOT));
        added.extend(homes.into_iter().map(|home| Item { home, is_given: true, ..item.clone() }));
    }

    fn remove(&mut self, text: &str, draft: &mut Draft) {
        let source = self.workspace.sources.add("<remove>", text.to_owned());
        let tokens = lexer::tokens(&source.text, source.start, &mut Vec::new());
        let is_listed = |(at, token): (usize, &Token)| {
            if at % 2 == 0 { token.class == Class::Name } else { token.text == "," }
        };
        match &tokens[..] {
            [_] => draft
                .problems
                .errors
                .push(Diagnostic::error(source.whole(), "there is nothing to remove here")),
            [keyword, _] if keyword.text == "universe" => {
                let parts: Vec<_> = self.state.universe.statements().collect();
                if parts.is_empty() {
                    draft.problems.errors.push(Diagnostic::error(
                        keyword.origin,
                        "there is no `universe` statement",
                    ));
                }
                draft.removed.extend(parts);
            }
            [keyword, names @ .., _]
                if names.len() % 2 == 1
                    && names.iter().enumerate().all(is_listed)
                    && key(keyword.text, "").is_some() =>
            {
                for name in names.iter().step_by(2) {
                    self.remove_by_key(
                        keyword.text,
                        key(keyword.text, name.text),
                        name.origin,
                        draft,
                    );
                }
            }
            _ => {
                for parsed in parser::statements(&source, &mut draft.problems) {
                    self.remove_repeated(
                        Item { parsed, module: ROOT, home: ROOT, table: None, is_given: true },
                        draft,
                    );
                }
            }
        }
    }

    fn remove_repeated(&mut self, item: Item, draft: &mut Draft) {
        let key = item.keys().and_then(|(keys, _)| keys.into_iter().next());
        let is_known = key.as_ref().is_some_and(|key| self.state.names.bindings.contains_key(key));
        match &item.parsed.statement {
            Statement::Import(name) => return self.remove_import(name, draft),
            // The same root may have been written another way.
            Statement::Init(_) if !is_known => {
                let root = self.term(&item, Problems::default()).ok().map(Input::Root);
                let is_same = |(_, product): &(_, &Product)| matches!(product.inputs[..], [only] if Some(only) == root);
                let same: Vec<ItemId> =
                    self.state.products.iter().filter(is_same).map(|(&id, _)| id).collect();
                if !same.is_empty() {
                    return draft.removed.extend(same);
                }
            }
            Statement::Fact(row, conditions) if !is_known && conditions.is_empty() => {
                if let Some(withdrawal) = self.withdrawal(&item, *row) {
                    return draft.withdrawals.push(withdrawal);
                }
            }
            _ => {}
        }
        self.remove_by_key(item.parsed.statement.keyword(), key, item.parsed.origin, draft);
    }

    fn remove_by_key(&self, keyword: &str, key: Option<Key>, origin: Origin, draft: &mut Draft) {
        let keyword_of = |binding: &crate::names::Binding| {
            self.state.items[&binding.declarations[0].item].parsed.statement.keyword()
        };
        let error = Diagnostic::error(origin, format!("there is no such `{keyword}` to remove"));
        let name = key.as_ref().map_or("", Key::name);
        draft.problems.errors.push(
            match key.as_ref().and_then(|key| self.state.names.bindings.get(key)) {
                Some(binding) if keyword_of(binding) == keyword => {
                    return draft
                        .removed
                        .extend(binding.declarations.iter().map(|declaration| declaration.item));
                }
                Some(binding) => error.help(format!("write `{} {name}`", keyword_of(binding))),
                None if matches!(key, Some(Key::Unnamed(_))) => {
                    error.help("repeat the statement as it was written")
                }
                None => {
                    let others = self
                        .state
                        .names
                        .bindings
                        .iter()
                        .filter(|(_, binding)| keyword_of(binding) == keyword);
                    error.suggest(
                        name,
                        others.map(|(key, _)| key.name()).filter(|&other| other != name),
                        "check its name",
                    )
                }
            },
        );
    }

    /// Removes an import of the root file, and with it the files that nothing else imports.
    fn remove_import(&mut self, name: &Name, draft: &mut Draft) {
        let (id, _) =
            self.workspace.loader(&mut draft.modules, &mut draft.problems).resolve(ROOT, name);
        if !draft.modules[ROOT].imports.contains(&id) {
            return draft
                .problems
                .errors
                .push(Diagnostic::error(name.origin, "the root file has no such import"));
        }
        draft.modules[ROOT].imports.retain(|&import| import != id);
        let imports = draft.modules[ROOT].imports.iter();
        let seen: BTreeSet<_> = imports
            .flat_map(|&import| &draft.modules[import].sees)
            .copied()
            .chain([ROOT])
            .collect();
        for (id, module) in draft.modules.iter_mut().enumerate() {
            module.is_loaded = seen.contains(&id);
        }
        draft.removed.extend(
            self.state
                .items
                .iter()
                .filter(|(_, item)| !seen.contains(&item.home) && !item.is_given)
                .map(|(&id, _)| id),
        );
    }

    /// The closed term that `text` stands for in the root file.
    pub fn parse_term(&mut self, text: &str) -> Result<Term, Report> {
        let mut problems = Problems::default();
        let item = files::roots(
            self.workspace.sources.add("<term>", text.to_owned()),
            false,
            &mut problems,
        );
        self.term(&item, problems).map_err(|errors| self.report(errors))
    }

    fn term(&mut self, item: &Item, problems: Problems) -> Result<Term, Vec<Diagnostic>> {
        let mut transaction = Transaction::new(&mut self.workspace, self.state.clone(), problems);
        let mut product = Product::default();
        if let Statement::Init(term) = item.parsed.statement {
            transaction.roots(item, &[term], true, &mut product);
        }
        if let [Input::Root(term)] = product.inputs[..] {
            Ok(term)
        } else {
            Err(transaction.problems.errors)
        }
    }
}

/// The keys by which a statement replaces others.
fn names(item: &Item) -> impl Iterator<Item = Key> + use<> {
    let keys = item.keys().map(|(keys, _)| keys).unwrap_or_default();
    let count = if matches!(item.parsed.statement, Statement::Sort(..)) { 1 } else { usize::MAX };
    keys.into_iter()
        .take(count)
        .filter(|key| !matches!(key, Key::Infix(..) | Key::Prefix | Key::Unnamed(_)))
}

/// The key of a statement that has a name.
fn key(keyword: &str, name: &str) -> Option<Key> {
    let name = name.to_owned();
    match keyword {
        "label" | "const" | "fun" | "rel" => Some(Key::Data(name)),
        "op" | "let" | "def" => Some(Key::Process(name)),
        "sort" => Some(Key::Sort(name)),
        "rule" => Some(Key::Rule(name)),
        "var" => Some(Key::Var(ROOT, name)),
        _ => None,
    }
}
