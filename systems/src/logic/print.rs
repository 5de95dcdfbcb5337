//! A formula as text that reads back.

use std::fmt;

use ptss_core::Rational;
use ptss_markov::Quantifier;

use super::{Claim, Formula, Goal, Id, Node};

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
                (_, &Node::Not(only)) => vec![text("not "), Piece::Node(only, true)],
                (_, Node::And(..)) if is_tight => {
                    vec![text("("), Piece::Node(id, false), text(")")]
                }
                (_, &Node::And(left, right)) => {
                    vec![Piece::Node(left, false), text(" and "), Piece::Node(right, false)]
                }
                (_, Node::Until(claim, path)) => {
                    let claim = match claim {
                        Claim::Paths(Quantifier::Some) => "E".to_owned(),
                        Claim::Paths(Quantifier::All) => "A".to_owned(),
                        Claim::Probability(comparison, bound) => {
                            format!("P{}{bound}", comparison.symbol())
                        }
                    };
                    let steps = path.steps.map_or(String::new(), |steps| format!("<={steps}"));
                    let goal = match path.goal {
                        Goal::State(goal) => Piece::Node(goal, false),
                        Goal::Do(label) => Piece::Text(format!("do {}", self.written(label))),
                    };
                    let [open, until] =
                        [format!("{claim} ["), format!(" U{steps} ")].map(Piece::Text);
                    vec![open, Piece::Node(path.hold, false), until, goal, text("]")]
                }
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
