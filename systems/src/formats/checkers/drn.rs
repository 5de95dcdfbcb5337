//! Storm's direct encoding.

use std::io::Write;

use super::Mdp;
use crate::Names;
use crate::formats::{Written, name};

impl Mdp<'_> {
    /// Writes it, with each state's term in a comment.
    pub fn drn(&self, names: &Names, are_decimal: bool, out: &mut dyn Write) -> Written {
        let labels = self.label_names();
        let probabilities = self.probabilities(are_decimal);
        let rewards = |label: Option<usize>| {
            let counts = self.rewards.iter().map(|(_, counts)| {
                if label.is_some_and(|label| counts[label]) { "1" } else { "0" }
            });
            if self.rewards.is_empty() {
                String::new()
            } else {
                format!(" [{}]", Vec::from_iter(counts).join(", "))
            }
        };
        let none = rewards(None);
        let unnamed = format!("__NOLABEL__{none}");
        let actions = Vec::from_iter(
            self.actions
                .iter()
                .enumerate()
                .map(|(label, action)| action.clone() + &rewards(Some(label))),
        );
        writeln!(
            out,
            "@type: {}\n@parameters\n\n@reward_models\n{}\n@nr_states\n{}\n@nr_choices\n{}\n@model",
            if self.is_chain { "DTMC" } else { "MDP" },
            Vec::from_iter(self.rewards.iter().map(|reward| reward.0.as_str())).join(" "),
            self.states().end,
            self.size().0
        )?;
        for state in self.states() {
            let labels: String =
                self.labels(state).into_iter().flat_map(|label| [" ", &labels[label]]).collect();
            writeln!(out, "state {state}{none}{labels}")?;
            if !matches!(names, Names::Numbers) && self.pts.states().contains(&state) {
                writeln!(out, "// {}", name(names, state)?.replace(['\n', '\r'], " "))?;
            }
            self.choices(state, |label, target| {
                writeln!(out, "\taction {}", label.map_or(&unnamed, |label| &actions[label]))?;
                for branch in target {
                    writeln!(
                        out,
                        "\t\t{} : {}",
                        branch.state, probabilities[branch.probability as usize]
                    )?;
                }
                Ok(())
            })?;
        }
        Ok(())
    }
}
