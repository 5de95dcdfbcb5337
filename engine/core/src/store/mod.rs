//! The hash-consed store of terms, labels, distributions and finished answers.
//!
//! All threads of a process share one store. Reading never waits. Writing goes through a
//! [`Writer`], which owns the chunks that it fills. Nothing but transient answers is removed, so a
//! handle stays valid for the life of the store, and dropping it walks no term.

mod answers;
mod arena;
mod branches;
mod chunks;
mod data;
mod descriptions;
mod distributions;
mod drafts;
mod entries;
mod heads;
mod index;
mod labels;
mod lists;
mod numbered;
mod recent;
mod selection;
mod selectors;
mod sequences;
mod tables;
mod targets;
mod terms;
mod transient;

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use indexmap::IndexSet;
use num_rational::BigRational;
use parking_lot::RwLock;

pub use answers::{Answer, Query, QueryKind, QueryParts};
use arena::{Arena, Cursor};
pub use data::Layout;
pub use entries::{Entries, Entry, LabelFilter, Lazy, Target};
pub use index::mix;
use index::{Index, Tables};
pub use labels::Member;
pub use lists::List;
use lists::{ListCursor, Lists};
pub use selection::Selection;
pub use selectors::{Part, Selector};
pub use terms::Shape;
pub use transient::Turnover;

use crate::rational::{Rational, Repr};
use crate::threshold::Threshold;
use crate::value::{ThresholdId, Value};

/// Gives meaning to handles.
pub struct Store {
    terms: Arena<terms::Node, 16>,
    term_index: Index,
    labels: Lists,
    distributions: Lists,
    /// Each has a spare word for the term that it is without arguments.
    heads: Lists,
    /// Label sets, label patterns and long argument lists.
    lists: Lists,
    /// The nodes of structured values.
    data: Lists,
    answers: Arena<AtomicU64, 18>,
    big_rationals: RwLock<IndexSet<Arc<BigRational>, foldhash::fast::RandomState>>,
    thresholds: RwLock<IndexSet<Arc<Threshold>, foldhash::fast::RandomState>>,
    names: RwLock<IndexSet<Arc<str>, foldhash::fast::RandomState>>,
}

/// One thread's place in a store, kept between uses of a [`Writer`].
#[derive(Default)]
pub struct Cursors {
    terms: Cursor,
    term_tables: Tables,
    labels: ListCursor,
    distributions: ListCursor,
    heads: ListCursor,
    lists: ListCursor,
    data: ListCursor,
    answers: Cursor,
    transient: transient::Transient,
    /// It never advances.
    passing: Cursor,
    /// Recent membership tests.
    memberships: labels::MembershipCache,
    recent_labels: recent::Recent,
    recent_patterns: recent::Recent,
    branches: Vec<branches::Branch>,
    pending_targets: targets::PendingTargets,
    drafts: drafts::Drafts,
}

/// Adds to a store.
pub struct Writer<'s> {
    /// The store that it adds to.
    pub store: &'s Store,
    cursors: &'s mut Cursors,
}

impl Default for Store {
    fn default() -> Self {
        Self {
            terms: Arena::new(31),
            term_index: Index::new(),
            labels: Lists::new(28, 0),
            distributions: Lists::new(31, 0),
            heads: Lists::new(30, 1),
            lists: Lists::new(30, 0),
            data: Lists::new(31, 0),
            answers: Arena::new(32),
            big_rationals: RwLock::default(),
            thresholds: RwLock::default(),
            names: RwLock::default(),
        }
    }
}

impl Store {
    /// Whether some kind of handle is about to run out of bits.
    pub fn is_nearly_full(&self) -> bool {
        self.terms.is_nearly_full()
            || self.answers.is_nearly_full()
            || [&self.labels, &self.distributions, &self.heads, &self.lists, &self.data]
                .iter()
                .any(|l| l.is_nearly_full())
    }

    /// Roughly the bytes in use.
    pub fn size(&self) -> usize {
        let lists: usize =
            [&self.labels, &self.distributions, &self.heads, &self.lists, &self.data]
                .iter()
                .map(|lists| lists.size())
                .sum();
        let others = self.big_rationals.read().len() * 128 + self.thresholds.read().len() * 512;
        self.terms.size() + self.answers.size() + lists + others
    }

    /// A list that [`Writer::list`] made.
    #[inline]
    pub fn list(&self, id: u32) -> List<'_> {
        self.lists.get(id)
    }

    /// Gives equal thresholds one handle.
    pub fn intern_threshold(&self, threshold: &Threshold) -> ThresholdId {
        let known = self.thresholds.read().get_index_of(threshold);
        let add = || self.thresholds.write().insert_full(Arc::new(threshold.clone())).0;
        ThresholdId(known.unwrap_or_else(add) as u32)
    }

    /// The threshold with that handle.
    pub fn threshold(&self, id: ThresholdId) -> Arc<Threshold> {
        self.thresholds.read()[id.0 as usize].clone()
    }

    /// Gives each name of a rule a number.
    pub fn intern_name(&self, name: &Arc<str>) -> u32 {
        self.names.write().insert_full(name.clone()).0 as u32
    }

    /// The name with that number.
    pub fn name(&self, number: u32) -> Arc<str> {
        self.names.read()[number as usize].clone()
    }

    /// The number that a `rat` value stands for.
    #[inline]
    pub fn rational(&self, value: Value) -> Rational {
        let high = (value.0 >> 32) as u32;
        let denominator = value.0 as u32;
        Rational(match denominator {
            0 => Repr::Big(self.big_rationals.read()[high as usize].clone()),
            _ => Repr::Small(high.cast_signed(), denominator),
        })
    }

    /// The `rat` value of a number. A small one is its own value.
    #[inline]
    pub fn rat(&self, number: Rational) -> Value {
        Value(match number.0 {
            Repr::Small(n, d) => u64::from(n.cast_unsigned()) << 32 | u64::from(d),
            Repr::Big(big) => (self.big_rationals.write().insert_full(big).0 as u64) << 32,
        })
    }
}

impl<'s> Writer<'s> {
    /// A writer that goes on where the last one with these cursors stopped.
    pub fn new(store: &'s Store, cursors: &'s mut Cursors) -> Self {
        Self { store, cursors }
    }

    /// A handle of 30 bits, never 0, for any words with a tag. Equal lists get equal handles.
    #[inline]
    pub fn list(&mut self, tag: u32, words: &[Value]) -> u32 {
        self.store.lists.intern(&mut self.cursors.lists, tag, words)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::value::{Distribution, Family, Operator, Term};

    fn constant(writer: &mut Writer, operator: u32) -> Term {
        let head = writer.head(Operator(operator), &[]);
        writer.term(head, &[])
    }

    fn weight(store: &Store, decimal: &str) -> Value {
        store.rat(Rational::from_decimal(decimal).unwrap())
    }

    #[test]
    fn a_mixture_is_the_same_handle_however_it_was_written() {
        let store = Store::default();
        let mut cursors = Cursors::default();
        let mut writer = Writer::new(&store, &mut cursors);
        let [p, q] = [0, 1].map(|operator| constant(&mut writer, operator));
        let [half, quarter, rest] = ["0.5", "0.25", "0.75"].map(|text| weight(&store, text));
        let coin = writer.mixture(&[[half, p.into()], [half, q.into()]]);
        assert_eq!(
            writer.mixture(&[[half, coin.into()], [half, p.into()]]),
            writer.mixture(&[[quarter, q.into()], [rest, p.into()]])
        );
        assert_eq!(writer.mixture(&[[half, p.into()], [half, p.into()]]), Distribution::from(p));

        let tiny = weight(&store, "0.000000000000000000001");
        let others = weight(&store, "0.999999999999999999999");
        let skewed = writer.mixture(&[[tiny, p.into()], [others, q.into()]]);
        assert_eq!(store.probability(skewed, p), Some(store.rational(tiny)));
    }

    #[test]
    fn a_deferred_target_is_built_in_its_context_and_true_outweighs_undefined() {
        let store = Store::default();
        let mut cursors = Cursors::default();
        let mut writer = Writer::new(&store, &mut cursors);
        let [p, q] = [0, 1].map(|operator| constant(&mut writer, operator));
        let label = writer.label(Family(0), &[]);
        let head = writer.head(Operator(2), &[]);
        let [before, after] = [p, q].map(|right| writer.term(head, &[p.into(), right.into()]));
        let of_p = writer.answer(&[Entry::new(label, Target::Built(q.into()))], true);
        let address = store.entries(of_p).address().unwrap();
        let built = Entry::new(label, Target::Built(after.into()));
        let mut entries = vec![
            built.undefined_if(true),
            Entry::new(label, Target::Deferred { position: 1, address }),
        ];
        writer.normalise(before, &mut entries, 0);
        assert_eq!(entries, [built]);
    }

    #[test]
    fn a_row_is_filed_under_the_selector_that_selects_it() {
        let store = Store::default();
        let mut cursors = Cursors::default();
        let mut writer = Writer::new(&store, &mut cursors);
        let row = writer.label(Family(3), &[1.into(), 2.into()]);
        let [shape, key] =
            [0, 1].map(|first| writer.pattern(Family(3), &[Part::Equal(first.into()), Part::Any]));
        assert_eq!(writer.row_key(shape, row), Some(key));
        assert!(writer.selects(key, row));
        assert!(!writer.selects(shape, row) && !writer.selects(key, row.complement()));
    }
}
