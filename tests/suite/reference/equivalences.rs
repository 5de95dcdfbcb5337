//! The equivalences on small systems, by trying every partition against the definitions.

use std::collections::{BTreeSet, VecDeque};

use ptss_systems::Equivalence;

type States = BTreeSet<usize>;

/// A label, of which 0 is silent, and two states that each have half of the mass.
type Step = (usize, [usize; 2]);

/// The transitions of each state.
pub(crate) struct Automaton(pub(crate) Vec<Vec<Step>>);

pub(crate) const ACTIONS: [&str; 3] = ["tau", "a", "b"];

impl Automaton {
    pub(crate) fn random(seed: u64, has_coins: bool) -> Self {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (count, labels) = (rng.usize(2..8), rng.usize(1..3));
        let step = |rng: &mut fastrand::Rng| {
            let first = rng.usize(..count);
            let second = if has_coins && rng.bool() { rng.usize(..count) } else { first };
            (if rng.bool() { 0 } else { rng.usize(1..=labels) }, [first, second])
        };
        Self((0..count).map(|_| (0..rng.usize(..4)).map(|_| step(&mut rng)).collect()).collect())
    }

    pub(crate) fn aut(&self) -> String {
        let line = |state: usize, &(label, [s, t]): &Step| {
            format!("({state},\"{}\",{s} 1/2 {t})\n", ACTIONS[label])
        };
        let lines = self
            .0
            .iter()
            .enumerate()
            .flat_map(|(state, steps)| steps.iter().map(move |step| line(state, step)));
        let lines = Vec::from_iter(lines);
        format!("des (0,{},{})\n{}", lines.len(), self.0.len(), lines.concat())
    }

    fn states(&self) -> std::ops::Range<usize> {
        0..self.0.len()
    }

    /// The pairs that some bisimulation of this kind relates.
    pub(crate) fn bisimilar(&self, equivalence: Equivalence) -> BTreeSet<[usize; 2]> {
        let partitions = self.states().fold(vec![Vec::new()], |all: Vec<Vec<usize>>, _| {
            let extend = |classes: &Vec<usize>| {
                let fresh = classes.iter().max().map_or(0, |last| last + 1);
                Vec::from_iter((0..=fresh).map(|class| [&classes[..], &[class]].concat()))
            };
            all.iter().flat_map(extend).collect()
        });
        let mut related = BTreeSet::new();
        for classes in partitions {
            let pairs = self.states().flat_map(|s| self.states().map(move |t| [s, t]));
            let pairs = Vec::from_iter(pairs.filter(|&[s, t]| classes[s] == classes[t]));
            if pairs.iter().all(|&[s, t]| s == t || self.simulates(equivalence, &classes, s, t)) {
                related.extend(pairs);
            }
        }
        related
    }

    fn simulates(&self, equivalence: Equivalence, classes: &[usize], s: usize, t: usize) -> bool {
        let lift =
            |&(label, target): &Step| (label, BTreeSet::from(target.map(|state| classes[state])));
        let has =
            |state: usize, step: &Step| self.0[state].iter().any(|other| lift(other) == lift(step));
        let is_inert = |state: usize, step: &Step| lift(step) == (0, [classes[state]].into());
        let inert = |state: usize| {
            self.0[state].iter().filter(move |step| is_inert(state, step)).map(|step| step.1)
        };
        let greatest = |next: &dyn Fn(&States) -> States| fixpoint(self.states().collect(), next);
        let surely_reaches = |step: &Step| {
            greatest(&|safe| {
                fixpoint(States::new(), &|near| {
                    let nears = |target: [usize; 2]| {
                        target.iter().all(|to| safe.contains(to))
                            && target.iter().any(|to| near.contains(to))
                    };
                    self.states()
                        .filter(|&state| has(state, step) || inert(state).any(nears))
                        .collect()
                })
            })
        };
        if equivalence == Equivalence::DivergenceBranching {
            let stays = |state: usize, set: &States| {
                inert(state).any(|target| target.iter().all(|to| set.contains(to)))
            };
            let diverging =
                greatest(&|set| self.states().filter(|&state| stays(state, set)).collect());
            if diverging.contains(&s) != diverging.contains(&t) {
                return false;
            }
        }
        self.0[s].iter().all(|step| match equivalence {
            Equivalence::Strong => has(t, step),
            Equivalence::Weak => {
                let start = self.closure([t].into());
                let ends =
                    if step.0 == 0 { start } else { self.closure(self.after(&start, step.0)) };
                ends.iter().any(|&end| classes[end] == classes[step.1[0]])
            }
            _ => is_inert(s, step) || surely_reaches(step).contains(&t),
        })
    }

    fn after(&self, states: &States, label: usize) -> States {
        states
            .iter()
            .flat_map(|&state| &self.0[state])
            .filter(|step| step.0 == label)
            .map(|step| step.1[0])
            .collect()
    }

    fn closure(&self, states: States) -> States {
        fixpoint(states, &|states| states | &self.after(states, 0))
    }

    /// Where a trace leads from a state.
    pub(crate) fn follow(&self, state: usize, trace: &[usize], is_weak: bool) -> States {
        let complete = |states| if is_weak { self.closure(states) } else { states };
        trace
            .iter()
            .fold(complete([state].into()), |states, &label| complete(self.after(&states, label)))
    }

    /// The length of the shortest trace that only one of two states has.
    pub(crate) fn shortest_difference(&self, pair: [usize; 2], is_weak: bool) -> Option<usize> {
        let (mut seen, mut queue) = (BTreeSet::new(), VecDeque::from([Vec::new()]));
        while let Some(trace) = queue.pop_front() {
            let ends = pair.map(|state| self.follow(state, &trace, is_weak));
            if ends[0].is_empty() != ends[1].is_empty() {
                return Some(trace.len());
            }
            if seen.insert(ends) {
                queue.extend(
                    (usize::from(is_weak)..ACTIONS.len())
                        .map(|label| [&trace[..], &[label]].concat()),
                );
            }
        }
        None
    }
}

fn fixpoint(mut states: States, next: &dyn Fn(&States) -> States) -> States {
    loop {
        let following = next(&states);
        if following == states {
            return states;
        }
        states = following;
    }
}
