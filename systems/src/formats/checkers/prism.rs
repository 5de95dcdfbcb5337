//! PRISM's explicit files.

use std::io::Write;

use super::Mdp;
use crate::formats::Written;
use crate::pts::Branch;

impl Mdp<'_> {
    /// The endings of the files, given the number of reward structures.
    pub fn prism_endings(rewards: usize) -> Vec<String> {
        let reward =
            |number| if rewards == 1 { "trew".to_owned() } else { format!("{number}.trew") };
        ["tra", "lab", "sta"]
            .map(str::to_owned)
            .into_iter()
            .chain((1..=rewards).map(reward))
            .collect()
    }

    /// Writes the file at this position among those.
    pub fn prism(&self, file: usize, are_decimal: bool, out: &mut dyn Write) -> Written {
        match file {
            0 => {
                let probabilities = self.probabilities(are_decimal);
                let action = |label: Option<usize>| {
                    label.map_or(String::new(), |label| format!(" {}", self.actions[label]))
                };
                let rest = |label, branch: &Branch| {
                    probabilities[branch.probability as usize].clone() + &action(label)
                };
                self.rows(&|_| true, &rest, out)
            }
            1 => self.state_labels(out),
            2 => {
                writeln!(out, "(s)")?;
                Ok(self.states().try_for_each(|state| writeln!(out, "{state}:({state})"))?)
            }
            _ => {
                let counts = &self.rewards[file - 3].1;
                self.rows(
                    &|label| label.is_some_and(|label| counts[label]),
                    &|_, _| "1".to_owned(),
                    out,
                )
            }
        }
    }

    /// A header, and a row for each branch of the choices whose labels are wanted.
    fn rows(
        &self,
        is_wanted: &dyn Fn(Option<usize>) -> bool,
        rest: &dyn Fn(Option<usize>, &Branch) -> String,
        out: &mut dyn Write,
    ) -> Written {
        let mut rows = 0;
        for state in self.states() {
            self.choices(state, |label, target| {
                rows += if is_wanted(label) { target.len() } else { 0 };
                Ok(())
            })?;
        }
        let unless_chain =
            |number: usize| if self.is_chain { String::new() } else { format!(" {number}") };
        writeln!(out, "{}{} {rows}", self.states().end, unless_chain(self.size().0))?;
        for state in self.states() {
            let mut choices = 0..;
            self.choices(state, |label, target| {
                let choice = unless_chain(choices.next().unwrap_or(0));
                for branch in target.iter().filter(|_| is_wanted(label)) {
                    writeln!(out, "{state}{choice} {} {}", branch.state, rest(label, branch))?;
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    fn state_labels(&self, out: &mut dyn Write) -> Written {
        let names = self.label_names().into_iter().enumerate();
        let names = Vec::from_iter(names.map(|(number, name)| format!("{number}=\"{name}\"")));
        writeln!(out, "{}", names.join(" "))?;
        for state in self.states() {
            let labels: String = self.labels(state).map(|label| format!(" {label}")).collect();
            if !labels.is_empty() {
                writeln!(out, "{state}:{labels}")?;
            }
        }
        Ok(())
    }
}
