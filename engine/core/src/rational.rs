//! Exact rationals. Those with a 32-bit numerator and denominator never allocate.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Mul, Neg, Sub};
use std::sync::Arc;

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive};
use serde::{Deserialize, Serialize};

/// A rational number of any size, in lowest terms.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Rational(pub(crate) Repr);

/// A number that fits `Small` is never `Big`, so equal numbers have equal representations.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Repr {
    Small(i32, u32),
    Big(Arc<BigRational>),
}

impl Rational {
    /// The number 0.
    pub const ZERO: Self = Self(Repr::Small(0, 1));
    /// The number 1.
    pub const ONE: Self = Self(Repr::Small(1, 1));

    /// Reads decimal digits with an optional fraction, such as `12` or `0.125`.
    pub fn from_decimal(text: &str) -> Option<Self> {
        if let Some(whole) = text.parse::<i64>().ok().filter(|_| !text.starts_with(['+', '-'])) {
            return Some(whole.into());
        }
        let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
        let digits = [whole, fraction].concat();
        if !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let scale = BigInt::from(10).pow(u32::try_from(fraction.len()).ok()?);
        Some(Self::from_big(BigRational::new(digits.parse().ok()?, scale)))
    }

    /// The number as a 64-bit integer, if it is one.
    pub fn to_integer(&self) -> Option<i64> {
        match &self.0 {
            Repr::Small(numerator, denominator) => {
                (*denominator == 1).then_some((*numerator).into())
            }
            Repr::Big(big) => big.is_integer().then(|| big.numer().to_i64())?,
        }
    }

    /// The greatest integer not above the number, if it fits 64 bits.
    pub fn floor(&self) -> Option<i64> {
        match &self.0 {
            Repr::Small(n, d) => Some(i64::from(*n).div_euclid((*d).into())),
            Repr::Big(big) => big.floor().numer().to_i64(),
        }
    }

    /// The least integer not below the number, if it fits 64 bits.
    pub fn ceil(&self) -> Option<i64> {
        self.to_big().ceil().numer().to_i64()
    }

    /// The number to a power. `None` if that divides by 0, or is sure to have more than `digits`.
    pub fn checked_pow(&self, exponent: i64, digits: u64) -> Option<Self> {
        let base = if exponent < 0 { Self::ONE.checked_div(self)? } else { self.clone() }.to_big();
        let bits = base.numer().bits().max(base.denom().bits()) - 1;
        let times = match exponent.unsigned_abs() {
            // The powers of 0, 1 and -1 repeat.
            times if bits == 0 && times > 2 => 2 - times % 2,
            times => times,
        };
        (bits.saturating_mul(times) / 4 <= digits).then_some(())?;
        Some(Self::from_big(base.pow(i32::try_from(times).ok()?)))
    }

    /// The quotient, or `None` for a zero divisor.
    pub fn checked_div(&self, divisor: &Self) -> Option<Self> {
        let reciprocal = match &divisor.0 {
            Repr::Small(0, _) => return None,
            Repr::Small(n, d) => {
                Self::from_lowest(i64::from(*d) * i64::from(n.signum()), n.unsigned_abs().into())
            }
            Repr::Big(big) => Self::from_big(big.recip()),
        };
        Some(self * &reciprocal)
    }

    /// Whether it is its own machine word, and so means the same in every store.
    pub fn is_small(&self) -> bool {
        matches!(self.0, Repr::Small(..))
    }

    /// Whether it is below 0.
    pub fn is_negative(&self) -> bool {
        match &self.0 {
            Repr::Small(numerator, _) => *numerator < 0,
            Repr::Big(big) => big.is_negative(),
        }
    }

    /// Roughly the decimal digits of the longer of numerator and denominator; 0 if small.
    pub fn digits(&self) -> u64 {
        match &self.0 {
            Repr::Small(..) => 0,
            Repr::Big(big) => big.numer().bits().max(big.denom().bits()) * 30_103 / 100_000,
        }
    }

    /// The magnitudes of its numerator and its denominator, the lowest byte first.
    pub fn to_bytes(&self) -> [Vec<u8>; 2] {
        let big = self.to_big();
        [big.numer(), big.denom()].map(|part| part.magnitude().to_bytes_le())
    }

    pub(crate) fn reduce(numerator: i64, denominator: u64) -> Self {
        if numerator == 1 {
            return Self::from_lowest(1, denominator);
        }
        let divisor = numerator.unsigned_abs().gcd(&denominator);
        let magnitude = (numerator.unsigned_abs() / divisor).cast_signed();
        Self::from_lowest(magnitude.wrapping_mul(numerator.signum()), denominator / divisor)
    }

    fn from_lowest(numerator: i64, denominator: u64) -> Self {
        debug_assert_eq!(numerator.unsigned_abs().gcd(&denominator), 1, "it is in lowest terms");
        match (numerator.try_into(), denominator.try_into()) {
            (Ok(n), Ok(d)) => Self(Repr::Small(n, d)),
            _ => Self(Repr::Big(Arc::new(BigRational::new_raw(
                numerator.into(),
                denominator.into(),
            )))),
        }
    }

    fn from_big(big: BigRational) -> Self {
        match (big.numer().to_i32(), big.denom().to_u32()) {
            (Some(n), Some(d)) => Self(Repr::Small(n, d)),
            _ => Self(Repr::Big(Arc::new(big))),
        }
    }

    fn to_big(&self) -> Arc<BigRational> {
        match &self.0 {
            Repr::Small(n, d) => Arc::new(BigRational::new_raw((*n).into(), (*d).into())),
            Repr::Big(big) => big.clone(),
        }
    }

    /// Both numerators over the product of the denominators, if both numbers are small.
    fn cross(&self, other: &Self) -> Option<(i64, i64, u64)> {
        let (&Repr::Small(a, b), &Repr::Small(c, d)) = (&self.0, &other.0) else { return None };
        Some((
            i64::from(a) * i64::from(d),
            i64::from(c) * i64::from(b),
            u64::from(b) * u64::from(d),
        ))
    }
}

impl From<i64> for Rational {
    fn from(integer: i64) -> Self {
        Self::from_lowest(integer, 1)
    }
}

impl Add for &Rational {
    type Output = Rational;
    fn add(self, other: Self) -> Rational {
        if *self == Rational::ZERO {
            return other.clone();
        }
        self.cross(other)
            .and_then(|(left, right, below)| {
                Some(Rational::reduce(left.checked_add(right)?, below))
            })
            .unwrap_or_else(|| Rational::from_big(&*self.to_big() + &*other.to_big()))
    }
}

impl Sub for &Rational {
    type Output = Rational;
    fn sub(self, other: Self) -> Rational {
        self.add(&other.neg())
    }
}

impl Mul for &Rational {
    type Output = Rational;
    fn mul(self, other: Self) -> Rational {
        match (&self.0, &other.0) {
            (&Repr::Small(a, b), &Repr::Small(c, d)) => {
                Rational::reduce(i64::from(a) * i64::from(c), u64::from(b) * u64::from(d))
            }
            _ => Rational::from_big(&*self.to_big() * &*other.to_big()),
        }
    }
}

impl Neg for &Rational {
    type Output = Rational;
    fn neg(self) -> Rational {
        match &self.0 {
            Repr::Small(n, d) => Rational::from_lowest(-i64::from(*n), (*d).into()),
            Repr::Big(big) => Rational::from_big(-&**big),
        }
    }
}

impl Ord for Rational {
    fn cmp(&self, other: &Self) -> Ordering {
        if let Some((left, right, _)) = self.cross(other) {
            return left.cmp(&right);
        }
        // `BigRational::cmp` recurses once per partial quotient, which has no bound.
        let left = self.to_big();
        let right = other.to_big();
        (left.numer() * right.denom()).cmp(&(right.numer() * left.denom()))
    }
}

impl PartialOrd for Rational {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Rational {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Repr::Small(numerator, denominator) => {
                let mut digits = itoa::Buffer::new();
                out.write_str(digits.format(*numerator))?;
                if *denominator != 1 {
                    out.write_str("/")?;
                    out.write_str(digits.format(*denominator))?;
                }
                Ok(())
            }
            Repr::Big(big) => write!(out, "{big}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arithmetic_agrees_with_big_rationals_at_the_edges_of_small() {
        let edges = [0, 1, 2, 6, (1 << 31) - 1, 1 << 31, (1 << 32) - 1, 1 << 32, i64::MAX];
        let numbers: Vec<BigRational> = (edges.iter().flat_map(|&n| [n, -n]))
            .flat_map(|n| edges[1..].iter().map(move |&d| BigRational::new(n.into(), d.into())))
            .collect();
        for a in &numbers {
            for b in &numbers {
                let x = Rational::from_big(a.clone());
                let y = Rational::from_big(b.clone());
                assert_eq!(&x + &y, Rational::from_big(a + b));
                assert_eq!(&x - &y, Rational::from_big(a - b));
                assert_eq!(&x * &y, Rational::from_big(a * b));
                let quotient = (y != Rational::ZERO).then(|| Rational::from_big(a / b));
                assert_eq!(x.checked_div(&y), quotient);
                assert_eq!(x.cmp(&y), a.cmp(b));
                assert_eq!(x.floor(), a.floor().numer().to_i64());
            }
        }
    }

    /// Timely sends records between processes with bincode.
    #[test]
    fn numbers_survive_the_wire() {
        for text in ["0.5", "123456789012345678901234567890.5"] {
            let number = Rational::from_decimal(text).unwrap();
            assert_eq!(
                bincode::deserialize::<Rational>(&bincode::serialize(&number).unwrap()).unwrap(),
                number
            );
        }
    }

    #[test]
    fn decimals_are_exact() {
        assert_eq!(Rational::from_decimal("0.125").unwrap().to_string(), "1/8");
        assert_eq!(Rational::from_decimal("1e3"), None);
    }
}
