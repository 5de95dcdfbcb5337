//! Queries and the memo of their finished answers.
//!
//! An answer lists a term's transitions. Most of a subterm's transitions die in an enclosing
//! restriction or synchronisation, so the target of a rule of the shape
//! `x -a-> mu => f(x, y) -b-> f(mu, y)` is *deferred*: the entry names the argument and the
//! premise's entry, and the term is built, and written back, only when something reads it.

use std::num::NonZeroU32;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use serde::{Deserialize, Serialize};

use super::{Selector, Store, Writer};
use crate::fault::FaultId;
use crate::value::{Distribution, Label, Term, Value};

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

/// One transition of the answer's term. From the top: label, kind of target, target, undefined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Entry(pub(super) u64);

/// Where an entry leads.
#[derive(Clone, Copy)]
pub enum Target {
    /// To this distribution.
    Built(Distribution),
    /// The term with the target of the entry at `address` in place of argument 0 or 1.
    Deferred {
        /// The argument that is replaced.
        position: usize,
        /// The entry, in that argument's answer, whose target replaces it.
        address: u32,
    },
    /// To what the words at `address` describe: a join of two entries, or branches that are not interned.
    Described {
        /// Their place among the answers.
        address: u32,
    },
    /// Not a transition: evaluating the query ran into this.
    Fault(FaultId),
}

impl Entry {
    /// A true transition.
    #[inline(always)]
    pub fn new(label: Label, target: Target) -> Self {
        debug_assert!(label.0 < 1 << 29, "a label has 29 bits");
        let (kind, word) = match target {
            Target::Built(distribution) => (0, distribution.0),
            Target::Deferred { position, address } => (1 + position as u64, address),
            Target::Described { address } => (3, address),
            Target::Fault(fault) => (3, fault.0),
        };
        Self(u64::from(label.0) << 35 | kind << 33 | u64::from(word) << 1)
    }

    /// A row of a relation, which has no target.
    pub fn row(row: Label) -> Self {
        Self::new(row, Target::Built(Distribution(0)))
    }

    /// No label is 0, so faults sort before transitions.
    pub fn fault(fault: FaultId) -> Self {
        Self::new(Label(0), Target::Fault(fault))
    }

    /// The same entry, marked as undefined if `undefined`.
    #[inline(always)]
    pub fn undefined_if(self, undefined: bool) -> Self {
        Self(self.0 | u64::from(undefined))
    }

    /// The same transition, with this for its target.
    #[inline(always)]
    pub fn built(self, target: Distribution) -> Self {
        Self::new(self.label(), Target::Built(target)).undefined_if(self.is_undefined())
    }

    /// The same entry without that mark.
    pub fn defined(self) -> Self {
        Self(self.0 & !1)
    }

    /// The label of the transition.
    #[inline(always)]
    pub fn label(self) -> Label {
        Label((self.0 >> 35) as u32)
    }

    /// Its target, which may not be built yet.
    #[inline(always)]
    pub fn target(self) -> Target {
        let word = (self.0 >> 1) as u32;
        match self.0 >> 33 & 3 {
            0 => Target::Built(Distribution(word)),
            3 if self.is_fault() => Target::Fault(FaultId(word)),
            3 => Target::Described { address: word },
            kind => Target::Deferred { position: kind as usize - 1, address: word },
        }
    }

    /// Whether it is neither provable nor refutable.
    #[inline(always)]
    pub fn is_undefined(self) -> bool {
        self.0 & 1 == 1
    }

    /// Whether it stands for a fault in place of a transition.
    #[inline(always)]
    pub fn is_fault(self) -> bool {
        self.label().0 == 0
    }
}

/// The target of a premise as a plan holds it: a distribution, or the entry that will give one.
#[derive(Clone, Copy)]
pub struct Lazy(pub Value);

impl Lazy {
    /// The target of the entry at `address`, in an answer about `owner`.
    #[inline(always)]
    pub fn entry(owner: Term, address: u32) -> Self {
        Self(Value(u64::from(owner.0) << 32 | u64::from(address)))
    }

    /// The owner and address of the entry, unless it is a distribution already.
    #[inline]
    pub fn as_entry(self) -> Option<(Term, u32)> {
        let Value(word) = self.0;
        (word >> 32 != 0).then_some((Term((word >> 32) as u32), word as u32))
    }
}

/// The entries of an answer. A faulty answer has nothing but faults.
#[derive(Clone, Copy)]
pub struct Entries<'s> {
    /// That of the first entry, or 0 in a long answer, which is normal and may outrun its chunk.
    address: u32,
    words: &'s [AtomicU64],
    /// Whether they are built, sorted and distinct.
    pub is_normal: bool,
}

impl<'s> Entries<'s> {
    /// The entries, in the order in which they were stored.
    #[inline(always)]
    pub fn iter(self) -> impl Iterator<Item = Entry> + 's {
        self.words.iter().map(|word| Entry(word.load(Acquire)))
    }

    /// Their number.
    #[inline(always)]
    pub fn len(self) -> usize {
        self.words.len()
    }

    /// Whether there is no transition and no fault.
    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.words.is_empty()
    }

    /// The entry at a position.
    #[inline(always)]
    pub fn get(self, position: usize) -> Entry {
        Entry(self.words[position].load(Acquire))
    }

    /// The address of the first entry, if targets can be deferred to these.
    #[inline(always)]
    pub fn address(self) -> Option<u32> {
        (self.address != 0).then_some(self.address)
    }

    /// The target of `entry`, found at `position` in this answer about `owner`.
    #[inline(always)]
    pub fn lazy(self, owner: Term, position: usize, entry: Entry) -> Lazy {
        match entry.target() {
            Target::Built(target) if self.address == 0 => Lazy(target.into()),
            _ => Lazy::entry(owner, self.address + position as u32),
        }
    }

    /// Whether the query ran into a fault.
    #[inline(always)]
    pub fn is_faulty(self) -> bool {
        self.words.first().is_some_and(|word| Entry(word.load(Relaxed)).is_fault())
    }

    /// A summary of the labels. A long answer is not worth reading for it, and may have any.
    #[inline(always)]
    pub fn label_filter(self) -> LabelFilter {
        let bits = || self.iter().fold(0, |bits, entry| bits | LabelFilter::bit(entry.label()));
        LabelFilter(if self.words.len() > 32 { u64::MAX } else { bits() })
    }

    /// A part that has all the entries asked for, and perhaps others.
    #[inline(always)]
    pub fn near(self, selector: Selector) -> Self {
        match selector.as_label() {
            Some(label) if self.is_normal && self.words.len() > 16 => self.with_label(label),
            _ => self,
        }
    }

    #[inline(never)]
    fn with_label(self, label: Label) -> Self {
        let label_of = |word: &AtomicU64| Entry(word.load(Relaxed)).label();
        let start = self.words.partition_point(|word| label_of(word) < label);
        let len = self.words[start..].partition_point(|word| label_of(word) == label);
        let address = self.address().map_or(0, |address| address + start as u32);
        Self { address, words: &self.words[start..start + len], ..self }
    }
}

/// A one-word Bloom filter of labels.
#[derive(Clone, Copy, Default)]
pub struct LabelFilter(u64);

impl LabelFilter {
    /// A filter that lets through at least the labels asked for.
    pub fn of(selector: Selector) -> Self {
        Self(selector.as_label().map_or(u64::MAX, Self::bit))
    }

    /// Whether it lets no label through.
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// False only if no label passes both.
    #[inline(always)]
    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    #[inline(always)]
    fn bit(label: Label) -> u64 {
        1 << (label.0.wrapping_mul(0x9e37_79b9) >> 26)
    }

    /// False only if the label was never put in.
    #[inline(always)]
    pub fn may_have(self, label: Label) -> bool {
        self.0 & Self::bit(label) != 0
    }
}

/// An answer starts with a word that has its height, this flag and its length.
const NORMAL: u64 = 1 << 32;
const HEIGHT: u32 = 33;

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
        NonZeroU32::new(self.node(query.0).answer.load(Acquire)).map(Answer)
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
        let address = self.store.answers.reserve(&mut self.cursors.answers, entries.len() + 1);
        self.cursors.answers.advance(entries.len() + 1);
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
    fn write_answer(&self, address: u32, entries: &[Entry], is_normal: bool) -> Answer {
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
