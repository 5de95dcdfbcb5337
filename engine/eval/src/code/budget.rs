//! Counts the machine's work, so that an evaluation can be stopped or given up.

use ptss_core::{Limit, Outcome, Value};

use super::{Code, Machine};

/// Units of work between two checks of whether to stop.
const POLL_INTERVAL: u64 = 1 << 10;

impl Machine<'_> {
    /// The units of work that it has counted.
    pub fn work(&self) -> u64 {
        self.work
    }

    /// Runs `work` on a budget, from which it takes what it uses. Overspending is [`Limit::Time`].
    pub fn on_budget<T>(&mut self, budget: &mut u64, work: impl FnOnce(&mut Self) -> T) -> T {
        let start = self.work;
        let before = std::mem::replace(&mut self.allowance, start.saturating_add(*budget));
        let result = work(self);
        self.allowance = before;
        *budget = budget.saturating_sub(self.work - start);
        result
    }

    /// Runs `work` that nobody has asked for. A guess inside another shares its budget.
    pub(crate) fn guess<T>(
        &mut self,
        mut budget: u64,
        width: usize,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        if self.is_guessing() {
            return work(self);
        }
        self.guess_width = Some(width.min(self.runtime.limits.branching));
        let result = self.on_budget(&mut budget, work);
        self.guess_width = None;
        result
    }

    #[inline]
    pub(crate) fn is_guessing(&self) -> bool {
        self.guess_width.is_some()
    }

    /// The most branches that a product may have.
    #[inline]
    pub(super) fn width(&self) -> usize {
        self.guess_width.unwrap_or(self.runtime.limits.branching)
    }

    /// Counts a unit of work, and now and then fails if the evaluation should end.
    #[inline]
    pub fn poll(&mut self) -> Outcome {
        self.work += 1;
        match self.work % POLL_INTERVAL {
            0 if self.work > self.allowance => Err(Limit::Time.into()),
            0 => self.runtime.check(),
            _ => Ok(()),
        }
    }

    /// The value of a closed expression, if it has one and takes little work.
    pub(super) fn try_constant(
        &mut self,
        code: &Code,
        environment: &mut Vec<Value>,
    ) -> Option<Value> {
        self.allowance = self.work + 16 * POLL_INTERVAL;
        let value = self.run(code, environment).ok();
        self.allowance = u64::MAX;
        value
    }
}
