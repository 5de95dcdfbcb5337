//! Sure bounds in floating point.
//!
//! The equations have one solution. So any values that one step does not raise lie above it, and any that
//! it does not lower lie below. Such values are found by solving with a little added to, or taken from, each
//! step. How they were found does not matter, since the step is then checked with room for every rounding.

use ptss_core::Outcome;

use crate::component::{Component, Policy};
use crate::elimination::{Factors, Floats};
use crate::task::Arithmetic;
use crate::{Aim, Branch, Direction, Fraction, Mdp, ordering};

/// More than all that underflow can lose in one step.
const TINY: f64 = 1e-280;

/// What is added to a step, relative to its value, for the closest bounds and for quick ones. The error
/// of a bound is about that times the expected number of steps.
const LEAST_NUDGE: f64 = 1e-13;
const QUICK_NUDGE: f64 = 1e-9;

/// The most policies that are tried, since rounding may make two look better than each other.
const POLICIES: usize = 200;

/// The sweeps of value iteration before the first attempt at elimination. Both get four times as much each round.
const SWEEPS: usize = 40;

/// A quick bound leaves a component of this size to iteration alone.
pub(crate) const LARGE: usize = 2000;

pub(crate) struct Bound {
    numbers: Vec<f64>,
    direction: Direction,
    /// Whether to settle for less precision, and to give up where iteration converges slowly.
    is_quick: bool,
}

/// The relative error of a sum of so many products, each of which has a rounded factor.
fn error(terms: usize) -> f64 {
    (terms + 8) as f64 * f64::EPSILON
}

#[inline]
fn add_up(start: f64, branches: &[Branch], numbers: &[f64], values: &[f64]) -> f64 {
    branches.iter().fold(start, |sum, branch| {
        sum + numbers[branch.probability as usize] * values[branch.state as usize]
    })
}

impl Bound {
    /// `None` if some number is beyond the range of a float.
    pub(crate) fn new(mdp: &Mdp, direction: Direction, is_quick: bool) -> Option<Self> {
        let convert = |number: &Fraction| {
            Some(number.to_float()).filter(|float| float.is_normal() || number.is_zero())
        };
        Some(Self {
            numbers: mdp.numbers.iter().map(convert).collect::<Option<_>>()?,
            direction,
            is_quick,
        })
    }

    #[inline]
    fn round(&self, sum: f64, terms: usize) -> f64 {
        match self.direction {
            Direction::Down => (sum * (1.0 - error(terms)) - TINY).clamp(0.0, f64::MAX / 2.0),
            Direction::Up => sum * (1.0 + error(terms)) + TINY,
        }
    }
}

impl Arithmetic for Bound {
    type Number = f64;

    fn constant(&self, number: u32) -> f64 {
        self.numbers[number as usize]
    }

    fn best(&self, mdp: &Mdp, state: u32, aim: Aim, values: &[f64]) -> Outcome<f64> {
        let value = |choice| match (mdp.reward(choice), mdp.branches(choice)) {
            (Mdp::ZERO, [only]) => values[only.state as usize],
            (reward, branches) => self.round(
                add_up(self.numbers[reward as usize], branches, &self.numbers, values),
                branches.len(),
            ),
        };
        Ok(aim.best(mdp.choices(state).map(value)).unwrap_or(values[state as usize]))
    }

    fn solve(&self, component: &Component, outside: &[f64]) -> Outcome<Option<Vec<f64>>> {
        let numbers = &self.numbers[..];
        let constant = |choice| {
            add_up(
                numbers[component.reward(choice) as usize],
                component.exits(choice),
                numbers,
                outside,
            )
        };
        let constants = Vec::from_iter(component.all_choices().map(constant));
        if !constants.iter().all(|constant| constant.is_finite()) {
            return Ok(None);
        }
        let terms = |choice| component.inside(choice).len() + component.exits(choice).len();
        let mut search = Search::new(component, numbers, component.some_policy());
        search.gives_up = self.is_quick && component.len() >= LARGE;
        let least = if search.gives_up { QUICK_NUDGE } else { LEAST_NUDGE };
        if !search.run(&constants, least / 8.0)? {
            return Ok(None);
        }
        let estimates = search.values.clone();
        for nudge in [least, least * 1e2, least * 1e4] {
            let mut nudged = constants.clone();
            for (state, estimate) in estimates.iter().enumerate() {
                for choice in component.choices(state) {
                    let amount = (nudge + 4.0 * error(terms(choice))) * estimate + 8.0 * TINY;
                    nudged[choice as usize] +=
                        if self.direction == Direction::Up { amount } else { -amount };
                }
            }
            if !search.run(&nudged, nudge / 8.0)? {
                break;
            }
            let values = Vec::from_iter(search.values.iter().map(|value| value.max(0.0)));
            let step = |choice| {
                self.round(
                    add_up(constants[choice as usize], component.inside(choice), numbers, &values),
                    terms(choice),
                )
            };
            let is_bound = |(state, &value): (usize, &f64)| {
                let stepped =
                    component.aim.best(component.choices(state).map(step)).unwrap_or(f64::NAN);
                value.is_finite()
                    && if self.direction == Direction::Up {
                        stepped <= value
                    } else {
                        stepped >= value
                    }
            };
            if values.iter().enumerate().all(is_bound) {
                return Ok(Some(values));
            }
        }
        Ok(None)
    }
}

/// Improves a policy as far as floating point can tell.
pub(crate) fn guess_policy(
    component: &Component,
    numbers: &[f64],
    constants: &[f64],
    policy: &mut Policy,
) -> Outcome {
    let mut search = Search::new(component, numbers, std::mem::take(policy));
    search.run(constants, LEAST_NUDGE / 8.0)?;
    *policy = search.policy;
    component.make_leave(policy);
    Ok(())
}

/// Looks for a component's values and its best policy, and promises nothing.
struct Search<'a> {
    component: &'a Component<'a>,
    numbers: &'a [f64],
    policy: Policy,
    values: Vec<f64>,
    /// The last policy that was eliminated.
    factors: Option<(Policy, Factors<Floats>)>,
    /// The sweeps that an elimination may cost.
    sweeps: usize,
    /// Whether the first sweeps are all that it tries.
    gives_up: bool,
}

impl<'a> Search<'a> {
    fn new(component: &'a Component<'a>, numbers: &'a [f64], policy: Policy) -> Self {
        Self {
            component,
            numbers,
            policy,
            values: vec![0.0; component.len()],
            factors: None,
            sweeps: SWEEPS,
            gives_up: false,
        }
    }

    /// Elimination suits a chain that converges slowly, and iteration one that would fill in. Neither is
    /// known beforehand, so they take turns on a growing budget. False if it has given up.
    fn run(&mut self, constants: &[f64], tolerance: f64) -> Outcome<bool> {
        let mut policies = 0;
        while policies < POLICIES {
            for _ in 0..if self.factors.is_some() { 0 } else { self.sweeps } {
                self.component.monitor.check()?;
                if !self.sweep(constants, tolerance, false) {
                    return Ok(true);
                }
            }
            if self.gives_up {
                return Ok(false);
            }
            if !self.eliminate()? {
                (self.factors, self.sweeps) = (None, self.sweeps.saturating_mul(4));
                continue;
            }
            let Some((_, factors)) = &self.factors else { break };
            self.values = factors.solve(&Floats, &|state| constants[self.policy[state] as usize]);
            let (before, solved) = (self.policy.clone(), self.values.clone());
            for round in 0..if self.component.is_chain() { 0 } else { 4 } {
                self.sweep(constants, tolerance, round % 2 == 1);
            }
            if self.policy == before {
                self.values = solved;
                break;
            }
            policies += 1;
        }
        Ok(true)
    }

    /// Makes the factors those of the policy, or none if floats cannot hold them. False if that costs too much.
    fn eliminate(&mut self) -> Outcome<bool> {
        let Self { component, numbers, policy, .. } = self;
        if self.factors.as_ref().is_some_and(|factors| factors.0 == *policy) {
            return Ok(true);
        }
        component.make_leave(policy);
        let budget = self.sweeps.saturating_mul(component.size());
        let Some(order) = ordering::order(component, policy, budget)? else { return Ok(false) };
        let factors =
            Factors::new(&Floats, component, policy, &order, &|number| numbers[number as usize])?;
        self.factors = factors.map(|factors| (policy.clone(), factors));
        Ok(true)
    }

    /// Gives each state in turn its best choice and that one's value. Says whether any value moved.
    fn sweep(&mut self, constants: &[f64], tolerance: f64, is_backwards: bool) -> bool {
        let Self { component, numbers, policy, values, .. } = self;
        let mut has_moved = false;
        for position in 0..values.len() {
            let state = if is_backwards { values.len() - 1 - position } else { position };
            let value = |choice: u32| {
                add_up(constants[choice as usize], component.inside(choice), numbers, values)
            };
            let differs =
                |left: f64, right: f64| (left - right).abs() > tolerance * left.abs() + TINY / 8.0;
            let chosen = policy[state];
            let mut best = value(chosen);
            for choice in component.choices(state).filter(|&choice| choice != chosen) {
                let other = value(choice);
                if component.aim.prefers(&other, &best) && differs(best, other) {
                    (policy[state], best) = (choice, other);
                }
            }
            has_moved |= differs(best, values[state]);
            values[state] = best;
        }
        has_moved
    }
}
