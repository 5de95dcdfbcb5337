//! The trace equivalences, by the subset construction. It may be exponential, so it has a limit.

use ptss_core::Rational;
use ptss_frontend::{Report, Severity};

use super::weak::{close, successors};
use super::{Comparer, Equivalence};
use crate::bisimulation::{self, Quotient};
use crate::pts::{Builder, Pts};
use crate::{Map, Outcome, Set};

/// The most sets of states, beyond two for each state, unless `--max-states` says otherwise.
const SETS: u64 = 1_000_000;

/// A sorted set of states.
type States = Box<[u32]>;

/// A trace of one state that another lacks.
pub struct Word {
    /// Its labels, in order.
    pub labels: Vec<String>,
    /// Whether it is the first state that has it.
    pub is_of_first: bool,
}

struct Subsets<'a> {
    comparer: &'a Comparer<'a>,
    pts: &'a Pts,
}

impl Subsets<'_> {
    fn is_weak(&self) -> bool {
        self.comparer.equivalence == Equivalence::WeakTrace
    }

    fn complete(&self, mut states: Set<u32>, accepts_undefined: bool) -> States {
        if self.is_weak() {
            close(self.pts, &mut states, accepts_undefined);
        }
        states.sort_unstable();
        states.into_iter().collect()
    }

    fn steps(
        &self,
        states: &[u32],
        accepts_undefined: bool,
    ) -> impl Iterator<Item = (u32, States)> {
        let steps = successors(self.pts, states.iter().copied(), accepts_undefined).into_iter();
        let counted = steps.filter(|step| !self.is_weak() || Some(step.0) != self.pts.tau());
        counted.map(move |(label, states)| (label, self.complete(states, accepts_undefined)))
    }

    fn check(&self, sets: usize) -> Outcome {
        let most = match self.comparer.specification.runtime().limits().states {
            u64::MAX => SETS + 2 * self.pts.states().len() as u64,
            most => most,
        };
        if sets as u64 > most {
            let message = format!(
                "limit reached: the traces lead to more than {most} sets of states; raise --max-states, or use a bisimilarity"
            );
            return Err(Report::plain(Severity::Limit, message));
        }
        self.comparer.check()
    }
}

/// The least deterministic system with the traces of the roots. A state stands for the first of its set.
pub(super) fn quotient(comparer: &Comparer, pts: &Pts) -> Outcome<Quotient> {
    let subsets = Subsets { comparer, pts };
    let mut sets = Set::<States>::default();
    let mut builder = Builder::new();
    let labels = builder.labels_of(pts);
    for root in &pts.initial {
        let set = subsets.complete(Set::from_iter([root[0].state]), true);
        builder.branch(sets.insert_full(set).0 as u32, &Rational::ONE);
        builder.root();
    }
    let mut next = 0;
    while let Some(set) = sets.get_index(next).cloned() {
        next += 1;
        for (label, set) in subsets.steps(&set, true) {
            builder.branch(sets.insert_full(set).0 as u32, &Rational::ONE);
            builder.step(labels[label as usize], false);
        }
        builder.state(false)?;
        subsets.check(sets.len())?;
    }
    let least = bisimulation::quotient(&builder.finish())?;
    Ok(Quotient {
        firsts: least.firsts.iter().map(|&set| sets[set as usize][0]).collect(),
        classes: Vec::new(),
        ..least
    })
}

/// A shortest trace that one state is sure to have, and the other sure to lack.
pub(super) fn difference(
    comparer: &Comparer,
    pts: &Pts,
    states: [u32; 2],
) -> Outcome<Option<Word>> {
    let subsets = Subsets { comparer, pts };
    // Where one is sure to be able to get and where the other may, after the pair before and a label.
    let mut pairs = Map::<[States; 2], (usize, u32)>::default();
    for side in 0..2 {
        let [ours, theirs] = [states[side], states[1 - side]].map(|state| Set::from_iter([state]));
        pairs.insert([subsets.complete(ours, false), subsets.complete(theirs, true)], (side, 0));
    }
    let starts = pairs.len();
    let mut next = 0;
    while let Some([ours, theirs]) = pairs.get_index(next).map(|(pair, _)| pair.clone()) {
        if theirs.is_empty() {
            let back = std::iter::successors(Some(next), |&at| (at >= starts).then(|| pairs[at].0));
            let mut path = Vec::from_iter(back);
            let is_of_first = path.pop() == Some(0);
            let labels =
                path.iter().rev().map(|&at| pts.labels[pairs[at].1 as usize].clone()).collect();
            return Ok(Some(Word { labels, is_of_first }));
        }
        let is_hopeless = theirs.iter().any(|&state| pts.is_frontier(state))
            || ours.iter().all(|state| theirs.binary_search(state).is_ok());
        if !is_hopeless {
            let mut answers = foldhash::HashMap::from_iter(subsets.steps(&theirs, true));
            for (label, ours) in subsets.steps(&ours, false) {
                pairs
                    .entry([ours, answers.remove(&label).unwrap_or_default()])
                    .or_insert((next, label));
            }
        }
        next += 1;
        subsets.check(pairs.len() / 2)?;
    }
    Ok(None)
}
