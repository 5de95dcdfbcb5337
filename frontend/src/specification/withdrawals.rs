//! Rows of tables that edits have removed.
//!
//! Each is a statement of its own, so that it is journalled, undone and renewed like any other, and
//! costs nothing for the rest of its table.

use std::sync::Arc;

use ptss_core::{Input, Label};

use super::Specification;
use super::transaction::Transaction;
use crate::diagnostic::Diagnostic;
use crate::export::Lister;
use crate::load::Item;
use crate::names::{ItemId, Key, ROOT};
use crate::parser::{self, Goal, Parsed, Problems};
use crate::report::Report;
use crate::syntax::{Form, Id, Statement, Tree};

impl Specification {
    /// The row that a text such as `edge(1, 2)` stands for in the root file. Errors call it `name`.
    pub fn parse_row(&mut self, name: &str, text: &str) -> Result<Label, Report> {
        let row = self.row_statement(name, text).and_then(|(item, row)| self.row(&item, row));
        row.map_err(|errors| self.report(errors))
    }

    fn row_statement(&mut self, name: &str, text: &str) -> Result<(Item, Id), Vec<Diagnostic>> {
        let source = self.workspace.sources.add(name, text.to_owned());
        let (mut tree, mut errors) = (Tree::default(), Vec::new());
        let row = parser::expression(&source, source.whole(), Goal::Label, &mut tree, &mut errors);
        if row.is_none() && errors.is_empty() {
            errors.push(Diagnostic::error(source.whole(), "expected a row"));
        }
        let row = row.filter(|_| errors.is_empty()).ok_or(errors)?;
        let parsed = Parsed {
            statement: Statement::Withdrawal(row),
            tree: Arc::new(tree),
            origin: source.whole(),
            source,
        };
        Ok((Item { parsed, module: ROOT, home: ROOT, table: None, is_given: true }, row))
    }

    fn row(&mut self, item: &Item, row: Id) -> Result<Label, Vec<Diagnostic>> {
        let mut transaction =
            Transaction::new(&mut self.workspace, self.state.clone(), Problems::default());
        let (row, mut findings) = transaction.row(item, row);
        findings.diagnostics.append(&mut transaction.problems.errors);
        row.ok_or(findings.diagnostics)
    }

    /// The statement that removes the row of a `fact`, if a table gives that row now. It has the row
    /// as it prints, so that it names no constant and no row has two.
    pub(super) fn withdrawal(&mut self, fact: &Item, row: Id) -> Option<Item> {
        let row = self.row(fact, row).ok()?;
        let text = Lister::new(self).fact(row).text;
        let (item, _) = self.row_statement("<remove>", &text).ok()?;
        let has_row = |id| {
            self.state
                .products
                .get(&id)
                .is_some_and(|table| table.inputs.binary_search(&Input::Row(row)).is_ok())
        };
        let is_withdrawn =
            item.keys()?.0.iter().any(|key| self.state.names.bindings.contains_key(key));
        let is_given = self.declarations_of_relation(&item).any(has_row) && !is_withdrawn;
        is_given.then_some(item)
    }

    /// The `rel` statement that a withdrawal is about.
    pub(super) fn declarations_of_relation(
        &self,
        withdrawal: &Item,
    ) -> impl Iterator<Item = ItemId> {
        let binding = relation(withdrawal).and_then(|key| self.state.names.bindings.get(&key));
        binding
            .into_iter()
            .flat_map(|binding| &binding.declarations)
            .map(|declaration| declaration.item)
    }

    /// The withdrawals from the table of a statement.
    pub(super) fn withdrawals_from(&self, statement: ItemId) -> Vec<ItemId> {
        let Statement::Rel(name, ..) = &self.state.items[&statement].parsed.statement else {
            return Vec::new();
        };
        let key = Key::Data(name.text.clone());
        let users = self.state.users.get(&key).into_iter().flatten().copied();
        users.filter(|id| relation(&self.state.items[id]).as_ref() == Some(&key)).collect()
    }
}

fn relation(item: &Item) -> Option<Key> {
    let Statement::Withdrawal(row) = item.parsed.statement else { return None };
    let Form::Name(name, _) = &item.parsed.tree[row].form else { return None };
    Some(Key::Data(name.text.clone()))
}
