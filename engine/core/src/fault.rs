//! Why an evaluation gave no result: a fault in the specification, or a limit.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::rational::Rational;
use crate::value::{FunctionId, Term};

/// A stretch of the specification's text. The engine only hands it back.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Origin {
    /// The first position.
    pub start: usize,
    /// The position after the last.
    pub end: usize,
}

impl Origin {
    /// The stretch from the start of this one to the end of `last`.
    pub fn to(self, last: Self) -> Self {
        Self { start: self.start, end: last.end }
    }
}

/// Something that went wrong, and where.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Fault {
    /// What went wrong.
    pub cause: Cause,
    /// The expression or rule at fault.
    pub origin: Option<Origin>,
    /// The name of the rule being applied.
    pub rule: Option<Arc<str>>,
    /// The term that it was applied to.
    pub term: Option<Term>,
}

/// The kinds of [`Fault`].
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Cause {
    /// An `int` result does not fit 64 bits.
    Overflow,
    /// The right operand of `/` or `%` is 0.
    DivisionByZero,
    /// A branch has this negative weight.
    NegativeWeight(Rational),
    /// The weights of a convex combination have this sum.
    WeightSum(Rational),
    /// A fold has nothing to join.
    EmptyFold,
    /// A set that holds a whole family was to be enumerated.
    BareFamily,
    /// A label was to be taken from a set that has its whole family.
    PartOfFamily,
    /// An `int` was to be raised to a negative power.
    NegativeExponent,
    /// A list lacks this position, and has this length.
    NoPosition(i64, usize),
    /// A map lacks the key that prints so.
    NoKey(String),
    /// The value that prints so lacks the field of this name.
    NoField(String, String),
    /// No arm fits the value that prints so.
    NoArm(String),
    /// The specification may be sound, but it needs more than it is allowed.
    Limit(Limit),
}

/// The limit that was reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Limit {
    /// [`Limits::states`].
    States,
    /// [`Limits::states`], by the size of the universe.
    Universe,
    /// [`Limits::UNIVERSE`].
    UniverseSize,
    /// The memory that the caller allows.
    Memory,
    /// The time that the caller allows.
    Time,
    /// [`Limits::call_depth`], in a call of this function.
    CallDepth(FunctionId),
    /// [`Limits::premise_depth`].
    PremiseDepth,
    /// [`Limits::fact_rounds`], which was this many.
    FactDepth(usize),
    /// [`Limits::branching`], by the transitions of a term.
    Branching,
    /// [`Limits::branching`], by the support of a distribution.
    Support,
    /// [`Limits::subset_support`].
    SubsetSupport,
    /// [`Limits::digits`].
    Digits,
    /// [`Limits::digits`], by an exact probability or expectation.
    ValueDigits,
    /// [`Limits::value_size`].
    ValueSize,
    /// [`Limits::closure`].
    Closure,
    /// The user's patience.
    Interrupted,
    /// [`Limits::RANGE`].
    Range,
    /// The store is running out of 32-bit handles.
    Capacity,
    /// Another process of the cluster has stopped.
    Peer,
}

/// Bounds that stop an evaluation which runs away.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// States, and terms in the universe.
    pub states: u64,
    /// Nested calls of `fun` and `let`.
    pub call_depth: usize,
    /// Premises that wait for premises.
    pub premise_depth: usize,
    /// Transitions of one term, and terms in one support.
    pub branching: usize,
    /// Terms among whose subsets an upper bound searches.
    pub subset_support: usize,
    /// Decimal digits in a computed numerator or denominator.
    pub digits: u64,
    /// The [size](crate::Value::size) of a structured value.
    pub value_size: u64,
    /// Sets of negative premises from which one transition is provable.
    pub closure: usize,
}

impl Limits {
    /// The most integers that one `lo..hi` enumerates.
    pub const RANGE: u64 = 100_000_000;

    /// The most terms in a universe, with those that several pieces give counted as often.
    pub const UNIVERSE: usize = 1_000_000_000;

    /// The limits that hold unless the user says otherwise.
    pub const DEFAULT: Self = Self {
        states: u64::MAX,
        call_depth: 1_000_000,
        premise_depth: 1_000_000,
        branching: 1_000_000,
        subset_support: 20,
        digits: 20_000,
        value_size: 5_000_000,
        closure: 10_000,
    };

    /// The most rounds of a recursive relation, given the number of rows that no recursion derives.
    /// A round costs far more than a premise, and a long path takes a few for each of its rows.
    pub fn fact_rounds(&self, given_rows: usize) -> usize {
        self.premise_depth.div_ceil(50).saturating_add(given_rows.saturating_mul(8))
    }
}

impl From<Cause> for Box<Fault> {
    fn from(cause: Cause) -> Self {
        Box::new(Fault { cause, origin: None, rule: None, term: None })
    }
}

impl From<Limit> for Box<Fault> {
    fn from(limit: Limit) -> Self {
        Cause::Limit(limit).into()
    }
}

impl Fault {
    /// Whether a limit was reached, as opposed to the specification being wrong.
    pub fn is_limit(&self) -> bool {
        matches!(self.cause, Cause::Limit(_))
    }

    /// Says where it happened, unless a more exact place is known.
    pub fn at(mut self: Box<Self>, origin: Origin) -> Box<Self> {
        self.origin.get_or_insert(origin);
        self
    }

    /// Says which term was being evaluated, unless a more exact one is known.
    pub fn on(mut self: Box<Self>, term: Term) -> Box<Self> {
        self.term.get_or_insert(term);
        self
    }
}

/// A fault that travels as data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct FaultId(pub u32);

/// The result of a step of evaluation.
pub type Outcome<T = ()> = Result<T, Box<Fault>>;

/// Why there is no transition system.
#[derive(Debug)]
pub enum Failure {
    /// The faults nearest to the roots, or one limit.
    Faults(Vec<Fault>),
    /// The worker threads could not start, or one of them died.
    Workers(String),
}

impl From<Box<Fault>> for Failure {
    fn from(fault: Box<Fault>) -> Self {
        Self::Faults(vec![*fault])
    }
}
