//! Reads what is said of paths: `E [F φ]`, `P>=1/2 [φ U do a]`, `Pmax=? [G<=3 φ]`, `R{a}min=? [F φ]`.
//!
//! None of its words is reserved. Each is a keyword only where a name could not stand.

use ptss_core::{Comparison, Rational};
use ptss_markov::{Aim, Quantifier};

use super::labels::Member;
use super::parse::{Open, Parser};
use super::{Claim, Formula, Goal, Id, Node, Path, Quantity, QuantityKind};
use crate::Outcome;

/// What stands before the bracket.
pub(super) struct Head {
    /// `None` is for the number that the whole question asks.
    claim: Option<Claim>,
    along: Option<usize>,
}

/// A path that waits for a formula.
pub(super) struct OpenPath {
    head: Head,
    part: Part,
}

enum Part {
    /// What stands before `U`.
    Hold,
    Goal {
        hold: Id,
        steps: Option<u64>,
    },
    /// What follows `G`.
    Invariant {
        steps: Option<u64>,
    },
}

const COMPARISONS: [(&str, Comparison); 6] = [
    (">=", Comparison::AtLeast),
    ("≥", Comparison::AtLeast),
    (">", Comparison::Greater),
    ("<=", Comparison::AtMost),
    ("≤", Comparison::AtMost),
    ("<", Comparison::Less),
];

impl Formula {
    pub(super) fn deadlock(&mut self) -> Id {
        let any = self.labels.insert_full("_".to_owned(), vec![Member::bare(0..0, "_")]).0;
        let moves = self.add(Node::Can(any, Vec::new()));
        self.not(moves)
    }
}

impl Parser<'_> {
    /// A head with its bracket, if one comes next.
    pub(super) fn head(&mut self) -> Outcome<Option<Head>> {
        let word = self.peek(char::is_alphanumeric);
        let after = self.rest[word.len()..].trim_start();
        let asks = after.strip_prefix('=').is_some_and(|rest| rest.trim_start().starts_with('?'));
        let comparison = COMPARISONS.iter().find(|(symbol, _)| after.starts_with(symbol));
        let mut along = None;
        let claim = match (word, comparison) {
            ("E" | "A", _) if after.starts_with(['[', '{']) => {
                self.rest = after;
                along = after.starts_with('{').then(|| self.labels_before(&['['])).transpose()?;
                Some(Claim::Paths(if word == "E" { Quantifier::Some } else { Quantifier::All }))
            }
            ("P", Some(&(symbol, comparison))) => {
                self.rest = &after[symbol.len()..];
                Some(Claim::Probability(comparison, self.probability()?))
            }
            ("P" | "Pmin" | "Pmax", _) if asks && self.open.is_empty() => {
                self.rest = &self.rest[1..];
                self.ask(QuantityKind::Probability)?
            }
            ("R", _) if after.starts_with('{') && self.open.is_empty() => {
                self.rest = after;
                let weights = self.weights()?;
                self.ask(QuantityKind::Reward(weights))?
            }
            ("R" | "Rmin" | "Rmax", _) if asks => {
                return Err(self.expected("the transitions to count, as in `R{_}=?`"));
            }
            ("Pmin" | "Pmax", _) | ("P", _) if asks || word != "P" && comparison.is_some() => {
                return Err(self.expected("a formula"));
            }
            _ => return Ok(None),
        };
        self.expect("[").map(|()| Some(Head { claim, along }))
    }

    /// `min=?`, `max=?` or `=?`.
    fn ask(&mut self, kind: QuantityKind) -> Outcome<Option<Claim>> {
        let aims = [("min", Aim::Min), ("max", Aim::Max)];
        let aim = aims.into_iter().find(|(word, _)| self.eat(word)).map(|(_, aim)| aim);
        if !(self.eat("=") && self.eat("?")) {
            return Err(self.expected("`min=?`, `max=?` or `=?`"));
        }
        self.quantity = Some(Quantity { aim, kind });
        self.open.push(Open::End);
        Ok(None)
    }

    /// `{a, b: 1/2}`
    fn weights(&mut self) -> Outcome<Vec<(usize, Option<Rational>)>> {
        self.expect("{")?;
        let mut weights = Vec::new();
        loop {
            let labels = self.labels_before(&['}', ',', ':'])?;
            let weight =
                self.eat(":").then(|| self.number("a weight such as `2` or `1/2`", |_| true));
            weights.push((labels, weight.transpose()?));
            if !self.eat(",") {
                return self.expect("}").map(|()| weights);
            }
        }
    }

    /// Takes a word unless it is a defined name here, which it is before what may follow a formula.
    fn keyword(&mut self, word: &str) -> bool {
        let before = self.rest;
        if !self.eat(word) {
            return false;
        }
        let next = self.peek(char::is_alphanumeric);
        let is_name = self.names.contains_key(word)
            && (["and", "or", "U"].contains(&next) || self.rest.starts_with(']'));
        if is_name {
            self.rest = before;
        }
        !is_name
    }

    fn is_reward(&self, head: &Head) -> bool {
        head.claim.is_none()
            && matches!(self.quantity, Some(Quantity { kind: QuantityKind::Reward(_), .. }))
    }

    /// `<=k`, if that comes next.
    fn steps(&mut self, head: &Head) -> Outcome<Option<u64>> {
        self.position();
        let Some(rest) = self.rest.strip_prefix("<=").or_else(|| self.rest.strip_prefix('≤'))
        else {
            return Ok(None);
        };
        if self.is_reward(head) {
            return Err(self.expected("a goal, since an expectation has no step bound"));
        }
        self.rest = rest;
        let digits = self.peek(|c| c.is_ascii_digit());
        let steps = digits.parse().map_err(|_| self.expected("a number of steps, below 2^64"))?;
        self.rest = &self.rest[digits.len()..];
        Ok(Some(steps))
    }

    /// Reads up to the first formula of a path. If it has none, this gives the whole.
    pub(super) fn open_path(&mut self, head: Head) -> Outcome<Option<Id>> {
        let part = if self.keyword("F") {
            return self.goal(head, Formula::TRUE);
        } else if self.is_reward(&head) {
            return Err(self.expected("`F` and a goal"));
        } else if self.keyword("G") {
            Part::Invariant { steps: self.steps(&head)? }
        } else {
            Part::Hold
        };
        self.open.push(Open::Path(OpenPath { head, part }));
        Ok(None)
    }

    /// What follows `F` or `U`.
    fn goal(&mut self, head: Head, hold: Id) -> Outcome<Option<Id>> {
        let steps = self.steps(&head)?;
        if self.keyword("do") {
            let goal = Goal::Do(self.label(']')?);
            return Ok(Some(self.until(head.claim, Path { hold, goal, steps, along: head.along })));
        }
        self.open.push(Open::Path(OpenPath { head, part: Part::Goal { hold, steps } }));
        Ok(None)
    }

    /// Gives a path the formula that it waits for. If it needs no other, this gives the whole.
    pub(super) fn continue_path(
        &mut self,
        OpenPath { head, part }: OpenPath,
        id: Id,
    ) -> Outcome<Option<Id>> {
        let whole = match part {
            Part::Hold if self.eat("U") => return self.goal(head, id),
            Part::Hold => return Err(self.expected("`U`, or `F` or `G` before this formula")),
            Part::Goal { hold, steps } => self
                .until(head.claim, Path { hold, goal: Goal::State(id), steps, along: head.along }),
            Part::Invariant { steps } => self.always(head, id, steps),
        };
        self.expect("]").map(|()| Some(whole))
    }

    fn until(&mut self, claim: Option<Claim>, path: Path) -> Id {
        self.formula.add(Node::Until(claim.unwrap_or(Claim::Paths(Quantifier::Some)), path))
    }

    /// A path satisfies `G φ` unless it satisfies `F not φ`.
    fn always(&mut self, head: Head, invariant: Id, steps: Option<u64>) -> Id {
        let path = Path {
            hold: Formula::TRUE,
            goal: Goal::State(self.formula.not(invariant)),
            steps,
            along: head.along,
        };
        match head.claim {
            Some(Claim::Paths(quantifier)) => {
                let other =
                    if quantifier == Quantifier::Some { Quantifier::All } else { Quantifier::Some };
                let fails = self.until(Some(Claim::Paths(other)), path);
                self.formula.not(fails)
            }
            Some(Claim::Probability(comparison, bound)) => {
                let mirrored = match comparison {
                    Comparison::Less => Comparison::Greater,
                    Comparison::AtMost => Comparison::AtLeast,
                    Comparison::Greater => Comparison::Less,
                    Comparison::AtLeast => Comparison::AtMost,
                };
                self.until(Some(Claim::Probability(mirrored, &Rational::ONE - &bound)), path)
            }
            None => {
                if let Some(quantity) = &mut self.quantity {
                    quantity.kind = QuantityKind::Complement;
                }
                self.until(None, path)
            }
        }
    }
}
