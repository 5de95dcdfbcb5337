//! Writes a system whose states are spread over a cluster. Each process prints its own, and process 0
//! writes their texts in the order that one process would, so none holds all the transitions.

use std::collections::BTreeSet;
use std::io::Write;

use foldhash::HashMap;
use ptss_cluster::{Cluster, Level, Numbering, exchange};
use ptss_core::{Label, Limit, Term};
use ptss_eval::System;
use ptss_frontend::{Format, Piece, Specification, WriteError};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Written, aut};
use crate::numbering::sort_successors;
use crate::pts::{Builder, too_large};

/// The states whose texts go to process 0 in one message from each process.
const WINDOW: usize = 512;

/// The formats that can be written this way.
#[derive(Clone, Serialize, Deserialize)]
pub enum Listing {
    /// A transition a line.
    Text,
    /// A JSON object a line.
    JsonLines,
    /// An Aldebaran file, with this name for the internal action.
    Aut(Option<String>),
}

/// The texts of some states.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Texts {
    /// Each one's number, and where its text ends.
    ends: Vec<(u32, usize)>,
    #[serde(with = "serde_bytes")]
    bytes: Vec<u8>,
}

/// One process of a cluster, with the transitions of its own states.
pub struct Spread<'a> {
    /// What it has evaluated.
    pub specification: &'a Specification,
    /// Its part, and the size of the whole.
    pub system: &'a System,
    /// The others.
    pub cluster: &'a dyn Cluster,
}

impl Spread<'_> {
    /// All processes call this, and process 0 gives the format and the destination.
    /// For `aut`, it gives the system's labels.
    pub fn write(
        &self,
        listing: Option<Listing>,
        out: &mut dyn Write,
    ) -> Result<Vec<String>, WriteError> {
        if self.system.summary().states > Numbering::STATES.into() {
            return Err(WriteError::Stopped(too_large()));
        }
        match self.share(listing)?.swap_remove(0) {
            Some(Listing::Text) => self.lines(Format::Text, out).map(|()| Vec::new()),
            Some(Listing::JsonLines) => self.lines(Format::JsonLines, out).map(|()| Vec::new()),
            Some(Listing::Aut(tau)) => self.aut(tau.as_deref(), out),
            None => Err(self.stopped(Limit::Peer.into())),
        }
    }

    fn stopped(&self, limit: Box<ptss_core::Fault>) -> WriteError {
        WriteError::stopped(self.specification)(limit)
    }

    /// What each process has given.
    fn share<T: Clone + Serialize + DeserializeOwned>(&self, own: T) -> Result<Vec<T>, WriteError> {
        let messages = vec![own; self.cluster.place().1];
        exchange(self.cluster, self.specification.runtime(), messages)
            .map_err(|limit| self.stopped(limit))
    }

    fn start(&self) -> (Numbering<'_>, Level) {
        Numbering::new(
            self.cluster,
            self.specification.runtime(),
            self.specification.distinct_roots(),
        )
    }

    /// Writes the states of a level. `print` gets those of this process, a few at a time.
    fn write_level(
        &self,
        level: &Level,
        numbering: &mut Numbering,
        mut print: impl FnMut(&[Term], &mut Numbering) -> Result<Texts, WriteError>,
        out: &mut dyn Write,
    ) -> Written {
        let mut own = &level.own[..];
        for first in level.numbers.clone().step_by(WINDOW) {
            let end = first.saturating_add(WINDOW as u32);
            let (window, rest) =
                own.split_at(own.partition_point(|&state| numbering.number(state) < end));
            own = rest;
            let mut messages = vec![Texts::default(); self.cluster.place().1];
            messages[0] = print(window, numbering)?;
            let messages = exchange(self.cluster, self.specification.runtime(), messages);
            let messages = messages.map_err(|limit| self.stopped(limit))?;
            let mut texts = Vec::new();
            for Texts { ends, bytes } in &messages {
                let starts = [0].into_iter().chain(ends.iter().map(|end| end.1));
                texts.extend(
                    starts.zip(ends).map(|(start, &(number, end))| (number, &bytes[start..end])),
                );
            }
            texts.sort_by_key(|text| text.0);
            texts.into_iter().try_for_each(|text| out.write_all(text.1))?;
        }
        Ok(())
    }

    fn lines(&self, format: Format, out: &mut dyn Write) -> Written {
        let (mut numbering, mut level) = self.start();
        let mut printer = ptss_frontend::state_printer(self.specification, self.system, format);
        let mut capacity = 0;
        let mut print = |states: &[Term], numbering: &mut Numbering| {
            let (mut piece, mut ends) = (Piece::new(capacity), Vec::new());
            for (position, &state) in states.iter().enumerate() {
                printer(&states[position..], &mut piece)?;
                piece.successors.drain(..).for_each(|successor| numbering.meet(state, successor));
                ends.push((numbering.number(state), piece.bytes.len()));
            }
            capacity = piece.bytes.len() + piece.bytes.len() / 8;
            Ok(Texts { ends, bytes: piece.bytes })
        };
        while !level.numbers.is_empty() {
            self.write_level(&level, &mut numbering, &mut print, out)?;
            level = numbering.next_level().map_err(|limit| self.stopped(limit))?;
        }
        Ok(())
    }

    /// Numbers the states as [`crate::number`] does. Gives them all as one level, and the labels met.
    fn number(&self) -> Result<(Numbering<'_>, Level, HashMap<Label, String>), WriteError> {
        let store = self.specification.runtime().store();
        let (mut numbering, mut level) = self.start();
        let (mut own, mut labels, mut new) = (Vec::new(), HashMap::default(), Vec::new());
        while !level.numbers.is_empty() {
            for (position, &state) in level.own.iter().enumerate() {
                self.system.prefetch_ahead(&level.own[position..]);
                for step in self.system.transitions(state).into_iter().flatten() {
                    labels
                        .entry(step.label)
                        .or_insert_with(|| self.specification.printer().label(step.label));
                    let unseen =
                        store.support(step.target).filter(|&term| numbering.is_unseen(term));
                    new.extend(unseen.map(|term| (step.label, term)));
                }
                sort_successors(self.specification, &mut new, |label| &labels[&label]);
                new.drain(..).for_each(|(_, successor)| numbering.meet(state, successor));
            }
            own.append(&mut level.own);
            level = numbering.next_level().map_err(|limit| self.stopped(limit))?;
        }
        Ok((numbering, Level { numbers: 0..level.numbers.end, own }, labels))
    }

    fn aut(&self, tau: Option<&str>, out: &mut dyn Write) -> Result<Vec<String>, WriteError> {
        let store = self.specification.runtime().store();
        let (mut numbering, states, texts) = self.number()?;
        let labels = self.share(Vec::from_iter(texts.values().cloned()))?;
        let labels = Vec::from_iter(BTreeSet::from_iter(labels.into_iter().flatten()));
        let spelled: HashMap<_, _> = labels.iter().zip(aut::spell_labels(&labels, tau)).collect();
        aut::write_header(b"0", self.system.summary(), out)?;
        let print = |states: &[Term], numbering: &mut Numbering| {
            // These states alone, with the numbers that their targets have in the whole system.
            let mut builder = Builder::new();
            for (position, &state) in states.iter().enumerate() {
                self.system.prefetch_ahead(&states[position..]);
                let transitions = self.system.transitions(state);
                let is_frontier = transitions.is_none();
                for step in transitions.into_iter().flatten() {
                    for (term, probability) in store.branches(step.target) {
                        builder.branch(numbering.number(term), &probability);
                    }
                    let label = builder.label(&texts[&step.label]);
                    builder.step(label, step.undefined);
                }
                builder.state(is_frontier).map_err(WriteError::Stopped)?;
            }
            let part = builder.finish();
            let printer = aut::Printer::new(
                &part,
                part.labels.iter().map(|label| spelled[label].clone()).collect(),
            );
            let (mut piece, mut ends) = (Piece::new(0), Vec::new());
            for (position, &state) in (0..).zip(states) {
                printer.state(position, numbering.number(state), &mut piece);
                ends.push((numbering.number(state), piece.bytes.len()));
            }
            Ok(Texts { ends, bytes: piece.bytes })
        };
        self.write_level(&states, &mut numbering, print, out)?;
        Ok(labels)
    }
}
