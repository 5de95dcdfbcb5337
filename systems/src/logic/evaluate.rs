//! Whether a formula holds, where transitions may be undefined and states unexpanded.

use foldhash::HashMap;
use ptss_core::Rational;

use super::{Bound, Formula, Id, Node, Selected};
use crate::pts::{Pts, Step};

/// Whether a formula holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Truth {
    /// It does not.
    No,
    /// That depends on undefined transitions, or on what lies beyond the frontier.
    Unknown,
    /// It does.
    Yes,
}

impl Formula {
    /// Whether it holds of a state. Only the states that it looks at are visited, and what it says of
    /// paths is unknown; a [`Checker`](crate::Checker) decides that.
    pub fn holds(&self, pts: &Pts, state: u32) -> Truth {
        let labels = self.select(pts);
        let mut known = HashMap::<(Id, u32), Truth>::default();
        let mut stack = vec![(self.root, state)];
        while let Some(&(id, state)) = stack.last() {
            if known.contains_key(&(id, state)) {
                stack.pop();
                continue;
            }
            // What is not known yet goes on the stack, and this result is then thrown away.
            let height = stack.len();
            let mut ask = |id: Id, state: u32| {
                known.get(&(id, state)).copied().unwrap_or_else(|| {
                    stack.push((id, state));
                    Truth::Unknown
                })
            };
            let truth = self.nodes[id].truth(pts, &labels, state, &mut ask);
            known.extend((stack.len() == height).then_some(((id, state), truth)));
        }
        known[&(self.root, state)]
    }
}

impl Node {
    /// Whether it holds of a state, given the truth of its parts.
    #[inline]
    pub(crate) fn truth(
        &self,
        pts: &Pts,
        labels: &[Selected],
        state: u32,
        ask: &mut impl FnMut(Id, u32) -> Truth,
    ) -> Truth {
        match self {
            Node::True => Truth::Yes,
            &Node::Not(only) => [Truth::Yes, Truth::Unknown, Truth::No][ask(only, state) as usize],
            &Node::And(left, right) => ask(left, state).min(ask(right, state)),
            Node::Can(label, bounds) if !pts.is_frontier(state) => {
                let steps = pts.steps(state).filter(|step| labels[*label].has(step.label));
                steps.map(|step| meets(pts, step, bounds, ask)).max().unwrap_or(Truth::No)
            }
            Node::Can(..) | Node::Until(..) => Truth::Unknown,
        }
    }
}

impl Truth {
    /// What is known if it holds in none, one or both of the two extreme readings.
    pub(crate) fn between(one: bool, other: bool) -> Self {
        [Self::No, Self::Unknown, Self::Yes][usize::from(one) + usize::from(other)]
    }
}

fn meets(pts: &Pts, step: Step, bounds: &[Bound], ask: &mut impl FnMut(Id, u32) -> Truth) -> Truth {
    let one = |bound: &Bound| {
        let mut masses = [Rational::ZERO, Rational::ZERO, Rational::ZERO];
        for branch in step.target {
            let mass = &mut masses[ask(bound.body, branch.state) as usize];
            *mass = &*mass + pts.probability(branch);
        }
        let [_, unknown, sure] = masses;
        let reaches =
            |mass: &Rational| *mass > bound.mass || *mass == bound.mass && !bound.is_strict;
        Truth::between(reaches(&sure), reaches(&(&sure + &unknown)))
    };
    bounds
        .iter()
        .map(one)
        .fold(if step.undefined { Truth::Unknown } else { Truth::Yes }, Truth::min)
}
