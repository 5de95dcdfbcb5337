//! Why two states are not branching bisimilar: a formula, or with probabilities a path to a step.
//!
//! If flat signatures part them in round k, then on the blocks of round k - 1 one can come to a step
//! by inert steps that the other cannot. Formulas from earlier rounds keep the other within its block,
//! and tell the step's target from those of its rivals.

use foldhash::HashMap;
use ptss_core::Rational;
use ptss_markov::Quantifier;

use super::Classes;
use super::branching::{Branching, lift};
use crate::logic::{Bound, Claim, Formula, Goal, Id, Node, Path};
use crate::pts::TAU;
use crate::{Map, Set};

/// A label with the mass that it gives each block, or `None` for divergence.
type Key = Option<(u32, Vec<(u32, Rational)>)>;

/// What a state can come to by inert steps.
struct Reach {
    /// Each such state, with the position of the one before it and the transition from there.
    states: Map<u32, (usize, u32)>,
    /// Each step that is not inert, with the position of a state that has it and the transition.
    steps: Map<Key, (usize, u32)>,
}

/// A step that one of two states can come to, and the other cannot.
struct Difference {
    side: usize,
    key: Key,
    reaches: [Reach; 2],
}

/// Two paths with the same visible labels, and what the state at the end of one can do and the other not.
pub struct Mismatch {
    /// The first state of each, and its transitions with the states that they come to.
    pub(crate) paths: [(u32, Vec<(u32, u32)>); 2],
    /// Which of them can do it.
    pub(crate) side: usize,
    /// The transition, or `None` for taking silent steps for ever.
    pub(crate) transition: Option<u32>,
}

fn reach(branching: &Branching, block: &dyn Fn(u32) -> u32, start: u32) -> Reach {
    let pts = branching.pts;
    let mut reach = Reach { states: Map::from_iter([(start, (0, 0))]), steps: Map::default() };
    let mut next = 0;
    while let Some((&state, _)) = reach.states.get_index(next) {
        if branching.diverges(state) {
            reach.steps.entry(None).or_insert((next, 0));
        }
        for (transition, step) in pts.transitions(state).zip(pts.steps(state)) {
            let masses = lift(pts, step.target, block);
            if Some(step.label) == pts.tau() && masses.iter().all(|mass| mass.0 == block(start)) {
                for branch in step.target {
                    reach.states.entry(branch.state).or_insert((next, transition));
                }
            } else {
                reach.steps.entry(Some((step.label, masses))).or_insert((next, transition));
            }
        }
        next += 1;
    }
    reach
}

impl Reach {
    /// The transitions among its steps that have a label.
    fn with_label(&self, label: u32) -> impl Iterator<Item = (usize, u32)> {
        let has_label = move |key: &Key| key.as_ref().is_some_and(|key| key.0 == label);
        self.steps.iter().filter(move |(key, _)| has_label(key)).map(|(_, &place)| place)
    }

    /// The inert steps to the state at a position.
    fn path(&self, position: usize) -> Vec<(u32, u32)> {
        let back = std::iter::successors(Some(position), |&at| Some(self.states[at].0));
        let step = |at: usize| {
            self.states.get_index(at).map(|(&state, &(_, transition))| (transition, state))
        };
        let mut steps = Vec::from_iter(back.take_while(|&at| at != 0).filter_map(step));
        steps.reverse();
        steps
    }
}

/// Of the steps without a match, one whose label the other has least often.
fn difference(
    branching: &Branching,
    block: &dyn Fn(u32) -> u32,
    states: [u32; 2],
) -> Option<Difference> {
    let reaches = states.map(|state| reach(branching, block, state));
    let mut counts = HashMap::<_, usize>::default();
    let label = |key: &Key| key.as_ref().map(|key| key.0);
    for (side, reach) in reaches.iter().enumerate() {
        reach.steps.keys().for_each(|key| *counts.entry((side, label(key))).or_default() += 1);
    }
    let steps =
        [0, 1].into_iter().flat_map(|side| reaches[side].steps.keys().map(move |key| (side, key)));
    let unmatched = steps.filter(|&(side, key)| !reaches[1 - side].steps.contains_key(key));
    let (side, key) = unmatched.min_by_key(|&(side, key)| {
        (label(key) == branching.pts.tau(), counts.get(&(1 - side, label(key))))
    })?;
    Some(Difference { side, key: key.clone(), reaches })
}

/// Follows two states for as long as each has a sure step to states that were parted earlier. `block`
/// gives the block of a state just before the round that parts a pair.
pub(crate) fn mismatch(
    branching: &Branching,
    block: &dyn Fn([u32; 2], u32) -> u32,
    descends: bool,
    mut pair: [u32; 2],
) -> Option<Mismatch> {
    let pts = branching.pts;
    let mut paths = pair.map(|state| (state, Vec::new()));
    loop {
        let Difference { side, key, reaches } =
            difference(branching, &|state| block(pair, state), pair)?;
        let (position, transition) = reaches[side].steps[&key];
        paths[side].1.extend(reaches[side].path(position));
        let is_sure = |transition: u32| {
            let target = pts.target(transition);
            target.iter().all(|branch| block(pair, branch.state) == block(pair, target[0].state))
        };
        let visible =
            key.as_ref().filter(|key| descends && Some(key.0) != pts.tau() && is_sure(transition));
        let rival = visible
            .and_then(|key| reaches[1 - side].with_label(key.0).find(|rival| is_sure(rival.1)));
        let Some((position, rival)) = rival else {
            return Some(Mismatch { paths, side, transition: key.map(|_| transition) });
        };
        paths[1 - side].1.extend(reaches[1 - side].path(position));
        for (side, transition) in [(side, transition), (1 - side, rival)] {
            pair[side] = pts.target(transition)[0].state;
            paths[side].1.push((transition, pair[side]));
        }
    }
}

/// A formula that holds of the first state only, in a system without proper distributions.
pub(crate) fn formula(
    branching: &Branching,
    classes: &Classes,
    states: [u32; 2],
    labels: &[String],
) -> Option<Formula> {
    let pts = branching.pts;
    // A formula from round k holds of a whole block of that round, and fails in a whole block.
    let key = |pair: [u32; 2]| {
        classes
            .parting(pair[0], pair[1])
            .map(|round| (round, pair.map(|state| classes.after(round, state))))
    };
    let mut formula = Formula::new();
    let mut done = HashMap::<_, Id>::default();
    // Each pair, and once they are known its side, its label and the pairs for the way there and for the target.
    let mut stack = vec![(states, None::<(usize, Option<u32>, [Vec<[u32; 2]>; 2])>)];
    while let Some((pair, found)) = stack.pop() {
        branching.monitor.check().ok()?;
        let own = key(pair)?;
        let Some((side, label, [exits, rivals])) = found else {
            if done.contains_key(&own) {
                continue;
            }
            let Difference { side, key, reaches } =
                difference(branching, &|state| classes.after(own.0 - 1, state), pair)?;
            let (ours, theirs) = (&reaches[side], &reaches[1 - side]);
            let target = |(_, transition): (usize, u32)| pts.target(transition)[0].state;
            let exits = pts.tau().into_iter().flat_map(|tau| theirs.with_label(tau));
            let exits = Vec::from_iter(exits.map(|exit| [pair[side], target(exit)]));
            let label = key.as_ref().map(|key| key.0);
            let others = label.into_iter().flat_map(|label| theirs.with_label(label).map(target));
            // An inert step is a rival of a silent one.
            let others =
                others.chain((label.is_some() && label == pts.tau()).then_some(pair[1 - side]));
            let rivals = Vec::from_iter(others.map(|other| [target(ours.steps[&key]), other]));
            stack.push((pair, Some((side, label, [exits.clone(), rivals.clone()]))));
            stack.extend(exits.into_iter().chain(rivals).map(|pair| (pair, None)));
            continue;
        };
        let mut all = |pairs: Vec<[u32; 2]>| {
            let parts = pairs
                .into_iter()
                .map(|pair| Some(done[&key(pair)?]))
                .collect::<Option<Set<Id>>>()?;
            Some(parts.into_iter().fold(Formula::TRUE, |left, right| formula.and(left, right)))
        };
        let (hold, body) = (all(exits)?, all(rivals)?);
        let can = formula.can(label.map_or(TAU, |label| &pts.labels[label as usize]), labels, body);
        let there = formula.and(hold, can);
        let whole = match label {
            Some(_) => formula.silently(Quantifier::Some, hold, there, labels),
            None => {
                let leaves = formula.not(there);
                let ends = formula.silently(Quantifier::All, Formula::TRUE, leaves, labels);
                formula.not(ends)
            }
        };
        done.insert(own, if side == 1 { formula.not(whole) } else { whole });
    }
    Some(formula.with_root(done[&key(states)?]))
}

impl Formula {
    fn and(&mut self, left: Id, right: Id) -> Id {
        if left == Self::TRUE { right } else { self.add(Node::And(left, right)) }
    }

    /// `<label>body`, for one of a system's labels.
    pub(crate) fn can(&mut self, label: &str, labels: &[String], body: Id) -> Id {
        let label = self.label(label, labels);
        self.add(Node::Can(label, vec![Bound { is_strict: false, mass: Rational::ONE, body }]))
    }

    /// `E{tau} [hold U goal]`, or the same with `A`.
    pub(crate) fn silently(
        &mut self,
        paths: Quantifier,
        hold: Id,
        goal: Id,
        labels: &[String],
    ) -> Id {
        let along = Some(self.label(TAU, labels));
        self.add(Node::Until(
            Claim::Paths(paths),
            Path { hold, goal: Goal::State(goal), steps: None, along },
        ))
    }
}

impl Mismatch {
    /// Its lines, given a name for each state.
    pub fn describe(
        &self,
        pts: &crate::Pts,
        name: &dyn Fn(u32) -> crate::Outcome<String>,
    ) -> crate::Outcome<String> {
        const SIDES: [&str; 2] = ["first", "second"];
        let label = |transition: u32| &pts.labels[pts.label_of[transition as usize] as usize];
        let mut text = String::new();
        for (side, (root, steps)) in SIDES.iter().zip(&self.paths) {
            text += &format!("{side}: {}\n", name(*root)?);
            for &(transition, state) in steps {
                text += &format!("  -{}-> {}\n", label(transition), name(state)?);
            }
        }
        let (ours, theirs) = (SIDES[self.side], SIDES[1 - self.side]);
        let Some(transition) = self.transition else {
            return Ok(text
                + &format!(
                    "there the {ours} can take silent steps for ever, and the {theirs} cannot\n"
                ));
        };
        let (root, steps) = &self.paths[self.side];
        let target = pts.target(transition);
        let names: Vec<String> =
            target.iter().map(|branch| name(branch.state)).collect::<crate::Outcome<_>>()?;
        let branches =
            names.iter().zip(target).map(|(name, branch)| (name.as_str(), pts.probability(branch)));
        text += &format!("there the {theirs} cannot match: ");
        let source = name(steps.last().map_or(*root, |step| step.1))?;
        ptss_frontend::print_transition(false, &source, label(transition), branches, &mut text);
        Ok(text + "\n")
    }
}
