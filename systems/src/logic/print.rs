//! A formula as text that reads back.

use std::fmt;

use ptss_core::Rational;
use ptss_markov::Quantifier;

use super::{Claim, Formula, Goal, Id, Node, Path};

/// A part that is used twice gets a name if it has more nodes than this. Without names the text
/// could be exponentially long.
const REPEATED: usize = 8;

enum Piece {
    Text(String),
    /// A node, and whether a conjunction needs brackets there.
    Node(Id, bool),
}

impl fmt::Display for Formula {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut uses = vec![0; self.root + 1];
        uses[self.root] = 1;
        for id in (0..=self.root).rev() {
            let is_used = usize::from(uses[id] > 0);
            for child in self.nodes[id].children() {
                uses[child] += is_used;
            }
        }
        let mut sizes = Vec::new();
        let mut names = vec![None; uses.len()];
        let mut count = 0;
        for id in 0..=self.root {
            sizes.push(
                1 + self.nodes[id]
                    .children()
                    .into_iter()
                    .map(|child| sizes[child])
                    .fold(0, usize::saturating_add),
            );
            if uses[id] > 1 && sizes[id] > REPEATED {
                count += 1;
                write!(out, "X{count} = ")?;
                self.write(id, &names, out)?;
                out.write_str("; ")?;
                (names[id], sizes[id]) = (Some(count), 1);
            }
        }
        self.write(self.root, &names, out)
    }
}

impl Formula {
    fn written(&self, label: usize) -> &str {
        self.labels.get_index(label).expect("it was added").0
    }

    fn head(&self, claim: &Claim, path: &Path) -> String {
        let along = match path.along.map(|labels| self.written(labels)) {
            Some(set) if set.starts_with('{') => set.to_owned(),
            along => along.map_or(String::new(), |label| format!("{{{label}}}")),
        };
        match claim {
            Claim::Paths(Quantifier::Some) => format!("E{along} ["),
            Claim::Paths(Quantifier::All) => format!("A{along} ["),
            Claim::Probability(comparison, bound) => format!("P{}{bound} [", comparison.symbol()),
        }
    }

    fn path(&self, claim: &Claim, path: &Path) -> Vec<Piece> {
        let steps = path.steps.map_or(String::new(), |steps| format!("<={steps}"));
        let mut pieces = vec![Piece::Text(self.head(claim, path))];
        pieces.extend(match path.hold {
            Self::TRUE => vec![Piece::Text(format!("F{steps} "))],
            hold => vec![Piece::Node(hold, false), Piece::Text(format!(" U{steps} "))],
        });
        pieces.push(match path.goal {
            Goal::State(goal) => Piece::Node(goal, false),
            Goal::Do(label) => Piece::Text(format!("do {}", self.written(label))),
        });
        pieces.push(Piece::Text("]".to_owned()));
        pieces
    }

    /// `E [G φ]`, if that is the negation of a node.
    fn always(&self, negated: Id, names: &[Option<usize>]) -> Option<Vec<Piece>> {
        let Node::Until(Claim::Paths(Quantifier::All), path) = &self.nodes[negated] else {
            return None;
        };
        let Path { hold: Self::TRUE, goal: Goal::State(goal), steps: None, .. } = *path else {
            return None;
        };
        let (Node::Not(invariant), None) = (&self.nodes[goal], names[goal]) else { return None };
        let head = self.head(&Claim::Paths(Quantifier::Some), path) + "G ";
        Some(vec![Piece::Text(head), Piece::Node(*invariant, false), Piece::Text("]".to_owned())])
    }

    fn write(&self, root: Id, names: &[Option<usize>], out: &mut fmt::Formatter) -> fmt::Result {
        let mut stack = vec![Piece::Node(root, false)];
        let text = |text: &str| Piece::Text(text.to_owned());
        while let Some(piece) = stack.pop() {
            let (id, is_tight) = match piece {
                Piece::Text(text) => {
                    out.write_str(&text)?;
                    continue;
                }
                Piece::Node(id, is_tight) => (id, is_tight),
            };
            let pieces = match (names[id], &self.nodes[id]) {
                (Some(name), _) => vec![Piece::Text(format!("X{name}"))],
                (_, Node::True) => vec![text("true")],
                (_, &Node::Not(only)) => {
                    let always = names[only].is_none().then(|| self.always(only, names)).flatten();
                    always.unwrap_or_else(|| vec![text("not "), Piece::Node(only, true)])
                }
                (_, Node::And(..)) if is_tight => {
                    vec![text("("), Piece::Node(id, false), text(")")]
                }
                (_, &Node::And(left, right)) => {
                    vec![Piece::Node(left, false), text(" and "), Piece::Node(right, false)]
                }
                (_, Node::Until(claim, path)) => self.path(claim, path),
                (_, Node::Can(label, bounds)) => {
                    let mut pieces = vec![Piece::Text(format!("<{}>", self.written(*label)))];
                    match &bounds[..] {
                        [] => pieces.push(text("true")),
                        [only] if only.mass == Rational::ONE && !only.is_strict => {
                            pieces.push(Piece::Node(only.body, true))
                        }
                        _ => {
                            for (position, bound) in bounds.iter().enumerate() {
                                let before = if position == 0 { "{" } else { ", " };
                                let relation = if bound.is_strict { ">" } else { ">=" };
                                pieces.extend([
                                    Piece::Text(format!("{before}{relation} {}: ", bound.mass)),
                                    Piece::Node(bound.body, false),
                                ]);
                            }
                            pieces.push(text("}"));
                        }
                    }
                    pieces
                }
            };
            stack.extend(pieces.into_iter().rev());
        }
        Ok(())
    }
}
