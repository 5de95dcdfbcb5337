//! The entries of answers.
//!
//! An answer lists a term's transitions. Most of a subterm's transitions die in an enclosing
//! restriction or synchronisation, so the target of a rule of the shape
//! `x -a-> mu => f(x, y) -b-> f(mu, y)` is *deferred*: the entry names the argument and the
//! premise's entry, and the term is built, and written back, only when something reads it.

use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed};

use super::Selector;
use crate::fault::FaultId;
use crate::value::{Distribution, Label, Term, Value};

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
    pub(super) address: u32,
    pub(super) words: &'s [AtomicU64],
    /// Whether they are built, sorted and distinct.
    pub is_normal: bool,
}

impl<'s> Entries<'s> {
    /// The entries, in the order in which they were stored.
    #[inline(always)]
    pub fn iter(self) -> impl DoubleEndedIterator<Item = Entry> + 's {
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
        let Some(label) = selector.as_label().filter(|_| self.is_normal && self.words.len() > 16)
        else {
            return self;
        };
        let part = with_label(self.words, label);
        let address = self.address().map_or(0, |address| address + part.start as u32);
        Self { address, words: &self.words[part], ..self }
    }
}

/// The positions of a label among sorted entries. Unlike [`Entries`], they are returned in registers.
#[inline(never)]
fn with_label(words: &[AtomicU64], label: Label) -> Range<usize> {
    let label_of = |word: &AtomicU64| Entry(word.load(Relaxed)).label();
    let start = words.partition_point(|word| label_of(word) < label);
    start..start + words[start..].partition_point(|word| label_of(word) == label)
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
