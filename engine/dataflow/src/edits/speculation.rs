//! Answers for states that an edit has touched, before the search says whether they are still states.

use ptss_core::{Answer, Term};
use ptss_eval::{Fused, Machine, Program};

use crate::epoch::Options;

/// How deep premises may go for a state that is not known to be reachable. Past that, the search decides.
const PATIENCE: usize = 1000;

/// Evaluates states that may no longer be reachable, and so takes no fault or limit seriously.
pub(crate) struct Speculation<'a, 's> {
    pub(super) machine: &'a mut Machine<'s>,
    program: &'a Program,
    fused: &'a mut Fused,
    is_promising: bool,
}

impl<'a, 's> Speculation<'a, 's> {
    pub(crate) fn new(
        machine: &'a mut Machine<'s>,
        program: &'a Program,
        fused: &'a mut Fused,
        options: Options,
    ) -> Self {
        fused.patience = Some(PATIENCE);
        Self { machine, program, fused, is_promising: !options.general }
    }

    pub(crate) fn answer(&mut self, state: Term) -> Option<Answer> {
        let Self { machine, program, fused, is_promising } = self;
        let outcome = match machine.store.memo(state.into()) {
            None => is_promising.then(|| fused.answer(machine, program, state.into(), true))?,
            known => Ok(known),
        };
        // One state that runs away may be the first of many, and none of them reachable.
        *is_promising &= outcome.is_ok();
        let answer = machine.writer.normal_answer(state, outcome.ok()??);
        (!machine.store.entries(answer).is_faulty()).then_some(answer)
    }
}

impl Drop for Speculation<'_, '_> {
    fn drop(&mut self) {
        self.fused.patience = None;
        self.fused.reset();
    }
}
