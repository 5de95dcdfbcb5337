//! Derives a view from the records in the memo, where no edit can follow.

use ptss_core::{Dense, Outcome, Query, Store, Value, components};
use ptss_eval::Machine;
use ptss_fixpoints::{Derivation, Derived, Edge, Host, Vertex, View, combine, keep_minimal};
use smallvec::SmallVec;

/// The records of a view, given the group of each state.
pub(crate) fn derive_once(
    machine: &mut Machine,
    host: &dyn Host,
    view: View,
    roots: &[Query],
) -> Outcome<Vec<(Derived, isize)>> {
    let graph = Graph { store: machine.store, view };
    let mut derived = Vec::new();
    let mut emit = |record| derived.push((record, 1));
    match view {
        View::Strata => graph.strata(machine, roots, &mut emit)?,
        View::Closure => graph.closure(machine, host, roots, &mut emit)?,
        _ => graph.instances(machine, roots, &mut emit)?,
    }
    Ok(derived)
}

#[derive(Clone, Copy)]
struct Graph<'s> {
    store: &'s Store,
    view: View,
}

impl Graph<'_> {
    fn edges(self, vertex: Vertex) -> impl Iterator<Item = Edge> {
        let records = self
            .store
            .memo(vertex.group(self.store))
            .expect("each group that is needed has been collected");
        self.store
            .pairs(records, Some(vertex.0))
            .map(move |(_, word)| Edge::decode(self.view, word))
    }

    /// The vertices that one needs, each with whether that is through a negative premise.
    fn needs(self, vertex: Vertex) -> impl Iterator<Item = (Vertex, bool)> {
        self.edges(vertex).filter_map(|edge| match edge {
            Edge::Needs(to, is_negative) => Some((to, is_negative)),
            Edge::Concludes(_) => None,
        })
    }

    /// The transitions of the states.
    fn transitions(self, roots: &[Query]) -> impl Iterator<Item = Vertex> {
        roots
            .iter()
            .flat_map(move |&root| self.needs(root.into()))
            .map(|(transition, _)| transition)
    }

    fn instances(
        self,
        machine: &mut Machine,
        roots: &[Query],
        emit: &mut impl FnMut(Derived),
    ) -> Outcome {
        let mut seen = Dense::<u64>::default();
        let mut stack = Vec::new();
        for transition in self.transitions(roots) {
            stack.push(transition);
            while let Some(vertex) = stack.pop() {
                machine.poll()?;
                let (word, bit) = (seen.at(vertex.0 / 64), 1 << (vertex.0 % 64));
                if *word & bit != 0 {
                    continue;
                }
                *word |= bit;
                for edge in self.edges(vertex) {
                    match edge {
                        Edge::Needs(premise, _) => stack.push(premise),
                        Edge::Concludes(instance) => emit(Derived::Instance(instance)),
                    }
                }
            }
        }
        Ok(())
    }

    fn strata(
        self,
        machine: &mut Machine,
        roots: &[Query],
        emit: &mut impl FnMut(Derived),
    ) -> Outcome {
        /// For each group, 0 until its component is done, then this if it has no stratum, or one above that.
        const ENDLESS: u32 = u32::MAX;
        let mut levels = Dense::<u32>::default();
        let successors =
            |group, out: &mut Vec<u32>| out.extend(self.needs(Vertex(group)).map(|(to, _)| to.0));
        components(roots.iter().map(|root| root.0), successors, |component| {
            let needs = component.iter().flat_map(|&group| self.needs(Vertex(group)));
            let through = |(to, is_negative): (Vertex, bool)| match levels.get(to.0) {
                0 if is_negative => ENDLESS,
                level => level.saturating_add(is_negative.into()),
            };
            let level = needs.map(through).fold(1, u32::max);
            for group in component.iter().map(|&group| Query(group)) {
                *levels.at(group.0) = level;
                if self.store.query_parts(group).selector.as_label().is_some() {
                    emit(Derived::Stratum(group, (level != ENDLESS).then(|| level - 1)));
                }
                if level == ENDLESS {
                    for (to, is_negative) in self.needs(group.into()) {
                        emit(Derived::Dependency(group, Query(to.0), is_negative));
                    }
                }
            }
            machine.poll()
        })
    }

    fn closure(
        self,
        machine: &mut Machine,
        host: &dyn Host,
        roots: &[Query],
        emit: &mut impl FnMut(Derived),
    ) -> Outcome {
        let store = self.store;
        let mut provable = Provable::default();
        let successors =
            |vertex, out: &mut Vec<u32>| out.extend(self.needs(Vertex(vertex)).map(|(to, _)| to.0));
        components(self.transitions(roots).map(|vertex| vertex.0), successors, |component| {
            // The readers of each vertex within the component, sorted.
            let mut readers = Vec::new();
            if let [_, _, ..] = component {
                let reads = |&from: &u32| self.needs(Vertex(from)).map(move |(to, _)| (to.0, from));
                readers.extend(component.iter().flat_map(reads));
                readers.sort_unstable();
            }
            let mut due = SmallVec::<[u32; 4]>::from_slice(component);
            while let Some(vertex) = due.pop().map(Vertex) {
                machine.poll()?;
                let has_grown = provable.update(self, machine, host, vertex);
                if has_grown
                    .map_err(|limit| limit.on(store.query_parts(vertex.group(store)).term))?
                {
                    let rest = &readers[readers.partition_point(|reader| reader.0 < vertex.0)..];
                    due.extend(
                        rest.iter()
                            .take_while(|reader| reader.0 == vertex.0)
                            .map(|reader| reader.1),
                    );
                }
            }
            Outcome::Ok(())
        })?;
        for transition in self.transitions(roots) {
            provable
                .sets(store, transition)
                .into_iter()
                .for_each(|set| emit(Derived::Provable(set, transition)));
        }
        Ok(())
    }
}

/// For each vertex, its minimal sets of negative premises: 0 for none, or else a list or [`Self::AXIOM`].
#[derive(Default)]
struct Provable(Dense<u32>);

impl Provable {
    /// It is provable from the empty set.
    const AXIOM: u32 = u32::MAX;

    fn sets(&self, store: &Store, vertex: Vertex) -> SmallVec<[u32; 4]> {
        match self.0.get(vertex.0) {
            0 => SmallVec::new(),
            Self::AXIOM => SmallVec::from_slice(&[0]),
            list => store.list(list).iter().map(|set| set.0 as u32).collect(),
        }
    }

    /// Derives the sets of a vertex from those of its premises, and says whether they have changed. A
    /// derivation that needs its own conclusion gives no smaller set, so once is enough for that.
    fn update(
        &mut self,
        graph: Graph,
        machine: &mut Machine,
        host: &dyn Host,
        vertex: Vertex,
    ) -> Outcome<bool> {
        let (store, writer) = (graph.store, &mut machine.writer);
        let mut sets = SmallVec::<[u32; 8]>::new();
        for edge in graph.edges(vertex) {
            if let Edge::Concludes(list) = edge {
                let derivation = Derivation::read(store, list).1;
                sets.extend(combine(host, writer, &derivation, |premise| {
                    self.sets(store, premise)
                })?);
            }
        }
        let new = match &keep_minimal(host, writer, &sets)?[..] {
            [] => 0,
            [0] => Self::AXIOM,
            sets => writer.list(0, &Vec::from_iter(sets.iter().map(|&set| Value(set.into())))),
        };
        Ok(std::mem::replace(self.0.at(vertex.0), new) != new)
    }
}
