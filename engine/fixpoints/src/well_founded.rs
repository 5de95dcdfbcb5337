//! The well-founded model of a ground program, kept up to date as instances come and go.
//!
//! The program is a circuit in which each node counts its inputs that are *certain* and those that are
//! *possible*, and is so itself if the count is positive. An atom counts its instances. An instance
//! with k premises is a node that starts from 1 − k, and one with a single premise is just an edge.
//! Both counts travel in one difference, so the two estimates share every record.
//!
//! The inner loop is the least fixpoint over positive premises. The outer loop reads negative ones
//! against the round before, as in Przymusinski's three-valued stable operator: `not a` is possible
//! unless `a` was certain, and certain unless `a` was possible. A program with only one kind of
//! premise goes round only one loop.

use std::sync::Arc;

use ptss_core::{Atom, Instance, Store, ThresholdId};
use timely::worker::Worker;

use crate::host::Host;
use crate::operators::{Pair, Update, arrange, join, pairs, reduce, transform};
use crate::subcomputation::{Loops, Results, Subcomputation};

/// The inputs: edges from premises, and what each node starts from.
const POSITIVE: usize = 0;
const NEGATIVE: usize = 1;
const START: usize = 2;

/// The value of a start that counts from the second outer round on.
const LATER: u32 = 1;

/// Marks the end of an edge that leads to a threshold, and the start that names the threshold.
const THRESHOLD: u32 = 1 << 31;

const CERTAIN: i64 = 1 << 32;
const POSSIBLE: i64 = 1;

/// The two counts in a difference: certain, and possible.
fn counts(difference: i64) -> (i64, i64) {
    let possible = i64::from(difference as i32);
    ((difference - possible) >> 32, possible)
}

fn difference(is_certain: bool, is_possible: bool) -> i64 {
    i64::from(is_certain) * CERTAIN + i64::from(is_possible) * POSSIBLE
}

/// 0 for a false atom, 1 for an undefined one and 2 for a true one; or a change of that.
pub type AtomValue = i8;

/// The leader's end of the computation.
pub struct WellFoundedModel(Subcomputation);

impl WellFoundedModel {
    /// Every worker builds it. Only the leader gets a handle.
    pub fn build(worker: &mut Worker, host: &Arc<dyn Host>) -> Option<Self> {
        Subcomputation::build(worker, host, &model).map(Self)
    }

    /// Whether an instance needs a node of its own.
    pub fn needs_node(instance: &Instance) -> bool {
        instance.threshold.is_none()
            && instance.premises.len() + usize::from(instance.undefined) > 1
    }

    /// Adds an instance `change` times. `node` is an atom of its own if it needs one, and otherwise
    /// its conclusion.
    pub fn update(&mut self, instance: &Instance, node: Atom, change: i64) {
        let count = instance.premises.len() as i64;
        if let Some(threshold) = instance.threshold {
            self.0.update(START, (node.0, THRESHOLD | threshold.0), change);
            for premise in &instance.premises {
                self.0.update(POSITIVE, (premise.atom().0, THRESHOLD | node.0), change);
            }
            return;
        }
        let negative =
            instance.premises.iter().filter(|premise| premise.is_negative()).count() as i64;
        let start = (1 - count) * (CERTAIN + POSSIBLE) + negative * POSSIBLE
            - i64::from(instance.undefined) * CERTAIN;
        for (value, weight) in [(0, start), (LATER, negative * CERTAIN)] {
            if weight != 0 {
                self.0.update(START, (node.0, value), weight * change);
            }
        }
        for premise in &instance.premises {
            let port = if premise.is_negative() { NEGATIVE } else { POSITIVE };
            self.0.update(port, (premise.atom().0, node.0), change);
        }
        if node != instance.conclusion {
            self.0.update(POSITIVE, (node.0, instance.conclusion.0), change);
        }
    }

    /// Starts the work on the updates since the last call, and says whether there are any.
    pub fn submit(&mut self) -> bool {
        self.0.submit()
    }

    /// Whether that work is still going on.
    pub fn is_busy(&self) -> bool {
        self.0.is_busy()
    }

    /// How the values of atoms have changed. An atom may come several times.
    pub fn take(&mut self) -> impl Iterator<Item = (Atom, AtomValue)> + use<> {
        self.0.take(0).into_iter().map(|output| {
            let (certain, possible) = counts(output.change);
            (Atom(output.pair.0), (certain + possible) as AtomValue)
        })
    }
}

fn model(loops: Loops) -> Results {
    let (variable, derived) = loops.variable();
    let Loops { host, inputs: [positive, negative, starts], previous, .. } = loops;
    let delay = |batch: &mut Vec<Update>| {
        for ((_, value), round, _) in batch.iter_mut().filter(|update| update.0.1 == LATER) {
            (*value, round.outer.inner) = (0, 1);
        }
    };
    let inputs = transform(starts, Box::new(delay)).concat(previous).concat(derived);
    let model = reduce(
        inputs,
        Box::new(move |node, inputs, output| {
            output
                .extend(Some((0, value(host.store(), node, inputs))).filter(|value| value.1 != 0));
        }),
    );
    variable.set(join(&arrange(positive), &model, |from, to, _| Some(along(from, to))));
    let deny = |batch: &mut Vec<Update>| {
        for (_, _, change) in batch {
            let (certain, possible) = counts(*change);
            *change = -(possible * CERTAIN + certain * POSSIBLE);
        }
    };
    let denied = join(&arrange(negative), &model, |_, to, _| Some((to, 0)));
    Results { next: Some(transform(denied, Box::new(deny))), outputs: vec![pairs(model)] }
}

/// What arrives at the end of an edge. A threshold has to tell its inputs apart, by their distance.
fn along(from: u32, to: u32) -> Pair {
    let node = to & !THRESHOLD;
    (node, if to == node { 0 } else { node - from })
}

/// The difference that stands for the value of a node with these inputs.
fn value(store: &Store, node: u32, inputs: &[(&u32, i64)]) -> i64 {
    match inputs.split_last() {
        Some((&(&last, _), tuples)) if last & THRESHOLD != 0 => {
            let threshold = store.threshold(ThresholdId(last & !THRESHOLD));
            let counts_of = |tuple: usize| {
                let distance = (threshold.tuples.len() - tuple) as u32;
                let position = tuples.binary_search_by_key(&distance, |input| *input.0);
                position.map_or((0, 0), |position| counts(tuples[position].1))
            };
            let is_certain = threshold.holds(|tuple| counts_of(tuple).0 > 0);
            difference(is_certain, is_certain || threshold.holds(|tuple| counts_of(tuple).1 > 0))
        }
        _ => {
            debug_assert_eq!(inputs.len(), 1, "node {node} has no threshold, so it only counts");
            let (certain, possible) = counts(inputs[0].1);
            difference(certain > 0, possible > 0)
        }
    }
}
