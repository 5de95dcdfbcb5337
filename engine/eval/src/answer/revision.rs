//! Tells from labels alone that a change to de Simone rules leaves a term's transitions as they were.
//!
//! That builds no target, so it is far cheaper than answering the term again.

use foldhash::HashMap;
use ptss_core::{Entry, Head, Label, PlanId, Query, QueryKind, Selector, Term};
use smallvec::SmallVec;

use super::Program;
use super::probe::Probe;
use crate::code::Machine;
use crate::plan::{AppliesTo, DeSimoneRule, TargetForm};

/// The most pairs of labels of one term that are worth comparing.
const PAIRS: usize = 256;

/// The de Simone rules of an operator, before and after an edit.
pub struct RevisedOperator {
    rules: [Vec<(PlanId, DeSimoneRule)>; 2],
    changed: Vec<DeSimoneRule>,
    /// Whether both do the same with a head, the position of the first premise, and the premises' labels.
    agreements: HashMap<(Head, usize, SmallVec<[Label; 2]>), bool>,
}

impl RevisedOperator {
    /// `changed` are the rules of one operator that have come or gone. `None` unless all are de Simone rules.
    pub fn new(machine: &Machine, program: &Program, changed: &[PlanId]) -> Option<Self> {
        let rule = |&plan: &PlanId| {
            Some((plan, machine.runtime.plan(plan).de_simone.filter(|rule| !rule.reads_rows)?))
        };
        let changed: Vec<_> = changed.iter().map(rule).collect::<Option<_>>()?;
        let AppliesTo::Operator(operator) = machine.runtime.plan(changed.first()?.0).applies_to
        else {
            return None;
        };
        let after = program.de_simone(operator)?.rules.clone();
        let toggled: foldhash::HashSet<_> = changed.iter().map(|rule| rule.0).collect();
        let present: foldhash::HashSet<_> = after.iter().map(|rule| rule.0).collect();
        let kept = after.iter().filter(|rule| !toggled.contains(&rule.0));
        let before = kept.chain(changed.iter().filter(|rule| !present.contains(&rule.0)));
        Some(Self {
            rules: [before.copied().collect(), after],
            changed: changed.into_iter().map(|rule| rule.1).collect(),
            agreements: HashMap::default(),
        })
    }

    /// If the term's transitions of some kind are sure to be the same, gives the queries on its
    /// arguments whose answers that rests on.
    pub fn spares(
        &mut self,
        machine: &mut Machine,
        program: &Program,
        term: Term,
        kind: QueryKind,
    ) -> Option<SmallVec<[Query; 2]>> {
        let store = machine.store;
        let joins = self.changed.iter().any(|rule| rule.form == TargetForm::Join);
        let mut reads = SmallVec::new();
        let mut answers = SmallVec::<[_; 2]>::new();
        for position in 0..2 {
            if !joins && self.changed.iter().all(|rule| rule.position != position) {
                continue;
            }
            let argument = store.argument(term, position).as_dirac()?;
            let query = machine.writer.query(argument, Selector::ALL, kind);
            let entries = store.entries(store.memo(query)?);
            let mut agree = |labels: &[Label]| self.agree(machine, program, term, position, labels);
            if entries.is_faulty()
                || !agree(&[])
                || !entries.iter().all(|entry| agree(&[entry.label()]))
            {
                return None;
            }
            reads.push(query);
            answers.push(entries);
        }
        if let (true, [lefts, rights]) = (joins, &answers[..]) {
            let mut pairs = lefts
                .iter()
                .flat_map(|left| rights.iter().map(move |right| [left, right].map(Entry::label)));
            if lefts.len() * rights.len() > PAIRS
                || !pairs.all(|labels| self.agree(machine, program, term, 0, &labels))
            {
                return None;
            }
        }
        Some(reads)
    }

    fn agree(
        &mut self,
        machine: &mut Machine,
        program: &Program,
        term: Term,
        position: usize,
        labels: &[Label],
    ) -> bool {
        let key = (machine.store.head(term), position, SmallVec::from_slice(labels));
        *self.agreements.entry(key).or_insert_with(|| {
            let goal = machine.store.query_parts(term.into());
            let [before, after] = self.rules.each_ref().map(|rules| {
                let mut effects = Vec::new();
                for &(plan, rule) in rules.iter().filter(|rule| rule.1.position == position) {
                    let probe = Probe::run(machine, program, plan, goal, labels);
                    // A probe keeps no more than two conclusions.
                    if probe.has_failed || probe.conclusions.len() > 1 {
                        return None;
                    }
                    effects.extend(probe.conclusions.iter().map(|&label| (rule.form as u8, label)));
                }
                effects.sort_unstable();
                effects.dedup();
                Some(effects)
            });
            before.is_some() && before == after
        })
    }
}
