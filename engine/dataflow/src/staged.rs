//! A search that no edit can follow, and that pauses now and then. In a pause, single terms can be
//! answered, and their answers replaced by equivalent ones.

use std::sync::Arc;

use foldhash::HashMap;
use ptss_core::{Answer, Entry, Failure, Input, PlanId, Summary, Target, Term, Value};
use ptss_eval::{Answerer, Machine, Runtime, Scratch, System};

use crate::epoch::Stage;
use crate::{Engine, Options};

/// The states that some roots lead to, as far as they have been found.
pub struct StagedSearch {
    engine: Engine,
    runtime: Arc<Runtime>,
    scratch: Scratch,
    answerer: Answerer,
    /// The states that are next, and their depth.
    next: (Vec<Term>, u64),
    summary: Summary,
    replacements: Vec<(Term, Answer)>,
}

impl StagedSearch {
    /// Takes in all the inputs but the roots.
    pub fn new(
        runtime: &Arc<Runtime>,
        options: Options,
        mut inputs: Vec<(Input, isize)>,
    ) -> Result<Self, Failure> {
        inputs.retain(|(input, _)| !matches!(input, Input::Root(_) | Input::Roots(_)));
        let mut engine = Engine::start_once(runtime, options, None)?;
        engine.apply(inputs)?;
        let (scratch, next, summary, replacements) = Default::default();
        Ok(Self {
            engine,
            runtime: runtime.clone(),
            scratch,
            answerer: Answerer::new(false),
            next,
            summary,
            replacements,
        })
    }

    /// Begins at these roots. An earlier search is forgotten, with every answer but the replaced ones.
    pub fn start(&mut self, roots: &[Term]) {
        if self.summary.states > 0 || !self.next.0.is_empty() {
            self.runtime.store.forget_all();
            self.replacements
                .iter()
                .for_each(|&(term, answer)| self.runtime.store.remember(term.into(), answer));
        }
        (self.next, self.summary) = ((roots.to_vec(), 0), Summary::default());
    }

    /// The same without the replaced ones.
    pub fn start_afresh(&mut self, roots: &[Term]) {
        self.replacements.clear();
        self.runtime.store.forget_all();
        (self.next, self.summary) = ((roots.to_vec(), 0), Summary::default());
    }

    /// Goes on to the level that brings the states to `enough`. After a fault, what lies before it stands.
    pub fn advance(&mut self, enough: u64) -> Result<(), Failure> {
        // The workers are about to evict answers, on which those of the pause may rest.
        Machine::new(&self.runtime, &mut self.scratch).writer.evict();
        let (states, depth) = std::mem::take(&mut self.next);
        states.iter().for_each(|&state| self.runtime.store.unreach(state));
        let enough = enough.max(self.summary.states as u64 + states.len() as u64 + 1);
        *self.engine.shared.stage.write() =
            Stage { depth, states: self.summary.states as u64, enough };
        let output =
            self.engine.epoch(states.into_iter().map(|state| (Input::Root(state), 1)).collect())?;
        self.summary += output.summary;
        self.next = output.postponed;
        self.engine.check(output.faults)
    }

    /// Whether nothing is left for another stage.
    pub fn is_over(&self) -> bool {
        self.next.0.is_empty()
    }

    /// The states found so far.
    pub fn states(&self) -> u64 {
        self.summary.states as u64 + self.next.0.len() as u64
    }

    /// The system so far. What is left for another stage has no transitions there, and is not in its summary.
    pub fn system(&self) -> System {
        System::new(self.runtime.clone(), self.summary)
    }

    /// The normal answer of any term, unless it has a fault or takes more than the budget.
    pub fn answer(&mut self, term: Term, budget: &mut u64) -> Option<Answer> {
        let program = self.engine.shared.program.read();
        let mut machine = Machine::new(&self.runtime, &mut self.scratch);
        let answer = machine.on_budget(budget, |machine| {
            self.answerer.answer(machine, &program, term.into(), true)
        });
        let answer = machine.writer.normal_answer(term, answer.ok()?);
        (!self.runtime.store.entries(answer).is_faulty()).then_some(answer)
    }

    /// What a term is defined as, given the plan of its `def`.
    pub fn unfold(&mut self, plan: PlanId, term: Term) -> Option<Term> {
        let mut machine = Machine::new(&self.runtime, &mut self.scratch);
        machine.on_budget(&mut (1 << 20), |machine| {
            self.engine.shared.program.read().unfold(machine, plan, term)
        })
    }

    /// Gives each of some terms the transitions of its representative, with representatives for targets.
    /// They must have normal answers, be closed under their transitions, and be bisimilar to those.
    pub fn redirect(&mut self, representatives: &HashMap<Term, Term>) {
        let store = &self.runtime.store;
        let mut writer = Machine::new(&self.runtime, &mut self.scratch).writer;
        let mut answers = HashMap::default();
        for &term in representatives.values() {
            answers.entry(term).or_insert_with(|| {
                let mut redirect = |entry: Entry| {
                    let Target::Built(target) = entry.target() else {
                        unreachable!("the answer is normal")
                    };
                    let branches = store
                        .weighted(target)
                        .map(|(term, weight)| [weight, Value::from(representatives[&term])]);
                    entry.built(writer.mixture(&Vec::from_iter(branches)))
                };
                let old = store.entries(store.memo(term.into()).expect("it has been answered"));
                let mut entries = old.iter().map(&mut redirect).collect();
                writer.normalise(term, &mut entries, 0);
                writer.answer(&entries, true)
            });
        }
        for (&term, representative) in representatives {
            store.remember(term.into(), answers[representative]);
            self.replacements.push((term, answers[representative]));
        }
    }
}
