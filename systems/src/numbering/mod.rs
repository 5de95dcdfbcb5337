//! Numbers the states of an evaluated system in a way that depends only on their terms.

mod order;

use foldhash::HashMap;
use ptss_core::{Rational, Summary, Term, Transition, Value};
use ptss_eval::System;
use ptss_frontend::Specification;

pub(crate) use self::order::order;
use crate::Names;
use crate::Outcome;
use crate::pts::{Builder, Pts};

const UNSEEN: u32 = u32::MAX;

/// The states that are looked up together.
const BATCH: usize = 128;

/// The pieces that go to the builder together.
const PIECES: usize = 1 << 13;

/// The number of each state so far. Handles are small, so they index an array.
#[derive(Default)]
struct Numbers {
    by_handle: Vec<u32>,
    terms: Vec<Term>,
}

impl Numbers {
    fn get(&self, term: Term) -> u32 {
        self.by_handle.get(Value::from(term).int() as usize).copied().unwrap_or(UNSEEN)
    }

    fn insert(&mut self, term: Term) {
        let handle = Value::from(term).int() as usize;
        if handle >= self.by_handle.len() {
            self.by_handle.resize(handle + 1, UNSEEN);
        }
        if self.by_handle[handle] == UNSEEN {
            self.by_handle[handle] = self.terms.len() as u32;
            self.terms.push(term);
        }
    }
}

/// The system with its states numbered breadth-first from `roots`. The new successors of a state
/// are taken in the order of their labels, and then of their terms.
pub fn number<'s>(
    specification: &'s Specification,
    system: &System,
    roots: &[Term],
) -> Outcome<(Pts, Names<'s>)> {
    number_by(specification, roots, system.summary(), |state, _| system.transitions(state))
}

/// The same, given the transitions of each state at each depth, or `None` on the frontier.
/// It makes room for the size `expected` at once.
pub(crate) fn number_by<'s, Steps: Iterator<Item = Transition>>(
    specification: &'s Specification,
    roots: &[Term],
    expected: Summary,
    transitions: impl Fn(Term, u64) -> Option<Steps>,
) -> Outcome<(Pts, Names<'s>)> {
    let mut numbers = Numbers::default();
    let mut builder = Builder::new();
    builder.reserve(expected);
    numbers.terms.reserve(expected.states as usize);
    for &root in roots {
        numbers.insert(root);
        builder.branch(numbers.get(root), &Rational::ONE);
        builder.root();
    }
    // The transitions are sorted and stored on a second thread, while this one finds more.
    let pts = std::thread::scope(|scope| {
        let (sender, receiver) = std::sync::mpsc::sync_channel(4);
        let building = scope.spawn(move || build(builder, receiver.into_iter().flatten()));
        search(specification, &mut numbers, transitions, move |pieces| sender.send(pieces).is_ok());
        building.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })?;
    Ok((pts, Names::Terms(specification, numbers.terms)))
}

/// A call of the [`Builder`].
enum Piece {
    Label(Box<str>),
    Branch(u32, Rational),
    Step { label: u32, undefined: bool },
    State { is_frontier: bool },
}

fn build(mut builder: Builder, pieces: impl Iterator<Item = Piece>) -> Outcome<Pts> {
    for piece in pieces {
        match piece {
            Piece::Label(text) => _ = builder.label(&text),
            Piece::Branch(state, probability) => builder.branch(state, &probability),
            Piece::Step { label, undefined } => builder.step(label, undefined),
            Piece::State { is_frontier } => builder.state(is_frontier)?,
        }
    }
    Ok(builder.finish())
}

/// Numbers all that the states in `numbers` reach, and gives it to `send` for as long as that takes it.
fn search<Steps: Iterator<Item = Transition>>(
    specification: &Specification,
    numbers: &mut Numbers,
    transitions: impl Fn(Term, u64) -> Option<Steps>,
    send: impl Fn(Vec<Piece>) -> bool,
) {
    let store = specification.runtime().store();
    let mut pieces = Vec::new();
    let mut labels = HashMap::default();
    let mut texts = crate::Set::default();
    let mut answers = Vec::new();
    let mut ends = Vec::new();
    let mut steps = Vec::new();
    let mut branches = Vec::new();
    let mut new = Vec::new();
    let mut next = 0;
    let mut depth = 0;
    let mut level_end = numbers.terms.len();
    while next < numbers.terms.len() {
        if next == level_end {
            (depth, level_end) = (depth + 1, numbers.terms.len());
        }
        // Each of these passes misses the cache on every item. Apart, their loads overlap.
        let batch = next..level_end.min(next + BATCH);
        next = batch.end;
        answers.extend(numbers.terms[batch].iter().map(|&state| transitions(state, depth)));
        for answer in answers.drain(..) {
            let is_frontier = answer.is_none();
            steps.extend(answer.into_iter().flatten().map(|transition| (transition, 0, 0..0)));
            ends.push((steps.len(), is_frontier));
        }
        for (transition, label, range) in &mut steps {
            *label = *labels.entry(transition.label).or_insert_with(|| {
                let text = specification.printer().label(transition.label);
                pieces.push(Piece::Label(text.as_str().into()));
                texts.insert_full(text).0 as u32
            });
            range.start = branches.len();
            branches.extend(
                store
                    .branches(transition.target)
                    .map(|(term, probability)| (term, probability, UNSEEN)),
            );
            range.end = branches.len();
        }
        for branch in branches.iter_mut() {
            branch.2 = numbers.get(branch.0);
            if branch.2 == UNSEEN {
                store.prefetch_target(branch.0.into());
            }
        }

        let mut start = 0;
        for (end, is_frontier) in ends.drain(..) {
            let own = &steps[std::mem::replace(&mut start, end)..end];
            for (_, label, range) in own {
                let unseen = branches[range.clone()]
                    .iter()
                    .filter(|branch| branch.2 == UNSEEN && numbers.get(branch.0) == UNSEEN);
                new.extend(unseen.map(|branch| (*label as usize, branch.0)));
            }
            new.sort_unstable_by(|left, right| match left.0 == right.0 {
                true => order(specification, left.1, right.1),
                false => texts[left.0].cmp(&texts[right.0]),
            });
            for (_, term) in new.drain(..) {
                numbers.insert(term);
            }
            for (transition, label, range) in own {
                pieces.extend(branches[range.clone()].iter().map(|(term, probability, _)| {
                    Piece::Branch(numbers.get(*term), probability.clone())
                }));
                pieces.push(Piece::Step { label: *label, undefined: transition.undefined });
            }
            pieces.push(Piece::State { is_frontier });
        }
        steps.clear();
        branches.clear();
        if pieces.len() >= PIECES
            && !send(std::mem::replace(&mut pieces, Vec::with_capacity(2 * PIECES)))
        {
            return;
        }
    }
    send(pieces);
}
