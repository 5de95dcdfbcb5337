//! The order in which the new successors of a state get their numbers.

use std::cmp::Ordering;

use ptss_core::{Sort, Term, Value};
use ptss_eval::Order;
use ptss_frontend::Specification;

/// Sorts the successors of one state by the texts of the labels that lead to them, and then by their terms.
#[inline]
pub(crate) fn sort_successors<'t, Label: Copy + Eq>(
    specification: &Specification,
    successors: &mut [(Label, Term)],
    text: impl Fn(Label) -> &'t str,
) {
    successors.sort_unstable_by(|left, right| match left.0 == right.0 {
        true => order(specification, left.1, right.1),
        false => text(left.0).cmp(text(right.0)),
    });
}

/// Orders terms by the first place where they differ. Equal parts have equal handles, so this follows one path.
fn order(specification: &Specification, mut left: Term, mut right: Term) -> Ordering {
    let store = specification.runtime().store();
    while left != right {
        if store.head(left) != store.head(right) {
            return order_heads(specification, left, right);
        }
        // Different terms with one head differ in an argument.
        let mut arguments = (0..).map(|at| [left, right].map(|term| store.argument(term, at)));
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

fn order_heads(specification: &Specification, left: Term, right: Term) -> Ordering {
    let store = specification.runtime().store();
    let [ours, theirs] = [left, right].map(|term| store.operator(term));
    let symbol = specification.operator(ours);
    if ours != theirs {
        return symbol.name.cmp(&specification.operator(theirs).name);
    }
    let mut indices = symbol.indices.iter().zip(store.indices(left).zip(store.indices(right)));
    let Some((&sort, (ours, theirs))) = indices.find(|(_, (ours, theirs))| ours != theirs) else {
        return Ordering::Equal;
    };
    let text = |value| specification.printer().data(sort, value);
    let source = (store, &*specification.runtime().symbols);
    match sort {
        Sort::Int => ours.int().cmp(&theirs.int()),
        _ if sort.is_structured() => Order::default().compare(source, sort, [ours, theirs]),
        _ => text(ours).cmp(&text(theirs)),
    }
}
