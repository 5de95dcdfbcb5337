//! The universe, which is built only if a rule or the roots need it.

use std::sync::Arc;

use ptss_core::{Function, Input, Origin, PlanId, Sort, Term, Value};
use rpds::RedBlackTreeMapSync;

use super::Workspace;
use super::transaction::{Product, Transaction};
use crate::check::{Context, Mode, Wanted};
use crate::diagnostic::{Diagnostic, Severity};
use crate::names::{ItemId, Meaning};
use crate::syntax::{Id, Tree};

#[derive(Clone, Default)]
pub(super) struct Universe {
    parts: RedBlackTreeMapSync<ItemId, Arc<Part>>,
    /// The rules with a variable that ranges over it.
    rules: RedBlackTreeMapSync<ItemId, PlanId>,
    /// The records that it gives the engine at present, if they have been worked out.
    pub(super) inputs: Arc<Vec<Input>>,
    pub(super) is_built: bool,
}

/// One `universe` statement.
pub(super) struct Part {
    size: Option<Function>,
    /// The pieces, or without a size, the terms.
    terms: Vec<Function>,
    origin: Origin,
}

impl Part {
    pub(super) fn check(
        context: &mut Context,
        tree: &Tree,
        size: Option<Id>,
        terms: &[Id],
        origin: Origin,
    ) -> Option<Self> {
        let mode = if size.is_some() { Mode::Piece } else { Mode::Closed };
        let size = size
            .map(|size| context.function(tree, [], (size, Mode::Closed), Wanted::Sort(Sort::Int)));
        let terms: Vec<_> = terms
            .iter()
            .map(|&term| context.function(tree, [], (term, mode), Wanted::Sort(Sort::Term)))
            .collect();
        let size = size.map_or(Some(None), |size| size.map(Some))?;
        Some(Self { size, terms: terms.into_iter().collect::<Option<_>>()?, origin })
    }
}

impl Universe {
    pub(super) fn parts(&self) -> impl Iterator<Item = (Option<&Function>, &[Function])> {
        self.parts.values().map(|part| (part.size.as_ref(), &part.terms[..]))
    }

    pub(super) fn statements(&self) -> impl Iterator<Item = ItemId> {
        self.parts.keys().copied()
    }

    /// The terms of its statements.
    pub(super) fn build(&self, workspace: &mut Workspace) -> Result<Vec<Term>, Diagnostic> {
        let mut all = Vec::new();
        let workers = workspace.settings.workers;
        for Part { size, terms, origin } in self.parts.values().map(|part| &**part) {
            let evaluator = &mut workspace.evaluator;
            let terms = match size {
                Some(size) => evaluator
                    .evaluate(size)
                    .and_then(|size| evaluator.universe(terms, size.int(), workers)),
                None => terms.iter().map(|term| Ok(evaluator.evaluate(term)?.term())).collect(),
            };
            let mut terms: Vec<_> =
                terms.map_err(|fault| workspace.describe(&fault.at(*origin)))?;
            // The first is not copied, since it may be most of the memory.
            if all.is_empty() { all = terms } else { all.append(&mut terms) }
        }
        Ok(all)
    }

    /// Whether it follows from the signature alone.
    pub(super) fn is_implicit(&self) -> bool {
        self.parts.is_empty()
    }
}

impl Transaction<'_> {
    /// Notes what a statement's coming or going means for the universe.
    pub(super) fn note_universe(&mut self, id: ItemId, product: &Product, is_present: bool) {
        let universe = &mut self.state.universe;
        if let Some(part) = &product.universe {
            self.universe_changed = true;
            if is_present {
                universe.parts.insert_mut(id, part.clone())
            } else {
                _ = universe.parts.remove_mut(&id)
            }
        }
        let runtime = self.workspace.evaluator.runtime();
        if let Some(plan) =
            product.plan.filter(|&plan| !runtime.plan(plan).over_universe().is_empty())
        {
            self.universe_changed = true;
            if is_present {
                universe.rules.insert_mut(id, plan)
            } else {
                _ = universe.rules.remove_mut(&id)
            }
        }
    }

    pub(super) fn settle_universe(&mut self) {
        let Universe { rules, parts, inputs: before, is_built } = self.state.universe.clone();
        if is_built && !self.universe_changed
            || self.workspace.settings.is_inspection
            || !self.problems.errors.is_empty()
        {
            return;
        }
        let mut terms = Vec::new();
        let runtime = self.workspace.evaluator.runtime().clone();
        let variables = rules.values().flat_map(|&plan| runtime.plan(plan).over_universe());
        if !parts.is_empty() {
            let relative = |(name, origin): &(String, Origin)| {
                Diagnostic::warning(
                    *origin,
                    format!(
                        "`{name}` ranges over the declared universe, so the result is relative to it"
                    ),
                )
            };
            self.warnings.extend(variables.map(relative));
            if !rules.is_empty() || self.workspace.settings.universe {
                let built = self.state.universe.build(self.workspace);
                terms = built.map_err(|error| self.problems.errors.push(error)).unwrap_or_default();
            }
        } else if !rules.is_empty() || self.workspace.settings.universe {
            terms = self.constants().unwrap_or_else(|| {
                let help = "declare one, such as `universe size 5: nil, a._, _ + _`";
                let needs = |(name, origin): &(String, Origin)| {
                    let message = format!("nothing binds `{name}` outright, so it ranges over a universe, and there is none");
                    Diagnostic::error(*origin, message).help(format!("bind it in the source or a premise, or {help}"))
                };
                self.problems.errors.extend(variables.map(needs));
                let flag = Diagnostic::new(Severity::Error, "`--universe` needs a finite universe, and there is none");
                self.problems.errors.extend(self.workspace.settings.universe.then(|| flag.help(help)));
                Vec::new()
            });
        }
        let ranged = terms.iter().take_while(|_| !rules.is_empty());
        let mut inputs: Vec<_> = ranged.map(|&term| Input::Universe(term)).collect();
        inputs.extend(
            self.workspace.settings.universe.then(|| self.workspace.evaluator.roots(terms)),
        );
        self.changes.extend(
            before.iter().map(|&input| (input, -1)).chain(inputs.iter().map(|&input| (input, 1))),
        );
        self.state.universe = Universe { rules, parts, inputs: Arc::new(inputs), is_built: true };
    }

    /// All closed terms, if they are finitely many constants.
    fn constants(&mut self) -> Option<Vec<Term>> {
        let names = &self.state.names;
        let signature = &self.workspace.signature;
        let evaluator = &mut self.workspace.evaluator;
        let mut families = names.plain_labels(signature);
        families.sort_unstable();
        let labels = (families.len() == names.labels().count()).then(|| {
            let labels = families.iter().map(|&family| evaluator.label(family, &[]));
            labels
                .flat_map(|label| [label, label.complement()].map(Value::from))
                .collect::<Vec<_>>()
        });
        let operator = |meaning: &Meaning| {
            if let Meaning::Operator(operator) = meaning { Some(*operator) } else { None }
        };
        let operators: std::collections::BTreeSet<_> =
            names.bindings.values().filter_map(|binding| operator(&binding.meaning)).collect();
        let mut terms = Vec::new();
        for operator in operators {
            let symbol =
                Some(signature.operator(operator)).filter(|symbol| symbol.arguments.is_empty())?;
            let domains = symbol.indices.iter().map(|sort| match sort {
                Sort::Label => labels.clone(),
                _ => evaluator.values(*sort).ok()?,
            });
            let domains = domains.collect::<Option<Vec<_>>>()?;
            match evaluator.constants(operator, &domains) {
                Ok(constants) => terms.extend(constants),
                Err(fault) => {
                    self.problems.errors.push(self.workspace.describe(&fault));
                    break;
                }
            }
        }
        Some(terms)
    }
}
