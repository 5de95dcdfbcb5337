//! The operations on numbers and truth values.

use ptss_core::{Binary, Cause, Limit, Limits, Outcome, Rational, Sort, Unary, Value};

use crate::runtime::Runtime;

/// `low..high`, unless it is too long to enumerate.
pub(crate) fn range(low: Value, high: Value) -> Outcome<std::ops::RangeInclusive<i64>> {
    let (low, high) = (low.int(), high.int());
    if low <= high && high.abs_diff(low) >= Limits::RANGE {
        return Err(Limit::Range.into());
    }
    Ok(low..=high)
}

fn integer(result: Option<i64>) -> Outcome<Value> {
    result.map(Value::from).ok_or_else(|| Cause::Overflow.into())
}

pub(super) fn check_digits(runtime: &Runtime, number: &Rational) -> Outcome {
    match number.digits() {
        0 => Ok(()),
        digits if digits > runtime.limits.digits => Err(Limit::Digits.into()),
        // Arithmetic on big numbers is slow enough to outlast a deadline.
        _ => runtime.check(),
    }
}

fn rat(runtime: &Runtime, number: Rational) -> Outcome<Value> {
    check_digits(runtime, &number)?;
    Ok(runtime.store.rat(number))
}

/// Applies `operation` to an operand of `sort`.
pub(super) fn unary(
    runtime: &Runtime,
    operation: Unary,
    sort: Sort,
    operand: Value,
) -> Outcome<Value> {
    let number = || runtime.store.rational(operand);
    match (operation, sort) {
        (Unary::Not | Unary::Complement, _) => Ok(Value(operand.0 ^ 1)),
        (Unary::Negate, Sort::Int) => integer(operand.int().checked_neg()),
        (Unary::Abs, Sort::Int) => integer(operand.int().checked_abs()),
        (Unary::Abs, _) if !number().is_negative() => Ok(operand),
        (Unary::Negate | Unary::Abs, _) => rat(runtime, -&number()),
        (Unary::Floor, _) => integer(number().floor()),
        (Unary::Ceil, _) => integer(number().ceil()),
        (Unary::ToRat, _) => rat(runtime, operand.int().into()),
        (Unary::Length | Unary::Field(..), _) => unreachable!("these take structured values"),
    }
}

/// The common cases of [`binary`] on integers.
#[inline(always)]
pub(super) fn on_integers(operation: Binary, left: Value, right: Value) -> Option<Value> {
    let (m, n) = (left.int(), right.int());
    match operation {
        Binary::Add => m.checked_add(n).map(Value::from),
        Binary::Subtract => m.checked_sub(n).map(Value::from),
        Binary::Multiply => m.checked_mul(n).map(Value::from),
        Binary::Min => Some(m.min(n).into()),
        Binary::Max => Some(m.max(n).into()),
        Binary::Remainder if n > 0 => Some(m.rem_euclid(n).into()),
        Binary::Quotient if n > 0 => Some(m.div_euclid(n).into()),
        _ => None,
    }
}

/// Applies `operation` to two operands of `sort`.
pub(super) fn binary(
    runtime: &Runtime,
    operation: Binary,
    sort: Sort,
    left: Value,
    right: Value,
) -> Outcome<Value> {
    let m = left.int();
    let n = right.int();
    let p = || runtime.store.rational(left);
    let q = || runtime.store.rational(right);
    match (operation, sort) {
        (Binary::Remainder | Binary::Quotient, _) if n == 0 => Err(Cause::DivisionByZero.into()),
        (Binary::Remainder, _) => Ok(m.wrapping_rem_euclid(n).into()),
        (Binary::Quotient, _) => {
            let is_rounded_up = m.wrapping_rem(n) != 0 && (m < 0) != (n < 0);
            integer(m.checked_div(n).map(|quotient| quotient - i64::from(is_rounded_up)))
        }
        (Binary::Power, _) => power(runtime, sort, left, n),
        (Binary::Divide, _) => rat(runtime, p().checked_div(&q()).ok_or(Cause::DivisionByZero)?),
        (Binary::Add, Sort::Int) => integer(m.checked_add(n)),
        (Binary::Subtract, Sort::Int) => integer(m.checked_sub(n)),
        (Binary::Multiply, Sort::Int) => integer(m.checked_mul(n)),
        (Binary::Min, Sort::Int) => Ok(m.min(n).into()),
        (Binary::Max, Sort::Int) => Ok(m.max(n).into()),
        (Binary::Add, _) => rat(runtime, &p() + &q()),
        (Binary::Subtract, _) => rat(runtime, &p() - &q()),
        (Binary::Multiply, _) => rat(runtime, &p() * &q()),
        (Binary::Min, _) => Ok(if p() <= q() { left } else { right }),
        (Binary::Max, _) => Ok(if p() >= q() { left } else { right }),
        (Binary::Compare(comparison), _) => Ok(comparison.holds(&p(), &q()).into()),
        _ => unreachable!("the others have instructions of their own"),
    }
}

fn power(runtime: &Runtime, sort: Sort, base: Value, exponent: i64) -> Outcome<Value> {
    match sort {
        Sort::Int if exponent < 0 => Err(Cause::NegativeExponent.into()),
        // Past 64 only 0, 1 and -1 have a power, which depends on the parity alone.
        Sort::Int => integer(base.int().checked_pow(exponent.min(64 + exponent % 2) as u32)),
        _ if exponent < 0 && base == Value::ZERO => Err(Cause::DivisionByZero.into()),
        _ => rat(
            runtime,
            runtime
                .store
                .rational(base)
                .checked_pow(exponent, runtime.limits.digits)
                .ok_or(Limit::Digits)?,
        ),
    }
}
