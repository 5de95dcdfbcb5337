//! Non-negative rationals of any size that put off their reduction.
//!
//! The denominators along a path share most of their factors, so their least common multiple is cheap.
//! A numerator shares few with its denominator, and finding those is what costs. So that is done only
//! when a number has doubled in length.

use std::cmp::Ordering;
use std::fmt;

use dashu_int::UBig;
use dashu_int::ops::{BitTest, DivRem, Gcd};

/// A denominator may grow by this many bits before it is worth reducing.
const SLACK: usize = 128;

/// A non-negative rational. It displays in lowest terms.
#[derive(Clone, Debug)]
pub struct Fraction {
    pub(crate) numerator: UBig,
    pub(crate) denominator: UBig,
    /// The bits that a denominator had when it was last reduced.
    reduced: usize,
}

/// Which way to round.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// Towards 0.
    Down,
    /// Away from it.
    Up,
}

impl Fraction {
    /// The number 0.
    pub const ZERO: Self = Self { numerator: UBig::ZERO, denominator: UBig::ONE, reduced: 0 };
    /// The number 1.
    pub const ONE: Self = Self { numerator: UBig::ONE, denominator: UBig::ONE, reduced: 0 };

    /// It is taken to be nearly in lowest terms.
    pub(crate) fn new(numerator: UBig, denominator: UBig) -> Self {
        debug_assert!(!denominator.is_zero(), "no divisor is 0");
        Self { reduced: denominator.bit_len(), numerator, denominator }
    }

    /// Reads `3`, `1/3`, `0.25` or `1e-6`.
    pub fn parse(text: &str) -> Option<Self> {
        let whole = |digits: &str| {
            digits.bytes().all(|byte| byte.is_ascii_digit()).then(|| digits.parse::<UBig>().ok())?
        };
        if let Some((numerator, denominator)) = text.split_once('/') {
            return Some(Self::new(
                whole(numerator)?,
                whole(denominator).filter(|d| !d.is_zero())?,
            ));
        }
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (before, after) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let exponent = i64::from(exponent.parse::<i16>().ok()?) - after.len() as i64;
        Some(Self::new(whole(&[before, after].concat())?, UBig::ONE).scaled(10, exponent))
    }

    /// The value of a finite, non-negative float.
    pub(crate) fn from_float(number: f64) -> Self {
        let bits = number.to_bits();
        let (exponent, mantissa) = ((bits >> 52 & 0x7ff) as i64, bits & ((1 << 52) - 1));
        let mantissa = mantissa | u64::from(exponent > 0) << 52;
        Self::new(mantissa.into(), UBig::ONE).scaled(2, exponent.max(1) - 1075)
    }

    /// It times a power of `base`.
    fn scaled(&self, base: u8, exponent: i64) -> Self {
        let power = UBig::from(base).pow(exponent.unsigned_abs() as usize);
        match exponent < 0 {
            true => Self::new(self.numerator.clone(), &self.denominator * power),
            false => Self::new(&self.numerator * power, self.denominator.clone()),
        }
    }

    /// Roughly its logarithm to base 2.
    fn magnitude(&self) -> i64 {
        self.numerator.bit_len() as i64 - self.denominator.bit_len() as i64
    }

    /// A float within two units in the last place, unless it is out of range.
    pub(crate) fn to_float(&self) -> f64 {
        let top = |number: &UBig| {
            let shift = number.bit_len().saturating_sub(64);
            (u64::try_from(number >> shift).unwrap_or(u64::MAX) as f64, shift as i64)
        };
        let [(numerator, up), (denominator, down)] = [&self.numerator, &self.denominator].map(top);
        // In two halves, so that neither factor leaves the range before the result does.
        let exponent = (up - down).clamp(-2000, 2000) as i32;
        let power = |exponent: i32| f64::from_bits(((1023 + exponent) as u64) << 52);
        numerator / denominator * power(exponent / 2) * power(exponent - exponent / 2)
    }

    /// Whether it is 0.
    pub fn is_zero(&self) -> bool {
        self.numerator.is_zero()
    }

    /// The same number in lowest terms.
    pub fn in_lowest_terms(&self) -> Self {
        let divisor = (&self.numerator).gcd(&self.denominator);
        Self::new(&self.numerator / &divisor, &self.denominator / &divisor)
    }

    /// Roughly the decimal digits of the longer of its two parts, as they stand.
    pub(crate) fn digits(&self) -> u64 {
        self.numerator.bit_len().max(self.denominator.bit_len()) as u64 * 30_103 / 100_000
    }

    fn tidy(self) -> Self {
        if self.denominator.bit_len() > 2 * self.reduced + SLACK {
            self.in_lowest_terms()
        } else {
            self
        }
    }

    /// Both numerators over the least common denominator, and that.
    fn align(&self, other: &Self) -> [UBig; 3] {
        if self.denominator == other.denominator {
            return [self.numerator.clone(), other.numerator.clone(), self.denominator.clone()];
        }
        let divisor = (&self.denominator).gcd(&other.denominator);
        let [ours, theirs] = [other, self].map(|number| &number.denominator / &divisor);
        [&self.numerator * &ours, &other.numerator * theirs, &self.denominator * ours]
    }

    /// The sum.
    pub fn plus(&self, other: &Self) -> Self {
        if self.is_zero() || other.is_zero() {
            return if self.is_zero() { other } else { self }.clone();
        }
        let [ours, theirs, denominator] = self.align(other);
        Self { numerator: ours + theirs, denominator, reduced: self.reduced.max(other.reduced) }
            .tidy()
    }

    /// The difference, or 0 if that is negative.
    pub fn minus(&self, other: &Self) -> Self {
        let [ours, theirs, denominator] = self.align(other);
        if ours > theirs { Self::new(ours - theirs, denominator) } else { Self::ZERO }
    }

    /// The product.
    pub fn times(&self, other: &Self) -> Self {
        if self.is_zero() || other.is_zero() {
            return Self::ZERO;
        }
        let numerator = &self.numerator * &other.numerator;
        let denominator = &self.denominator * &other.denominator;
        Self { numerator, denominator, reduced: self.reduced.max(other.reduced) }.tidy()
    }

    /// The reciprocal, in lowest terms.
    pub(crate) fn inverse(&self) -> Option<Self> {
        let flipped = || Self::new(self.denominator.clone(), self.numerator.clone());
        (!self.is_zero()).then(|| flipped().in_lowest_terms())
    }

    fn integer(&self, direction: Direction) -> UBig {
        let (quotient, remainder) = (&self.numerator).div_rem(&self.denominator);
        quotient + u8::from(direction == Direction::Up && !remainder.is_zero())
    }

    /// The next number with this many significant bits.
    pub(crate) fn rounded(&self, bits: usize, direction: Direction) -> Self {
        let shift = bits as i64 - self.magnitude();
        Self::new(self.scaled(2, shift).integer(direction), UBig::ONE).scaled(2, -shift)
    }

    /// The power of ten of its first digit. That of 0 is taken as 0.
    pub fn exponent(&self) -> i64 {
        if self.is_zero() {
            return 0;
        }
        let mut exponent = (self.magnitude() as f64 * std::f64::consts::LOG10_2).floor() as i64 + 1;
        while self.scaled(10, -exponent) < Self::ONE {
            exponent -= 1;
        }
        exponent
    }

    /// As a decimal with at most this many places, and no zero at its end.
    pub fn decimal(&self, places: usize, direction: Direction) -> String {
        let digits = self.scaled(10, places as i64).integer(direction).to_string();
        let digits = "0".repeat((places + 1).saturating_sub(digits.len())) + &digits;
        let (whole, fraction) = digits.split_at(digits.len() - places);
        format!("{whole}.{}", fraction.trim_end_matches('0')).trim_end_matches('.').to_owned()
    }

    /// The nearest decimal of this many significant digits, with an exponent if it is far from 1.
    pub fn approximation(&self, digits: i64) -> String {
        let half = Self::new(5_u8.into(), UBig::ONE).scaled(10, self.exponent() - digits);
        let nearest = self.plus(&half);
        match nearest.exponent() {
            exponent if (-5..digits).contains(&exponent) => {
                nearest.decimal((digits - 1 - exponent) as usize, Direction::Down)
            }
            exponent => {
                let mantissa = nearest.scaled(10, -exponent);
                format!("{}e{exponent}", mantissa.decimal(digits as usize - 1, Direction::Down))
            }
        }
    }
}

impl Ord for Fraction {
    fn cmp(&self, other: &Self) -> Ordering {
        if self.denominator == other.denominator {
            return self.numerator.cmp(&other.numerator);
        }
        (&self.numerator * &other.denominator).cmp(&(&other.numerator * &self.denominator))
    }
}

impl PartialOrd for Fraction {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Fraction {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Fraction {}

impl fmt::Display for Fraction {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Self { numerator, denominator, .. } = self.in_lowest_terms();
        if denominator.is_one() {
            write!(out, "{numerator}")
        } else {
            write!(out, "{numerator}/{denominator}")
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn number(text: &str) -> Fraction {
        Fraction::parse(text).unwrap()
    }

    #[test]
    fn decimals_round_as_asked() {
        let third = number("2/6");
        assert_eq!(
            [Direction::Down, Direction::Up].map(|way| third.decimal(3, way)),
            ["0.333", "0.334"]
        );
        assert_eq!(number("2.5e2").decimal(3, Direction::Up), "250");
        for (exact, near) in [
            ("49/128", "0.3828125"),
            ("2/3", "0.6666666667"),
            ("99999999999/100000000000", "1"),
            ("1/3000000", "3.333333333e-7"),
            ("100000000000/3", "3.333333333e10"),
        ] {
            assert_eq!(number(exact).approximation(10), near);
        }
        assert!(
            ["", "-1", "1/0", "1e", "0x1", "1e99999"]
                .iter()
                .all(|text| Fraction::parse(text).is_none())
        );
    }

    #[test]
    fn floats_convert_both_ways() {
        for float in [0.0, 0.1, 3.0, 1e-300, 1e300] {
            assert_eq!(Fraction::from_float(float).to_float(), float);
        }
        assert_eq!(number("1e-999").to_float(), 0.0);
    }

    #[test]
    fn a_value_that_stays_small_stays_short() {
        let (mut value, half) = (number("1/7"), number("1/2"));
        for _ in 0..10_000 {
            value = value.times(&half).plus(&value.times(&half));
            assert!(value.digits() < 50);
        }
        assert_eq!(value.to_string(), "1/7");
    }
}
