//! Provability of open rules.
//!
//! The variables of the goal are constants, so unifying a rule's conclusion with a premise is
//! matching its source and then building its target. Each rule application is a fresh copy of the
//! rule, and the tree of them with its substitutions is the paper's proof structure. Queries are
//! tabled, so recursion ends wherever the provable literals are finitely many.

use ptss_core::Sort;
use ptss_frontend::{Report, Specification};

use super::{Proof, Support, reasons};
use crate::solve::{Oracle, Theory};
use crate::terms::{Head, Id, Terms};
use crate::{Map, Outcome, Set};

/// The most queries and literals in one search.
const LITERALS: usize = 20_000;

/// An open rule, as the assumptions of a theory.
pub(super) struct Goal {
    pub(super) conclusion: Id,
    /// The positive and negative literals that may be leaves.
    pub(super) leaves: Vec<Id>,
}

impl Goal {
    /// Reads a rule, and makes its premises the theory's hypotheses.
    pub(super) fn assume(
        theory: &mut Theory,
        text: &str,
        named: &mut Map<String, Id>,
    ) -> Outcome<Self> {
        let (mut items, conclusion) = theory.read("<rule>", text, named)?;
        let terms = &mut theory.terms;
        let axiom = items
            .iter()
            .position(|&item| !terms.is_condition(item))
            .filter(|_| items.iter().filter(|&&item| !terms.is_condition(item)).count() == 1);
        let conclusion = conclusion
            .or_else(|| axiom.map(|position| items.remove(position)))
            .filter(|&item| terms[item].head == Head::Positive);
        let mut conclusion = conclusion
            .ok_or_else(|| Report::error("a rule is `premises => SOURCE -LABEL-> TARGET`"))?;
        if terms.walk(conclusion, |_| true).any(|node| terms[node].head == Head::Wildcard) {
            return Err(Report::error("the conclusion of a rule cannot have `_`"));
        }
        let mut name = |terms: &mut Terms, sort| {
            *named
                .entry(format!("_{}", named.len()))
                .or_insert_with_key(|name| terms.variable(name, sort))
        };
        let mut items: Vec<Id> =
            items.into_iter().map(|item| terms.name_wildcards(item, &mut name)).collect();
        // A hypothesis `v = e` is used by putting `e` for `v`.
        let defines = |terms: &Terms, item: Id| {
            let parts = &terms[item].children;
            terms[item].head == Head::Assign
                && terms.is_variable(parts[0])
                && !terms.variables(parts[1]).contains(&parts[0])
        };
        while let Some(position) = items.iter().position(|&item| defines(terms, item)) {
            let [variable, value] = terms.parts(items.remove(position));
            let substitution = Map::from_iter([(variable, value)]);
            items
                .iter_mut()
                .chain([&mut conclusion])
                .try_for_each(|item| terms.apply(*item, &substitution).map(|new| *item = new))?;
        }
        // What all members of a set satisfy holds of its element, which stands for any of them.
        let of_members = items
            .iter()
            .filter(|&&item| terms[item].head == Head::Block && terms[item].children.len() == 3)
            .flat_map(|&item| terms.items(terms[item].children[2]));
        let leaves: Vec<Id> = items
            .iter()
            .copied()
            .chain(of_members)
            .filter(|&item| matches!(terms[item].head, Head::Positive | Head::Negative))
            .collect();
        // A free variable may stand for any term that the rule mentions, unless a universe is declared.
        let is_all_terms = terms.specification.universe_statements().next().is_none();
        let mentioned = leaves
            .iter()
            .chain([&conclusion])
            .filter(|_| is_all_terms)
            .flat_map(|&literal| subterms(terms, literal));
        theory.universe =
            Vec::from_iter(theory.universe.iter().copied().chain(mentioned).collect::<Set<_>>());
        theory.hypotheses = Some(items);
        Ok(Self { conclusion, leaves })
    }

    pub(super) fn grants(&self, terms: &Terms, literal: Id) -> bool {
        let is_wider = |&leaf: &Id| {
            terms[leaf].head == Head::Negative
                && terms[literal].head == Head::Negative
                && terms.answers(leaf, literal)
        };
        self.leaves.contains(&literal) || self.leaves.iter().any(is_wider)
    }
}

fn subterms(terms: &Terms, root: Id) -> Vec<Id> {
    let mut all = Set::from_iter([root]);
    let mut next = 0;
    while let Some(&id) = all.get_index(next) {
        all.extend(terms.items(id));
        next += 1;
    }
    all.into_iter()
        .filter(|&node| {
            terms[node].sort == Sort::Term
                && !matches!(terms[node].head, Head::Wildcard | Head::Sample)
        })
        .collect()
}

struct Tables<'g> {
    goal: &'g Goal,
    supports: Map<Id, Support>,
    /// For each query, its literals so far and the queries that have read them.
    queries: Map<Id, (Set<Id>, Set<Id>)>,
    todo: std::collections::VecDeque<Id>,
    current: Id,
}

impl Oracle for Tables<'_> {
    fn transitions(&mut self, terms: &mut Terms, query: Id) -> Outcome<Vec<Id>> {
        let (literals, readers) = self.queries.entry(query).or_insert_with(|| {
            self.todo.push_back(query);
            let given =
                self.goal.leaves.iter().copied().filter(|&leaf| {
                    terms[leaf].head == Head::Positive && terms.answers(query, leaf)
                });
            (given.collect(), Set::default())
        });
        readers.insert(self.current);
        Ok(literals.iter().copied().collect())
    }

    fn denies(&mut self, terms: &mut Terms, query: Id) -> Outcome<bool> {
        let is_given = self.goal.grants(terms, query);
        self.supports.extend(is_given.then_some((query, Support::Hypothesis)));
        Ok(is_given)
    }
}

/// A proof of the open rule `text`, or lines that say where the rules fail to give one.
pub fn prove(specification: &mut Specification, text: &str) -> Outcome<Result<Proof, Vec<String>>> {
    let mut theory = Theory::new(specification);
    let goal = Goal::assume(&mut theory, text, &mut Map::default())?;
    let supports = goal.leaves.iter().map(|&leaf| (leaf, Support::Hypothesis)).collect();
    let start = theory.terms.query_of(goal.conclusion);
    let mut tables = Tables {
        goal: &goal,
        supports,
        queries: Map::default(),
        todo: Default::default(),
        current: start,
    };
    tables.transitions(&mut theory.terms, start)?;
    while !tables.supports.contains_key(&goal.conclusion) {
        let Some(query) = tables.todo.pop_front() else {
            return refusal(&mut theory, &mut tables).map(Err);
        };
        tables.current = query;
        let mut has_grown = false;
        for instance in theory.attempt(query, &mut tables)?.instances {
            has_grown |= tables.queries[&query].0.insert(instance.conclusion);
            tables.supports.entry(instance.conclusion).or_insert(Support::Rule(instance));
        }
        let readers = tables.queries[&query]
            .1
            .iter()
            .filter(|reader| has_grown && !tables.todo.contains(reader));
        tables.todo.extend(readers.copied().collect::<Vec<_>>());
        let limits = theory.terms.specification.runtime().limits();
        if tables.queries.len() > LITERALS.min(limits.premise_depth)
            || tables.queries[&query].0.len() > (LITERALS / 10).min(limits.branching)
        {
            let message = format!(
                "limit reached: the search for a proof keeps growing at `{:.160}`",
                theory.terms.show(query)?.replacen(" -/", " -", 1)
            );
            return Err(Report::plain(ptss_frontend::Severity::Limit, message));
        }
    }
    Proof::new(&mut theory.terms, text.trim().to_owned(), goal.conclusion, &tables.supports).map(Ok)
}

/// Where the rules fail, for each query that has no literal and for the goal's own.
fn refusal(theory: &mut Theory, tables: &mut Tables) -> Outcome<Vec<String>> {
    let queries = tables
        .queries
        .iter()
        .enumerate()
        .filter(|(position, table)| *position == 0 || table.1.0.is_empty())
        .map(|(_, table)| *table.0);
    let queries: Vec<Id> = queries.take(20).collect();
    let attempts = queries
        .into_iter()
        .map(|query| theory.attempt(query, tables))
        .collect::<Outcome<Vec<_>>>()?;
    reasons(&mut theory.terms, &attempts)
}
