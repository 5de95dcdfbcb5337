//! Numbers the states of a finished search breadth-first, while each stays with its owner.
//!
//! A new state comes after those that were met before it, so its place follows from its first parent's
//! number and its position among that one's successors. Its owner hears of all such meetings and keeps
//! the first. The owners then merge their lists, and tell whoever has asked.

use std::mem::take;
use std::ops::Range;

use ptss_core::{Dense, Limit, Outcome, Term};
use ptss_eval::{Machine, Runtime, Scratch};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::Cluster;
use crate::batch::{self, Packer, Unpacker};
use crate::owner::Owners;

/// In place of a number: not met here, met here, and about to be numbered here.
const UNSEEN: u32 = u32::MAX;
const MET: u32 = u32::MAX - 1;
const TAKEN: u32 = u32::MAX - 2;

/// The parent's number above a count of this process's meetings in the level.
type Meeting = u64;

/// Gives each process its message, this one too, and takes one from each.
pub fn exchange<T: Serialize + DeserializeOwned>(
    cluster: &dyn Cluster,
    runtime: &Runtime,
    mut messages: Vec<T>,
) -> Outcome<Vec<T>> {
    let (process, _) = cluster.place();
    let own = messages.remove(process);
    let mut letters = Vec::from_iter(messages.into_iter().map(|message| batch::encode(&message)));
    letters.insert(process, Vec::new());
    let letters = cluster.swap(letters, &|| runtime.check().is_err());
    runtime.check()?;
    let decoded = letters.ok_or(Limit::Peer)?.into_iter().map(|letter| batch::decode(&letter));
    let mut messages = decoded.collect::<Option<Vec<T>>>().ok_or(Limit::Peer)?;
    messages.insert(process, own);
    Ok(messages)
}

/// One process's part.
pub struct Numbering<'c> {
    cluster: &'c dyn Cluster,
    runtime: &'c Runtime,
    scratch: Scratch,
    owners: Owners,
    packers: Vec<Packer>,
    unpacker: Unpacker,
    /// For its own states and their successors. Complemented, so that the default is `UNSEEN`.
    numbers: Dense<u32>,
    /// For each process, those of its states that were met here first in this level.
    met: Vec<Vec<(Meeting, Term)>>,
    meetings: u32,
    end: u32,
}

/// The states at one distance from the roots.
pub struct Level {
    /// The numbers of all of them.
    pub numbers: Range<u32>,
    /// Those of this process, in order.
    pub own: Vec<Term>,
}

impl<'c> Numbering<'c> {
    /// The most states that it can number.
    pub const STATES: u32 = TAKEN;

    /// Starts from distinct roots, which all processes know.
    pub fn new(
        cluster: &'c dyn Cluster,
        runtime: &'c Runtime,
        mut roots: Vec<Term>,
    ) -> (Self, Level) {
        let (process, processes) = cluster.place();
        let mut numbering = Self {
            cluster,
            runtime,
            scratch: Scratch::default(),
            owners: Owners::new(processes),
            packers: (0..processes).map(|_| Packer::new(cluster.place(), 0)).collect(),
            unpacker: Unpacker::default(),
            numbers: Dense::default(),
            met: vec![Vec::new(); processes],
            meetings: 0,
            end: roots.len() as u32,
        };
        (0..).zip(&roots).for_each(|(number, &root)| numbering.set(root, number));
        roots.retain(|&root| numbering.owners.of_term(runtime, root) == process);
        let numbers = 0..numbering.end;
        (numbering, Level { numbers, own: roots })
    }

    /// The number of one of its states, or of a successor of one from an earlier level.
    #[inline]
    pub fn number(&self, state: Term) -> u32 {
        !self.numbers.get(state.0)
    }

    /// Whether [`Self::meet`] would take note of a state.
    #[inline]
    pub fn is_unseen(&self, state: Term) -> bool {
        self.number(state) == UNSEEN
    }

    fn set(&mut self, state: Term, number: u32) {
        *self.numbers.at(state.0) = !number;
    }

    /// Takes the next successor of a state. The states of a level must come in order.
    #[inline]
    pub fn meet(&mut self, parent: Term, successor: Term) {
        if self.is_unseen(successor) {
            self.set(successor, MET);
            let meeting = u64::from(self.number(parent)) << 32 | u64::from(self.meetings);
            self.meetings += 1;
            self.met[self.owners.of_term(self.runtime, successor)].push((meeting, successor));
        }
    }

    /// Numbers the states that all processes have met.
    pub fn next_level(&mut self) -> Outcome<Level> {
        let (cluster, runtime) = (self.cluster, self.runtime);
        let met = Vec::from_iter(self.met.iter_mut().map(take));
        self.meetings = 0;
        let asked = self.ask_owners(&met)?;

        let mut new = asked.concat();
        new.sort_unstable_by_key(|met| met.0);
        new.retain(|&(_, state)| {
            let is_first = self.number(state) > TAKEN;
            if is_first {
                self.set(state, TAKEN);
            }
            is_first
        });
        let firsts = Vec::from_iter(new.iter().map(|met| met.0));
        let lists = exchange(cluster, runtime, vec![firsts; met.len()])?;
        let mut passed = vec![0; lists.len()];
        for &(meeting, state) in &new {
            for (list, passed) in lists.iter().zip(&mut passed) {
                *passed += list[*passed..].iter().take_while(|&&other| other < meeting).count();
            }
            self.set(state, self.end + passed.iter().sum::<usize>() as u32);
        }
        let numbers = self.end..self.end + lists.iter().map(Vec::len).sum::<usize>() as u32;
        self.end = numbers.end;

        let replies =
            asked.iter().map(|asked| Vec::from_iter(asked.iter().map(|met| self.number(met.1))));
        let replies = exchange(cluster, runtime, replies.collect())?;
        for (&(_, state), number) in met.iter().flatten().zip(replies.into_iter().flatten()) {
            self.set(state, number);
        }
        Ok(Level { numbers, own: new.into_iter().map(|met| met.1).collect() })
    }

    /// Gives, for each process, the states of this one that it has met.
    fn ask_owners(&mut self, met: &[Vec<(Meeting, Term)>]) -> Outcome<Vec<Vec<(Meeting, Term)>>> {
        let (process, _) = self.cluster.place();
        let messages = (0..).zip(met).zip(&mut self.packers).map(|((owner, met), packer)| {
            let met = if owner == process { &[] } else { &met[..] };
            met.iter().for_each(|met| packer.state(self.runtime, met.1));
            (Vec::from_iter(met.iter().map(|met| met.0)), packer.seal())
        });
        let messages = exchange(self.cluster, self.runtime, messages.collect())?;
        let mut machine = Machine::new(self.runtime, &mut self.scratch);
        let mut asked = Vec::new();
        for (meetings, batch) in messages {
            let states = self.unpacker.unpack(&batch, &mut machine.writer).ok_or(Limit::Peer)?;
            asked.push(meetings.into_iter().zip(states).collect());
        }
        asked[process] = met[process].clone();
        Ok(asked)
    }
}
