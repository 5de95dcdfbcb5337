//! Probabilities and expectations.

use ptss_core::Rational;
use ptss_frontend::Report;
use ptss_markov::{Aim, Fraction, Measure, Solver, Task, Value};

use super::answer::{Answer, Scale};
use super::reading::Reading;
use super::{Evaluation, Stop};
use crate::logic::Path;

impl Evaluation<'_> {
    /// The probability of a path, or of the others, or with `weights` the expected reward until its goal.
    pub(super) fn number(
        &self,
        path: &Path,
        aim: Option<Aim>,
        weights: Option<&[(usize, Option<Rational>)]>,
        is_complement: bool,
    ) -> Result<Answer, Stop> {
        let rewards = weights.map(|weights| self.rewards(weights));
        let scale = if weights.is_some() { Scale::Relative } else { Scale::Absolute };
        let precision = self.checker.precision.map(|precision| (precision, scale));
        let bounds = |aim: Aim| {
            let aim = if is_complement { aim.opposite() } else { aim };
            let [low, high] = self.bounds(path, aim, rewards.as_deref(), scale)?;
            Ok::<_, Stop>(if is_complement { [high, low].map(complement) } else { [low, high] })
        };
        let first = bounds(aim.unwrap_or(Aim::Min))?;
        let has_choices = || self.pts.states().any(|state| self.pts.transitions(state).len() > 1);
        if aim.is_some() || self.pts.is_certain() && !has_choices() {
            return Ok(Answer::of_bounds(first, precision));
        }
        let (least, greatest) = (first, bounds(Aim::Max)?);
        if least[1] < greatest[0] {
            let [least, greatest] =
                [least, greatest].map(|bounds| Answer::of_bounds(bounds, precision));
            return Err(Stop::Refused(Report::error(format!(
                "the value depends on the scheduler: the least is {least}, and the greatest is {greatest}; ask for `min` or `max`"
            ))));
        }
        let ([low, _], [_, high]) = (least, greatest);
        Ok(Answer::of_bounds([low, high], precision))
    }

    /// The reward of each label.
    fn rewards(&self, weights: &[(usize, Option<Rational>)]) -> Vec<Rational> {
        let reward = |label: u32| {
            let selecting = || weights.iter().filter(|weight| self.labels[weight.0].has(label));
            let count = Rational::from(i64::from(selecting().any(|weight| weight.1.is_none())));
            selecting()
                .filter_map(|weight| weight.1.as_ref())
                .fold(count, |sum, weight| &sum + weight)
        };
        (0..self.pts.labels.len() as u32).map(reward).collect()
    }

    fn bounds(
        &self,
        path: &Path,
        aim: Aim,
        rewards: Option<&[Rational]>,
        scale: Scale,
    ) -> Result<[Value; 2], Stop> {
        let runtime = self.checker.specification.runtime();
        let measure = if rewards.is_some() { Measure::Reward } else { path.measure() };
        // Reaching the goal raises a probability, and ends a reward.
        let is_rising = rewards.is_none();
        let [[low, _], [_, high]] = self.both(|is_high| -> Result<_, Stop> {
            let reading = Reading {
                is_optimistic: is_high == is_rising,
                is_helped: (aim == Aim::Max) == is_rising,
            };
            let (mdp, starts) = self.process(path, &[self.state], reading, rewards.unwrap_or(&[]));
            let solver = Solver::new(Task {
                mdp: &mdp,
                starts: &starts,
                measure,
                aim,
                monitor: &runtime.monitor,
            })?;
            let precision = self.checker.precision;
            let is_close = |low: &Value, high: &Value| {
                precision.is_some_and(|precision| precision.leaves_room(low, high, scale))
            };
            if precision.is_some()
                && !matches!(measure, Measure::Within(_))
                && let Some([mut low, mut high]) = solver.estimate(true)?
                && is_close(&low[0], &high[0])
            {
                return Ok([low.swap_remove(0), high.swap_remove(0)]);
            }
            if self.may_minimise && solver.is_hard() {
                return Err(Stop::Hard);
            }
            if precision.is_some() {
                return Ok(solver.enclose(&is_close)?);
            }
            let value = solver.exact(runtime.limits().digits)?.swap_remove(0);
            Ok([value.clone(), value])
        })?;
        Ok([low, high])
    }
}

fn complement(probability: Value) -> Value {
    match probability {
        Value::Finite(probability) => Value::Finite(Fraction::ONE.minus(&probability)),
        Value::Infinite => unreachable!("a probability is finite"),
    }
}
