//! Solves a large chain exactly, by Dixon's p-adic lifting.
//!
//! The states are eliminated once, modulo a prime, where numbers cannot grow. Each solution of those
//! factors gives one more digit in base p, and the rationals are recovered from the digits. So the work
//! follows the length of the result.

use dashu_int::ops::{BitTest, DivRem, Gcd, RemEuclid, UnsignedAbs};
use dashu_int::{IBig, Sign, UBig};
use ptss_core::{Limit, Outcome};

use crate::Fraction;
use crate::component::Component;
use crate::elimination::{Factors, Field};

const BITS: u32 = 61;

/// The primes are 2⁶¹ less each of these.
const OFFSETS: [u64; 6] = [1, 31, 45, 229, 259, 283];

/// The integers modulo one of them.
#[derive(Clone, Copy)]
struct Residues {
    offset: u64,
}

impl Residues {
    fn prime(self) -> u64 {
        (1 << BITS) - self.offset
    }

    fn power(self, mut base: u64, mut exponent: u64) -> u64 {
        let mut result = 1;
        while exponent > 0 {
            if exponent & 1 == 1 {
                result = self.multiply(&result, &base);
            }
            (base, exponent) = (self.multiply(&base, &base), exponent >> 1);
        }
        result
    }
}

impl Field for Residues {
    type Element = u64;

    const ZERO: u64 = 0;

    #[inline]
    fn add(&self, left: &u64, right: &u64) -> u64 {
        let sum = left + right;
        sum.min(sum.wrapping_sub(self.prime()))
    }

    #[inline]
    fn multiply(&self, left: &u64, right: &u64) -> u64 {
        let low = |wide: u128| wide as u64 & ((1 << BITS) - 1);
        let product = u128::from(*left) * u128::from(*right);
        let folded = (product >> BITS) * u128::from(self.offset) + u128::from(low(product));
        self.add(&low(folded), &((folded >> BITS) as u64 * self.offset))
    }

    fn invert(&self, element: &u64) -> Option<u64> {
        match element {
            0 => None,
            1 => Some(1),
            _ => Some(self.power(*element, self.prime() - 2)),
        }
    }
}

fn least_common_multiple<'n>(numbers: impl Iterator<Item = &'n UBig>) -> UBig {
    numbers.fold(UBig::ONE, |multiple, number| {
        if multiple == *number { multiple } else { number / (&multiple).gcd(number) * multiple }
    })
}

/// A row in integers: `scale` times its own value is the weighted sum of the others', plus `constant`.
struct Equation {
    scale: UBig,
    terms: Vec<(u32, UBig)>,
    constant: UBig,
}

impl Equation {
    fn weighted<Number: Clone>(&self, values: &[Number]) -> UBig
    where
        UBig: From<Number>,
    {
        self.terms
            .iter()
            .map(|(state, weight)| weight * UBig::from(values[*state as usize].clone()))
            .sum()
    }
}

/// The values under a policy, given what each state gains by its reward and its exits. `None` if every
/// prime divides a denominator or a pivot.
pub(crate) fn solve(
    component: &Component,
    (policy, order): (&[u32], &[u32]),
    numbers: &[Fraction],
    constants: &[&Fraction],
    most_digits: u64,
) -> Outcome<Option<Vec<Fraction>>> {
    let common = least_common_multiple(constants.iter().map(|constant| &constant.denominator));
    let equation = |(&choice, constant): (&u32, &&Fraction)| {
        let inside = component
            .inside(choice)
            .iter()
            .map(|branch| (branch.state, &numbers[branch.probability as usize]));
        let scale = least_common_multiple(inside.clone().map(|term| &term.1.denominator));
        let whole =
            |number: &Fraction, scale: &UBig| scale / &number.denominator * &number.numerator;
        let terms =
            inside.map(|(state, probability)| (state, whole(probability, &scale))).collect();
        Equation { constant: whole(constant, &common) * &scale, scale, terms }
    };
    let equations = Vec::from_iter(policy.iter().zip(constants).map(equation));
    for field in OFFSETS.map(|offset| Residues { offset }) {
        let mut inverses = foldhash::HashMap::default();
        let mut invert = |number: &UBig| {
            *inverses
                .entry(number % field.prime())
                .or_insert_with_key(|residue| field.invert(residue))
        };
        let mut residues = foldhash::HashMap::default();
        let branches = policy
            .iter()
            .flat_map(|&choice| [component.inside(choice), component.exits(choice)])
            .flatten();
        for branch in branches {
            let number = &numbers[branch.probability as usize];
            residues.entry(branch.probability).or_insert_with(|| {
                Some(
                    field.multiply(
                        &(&number.numerator % field.prime()),
                        &invert(&number.denominator)?,
                    ),
                )
            });
        }
        let scales: Option<Vec<u64>> =
            equations.iter().map(|equation| invert(&equation.scale)).collect();
        let Some(scales) = scales.filter(|_| residues.values().all(Option::is_some)) else {
            continue;
        };
        let residue = |number| residues[&number].unwrap_or(0);
        if let Some(factors) = Factors::new(&field, component, policy, order, &residue)? {
            let lifting = Lifting { component, equations: &equations, field, factors, scales };
            let (numerators, denominator) = lifting.run(most_digits)?;
            let denominator = denominator * common;
            return Ok(Some(
                numerators
                    .into_iter()
                    .map(|numerator| Fraction::new(numerator, denominator.clone()))
                    .collect(),
            ));
        }
    }
    Ok(None)
}

struct Lifting<'a> {
    component: &'a Component<'a>,
    equations: &'a [Equation],
    field: Residues,
    factors: Factors<Residues>,
    /// The reciprocal of each equation's scale.
    scales: Vec<u64>,
}

impl Lifting<'_> {
    /// The numerators of the solution, and their common denominator.
    fn run(&self, most_digits: u64) -> Outcome<(Vec<UBig>, UBig)> {
        let Self { equations, field, .. } = self;
        let prime = IBig::from(field.prime());
        let mut residuals =
            Vec::from_iter(equations.iter().map(|equation| IBig::from(equation.constant.clone())));
        let mut digits = vec![Vec::new(); equations.len()];
        // Both a numerator and a denominator must fit, and the constants were scaled to integers.
        let longest = residuals.iter().map(BitTest::bit_len).max().unwrap_or(0) as u64;
        let most_bits = most_digits.saturating_mul(7).saturating_add(2 * longest + 256);
        let mut next_try = 1;
        for length in 1_usize.. {
            self.component.monitor.check()?;
            let solution = self.factors.solve(field, &|state| {
                let residue = u64::try_from((&residuals[state]).rem_euclid(&prime))
                    .expect("it is below the prime");
                field.multiply(&residue, &self.scales[state])
            });
            for (state, equation) in equations.iter().enumerate() {
                let residual = std::mem::take(&mut residuals[state]);
                residuals[state] = (residual + equation.weighted(&solution)
                    - &equation.scale * solution[state])
                    / &prime;
                digits[state].push(solution[state]);
            }
            let is_last = length as u64 * u64::from(BITS) > most_bits;
            if length == next_try || is_last {
                next_try += length.div_ceil(2);
                if let Some(solution) = self.recover(&digits)? {
                    return Ok(solution);
                }
            }
            if is_last {
                break;
            }
        }
        Err(Limit::ValueDigits.into())
    }

    /// The solution, if these digits are enough to tell it.
    fn recover(&self, digits: &[Vec<u64>]) -> Outcome<Option<(Vec<UBig>, UBig)>> {
        let prime = self.field.prime();
        let modulus = UBig::from(prime).pow(digits[0].len());
        // The margin makes a false match unlikely, so that few are tried in vain.
        let bits = modulus.bit_len() / 2 - 8;
        let mut denominator = UBig::ONE;
        let mut values = Vec::with_capacity(digits.len());
        for digits in digits {
            self.component.monitor.check()?;
            let number =
                digits.iter().rev().fold(UBig::ZERO, |number, &digit| number * prime + digit);
            let mut numerator = number * &denominator % &modulus;
            if numerator.bit_len() > bits {
                let Some((smaller, factor)) = reconstruct(numerator, &modulus, bits) else {
                    return Ok(None);
                };
                (numerator, denominator) = (smaller, denominator * factor);
                if denominator.bit_len() > bits {
                    return Ok(None);
                }
            }
            values.push((numerator, denominator.clone()));
        }
        let numerators = Vec::from_iter(
            values.into_iter().map(|(numerator, own)| numerator * (&denominator / own)),
        );
        let holds = |(equation, own): (&Equation, &UBig)| {
            &equation.scale * own
                == equation.weighted(&numerators) + &equation.constant * &denominator
        };
        Ok(self.equations.iter().zip(&numerators).all(holds).then_some((numerators, denominator)))
    }
}

/// The positive fraction with a numerator of at most `bits` that `residue` stands for, by Euclid's algorithm.
fn reconstruct(residue: UBig, modulus: &UBig, bits: usize) -> Option<(UBig, UBig)> {
    let mut remainders = [modulus.clone(), residue];
    let mut cofactors = [IBig::ZERO, IBig::ONE];
    while remainders[1].bit_len() > bits {
        let ([larger, smaller], [before, last]) = (remainders, cofactors);
        let (quotient, remainder) = larger.div_rem(&smaller);
        remainders = [smaller, remainder];
        cofactors = [last.clone(), before - last * quotient];
    }
    let ([_, numerator], [_, denominator]) = (remainders, cofactors);
    (denominator.sign() == Sign::Positive).then(|| (numerator, denominator.unsigned_abs()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_modulus_has_inverses() {
        for field in OFFSETS.map(|offset| Residues { offset }) {
            for element in [2, 3, 1 << 60, field.prime() - 1] {
                assert_eq!(field.multiply(&element, &field.invert(&element).unwrap()), 1);
                let square = u128::from(element).pow(2) % u128::from(field.prime());
                assert_eq!(u128::from(field.multiply(&element, &element)), square);
            }
        }
    }
}
