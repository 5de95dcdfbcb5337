//! The order in which the new successors of a state get their numbers.

use std::cmp::Ordering;

use ptss_core::{Sort, Term, Value};
use ptss_eval::Order;
use ptss_frontend::Specification;

/// Orders terms by the first place where they differ. Equal parts have equal handles, so this follows one path.
pub(crate) fn order(specification: &Specification, mut left: Term, mut right: Term) -> Ordering {
    let store = specification.runtime().store();
    while left != right {
        let [ours, theirs] = [left, right].map(|term| store.operator(term));
        let symbol = specification.operator(ours);
        if ours != theirs {
            return symbol.name.cmp(&specification.operator(theirs).name);
        }
        let mut indices = symbol.indices.iter().zip(store.indices(left).zip(store.indices(right)));
        if let Some((&sort, (ours, theirs))) = indices.find(|(_, (ours, theirs))| ours != theirs) {
            let text = |value| specification.printer().data(sort, value);
            let source = (store, &*specification.runtime().symbols);
            return match sort {
                Sort::Int => ours.int().cmp(&theirs.int()),
                _ if sort.is_structured() => Order::default().compare(source, sort, [ours, theirs]),
                _ => text(ours).cmp(&text(theirs)),
            };
        }
        let mut arguments = (0..symbol.arguments.len())
            .map(|at| [left, right].map(|term| store.argument(term, at)));
        let Some([ours, theirs]) = arguments.find(|[ours, theirs]| ours != theirs) else { break };
        (left, right) = match (ours.as_dirac(), theirs.as_dirac()) {
            (Some(ours), Some(theirs)) => (ours, theirs),
            (None, None) => {
                let text = |distribution| {
                    specification.printer().data(Sort::Dist, Value::from(distribution))
                };
                return text(ours).cmp(&text(theirs));
            }
            (ours, theirs) => return ours.is_none().cmp(&theirs.is_none()),
        };
    }
    Ordering::Equal
}
