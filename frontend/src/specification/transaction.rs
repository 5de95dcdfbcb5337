//! One edit of a specification, made on a copy that is kept only if all is well.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::HashMap;
use ptss_core::{Function, Input, PlanId, Rule};
use rpds::{HashTrieMapSync, HashTrieSetSync, RedBlackTreeMapSync};

use super::Workspace;
use super::revision::Revision;
use super::strata::Clause;
use super::universe::{Part, Universe};
use crate::check::{Context, Findings};
use crate::diagnostic::{Diagnostic, Severity};
use crate::load::Item;
use crate::names::{Binding, ItemId, Key, Names};
use crate::parser::Problems;

/// One version of a specification. A copy costs little and shares its structure.
#[derive(Clone, Default)]
pub(crate) struct State {
    pub(super) names: Names,
    pub(super) items: RedBlackTreeMapSync<ItemId, Arc<Item>>,
    pub(super) products: HashTrieMapSync<ItemId, Product>,
    /// For each name, the statements that looked it up.
    pub(super) users: HashTrieMapSync<Key, HashTrieSetSync<ItemId>>,
    /// The facts that have relation atoms among their conditions, with their strata once known.
    pub(super) clauses: RedBlackTreeMapSync<ItemId, (Arc<Clause>, Option<u32>)>,
    pub(super) universe: Universe,
}

/// What checking a statement gave.
#[derive(Clone, Default)]
pub(super) struct Product {
    pub(super) inputs: Vec<Input>,
    pub(super) plan: Option<PlanId>,
    pub(super) rule: Option<Arc<Rule>>,
    pub(super) function: Option<Arc<Function>>,
    pub(super) universe: Option<Arc<Part>>,
    uses: Vec<Key>,
}

impl Product {
    pub(super) fn of(function: Option<Arc<Function>>) -> Self {
        Self { function, ..Self::default() }
    }
}

/// The result of an edit.
pub struct Update {
    pub(super) state: State,
    /// What it changes in the engine's inputs.
    pub changes: Vec<(Input, isize)>,
    pub(super) warnings: Vec<Diagnostic>,
}

pub(super) struct Transaction<'w> {
    pub(super) workspace: &'w mut Workspace,
    pub(super) state: State,
    pub(super) problems: Problems,
    pub(super) warnings: Vec<Diagnostic>,
    pub(super) changes: Vec<(Input, isize)>,
    /// The names declared or undeclared, as they were before.
    pub(super) touched: HashMap<Key, Option<Binding>>,
    pub(super) clauses_changed: bool,
    pub(super) universe_changed: bool,
}

impl<'w> Transaction<'w> {
    pub(super) fn new(workspace: &'w mut Workspace, state: State, problems: Problems) -> Self {
        let (warnings, changes, touched) = Default::default();
        Self {
            workspace,
            state,
            problems,
            warnings,
            changes,
            touched,
            clauses_changed: false,
            universe_changed: false,
        }
    }

    pub(super) fn run(mut self, revision: &Revision) -> Result<Update, Vec<Diagnostic>> {
        self.state.names.modules = revision.modules[1].clone();
        for (id, item) in &revision.removed {
            self.retract(*id);
            self.undeclare(*id, item);
            self.state.items.remove_mut(id);
        }
        let mut dirty = BTreeSet::new();
        let (sorts, others): (Vec<_>, Vec<_>) =
            revision.added.iter().partition(|(_, item)| item.as_sort().is_some());
        self.add(&sorts, &mut dirty);
        if !sorts.is_empty() || revision.removed.iter().any(|(_, item)| item.as_sort().is_some()) {
            self.settle_sorts(&mut dirty);
        }
        self.add(&others, &mut dirty);
        self.spread(&mut dirty);
        self.settle_definitions(&dirty);
        for &id in dirty.iter() {
            self.produce(id);
        }
        self.stratify();
        self.settle_universe();
        match self.problems.errors.is_empty() {
            true => {
                Ok(Update { state: self.state, changes: self.changes, warnings: self.warnings })
            }
            false => Err(self.problems.errors),
        }
    }

    fn add(&mut self, items: &[&(ItemId, Arc<Item>)], dirty: &mut BTreeSet<ItemId>) {
        for (id, item) in items {
            if self.declare(*id, item) {
                self.state.items.insert_mut(*id, item.clone());
                dirty.insert(*id);
            }
        }
    }

    /// Adds to `dirty` every statement that used a name whose meaning has changed.
    fn spread(&mut self, dirty: &mut BTreeSet<ItemId>) {
        let is_changed = |(key, before): &(&Key, &Option<Binding>)| match (
            before,
            self.state.names.bindings.get(*key),
        ) {
            (Some(before), Some(after)) => !before.is_like(after),
            _ => true,
        };
        let mut changed: Vec<Key> =
            self.touched.iter().filter(is_changed).map(|(key, _)| key.clone()).collect();
        while let Some(key) = changed.pop() {
            self.universe_changed |=
                self.state.universe.is_implicit() && matches!(key, Key::Process(_) | Key::Data(_));
            for &id in &self.state.users.get(&key).cloned().unwrap_or_default() {
                if dirty.insert(id) {
                    self.retract(id);
                    let item = self.item(id);
                    if let Some(key) = item.defined_key() {
                        self.undeclare(id, &item);
                        self.declare(id, &item);
                        changed.push(key);
                    }
                }
            }
        }
    }

    pub(super) fn item(&self, id: ItemId) -> Arc<Item> {
        self.state.items[&id].clone()
    }

    /// Runs a check of `item`.
    pub(super) fn check<T>(
        &mut self,
        item: &Item,
        check: impl FnOnce(&mut Context) -> T,
    ) -> (T, Findings) {
        let mut context = Context {
            names: &self.state.names,
            library: self.workspace.settings.library,
            signature: &self.workspace.signature,
            evaluator: &mut self.workspace.evaluator,
            problems: &self.problems,
            module: item.module,
            findings: Findings::default(),
        };
        (check(&mut context), context.findings)
    }

    pub(super) fn note(&mut self, diagnostic: Diagnostic) {
        match diagnostic.severity {
            Severity::Warning => self.warnings.push(diagnostic),
            _ => self.problems.errors.push(diagnostic),
        }
    }

    /// Accepts the final check of a statement.
    pub(super) fn record(&mut self, id: ItemId, mut product: Product, findings: Findings) {
        for diagnostic in findings.diagnostics {
            self.note(diagnostic);
        }
        product.uses = findings.uses.into_iter().collect();
        for key in &product.uses {
            match self.state.users.get_mut(key) {
                Some(users) => users.insert_mut(id),
                None => {
                    self.state.users.insert_mut(key.clone(), HashTrieSetSync::default().insert(id))
                }
            }
        }
        self.changes.extend(product.inputs.iter().map(|&input| (input, 1)));
        self.note_universe(id, &product, true);
        self.state.products.insert_mut(id, product);
    }

    /// Takes back all that checking a statement gave.
    pub(super) fn retract(&mut self, id: ItemId) {
        let Some(product) = self.state.products.get(&id).cloned() else { return };
        self.state.products.remove_mut(&id);
        self.changes.extend(product.inputs.iter().map(|&input| (input, -1)));
        self.note_universe(id, &product, false);
        for key in &product.uses {
            if self
                .state
                .users
                .get_mut(key)
                .is_some_and(|users| users.remove_mut(&id) && users.is_empty())
            {
                self.state.users.remove_mut(key);
            }
        }
        if let Some((clause, stratum)) = self.state.clauses.get(&id) {
            self.changes.extend(stratum.map(|stratum| (Input::Clause(clause.plan, stratum), -1)));
            self.clauses_changed = self.state.clauses.remove_mut(&id);
        }
    }
}
