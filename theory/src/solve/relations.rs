//! The rows of relations, and the instances of facts that conclude one.

use foldhash::HashMap;
use ptss_core::{Family, Label, Limit, Sort};

use super::{Attempt, Oracle, Partial, Solver, Theory};
use crate::terms::{Head, Id, Rule, Terms};
use crate::{Outcome, Set};

/// The rows of one relation.
#[derive(Default)]
pub(super) struct Relation {
    rows: Set<Id>,
    /// For each choice of columns that has been looked up, an index of the first so many rows.
    indexes: HashMap<Vec<usize>, (usize, Index)>,
}

/// Rows by their values in some columns.
type Index = HashMap<Vec<Id>, Vec<Id>>;

/// Facts have no premises.
struct Silent;

impl Oracle for Silent {
    fn transitions(&mut self, _: &mut Terms, _: Id) -> Outcome<Vec<Id>> {
        Ok(Vec::new())
    }

    fn denies(&mut self, _: &mut Terms, _: Id) -> Outcome<bool> {
        Ok(true)
    }
}

impl Theory<'_> {
    /// The rows of the relation that `pattern` is about.
    pub(crate) fn rows(&mut self, pattern: Id) -> Outcome<Vec<Id>> {
        if self.rows.is_none() {
            let hypotheses = self.hypotheses.take();
            let only_rows = self.only_rows.take();
            self.derive_rows()?;
            self.only_rows = only_rows;
            self.hypotheses = hypotheses;
        }
        let terms = &self.terms;
        let relation =
            terms.kin(pattern).and_then(|(relation, _)| self.rows.as_mut()?.get_mut(&relation));
        let Some(Relation { rows, indexes }) = relation else { return Ok(Vec::new()) };
        if terms[pattern].is_value {
            return Ok(rows.get(&pattern).copied().into_iter().collect());
        }
        let columns = &terms[pattern].children;
        let known =
            Vec::from_iter((0..columns.len()).filter(|&column| terms[columns[column]].is_value));
        let key = |row: Id| Vec::from_iter(known.iter().map(|&column| terms[row].children[column]));
        let (count, index) = indexes.entry(known.clone()).or_default();
        for &row in &rows[std::mem::replace(count, rows.len())..] {
            index.entry(key(row)).or_default().push(row);
        }
        let candidates = index.get(&key(pattern)).into_iter().flatten().copied();
        Ok(candidates.filter(|&row| terms.covers(pattern, row)).collect())
    }

    /// Takes these for all the rows, in place of deriving them.
    pub(crate) fn assume_rows(&mut self, rows: Vec<Label>) -> Outcome {
        self.rows = Some(HashMap::default());
        for row in rows {
            self.terms.poll()?;
            let row = self.terms.import(Sort::Label, row);
            self.add_row(row);
        }
        Ok(())
    }

    /// Applies every fact to a row. The premises of an instance are its atoms.
    pub(crate) fn attempt_row(&mut self, row: Id) -> Outcome<Attempt> {
        let mut attempt = Attempt::default();
        for (fact, _) in self.facts.clone() {
            let mut start = Partial::default();
            let [head] = self.terms.parts(fact.conclusion);
            if !self.terms.matches(head, row, &mut start.substitution, &mut start.later) {
                continue;
            }
            let reordered = self.narrowest_first(&fact, &start)?;
            // A value from the head may make a condition fail to evaluate before the atom that guards it.
            if self.apply_fact(&reordered, start, row, &mut attempt).is_err() {
                self.apply_fact(&fact, Partial::default(), row, &mut attempt)?;
            }
        }
        Ok(attempt)
    }

    /// The fact with its atoms first, and among them those that match the fewest rows.
    fn narrowest_first(&mut self, fact: &Rule, start: &Partial) -> Outcome<Rule> {
        let mut items = Vec::new();
        for &item in &fact.items {
            let mut count = usize::MAX;
            if self.terms[item].head == Head::Row && self.only_rows.is_none() {
                let pattern =
                    self.terms.apply(self.terms[item].children[0], &start.substitution)?;
                let columns = self.terms.items(pattern).into_iter();
                let terms = &mut self.terms;
                let columns = columns.map(|column| {
                    if terms[column].is_value { column } else { terms.wildcard(terms[column].sort) }
                });
                let columns = columns.collect();
                let pattern = terms.make(terms[pattern].head.clone(), columns, Sort::Label);
                count = self.rows(pattern)?.len();
            }
            items.push((count, item));
        }
        items.sort_by_key(|&(count, _)| count);
        Ok(Rule { items: items.into_iter().map(|(_, item)| item).collect(), ..fact.clone() })
    }

    fn apply_fact(
        &mut self,
        fact: &Rule,
        start: Partial,
        row: Id,
        attempt: &mut Attempt,
    ) -> Outcome {
        let any = self.terms.wildcard(Sort::Label);
        let wanted = self.terms.premise(Head::Row, [row]);
        let mut silent = Silent;
        let mut solver = Solver { keeps_atoms: true, ..Solver::new(self, &mut silent, fact, any) };
        let instances = solver.instances(start, None)?;
        attempt
            .instances
            .extend(instances.into_iter().filter(|instance| instance.conclusion == wanted));
        attempt.causes.extend(solver.causes.into_iter().map(|cause| (fact.name.clone(), cause)));
        Ok(())
    }

    /// Applies all the facts up to each stratum until they give nothing new.
    fn derive_rows(&mut self) -> Outcome {
        let given = Vec::from_iter(self.terms.specification.rows());
        let most =
            self.terms.specification.runtime().limits().fact_rounds(given.len() + self.facts.len());
        self.assume_rows(given)?;
        let facts = self.facts.clone();
        let any = self.terms.wildcard(Sort::Label);
        for stratum in 0..=facts.iter().map(|fact| fact.1).max().unwrap_or(0) {
            for round in 0.. {
                let mut has_grown = false;
                for (fact, _) in facts
                    .iter()
                    .filter(|(fact, own)| *own <= stratum && (round == 0 || !fact.items.is_empty()))
                {
                    for instance in Solver::new(self, &mut Silent, fact, any)
                        .instances(Partial::default(), None)?
                    {
                        has_grown |= self.add_row(self.terms[instance.conclusion].children[0]);
                    }
                }
                if !has_grown {
                    break;
                }
                if round > most {
                    return Err(self.terms.limit(Limit::FactDepth(most)));
                }
            }
        }
        Ok(())
    }

    fn add_row(&mut self, row: Id) -> bool {
        let rows: &mut HashMap<Family, Relation> = self.rows.get_or_insert_default();
        self.terms
            .kin(row)
            .is_some_and(|(relation, _)| rows.entry(relation).or_default().rows.insert(row))
    }
}
