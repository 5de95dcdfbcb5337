//! Proves inequalities between integer expressions from a rule's conditions, by Fourier–Motzkin
//! elimination. Whatever is not linear counts as an unknown, with the bounds that it always has.

use std::collections::BTreeMap;

use ptss_core::{Binary, Comparison, Rational, Sort, Unary};

use crate::terms::{Head, Id, Terms};

/// Deeper parts of an expression count as unknowns, which bounds the recursion here.
const DEPTH: usize = 24;

/// The most inequalities at one time. Elimination can square their number.
const INEQUALITIES: usize = 400;

/// The coefficient of each unknown, and of 1 under `None`.
#[derive(Clone, Default)]
pub(super) struct Linear(BTreeMap<Option<Id>, Rational>);

impl Linear {
    fn constant(number: Rational) -> Self {
        Self::default().plus(&number, &Self([(None, Rational::ONE)].into()))
    }

    /// `self + factor × other`
    pub(super) fn plus(mut self, factor: &Rational, other: &Self) -> Self {
        for (&unknown, coefficient) in &other.0 {
            let sum = self.0.entry(unknown).or_insert(Rational::ZERO);
            *sum = &*sum + &(factor * coefficient);
        }
        self.0.retain(|_, coefficient| *coefficient != Rational::ZERO);
        self
    }

    /// `self - other - gap`
    fn minus(&self, other: &Self, gap: i64) -> Self {
        let minus_one = Rational::from(-1);
        self.clone().plus(&minus_one, other).plus(&minus_one, &Self::constant(gap.into()))
    }

    fn coefficient(&self, unknown: Option<Id>) -> Rational {
        self.0.get(&unknown).cloned().unwrap_or(Rational::ZERO)
    }

    fn as_constant(&self) -> Option<Rational> {
        self.0.keys().all(Option::is_none).then(|| self.coefficient(None))
    }
}

/// Expressions that are known to be at least 0.
#[derive(Clone, Default)]
pub(super) struct Facts(Vec<Linear>);

impl Facts {
    /// Adds what follows from a condition's being true, or false.
    pub(super) fn assume(&mut self, terms: &Terms, condition: Id, holds: bool) {
        let mut stack = vec![(condition, holds)];
        while let Some((condition, holds)) = stack.pop().filter(|_| self.0.len() < INEQUALITIES) {
            let is = |id: Id, truth: bool| terms[id].head == Head::Bool(truth);
            match (&terms[condition].head, &terms[condition].children[..]) {
                (Head::Unary(Unary::Not), &[inner]) => stack.push((inner, !holds)),
                // `and` that holds, and `or` that fails.
                (Head::If, &[first, second, no]) if holds && is(no, false) => {
                    stack.extend([(first, true), (second, true)]);
                }
                (Head::If, &[first, yes, second]) if !holds && is(yes, true) => {
                    stack.extend([(first, false), (second, false)]);
                }
                (Head::Binary(Binary::Compare(comparison)), &[left, right]) => {
                    let is_strict =
                        matches!(comparison, Comparison::Less | Comparison::Greater) == holds;
                    let gap = (is_strict && terms[left].sort == Sort::Int).into();
                    let is_below = comparison.is_upper_bound() == holds;
                    self.order(terms, if is_below { [left, right] } else { [right, left] }, gap);
                }
                (Head::Binary(Binary::Equal) | Head::Assign, &[left, right])
                    if holds && matches!(terms[left].sort, Sort::Int | Sort::Rat) =>
                {
                    self.order(terms, [left, right], 0);
                    self.order(terms, [right, left], 0);
                }
                (Head::In, &[member, domain]) if holds => self.assume_in(terms, member, domain),
                _ => {}
            }
        }
    }

    pub(super) fn assume_in(&mut self, terms: &Terms, member: Id, domain: Id) {
        if let (Head::Range, &[low, high]) = (&terms[domain].head, &terms[domain].children[..]) {
            self.order(terms, [low, member], 0);
            self.order(terms, [member, high], 0);
        }
    }

    fn order(&mut self, terms: &Terms, sides: [Id; 2], gap: i64) {
        let [low, high] = sides.map(|side| self.linear(terms, side));
        self.0.push(high.minus(&low, gap));
    }

    /// An expression as a linear one. The bounds of its unknowns become facts.
    pub(super) fn linear(&mut self, terms: &Terms, expression: Id) -> Linear {
        self.linear_at(terms, expression, 0)
    }

    fn linear_at(&mut self, terms: &Terms, id: Id, depth: usize) -> Linear {
        if let Some(number) = terms.number(id) {
            return Linear::constant(number);
        }
        let zero = Linear::default();
        let unknown = Linear([(Some(id), Rational::ONE)].into());
        if depth > DEPTH || !matches!(terms[id].head, Head::Unary(_) | Head::Binary(_)) {
            return unknown;
        }
        let operands =
            terms[id].children.iter().map(|&child| self.linear_at(terms, child, depth + 1));
        let operands: Vec<_> = operands.collect();
        let left = &operands[0];
        let right = &operands[operands.len() - 1];
        let scaled = |factor: Option<Rational>, other| Some(zero.clone().plus(&factor?, other));
        let bounds = match terms[id].head {
            Head::Unary(Unary::ToRat) => return left.clone(),
            Head::Unary(Unary::Negate) => return zero.minus(left, 0),
            Head::Binary(Binary::Add) => return left.clone().plus(&Rational::ONE, right),
            Head::Binary(Binary::Subtract) => return left.minus(right, 0),
            Head::Binary(Binary::Multiply) => {
                let product =
                    scaled(left.as_constant(), right).or_else(|| scaled(right.as_constant(), left));
                return product.unwrap_or(unknown);
            }
            Head::Binary(Binary::Divide) => {
                let factor =
                    right.as_constant().and_then(|divisor| Rational::ONE.checked_div(&divisor));
                return scaled(factor, left).unwrap_or(unknown);
            }
            Head::Unary(Unary::Floor) => vec![left.minus(&unknown, 0), unknown.minus(left, -1)],
            Head::Unary(Unary::Abs) => {
                vec![unknown.minus(left, 0), unknown.clone().plus(&Rational::ONE, left)]
            }
            Head::Binary(Binary::Min) => vec![left.minus(&unknown, 0), right.minus(&unknown, 0)],
            Head::Binary(Binary::Max) => vec![unknown.minus(left, 0), unknown.minus(right, 0)],
            Head::Binary(Binary::Remainder) if self.proves(&zero, right, 0) => {
                vec![unknown.clone(), right.minus(&unknown, 1)]
            }
            _ => Vec::new(),
        };
        self.0.extend(bounds);
        unknown
    }

    /// Whether `low + gap <= high` follows, where both are integers.
    pub(super) fn proves(&self, low: &Linear, high: &Linear, gap: i64) -> bool {
        let mut system = self.0.clone();
        system.push(low.minus(high, 1 - gap));
        while system.len() <= INEQUALITIES {
            let is_absurd =
                |fact: &Linear| fact.as_constant().is_some_and(|number| number < Rational::ZERO);
            if system.iter().any(is_absurd) {
                return true;
            }
            let Some(&unknown) =
                system.iter().flat_map(|fact| fact.0.keys()).find(|key| key.is_some())
            else {
                break;
            };
            let (with, without): (Vec<_>, Vec<_>) =
                system.into_iter().partition(|fact| fact.0.contains_key(&unknown));
            let (lower, upper): (Vec<_>, Vec<_>) =
                with.into_iter().partition(|fact| fact.coefficient(unknown) > Rational::ZERO);
            system = without;
            for (lower, upper) in
                lower.iter().flat_map(|lower| upper.iter().map(move |upper| (lower, upper)))
            {
                let sum = Linear::default().plus(&lower.coefficient(unknown), upper);
                system.push(sum.plus(&-&upper.coefficient(unknown), lower));
            }
        }
        false
    }
}
