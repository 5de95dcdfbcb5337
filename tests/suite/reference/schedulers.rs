//! Probabilities and expectations by trying every memoryless scheduler, with dense Gaussian elimination.

use num_rational::BigRational;

fn whole(number: usize) -> BigRational {
    BigRational::from_integer(number.into())
}

/// A transition. Each of its states has an equal share of the mass, and may come several times.
#[derive(Clone, Debug)]
pub(crate) struct Choice {
    pub(crate) label: char,
    pub(crate) states: Vec<usize>,
}

/// The transitions of each state. The root is state 0.
#[derive(Clone, Debug)]
pub(crate) struct Process(pub(crate) Vec<Vec<Choice>>);

/// A path that must keep away from the states that offer `avoid`, until it meets or takes `label`.
#[derive(Clone, Copy)]
pub(crate) struct Target {
    pub(crate) avoid: char,
    pub(crate) label: char,
    pub(crate) is_taken: bool,
}

impl Process {
    fn offers(&self, state: usize, label: char) -> bool {
        self.0[state].iter().any(|choice| choice.label == label)
    }

    fn is_goal(&self, state: usize, target: Target) -> bool {
        !target.is_taken && self.offers(state, target.label)
    }

    /// The choices that a path may go on with.
    fn options(&self, state: usize, target: Target) -> &[Choice] {
        if self.is_goal(state, target) || self.offers(state, target.avoid) {
            &[]
        } else {
            &self.0[state]
        }
    }

    /// The value of the root under each scheduler: the probability, or with `weight` the expected
    /// reward, where `None` is infinity.
    pub(crate) fn values(
        &self,
        target: Target,
        weight: Option<fn(char) -> usize>,
    ) -> Vec<Option<BigRational>> {
        let mut schedulers: Vec<Vec<Option<&Choice>>> = vec![Vec::new()];
        for state in 0..self.0.len() {
            let mut options = Vec::from_iter(self.options(state, target).iter().map(Some));
            options.extend(options.is_empty().then_some(None));
            let extend = |before: &Vec<_>| {
                Vec::from_iter(options.iter().map(|&option| [&before[..], &[option]].concat()))
            };
            schedulers = schedulers.iter().flat_map(extend).collect();
        }
        schedulers.iter().map(|scheduler| self.value(scheduler, target, weight)).collect()
    }

    fn value(
        &self,
        scheduler: &[Option<&Choice>],
        target: Target,
        weight: Option<fn(char) -> usize>,
    ) -> Option<BigRational> {
        let count = scheduler.len();
        let ends = |state: usize| {
            self.is_goal(state, target)
                || target.is_taken
                    && scheduler[state].is_some_and(|choice| choice.label == target.label)
        };
        let next = |state: usize| {
            scheduler[state].filter(|_| !ends(state)).map_or(&[][..], |choice| &choice.states)
        };
        let mut is_hopeful = Vec::from_iter((0..count).map(ends));
        for state in (0..count * count).map(|step| step % count) {
            is_hopeful[state] |= next(state).iter().any(|&other| is_hopeful[other]);
        }
        let solve = |gain: &dyn Fn(usize) -> usize| {
            let mut rows = vec![vec![whole(0); count + 1]; count];
            for (state, row) in rows.iter_mut().enumerate() {
                row[state] = whole(1);
                if is_hopeful[state] {
                    row[count] = whole(gain(state));
                    next(state)
                        .iter()
                        .for_each(|&other| row[other] -= whole(1) / whole(next(state).len()));
                }
            }
            while let [.., last] = &rows.clone()[1..] {
                let pivot = rows.len() - 1;
                rows.pop();
                for row in rows.iter_mut().filter(|row| row[pivot] != whole(0)) {
                    let factor = &row[pivot] / &last[pivot];
                    row.iter_mut().zip(last).for_each(|(entry, other)| *entry -= &factor * other);
                }
            }
            &rows[0][count] / &rows[0][0]
        };
        let probability = solve(&|state| ends(state).into());
        let Some(weight) = weight else { return Some(probability) };
        (probability == whole(1))
            .then(|| solve(&|state| scheduler[state].map_or(0, |choice| weight(choice.label))))
    }

    /// The greatest or least probability within so many steps, over all schedulers.
    pub(crate) fn within(
        &self,
        state: usize,
        steps: usize,
        target: Target,
        is_max: bool,
    ) -> BigRational {
        if self.is_goal(state, target) || steps == 0 {
            return whole(self.is_goal(state, target).into());
        }
        let value = |choice: &Choice| match target.is_taken && choice.label == target.label {
            true => whole(1),
            false => {
                let values =
                    choice.states.iter().map(|&next| self.within(next, steps - 1, target, is_max));
                values.sum::<BigRational>() / whole(choice.states.len())
            }
        };
        let values = self.options(state, target).iter().map(value);
        if is_max { values.max() } else { values.min() }.unwrap_or(whole(0))
    }

    /// Whether some or all paths reach the goal within so many steps.
    pub(crate) fn reaches(&self, steps: usize, target: Target, is_all: bool) -> bool {
        let mut holds = Vec::from_iter((0..self.0.len()).map(|state| self.is_goal(state, target)));
        for _ in 0..steps {
            let step = |state: usize| {
                let options = self.options(state, target).iter();
                let outcomes = options.flat_map(|choice| {
                    choice
                        .states
                        .iter()
                        .map(|&next| holds[next] || target.is_taken && choice.label == target.label)
                });
                holds[state]
                    || if is_all { outcomes.min() } else { outcomes.max() }.unwrap_or(false)
            };
            holds = (0..holds.len()).map(step).collect();
        }
        holds[0]
    }
}
