//! The transitions of one state as lines of text or of JSON, in buffers that serve state after state.

use std::ops::Range;

use ptss_core::Rational;

use super::listing::{print_json, print_transition};
use super::{Format, Piece};

/// Transitions whose parts are printed. `State` is what the writer knows a target by.
pub struct Lines<State> {
    texts: String,
    branches: Vec<(Range<usize>, Rational, State)>,
    /// A label, the positions of its branches, and whether it is undefined.
    lines: Vec<(Range<usize>, Range<usize>, bool)>,
    printed: String,
}

impl<State> Default for Lines<State> {
    fn default() -> Self {
        let (texts, branches, lines, printed) = Default::default();
        Self { texts, branches, lines, printed }
    }
}

impl<State: Copy> Lines<State> {
    fn text<E>(
        &mut self,
        print: impl FnOnce(&mut String) -> Result<(), E>,
    ) -> Result<Range<usize>, E> {
        let start = self.texts.len();
        print(&mut self.texts).map(|()| start..self.texts.len())
    }

    /// Adds a branch to the next transition. `print` appends the name of its state.
    pub fn branch<E>(
        &mut self,
        state: State,
        probability: Rational,
        print: impl FnOnce(&mut String) -> Result<(), E>,
    ) -> Result<(), E> {
        self.text(print).map(|text| self.branches.push((text, probability, state)))
    }

    /// Ends a transition.
    pub fn transition(&mut self, label: &str, undefined: bool) {
        let first = self.lines.last().map_or(0, |line| line.1.end);
        let texts = self.texts.as_bytes();
        self.branches[first..].sort_unstable_by(|left, right| {
            (&texts[left.0.clone()], &left.1).cmp(&(&texts[right.0.clone()], &right.1))
        });
        let start = self.texts.len();
        self.texts.push_str(label);
        self.lines.push((start..self.texts.len(), first..self.branches.len(), undefined));
    }

    /// Ends a state, whose name `print` appends. Its transitions go to `piece` in the order of
    /// their text, and their targets to `visit` in the same order.
    pub fn state<E, Any>(
        &mut self,
        print: impl FnOnce(&mut String) -> Result<(), E>,
        format: Format,
        piece: &mut Piece<Any>,
        mut visit: impl FnMut(State, &mut Piece<Any>),
    ) -> Result<(), E> {
        if self.lines.is_empty() {
            return Ok(());
        }
        let source = self.text(print)?;
        let Self { texts, branches, lines, printed } = self;
        let text = |range: &Range<usize>| &texts[range.clone()];
        let target = |range: &Range<usize>| {
            branches[range.clone()].iter().map(|branch| (text(&branch.0), &branch.1))
        };
        lines.sort_unstable_by(|left, right| {
            (text(&left.0).cmp(text(&right.0)))
                .then_with(|| target(&left.1).cmp(target(&right.1)))
                .then(left.2.cmp(&right.2))
        });
        for (label, own, undefined) in lines.drain(..) {
            let (source, label) = (text(&source), text(&label));
            printed.clear();
            match format {
                Format::Text => print_transition(undefined, source, label, target(&own), printed),
                _ => print_json(undefined, source, label, target(&own), printed),
            }
            piece.push([printed, "\n"]);
            branches[own].iter().for_each(|branch| visit(branch.2, piece));
        }
        texts.clear();
        branches.clear();
        Ok(())
    }
}
