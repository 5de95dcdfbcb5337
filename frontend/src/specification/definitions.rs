//! Constants, functions and abbreviations, which may be written in any order.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use ptss_core::{Function, FunctionId, Sort};

use super::transaction::{Product, Transaction};
use crate::check::{Findings, Mode, Wanted};
use crate::diagnostic::Diagnostic;
use crate::load::Item;
use crate::names::{Constant, ItemId, Key, Meaning};
use crate::syntax::Statement;

/// The progress of a `fun` that this edit has to compile.
enum Progress {
    Waiting(ItemId),
    /// With the functions that it calls.
    Defined(Vec<FunctionId>),
    Failed,
}

type Functions = HashMap<FunctionId, Progress>;

/// The constants that have to be evaluated first.
type Needs = Vec<Key>;

impl Transaction<'_> {
    pub(super) fn settle_definitions(&mut self, dirty: &BTreeSet<ItemId>) {
        let mut constants = Vec::new();
        let mut functions = Functions::default();
        let mut lets = Vec::new();
        for &id in dirty {
            let Some(key) = self.state.items[&id].defined_key() else { continue };
            match self.meaning_mut(&key) {
                Meaning::Fun(function) => _ = functions.insert(function.id, Progress::Waiting(id)),
                Meaning::Let(_) => lets.push((id, key)),
                _ => constants.push(key),
            }
        }
        self.settle_constants(constants, &mut functions);
        let all = functions.keys().copied().collect();
        self.define_functions(all, &mut functions).expect("no constant is pending any more");
        self.settle_lets(lets);
    }

    fn meaning_mut(&mut self, key: &Key) -> &mut Meaning {
        &mut self.state.names.bindings.get_mut(key).expect("the name was declared").meaning
    }

    fn settle_constants(&mut self, mut stack: Vec<Key>, functions: &mut Functions) {
        stack.reverse();
        let mut begun = HashSet::default();
        while let Some(key) = stack.last().cloned() {
            if *self.meaning_mut(&key) != Meaning::Const(Constant::Pending) {
                stack.pop();
                continue;
            }
            let declaration = self.state.names.bindings[&key].declarations[0];
            begun.insert(key.clone());
            let constant = match self.evaluate_constant(declaration.item, functions) {
                Ok(constant) => constant,
                Err(needs) if needs.iter().any(|need| begun.contains(need)) => {
                    let message = format!("the constant `{}` depends on itself", key.name());
                    self.note(
                        Diagnostic::error(declaration.origin, message)
                            .help("for recursion, use a `fun` with parameters"),
                    );
                    Constant::Failed
                }
                Err(needs) => {
                    stack.extend(needs);
                    continue;
                }
            };
            *self.meaning_mut(&key) = Meaning::Const(constant);
        }
    }

    fn evaluate_constant(
        &mut self,
        id: ItemId,
        functions: &mut Functions,
    ) -> Result<Constant, Needs> {
        let mut item = Item::clone(&self.item(id));
        let Statement::Const(name, sort, value) = item.parsed.statement.clone() else {
            return Ok(Constant::Failed);
        };
        let given = self
            .workspace
            .overrides
            .get(&name.text)
            .filter(|_| !item.is_given)
            .map(|given| (given.tree.clone(), given.value));
        let tree = item.parsed.tree.clone();
        let (mut function, mut findings) = self.check(&item, |context| {
            let wanted = sort
                .as_ref()
                .map_or(Some(Wanted::Data), |sort| context.sort(sort).map(Wanted::Sort))?;
            context.function(&tree, [], (value, Mode::Closed), wanted)
        });
        if let (Some((tree, value)), Some(declared)) = (given, &function) {
            // The command line sees every name.
            item.module = crate::names::ROOT;
            let mut check = |wanted| {
                self.check(&item, |context| {
                    context.function(&tree, [], (value, Mode::Closed), wanted)
                })
            };
            // The written value fixes the sort, except that `const P = 1` may well be a probability.
            let is_rat = declared.sort() == Sort::Int
                && sort.is_none()
                && check(Wanted::Data).0.is_some_and(|function| function.sort() == Sort::Rat);
            let (given, mut more) =
                check(Wanted::Sort(if is_rat { Sort::Rat } else { declared.sort() }));
            for error in &mut more.diagnostics {
                error
                    .places
                    .push((name.origin, format!("`{}` takes its sort from this value", name.text)));
            }
            more.uses.extend(findings.uses);
            (function, findings) = (given, more);
        }
        if !findings.pending.is_empty() {
            return Err(findings.pending);
        }
        let callees = function.iter().flat_map(|function| function.body.calls()).collect();
        let is_sound = self.define_functions(callees, functions)?;
        self.record(id, Product::default(), findings);
        let Some(function) = function.filter(|_| is_sound) else { return Ok(Constant::Failed) };
        Ok(self
            .evaluate(&function)
            .map_or(Constant::Failed, |value| Constant::Known(value, function.sort())))
    }

    /// Compiles these functions and all that they call. False if one has an error.
    fn define_functions(
        &mut self,
        mut stack: Vec<FunctionId>,
        functions: &mut Functions,
    ) -> Result<bool, Needs> {
        let mut seen = HashSet::default();
        let mut needs = Needs::new();
        let mut is_sound = true;
        while let Some(function) = stack.pop() {
            let Some(progress) = functions.get_mut(&function).filter(|_| seen.insert(function))
            else {
                continue;
            };
            if let Progress::Waiting(id) = *progress {
                let (checked, mut findings) = self.check_definition(id);
                if !findings.pending.is_empty() {
                    needs.append(&mut findings.pending);
                    continue;
                }
                let checked = checked.map(Arc::new);
                self.record(id, Product::of(checked.clone()), findings);
                *progress = checked.map_or(Progress::Failed, |checked| {
                    self.workspace.evaluator.define(function, &checked);
                    Progress::Defined(checked.body.calls().collect())
                });
            }
            match progress {
                Progress::Defined(callees) => stack.extend(callees.iter()),
                _ => is_sound = false,
            }
        }
        if needs.is_empty() { Ok(is_sound) } else { Err(needs) }
    }

    fn check_definition(&mut self, id: ItemId) -> (Option<Function>, Findings) {
        let item = self.item(id);
        let meaning = item.defined_key().map(|key| self.meaning_mut(&key).clone());
        let (header, body, wanted, callable) = match (&item.parsed.statement, &meaning) {
            (Statement::Fun(header, _, body), Some(Meaning::Fun(callable))) => {
                (header, *body, Wanted::Sort(callable.result), callable)
            }
            (Statement::Let(header, body), Some(Meaning::Let(callable))) => {
                (header, *body, Wanted::Process, callable)
            }
            _ => unreachable!("only these declare functions"),
        };
        let sorts = callable.indices.iter().chain(&callable.arguments).copied();
        self.check(&item, |context| {
            let parameters = header.parameters().map(|parameter| &parameter.0).zip(sorts);
            context.function(&item.parsed.tree, parameters, (body, Mode::Closed), wanted)
        })
    }

    /// A `let` stands for a term until its body shows otherwise, which may affect those that use it.
    fn settle_lets(&mut self, mut queue: Vec<(ItemId, Key)>) {
        let mut checked = HashMap::default();
        let mut users: HashMap<Key, HashSet<(ItemId, Key)>> = HashMap::default();
        while let Some((id, key)) = queue.pop() {
            let (function, findings) = self.check_definition(id);
            for used in &findings.uses {
                users.entry(used.clone()).or_default().insert((id, key.clone()));
            }
            let Meaning::Let(callable) = self.meaning_mut(&key) else { continue };
            if callable.result == Sort::Term
                && function.as_ref().is_some_and(|checked| checked.sort() == Sort::Dist)
            {
                callable.result = Sort::Dist;
                queue.extend(users.remove(&key).into_iter().flatten());
            }
            checked.insert(id, (callable.id, function, findings));
        }
        for (id, (function_id, function, findings)) in checked {
            let function = function.map(Arc::new);
            self.record(id, Product::of(function.clone()), findings);
            if let Some(function) = function {
                self.workspace.evaluator.define(function_id, &function);
                self.state.names.lets.insert_mut(function_id, function);
            }
        }
    }
}
