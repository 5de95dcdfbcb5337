//! A driver that writes down the premises of each rule instance.

use std::sync::Arc;

use ptss_core::{
    Answer, ClosedDenial, ClosedInstance, ClosedLiteral, ClosedPremise, Entry, Outcome, PlanId,
    Query, Target,
};
use ptss_eval::{Driver, Fused, Gate, Machine, Program};
use ptss_fixpoints::{Derivation, Record, Vertex, View};
use smallvec::{SmallVec, smallvec};

/// Collects the records for one term and some labels.
pub(super) struct Collector<'a> {
    pub(super) view: View,
    pub(super) fused: &'a mut Fused,
    pub(super) program: &'a Program,
    /// The last number given to a [`Vertex::Step`].
    pub(super) steps: &'a mut u64,
    pub(super) group: ClosedDenial,
    pub(super) plan: Option<PlanId>,
    pub(super) links: Vec<(Trail, Link)>,
    pub(super) records: Vec<(Vertex, Record)>,
    /// The groups that the records refer to.
    pub(super) needs: Vec<ClosedDenial>,
    /// Whether some premise waits for the general path, which makes the records incomplete.
    pub(super) waits: bool,
}

/// The latest link of the premises passed.
type Trail = Option<usize>;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Link {
    Premise(ClosedPremise),
    /// A quantitative premise whose choice of sets is left open.
    Gate(Vertex),
    Doubt,
}

impl Collector<'_> {
    fn link(&mut self, trail: Trail, link: Link) -> Trail {
        self.links.push((trail, link));
        Some(self.links.len() - 1)
    }

    /// The distinct links of some trails.
    fn flatten(&self, trails: &[Trail]) -> Vec<Link> {
        let walk = |&trail: &Trail| std::iter::successors(trail, |&link| self.links[link].0);
        let mut links: Vec<Link> =
            trails.iter().flat_map(walk).map(|link| self.links[link].1.clone()).collect();
        links.sort_unstable();
        links.dedup();
        links
    }

    fn new_step(&mut self) -> u64 {
        *self.steps += 1;
        *self.steps
    }

    /// Records that the group has a transition.
    pub(super) fn offer(&mut self, literal: ClosedLiteral) {
        let (term, selector) = self.group;
        self.need(Vertex::Group(term, selector), literal);
    }

    fn need(&mut self, from: Vertex, literal: ClosedLiteral) {
        let group = (literal.source, literal.label.into());
        let to = if self.view == View::Strata {
            Vertex::Group(group.0, group.1)
        } else {
            Vertex::Transition(literal)
        };
        self.records.push((from, Record::Needs(to, false)));
        self.needs.push(group);
    }

    fn derive(&mut self, conclusion: Vertex, trail: Trail) {
        let mut derivation = Derivation {
            id: self.new_step(),
            positive: Vec::new(),
            negative: Vec::new(),
            threshold: None,
        };
        for link in self.flatten(&[trail]) {
            match link {
                Link::Premise(ClosedPremise::Positive(literal)) => {
                    self.need(conclusion, literal);
                    derivation.positive.push(Vertex::Transition(literal));
                }
                Link::Gate(gate) => {
                    self.records.push((conclusion, Record::Needs(gate, false)));
                    derivation.positive.push(gate);
                }
                Link::Premise(ClosedPremise::Negative(denial)) => derivation.negative.push(denial),
                _ => {}
            }
        }
        self.records.push((conclusion, Record::Derivation(Arc::new(derivation))));
    }

    fn instance(&mut self, rule: Arc<str>, conclusion: ClosedLiteral, trail: Trail) {
        let is_strata = self.view == View::Strata;
        let from = if is_strata {
            Vertex::Group(self.group.0, self.group.1)
        } else {
            Vertex::Transition(conclusion)
        };
        let mut instance =
            ClosedInstance { rule, premises: Vec::new(), conclusion, undefined: false };
        for link in self.flatten(&[trail]) {
            let Link::Premise(premise) = link else {
                instance.undefined = true;
                continue;
            };
            match premise {
                ClosedPremise::Positive(literal) => self.need(from, literal),
                ClosedPremise::Negative(denial) if is_strata => {
                    self.records
                        .push((from, Record::Needs(Vertex::Group(denial.0, denial.1), true)));
                    self.needs.push(denial);
                }
                _ => {}
            }
            instance.premises.push(premise);
        }
        self.records.extend((!is_strata).then(|| (from, Record::Instance(Arc::new(instance)))));
    }
}

impl Driver for Collector<'_> {
    type Support = Trail;

    const WITNESSES: bool = true;

    fn demand(&mut self, machine: &mut Machine, query: Query) -> Outcome<Option<Answer>> {
        let answer = self.fused.answer(machine, self.program, query, false)?;
        self.waits |= answer.is_none();
        Ok(answer)
    }

    fn assume(&mut self, premise: ClosedPremise, trail: Trail) -> Trail {
        self.link(trail, Link::Premise(premise))
    }

    fn doubt(&mut self, trail: Trail) -> Trail {
        self.link(trail, Link::Doubt)
    }

    /// An instance names its sets. The closure is better off choosing them itself, since it needs
    /// the smallest, and most of those differ in no negative premise.
    fn gate(&mut self, gate: Gate<Trail>) -> SmallVec<[Trail; 1]> {
        if self.view != View::Closure {
            let join = |(premises, members): (Vec<ClosedPremise>, Vec<Trail>)| {
                let links = self
                    .flatten(&members)
                    .into_iter()
                    .chain(premises.into_iter().map(Link::Premise));
                links.fold(None, |trail, link| self.link(trail, link))
            };
            return gate.largest_choices().into_iter().map(join).collect();
        }
        let conclusion = Vertex::Step(self.new_step());
        let mut positive = Vec::new();
        for ways in gate.members.chunk_by(|left, right| left.0 == right.0) {
            let member = Vertex::Step(self.new_step());
            for &(_, trail) in ways.iter() {
                self.derive(member, trail);
            }
            self.records.push((conclusion, Record::Needs(member, false)));
            positive.push(member);
        }
        let threshold = Some(Arc::new(gate.threshold.clone()));
        let derivation =
            Derivation { id: self.new_step(), positive, negative: Vec::new(), threshold };
        self.records.push((conclusion, Record::Derivation(Arc::new(derivation))));
        smallvec![self.link(None, Link::Gate(conclusion))]
    }

    fn conclude(&mut self, machine: &mut Machine, entry: Entry, trail: Trail) -> Outcome {
        let source = self.group.0;
        if let (Target::Built(target), Some(plan)) =
            (machine.writer.built(source, entry).target(), self.plan)
        {
            let conclusion = ClosedLiteral { source, label: entry.label(), target };
            match self.view {
                View::Closure => self.derive(Vertex::Transition(conclusion), trail),
                _ => self.instance(machine.runtime.plan(plan).name.clone(), conclusion, trail),
            }
        }
        Ok(())
    }
}
