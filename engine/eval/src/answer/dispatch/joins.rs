//! The part of the dispatch table for rules with a premise on each argument.

use foldhash::HashMap;
use foldhash::fast::RandomState;
use indexmap::IndexSet;
use ptss_core::{Distribution, Entries, Entry, Head, Label, Selector, Target};
use smallvec::SmallVec;

use super::{CAPACITY, Call, DispatchTable, Purpose};
use crate::answer::unbuilt::UnbuiltTransition;
use crate::plan::TargetForm;

/// The most pairs of transitions that a guess looks at, and the most that it joins.
const GUESSED_PAIRS: usize = 1024;
const GUESSED_JOINS: usize = 64;

/// So many joins in one answer are most likely offers of values, of which few are taken up.
const DEFERRED_JOINS: usize = 4;

/// What the rules of one head do with a label of each argument.
#[derive(Clone, Copy)]
pub(super) enum Synchronisation {
    Nothing,
    Label(Label),
    Unusual,
}

/// An entry of the first argument that may join, with the rank and the partner of its route.
pub(super) struct Joining {
    pub(super) at: usize,
    pub(super) rank: u8,
    pub(super) partner: Selector,
}

/// A bit for each rank of route.
type Ranks = [u64; 4];

#[inline(always)]
fn word_and_bit(rank: u8) -> (usize, u64) {
    (usize::from(rank / 64), 1 << (rank % 64))
}

/// The entries of a second argument with which a label joins under a head. That depends only on the
/// labels of its answer, and few lists of labels occur.
#[derive(Default)]
pub(super) struct Partners {
    offers: IndexSet<Box<[Label]>, RandomState>,
    /// For each of those, the routes that join with none. That is the usual case.
    refused: Vec<Ranks>,
    /// The routes that do not join with one label of a second argument. A new list starts from these.
    refused_by: HashMap<Label, Ranks>,
    /// For a head, a label and a position in `offers`, a part of `joins`.
    known: HashMap<(Head, Label, u32), (u32, u32)>,
    /// The position of an entry, and the label that results.
    joins: Vec<(u8, Label)>,
    /// The labels in `offers`, and those of the answer at hand.
    size: usize,
    labels: Vec<Label>,
}

impl Partners {
    /// The position of an answer's labels in `offers`.
    #[inline]
    fn offer(&mut self, answer: Entries) -> u32 {
        if self.known.len().max((self.size + self.joins.len()) / 4) >= CAPACITY {
            *self = Self::default();
        }
        self.labels.clear();
        self.labels.extend(answer.iter().map(|entry| entry.label()));
        self.offers.get_index_of(&self.labels[..]).unwrap_or_else(|| {
            self.size += self.labels.len();
            self.refused.push(self.labels.iter().fold([u64::MAX; 4], |all, label| {
                let own = self.refused_by.get(label).copied().unwrap_or_default();
                std::array::from_fn(|word| all[word] & own[word])
            }));
            self.offers.insert_full(self.labels[..].into()).0
        }) as u32
    }

    /// Notes that the route with this rank joins with none of an offer's labels.
    #[inline(never)]
    fn refuse(&mut self, offer: u32, rank: u8) {
        let (word, bit) = word_and_bit(rank);
        self.refused[offer as usize][word] |= bit;
        for &label in &self.offers[offer as usize] {
            self.refused_by.entry(label).or_default()[word] |= bit;
        }
    }
}

impl DispatchTable {
    /// Joins these entries of the first argument, each with those of the second that it asks for.
    #[inline]
    pub(super) fn join(
        &mut self,
        call: &mut Call,
        head: Head,
        joining: &[Joining],
        entries: &mut Vec<Entry>,
    ) -> Option<()> {
        let [Some((left, lefts)), Some((right, rights))] = call.arguments else { return None };
        let is_guess = matches!(call.purpose, Purpose::Guess);
        if is_guess && joining.len() * rights.len() > GUESSED_PAIRS {
            return None;
        }
        let mut joins = SmallVec::<[(usize, u8, Label); 16]>::new();
        let offer = self.partners.offer(rights);
        let refused = self.partners.refused[offer as usize];
        for &Joining { at, rank, partner } in joining {
            let (word, bit) = word_and_bit(rank);
            if refused[word] & bit != 0 {
                continue;
            }
            let key = (head, lefts.get(at).label(), offer);
            let (start, end) = match self.partners.known.get(&key) {
                Some(&known) => known,
                None => self.learn_partners(call, key, partner, rights)?,
            };
            if start == end && rank != 0 {
                self.partners.refuse(offer, rank);
            }
            for &(other, label) in &self.partners.joins[start as usize..end as usize] {
                joins.push((at, other, label));
            }
        }
        if is_guess && joins.len() > GUESSED_JOINS {
            return None;
        }
        let defers = joins.len() >= DEFERRED_JOINS && !matches!(call.purpose, Purpose::Goal(_));
        let mut pairs = SmallVec::<[_; 8]>::new();
        let mut places = SmallVec::<[_; 8]>::new();
        for &(at, other, label) in &joins {
            let [ours, theirs] = [lefts.get(at), rights.get(other.into())];
            let is_undefined = ours.is_undefined() || theirs.is_undefined();
            let targets = [lefts.lazy(left, at, ours), rights.lazy(right, other.into(), theirs)];
            if defers && let Some(target) = call.machine.writer.defer_join(targets) {
                entries.push(Entry::new(label, target).undefined_if(is_undefined));
                continue;
            }
            let targets = targets.map(|target| call.machine.writer.force(target));
            if let Purpose::Goal(Some(all)) = &mut call.purpose {
                let postponed = UnbuiltTransition { label, is_undefined, arguments: targets };
                if postponed.is_narrow(call.machine.store, call.machine.runtime.limits.branching) {
                    all.push(postponed);
                    continue;
                }
            }
            let target = match targets.map(Distribution::as_dirac) {
                [Some(first), Some(second)] => {
                    pairs.push([head.0, first.0, second.0]);
                    places.push(entries.len());
                    first.into()
                }
                _ if is_guess => return None,
                _ => call.machine.pair(head, targets).ok()?,
            };
            entries.push(Entry::new(label, Target::Built(target)).undefined_if(is_undefined));
        }
        call.machine.writer.terms(&pairs, |pair, term| {
            entries[places[pair]] = entries[places[pair]].built(term.into());
        });
        Some(())
    }

    /// Finds the entries of `rights` that a label joins with.
    #[inline(never)]
    fn learn_partners(
        &mut self,
        call: &mut Call,
        key @ (head, ours, _): (Head, Label, u32),
        partner: Selector,
        rights: Entries,
    ) -> Option<(u32, u32)> {
        let start = self.partners.joins.len() as u32;
        let near = rights.near(partner);
        let skipped = (near.address()? - rights.address()?) as usize;
        for (position, theirs) in near.iter().enumerate() {
            if !call.machine.writer.selects(partner, theirs.label()) {
                continue;
            }
            let label = match self.synchronisation(call, (head, ours, theirs.label())) {
                Synchronisation::Label(label) => label,
                Synchronisation::Nothing => continue,
                Synchronisation::Unusual => return None,
            };
            self.partners.joins.push((u8::try_from(skipped + position).ok()?, label));
        }
        let found = (start, self.partners.joins.len() as u32);
        self.partners.known.insert(key, found);
        Some(found)
    }

    #[inline]
    fn synchronisation(&mut self, call: &mut Call, key: (Head, Label, Label)) -> Synchronisation {
        self.synchronisations
            .get(&key)
            .copied()
            .unwrap_or_else(|| self.learn_synchronisation(call, key))
    }

    #[cold]
    fn learn_synchronisation(
        &mut self,
        call: &mut Call,
        key: (Head, Label, Label),
    ) -> Synchronisation {
        let mut synchronisation = Synchronisation::Nothing;
        let labels = [key.1, key.2];
        for &(plan, _) in call.de_simone.rules.iter().filter(|rule| rule.1.form == TargetForm::Join)
        {
            let probe = call.probe(plan, &labels);
            synchronisation = match (synchronisation, &probe.conclusions[..]) {
                _ if probe.has_failed => Synchronisation::Unusual,
                (synchronisation, []) => synchronisation,
                (Synchronisation::Nothing, &[label]) => Synchronisation::Label(label),
                _ => Synchronisation::Unusual,
            };
        }
        if self.synchronisations.len() >= CAPACITY {
            self.synchronisations.clear();
        }
        self.synchronisations.insert(key, synchronisation);
        synchronisation
    }
}
