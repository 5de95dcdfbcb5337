//! The unified Markov binary format: a tar file of an index and little-endian arrays.

use std::io::{self, BufWriter, Write};

use serde_json::{Map, Value, json};

use super::Mdp;
use crate::formats::Written;
use crate::pts::Branch;

const BLOCK: usize = 512;

/// The bytes of a numerator or a denominator are a multiple of this.
const WORD: usize = 8;

/// It has a buffer of its own, so that writing one number is no call.
struct Archive<'o>(BufWriter<&'o mut dyn Write>);

impl<'o> Archive<'o> {
    /// Adds a member, of which `fill` writes exactly `size` bytes.
    fn add(
        &mut self,
        path: &str,
        size: usize,
        fill: impl FnOnce(&mut BufWriter<&'o mut dyn Write>) -> Written,
    ) -> Written {
        let mut header = tar::Header::new_ustar();
        header.set_path(path)?;
        header.set_size(size as u64);
        header.set_mode(0o644);
        header.set_mtime(0);
        header.set_uid(0);
        header.set_gid(0);
        header.set_cksum();
        self.0.write_all(header.as_bytes())?;
        fill(&mut self.0)?;
        Ok(self.0.write_all(&[0; BLOCK][..size.next_multiple_of(BLOCK) - size])?)
    }

    fn add_bytes(&mut self, path: &str, bytes: &[u8]) -> Written {
        self.add(path, bytes.len(), |out| Ok(out.write_all(bytes)?))
    }

    fn add_set(&mut self, path: &str, count: usize, members: impl Iterator<Item = u32>) -> Written {
        let mut bits = vec![0; count.div_ceil(64) * 8];
        members.for_each(|member| bits[member as usize / 8] |= 1 << (member % 8));
        self.add_bytes(path, &bits)
    }
}

fn word(out: &mut impl Write, number: usize) -> io::Result<()> {
    out.write_all(&(number as u64).to_le_bytes())
}

fn rational(bytes: usize) -> Value {
    json!({"type": "rational", "size": 8 * bytes})
}

impl Mdp<'_> {
    /// Writes it. Its actions are the labels as they print, and the last is for the choices without one.
    pub fn umb(&self, out: &mut dyn Write) -> Written {
        let (states, (choices, branches)) = (self.states().len(), self.size());
        let probabilities = self.encoded_probabilities();
        let width = probabilities[0].len();
        let mut holders = vec![Vec::new(); self.label_names().len()];
        for state in self.states() {
            self.labels(state).for_each(|label| holders[label].push(state));
        }
        let propositions = self.label_names().into_iter().zip(holders);
        let propositions = Vec::from_iter(propositions.filter(|(_, states)| !states.is_empty()));
        let aliases = propositions.iter().map(|proposition| proposition.0.as_str());

        let mut archive = Archive(BufWriter::with_capacity(1 << 16, out));
        archive.add_bytes("index.json", self.index(width, aliases).to_string().as_bytes())?;
        archive.add("state-to-choices.bin", 8 * (states + 1), |out| {
            let count = |state| {
                if self.pts.states().contains(&state) {
                    self.pts.transitions(state).len().max(1)
                } else {
                    1
                }
            };
            let mut total = 0;
            word(out, total)?;
            for state in self.states() {
                total += count(state);
                word(out, total)?;
            }
            Ok(())
        })?;
        archive.add_set("state-is-initial.bin", states, self.roots.iter().copied())?;
        archive.add("choice-to-branches.bin", 8 * (choices + 1), |out| {
            let mut total = 0;
            word(out, total)?;
            self.all_choices(|_, target| {
                total += target.len();
                word(out, total)
            })
        })?;
        archive.add("branch-to-target.bin", 8 * branches, |out| {
            self.all_choices(|_, target| {
                target.iter().try_for_each(|branch| word(out, branch.state as usize))
            })
        })?;
        archive.add("branch-to-probability.bin", width * branches, |out| {
            let encoded = |branch: &Branch| &probabilities[branch.probability as usize];
            self.all_choices(|_, target| {
                target.iter().try_for_each(|branch| out.write_all(encoded(branch)))
            })
        })?;
        self.actions(&mut archive)?;
        for (number, (_, holders)) in propositions.into_iter().enumerate() {
            archive.add_set(
                &format!("annotations/aps/p{number}/states/values.bin"),
                states,
                holders.into_iter(),
            )?;
        }
        for (number, (_, counts)) in self.rewards.iter().enumerate() {
            archive.add(
                &format!("annotations/rewards/r{number}/choices/values.bin"),
                2 * WORD * choices,
                |out| {
                    self.all_choices(|label, _| {
                        word(out, label.is_some_and(|label| counts[label]).into())
                            .and_then(|()| word(out, 1))
                    })
                },
            )?;
        }
        archive.0.write_all(&[0; 2 * BLOCK])?;
        Ok(archive.0.flush()?)
    }

    fn all_choices(
        &self,
        mut visit: impl FnMut(Option<usize>, &[Branch]) -> io::Result<()>,
    ) -> Written {
        self.states()
            .try_for_each(|state| self.choices(state, |label, target| Ok(visit(label, target)?)))
    }

    /// Each as a signed numerator and a denominator, all of one width.
    fn encoded_probabilities(&self) -> Vec<Vec<u8>> {
        let parts =
            Vec::from_iter(self.pts.probabilities.iter().map(ptss_core::Rational::to_bytes));
        let longest = parts
            .iter()
            .map(|[numerator, denominator]| denominator.len().max(numerator.len() + 1))
            .max();
        let half = longest.unwrap_or(1).next_multiple_of(WORD);
        let pad = |part: Vec<u8>| part.into_iter().chain(std::iter::repeat(0)).take(half);
        parts.into_iter().map(|parts| parts.into_iter().flat_map(pad).collect()).collect()
    }

    fn actions(&self, archive: &mut Archive) -> Written {
        let labels = &self.pts.labels;
        archive.add("actions/choices/values.bin", 4 * self.size().0, |out| {
            self.all_choices(|label, _| {
                out.write_all(&(label.unwrap_or(labels.len()) as u32).to_le_bytes())
            })
        })?;
        archive.add("actions/choices/string-mapping.bin", 8 * (labels.len() + 2), |out| {
            let mut total = 0;
            for length in [0].into_iter().chain(labels.iter().map(String::len)).chain([0]) {
                total += length;
                word(out, total)?;
            }
            Ok(())
        })?;
        archive.add_bytes("actions/choices/strings.bin", labels.concat().as_bytes())
    }

    fn index<'a>(&self, width: usize, propositions: impl Iterator<Item = &'a str>) -> Value {
        let annotation = |id: String, alias: &str, entity: &str, kind: Value| {
            (id, json!({"alias": alias, "applies-to": [entity], "type": kind}))
        };
        let propositions = propositions.enumerate();
        let propositions = propositions.map(|(at, alias)| {
            annotation(format!("p{at}"), alias, "states", json!({"type": "bool"}))
        });
        let mut annotations = json!({"aps": Map::from_iter(propositions)});
        if !self.rewards.is_empty() {
            let rewards = self.rewards.iter().enumerate();
            let rewards = rewards.map(|(at, reward)| {
                annotation(format!("r{at}"), &reward.0, "choices", rational(2 * WORD))
            });
            annotations["rewards"] = Map::from_iter(rewards).into();
        }
        let (choices, branches) = self.size();
        json!({
            "format-version": 1,
            "format-revision": 0,
            "transition-system": {
                "time": "discrete",
                "#players": u8::from(!self.is_chain),
                "#states": self.states().end,
                "#initial-states": self.roots.len(),
                "#choices": choices,
                "#choice-actions": self.pts.labels.len() + 1,
                "#branches": branches,
                "#branch-actions": 0,
                "#observations": 0,
                "branch-probability-type": rational(width),
            },
            "annotations": annotations,
        })
    }
}
