//! A system as a Markov decision process, for Storm and for PRISM.
//!
//! Their properties are about states, so each state is labelled with the actions that it offers.

mod drn;
mod prism;
mod umb;

use ptss_core::Rational;
use ptss_frontend::Report;

use super::{Written, rename};
use crate::Names;
use crate::pts::{Branch, Pts};
use crate::{LabelList, Outcome, Set};

/// PRISM's keywords, and Storm's word for no action.
const RESERVED: &str = "A array bool C ceil clock const csg ctmc ctmdp double dtmc E endinit \
    endinvariant endmodule endobservables endplayer endrewards endsystem F false filter floor \
    formula func G global I init int invariant label log lts max maxmax maxmin mdp min minmax \
    minmin mod module nondeterministic observable observables of P player Pmax Pmaxmax Pmaxmin \
    Pmin Pminmax Pminmin pomdp popta pow prob probabilistic pta R rate rewards Rmax Rmaxmax Rmaxmin \
    Rmin Rminmax Rminmin round S smg stochastic system tptg true U W X __NOLABEL__";

/// The state labels that come before those for actions.
const MARKS: [&str; 3] = ["init", "deadlock", "frontier"];

/// A complete system, with a loop on each state that has no transition, and a state of its own for
/// each root that is a proper distribution.
pub struct Mdp<'p> {
    pts: &'p Pts,
    actions: Vec<String>,
    roots: Set<u32>,
    starts: Vec<&'p [Branch]>,
    /// The states that have no transition.
    ends: Vec<u32>,
    /// The name of each reward structure, and for each label whether it counts there.
    rewards: Vec<(String, Vec<bool>)>,
    /// Whether it is to be written as a Markov chain.
    is_chain: bool,
}

/// `done[2]` is `done_2`, and `~a` is `co_a`.
fn identifier(label: &str) -> String {
    let mut text = String::new();
    for c in label.chars() {
        match c {
            '~' => text.push_str("co_"),
            '-' => text.push_str("minus_"),
            '\'' => text.push_str("_prime"),
            _ if c.is_ascii_alphanumeric() || c == '_' => text.push(c),
            _ if !c.is_ascii() => text.push_str(&format!("u{:x}", u32::from(c))),
            _ if !text.ends_with('_') => text.push('_'),
            _ => {}
        }
    }
    let text = if label.ends_with('_') { &text } else { text.trim_end_matches('_') };
    if text.starts_with(|c: char| !c.is_ascii_digit()) {
        text.to_owned()
    } else {
        format!("a_{text}")
    }
}

/// The nearest decimal with 17 digits or more, whatever the sizes of numerator and denominator.
fn decimal(probability: &Rational) -> String {
    let (mut scaled, mut exponent) = (probability.clone(), 0);
    while let Some(whole @ ..100_000_000_000_000_000) = scaled.floor() {
        let shift = if whole == 0 { 17 } else { 17 - whole.ilog10() };
        (scaled, exponent) = (&scaled * &10_i64.pow(shift).into(), exponent + shift);
    }
    let text = format!("{}e-{exponent}", scaled.floor().unwrap_or(0));
    text.parse::<f64>()
        .ok()
        .filter(|number| number.is_normal())
        .map_or(text, |number| number.to_string())
}

impl<'p> Mdp<'p> {
    /// Refuses a system with undefined transitions.
    pub fn new(pts: &'p Pts) -> Outcome<Self> {
        if pts.summary().undefined > 0 {
            return Err(Report::error(
                "the system is incomplete, and a model checker has no undefined transitions; `--format text` shows them",
            ));
        }
        let starts: Vec<&[Branch]> =
            pts.initial.iter().filter(|root| root.len() > 1).map(Vec::as_slice).collect();
        let roots = pts
            .initial
            .iter()
            .filter(|root| root.len() == 1)
            .map(|root| root[0].state)
            .chain((pts.states().end..).take(starts.len()))
            .collect();
        Ok(Self {
            pts,
            actions: rename(&pts.labels, &Vec::from_iter(RESERVED.split(' ')), identifier),
            roots,
            starts,
            ends: pts.states().filter(|&state| pts.transitions(state).is_empty()).collect(),
            rewards: Vec::new(),
            is_chain: false,
        })
    }

    /// Adds a reward structure for each list, which counts the transitions with those labels.
    pub fn with_rewards(self, lists: &[LabelList]) -> Self {
        let texts = Vec::from_iter(
            lists.iter().enumerate().map(|(at, list)| format!("{},{at}", list.text())),
        );
        let spell =
            |text: &str| match identifier(text.rsplit_once(',').map_or(text, |parts| parts.0))
                .trim_matches('_')
            {
                "" | "a" if text.starts_with('_') => "steps".to_owned(),
                name => identifier(name),
            };
        let names = rename(&texts, &Vec::from_iter(RESERVED.split(' ')), spell);
        Self {
            rewards: names
                .into_iter()
                .zip(lists.iter().map(|list| list.select(self.pts)))
                .collect(),
            ..self
        }
    }

    /// Makes it a Markov chain, or names a state that has a choice.
    pub fn as_chain(self, names: &Names) -> Outcome<Self> {
        let pts = self.pts;
        let Some(state) = pts.states().find(|&state| pts.transitions(state).len() > 1) else {
            return Ok(Self { is_chain: true, ..self });
        };
        let labels = Vec::from_iter(
            pts.steps(state).take(2).map(|step| pts.labels[step.label as usize].as_str()),
        );
        Err(Report::error(format!(
            "this is no Markov chain: the state `{:.200}` has a choice of {} transitions, such as `{}`; leave out --dtmc",
            names.of(state)?,
            pts.transitions(state).len(),
            labels.join("` and `")
        )))
    }

    fn states(&self) -> std::ops::Range<u32> {
        0..self.pts.states().end + self.starts.len() as u32
    }

    /// Visits the label and the target of each choice of a state.
    fn choices(
        &self,
        state: u32,
        mut visit: impl FnMut(Option<usize>, &[Branch]) -> Written,
    ) -> Written {
        match state.checked_sub(self.pts.states().end) {
            Some(start) => visit(None, self.starts[start as usize]),
            None if self.pts.transitions(state).is_empty() => visit(None, &[Branch::dirac(state)]),
            None => self
                .pts
                .steps(state)
                .try_for_each(|step| visit(Some(step.label as usize), step.target)),
        }
    }

    /// The numbers of choices and of branches.
    fn size(&self) -> (usize, usize) {
        let loops = self.ends.len();
        (
            self.pts.label_of.len() + loops + self.starts.len(),
            self.pts.branches.len() + loops + self.starts.concat().len(),
        )
    }

    fn label_names(&self) -> Vec<String> {
        MARKS
            .map(str::to_owned)
            .into_iter()
            .chain(self.actions.iter().map(|action| format!("can_{action}")))
            .collect()
    }

    /// A state's labels, as positions in [`Self::label_names`].
    fn labels(&self, state: u32) -> impl Iterator<Item = usize> {
        let own = self.pts.states().contains(&state).then(|| self.pts.transitions(state));
        let end = own.as_ref().is_some_and(std::ops::Range::is_empty);
        let end = end.then(|| 1 + usize::from(self.pts.is_frontier(state)));
        let own =
            own.map_or(&[][..], |own| &self.pts.label_of[own.start as usize..own.end as usize]);
        let actions = own.chunk_by(u32::eq).map(|same| MARKS.len() + same[0] as usize);
        self.roots.contains(&state).then_some(0).into_iter().chain(end).chain(actions)
    }

    fn probabilities(&self, are_decimal: bool) -> Vec<String> {
        self.pts
            .probabilities
            .iter()
            .map(
                |probability| {
                    if are_decimal { decimal(probability) } else { probability.to_string() }
                },
            )
            .collect()
    }
}
