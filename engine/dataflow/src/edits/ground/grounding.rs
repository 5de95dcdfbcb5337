//! Runs the rules of one cyclic query against the tables, and tells the model what has changed.

use std::mem::take;

use ptss_core::{Answer, Atom, Entry, Instance, Limit, Outcome, Query, Store, Term};
use ptss_eval::{Answerer, Driver, Gate, Interpreter, Machine, Program, Site, Trail};
use ptss_fixpoints::WellFoundedModel;
use smallvec::{SmallVec, smallvec};

use super::GroundProgram;
use crate::edits::Context;

struct Grounding<'a> {
    ground: &'a mut GroundProgram,
    program: &'a Program,
    answerer: &'a mut Answerer,
    owner: Query,
    term: Term,
    height: u32,
    instances: Vec<Instance>,
    /// Whether the table has gained an entry that its readers have not seen, and whether a fault.
    has_grown: bool,
    has_new_fault: bool,
}

impl Grounding<'_> {
    /// The possible entries of a table that `accept` takes, each with `trail` and itself as a premise.
    fn entries(
        &mut self,
        query: Query,
        trail: Trail,
        accept: fn(Entry) -> bool,
    ) -> Vec<(Entry, Trail)> {
        let GroundProgram { tables, builder, atoms, .. } = self.ground;
        let possible = tables[&query].entries.list().iter();
        possible
            .filter(|&&(entry, atom)| accept(entry) && atoms[atom.0 as usize].is_possible)
            .map(|&(entry, atom)| (entry, builder.extend(trail, atom, false)))
            .collect()
    }

    fn derive(&mut self, entry: Entry, trail: Trail) {
        let (atom, is_news) = self.ground.admit(self.owner, entry);
        self.has_grown |= is_news;
        self.has_new_fault |= is_news && entry.is_fault();
        self.instances.push(self.ground.builder.instance(trail, atom));
    }
}

impl Driver for Grounding<'_> {
    type Support = Trail;

    #[inline]
    fn trusts(&self, store: &Store, answer: Answer) -> bool {
        store.height(answer) < self.height
    }

    fn demand(&mut self, machine: &mut Machine, query: Query) -> Outcome<Option<Answer>> {
        if self.ground.height(query) != Some(self.height) {
            let answer = self.answerer.answer(machine, self.program, query, false)?;
            if self.trusts(machine.store, answer) {
                return Ok(Some(answer));
            }
            self.ground.include(machine, query, self.height);
        }
        Ok(None)
    }

    fn affirm(&mut self, query: Query, _: Site<Trail>, trail: Trail) -> Vec<(Entry, Trail)> {
        let consumers = &mut self.ground.table(query).consumers;
        if consumers.len() == consumers.capacity() {
            consumers.sort_unstable();
            consumers.dedup();
            consumers.reserve(consumers.len() / 2);
        }
        consumers.push(self.owner);
        self.entries(query, trail, |_| true)
    }

    fn deny(&mut self, query: Query, _: Site<Trail>, asking: Trail, trail: Trail) -> Option<Trail> {
        for (fault, trail) in self.entries(query, asking, Entry::is_fault) {
            self.derive(fault, trail);
        }
        let GroundProgram { tables, builder, model, .. } = self.ground;
        let table = tables.get_mut(&query)?;
        if table.inhabited.is_none() {
            table.inhabited = Some(builder.new_atom());
            table.update_inhabited(model, 1);
        }
        Some(builder.extend(trail, table.inhabited?, true))
    }

    fn doubt(&mut self, trail: Trail) -> Trail {
        trail.doubted()
    }

    fn gate(&mut self, machine: &mut Machine, gate: Gate<Trail>) -> SmallVec<[Trail; 1]> {
        smallvec![self.ground.builder.gate(machine.store, gate, &mut self.instances)]
    }

    fn conclude(&mut self, machine: &mut Machine, entry: Entry, trail: Trail) -> Outcome {
        self.derive(machine.writer.built(self.term, entry), trail);
        Ok(())
    }
}

impl GroundProgram {
    pub(super) fn ground(&mut self, context: &mut Context, owner: Query, height: u32) -> Outcome {
        let Context { machine, program, answerer } = context;
        let goal = machine.store.query_parts(owner);
        machine.poll()?;
        machine.begin(goal);
        answerer.count_evaluation();
        let mut grounding = Grounding {
            ground: self,
            program,
            answerer,
            owner,
            term: goal.term,
            height,
            instances: Vec::new(),
            has_grown: false,
            has_new_fault: false,
        };
        let mut environment = Vec::new();
        for plan in program.plans(machine.store, goal.term).iter() {
            Interpreter::new(machine, program, &mut grounding, plan, &mut environment, goal)
                .start(Trail::EMPTY)?;
        }
        let Grounding { instances, has_grown, has_new_fault, .. } = grounding;
        self.builder.clear_trails();
        self.replace_instances(owner, instances);
        let table = &self.tables[&owner];
        // Negative premises inherit faults, and nothing here says which tables have those.
        if table.entries.list().len() > machine.runtime.limits.branching
            || has_new_fault && table.inhabited.is_some()
        {
            return Err(Limit::Branching.into());
        }
        if has_grown {
            for consumer in table.consumers.clone() {
                if self.height(consumer) == Some(height) {
                    self.schedule(consumer);
                }
            }
        }
        Ok(())
    }

    /// Sends the model the difference between a table's instances and these.
    fn replace_instances(&mut self, owner: Query, mut instances: Vec<Instance>) {
        instances.sort_unstable();
        instances.dedup();
        let table = self.tables.entry(owner).or_default();
        for &(_, atom) in table.entries.list() {
            let is_concluded =
                instances.binary_search_by_key(&atom, |instance| instance.conclusion).is_ok();
            self.atoms[atom.0 as usize].is_possible = is_concluded;
        }
        let mut old = take(&mut table.instances).into_iter().peekable();
        table.instances.reserve_exact(instances.len());
        for instance in instances {
            while let Some((gone, node)) = old.next_if(|(old, _)| *old < instance) {
                self.model.update(&gone, node, -1);
            }
            let kept = old.next_if(|(old, _)| *old == instance);
            table.instances.push(kept.unwrap_or_else(|| {
                let needs_node = WellFoundedModel::needs_node(&instance);
                let node: Atom =
                    if needs_node { self.builder.new_atom() } else { instance.conclusion };
                self.model.update(&instance, node, 1);
                (instance, node)
            }));
        }
        for (gone, node) in old {
            self.model.update(&gone, node, -1);
        }
    }
}
