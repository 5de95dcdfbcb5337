//! The paper's strong probabilistic bisimilarity, and branching bisimilarity: deciding them, and their quotients.

pub(crate) mod branching;
pub(crate) mod distinguish;
mod partition;
mod refine;

pub(crate) mod silent_evidence;

pub(crate) use refine::{Classes, refine};

use ptss_frontend::Report;

use crate::Outcome;
use crate::logic::{Formula, Truth};
use crate::pts::{Builder, Pts};

/// Whether two states are bisimilar.
pub enum Comparison {
    /// They are.
    Bisimilar,
    /// This holds of the first only.
    Different(Formula),
    /// It depends on undefined transitions, or on what lies beyond the frontier.
    Unknown,
}

/// Finds formulas that are sure to separate states, whatever is in doubt.
pub(crate) struct Separator<'p> {
    pts: &'p Pts,
    classes: Classes,
    /// The same without the undefined transitions, if there are any.
    strict: Option<(Pts, Classes)>,
}

impl<'p> Separator<'p> {
    pub(crate) fn new(pts: &'p Pts) -> Outcome<Self> {
        let mut strict = None;
        if pts.summary().undefined > 0 {
            let certain = pts.settled(false)?;
            let classes = refine(&certain, false);
            strict = Some((certain, classes));
        }
        Ok(Self { pts, classes: refine(pts, false), strict })
    }

    pub(crate) fn separate(&self, left: u32, right: u32) -> Option<Formula> {
        let readings = [(self.pts, &self.classes)]
            .into_iter()
            .chain(self.strict.as_ref().map(|(pts, classes)| (pts, classes)));
        let is_sure = |formula: &Formula| {
            self.pts.is_certain()
                || [left, right].map(|state| formula.holds(self.pts, state))
                    == [Truth::Yes, Truth::No]
        };
        readings
            .filter_map(|(pts, classes)| {
                distinguish::distinguish(pts, classes, [left, right], &self.pts.labels)
            })
            .find(is_sure)
    }
}

/// Compares two states of one system.
pub fn compare(pts: &Pts, left: u32, right: u32) -> Outcome<Comparison> {
    let is_sure = || {
        let classes = refine(pts, true);
        classes.of(left) == classes.of(right)
    };
    Ok(match Separator::new(pts)?.separate(left, right) {
        Some(formula) => Comparison::Different(formula),
        None if pts.is_certain() || is_sure() => Comparison::Bisimilar,
        None => Comparison::Unknown,
    })
}

/// Compares two systems, root by root. Unless each has a single state as its root, a formula
/// begins with a step `init[k]` to the root of that number.
pub fn compare_systems(systems: [&Pts; 2]) -> Outcome<Comparison> {
    let (union, [left, right]) = union(systems)?;
    compare(&union, left, right)
}

/// Both systems as one, and the two states to compare. It has a state for all the roots of each, and then
/// the states of each in turn.
pub fn union(systems: [&Pts; 2]) -> Outcome<(Pts, [u32; 2])> {
    let counts = systems.map(|pts| pts.initial.len());
    if counts[0] != counts[1] {
        return Err(Report::error(format!(
            "the first system has {} roots and the second {}, so they cannot be paired",
            counts[0], counts[1]
        )));
    }
    let mut builder = Builder::new();
    let offsets = [2, systems[0].states().end.saturating_add(2)];
    for (pts, offset) in systems.into_iter().zip(offsets) {
        for (number, root) in (1..).zip(&pts.initial) {
            builder.copy(pts, root, |state| state.saturating_add(offset));
            let label = builder.label(&format!("init[{number}]"));
            builder.step(label, false);
        }
        builder.state(false)?;
    }
    for (pts, offset) in systems.into_iter().zip(offsets) {
        pts.states().try_for_each(|state| {
            builder.copy_state(pts, state, |target| target.saturating_add(offset), |_| true)
        })?;
    }
    let states = match systems.map(Pts::roots).each_ref().map(Option::as_deref) {
        [Some(&[left]), Some(&[right])] => [left + offsets[0], right + offsets[1]],
        _ => [0, 1],
    };
    Ok((builder.finish(), states))
}

/// A system with its equivalent states merged.
pub struct Quotient {
    /// The system.
    pub pts: Pts,
    /// For each of its states, the first that it stands for.
    pub firsts: Vec<u32>,
    /// For each state that there was, the one that it has become. It may be empty for the trace equivalences.
    pub(crate) classes: Vec<u32>,
}

/// The quotient, and the first state of each class. States whose transitions are in doubt stay apart.
pub fn minimize(pts: &Pts) -> Outcome<(Pts, Vec<u32>)> {
    quotient(pts).map(|quotient| (quotient.pts, quotient.firsts))
}

pub(crate) fn quotient(pts: &Pts) -> Outcome<Quotient> {
    let (classes, firsts) = refine(pts, true).numbered(pts);
    let mut builder = Builder::new();
    let rename = |state: u32| classes[state as usize];
    builder.copy_roots(pts, rename);
    firsts.iter().try_for_each(|&state| builder.copy_state(pts, state, rename, |_| true))?;
    Ok(Quotient { pts: builder.finish(), firsts, classes })
}
