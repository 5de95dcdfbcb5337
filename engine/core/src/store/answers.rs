//! Queries and the memo of their finished answers.

use std::num::NonZeroU32;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use serde::{Deserialize, Serialize};

use super::{Entries, Entry, Selector, Store, Target, Writer};
use crate::value::Term;

/// A term with the labels asked of it. A query for all its transitions is the term's own node; any
/// other has a node with its [`QueryKind`] in place of a head, so that every query has a memo slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Query(pub u32);

/// What a query is about. No head has any of these numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum QueryKind {
    /// The transitions that are true or undefined.
    Model = 0,
    /// Those that are provable from negative premises, whether or not these hold. One that needs any
    /// is marked as undefined.
    Provable = 1,
    /// The closed rule instances behind them. The answer is a list of [`Store::pairs`].
    Instances = 2,
}

/// A query, taken apart.
#[derive(Clone, Copy)]
pub struct QueryParts {
    /// The query as a whole.
    pub query: Query,
    /// The source of the transitions.
    pub term: Term,
    /// Their labels.
    pub selector: Selector,
    /// Which transitions are meant.
    pub kind: QueryKind,
}

impl QueryParts {
    /// What a Datalog clause answers.
    pub const NONE: Self =
        Self { query: Query(0), term: Term(0), selector: Selector::ALL, kind: QueryKind::Model };
}

impl From<Term> for Query {
    fn from(term: Term) -> Self {
        Self(term.0)
    }
}

/// A finished list of entries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Answer(pub NonZeroU32);

/// An answer starts with a word that has its height, this flag and its length.
const NORMAL: u64 = 1 << 32;
const HEIGHT: u32 = 33;

/// In the memo, it stands for an answer that was evicted. No answer has this address.
pub(super) const EVICTED: u32 = 1;

/// The most entries of an answer that targets are deferred to.
const ADDRESSED: usize = 256;

impl Store {
    /// Takes a query apart.
    #[inline]
    pub fn query_parts(&self, query: Query) -> QueryParts {
        let [head, term, selector] = self.node(query.0).shape();
        match [QueryKind::Model, QueryKind::Provable, QueryKind::Instances].get(head as usize) {
            Some(&kind) => {
                QueryParts { query, term: Term(term), selector: Selector(selector), kind }
            }
            None => QueryParts {
                query,
                term: Term(query.0),
                selector: Selector::ALL,
                kind: QueryKind::Model,
            },
        }
    }

    /// The greatest height that an answer can have.
    pub const HIGHEST: u32 = u32::MAX >> 1;

    /// Takes a query's answer out of the memo. No other worker may be busy.
    #[inline]
    pub fn forget(&self, query: Query) -> Option<Answer> {
        let answer = self.memo(query);
        self.node(query.0).answer.store(0, Relaxed);
        answer
    }

    /// Puts an answer into the memo unless the query has one, and says whether it did.
    #[inline]
    pub fn remember_first(&self, query: Query, answer: Answer) -> bool {
        self.node(query.0).answer.compare_exchange(0, answer.0.get(), Release, Relaxed).is_ok()
    }

    /// A number above those of all the answers that this one rests on, except on a cycle. It is 0
    /// unless someone has set it.
    #[inline]
    pub fn height(&self, answer: Answer) -> u32 {
        (self.answers.get(answer.0.get()).load(Relaxed) >> HEIGHT) as u32
    }

    /// Sets that number. No other worker may be using the answer.
    #[inline]
    pub fn set_height(&self, answer: Answer, height: u32) {
        let header = self.answers.get(answer.0.get());
        let rest = header.load(Relaxed) & ((1 << HEIGHT) - 1);
        header.store(u64::from(height.min(Self::HIGHEST)) << HEIGHT | rest, Relaxed);
    }

    /// The sorted pairs that [`Writer::pairs`] stored: all, or those with this first half.
    #[inline]
    pub fn pairs(
        &self,
        answer: Answer,
        first: Option<u32>,
    ) -> impl Iterator<Item = (u32, u32)> + Clone {
        let pair =
            |word: &AtomicU64| ((word.load(Relaxed) >> 32) as u32, word.load(Relaxed) as u32);
        let words = self.entries(answer).words;
        let start = words.partition_point(|word| Some(pair(word).0) < first);
        words[start..]
            .iter()
            .map(pair)
            .take_while(move |pair| first.is_none_or(|first| pair.0 == first))
    }

    /// The finished answer to a query, if there is one.
    #[inline(always)]
    pub fn memo(&self, query: Query) -> Option<Answer> {
        let address = self.node(query.0).answer.load(Acquire);
        NonZeroU32::new(address).filter(|_| address > EVICTED).map(Answer)
    }

    /// Threads that race to answer one query store equivalent answers, so either may win.
    #[inline(always)]
    pub fn remember(&self, query: Query, answer: Answer) {
        self.node(query.0).answer.store(answer.0.get(), Release);
    }

    /// The entries of an answer.
    #[inline(always)]
    pub fn entries(&self, answer: Answer) -> Entries<'_> {
        let words = self.answers.from(answer.0.get());
        let header = words[0].load(Relaxed);
        let words = &words[1..=header as u32 as usize];
        let address = if words.len() <= ADDRESSED { answer.0.get() + 1 } else { 0 };
        Entries { address, words, is_normal: header & NORMAL != 0 }
    }

    /// Starts to fetch the entries of an answer.
    #[inline(always)]
    pub fn prefetch_entries(&self, answer: Answer) {
        self.prefetch_answer(answer.0.get());
    }

    #[inline(always)]
    pub(super) fn prefetch_answer(&self, address: u32) {
        self.answers.prefetch(address);
    }

    #[inline(always)]
    pub(super) fn entry_at(&self, address: u32) -> Entry {
        Entry(self.answers.get(address).load(Acquire))
    }

    /// Gives a stored entry a target that is further built. Threads that race to do so write equivalent ones.
    #[inline(always)]
    pub(super) fn record(&self, address: u32, target: Target) {
        let entry = self.entry_at(address);
        let entry = Entry::new(entry.label(), target).undefined_if(entry.is_undefined());
        self.answers.get(address).store(entry.0, Release);
    }
}

impl Writer<'_> {
    /// The query for the transitions of a term with some labels.
    #[inline]
    pub fn query(&mut self, term: Term, selector: Selector, kind: QueryKind) -> Query {
        match (selector, kind) {
            (Selector::ALL, QueryKind::Model) => term.into(),
            _ => {
                let root = [QueryKind::Instances as u32, term.0, Selector::ALL.0];
                Query(self.intern_query(root, [kind as u32, term.0, selector.0]))
            }
        }
    }

    /// Stores entries as they are. `is_normal` promises that they went through [`Self::normalise`].
    #[inline]
    pub fn answer(&mut self, entries: &[Entry], is_normal: bool) -> Answer {
        let address = self.allocate(entries.len() + 1, false);
        self.write_answer(address, entries, is_normal)
    }

    /// Stores sorted pairs of numbers, as the answer to a query for [`QueryKind::Instances`].
    pub fn pairs(&mut self, pairs: &[(u32, u32)]) -> Answer {
        let entry =
            |&(first, second): &(u32, u32)| Entry(u64::from(first) << 32 | u64::from(second));
        self.answer(&pairs.iter().map(entry).collect::<smallvec::SmallVec<[_; 32]>>(), false)
    }

    /// Whether two answers about `term` have the same transitions, or the same faults.
    pub fn are_equivalent(&mut self, term: Term, answers: [Answer; 2]) -> bool {
        let [left, right] = answers.map(|answer| self.store.entries(answer));
        left.iter().eq(right.iter()) || {
            let [left, right] = [left, right].map(|entries| {
                let mut entries = entries.iter().collect();
                self.normalise(term, &mut entries, 0);
                entries
            });
            left == right
        }
    }

    /// Like [`Self::answer`], for one that this writer's next passing one overwrites.
    #[inline]
    pub fn passing_answer(&mut self, entries: &[Entry], is_normal: bool) -> Answer {
        let address = self.store.answers.reserve(&mut self.cursors.passing, entries.len() + 1);
        self.write_answer(address, entries, is_normal)
    }

    #[inline(always)]
    pub(super) fn write_answer(&self, address: u32, entries: &[Entry], is_normal: bool) -> Answer {
        debug_assert!(
            !is_normal || entries.is_sorted_by(|left, right| left.defined() < right.defined()),
            "a normal answer is sorted, and has no transition twice"
        );
        let words = self.store.answers.from(address);
        words[0].store(entries.len() as u64 | if is_normal { NORMAL } else { 0 }, Relaxed);
        for (word, entry) in words[1..].iter().zip(entries) {
            word.store(entry.0, Relaxed);
        }
        Answer(NonZeroU32::new(address).expect("no cell has address 0"))
    }

    /// The normal form of an answer about `term`, which takes its place in the memo.
    #[inline]
    pub fn normal_answer(&mut self, term: Term, answer: Answer) -> Answer {
        let entries = self.store.entries(answer);
        if entries.is_normal {
            return answer;
        }
        let mut entries = entries.iter().collect();
        self.normalise(term, &mut entries, 0);
        let normal = self.answer(&entries, true);
        self.store.set_height(normal, self.store.height(answer));
        self.store.remember(term.into(), normal);
        normal
    }

    /// Builds, sorts and merges the entries of `term` from `start` on. A transition that is both
    /// true and undefined is true; if there are faults, only they are kept.
    pub fn normalise(&mut self, term: Term, entries: &mut Vec<Entry>, start: usize) {
        drop_adjacent_repeats(entries, start);
        self.build(term, &mut entries[start..]);
        entries[start..].sort_unstable();
        let mut kept = start;
        for position in start..entries.len() {
            let entry = entries[position];
            if entry.is_fault() != entries[start].is_fault() {
                break;
            }
            if kept == start || entries[kept - 1].0 >> 1 != entry.0 >> 1 {
                entries[kept] = entry;
                kept += 1;
            }
        }
        entries.truncate(kept);
    }
}

/// Instances that differ only in a premise's variable come in a row, and each would build its target.
#[inline]
fn drop_adjacent_repeats(entries: &mut Vec<Entry>, start: usize) {
    if entries[start..].windows(2).fold(false, |any, pair| any | (pair[0] == pair[1])) {
        let mut kept = start;
        for position in start + 1..entries.len() {
            kept += usize::from(entries[position] != entries[kept]);
            entries[kept] = entries[position];
        }
        entries.truncate(kept + 1);
    }
}
