//! A system as a Markov decision process, for Storm and for PRISM.
//!
//! Their properties are about states, so each state is labelled with the actions that it offers.

use std::io::Write;

use ptss_core::Rational;
use ptss_frontend::Report;

use super::{Written, name, rename};
use crate::pts::{Branch, Names, Pts};
use crate::{Outcome, Set};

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
        })
    }

    fn states(&self) -> std::ops::Range<u32> {
        0..self.pts.states().end + self.starts.len() as u32
    }

    fn choices(
        &self,
        state: u32,
        mut visit: impl FnMut(Option<&str>, &[Branch]) -> Written,
    ) -> Written {
        match state.checked_sub(self.pts.states().end) {
            Some(start) => visit(None, self.starts[start as usize]),
            None if self.pts.transitions(state).is_empty() => visit(None, &[Branch::dirac(state)]),
            None => self
                .pts
                .steps(state)
                .try_for_each(|step| visit(Some(&self.actions[step.label as usize]), step.target)),
        }
    }

    /// The numbers of choices and of branches.
    fn size(&self) -> (usize, usize) {
        let loops =
            self.pts.states().filter(|&state| self.pts.transitions(state).is_empty()).count();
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
    fn labels(&self, state: u32) -> Vec<usize> {
        let mut labels = Vec::from_iter(self.roots.contains(&state).then_some(0));
        if self.pts.states().contains(&state) {
            labels.extend(
                self.pts
                    .transitions(state)
                    .is_empty()
                    .then(|| 1 + usize::from(self.pts.is_frontier(state))),
            );
            labels.extend(self.pts.steps(state).map(|step| MARKS.len() + step.label as usize));
        }
        labels.dedup();
        labels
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

    /// Storm's direct encoding, with each state's term in a comment.
    pub fn drn(&self, names: &Names, are_decimal: bool, out: &mut dyn Write) -> Written {
        let labels = self.label_names();
        let probabilities = self.probabilities(are_decimal);
        writeln!(
            out,
            "@type: MDP\n@parameters\n\n@reward_models\n\n@nr_states\n{}\n@nr_choices\n{}\n@model",
            self.states().end,
            self.size().0
        )?;
        for state in self.states() {
            let labels: String =
                self.labels(state).into_iter().flat_map(|label| [" ", &labels[label]]).collect();
            writeln!(out, "state {state}{labels}")?;
            if !matches!(names, Names::Numbers) && self.pts.states().contains(&state) {
                writeln!(out, "// {}", name(names, state)?.replace(['\n', '\r'], " "))?;
            }
            self.choices(state, |action, target| {
                writeln!(out, "\taction {}", action.unwrap_or("__NOLABEL__"))?;
                Ok(target.iter().try_for_each(|branch| {
                    writeln!(
                        out,
                        "\t\t{} : {}",
                        branch.state, probabilities[branch.probability as usize]
                    )
                })?)
            })?;
        }
        Ok(())
    }

    /// PRISM's explicit files: `.tra`, `.lab` and `.sta`.
    pub fn prism(&self, are_decimal: bool, [tra, lab, sta]: [&mut dyn Write; 3]) -> Written {
        let probabilities = self.probabilities(are_decimal);
        let (choices, branches) = self.size();
        writeln!(tra, "{} {choices} {branches}", self.states().end)?;
        let labels: Vec<_> = self
            .label_names()
            .iter()
            .enumerate()
            .map(|(number, name)| format!("{number}=\"{name}\""))
            .collect();
        writeln!(lab, "{}", labels.join(" "))?;
        writeln!(sta, "(s)")?;
        for state in self.states() {
            let mut choices = 0..;
            self.choices(state, |action, target| {
                let choice = choices.next().unwrap_or(0);
                let action = action.map_or(String::new(), |name| format!(" {name}"));
                Ok(target.iter().try_for_each(|branch| {
                    writeln!(
                        tra,
                        "{state} {choice} {} {}{action}",
                        branch.state, probabilities[branch.probability as usize]
                    )
                })?)
            })?;
            let labels: String =
                self.labels(state).iter().map(|label| format!(" {label}")).collect();
            if !labels.is_empty() {
                writeln!(lab, "{state}:{labels}")?;
            }
            writeln!(sta, "{state}:({state})")?;
        }
        // All three are on disk before any replaces its predecessor.
        Ok([tra, lab, sta].into_iter().try_for_each(Write::flush)?)
    }
}
