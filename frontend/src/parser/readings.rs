//! Phrases that may be data or a process: the argument of a function, an operand of `==`, and the subject
//! and the patterns of a `match`.
//!
//! The two grammars differ, and declarations are known only later. So both readings are tried, and the one
//! that gets further stays, or both. Each is remembered, which keeps nested phrases linear.

use foldhash::HashMap;

use super::Parser;
use super::expression::Goal;
use crate::lexer::Class;
use crate::syntax::{Form, Id};

/// Where a reading ended or failed, and its node unless it failed.
pub(super) type Reading = (usize, Option<Id>);

/// A phrase that is being read.
pub(super) struct Attempt {
    pub(super) start: usize,
    /// How it is read as data.
    pub(super) goal: Goal,
    /// The heights of the stacks of tasks and of nodes before it.
    pub(super) heights: [usize; 2],
}

#[derive(Default)]
pub(super) struct Readings {
    pub(super) open: Vec<Attempt>,
    known: HashMap<(usize, Goal), Reading>,
}

/// What to do about a phrase.
pub(super) enum Choice {
    /// Try this reading, and [`Parser::note_reading`] how it went.
    Try(Goal),
    Take(Id),
    /// This reading got furthest, and fails.
    Fail(Goal),
}

impl Readings {
    pub(super) fn are_open(&self) -> bool {
        !self.open.is_empty()
    }

    pub(super) fn clear(&mut self) {
        if !self.known.is_empty() {
            self.known = HashMap::default();
        }
    }

    /// How a process at a position was read, if errors do not matter now.
    pub(super) fn process_at(&self, position: usize) -> Option<Reading> {
        self.are_open().then(|| self.known.get(&(position, Goal::Process)).copied())?
    }
}

impl Parser<'_> {
    /// Whether the data reading of what comes next will do, even if a process is meant.
    pub(super) fn has_one_reading(&self) -> bool {
        let (token, next) = (self.peek(), self.look(1));
        let goes_on = next.class == Class::Symbol
            || [".", "[", "("].contains(&next.text)
            || token.text == "match";
        matches!(token.class, Class::Number | Class::Text)
            || ["-", "[", "not", "true", "false"].contains(&token.text)
            || (token.class == Class::Name || token.text == "_") && !goes_on
    }

    /// Whether the operand that starts here is followed by `==` or `!=`.
    pub(super) fn precedes_equality(&self) -> bool {
        let mut position = self.at;
        loop {
            let token = self.tokens[position];
            match (token.class, token.text) {
                (_, "==" | "!=" | "≠") => return true,
                (Class::Name | Class::Number | Class::Text | Class::Symbol, _)
                | (_, "(" | "[" | "{" | "." | "~" | "-" | "_") => {
                    position = self.skip(position);
                }
                _ => return false,
            }
        }
    }

    /// Whether `match` is a keyword here. Only then do braces with `=>` in them follow.
    pub(super) fn starts_match(&self) -> bool {
        let mut position = self.at + 1;
        while self.is("match") && !self.begins_statement(position) {
            let text = self.tokens[position].text;
            let is_first = position == self.at + 1;
            if text == "{" && self.with_arms.contains(&position) || text == "match" && is_first {
                return true;
            } else if ["match", ",", "=>", "->", ")", "]", "}"].contains(&text)
                || is_first && self.tokens[position].class == Class::Symbol
            {
                break;
            }
            position = self.skip(position);
        }
        false
    }

    pub(super) fn note_reading(&mut self, attempt: &Attempt, node: Option<Id>) {
        let has_data = self.readings.known.contains_key(&(attempt.start, attempt.goal));
        let goal = if has_data { Goal::Process } else { attempt.goal };
        self.readings.known.insert((attempt.start, goal), (self.at, node));
        self.at = attempt.start;
    }

    /// Decides about the phrase that starts here. If it is taken or fails, that is where the parser then is.
    pub(super) fn choose_reading(&mut self, goal: Goal) -> Choice {
        let start = self.peek().origin;
        let [data, process] = match [goal, Goal::Process]
            .map(|goal| self.readings.known.get(&(self.at, goal)).copied())
        {
            [None, _] => return Choice::Try(goal),
            [_, None] => return Choice::Try(Goal::Process),
            [Some(data), Some(process)] => [data, process],
        };
        self.at = data.0.max(process.0);
        let origin = self.since(start);
        match [data, process].map(|(end, node)| node.filter(|_| end == self.at)) {
            [Some(data), Some(process)] => {
                Choice::Take(self.tree.add(Form::Either, vec![data, process], origin))
            }
            [Some(data), None] => Choice::Take(data),
            [None, Some(process)] => {
                Choice::Take(self.tree.add(Form::Process, vec![process], origin))
            }
            [None, None] => Choice::Fail(if data.0 == self.at { goal } else { Goal::Process }),
        }
    }
}
