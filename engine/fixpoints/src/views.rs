//! The instances, the strata and the provable closure, as differential collections. They are
//! the paper's §3, §3.1 and §3.2.

use std::sync::Arc;

use ptss_core::{Cursors, Outcome, Query, Value, Writer};
use timely::worker::Worker;

use crate::host::Host;
use crate::minimal::{combine, keep_minimal};
use crate::operators::{
    Index, Pairs, Update, arrange, distinct, filter_map, join, pairs, reduce, transform,
};
use crate::records::{Derivation, Derived, Edge, MARK, Vertex, View};
use crate::subcomputation::{Loops, Results, Subcomputation};

/// The inputs.
const ROOTS: usize = 0;
const NEEDS: usize = 1;
const CONCLUSIONS: usize = 2;

/// What an epoch has done to a view. One record or group may come several times.
pub enum ViewChange {
    /// An instance or a provable rule comes or goes.
    Record(Derived, isize),
    /// A group comes to be needed, or ceases to.
    Needed(Query, i32),
    /// The same for being on or above a cycle through negation, and the change to its stratum if it is not.
    Stratum(Query, i32, i32),
}

/// The leader's end of the computation.
pub struct Views {
    computation: Subcomputation,
    view: View,
}

impl Views {
    /// Every worker builds it. Only the leader gets a handle.
    pub fn build(worker: &mut Worker, host: &Arc<dyn Host>, view: View) -> Option<Self> {
        let computation = Subcomputation::build(worker, host, &|loops| derive(loops, view))?;
        Some(Self { computation, view })
    }

    /// Adds `change` times the group of all the transitions of a state.
    pub fn update_root(&mut self, group: Query, change: i64) {
        self.computation.update(ROOTS, (group.0, 0), change);
    }

    /// The same for a vertex with an encoded [`Edge`].
    pub fn update_record(&mut self, record: (u32, u32), change: i64) {
        let port = match Edge::decode(self.view, record.1) {
            Edge::Needs(..) => NEEDS,
            Edge::Concludes(_) => CONCLUSIONS,
        };
        self.computation.update(port, record, change);
    }

    /// Starts the work on the updates since the last call, and says whether there are any.
    pub fn submit(&mut self) -> bool {
        self.computation.submit()
    }

    /// Whether that work is still going on.
    pub fn is_busy(&self) -> bool {
        self.computation.is_busy()
    }

    /// What it has changed.
    pub fn take(&mut self) -> impl Iterator<Item = ViewChange> + use<> {
        let view = self.view;
        let first = self.computation.take(0).into_iter().map(move |output| {
            let ((key, value), change) = (output.pair, output.change as isize);
            match view {
                View::Strata => ViewChange::Needed(Query(key), change as i32),
                View::Closure => ViewChange::Record(Derived::Provable(value, Vertex(key)), change),
                _ => ViewChange::Record(Derived::Instance(key), change),
            }
        });
        // A group is there from round 0 until the round of its stratum.
        first.chain(self.computation.take(1).into_iter().map(|output| {
            let change = output.change as i32;
            ViewChange::Stratum(Query(output.pair.0), change, -change * output.round as i32)
        }))
    }
}

fn derive(loops: Loops, view: View) -> Results {
    let [roots, edges, conclusions] = loops.inputs.clone();
    let (variable, reached) = loops.variable();
    let needed = distinct(reached.concat(roots.clone()));
    let needs = arrange(edges.clone());
    if view == View::Strata {
        variable.set(join(&needs, &needed, |_, to, _| Some((to & !MARK, 0))));
        let (high, next) = strata(&loops, edges);
        return Results { next: Some(next), outputs: vec![pairs(needed), high] };
    }
    variable.set(join(&needs, &needed, |_, to, _| Some((to, 0))));
    let mut records = join(&arrange(conclusions), &needed, |_, list, _| Some((list, 0)));
    if view == View::Closure {
        let of_states =
            arrange(join(&needs, &arrange(roots), |_, transition, _| Some((transition, 0))));
        records = join(&of_states, &closure(&loops, records), |transition, _, set| {
            Some((transition, set))
        });
    }
    Results { next: None, outputs: vec![records] }
}

/// Outer round `k` holds the groups of a stratum above `k`: those that lead to a negative premise on
/// one of the round before, or at first on any. A group that never drops out lies on or above a cycle
/// through negation. Gives those groups, and the seeds of the next round.
fn strata<'scope>(loops: &Loops<'scope>, edges: Pairs<'scope>) -> (Pairs<'scope>, Pairs<'scope>) {
    let backwards =
        arrange(filter_map(edges.clone(), |(from, to)| Some((to & !MARK, from | to & MARK))));
    let in_first_round = |batch: &mut Vec<Update>| {
        for position in 0..batch.len() {
            let (pair, mut round, change) = batch[position];
            round.outer.inner = 1;
            batch.push((pair, round, -change));
        }
    };
    let denying = filter_map(edges, |(from, to)| (to & MARK != 0).then_some((from, 0)));
    let (variable, above) = loops.variable();
    let high = distinct(
        transform(denying, Box::new(in_first_round)).concat(loops.previous.clone()).concat(above),
    );
    let readers = join(&backwards, &high, |_, from, _| Some((from, 0)));
    variable.set(filter_map(readers.clone(), |(from, _)| Some((from & !MARK, 0))));
    (pairs(high), filter_map(readers, |(from, _)| (from & MARK != 0).then_some((from & !MARK, 0))))
}

/// The least fixpoint of "provable from": each vertex with its minimal sets of negative premises.
fn closure<'scope>(loops: &Loops<'scope>, derivations: Pairs<'scope>) -> Index<'scope> {
    let (variable, proved) = loops.variable();
    let (host, mut cursors) = (loops.host.clone(), Cursors::default());
    let provable = reduce(
        proved,
        Box::new(move |vertex, sets, output| {
            let sets = Vec::from_iter(sets.iter().map(|(set, _)| **set));
            let kept = keep_minimal(&*host, &mut Writer::new(host.store(), &mut cursors), &sets);
            output.extend(or_halt(&*host, Vertex(vertex), kept).into_iter().map(|set| (set, 1)));
        }),
    );

    let host = loops.host.clone();
    let premises = transform(
        derivations.clone(),
        Box::new(move |batch| {
            for ((list, _), round, change) in std::mem::take(batch) {
                let positive = Derivation::read(host.store(), list).1.positive;
                batch
                    .extend(positive.into_iter().map(|premise| ((premise.0, list), round, change)));
            }
        }),
    );
    // A value has room for one handle, so each set of a premise gets one that also names the premise.
    let (host, mut cursors) = (loops.host.clone(), Cursors::default());
    let named = transform(
        pairs(provable.clone()),
        Box::new(move |batch| {
            let mut writer = Writer::new(host.store(), &mut cursors);
            for ((vertex, set), _, _) in batch {
                *set = writer.list(*vertex, &[Value((*set).into())]);
            }
        }),
    );
    let evidence = join(&arrange(premises), &arrange(named), |_, list, named| Some((list, named)));

    let (host, mut cursors) = (loops.host.clone(), Cursors::default());
    let sets = reduce(
        evidence.concat(derivations),
        Box::new(move |list, evidence, output| {
            let store = host.store();
            let (conclusion, derivation) = Derivation::read(store, list);
            let named = evidence
                .iter()
                .filter(|(named, _)| **named != 0)
                .map(|(named, _)| store.list(**named));
            let mut known = Vec::from_iter(named.map(|named| (named.tag, named.get(0).0 as u32)));
            known.sort_unstable();
            let sets_of = |premise: Vertex| {
                let rest = &known[known.partition_point(|set| set.0 < premise.0)..];
                rest.iter().take_while(|set| set.0 == premise.0).map(|set| set.1).collect()
            };
            let sets = combine(&*host, &mut Writer::new(store, &mut cursors), &derivation, sets_of);
            output.extend(or_halt(&*host, conclusion, sets).into_iter().map(|set| (set, 1)));
        }),
    );
    let host = loops.host.clone();
    variable.set(transform(
        pairs(sets),
        Box::new(move |batch| {
            for ((key, _), _, _) in batch {
                *key = Derivation::read(host.store(), *key).0.0;
            }
        }),
    ));
    provable
}

fn or_halt<Sets: Default>(host: &dyn Host, vertex: Vertex, sets: Outcome<Sets>) -> Sets {
    sets.unwrap_or_else(|limit| {
        host.halt(limit.on(host.store().query_parts(vertex.group(host.store())).term));
        Sets::default()
    })
}
