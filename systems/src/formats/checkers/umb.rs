//! The unified Markov binary format: a tar file of an index and little-endian arrays.

use std::io::{self, BufWriter, Write};

use serde_json::{Map, Value, json};

use super::Mdp;
use crate::formats::Written;
use crate::pts::{Branch, Run};

const BLOCK: usize = 512;
const BUFFER: usize = 1 << 16;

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

/// Writes some bytes for each item, a block at a time.
fn array<T, const N: usize>(
    out: &mut impl Write,
    items: &[T],
    encode: impl Fn(&T) -> [u8; N],
) -> io::Result<()> {
    if items.len() < BLOCK {
        return items.iter().try_for_each(|item| out.write_all(&encode(item)));
    }
    let mut block = Vec::new();
    items.chunks(BUFFER / N).try_for_each(|items| {
        block.clear();
        block.extend(items.iter().map(&encode));
        out.write_all(block.as_flattened())
    })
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

        let mut archive = Archive(BufWriter::with_capacity(BUFFER, out));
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
            self.each_run(|Run { bounds, .. }| {
                let start = total;
                total += (bounds[bounds.len() - 1] - bounds[0]) as usize;
                array(out, &bounds[1..], |end| {
                    (start as u64 + u64::from(end - bounds[0])).to_le_bytes()
                })
            })
        })?;
        archive.add("branch-to-target.bin", 8 * branches, |out| {
            self.each_run(|run| {
                array(out, run.branches, |branch| u64::from(branch.state).to_le_bytes())
            })
        })?;
        archive.add("branch-to-probability.bin", width * branches, |out| {
            let short = probabilities.iter().map(|bytes| <[u8; 2 * WORD]>::try_from(&bytes[..]));
            let short: Result<Vec<_>, _> = short.collect();
            self.each_run(|run| match &short {
                Ok(short) => array(out, run.branches, |branch| short[branch.probability as usize]),
                Err(_) => run.branches.iter().try_for_each(|branch| {
                    out.write_all(&probabilities[branch.probability as usize])
                }),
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
                    let reward =
                        |label: &u32| u128::from(counts.get(*label as usize) == Some(&true));
                    self.each_run(|run| {
                        array(out, run.labels, |label| (1 << 64 | reward(label)).to_le_bytes())
                    })
                },
            )?;
        }
        archive.0.write_all(&[0; 2 * BLOCK])?;
        Ok(archive.0.flush()?)
    }

    /// Visits all choices in order. One without a label has the position after the last.
    fn each_run(&self, mut visit: impl FnMut(Run) -> io::Result<()>) -> Written {
        let (pts, labels) = (self.pts, &[self.pts.labels.len() as u32]);
        let mut start = 0;
        for &state in &self.ends {
            visit(pts.run(start..state))?;
            visit(Run { labels, bounds: &[0, 1], branches: &[Branch::dirac(state)] })?;
            start = state + 1;
        }
        visit(pts.run(start..pts.states().end))?;
        for &branches in &self.starts {
            visit(Run { labels, bounds: &[0, branches.len() as u32], branches })?;
        }
        Ok(())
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
            self.each_run(|run| array(out, run.labels, |label| label.to_le_bytes()))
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
