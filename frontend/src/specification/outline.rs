//! A specification's statements in checked form, for those who reason about them.

use std::sync::Arc;

use ptss_core::{
    Body, Family, Function, FunctionId, Input, Label, Literal, Operator, Origin, PlanId, Premises,
    Rule, Term,
};
use ptss_eval::Evaluator;

use super::Specification;
use super::transaction::Product;
use crate::check::{Context, Findings};
use crate::diagnostic::{Diagnostic, Severity};
use crate::label_pattern::LabelPattern;
use crate::load::Item;
use crate::names::{Key, Meaning, Names, ROOT};
use crate::parser::{self, Goal, Problems};
use crate::report::Report;
use crate::signature::Symbol;
use crate::source::Sources;
use crate::syntax::Tree;

/// A `fun` or a `let`.
pub struct Definition {
    /// What calls it.
    pub id: FunctionId,
    /// Its name.
    pub name: String,
    /// How many of its parameters stand in square brackets.
    pub indices: usize,
    /// Its parameters and body.
    pub function: Arc<Function>,
}

/// Premises, and perhaps a conclusion, from outside the specification.
pub struct Claim {
    /// Their expressions.
    pub body: Body,
    /// What stands before `=>`, or everything if there is none.
    pub premises: Premises,
    /// What stands after it.
    pub conclusion: Option<Literal>,
}

/// A place in a file. Lines and columns count from 1, and columns count characters.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
pub struct Place {
    /// The file's name.
    pub file: String,
    /// The line.
    pub line: usize,
    /// The column.
    pub column: usize,
}

impl Specification {
    pub(super) fn products(&self) -> impl Iterator<Item = &Product> {
        self.state.items.keys().filter_map(|id| self.state.products.get(id))
    }

    pub(crate) fn items(&self) -> impl Iterator<Item = &Item> {
        self.state.items.values().map(|item| &**item)
    }

    pub(crate) fn names(&self) -> &Names {
        &self.state.names
    }

    pub(crate) fn sources(&self) -> &Sources {
        &self.workspace.sources
    }

    /// What the statements declare, in their order.
    fn meanings(&self) -> impl Iterator<Item = (u64, Key, &Meaning)> {
        self.state.items.iter().filter_map(|(&id, item)| {
            let key = item.keys()?.0.into_iter().next()?;
            let binding = self
                .state
                .names
                .bindings
                .get(&key)
                .filter(|binding| binding.declarations[0].item == id)?;
            Some((id, key, &binding.meaning))
        })
    }

    /// The rules, definitions and facts in their order, each with the stratum that it has as a fact.
    pub fn rules(&self) -> impl Iterator<Item = (&Arc<Rule>, u32)> {
        self.state.items.keys().filter_map(|id| {
            let stratum = self.state.clauses.get(id).and_then(|clause| clause.1);
            Some((self.state.products.get(id)?.rule.as_ref()?, stratum.unwrap_or(0)))
        })
    }

    /// The plan of each `rule` and `def`, after that keyword.
    pub fn plans(&self) -> impl Iterator<Item = (&'static str, PlanId)> {
        self.state.items.iter().filter_map(|(id, item)| {
            match self.state.products.get(id)?.inputs[..] {
                [Input::Rule(plan)] => Some((item.parsed.statement.keyword(), plan)),
                _ => None,
            }
        })
    }

    /// The rows of the tables.
    pub fn rows(&self) -> impl Iterator<Item = Label> {
        let inputs = || self.products().flat_map(|product| &product.inputs);
        let withdrawn: foldhash::HashSet<_> =
            inputs().filter(|input| matches!(input, Input::Withdrawn(_))).collect();
        inputs().filter_map(move |input| match *input {
            Input::Row(row) if !withdrawn.contains(&Input::Withdrawn(row)) => Some(row),
            _ => None,
        })
    }

    /// The functions and abbreviations.
    pub fn definitions(&self) -> impl Iterator<Item = Definition> {
        self.meanings().filter_map(|(id, key, meaning)| {
            let (Meaning::Fun(callable) | Meaning::Let(callable)) = meaning else { return None };
            let function = self.state.products.get(&id)?.function.clone()?;
            Some(Definition {
                id: callable.id,
                name: key.name().to_owned(),
                indices: callable.indices.len(),
                function,
            })
        })
    }

    /// The operators, those of definitions included.
    pub fn operators(&self) -> impl Iterator<Item = Operator> {
        self.meanings().filter_map(|meaning| {
            if let Meaning::Operator(operator) = meaning.2 { Some(*operator) } else { None }
        })
    }

    /// The declared sorts.
    pub fn sorts(&self) -> impl Iterator<Item = ptss_core::Declared> {
        self.meanings()
            .filter_map(|meaning| if let Meaning::Sort(sort) = meaning.2 { *sort } else { None })
    }

    /// The label families and the relations, each with whether it is a relation.
    pub fn families(&self) -> impl Iterator<Item = (Family, bool)> {
        self.meanings().filter_map(|(_, _, meaning)| match *meaning {
            Meaning::Label(family) => Some((family, false)),
            Meaning::Relation(family) => Some((family, true)),
            _ => None,
        })
    }

    /// The relation with a name.
    pub fn relation(&self, name: &str) -> Result<Family, Report> {
        let relations =
            Vec::from_iter(self.families().filter(|family| family.1).map(|family| family.0));
        let name_of = |&relation: &Family| self.family(relation).name.as_str();
        relations.iter().copied().find(|relation| name_of(relation) == name).ok_or_else(|| {
            let error =
                Diagnostic::new(Severity::Error, format!("there is no relation named `{name}`"));
            self.report(vec![error.suggest(
                name,
                relations.iter().map(name_of),
                "`rel` declares one",
            )])
        })
    }

    /// How an operator was declared.
    pub fn operator(&self, operator: Operator) -> &Symbol {
        self.workspace.signature.operator(operator)
    }

    /// How a label family or a relation was declared.
    pub fn family(&self, family: Family) -> &Symbol {
        self.workspace.signature.family(family)
    }

    /// The terms of the universe, if some rule ranges over it.
    pub fn universe(&self) -> impl Iterator<Item = Term> {
        self.state
            .universe
            .inputs
            .iter()
            .filter_map(|input| if let Input::Universe(term) = input { Some(*term) } else { None })
    }

    /// The `universe` statements: a size and pieces, or no size and terms.
    pub fn universe_statements(&self) -> impl Iterator<Item = (Option<&Function>, &[Function])> {
        self.state.universe.parts()
    }

    /// The terms that those statements give, whether or not a rule needs them.
    pub fn declared_universe(&mut self) -> Result<Vec<Term>, Report> {
        let terms = self.state.universe.build(&mut self.workspace);
        terms.map_err(|error| self.report(vec![error]))
    }

    /// What it was read with.
    pub fn settings(&self) -> &super::Settings {
        &self.workspace.settings
    }

    /// Adds terms to the store.
    pub fn evaluator(&mut self) -> &mut Evaluator {
        &mut self.workspace.evaluator
    }

    /// Reads a literal or an open rule, with the root file's variables and the `known` ones.
    /// Errors call the text `name`.
    pub fn claim(
        &mut self,
        name: &str,
        text: &str,
        known: &[(&str, ptss_core::Sort)],
    ) -> Result<Claim, Report> {
        let source = self.workspace.sources.add(name, text.to_owned());
        let mut errors = Vec::new();
        let problems = Problems::default();
        let mut context = self.root_context(&problems);
        let parsed = parser::claim(&source, &mut errors);
        let claim = parsed.and_then(|(tree, premises, conclusion)| {
            context.claim(&tree, &premises, conclusion, known)
        });
        errors.extend(
            context
                .findings
                .diagnostics
                .into_iter()
                .filter(|diagnostic| diagnostic.severity == Severity::Error),
        );
        claim.filter(|_| errors.is_empty()).ok_or_else(|| self.report(errors))
    }

    /// Keeps a text in normal form C that errors may point into, and gives the place of its start.
    pub fn add_text(&mut self, name: &str, text: &str) -> usize {
        self.workspace.sources.add(name, text.to_owned()).start
    }

    /// The labels that part of such a text stands for in the root file: a label, a pattern, a
    /// family's name or a set. With `is_one`, it must be a label.
    pub fn label_patterns(
        &mut self,
        part: Origin,
        is_one: bool,
    ) -> Result<Vec<LabelPattern>, Report> {
        let source = self.workspace.sources.find(part.start).expect("the text was added").clone();
        let mut tree = Tree::default();
        let mut errors = Vec::new();
        let root = parser::expression(&source, part, Goal::Member, &mut tree, &mut errors);
        let problems = Problems::default();
        let mut context = self.root_context(&problems);
        let patterns = root.map_or(Ok(None), |root| context.label_patterns(&tree, root, is_one));
        errors.append(&mut context.findings.diagnostics);
        match patterns {
            Ok(Some(patterns)) if errors.is_empty() => return Ok(patterns),
            Ok(_) if errors.is_empty() => errors.push(Diagnostic::error(part, "expected a label")),
            Ok(_) => {}
            Err(fault) => errors.push(self.workspace.describe(&fault)),
        }
        Err(self.report(errors))
    }

    /// What text from outside the specification is checked in.
    fn root_context<'a>(&'a mut self, problems: &'a Problems) -> Context<'a> {
        Context {
            names: &self.state.names,
            library: self.workspace.settings.library,
            signature: &self.workspace.signature,
            evaluator: &mut self.workspace.evaluator,
            problems,
            module: ROOT,
            findings: Findings::default(),
        }
    }

    /// Where each origin begins.
    pub fn places(&self, origins: &[Origin]) -> Vec<Option<Place>> {
        let sources = &self.workspace.sources;
        let mut lines = foldhash::HashMap::default();
        let place = |&origin: &Origin| {
            let start = sources.current(origin).start;
            let source = sources.find(start)?;
            let starts: &Vec<Origin> =
                lines.entry(source.start).or_insert_with(|| source.lines().collect());
            let line = starts.partition_point(|line| line.start <= start);
            let column =
                source.slice(Origin { start: starts[line - 1].start, end: start }).chars().count()
                    + 1;
            Some(Place { file: source.name.clone(), line, column })
        };
        origins.iter().map(place).collect()
    }
}
