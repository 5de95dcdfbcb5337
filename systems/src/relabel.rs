//! Systems that differ from another in their labels, or lack a part of it.

use crate::pts::{Builder, Pts, TAU};
use crate::{LabelList, Outcome};

/// The parts of a text between the separators that are in no brackets.
fn split_outside(text: &str, separator: char) -> Vec<&str> {
    let mut depth = 0;
    let is_gap = |character: char| {
        depth += i32::from("([{".contains(character)) - i32::from(")]}".contains(character));
        depth == 0 && character == separator
    };
    text.split(is_gap).map(str::trim).collect()
}

/// Whether a text is one pair of round brackets with their content.
pub(crate) fn is_one_group(text: &str) -> bool {
    text.starts_with('(') && matches!(split_outside(text, ')')[..], [_, ""])
}

/// Changes the brackets that follow a name from one kind to another, and puts one blank after each comma in them.
fn rebracket(label: &str, from: char, [open, close]: [char; 2]) -> String {
    let (mut text, mut stack) = (String::new(), Vec::new());
    for character in label.chars() {
        match character {
            '(' | '[' | '{' => {
                let is_changed = character == from
                    && text.ends_with(|last: char| last.is_alphanumeric() || "_'".contains(last));
                stack.push(is_changed);
                text.push(if is_changed { open } else { character });
            }
            ')' | ']' | '}' => text.push(if stack.pop() == Some(true) { close } else { character }),
            ',' if !stack.is_empty() => text.push_str(", "),
            ' ' if !stack.is_empty() && text.ends_with(", ") => {}
            _ => text.push(character),
        }
    }
    text
}

impl LabelList {
    /// Reads one in which `r1(d1)` stands for `r1[d1]`.
    pub fn parse_mcrl2(text: &str) -> Outcome<Self> {
        Self::parse(&rebracket(text, '(', ['[', ']']))
    }
}

impl Pts {
    /// The same system with other labels. Transitions that become equal are one.
    fn relabelled(&self, rename: impl Fn(&str) -> String) -> Outcome<Self> {
        let mut builder = Builder::new();
        builder.copy_roots(self, |state| state);
        let labels = Vec::from_iter(self.labels.iter().map(|label| builder.label(&rename(label))));
        for state in self.states() {
            for step in self.steps(state) {
                builder.copy(self, step.target, |state| state);
                builder.step(labels[step.label as usize], step.undefined);
            }
            builder.state(self.is_frontier(state))?;
        }
        Ok(builder.finish())
    }

    /// With `tau` for these labels. With `has_multi_actions`, each part of `a|b` is hidden by itself.
    pub fn hiding(&self, hidden: &LabelList, has_multi_actions: bool) -> Outcome<Self> {
        self.relabelled(|label| {
            let mut parts = if has_multi_actions { split_outside(label, '|') } else { vec![label] };
            parts.retain(|part| !hidden.has(part) && !hidden.names(part));
            if parts.is_empty() || hidden.has(label) { TAU.to_owned() } else { parts.join("|") }
        })
    }

    /// With `r1[d1]` for mCRL2's `r1(d1)`, and the parts of each `b|a` in order.
    pub fn with_own_labels(&self) -> Outcome<Self> {
        self.relabelled(|label| {
            let mut parts = Vec::from_iter(
                split_outside(label, '|').into_iter().map(|part| rebracket(part, '(', ['[', ']'])),
            );
            parts.sort_unstable();
            parts.join("|")
        })
    }

    /// With `r1(d1)` for `r1[d1]`.
    pub fn with_mcrl2_labels(&self) -> Outcome<Self> {
        self.relabelled(|label| rebracket(label, '[', ['(', ')']))
    }

    /// With its frontier stuck, and its undefined transitions all true or all gone.
    pub(crate) fn settled(&self, keeps_undefined: bool) -> Outcome<Self> {
        let mut builder = Builder::new();
        let labels = builder.labels_of(self);
        for state in self.states() {
            for step in self.steps(state).filter(|step| keeps_undefined || !step.undefined) {
                builder.copy(self, step.target, |state| state);
                builder.step(labels[step.label as usize], false);
            }
            builder.state(false)?;
        }
        Ok(builder.finish())
    }

    /// The part that the roots lead to, and the numbers that its states had.
    pub fn reachable(&self) -> Outcome<(Self, Vec<u32>)> {
        let mut is_reached = vec![false; self.states().len()];
        let mut stack = Vec::from_iter(self.initial.iter().flatten().map(|branch| branch.state));
        while let Some(state) = stack.pop() {
            if !std::mem::replace(&mut is_reached[state as usize], true) {
                stack.extend(self.successors(state).iter().map(|branch| branch.state));
            }
        }
        let kept = Vec::from_iter(self.states().filter(|&state| is_reached[state as usize]));
        let mut numbers = vec![0; is_reached.len()];
        (0..).zip(&kept).for_each(|(number, &state)| numbers[state as usize] = number);
        let rename = |state: u32| numbers[state as usize];
        let mut builder = Builder::new();
        builder.copy_roots(self, rename);
        kept.iter().try_for_each(|&state| builder.copy_state(self, state, rename, |_| true))?;
        Ok((builder.finish(), kept))
    }
}
