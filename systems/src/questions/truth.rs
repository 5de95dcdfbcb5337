//! The truth of a formula about paths, from its parts up.

use ptss_core::{Comparison, Rational};
use ptss_markov::{Aim, Measure, Solver, Task, Value};

use super::reading::{Reading, fraction};
use super::{Evaluation, Stop};
use crate::Truth;
use crate::logic::{Claim, Id, Node, Path};

impl Path {
    pub(super) fn measure(&self) -> Measure {
        self.steps.map_or(Measure::Probability, Measure::Within)
    }
}

impl Evaluation<'_> {
    /// Evaluates the nodes before `end` that the root needs.
    pub(super) fn evaluate(&mut self, end: Id) -> Result<(), Stop> {
        let formula = self.formula;
        // For each node, the last that reads it, and whether that needs it in all states.
        let mut uses: Vec<Option<(Id, bool)>> = vec![None; formula.root + 1];
        uses[formula.root] = Some((Id::MAX, false));
        for id in (0..=formula.root).rev() {
            let Some((_, is_global)) = uses[id] else { continue };
            let node = &formula.nodes[id];
            let looks_ahead = matches!(node, Node::Can(..) | Node::Until(..));
            for child in node.children() {
                uses[child].get_or_insert((id, false)).1 |= is_global || looks_ahead;
            }
        }
        // A trace is searched for afterwards, among the truths of its path's parts.
        let kept = super::trace::witnessed(formula).map(Path::parts);
        self.truths = vec![Vec::new(); uses.len()];
        for id in 0..end {
            let Some((_, is_global)) = uses[id] else { continue };
            let node = &formula.nodes[id];
            let states =
                if is_global { Vec::from_iter(self.pts.states()) } else { vec![self.state] };
            self.truths[id] = self.truths_of(node, &states)?;
            for child in node.children() {
                if uses[child].is_some_and(|(last, _)| last == id)
                    && kept.iter().flatten().all(|&part| part != child)
                {
                    self.truths[child] = Vec::new();
                }
            }
        }
        Ok(())
    }

    fn truths_of(&self, node: &Node, states: &[u32]) -> Result<Vec<Truth>, Stop> {
        self.checker.specification.runtime().monitor.check()?;
        let Node::Until(claim, path) = node else {
            let mut ask = |id: Id, state: u32| match self.truths[id][..] {
                [only] => only,
                ref all => all[state as usize],
            };
            return Ok(states
                .iter()
                .map(|&state| node.truth(self.pts, &self.labels, state, &mut ask))
                .collect());
        };
        let [one, other] = self.both(|is_optimistic| match *claim {
            Claim::Paths(paths) => {
                let is_in_time = |steps: Option<u32>| {
                    steps
                        .is_some_and(|steps| path.steps.is_none_or(|most| u64::from(steps) <= most))
                };
                Ok(self
                    .steps_to_goal(path, states, is_optimistic, paths)
                    .into_iter()
                    .map(is_in_time)
                    .collect())
            }
            Claim::Probability(comparison, ref bound) => {
                self.compare(path, states, is_optimistic, comparison, bound)
            }
        })?;
        Ok(one.into_iter().zip(other).map(|(one, other)| Truth::between(one, other)).collect())
    }

    /// For each state, whether every scheduler gives the path a probability that stands so to the bound.
    fn compare(
        &self,
        path: &Path,
        states: &[u32],
        is_optimistic: bool,
        comparison: Comparison,
        bound: &Rational,
    ) -> Result<Vec<bool>, Stop> {
        let runtime = self.checker.specification.runtime();
        let is_helped = comparison.is_upper_bound();
        let (mdp, starts) = self.process(path, states, Reading { is_optimistic, is_helped }, &[]);
        let aim = if is_helped { Aim::Max } else { Aim::Min };
        let solver = Solver::new(Task {
            mdp: &mdp,
            starts: &starts,
            measure: path.measure(),
            aim,
            monitor: &runtime.monitor,
        })?;
        let is_extreme = [Rational::ZERO, Rational::ONE].contains(bound);
        let bound = Value::Finite(fraction(bound));
        let judge = |values: Vec<Value>| {
            Vec::from_iter(values.iter().map(|value| comparison.holds(value, &bound)))
        };
        if let Some(values) = solver.roughly().filter(|_| is_extreme) {
            return Ok(judge(values));
        }
        for is_quick in [true, false] {
            match solver.estimate(is_quick)?.map(|bounds| bounds.map(judge)) {
                Some([low, high]) if low == high => return Ok(low),
                _ if self.may_minimise && solver.is_hard() => return Err(Stop::Hard),
                _ => {}
            }
        }
        Ok(judge(solver.exact(runtime.limits().digits)?))
    }
}
