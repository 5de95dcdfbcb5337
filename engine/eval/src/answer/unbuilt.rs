//! Transitions of a state that are counted, but whose targets are not built.
//!
//! A process of a cluster finds most of the others' states as successors of its own. If it stored
//! them, more processes would save little memory. So the outermost operator is left to the owner.

use ptss_core::{Distribution, Entry, Head, Label, Lazy, Outcome, Shape, Store, Target, Term, mix};

use crate::code::Machine;

/// The most branches of a join that is left unbuilt.
const BRANCHES: usize = 64;

/// A transition to the state's head on what two distributions give. A unary head has 0 for the second.
#[derive(Clone, Copy)]
pub(super) struct UnbuiltTransition {
    pub(super) label: Label,
    pub(super) is_undefined: bool,
    pub(super) arguments: [Distribution; 2],
}

impl UnbuiltTransition {
    pub(super) fn is_narrow(&self, store: &Store, branching: usize) -> bool {
        let [left, right] = self.arguments.map(|argument| store.support_len(argument));
        left.saturating_mul(right) <= BRANCHES.min(branching)
    }

    fn shapes(self, store: &Store, head: Head) -> impl Iterator<Item = Shape> {
        let [left, right] = self.arguments;
        store.support(left).flat_map(move |x| store.support(right).map(move |y| [head.0, x.0, y.0]))
    }
}

/// What states have had besides the entries of their answers, until it is taken.
#[derive(Default)]
pub struct UnbuiltTransitions {
    /// For each transition, whether it is undefined, and the size of its support.
    pub transitions: Vec<(bool, usize)>,
    /// The terms of those supports, of which only the arguments are in the store.
    pub successors: Vec<Shape>,
    /// The joins of the state that is being answered.
    pub(super) postponed: Vec<UnbuiltTransition>,
    keys: Vec<u64>,
}

impl UnbuiltTransitions {
    /// Takes over the state's deferred `entries`. If that would hide a repeat, a fault or a limit,
    /// it adds the joins to them instead.
    pub(super) fn take_over(
        &mut self,
        machine: &mut Machine,
        state: Term,
        entries: &mut Vec<Entry>,
    ) -> Outcome {
        let store = machine.store;
        let head = machine.store.head(state);
        let joins = self.postponed.len();
        let [_, first, second] = store.shape(state);
        let is_plain =
            [first, second].iter().all(|&argument| Distribution(argument).as_dirac().is_some());
        if is_plain
            && entries.len() + joins <= machine.runtime.limits.branching
            && self.take_deferred(machine, state, entries)
        {
            entries.retain(|entry| matches!(entry.target(), Target::Built(_)));
            for postponed in self.postponed.drain(..) {
                let before = self.successors.len();
                self.successors.extend(postponed.shapes(store, head));
                self.transitions.push((postponed.is_undefined, self.successors.len() - before));
            }
        }
        for UnbuiltTransition { label, is_undefined, arguments } in
            self.postponed.drain(..).take(joins)
        {
            let target = Target::Built(machine.pair(head, arguments)?);
            entries.push(Entry::new(label, target).undefined_if(is_undefined));
        }
        Ok(())
    }

    /// Adds the deferred entries to the unbuilt ones, and says whether all transitions surely differ.
    fn take_deferred(&mut self, machine: &mut Machine, state: Term, entries: &[Entry]) -> bool {
        let store = machine.store;
        let [head, first, second] = machine.store.shape(state);
        let key = |label: Label, shapes: &mut dyn Iterator<Item = Shape>| {
            let hash =
                |[head, x, y]: Shape| mix(mix(0, head.into()), u64::from(x) << 32 | u64::from(y));
            mix(label.0.into(), shapes.map(hash).fold(0, u64::wrapping_add))
        };
        self.keys.clear();
        machine.writer.build_arguments(state, entries);
        for entry in entries {
            match entry.target() {
                Target::Fault(_) | Target::Described { .. } => return false,
                Target::Built(target) => {
                    self.keys.push(key(
                        entry.label(),
                        &mut store.support(target).map(|term| store.shape(term)),
                    ));
                }
                Target::Deferred { position, address } => {
                    let mut arguments = [first, second].map(Distribution);
                    arguments[position] =
                        machine.writer.force(Lazy::entry(Term(arguments[position].0), address));
                    self.postponed.push(UnbuiltTransition {
                        label: entry.label(),
                        is_undefined: entry.is_undefined(),
                        arguments,
                    });
                }
            }
        }
        self.keys.extend(
            self.postponed
                .iter()
                .map(|transition| key(transition.label, &mut transition.shapes(store, Head(head)))),
        );
        self.keys.sort_unstable();
        self.keys.windows(2).all(|pair| pair[0] != pair[1])
    }
}
