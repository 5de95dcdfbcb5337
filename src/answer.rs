//! What a question comes to.

use std::fmt;

use ptss_session::Reply;
use ptss_systems::Truth;

/// The answer to a question. It displays as its text.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Answer {
    /// `yes`, `no`, or an exact value such as `49/128` or `infinity`. If it is open, `unknown` or `[LOW, HIGH]`.
    pub text: String,
    /// Whether it depends on undefined transitions, or on what lies beyond [`Options::depth`](crate::Options::depth).
    pub is_open: bool,
    /// A shortest path that shows why `E [F …]` holds, or why `A [G …]` fails.
    pub trace: Option<Trace>,
}

/// A path through the system.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Trace {
    /// The term that it starts from.
    pub root: String,
    /// Its steps, in order.
    pub steps: Vec<Step>,
}

/// One step of a [`Trace`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// The label of the transition.
    pub label: String,
    /// The term in its target that the path goes on from.
    pub term: String,
}

impl Answer {
    pub(crate) fn new(Reply { answer, trace, .. }: Reply) -> Self {
        let step = |(label, term)| Step { label, term };
        let trace =
            trace.map(|(root, steps)| Trace { root, steps: steps.into_iter().map(step).collect() });
        Self { is_open: answer.truth == Truth::Unknown, text: answer.text, trace }
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.text)
    }
}
