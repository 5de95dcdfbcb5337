//! The general path, second half: the well-founded model of closed rule instances, as Van Gelder's
//! alternating fixpoint. Its true atoms are those with a well-supported proof (the paper's §3.3).
//!
//! Reading negative premises against what is surely true overestimates what is derivable, and
//! reading them against that overestimate gives more that is surely true. The outer loop repeats
//! the two until neither moves; each is a least fixpoint in a loop of its own.

use std::sync::Arc;

use differential_dataflow::VecCollection;
use differential_dataflow::operators::iterate::Variable;
use ptss_core::{Atom, Instance, Threshold};
use serde::{Deserialize, Serialize};
use timely::order::Product;
use timely::worker::Worker;

use crate::subcomputation::Subcomputation;
use crate::time::Time;

/// Tells instances apart.
pub type InstanceId = u64;

type Stage = Product<Time, u32>;

/// What is known of one instance. `Head` sorts first and `Denied` second.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
enum Evidence {
    Head {
        conclusion: Atom,
        premises: usize,
        undefined: bool,
        threshold: Option<Arc<Threshold>>,
    },
    /// A negative premise fails.
    Denied,
    /// The positive premise at this position holds.
    Holds(usize),
}

/// Instances, taken apart for joining.
#[derive(Clone)]
struct Parts<'scope> {
    heads: VecCollection<'scope, Stage, (InstanceId, Evidence)>,
    positive: VecCollection<'scope, Stage, (Atom, (InstanceId, usize))>,
    negative: VecCollection<'scope, Stage, (Atom, InstanceId)>,
}

/// A dataflow from instances to their model, which has each true atom twice and each undefined one once.
pub fn well_founded_model(
    worker: &mut Worker,
) -> Option<Subcomputation<(InstanceId, Instance), Atom>> {
    Subcomputation::build(worker, model)
}

fn model<'scope>(
    instances: VecCollection<'scope, Time, (InstanceId, Instance)>,
) -> VecCollection<'scope, Time, Atom> {
    let outer = instances.scope();
    outer.iterative::<u32, _, _>(|scope| {
        let instances = instances.enter(scope);
        let parts = Parts {
            heads: instances.clone().map(
                |(id, Instance { conclusion, positive, undefined, threshold, .. })| {
                    (
                        id,
                        Evidence::Head {
                            conclusion,
                            premises: positive.len(),
                            undefined,
                            threshold,
                        },
                    )
                },
            ),
            positive: instances.clone().flat_map(|(id, instance)| {
                instance
                    .positive
                    .into_iter()
                    .enumerate()
                    .map(move |(position, atom)| (atom, (id, position)))
            }),
            negative: instances.flat_map(|(id, instance)| {
                instance.negative.into_iter().map(move |atom| (atom, id))
            }),
        };
        let (variable, known) = Variable::new(scope, Product::new(0, 1));
        let possible = derivable(parts.clone(), known, true);
        let certain = derivable(parts, possible.clone(), false);
        variable.set(certain.clone().consolidate());
        possible.concat(certain).leave(outer)
    })
}

/// The least model, with negative premises read against `assumed`.
fn derivable<'scope>(
    parts: Parts<'scope>,
    assumed: VecCollection<'scope, Stage, Atom>,
    accept_undefined: bool,
) -> VecCollection<'scope, Stage, Atom> {
    let outer = assumed.scope();
    let denied = parts.negative.semijoin(assumed).map(|(_, id)| (id, Evidence::Denied));
    outer.iterative::<u32, _, _>(|scope| {
        let (variable, derived) = Variable::new(scope, Product::new(Default::default(), 1));
        let holds = parts.positive.enter(scope).semijoin(derived);
        let evidence = holds.map(|(_, (id, position))| (id, Evidence::Holds(position)));
        let derived = (evidence.concat(parts.heads.concat(denied).enter(scope)))
            .reduce(move |_, evidence, output| {
                output.extend(conclusion(evidence, accept_undefined).map(|atom| (atom, 1isize)));
            })
            .map(|(_, atom)| atom)
            .distinct();
        variable.set(derived.clone());
        derived.leave(outer)
    })
}

/// An instance's conclusion, if the sorted evidence proves it.
fn conclusion(evidence: &[(&Evidence, isize)], accept_undefined: bool) -> Option<Atom> {
    let ((Evidence::Head { conclusion, premises, undefined, threshold }, _), rest) =
        evidence.split_first()?
    else {
        return None;
    };
    let has =
        |wanted: Evidence| rest.binary_search_by(|(evidence, _)| (*evidence).cmp(&wanted)).is_ok();
    let holds = (accept_undefined || !undefined)
        && !has(Evidence::Denied)
        && match threshold {
            Some(threshold) => threshold.holds(|tuple| has(Evidence::Holds(tuple))),
            None => rest.len() == *premises,
        };
    holds.then_some(*conclusion)
}
