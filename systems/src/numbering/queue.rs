//! Deals out the numbered states in chunks, a level at a time, and keeps the chunks' turns.

use parking_lot::{Condvar, Mutex, MutexGuard};
use ptss_core::Term;

/// The fewest and the most states of a chunk, where its level has so many. The systems of tests are
/// small, so a build for those divides them finely.
const CHUNK: (usize, usize) = if cfg!(debug_assertions) { (4, 64) } else { (256, 1024) };

/// A level is cut into so many chunks for each thread.
const EACH: usize = 4;

pub(super) struct Queue {
    state: Mutex<State>,
    turn_passed: Condvar,
    work_came: Condvar,
    threads: usize,
}

#[derive(Default)]
struct State {
    /// The states in the order of their numbers, and how many have been dealt out.
    terms: Vec<Term>,
    next: usize,
    level: std::ops::Range<usize>,
    depth: u64,
    /// The chunks that have been dealt out, and those that have had each [`Turn`].
    taken: u32,
    done: [u32; 2],
    /// Whether a worker has failed, so that its turns will never pass.
    is_stopped: bool,
}

/// What chunks do one after the other.
#[derive(Clone, Copy)]
enum Turn {
    Number,
    Append,
}

/// Where a worker's chunk stands. If it is dropped before its last turn, by an error or a panic, the others stop.
pub(super) struct Share<'q> {
    queue: &'q Queue,
    /// Among all chunks.
    pub(super) position: u32,
    pub(super) depth: u64,
    /// Whether its level has work for another thread.
    pub(super) is_wide: bool,
}

impl State {
    /// Whether all successors of the level have their numbers.
    fn is_level_done(&self) -> bool {
        self.next == self.level.end && self.done[Turn::Number as usize] == self.taken
    }
}

impl Queue {
    pub(super) fn new(roots: Vec<Term>, threads: usize) -> Self {
        let state = State { level: 0..roots.len(), terms: roots, ..State::default() };
        let (turn_passed, work_came) = Default::default();
        Self { state: Mutex::new(state), turn_passed, work_came, threads }
    }

    /// Waits for the next chunk, and puts its states into `states`. `None` at the end.
    pub(super) fn take(&self, states: &mut Vec<Term>) -> Option<Share<'_>> {
        let mut state = self.state.lock();
        // Nobody is woken for a thin level: the worker that ended the last one comes back for it.
        while state.next == state.level.end && !state.is_level_done() && !state.is_stopped {
            self.work_came.wait(&mut state);
        }
        if state.next == state.level.end {
            (state.level, state.depth) = (state.next..state.terms.len(), state.depth + 1);
        }
        let size = (state.level.len() / (EACH * self.threads)).clamp(CHUNK.0, CHUNK.1);
        let chunk = state.next..state.level.end.min(state.next + size);
        let is_wide = chunk.end < state.level.end;
        if is_wide || chunk.is_empty() {
            self.work_came.notify_all();
        }
        if chunk.is_empty() || state.is_stopped {
            return None;
        }
        (state.next, state.taken) = (chunk.end, state.taken + 1);
        states.clear();
        states.extend(&state.terms[chunk]);
        Some(Share { queue: self, position: state.taken - 1, depth: state.depth, is_wide })
    }

    pub(super) fn into_terms(self) -> Vec<Term> {
        self.state.into_inner().terms
    }
}

impl Share<'_> {
    /// Adds to the numbered states after all earlier chunks. False if one has failed.
    pub(super) fn number(&self, act: impl FnOnce(&mut Vec<Term>)) -> bool {
        self.in_turn(Turn::Number, |state| act(&mut state.terms)).is_some()
    }

    /// Acts after all earlier chunks, unless one has failed. Others may number meanwhile.
    pub(super) fn append<T>(&self, act: impl FnOnce() -> T) -> Option<T> {
        self.in_turn(Turn::Append, |state| MutexGuard::unlocked(state, act))
    }

    fn in_turn<T>(&self, turn: Turn, act: impl FnOnce(&mut MutexGuard<State>) -> T) -> Option<T> {
        let mut state = self.queue.state.lock();
        let is_early =
            |state: &mut State| state.done[turn as usize] < self.position && !state.is_stopped;
        self.queue.turn_passed.wait_while(&mut state, is_early);
        let result = (!state.is_stopped).then(|| act(&mut state))?;
        state.done[turn as usize] += 1;
        self.queue.turn_passed.notify_all();
        if state.is_level_done() && state.terms.len() - state.next > CHUNK.0 {
            self.queue.work_came.notify_all();
        }
        Some(result)
    }
}

impl Drop for Share<'_> {
    fn drop(&mut self) {
        let mut state = self.queue.state.lock();
        if state.done[Turn::Append as usize] <= self.position {
            state.is_stopped = true;
            self.queue.turn_passed.notify_all();
            self.queue.work_came.notify_all();
        }
    }
}
