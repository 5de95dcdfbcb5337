//! Exact values: floating point finds a good scheduler, and exact arithmetic improves it until no
//! step is better.

use std::rc::Rc;

use ptss_core::{Limit, Outcome};

use crate::component::{Component, Policy};
use crate::elimination::{Factors, Fractions};
use crate::task::Arithmetic;
use crate::{Aim, Branch, Direction, Fraction, Mdp, float, lifting, ordering};

/// A component up to this size is eliminated in rationals, and a larger one modulo a prime.
const SMALL: usize = 12;

/// What becomes of a long number.
#[derive(Clone, Copy)]
pub(crate) enum Length {
    /// It is an error beyond so many digits.
    AtMost(u64),
    /// It keeps so many bits, so that each value is a bound.
    Rounded(usize, Direction),
}

pub(crate) struct Exact<'m> {
    numbers: &'m [Fraction],
    floats: Vec<f64>,
    length: Length,
}

/// Many states share a value.
type Number = Rc<Fraction>;

impl<'m> Exact<'m> {
    pub(crate) fn new(mdp: &'m Mdp, length: Length) -> Self {
        Self {
            numbers: &mdp.numbers,
            floats: mdp.numbers.iter().map(Fraction::to_float).collect(),
            length,
        }
    }

    fn add_up<'v>(
        &self,
        start: &Fraction,
        branches: &[Branch],
        value: impl Fn(usize) -> &'v Fraction,
    ) -> Fraction {
        branches.iter().fold(start.clone(), |sum, branch| {
            sum.plus(&self.numbers[branch.probability as usize].times(value(branch.state as usize)))
        })
    }

    fn limit(&self, value: Fraction) -> Outcome<Number> {
        Ok(Rc::new(match self.length {
            Length::AtMost(most) if value.digits() > most => Some(value.in_lowest_terms())
                .filter(|value| value.digits() <= most)
                .ok_or(Limit::ValueDigits)?,
            Length::Rounded(bits, direction) if value.digits() as usize > bits / 2 => {
                value.rounded(bits, direction)
            }
            _ => value,
        }))
    }

    /// The values under one policy.
    fn evaluate(
        &self,
        component: &Component,
        policy: &Policy,
        constants: &[Fraction],
    ) -> Outcome<Vec<Fraction>> {
        let constants = Vec::from_iter(policy.iter().map(|&choice| &constants[choice as usize]));
        let order = ordering::order(component, policy, usize::MAX)?.expect("there is no budget");
        let most = if let Length::AtMost(most) = self.length { most } else { u64::MAX };
        if component.len() > SMALL
            && let Some(values) =
                lifting::solve(component, (policy, &order), self.numbers, &constants, most)?
        {
            return Ok(values);
        }
        let number = |position: u32| self.numbers[position as usize].clone();
        let factors = Factors::new(&Fractions, component, policy, &order, &number)?;
        Ok(factors
            .expect("the policy leaves the component")
            .solve(&Fractions, &|state| constants[state].clone()))
    }
}

impl Arithmetic for Exact<'_> {
    type Number = Number;

    fn constant(&self, number: u32) -> Number {
        Rc::new(self.numbers[number as usize].clone())
    }

    fn best(&self, mdp: &Mdp, state: u32, aim: Aim, values: &[Number]) -> Outcome<Number> {
        let mut best: Option<Number> = None;
        for choice in mdp.choices(state) {
            let branches = mdp.branches(choice);
            let first = &values[branches[0].state as usize];
            let is_first = |branch: &Branch| Rc::ptr_eq(&values[branch.state as usize], first);
            let value = if mdp.reward(choice) == Mdp::ZERO && branches.iter().all(is_first) {
                first.clone()
            } else {
                let reward = &self.numbers[mdp.reward(choice) as usize];
                self.limit(self.add_up(reward, branches, |state| &values[state]))?
            };
            if best
                .as_ref()
                .is_none_or(|best| !Rc::ptr_eq(best, &value) && aim.prefers(&value, best))
            {
                best = Some(value);
            }
        }
        Ok(best.unwrap_or_else(|| values[state as usize].clone()))
    }

    fn solve(&self, component: &Component, values: &[Number]) -> Outcome<Option<Vec<Number>>> {
        let constant = |choice| {
            self.add_up(
                &self.numbers[component.reward(choice) as usize],
                component.exits(choice),
                |state| &values[state],
            )
        };
        let constants = Vec::from_iter(component.all_choices().map(constant));
        let mut policy = component.some_policy();
        if !component.is_chain() && component.len() > SMALL {
            // Only their ratios matter, and these may lie where the numbers themselves would underflow.
            let unit = constants.iter().max().and_then(Fraction::inverse).unwrap_or(Fraction::ONE);
            let constants =
                Vec::from_iter(constants.iter().map(|constant| constant.times(&unit).to_float()));
            float::guess_policy(component, &self.floats, &constants, &mut policy)?;
        }
        loop {
            let solution = self.evaluate(component, &policy, &constants)?;
            let mut is_best = true;
            for state in (0..component.len()).filter(|&state| component.choices(state).len() > 1) {
                component.monitor.check()?;
                let (chosen, mut best) = (policy[state], solution[state].clone());
                for choice in component.choices(state).filter(|&choice| choice != chosen) {
                    let value = self.add_up(
                        &constants[choice as usize],
                        component.inside(choice),
                        |state| &solution[state],
                    );
                    if component.aim.prefers(&value, &best) {
                        (policy[state], best, is_best) = (choice, value, false);
                    }
                }
            }
            if is_best {
                return solution
                    .into_iter()
                    .map(|value| self.limit(value))
                    .collect::<Outcome<_>>()
                    .map(Some);
            }
        }
    }
}
