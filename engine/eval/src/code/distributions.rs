//! Products and mixtures, within the limits.

use ptss_core::{Cause, Distribution, Head, Limit, Outcome, Rational, Value, Writer};
use smallvec::SmallVec;

use super::data;
use crate::runtime::Runtime;

/// A larger product is not drafted, since it keeps the cache busy by itself.
const DRAFTED: usize = 16;

#[inline(always)]
fn outcomes(writer: &Writer, arguments: &[Value], sampled: &[usize]) -> usize {
    let sizes = sampled.iter().map(|&at| writer.store.support_len(arguments[at].distribution()));
    sizes.fold(1, usize::saturating_mul)
}

#[inline]
pub(super) fn product(
    width: usize,
    writer: &mut Writer,
    head: Head,
    arguments: &[Value],
    sampled: &[usize],
) -> Outcome<Distribution> {
    match outcomes(writer, arguments, sampled) {
        1 => Ok(writer.term(head, arguments).into()),
        size if size > width => Err(Limit::Support.into()),
        _ => Ok(writer.product(head, arguments, sampled)),
    }
}

#[inline]
pub(super) fn draft_product(
    width: usize,
    writer: &mut Writer,
    head: Head,
    arguments: &[Value],
    sampled: &[usize],
) -> Outcome<Value> {
    match outcomes(writer, arguments, sampled) {
        1 => Ok(writer.draft_term(head, arguments)),
        size if size <= width.min(DRAFTED) => Ok(writer.draft_product(head, arguments, sampled)),
        _ => product(width, writer, head, arguments, sampled).map(Value::from),
    }
}

/// Whether a mixture is sure to have no fault and to meet no limit, whichever of its terms are equal.
#[inline(always)]
fn is_plain(runtime: &Runtime, parts: &[[Value; 2]]) -> bool {
    parts.len() <= runtime.limits.branching
        && parts.iter().all(|[_, part]| part.is_one_term())
        && Value::sum_to_one(parts.iter().map(|part| part[0]))
}

/// Its parts may be drafts.
#[inline]
pub(super) fn draft_mixture(
    runtime: &Runtime,
    writer: &mut Writer,
    parts: &[[Value; 2]],
) -> Outcome<Value> {
    if is_plain(runtime, parts) {
        return Ok(writer.draft_mixture(parts));
    }
    let settled = parts.iter().map(|&[weight, part]| [weight, writer.settle(part).into()]);
    let settled: SmallVec<[_; 8]> = settled.collect();
    mixture(runtime, writer, &settled).map(Value::from)
}

pub(super) fn mixture(
    runtime: &Runtime,
    writer: &mut Writer,
    parts: &[[Value; 2]],
) -> Outcome<Distribution> {
    let store = &runtime.store;
    if is_plain(runtime, parts) {
        return Ok(writer.mixture(parts));
    }
    let (mut sum, mut size) = (Rational::ZERO, 0);
    for [weight, part] in parts {
        sum = &sum + &store.rational(*weight);
        data::check_digits(runtime, &sum)?;
        size += store.support_len(part.distribution());
    }
    if sum != Rational::ONE {
        return Err(Cause::WeightSum(sum).into());
    }
    if size > runtime.limits.branching {
        return Err(Limit::Support.into());
    }
    let mixture = writer.mixture(parts);
    store.branches(mixture).try_for_each(|(_, weight)| data::check_digits(runtime, &weight))?;
    Ok(mixture)
}
