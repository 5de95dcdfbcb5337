//! Storm's direct encoding.

use std::io::Write;
use std::num::NonZeroUsize;

use ptss_frontend::Piece;

use super::Mdp;
use crate::Names;
use crate::formats::{Written, write_each};

impl Mdp<'_> {
    /// Writes it, with each state's term in a comment.
    pub fn drn(
        &self,
        names: &Names,
        are_decimal: bool,
        workers: NonZeroUsize,
        out: &mut dyn Write,
    ) -> Written {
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
        let (labels, probabilities, none, unnamed, actions) =
            (&labels, &probabilities, &none, &unnamed, &actions);
        let printer = || {
            let (mut name, mut text, mut digits) =
                (names.printer(), String::new(), itoa::Buffer::new());
            move |state: u32, piece: &mut Piece<u32>| {
                piece.push(["state ", digits.format(state), none]);
                self.labels(state).for_each(|label| piece.push([" ", &labels[label]]));
                piece.push(["\n"]);
                if !matches!(names, Names::Numbers) && self.pts.states().contains(&state) {
                    text.clear();
                    name(state, &mut text)?;
                    piece.push(["// "]);
                    let in_one_line =
                        |byte| if matches!(byte, b'\n' | b'\r') { b' ' } else { byte };
                    piece.bytes.extend(text.bytes().map(in_one_line));
                    piece.push(["\n"]);
                }
                self.choices(state, |label, target| {
                    piece.push(["\taction ", label.map_or(unnamed, |label| &actions[label]), "\n"]);
                    for branch in target {
                        let probability = &probabilities[branch.probability as usize];
                        piece.push(["\t\t", digits.format(branch.state), " : ", probability, "\n"]);
                    }
                    Ok(())
                })
            }
        };
        write_each(self.states(), workers, printer, out)
    }
}
