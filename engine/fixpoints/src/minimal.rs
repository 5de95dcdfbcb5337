//! Minimal sets of negative premises. A premise with a wildcard stands for all that it covers.

use foldhash::HashSet;
use ptss_core::{ClosedDenial, Limit, Outcome, Store, Writer};
use smallvec::{SmallVec, smallvec};

use crate::host::Host;
use crate::records::{Derivation, Vertex, denials, intern_denials};

/// Sorted, and none covers another.
type Denials = Vec<ClosedDenial>;

/// The handles of such sets.
type Sets = SmallVec<[u32; 4]>;

/// How many candidates may be tried for each set that the limit allows.
const SLACK: usize = 16;

fn covers(store: &Store, wide: ClosedDenial, narrow: ClosedDenial) -> bool {
    wide.0 == narrow.0 && store.covers(wide.1, narrow.1)
}

fn is_within(store: &Store, small: &Denials, large: &Denials) -> bool {
    small.iter().all(|&denial| large.iter().any(|&other| covers(store, other, denial)))
}

fn union(store: &Store, left: &[ClosedDenial], right: &[ClosedDenial]) -> Denials {
    let mut all = [left, right].concat();
    all.sort_unstable();
    all.dedup();
    let wildcards: Denials =
        all.iter().copied().filter(|(_, selector)| selector.as_label().is_none()).collect();
    all.retain(|&denial| {
        !wildcards.iter().any(|&other| other != denial && covers(store, other, denial))
    });
    all
}

/// Drops every set that contains another.
fn keep(host: &dyn Host, mut sets: Vec<Denials>) -> Outcome<Vec<Denials>> {
    sets.sort_unstable_by(|left, right| (left.len(), left).cmp(&(right.len(), right)));
    sets.dedup();
    let has_wildcards = sets.iter().flatten().any(|(_, selector)| selector.as_label().is_none());
    let mut kept: Vec<Denials> = Vec::new();
    for set in sets {
        host.check()?;
        // Without wildcards, only a shorter set can lie within another.
        let rivals = if has_wildcards {
            kept.len()
        } else {
            kept.partition_point(|other| other.len() < set.len())
        };
        if kept[..rivals].iter().any(|other| is_within(host.store(), other, &set)) {
            continue;
        }
        if has_wildcards {
            kept.retain(|other| !is_within(host.store(), &set, other));
        }
        kept.push(set);
        if kept.len() > host.limits().closure {
            return Err(Limit::Closure.into());
        }
    }
    Ok(kept)
}

/// The minimal ones among some sets, as sorted handles.
pub fn keep_minimal(host: &dyn Host, writer: &mut Writer, sets: &[u32]) -> Outcome<Sets> {
    if sets.contains(&0) {
        return Ok(smallvec![0]);
    }
    let kept = keep(host, sets.iter().map(|&set| denials(host.store(), set)).collect())?;
    Ok(handles(writer, &kept))
}

fn handles(writer: &mut Writer, sets: &[Denials]) -> Sets {
    let mut handles: Sets = sets.iter().map(|set| intern_denials(writer, set)).collect();
    handles.sort_unstable();
    handles
}

/// The minimal sets from which a derivation's conclusion is provable, given those of each premise.
pub fn combine(
    host: &dyn Host,
    writer: &mut Writer,
    derivation: &Derivation,
    sets_of: impl Fn(Vertex) -> Sets,
) -> Outcome<Sets> {
    let store = host.store();
    let premises: SmallVec<[Sets; 4]> =
        derivation.positive.iter().map(|&premise| sets_of(premise)).collect();
    if derivation.negative == 0
        && derivation.threshold.is_none()
        && premises.iter().all(|sets| sets[..] == [0])
    {
        return Ok(smallvec![0]);
    }
    let read = |sets: &Sets| Vec::from_iter(sets.iter().map(|&set| denials(store, set)));
    let sets = combine_sets(host, derivation, &Vec::from_iter(premises.iter().map(read)))?;
    Ok(handles(writer, &sets))
}

fn combine_sets(
    host: &dyn Host,
    derivation: &Derivation,
    premises: &[Vec<Denials>],
) -> Outcome<Vec<Denials>> {
    let store = host.store();
    let most = host.limits().closure.saturating_mul(SLACK);
    let start = union(store, &denials(store, derivation.negative), &[]);
    let Some(threshold) = derivation.threshold.map(|id| store.threshold(id)) else {
        return premises.iter().try_fold(vec![start], |sets, ways| {
            if sets.len().saturating_mul(ways.len()) > most {
                return Err(Limit::Closure.into());
            }
            keep(
                host,
                sets.iter().flat_map(|set| ways.iter().map(|way| union(store, set, way))).collect(),
            )
        });
    };
    if !threshold.holds(|tuple| !premises[tuple].is_empty()) {
        return Ok(Vec::new());
    }
    // Grows a set by one member's needs at a time. A member without which the rest are too light
    // must be taken sooner or later, so it is the only one tried.
    let mut enough = Vec::new();
    let mut stack = vec![start];
    let mut seen = HashSet::default();
    while let Some(set) = stack.pop() {
        host.check()?;
        let has: Vec<bool> = premises
            .iter()
            .map(|ways| ways.iter().any(|way| is_within(store, way, &set)))
            .collect();
        if threshold.holds(|tuple| has[tuple]) {
            enough.push(set);
            continue;
        }
        let lacking = (0..premises.len()).filter(|&tuple| !has[tuple]);
        let vital = lacking
            .clone()
            .find(|&tuple| !threshold.holds(|other| other != tuple && !premises[other].is_empty()));
        let ways = lacking
            .filter(|&tuple| vital.is_none_or(|vital| vital == tuple))
            .flat_map(|tuple| &premises[tuple]);
        stack.extend(
            ways.map(|way| union(store, &set, way)).filter(|larger| seen.insert(larger.clone())),
        );
        if seen.len() > most {
            return Err(Limit::Closure.into());
        }
    }
    keep(host, enough)
}
