//! Finds the instances of rules whose premises an [`Oracle`] grants.
//!
//! It is written for clarity, not speed, and takes the premises of a rule in the order that the
//! language defines. The source may be open: its variables are then constants, and whatever cannot
//! be computed about them must be among the hypotheses.

mod causes;
mod conditions;
mod order;
mod premises;
mod relations;
mod sets;

use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;
use ptss_core::{Conclusion, Family, Operator, Sort};
use ptss_frontend::{Report, Specification};

pub(crate) use causes::Cause;

use crate::terms::{Head, Id, Rule, Substitution, Terms};
use crate::{Map, Outcome, Set};

/// A specification as nodes.
pub(crate) struct Theory<'s> {
    pub(crate) terms: Terms<'s>,
    pub(crate) rules: Rc<[Rule]>,
    /// The positions of the rules for each operator; `None` stands for any.
    by_operator: HashMap<Option<Operator>, Vec<usize>>,
    /// The facts, each with its stratum.
    pub(crate) facts: Vec<(Rule, u32)>,
    /// The rows of the relations, once they are needed.
    rows: Option<HashMap<Family, relations::Relation>>,
    /// If present, the only rows that atoms may use. Negated ones still see all.
    pub(crate) only_rows: Option<Vec<Id>>,
    /// What free variables range over.
    pub(crate) universe: Vec<Id>,
    /// The premises and conditions of an open rule that is being proved.
    pub(crate) hypotheses: Option<Vec<Id>>,
}

/// Says which literals hold. A query is a `Negative` node: a source, and a label with wildcards.
pub(crate) trait Oracle {
    /// The transitions that a query asks for, as `Positive` nodes.
    fn transitions(&mut self, terms: &mut Terms, query: Id) -> Outcome<Vec<Id>>;

    /// Whether there are none.
    fn denies(&mut self, terms: &mut Terms, query: Id) -> Outcome<bool>;
}

/// An instance of a rule whose premises hold.
#[derive(Clone)]
pub(crate) struct Instance {
    pub(crate) rule: Arc<str>,
    pub(crate) conclusion: Id,
    /// Its `Positive`, `Negative` and `Prob` premises.
    pub(crate) premises: Set<Id>,
    pub(crate) substitution: Substitution,
}

/// What became of the rules for one query.
#[derive(Default)]
pub(crate) struct Attempt {
    pub(crate) instances: Vec<Instance>,
    /// Each rule whose source matched, with what an instance failed at.
    pub(crate) causes: Set<(Arc<str>, Cause)>,
    /// The same as evaluated premises and conditions, which is the other way for a proof to list them.
    pub(crate) failed_items: Set<(Arc<str>, Id)>,
}

/// An instance in the making.
#[derive(Clone, Default)]
struct Partial {
    substitution: Substitution,
    /// Expressions in patterns that await their variables, with the values that they must have.
    later: Vec<(Id, Id)>,
    premises: Set<Id>,
}

/// Applies one rule.
struct Solver<'a, 's> {
    theory: &'a mut Theory<'s>,
    oracle: &'a mut dyn Oracle,
    rule: &'a Rule,
    /// The rule as one node.
    whole: Id,
    /// The labels that the query asks for.
    asked: Id,
    /// The items of the alternative of a hypothesis' block that is being gone through.
    assumed: Vec<Id>,
    /// How many blocks enclose the items being solved.
    depth: usize,
    /// Whether relation atoms count as premises.
    keeps_atoms: bool,
    causes: Vec<Cause>,
    /// The conditions that have failed inside the premise being taken.
    causes_in_block: Vec<Cause>,
    failed_items: Vec<Id>,
}

impl<'s> Theory<'s> {
    pub(crate) fn new(specification: &'s mut Specification) -> Self {
        let rules: Vec<_> =
            specification.rules().map(|(rule, stratum)| (rule.clone(), stratum)).collect();
        let universe: Vec<_> = specification.universe().collect();
        let mut terms = Terms::new(specification);
        let (facts, rules): (Vec<_>, Vec<_>) =
            rules.into_iter().partition(|(rule, _)| matches!(rule.conclusion, Conclusion::Row(_)));
        let rules: Rc<[Rule]> = rules.iter().map(|(rule, _)| terms.import_rule(rule).0).collect();
        let mut by_operator: HashMap<_, Vec<_>> = HashMap::default();
        for (position, rule) in rules.iter().enumerate() {
            by_operator
                .entry(terms.operator_of(terms[rule.conclusion].children[0]))
                .or_default()
                .push(position);
        }
        let facts =
            facts.iter().map(|(fact, stratum)| (terms.import_rule(fact).0, *stratum)).collect();
        let universe: Set<Id> =
            universe.into_iter().map(|term| terms.import(Sort::Term, term)).collect();
        Self {
            terms,
            rules,
            by_operator,
            facts,
            rows: None,
            only_rows: None,
            universe: universe.into_iter().collect(),
            hypotheses: None,
        }
    }

    /// Applies every rule to a query.
    pub(crate) fn attempt(&mut self, query: Id, oracle: &mut dyn Oracle) -> Outcome<Attempt> {
        self.attempt_with(query, oracle, |_| true)
    }

    /// The same, with only the rules at the positions accepted.
    pub(crate) fn attempt_with(
        &mut self,
        query: Id,
        oracle: &mut dyn Oracle,
        accept: impl Fn(usize) -> bool,
    ) -> Outcome<Attempt> {
        let [source, asked] = self.terms.parts(query);
        let rules = self.rules.clone();
        let mut attempt = Attempt::default();
        let keys = Set::from_iter([self.terms.operator_of(source), None]);
        let mut candidates: Vec<usize> =
            keys.iter().filter_map(|key| self.by_operator.get(key)).flatten().copied().collect();
        candidates.sort_unstable();
        for rule in candidates
            .into_iter()
            .filter(|&position| accept(position))
            .map(|position| &rules[position])
        {
            let [pattern, label] = self.terms.parts(rule.conclusion);
            let mut start = Partial::default();
            let is_other_family = self
                .terms
                .kin(label)
                .zip(self.terms.kin(asked))
                .is_some_and(|(ours, wanted)| ours != wanted);
            if !is_other_family
                && self.terms.matches(pattern, source, &mut start.substitution, &mut start.later)
            {
                let mut solver = Solver::new(self, oracle, rule, asked);
                attempt.instances.extend(solver.instances(start, Some(source))?);
                let name = || rule.name.clone();
                attempt.causes.extend(solver.causes.into_iter().map(|cause| (name(), cause)));
                attempt
                    .failed_items
                    .extend(solver.failed_items.into_iter().map(|item| (name(), item)));
            }
        }
        Ok(attempt)
    }

    /// Reads a literal, or an open rule, and evaluates what is closed in it.
    pub(crate) fn read(
        &mut self,
        name: &str,
        text: &str,
        named: &mut Map<String, Id>,
    ) -> Outcome<(Vec<Id>, Option<Id>)> {
        let known: Vec<_> =
            named.iter().map(|(name, &id)| (name.as_str(), self.terms[id].sort)).collect();
        let claim = self.terms.specification.claim(name, text, &known)?;
        let (items, conclusion) = self.terms.import_claim(&claim, named);
        let mut evaluate = |id: Id| {
            let value = self.terms.evaluate(id)?;
            let Some((part, cause)) = self.terms.fault(value) else { return Ok(value) };
            Err(Report::error(format!("{name}: `{}` {cause}", self.terms.show(part)?)))
        };
        Ok((
            items.into_iter().map(&mut evaluate).collect::<Outcome<_>>()?,
            conclusion.map(evaluate).transpose()?,
        ))
    }

    /// Reads one positive or negative literal.
    pub(crate) fn read_literal(
        &mut self,
        name: &str,
        text: &str,
        named: &mut Map<String, Id>,
    ) -> Outcome<Id> {
        match self.read(name, text, named)? {
            (items, None)
                if items.len() == 1
                    && matches!(self.terms[items[0]].head, Head::Positive | Head::Negative) =>
            {
                Ok(items[0])
            }
            _ => Err(Report::error(format!(
                "`{text}` is not a literal; write `TERM -LABEL-> TARGET`, `TERM -LABEL-> _` or `TERM -/LABEL->`"
            ))),
        }
    }
}

impl Terms<'_> {
    /// The query for just the source and label of a literal.
    pub(crate) fn query_of(&mut self, literal: Id) -> Id {
        let parts: [Id; 2] = self.parts(literal);
        self.premise(Head::Negative, parts)
    }

    /// Whether a literal is among those that a query is about.
    pub(crate) fn answers(&self, query: Id, literal: Id) -> bool {
        let [source, asked] = self.parts(query);
        let [found, label] = self.parts(literal);
        source == found && self.covers(asked, label)
    }

    /// Whether it has no variables and nothing that failed to evaluate, though it may have wildcards.
    pub(crate) fn is_closed(&self, id: Id) -> bool {
        let is_plain = |node: Id| {
            Self::is_constructor(&self[node])
                || matches!(
                    self[node].head,
                    Head::Wildcard | Head::Positive | Head::Negative | Head::NoRow
                )
        };
        self.walk(id, |_| true).all(is_plain)
    }
}
