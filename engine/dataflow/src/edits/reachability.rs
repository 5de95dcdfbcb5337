//! Which terms are states, kept right under edits.
//!
//! Every state has a rank, and is *supported* by a root or by a branch from a state of lower rank.
//! Support is well-founded, so a cycle cannot keep itself alive. A state that loses its last support
//! is *suspended*, which may cost others theirs. Those to which some branch still leads are where the
//! search starts again; it gives them fresh ranks above all others, and what it does not find is gone.
//! Ranks need not be depths, so a shortcut costs nothing and no edit shifts the rest of the system.
//!
//! Under a depth limit ranks must be depths. Then, and when an edit touches much of the system,
//! all states are suspended and the search runs from the roots, over the answers that remain.

use std::collections::BTreeSet;
use std::num::NonZeroU32;

use foldhash::HashMap;
use ptss_core::{Answer, Dense, Store, Summary, Term, transitions};

use crate::difference::Expansion;

/// An edit is local if it touches at most one state in this many, or at most `FEW`.
const LOCAL: usize = 8;
const FEW: usize = 64;

#[derive(Default)]
pub(crate) struct Reachability {
    states: Dense<State>,
    roots: HashMap<Term, isize>,
    /// The greatest rank.
    clock: u32,
    /// Terms that are not states now, but were lately or have a branch leading to them.
    candidates: Vec<Term>,
    /// States that may have lost their support.
    doubtful: Vec<Term>,
    /// The size of the system, suspended states left out.
    pub(crate) summary: Summary,
    /// Changes to the output collection.
    pub(crate) output: Vec<(Expansion, isize)>,
}

#[derive(Clone, Copy, Default)]
struct State {
    /// 0 unless it is a state now.
    rank: u32,
    /// The roots and branches of states that lead here.
    incoming: u32,
    /// Those of them that support it, or would at any fresh rank.
    support: u32,
    /// What the output holds for it: nothing (0), the frontier (1), or an answer.
    shown: u32,
}

const FRONTIER: u32 = 1;

impl State {
    fn answer(self) -> Option<Answer> {
        NonZeroU32::new(self.shown).filter(|_| self.shown != FRONTIER).map(Answer)
    }
}

fn successors(store: &Store, answer: Answer) -> impl Iterator<Item = Term> {
    transitions(store, answer).flat_map(|transition| store.support(transition.target))
}

impl Reachability {
    /// Whether `term` is a state, and not on the frontier.
    pub(crate) fn is_expanded(&self, term: Term) -> bool {
        let state = self.states.get(term.0);
        state.rank != 0 && state.answer().is_some()
    }

    /// All such states.
    pub(crate) fn expanded(&mut self) -> Vec<Term> {
        let mut all = Vec::new();
        self.states.for_each(|address, state| {
            all.extend((state.rank != 0 && state.answer().is_some()).then_some(Term(address)));
        });
        all
    }

    /// Whether so many states can lose their answers without the search starting over.
    pub(crate) fn is_local(&self, dirty: usize) -> bool {
        dirty <= FEW.max(self.summary.states as usize / LOCAL) && self.clock < u32::MAX / 2
    }

    /// The depth at which the search is to go on.
    pub(crate) fn depth(&self) -> u64 {
        self.clock.into()
    }

    /// Applies changes of the roots, and gives the states from which the search has to start.
    ///
    /// `dirty` are the states whose answers were forgotten. `evaluate` may offer a new one at once,
    /// which spares suspending all that lies behind the state. It must decline a fault, since the
    /// state may turn out to be unreachable.
    pub(crate) fn begin(
        &mut self,
        store: &Store,
        mut roots: Vec<(Term, isize)>,
        dirty: &[Term],
        has_depth_limit: bool,
        mut evaluate: impl FnMut(Term) -> Option<Answer>,
    ) -> Vec<Term> {
        if roots.iter().any(|&(_, change)| change < 0) {
            ptss_core::consolidate(&mut roots);
            roots.sort_by_key(|&(_, change)| change < 0);
        }
        for &(root, change) in &roots {
            let count = self.roots.entry(root).or_default();
            *count += change;
            if *count == 0 {
                self.roots.remove(&root);
            }
            self.count_edge(0, root, change as i32);
        }
        let mut declined = Vec::new();
        let mut starts_over = !self.is_local(dirty.len()) || has_depth_limit && !roots.is_empty();
        for &term in dirty {
            if starts_over {
                break;
            }
            match evaluate(term) {
                Some(answer) => {
                    let targets = |answer| successors(store, answer).collect::<BTreeSet<_>>();
                    starts_over = has_depth_limit
                        && self.states.get(term.0).answer().map(targets) != Some(targets(answer));
                    self.replace(store, term, answer);
                }
                None => {
                    declined.push(term);
                    starts_over = has_depth_limit;
                }
            }
        }
        if starts_over || has_depth_limit && !self.candidates.is_empty() {
            self.suspend_all(store);
        } else {
            for term in declined {
                self.suspend(store, term);
            }
            while let Some(term) = self.doubtful.pop() {
                if self.states.get(term.0).support == 0 {
                    self.suspend(store, term);
                }
            }
        }
        let is_seed =
            |term: &Term| matches!(self.states.get(term.0), State { rank: 0, incoming: 1.., .. });
        self.candidates.iter().copied().filter(is_seed).collect()
    }

    /// Takes what the search expanded, by depth. Its size has been added to `summary` already.
    pub(crate) fn finish(&mut self, store: &Store, levels: &[(u64, Vec<Expansion>)]) {
        self.output.reserve(
            levels.iter().map(|level| level.1.len()).sum::<usize>() + self.candidates.len(),
        );
        for (depth, expansions) in levels {
            let rank = *depth as u32 + 1;
            self.clock = self.clock.max(rank);
            for expansion in expansions {
                self.states.at(expansion.state.0).rank = rank;
                self.show(
                    expansion.state,
                    expansion.answer.map_or(FRONTIER, |answer| answer.0.get()),
                );
            }
        }
        for (depth, expansions) in levels {
            for answer in expansions.iter().filter_map(|expansion| expansion.answer) {
                successors(store, answer)
                    .for_each(|successor| self.count_edge(*depth as u32 + 1, successor, 1));
            }
        }
        // A fault stops the search short, and the next epoch picks up what it had found.
        for term in std::mem::take(&mut self.candidates) {
            let state = self.states.get(term.0);
            if state.rank == 0 {
                store.unreach(term);
                self.show(term, 0);
                self.candidates.extend((state.incoming > 0).then_some(term));
            }
        }
    }

    #[inline]
    fn count_edge(&mut self, rank: u32, target: Term, change: i32) {
        let state = self.states.at(target.0);
        state.incoming = state.incoming.wrapping_add_signed(change);
        if state.rank == 0 || rank < state.rank {
            state.support = state.support.wrapping_add_signed(change);
        }
        if state.rank == 0 && change > 0 {
            self.candidates.push(target);
        } else if state.rank != 0 && state.support == 0 {
            self.doubtful.push(target);
        }
    }

    /// Adds or removes all that a state contributes, as the output shows it.
    fn count_state(&mut self, store: &Store, term: Term, change: i32) {
        let state = self.states.get(term.0);
        self.summary.count(store, state.answer(), change.into());
        for successor in state.answer().into_iter().flat_map(|answer| successors(store, answer)) {
            self.count_edge(state.rank, successor, change);
        }
    }

    fn replace(&mut self, store: &Store, term: Term, answer: Answer) {
        let before = self.states.get(term.0).answer();
        if before
            .is_some_and(|before| store.entries(before).iter().eq(store.entries(answer).iter()))
        {
            return;
        }
        debug_assert_ne!(self.states.get(term.0).rank, 0, "only a state has its answer replaced");
        self.count_state(store, term, -1);
        self.show(term, answer.0.get());
        store.expand(term, answer);
        self.count_state(store, term, 1);
    }

    #[inline]
    fn show(&mut self, term: Term, shown: u32) {
        let state = self.states.at(term.0);
        if state.shown != shown {
            self.output.extend(
                (state.shown != 0)
                    .then_some((Expansion { state: term, answer: state.answer() }, -1)),
            );
            state.shown = shown;
            self.output.extend(
                (state.shown != 0)
                    .then_some((Expansion { state: term, answer: state.answer() }, 1)),
            );
        }
    }

    fn suspend(&mut self, store: &Store, term: Term) {
        if self.states.get(term.0).rank != 0 {
            self.count_state(store, term, -1);
            let state = self.states.at(term.0);
            (state.rank, state.support) = (0, state.incoming);
            store.unreach(term);
            self.candidates.push(term);
        }
    }

    fn suspend_all(&mut self, store: &Store) {
        (self.clock, self.summary) = (0, Summary::default());
        self.doubtful.clear();
        self.states.for_each(|address, state| {
            if state.rank != 0 {
                store.unreach(Term(address));
                self.candidates.push(Term(address));
            }
            *state = State { shown: state.shown, ..State::default() };
        });
        for (root, count) in self.roots.clone() {
            self.count_edge(0, root, count as i32);
        }
    }
}
