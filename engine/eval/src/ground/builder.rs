//! Turns the premises that a plan has passed into instances of the ground program.

use foldhash::HashMap;
use ptss_core::{Atom, Entry, GroundLiteral, Instance, Store};
use smallvec::SmallVec;

use crate::answer::Gate;

/// More entries than this are found through a map.
const SEARCHED: usize = 8;

/// The premises that a plan has passed and that are not known to be true.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Trail {
    /// The position of the latest in [`InstanceBuilder::links`], from 1.
    last: u32,
    undefined: bool,
}

impl Trail {
    /// No such premise.
    pub const EMPTY: Self = Self { last: 0, undefined: false };

    /// The same, and a premise that is known to be undefined.
    pub fn doubted(self) -> Self {
        Self { undefined: true, ..self }
    }
}

/// Numbers atoms, and keeps the premises of trails.
#[derive(Default)]
pub struct InstanceBuilder {
    /// Each premise, after the position of the one before it.
    links: Vec<(u32, GroundLiteral)>,
    atoms: u32,
}

impl InstanceBuilder {
    /// An atom that differs from all before.
    pub fn new_atom(&mut self) -> Atom {
        self.atoms += 1;
        Atom(self.atoms - 1)
    }

    /// The number of atoms so far.
    pub fn atoms(&self) -> usize {
        self.atoms as usize
    }

    /// Forgets every trail.
    pub fn clear_trails(&mut self) {
        self.links.clear();
    }

    /// The trail with one more premise.
    pub fn extend(&mut self, trail: Trail, atom: Atom, is_negative: bool) -> Trail {
        self.links.push((trail.last, GroundLiteral::new(atom, is_negative)));
        Trail { last: self.links.len() as u32, ..trail }
    }

    /// The instance that concludes an atom from a trail.
    pub fn instance(&self, trail: Trail, conclusion: Atom) -> Instance {
        let link = |position: u32| self.links.get((position as usize).checked_sub(1)?);
        let links = std::iter::successors(link(trail.last), |&&(before, _)| link(before));
        let mut premises: SmallVec<[_; 4]> = links.map(|&(_, premise)| premise).collect();
        premises.sort_unstable();
        premises.dedup();
        Instance { conclusion, premises, undefined: trail.undefined, threshold: None }
    }

    /// Adds instances for each tuple of a quantitative premise and for the premise, and gives the
    /// trail that has passed it.
    pub fn gate(
        &mut self,
        store: &Store,
        gate: Gate<Trail>,
        instances: &mut Vec<Instance>,
    ) -> Trail {
        let tuples = Vec::from_iter(gate.members.chunk_by(|left, right| left.0 == right.0));
        let is_certain = |tuple: usize| tuples[tuple].iter().any(|way| way.1 == Trail::EMPTY);
        if gate.threshold.holds(is_certain) {
            return Trail::EMPTY;
        }
        let mut premises = SmallVec::new();
        for ways in tuples {
            let atom = self.new_atom();
            instances.extend(ways.iter().map(|&(_, trail)| self.instance(trail, atom)));
            premises.push(GroundLiteral::new(atom, false));
        }
        let conclusion = self.new_atom();
        let threshold = Some(store.intern_threshold(gate.threshold));
        instances.push(Instance { conclusion, premises, undefined: false, threshold });
        self.extend(Trail::EMPTY, conclusion, false)
    }
}

/// The entries that a cyclic query may have, each with its atom, in the order in which they came.
#[derive(Default)]
pub struct PossibleEntries {
    list: SmallVec<[(Entry, Atom); 1]>,
    atoms: Option<Box<AtomsByEntry>>,
}

struct AtomsByEntry(HashMap<Entry, Atom>);

impl PossibleEntries {
    /// All of them.
    pub fn list(&self) -> &[(Entry, Atom)] {
        &self.list
    }

    /// The atom of an entry, and whether the entry is new.
    pub fn intern(&mut self, entry: Entry, builder: &mut InstanceBuilder) -> (Atom, bool) {
        let known = match &self.atoms {
            Some(atoms) => atoms.0.get(&entry).copied(),
            None => self.list.iter().find(|known| known.0 == entry).map(|known| known.1),
        };
        if let Some(atom) = known {
            return (atom, false);
        }
        let atom = builder.new_atom();
        self.list.push((entry, atom));
        if self.list.len() > SEARCHED {
            let all = || Box::new(AtomsByEntry(self.list.iter().copied().collect()));
            self.atoms.get_or_insert_with(all).0.insert(entry, atom);
        }
        (atom, true)
    }
}
