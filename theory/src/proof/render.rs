//! A proof as a tree for a terminal, as JSON, and for Graphviz.

use std::fmt::Write;

use super::{Node, Proof, Reason};

/// A deeper tree is indented no further.
const INDENT: usize = 40;

impl Node {
    /// What it establishes.
    pub(super) fn statement(&self) -> String {
        match &self.reason {
            Reason::Exhaustion { except, .. } if !except.is_empty() => format!(
                "{} except {}",
                self.literal,
                Vec::from_iter(except.iter().cloned()).join("; ")
            ),
            _ => self.literal.clone(),
        }
    }

    /// Why, in a word or two.
    pub(super) fn caption(&self) -> &str {
        match &self.reason {
            Reason::Rule { rule, .. } => rule,
            Reason::Exhaustion { failed, except } if failed.is_empty() && except.is_empty() => {
                "no rule"
            }
            Reason::Exhaustion { .. } => "all rules tried",
            Reason::Hypothesis => "hypothesis",
            Reason::Table => "table",
            Reason::Absence => "no row",
        }
    }

    /// Its quantitative premises, or the premises at which its rules fail.
    pub(super) fn remarks(&self) -> Vec<String> {
        match &self.reason {
            Reason::Rule { quantitative, .. } => (quantitative.iter())
                .map(|bound| {
                    bound.mass.as_ref().map_or_else(
                        || bound.premise.clone(),
                        |mass| format!("{}, with mass {mass}", bound.premise),
                    )
                })
                .collect(),
            Reason::Exhaustion { failed, .. } => failed
                .iter()
                .map(|failure| format!("rule {} fails at {}", failure.rule, failure.premise))
                .collect(),
            Reason::Hypothesis | Reason::Table | Reason::Absence => Vec::new(),
        }
    }
}

impl Proof {
    /// For each node, how many others rest on it. The root counts as used once.
    pub(super) fn uses(&self) -> Vec<usize> {
        let mut uses = vec![0; self.nodes.len()];
        for &premise in self.nodes.iter().flat_map(|node| &node.premises).chain([&0]) {
            uses[premise] += 1;
        }
        uses
    }

    /// A tree with the root on top. A node that is used again is numbered and shown once.
    pub fn text(&self, shows_substitutions: bool) -> String {
        let uses = self.uses();
        let mut is_shown = vec![false; self.nodes.len()];
        let mut out = String::new();
        // What to show, and for each level above it whether more follows there.
        let mut stack: Vec<(Result<usize, String>, Vec<bool>)> = vec![(Ok(0), Vec::new())];
        while let Some((item, levels)) = stack.pop() {
            for (level, &goes_on) in levels.iter().enumerate() {
                out += [["   ", "│  "], ["└─ ", "├─ "]][usize::from(level + 1 == levels.len())]
                    [usize::from(goes_on)];
            }
            let position = match item {
                Ok(position) => position,
                Err(remark) => {
                    out.extend([&remark, "\n"]);
                    continue;
                }
            };
            let node = &self.nodes[position];
            let mut below = Vec::new();
            below.extend(
                node.remarks().into_iter().map(Err).chain(node.premises.iter().copied().map(Ok)),
            );
            if let (Reason::Rule { substitution, .. }, true) = (&node.reason, shows_substitutions) {
                let values: Vec<_> = substitution
                    .iter()
                    .map(|(variable, value)| format!("{variable} := {value}"))
                    .collect();
                below.splice(
                    0..0,
                    (!values.is_empty()).then(|| Err(format!("with {}", values.join(", ")))),
                );
            }
            let is_repeat = std::mem::replace(&mut is_shown[position], true) && !below.is_empty();
            let number = if uses[position] > 1 && !below.is_empty() {
                format!(" #{position}")
            } else {
                String::new()
            };
            out += &format!(
                "{}  [{}{number}]\n",
                node.statement(),
                if is_repeat { "see" } else { node.caption() }
            );
            let above = &levels[usize::from(levels.len() >= INDENT)..];
            let below = below.into_iter().rev().enumerate().filter(|_| !is_repeat);
            stack.extend(below.map(|(from_end, item)| (item, [above, &[from_end > 0]].concat())));
        }
        out
    }

    /// The form that `verify` reads.
    pub fn json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a proof is JSON") + "\n"
    }

    /// A graph with an arrow from each premise to what rests on it.
    pub fn dot(&self) -> String {
        let mut out = "digraph proof {\n  node [shape=box, fontname=\"monospace\"];\n".to_owned();
        for (position, node) in self.nodes.iter().enumerate() {
            let lines = [node.statement(), format!("[{}]", node.caption())]
                .into_iter()
                .chain(node.remarks());
            let lines: Vec<String> = lines.collect();
            let label = ptss_frontend::dot_label(lines.iter().map(String::as_str), "\\l");
            let style =
                if matches!(node.reason, Reason::Rule { .. }) { "" } else { ", style=dashed" };
            writeln!(out, "  n{position} [label={label}{style}];")
                .expect("a string takes any text");
            out.extend(
                node.premises.iter().map(|premise| format!("  n{premise} -> n{position};\n")),
            );
        }
        out + "}\n"
    }
}
