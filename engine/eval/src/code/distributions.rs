//! Products and mixtures, within the limits.

use ptss_core::{Cause, Distribution, Head, Limit, Outcome, Rational, Value, Writer};

use super::data;
use crate::runtime::Runtime;

#[inline]
pub(super) fn product(
    width: usize,
    writer: &mut Writer,
    head: Head,
    arguments: &[Value],
    sampled: &[usize],
) -> Outcome<Distribution> {
    let sizes = sampled.iter().map(|&at| writer.store.support_len(arguments[at].distribution()));
    match sizes.fold(1, usize::saturating_mul) {
        1 => Ok(writer.term(head, arguments).into()),
        size if size > width => Err(Limit::Support.into()),
        _ => Ok(writer.product(head, arguments, sampled)),
    }
}

pub(super) fn mixture(
    runtime: &Runtime,
    writer: &mut Writer,
    parts: &[[Value; 2]],
) -> Outcome<Distribution> {
    let store = &runtime.store;
    if parts.len() <= runtime.limits.branching
        && parts.iter().all(|[_, part]| part.distribution().as_dirac().is_some())
        && Value::sum_to_one(parts.iter().map(|part| part[0]))
    {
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
