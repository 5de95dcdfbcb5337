//! What is to be computed, and the choice between exact and floating-point arithmetic.

use std::thread::ScopedJoinHandle;

use ptss_core::{Monitor, Outcome};

use crate::component::Component;
use crate::exact::{Exact, Length};
use crate::float::{Bound, LARGE};
use crate::problem::Problem;
use crate::{Direction, Fraction, Mdp, bounded};

/// From so many steps on, a bounded probability is likely to be the unbounded one, as far as floats can tell.
const MANY_STEPS: u64 = 1 << 12;

/// The significant bits that are kept when floats first turn out not to be enough.
const FIRST_BITS: usize = 128;

/// What the scheduler is after.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aim {
    /// The least value.
    Min,
    /// The greatest.
    Max,
}

impl Aim {
    /// The other one.
    pub fn opposite(self) -> Self {
        if self == Self::Min { Self::Max } else { Self::Min }
    }

    #[inline]
    pub(crate) fn prefers<Number: PartialOrd>(self, left: &Number, right: &Number) -> bool {
        if self == Self::Min { left < right } else { left > right }
    }

    #[inline]
    pub(crate) fn best(self, values: impl Iterator<Item = f64>) -> Option<f64> {
        values.reduce(|best, value| if self.prefers(&value, &best) { value } else { best })
    }
}

/// What is measured of the paths to the goal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    /// Their probability. No choice may have a reward.
    Probability,
    /// That of those with at most so many steps.
    Within(u64),
    /// Their expected reward, which is infinite if the goal may be missed.
    Reward,
}

/// A probability or an expected reward.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Value {
    /// This number.
    Finite(Fraction),
    /// More than any.
    Infinite,
}

/// Says whether the values of the starts under a step bound are good enough to stop at.
type IsSettled<'a> = &'a dyn Fn(&[Value]) -> bool;

/// The numbers that a solver computes with.
pub(crate) trait Arithmetic {
    type Number: Clone + PartialOrd;

    /// One of the numbers of the process.
    fn constant(&self, number: u32) -> Self::Number;

    /// The value of a state's best choice.
    fn best(
        &self,
        mdp: &Mdp,
        state: u32,
        aim: Aim,
        values: &[Self::Number],
    ) -> Outcome<Self::Number>;

    /// The values of a component, given those below it; or `None` if these numbers are not up to it.
    fn solve(
        &self,
        component: &Component,
        values: &[Self::Number],
    ) -> Outcome<Option<Vec<Self::Number>>>;
}

/// A question about some states of a process.
#[derive(Clone, Copy)]
pub struct Task<'t> {
    /// The process.
    pub mdp: &'t Mdp,
    /// The states.
    pub starts: &'t [u32],
    /// What is asked of each.
    pub measure: Measure,
    /// For which scheduler.
    pub aim: Aim,
    /// Stops the work, and hears of its progress.
    pub monitor: &'t Monitor,
}

/// A task after graph search.
pub struct Solver<'t> {
    task: Task<'t>,
    /// Absent under a step bound.
    problem: Option<Problem<'t>>,
}

impl<'t> Solver<'t> {
    /// Does the graph search.
    pub fn new(task: Task<'t>) -> Outcome<Self> {
        let is_bounded = matches!(task.measure, Measure::Within(_));
        Ok(Self { task, problem: (!is_bounded).then(|| Problem::new(task)).transpose()? })
    }

    /// For each start of an unbounded probability: 0, 1, or 1/2 for any value between them.
    pub fn roughly(&self) -> Option<Vec<Value>> {
        let problem =
            self.problem.as_ref().filter(|_| self.task.measure == Measure::Probability)?;
        Some(self.task.starts.iter().map(|&start| Value::Finite(problem.roughly(start))).collect())
    }

    fn mdp(&self) -> &Mdp {
        self.problem.as_ref().map_or(self.task.mdp, |problem| &problem.mdp)
    }

    fn run<A: Arithmetic>(
        &self,
        arithmetic: &A,
        convert: fn(&A::Number) -> Option<Fraction>,
        is_settled: IsSettled,
    ) -> Outcome<Option<Vec<Value>>> {
        let values = |numbers: Vec<Option<A::Number>>| -> Option<Vec<Value>> {
            let value = |number: &Option<A::Number>| match number {
                None => Some(Value::Infinite),
                Some(number) if self.task.measure == Measure::Reward => {
                    convert(number).map(Value::Finite)
                }
                Some(number) => Some(Value::Finite(convert(number)?.min(Fraction::ONE))),
            };
            numbers.iter().map(value).collect()
        };
        let finite = |numbers: Vec<A::Number>| values(numbers.into_iter().map(Some).collect());
        match (&self.problem, self.task.measure) {
            (Some(problem), _) => Ok(problem.solve(arithmetic)?.and_then(values)),
            (None, Measure::Within(steps)) => {
                let is_settled =
                    |numbers| finite(numbers).is_some_and(|values| is_settled(&values));
                bounded::solve(&self.task, steps, arithmetic, &is_settled).map(finite)
            }
            (None, _) => unreachable!("only a step bound has no problem"),
        }
    }

    fn in_fractions(&self, length: Length, is_settled: IsSettled) -> Outcome<Vec<Value>> {
        let values = self.run(
            &Exact::new(self.mdp(), length),
            |number| Some(Fraction::clone(number)),
            is_settled,
        )?;
        Ok(values.expect("fractions never give up"))
    }

    fn in_floats(
        &self,
        direction: Direction,
        is_quick: bool,
        is_settled: IsSettled,
    ) -> Outcome<Option<Vec<Value>>> {
        let Some(bound) = Bound::new(self.mdp(), direction, is_quick) else { return Ok(None) };
        self.run(
            &bound,
            |number| number.is_finite().then(|| Fraction::from_float(*number)),
            is_settled,
        )
    }

    /// The exact value of each start. It is a limit if one on the way has more than so many digits.
    pub fn exact(&self, most_digits: u64) -> Outcome<Vec<Value>> {
        self.in_fractions(Length::AtMost(most_digits), &|_| false)
    }

    /// Values that are sure to lie below and above those, as far as floating point can find any. With
    /// `is_quick` there are none if a large component converges slowly.
    pub fn estimate(&self, is_quick: bool) -> Outcome<Option<[Vec<Value>; 2]>> {
        let bound = |direction| self.in_floats(direction, is_quick, &|_| false);
        let [low, high] = std::thread::scope(|scope| {
            let low =
                (self.mdp().states().len() > LARGE).then(|| scope.spawn(|| bound(Direction::Down)));
            let high = bound(Direction::Up);
            let join = |thread: ScopedJoinHandle<_>| {
                thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            };
            [low.map_or_else(|| bound(Direction::Down), join), high]
        });
        Ok(low?.zip(high?).map(Into::into))
    }

    /// Whether many states have to be solved together, or step by step. A smaller process is then worth looking for.
    pub fn is_hard(&self) -> bool {
        match (&self.problem, self.task.measure) {
            (Some(problem), _) => problem.largest() >= LARGE,
            (_, measure) => {
                matches!(measure, Measure::Within(64..)) && self.mdp().states().len() >= LARGE
            }
        }
    }

    /// Such bounds for the only start, as close as `is_close` wants them. It must accept equal ones.
    pub fn enclose(&self, is_close: &dyn Fn(&Value, &Value) -> bool) -> Outcome<[Value; 2]> {
        let ceiling = match self.task.measure {
            Measure::Within(MANY_STEPS..) => {
                let unbounded = Self::new(Task { measure: Measure::Probability, ..self.task })?;
                unbounded.estimate(false)?.map(|[_, mut high]| high.swap_remove(0))
            }
            _ => None,
        };
        let is_settled =
            |low: &[Value]| ceiling.as_ref().is_some_and(|high| is_close(&low[0], high));
        // In floats, or else in fractions of so many bits.
        let attempt = |bits: Option<usize>| {
            let bound = |direction, is_settled: IsSettled| match bits {
                None => self.in_floats(direction, false, is_settled),
                Some(bits) => {
                    self.in_fractions(Length::Rounded(bits, direction), is_settled).map(Some)
                }
            };
            let Some(mut low) = bound(Direction::Down, &is_settled)? else {
                return Outcome::Ok(None);
            };
            let high = match is_settled(&low) {
                true => ceiling.clone(),
                false => bound(Direction::Up, &|_| false)?.map(|mut high| high.swap_remove(0)),
            };
            Ok(high
                .map(|high| [low.swap_remove(0), high])
                .filter(|[low, high]| is_close(low, high)))
        };
        let mut bits = None;
        loop {
            if let Some(bounds) = attempt(bits)? {
                return Ok(bounds);
            }
            bits = Some(bits.map_or(FIRST_BITS, |bits| 4 * bits));
        }
    }
}
