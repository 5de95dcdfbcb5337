//! The instances, the strata and the provable closure, as differential collections. They are
//! the paper's §3, §3.1 and §3.2.

use std::sync::Arc;

use differential_dataflow::lattice::Lattice;
use differential_dataflow::operators::iterate::Variable;
use differential_dataflow::{AsCollection, VecCollection};
use ptss_core::Selector;
use serde::{Deserialize, Serialize};
use timely::dataflow::operators::vec::Map;
use timely::order::Product;
use timely::progress::Timestamp;

use crate::host::Host;
use crate::minimal::{self, Denials};
use crate::records::{Derivation, Derived, Record, Vertex, View};
use crate::time::Time;

type Records<'scope> = VecCollection<'scope, Time, (Vertex, Record)>;

/// The records of a view, from those of the rule instances.
pub fn derive_view<'scope>(
    host: &Arc<dyn Host>,
    view: View,
    records: Records<'scope>,
) -> VecCollection<'scope, Time, Derived> {
    let roots =
        records.clone().flat_map(|(vertex, record)| (record == Record::Root).then_some(vertex));
    let needed = reach(edges(records.clone(), |_| true), roots.clone());
    let records = records.semijoin(needed.clone());
    match view {
        View::Instances => records.flat_map(|(_, record)| match record {
            Record::Instance(instance) => Some(Derived::Instance(instance)),
            _ => None,
        }),
        View::Strata => strata(records, needed),
        View::Closure => closure(host.clone(), records, roots),
    }
}

/// The needs whose polarity, `true` for negative, is accepted.
fn edges<'scope>(
    records: Records<'scope>,
    accept: fn(bool) -> bool,
) -> VecCollection<'scope, Time, (Vertex, Vertex)> {
    records.flat_map(move |(from, record)| match record {
        Record::Needs(to, negative) if accept(negative) => Some((from, to)),
        _ => None,
    })
}

/// The vertices that `edges` lead to from `starts`, those included.
fn reach<'scope, T: Timestamp + Lattice>(
    edges: VecCollection<'scope, T, (Vertex, Vertex)>,
    starts: VecCollection<'scope, T, Vertex>,
) -> VecCollection<'scope, T, Vertex> {
    let outer = edges.scope();
    outer.iterative::<u32, _, _>(|scope| {
        let (variable, reached) = Variable::new(scope, Product::new(Default::default(), 1));
        let reached = edges
            .enter(scope)
            .semijoin(reached)
            .map(|(_, to)| to)
            .concat(starts.enter(scope))
            .distinct();
        variable.set(reached.clone());
        reached.leave(outer)
    })
}

/// Round `k` holds the vertices of stratum `k` or more: those that lead to a negative premise on
/// one of the round before. So a vertex drops out in the round after its stratum, and one that
/// never does lies on or above a cycle through negation.
fn strata<'scope>(
    records: Records<'scope>,
    needed: VecCollection<'scope, Time, Vertex>,
) -> VecCollection<'scope, Time, Derived> {
    let outer = records.scope();
    let backwards = |accept| edges(records.clone(), accept).map(|(from, to)| (to, from));
    let (finite, endless) = outer.iterative::<u32, _, _>(|scope| {
        let (variable, high) = Variable::new_from(needed.enter(scope), Product::new(0, 1));
        let above = backwards(|negative| negative)
            .enter(scope)
            .semijoin(high.clone())
            .map(|(_, from)| from);
        variable.set(reach(backwards(|_| true).enter(scope), above).consolidate());
        let dropped = high.clone().inner.flat_map(
            |(vertex, time, change): (_, Product<Time, u32>, isize)| {
                Some(((vertex, Some(time.inner.checked_sub(1)?)), time, -change))
            },
        );
        (dropped.as_collection().leave(outer), high.leave(outer))
    });
    let strata = finite.concat(endless.clone().map(|vertex| (vertex, None))).flat_map(
        |(vertex, stratum)| match vertex {
            Vertex::Group(term, selector) => {
                Some(Derived::Stratum(term, selector.as_label()?, stratum))
            }
            _ => None,
        },
    );
    let by_target = records.flat_map(|(from, record)| match record {
        Record::Needs(to, negative) => Some((to, Record::Needs(from, negative))),
        _ => None,
    });
    strata.concat(by_target.semijoin(endless).flat_map(|edge| match edge {
        (Vertex::Group(to, asked), Record::Needs(Vertex::Group(from, selector), negative)) => {
            Some(Derived::Dependency((from, selector), (to, asked), negative))
        }
        _ => None,
    }))
}

/// What is known of one derivation. `Head` sorts first.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
enum Evidence {
    Head(Vertex, Arc<Derivation>),
    /// The premise at this position is provable from these.
    Provable(usize, Denials),
}

/// The least fixpoint of "provable from", keeping only minimal sets at each step.
fn closure<'scope>(
    host: Arc<dyn Host>,
    records: Records<'scope>,
    roots: VecCollection<'scope, Time, Vertex>,
) -> VecCollection<'scope, Time, Derived> {
    let outer = records.scope();
    let derivations = records.flat_map(|(conclusion, record)| match record {
        Record::Derivation(derivation) => Some((conclusion, derivation)),
        _ => None,
    });
    let heads = derivations
        .clone()
        .map(|(conclusion, derivation)| (derivation.id, Evidence::Head(conclusion, derivation)));
    let premises = derivations.flat_map(|(_, derivation)| {
        (0..derivation.positive.len()).map(move |at| (derivation.positive[at], (derivation.id, at)))
    });
    let provable = outer.iterative::<u32, _, _>(|scope| {
        let (variable, provable) = Variable::new(scope, Product::new(0, 1));
        let evidence = (premises.enter(scope))
            .join_map(provable, |_, &(id, position), set: &Denials| {
                (id, Evidence::Provable(position, set.clone()))
            });
        let shared = host.clone();
        let provable = (evidence.concat(heads.enter(scope)))
            .reduce(move |_, evidence, output| {
                let [(Evidence::Head(conclusion, derivation), _), rest @ ..] = evidence else {
                    return;
                };
                let mut sets = vec![Vec::new(); derivation.positive.len()];
                for (evidence, _) in rest {
                    if let Evidence::Provable(position, set) = evidence {
                        sets[*position].push(set);
                    }
                }
                let proofs =
                    or_halt(&*shared, *conclusion, minimal::combine(&*shared, derivation, &sets));
                output.extend(proofs.into_iter().map(|set| ((*conclusion, set), 1isize)));
            })
            .map(|(_, proof)| proof)
            .reduce(move |&conclusion, sets, output| {
                let sets = minimal::keep(
                    &*host,
                    sets.iter().map(|(set, _)| Denials::clone(set)).collect(),
                );
                output
                    .extend(or_halt(&*host, conclusion, sets).into_iter().map(|set| (set, 1isize)));
            });
        variable.set(provable.clone());
        provable.leave(outer)
    });
    let by_source = provable.flat_map(|(vertex, set)| match vertex {
        Vertex::Transition(literal) => {
            Some((Vertex::Group(literal.source, Selector::ALL), Derived::Provable(set, literal)))
        }
        _ => None,
    });
    by_source.semijoin(roots).map(|(_, provable)| provable)
}

fn or_halt(
    host: &dyn Host,
    conclusion: Vertex,
    sets: ptss_core::Outcome<Vec<Denials>>,
) -> Vec<Denials> {
    sets.unwrap_or_else(|limit| {
        host.halt(
            if let Vertex::Transition(literal) = conclusion {
                limit.on(literal.source)
            } else {
                limit
            },
            None,
        );
        Vec::new()
    })
}
