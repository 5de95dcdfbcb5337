//! Keeps the answer of a state's only argument out of the memo.
//!
//! Under a priority or a scheduler at the root, that argument belongs to one state, and its answer is
//! the longest of all. It is written to the same memory for each state instead. Only the state's own
//! plans may see it, because any other answer could defer a target to it and outlive it.

use ptss_core::{Answer, Distribution, Entry, Query, Term};

use crate::code::Machine;

/// The state that is being answered, if it wraps a term that seems to be part of nothing else.
/// Any other reader works the answer out again.
#[derive(Default)]
pub(super) struct Wrapped {
    /// The state, and that term.
    queries: Option<[Query; 2]>,
    answer: Option<Answer>,
}

impl Wrapped {
    /// For a goal whose answer will be normal, and so will not refer to that of its argument.
    #[inline]
    pub(super) fn new(machine: &Machine, goal: Query) -> Self {
        let [_, first, second] = machine.store.shape(Term(goal.0));
        let asks_for_all = || machine.store.query_parts(goal).term.0 == goal.0;
        let argument = Distribution(first).as_dirac().filter(|&argument| {
            machine.log.is_none()
                && first != 0
                && second == 0
                && asks_for_all()
                && !machine.store.has_second_parent(argument)
        });
        Self { queries: argument.map(|argument| [goal, argument.into()]), answer: None }
    }

    /// Whether `reader` is the state, and `query` its argument.
    #[inline(always)]
    pub(super) fn is(&self, machine: &Machine, reader: Query, query: Query) -> bool {
        self.queries == Some([reader, query]) && !machine.is_guessing()
    }

    /// The answer to `query`, if it is kept here for `reader`.
    #[inline(always)]
    pub(super) fn get(&self, machine: &Machine, reader: Query, query: Query) -> Option<Answer> {
        self.answer.filter(|_| self.is(machine, reader, query))
    }

    /// Keeps the entries of `query`, if it is the argument, has none here yet, and met no fault.
    /// No other passing answer may be written until the targets of the state are built.
    #[inline]
    pub(super) fn keep(
        &mut self,
        machine: &mut Machine,
        [reader, query]: [Query; 2],
        entries: &[Entry],
        is_normal: bool,
    ) -> Option<Answer> {
        let is_faulty = || entries.first().is_some_and(|entry| entry.is_fault());
        (self.is(machine, reader, query) && self.answer.is_none() && !is_faulty()).then_some(())?;
        self.answer = Some(machine.writer.passing_premise(query, entries, is_normal));
        self.answer
    }
}
