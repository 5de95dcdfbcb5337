//! One thread's work on a chunk of states.

use foldhash::HashMap;
use ptss_core::{Label, Term, Transition, Value};
use ptss_frontend::Specification;

use super::sort_successors;
use super::table::Table;
use crate::Outcome;
use crate::pts::{Branch, Builder, Renaming};

pub(super) struct Chunk<'a> {
    specification: &'a Specification,
    table: &'a Table,
    /// The chunk as a system of its own, and what its labels and probabilities are in the whole.
    builder: Builder,
    renaming: Renaming,
    labels: HashMap<Label, u32>,
    probabilities: HashMap<Value, u32>,
    /// Where each state's steps end, and whether it is on the frontier.
    states: Vec<(usize, bool)>,
    steps: Vec<Step>,
    /// Each with the position of its probability.
    branches: Vec<(Term, u32)>,
    /// The successors that may be new, in the order in which they would get their numbers.
    successors: Vec<Term>,
    /// Those of one state, with their labels.
    unsorted: Vec<(u32, Term)>,
}

struct Step {
    transition: Transition,
    label: u32,
    /// Where its branches end.
    end: usize,
}

impl<'a> Chunk<'a> {
    pub(super) fn new(specification: &'a Specification, table: &'a Table) -> Self {
        let (renaming, labels, probabilities, states, steps, branches, successors, unsorted) =
            Default::default();
        Self {
            specification,
            table,
            builder: Builder::new(),
            renaming,
            labels,
            probabilities,
            states,
            steps,
            branches,
            successors,
            unsorted,
        }
    }

    /// Reads the transitions of the chunk at `position`, and finds its new successors.
    /// Each pass would miss the cache on every item, so the one before fetches for it.
    pub(super) fn read<Steps: Iterator<Item = Transition>>(
        &mut self,
        position: u32,
        states: &[Term],
        transitions: impl Fn(Term) -> Option<Steps>,
    ) {
        let store = self.specification.runtime().store();
        for (at, &state) in states.iter().enumerate() {
            store.prefetch_expansions(&states[at..]);
            let answer = transitions(state);
            let is_frontier = answer.is_none();
            for transition in answer.into_iter().flatten() {
                match transition.target.as_dirac() {
                    Some(term) => self.table.prefetch(term),
                    None => store.prefetch_target(transition.target),
                }
                self.steps.push(Step { transition, label: 0, end: 0 });
            }
            self.states.push((self.steps.len(), is_frontier));
        }
        self.read_branches(position);
        self.find_successors(position);
    }

    fn read_branches(&mut self, position: u32) {
        let store = self.specification.runtime().store();
        for Step { transition, label, end } in &mut self.steps {
            *label = *self.labels.entry(transition.label).or_insert_with(|| {
                self.builder.label(&self.specification.printer().label(transition.label))
            });
            if let Some(term) = transition.target.as_dirac() {
                self.branches.push((term, Branch::dirac(0).probability));
            } else {
                for (term, weight) in store.weighted(transition.target) {
                    self.table.prefetch(term);
                    let probability = self.probabilities.entry(weight);
                    let learn = || self.builder.probability(&store.rational(weight));
                    self.branches.push((term, *probability.or_insert_with(learn)));
                }
            }
            *end = self.branches.len();
        }
        for &(term, _) in &self.branches {
            if self.table.is_new(term, position) {
                store.prefetch_target(term.into());
            }
        }
    }

    fn find_successors(&mut self, position: u32) {
        let (mut step, mut branch) = (0, 0);
        for &(end, _) in &self.states {
            for &Step { label, end, .. } in &self.steps[std::mem::replace(&mut step, end)..end] {
                for &(term, _) in &self.branches[std::mem::replace(&mut branch, end)..end] {
                    if self.table.is_new(term, position) {
                        self.unsorted.push((label, term));
                    }
                }
            }
            sort_successors(self.specification, &mut self.unsorted, |label| {
                self.builder.text(label)
            });
            let terms = self.unsorted.drain(..).map(|(_, term)| term);
            self.successors.extend(terms.filter(|&term| self.table.meet(term, position)));
        }
    }

    /// All earlier chunks must have done so.
    pub(super) fn number_successors(&mut self, terms: &mut Vec<Term>) {
        self.successors.drain(..).for_each(|term| self.table.insert(term, terms));
    }

    /// Puts the transitions into their order, now that their targets have numbers.
    pub(super) fn build(&mut self) -> Outcome {
        let (mut step, mut branch) = (0, 0);
        for (end, is_frontier) in self.states.drain(..) {
            for &Step { transition, label, end } in
                &self.steps[std::mem::replace(&mut step, end)..end]
            {
                for &(term, probability) in &self.branches[std::mem::replace(&mut branch, end)..end]
                {
                    self.builder.push(Branch { state: self.table.number(term), probability });
                }
                self.builder.step(label, transition.undefined);
            }
            self.builder.state(is_frontier)?;
        }
        self.steps.clear();
        self.branches.clear();
        Ok(())
    }

    pub(super) fn append(&mut self, whole: &mut Builder) -> Outcome {
        whole.append(&mut self.builder, &mut self.renaming)
    }
}
