//! Finds the records of groups, with a driver that writes down the premises of each rule instance.

use ptss_core::{
    Answer, ClosedDenial, ClosedLiteral, ClosedPremise, Entry, Label, Outcome, Query, QueryKind,
    QueryParts, Selector, Store, Target, Term, Value,
};
use ptss_eval::{Answerer, Driver, Gate, Interpreter, Machine, Program};
use ptss_fixpoints::{Derivation, Edge, Vertex, View, intern_denials, intern_instance};
use smallvec::{SmallVec, smallvec};

/// The position of the latest link of the premises passed, from 1.
type Trail = u32;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Link {
    Premise(ClosedPremise),
    /// A quantitative premise whose choice of sets is left open.
    Gate(Vertex),
    Doubt,
}

pub(crate) struct Collector {
    pub(crate) view: View,
    /// Groups that are needed and may have no records yet.
    todo: Vec<Query>,
    /// The records of the group in hand.
    records: Vec<(u32, u32)>,
    links: Vec<(Trail, Link)>,
    environment: Vec<Value>,
}

/// Drives the rules for one group.
struct Witness<'a> {
    collector: &'a mut Collector,
    answerer: &'a mut Answerer,
    program: &'a Program,
    goal: QueryParts,
    /// The number of the name of the rule being applied.
    rule: u32,
}

impl Collector {
    pub(crate) fn new(view: View) -> Self {
        Self {
            view,
            todo: Vec::new(),
            records: Vec::new(),
            links: Vec::new(),
            environment: Vec::new(),
        }
    }

    /// Collects for the group of all the transitions of a state. Where no edit can follow, only that
    /// group joins `found`.
    pub(crate) fn collect_state(
        &mut self,
        machine: &mut Machine,
        program: &Program,
        answerer: &mut Answerer,
        state: Term,
        found: &mut Vec<Query>,
    ) -> Outcome {
        let group = machine.writer.query(state, Selector::ALL, QueryKind::Instances);
        found.extend(machine.log.is_none().then_some(group));
        self.collect(machine, program, answerer, group, found)
    }

    /// Finds the records of a group and of all that it needs, unless they have them. If edits may
    /// follow, those that had none join `found`.
    pub(crate) fn collect(
        &mut self,
        machine: &mut Machine,
        program: &Program,
        answerer: &mut Answerer,
        group: Query,
        found: &mut Vec<Query>,
    ) -> Outcome {
        let kind =
            if self.view == View::Instances { QueryKind::Model } else { QueryKind::Provable };
        self.todo.clear();
        self.todo.push(group);
        while let Some(group) = self.todo.pop() {
            if machine.store.memo(group).is_some() {
                continue;
            }
            self.records.clear();
            self.links.clear();
            let goal = QueryParts { kind, ..machine.store.query_parts(group) };
            let mut witness = Witness { collector: self, answerer, program, goal, rule: 0 };
            witness.run(machine).map_err(|limit| limit.on(goal.term))?;
            self.records.sort_unstable();
            self.records.dedup();
            let answer = machine.writer.pairs(&self.records);
            // No answer rests on these, so an edit comes to them last.
            machine.store.set_height(answer, Store::HIGHEST);
            if machine.store.remember_first(group, answer) && machine.log.is_some() {
                found.push(group);
            }
        }
        Ok(())
    }

    fn link(&mut self, trail: Trail, link: Link) -> Trail {
        self.links.push((trail, link));
        self.links.len() as Trail
    }

    /// The distinct links of some trails, sorted.
    fn flatten(&self, trails: &[Trail]) -> SmallVec<[Link; 2]> {
        let at = |trail: Trail| self.links.get((trail as usize).checked_sub(1)?);
        let walk =
            |&trail: &Trail| std::iter::successors(at(trail), move |(before, _)| at(*before));
        let mut links: SmallVec<[Link; 2]> =
            trails.iter().flat_map(walk).map(|(_, link)| link.clone()).collect();
        links.sort_unstable();
        links.dedup();
        links
    }

    fn record(&mut self, from: Vertex, edge: Edge) {
        self.records.push((from.0, edge.encode()));
    }

    /// The vertex that stands for a transition, whose group is then due. The strata know only groups.
    fn need(&mut self, machine: &mut Machine, literal: ClosedLiteral) -> Vertex {
        let group =
            machine.writer.query(literal.source, literal.label.into(), QueryKind::Instances);
        self.todo.push(group);
        match self.view {
            View::Strata => group.into(),
            _ => Vertex::transition(&mut machine.writer, group, literal.target),
        }
    }

    /// What a trail comes to in the closure.
    fn derivation(&mut self, machine: &mut Machine, trail: Trail) -> Derivation {
        let mut positive = SmallVec::new();
        let mut negative = Vec::<ClosedDenial>::new();
        for link in self.flatten(&[trail]) {
            match link {
                Link::Premise(ClosedPremise::Positive(literal)) => {
                    positive.push(self.need(machine, literal))
                }
                Link::Premise(ClosedPremise::Negative(denial)) => negative.push(denial),
                Link::Gate(gate) => positive.push(gate),
                _ => {}
            }
        }
        Derivation {
            positive,
            negative: intern_denials(&mut machine.writer, &negative),
            threshold: None,
        }
    }

    fn derive(&mut self, machine: &mut Machine, conclusion: Vertex, derivation: &Derivation) {
        for &premise in &derivation.positive {
            self.record(conclusion, Edge::Needs(premise, false));
        }
        self.record(
            conclusion,
            Edge::Concludes(derivation.intern(&mut machine.writer, conclusion)),
        );
    }
}

impl Witness<'_> {
    /// A group of one label has instances. Any other only needs its transitions.
    fn run(&mut self, machine: &mut Machine) -> Outcome {
        let Self { goal, program, .. } = *self;
        machine.poll()?;
        machine.begin(goal);
        if let Some(label) = goal.selector.as_label() {
            if self.collector.view == View::Closure && self.record_axioms(machine, label)? {
                return Ok(());
            }
            let mut environment = std::mem::take(&mut self.collector.environment);
            for plan in program.rules(machine.store, goal.term).iter() {
                self.rule = machine.runtime.plan(plan).name_number;
                Interpreter::new(machine, program, self, plan, &mut environment, goal).start(0)?;
            }
            self.collector.environment = environment;
            return Ok(());
        }
        let transitions = machine.writer.query(goal.term, goal.selector, goal.kind);
        let answer = self.answerer.answer(machine, program, transitions, true)?;
        machine.read(transitions, goal.query);
        for entry in machine.store.entries(answer).iter() {
            if let Target::Built(target) = machine.writer.built(goal.term, entry).target() {
                let literal = ClosedLiteral { source: goal.term, label: entry.label(), target };
                let needed = self.collector.need(machine, literal);
                self.collector.record(goal.query.into(), Edge::Needs(needed, false));
            }
        }
        Ok(())
    }

    /// If no transition of the group needs a negative premise, the closure needs none of their proofs.
    fn record_axioms(&mut self, machine: &mut Machine, label: Label) -> Outcome<bool> {
        let Self { goal, program, .. } = *self;
        let mut query = machine.writer.query(goal.term, Selector::ALL, goal.kind);
        if machine.store.memo(query).is_none() {
            query = machine.writer.query(goal.term, goal.selector, goal.kind);
        }
        let answer = self.answerer.answer(machine, program, query, true)?;
        machine.read(query, goal.query);
        let entries = machine.store.entries(answer).near(goal.selector);
        let entries = || entries.iter().filter(|entry| entry.label() == label);
        if entries().any(Entry::is_undefined) {
            return Ok(false);
        }
        entries().try_for_each(|entry| self.conclude(machine, entry, 0)).map(|()| true)
    }

    /// Records an instance of the rule, or for the strata only what it needs.
    fn instance(&mut self, machine: &mut Machine, conclusion: Vertex, trail: Trail) {
        let collector = &mut *self.collector;
        let links = collector.flatten(&[trail]);
        let premises = links.iter().filter_map(|link| {
            if let Link::Premise(premise) = link { Some(premise) } else { None }
        });
        let mut positive = SmallVec::<[Vertex; 4]>::new();
        for premise in premises.clone() {
            match *premise {
                ClosedPremise::Positive(literal) => {
                    let needed = collector.need(machine, literal);
                    collector.record(conclusion, Edge::Needs(needed, false));
                    positive.push(needed);
                }
                ClosedPremise::Negative((term, selector)) if collector.view == View::Strata => {
                    let group = machine.writer.query(term, selector, QueryKind::Instances);
                    collector.todo.push(group);
                    collector.record(conclusion, Edge::Needs(group.into(), true));
                }
                _ => {}
            }
        }
        if collector.view == View::Instances {
            let is_undefined = links.last() == Some(&Link::Doubt);
            let list = intern_instance(
                &mut machine.writer,
                self.rule,
                (conclusion, is_undefined),
                &positive,
                premises,
            );
            collector.record(conclusion, Edge::Concludes(list));
        }
    }
}

impl Driver for Witness<'_> {
    type Support = Trail;

    const WITNESSES: bool = true;

    fn demand(&mut self, machine: &mut Machine, query: Query) -> Outcome<Option<Answer>> {
        self.answerer.answer(machine, self.program, query, false).map(Some)
    }

    fn assume(&mut self, premise: ClosedPremise, trail: Trail) -> Trail {
        self.collector.link(trail, Link::Premise(premise))
    }

    fn doubt(&mut self, trail: Trail) -> Trail {
        self.collector.link(trail, Link::Doubt)
    }

    /// An instance names its sets. The closure is better off choosing them itself, since it needs
    /// the smallest, and most of those differ in no negative premise.
    fn gate(&mut self, machine: &mut Machine, gate: Gate<Trail>) -> SmallVec<[Trail; 1]> {
        let collector = &mut *self.collector;
        if collector.view != View::Closure {
            let join = |(premises, members): (Vec<ClosedPremise>, Vec<Trail>)| {
                let links = collector
                    .flatten(&members)
                    .into_iter()
                    .chain(premises.into_iter().map(Link::Premise));
                links.fold(0, |trail, link| collector.link(trail, link))
            };
            return gate.largest_choices().into_iter().map(join).collect();
        }
        let part = |machine: &mut Machine, collector: &mut Collector, ways: &[Derivation]| {
            let vertex = Vertex::part(&mut machine.writer, self.goal.query, ways);
            ways.iter().for_each(|way| collector.derive(machine, vertex, way));
            vertex
        };
        let mut positive = SmallVec::new();
        for ways in gate.members.chunk_by(|left, right| left.0 == right.0) {
            let mut ways =
                Vec::from_iter(ways.iter().map(|&(_, trail)| collector.derivation(machine, trail)));
            ways.sort_unstable();
            positive.push(part(machine, collector, &ways));
        }
        let threshold = Some(machine.store.intern_threshold(gate.threshold));
        let vertex = part(machine, collector, &[Derivation { positive, negative: 0, threshold }]);
        smallvec![collector.link(0, Link::Gate(vertex))]
    }

    fn conclude(&mut self, machine: &mut Machine, entry: Entry, trail: Trail) -> Outcome {
        if entry.is_fault() {
            return Ok(());
        }
        if self.collector.view == View::Strata {
            self.instance(machine, self.goal.query.into(), trail);
        } else if let Target::Built(target) = machine.writer.built(self.goal.term, entry).target() {
            let conclusion = Vertex::transition(&mut machine.writer, self.goal.query, target);
            if self.collector.view == View::Closure {
                let derivation = self.collector.derivation(machine, trail);
                self.collector.derive(machine, conclusion, &derivation);
            } else {
                self.instance(machine, conclusion, trail);
            }
        }
        Ok(())
    }
}
