//! The ground program of the queries that lie on cycles.

use smallvec::SmallVec;

use crate::value::ThresholdId;

/// A proposition of the ground program: an entry of a table, or a step towards one. Atoms are
/// numbered densely.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Atom(pub u32);

/// An atom or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct GroundLiteral(u32);

impl GroundLiteral {
    /// The atom, or if `is_negative` its negation.
    #[inline]
    pub fn new(atom: Atom, is_negative: bool) -> Self {
        Self(atom.0 << 1 | u32::from(is_negative))
    }

    /// Its atom.
    #[inline]
    pub fn atom(self) -> Atom {
        Atom(self.0 >> 1)
    }

    /// Whether it denies that atom.
    #[inline]
    pub fn is_negative(self) -> bool {
        self.0 & 1 == 1
    }
}

/// A closed rule instance, less the premises that are known to hold.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Instance {
    /// What it proves.
    pub conclusion: Atom,
    /// What must hold, sorted.
    pub premises: SmallVec<[GroundLiteral; 4]>,
    /// Whether a further premise is known to be undefined.
    pub undefined: bool,
    /// If present, it needs only enough of the premises. They stand for its tuples, and are the atoms
    /// just before the conclusion, which no other instance has.
    pub threshold: Option<ThresholdId>,
}

impl Instance {
    /// One whose only premise is an atom.
    pub fn implication(premise: Atom, conclusion: Atom) -> Self {
        let premises = [GroundLiteral::new(premise, false)].into_iter().collect();
        Self { conclusion, premises, undefined: false, threshold: None }
    }
}
