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

/// What is added to a step, relative to its value. The next is tried if the check fails.
const NUDGES: [f64; 3] = [1e-13, 1e-11, 1e-9];

/// The most policies that are tried, since rounding may make two look better than each other.
const POLICIES: usize = 200;

/// The most sweeps of value iteration between two attempts at elimination are this many, times 4 each time.
const SWEEPS: usize = 32;

pub(crate) struct Bound {
    numbers: Vec<f64>,
    direction: Direction,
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
    pub(crate) fn new(mdp: &Mdp, direction: Direction) -> Option<Self> {
        let convert = |number: &Fraction| {
            Some(number.to_float()).filter(|float| float.is_normal() || number.is_zero())
        };
        Some(Self { numbers: mdp.numbers.iter().map(convert).collect::<Option<_>>()?, direction })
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
        search.run(&constants, NUDGES[0] / 8.0)?;
        let estimates = search.values.clone();
        for nudge in NUDGES {
            let mut nudged = constants.clone();
            for (state, estimate) in estimates.iter().enumerate() {
                for choice in component.choices(state) {
                    let amount = (nudge + 4.0 * error(terms(choice))) * estimate + 8.0 * TINY;
                    nudged[choice as usize] +=
                        if self.direction == Direction::Up { amount } else { -amount };
                }
            }
            search.run(&nudged, nudge / 8.0)?;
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
    search.run(constants, NUDGES[0] / 8.0)?;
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
        }
    }

    /// Elimination suits a chain that converges slowly, and iteration one that fills in. Neither is
    /// known beforehand, so they take turns on a growing budget.
    fn run(&mut self, constants: &[f64], tolerance: f64) -> Outcome {
        let mut policies = 0;
        while policies < POLICIES {
            if self.eliminate()? {
                let Some((_, factors)) = &self.factors else { return Ok(()) };
                self.values =
                    factors.solve(&Floats, &|state| constants[self.policy[state] as usize]);
                let (before, solved) = (self.policy.clone(), self.values.clone());
                for round in 0..if self.component.is_chain() { 0 } else { 4 } {
                    self.sweep(constants, tolerance, round % 2 == 0);
                }
                if self.policy == before {
                    self.values = solved;
                    return Ok(());
                }
                policies += 1;
                continue;
            }
            for round in 0..4 * self.sweeps {
                self.component.monitor.check()?;
                if !self.sweep(constants, tolerance, round % 2 == 0) {
                    return Ok(());
                }
            }
            self.sweeps = self.sweeps.saturating_mul(4);
        }
        Ok(())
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
