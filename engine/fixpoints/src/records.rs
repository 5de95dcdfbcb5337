//! The records from which the views are derived, and those of the views themselves.
//!
//! Whatever has parts is a hash-consed list in the store. So a record is a few words, and is the same
//! whichever worker finds it, in whichever epoch.

use ptss_core::{
    ClosedDenial, ClosedInstance, ClosedLiteral, ClosedPremise, Comparison, Distribution, Label,
    Query, QueryKind, Selector, Store, Term, ThresholdId, Value, Writer,
};
use smallvec::SmallVec;

/// A relation to maintain beside the transitions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum View {
    /// The closed rule instances that derive the states' transitions.
    Instances,
    /// The least stratification.
    Strata,
    /// The provable rules with only negative premises.
    Closure,
    /// The rows of the relations.
    Facts,
}

/// A record of a [`View`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Derived {
    /// A [`closed_instance`] whose premises are true or undefined.
    Instance(u32),
    /// The least stratum of a group of one label, or `None` on or above a cycle through negation.
    Stratum(Query, Option<u32>),
    /// The first group has no stratum, and depends on the second, negatively if `true`.
    Dependency(Query, Query, bool),
    /// A minimal set of negative premises, as [`denials`], and a transition that is provable from them.
    Provable(u32, Vertex),
    /// A row of a relation.
    Row(Label),
}

/// Something that can be needed: a transition, a part of a quantitative premise, or a *group*, which is
/// the transitions of a term with some labels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Vertex(pub u32);

/// Marks a vertex that is a list, and in the strata a need through a negative premise.
pub(crate) const MARK: u32 = 1 << 31;

/// The tags of lists.
const TRANSITION: u32 = 0;
const PART: u32 = 1;

fn word(high: u32, low: u32) -> Value {
    Value(u64::from(high) << 32 | u64::from(low))
}

fn halves(word: Value) -> (u32, u32) {
    ((word.0 >> 32) as u32, word.0 as u32)
}

impl From<Query> for Vertex {
    fn from(group: Query) -> Self {
        Self(group.0)
    }
}

impl Vertex {
    /// The transition with a target in a group of one label.
    #[inline]
    pub fn transition(writer: &mut Writer, group: Query, target: Distribution) -> Self {
        Self(MARK | writer.list(TRANSITION, &[word(group.0, target.0)]))
    }

    /// What any one of some derivations proves, in the rules for a group.
    pub fn part(writer: &mut Writer, group: Query, ways: &[Derivation]) -> Self {
        let mut words = vec![word(group.0, 0)];
        words.extend(ways.iter().map(|way| word(0, way.intern(writer, Self(0)))));
        Self(MARK | writer.list(PART, &words))
    }

    /// The group among whose records are those of this vertex.
    #[inline]
    pub fn group(self, store: &Store) -> Query {
        Query(if self.0 & MARK == 0 { self.0 } else { halves(store.list(self.0 & !MARK).get(0)).0 })
    }

    /// The transition that it is, if it is one.
    pub fn literal(self, store: &Store) -> Option<ClosedLiteral> {
        let list = (self.0 & MARK != 0).then(|| store.list(self.0 & !MARK))?;
        let (group, target) = halves(list.get(0));
        let group = store.query_parts(Query(group));
        let label = group.selector.as_label().filter(|_| list.tag == TRANSITION)?;
        Some(ClosedLiteral { source: group.term, label, target: Distribution(target) })
    }
}

/// What a record says of a vertex. It is stored as one word, whose meaning depends on the view.
#[derive(Clone, Copy)]
pub enum Edge {
    /// It needs another, through a negative premise if `true`. Only the strata have those.
    Needs(Vertex, bool),
    /// It is the conclusion of this instance, or in the closure of this [`Derivation`].
    Concludes(u32),
}

impl Edge {
    /// Its word.
    #[inline]
    pub fn encode(self) -> u32 {
        match self {
            Self::Needs(vertex, is_negative) => vertex.0 | if is_negative { MARK } else { 0 },
            Self::Concludes(list) => list,
        }
    }

    /// What a word means. In the strata only groups are needed, and in the other views never.
    #[inline]
    pub fn decode(view: View, word: u32) -> Self {
        match (view, word & MARK) {
            (View::Strata, mark) => Self::Needs(Vertex(word & !MARK), mark != 0),
            (_, 0) => Self::Concludes(word),
            _ => Self::Needs(Vertex(word), false),
        }
    }
}

/// One way to prove a vertex.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Derivation {
    /// What must be provable.
    pub positive: SmallVec<[Vertex; 4]>,
    /// Its own negative premises, as [`denials`].
    pub negative: u32,
    /// If present, it needs only enough of `positive`, which are its tuples.
    pub threshold: Option<ThresholdId>,
}

impl Derivation {
    /// Its list, with what it concludes.
    pub fn intern(&self, writer: &mut Writer, conclusion: Vertex) -> u32 {
        let mut words = SmallVec::<[Value; 8]>::from_slice(&[word(conclusion.0, self.negative)]);
        words.extend(self.positive.iter().map(|premise| word(0, premise.0)));
        writer.list(self.threshold.map_or(0, |id| id.0 + 1), &words)
    }

    /// The conclusion and the derivation in such a list.
    pub fn read(store: &Store, list: u32) -> (Vertex, Self) {
        let list = store.list(list);
        let (conclusion, negative) = halves(list.get(0));
        let positive = list.iter().skip(1).map(|word| Vertex(word.0 as u32)).collect();
        (
            Vertex(conclusion),
            Self { positive, negative, threshold: list.tag.checked_sub(1).map(ThresholdId) },
        )
    }
}

/// The handle of a sorted set of negative premises. The empty one is 0.
pub fn intern_denials(writer: &mut Writer, denials: &[ClosedDenial]) -> u32 {
    let words = Vec::from_iter(denials.iter().map(|(term, selector)| word(term.0, selector.0)));
    if words.is_empty() { 0 } else { writer.list(0, &words) }
}

/// The negative premises with such a handle.
pub fn denials(store: &Store, set: u32) -> Vec<ClosedDenial> {
    let words = (set != 0).then(|| store.list(set).iter()).into_iter().flatten();
    words.map(halves).map(|(term, selector)| (Term(term), Selector(selector))).collect()
}

const COMPARISONS: [Comparison; 4] =
    [Comparison::Less, Comparison::AtMost, Comparison::Greater, Comparison::AtLeast];

/// The kinds of premise in the list of an instance.
const POSITIVE: u32 = 0;
const NEGATIVE: u32 = 1;
const QUANTITATIVE: u32 = 2;

/// The list of an instance of the rule whose name has this number. Its positive premises are given as
/// vertices, and those among `others` are passed over. Both must be sorted.
pub fn intern_instance<'p>(
    writer: &mut Writer,
    name: u32,
    (conclusion, undefined): (Vertex, bool),
    positive: &[Vertex],
    others: impl Iterator<Item = &'p ClosedPremise>,
) -> u32 {
    let mut words = SmallVec::<[Value; 8]>::from_slice(&[word(undefined.into(), conclusion.0)]);
    words.extend(positive.iter().map(|premise| word(POSITIVE, premise.0)));
    for premise in others {
        words.push(match premise {
            ClosedPremise::Positive(_) => continue,
            ClosedPremise::Negative((term, selector)) => {
                word(NEGATIVE, writer.query(*term, *selector, QueryKind::Instances).0)
            }
            ClosedPremise::Quantitative { distribution, set, comparison, threshold } => {
                let mut parts =
                    vec![Value::from(*distribution), writer.store.rat(threshold.clone())];
                parts.extend(set.iter().map(|&term| Value::from(term)));
                word(QUANTITATIVE, writer.list(*comparison as u32, &parts))
            }
        });
    }
    writer.list(name, &words)
}

/// The instance with such a list.
pub fn closed_instance(store: &Store, list: u32) -> ClosedInstance {
    let list = store.list(list);
    let literal = |vertex| Vertex(vertex).literal(store).expect("an instance is about transitions");
    let premise = |(kind, handle)| match kind {
        POSITIVE => ClosedPremise::Positive(literal(handle)),
        NEGATIVE => {
            let group = store.query_parts(Query(handle));
            ClosedPremise::Negative((group.term, group.selector))
        }
        _ => {
            let parts = store.list(handle);
            ClosedPremise::Quantitative {
                distribution: parts.get(0).distribution(),
                set: parts.iter().skip(2).map(Value::term).collect(),
                comparison: COMPARISONS[parts.tag as usize],
                threshold: store.rational(parts.get(1)),
            }
        }
    };
    let (undefined, conclusion) = halves(list.get(0));
    ClosedInstance {
        rule: store.name(list.tag),
        premises: list.iter().skip(1).map(halves).map(premise).collect(),
        conclusion: literal(conclusion),
        undefined: undefined == 1,
    }
}
