//! Gives the differential operators the evaluator, to run Datalog clauses with.

use std::sync::Arc;

use ptss_core::{
    Answer, Entry, Fault, Label, Limits, Outcome, PlanId, Query, QueryParts, Selector, Store,
    Target, Value,
};
use ptss_eval::{Driver, Gate, Interpreter, Machine, Program, Runtime, Scratch};
use ptss_fixpoints::{ClauseRunner, Event, Host, Suspension};
use smallvec::SmallVec;

pub(crate) struct RuntimeHost(pub(crate) Arc<Runtime>);

impl Host for RuntimeHost {
    fn store(&self) -> &Store {
        self.0.store()
    }

    fn limits(&self) -> &Limits {
        self.0.limits()
    }

    fn check(&self) -> Outcome {
        self.0.check()
    }

    fn halt(&self, limit: Box<Fault>, clause: Option<PlanId>) {
        self.0.halt(match clause {
            Some(clause) => self.0.plan(clause).blame(limit, QueryParts::NONE.term),
            None => limit,
        });
    }

    fn shapes(&self, clause: PlanId) -> &[Selector] {
        &self.0.plan(clause).shapes
    }

    fn runner(&self) -> Box<dyn ClauseRunner> {
        Box::new(Runner {
            host: Self(self.0.clone()),
            scratch: Scratch::default(),
            program: Program::default(),
        })
    }
}

struct Runner {
    host: RuntimeHost,
    scratch: Scratch,
    program: Program,
}

impl ClauseRunner for Runner {
    fn run(&mut self, suspension: Suspension, row: Option<Label>) -> Vec<Event> {
        let Suspension { plan, step, mut environment } = suspension;
        let mut machine = Machine::new(&self.host.0, &mut self.scratch);
        let mut events = Events { plan, list: Vec::new() };
        let mut interpreter = Interpreter::new(
            &mut machine,
            &self.program,
            &mut events,
            plan,
            &mut environment,
            QueryParts::NONE,
        );
        let outcome = self.host.check().and_then(|()| match row {
            Some(row) => interpreter.resume_with(step, Entry::row(row), ()),
            None => interpreter.resume(step, ()),
        });
        if let Err(limit) = outcome {
            self.host.halt(limit, Some(plan));
            events.list.clear();
        }
        events.list
    }
}

struct Events {
    plan: PlanId,
    list: Vec<Event>,
}

impl Driver for Events {
    type Support = ();

    fn demand(&mut self, _: &mut Machine, _: Query) -> Outcome<Option<Answer>> {
        unreachable!("a clause has no premises")
    }

    fn takes_rows(
        &mut self,
        key: Selector,
        absent: bool,
        step: usize,
        environment: &[Value],
    ) -> bool {
        let suspension = Suspension { plan: self.plan, step, environment: environment.to_vec() };
        self.list.push(Event::Wait { key, absent, suspension });
        true
    }

    fn doubt(&mut self, (): ()) {}

    fn gate(&mut self, _: Gate<()>) -> SmallVec<[(); 1]> {
        unreachable!("a clause has no premises")
    }

    fn conclude(&mut self, _: &mut Machine, entry: Entry, (): ()) -> Outcome {
        self.list.push(match entry.target() {
            Target::Fault(fault) => Event::Fault(fault),
            _ => Event::Row(entry.label()),
        });
        Ok(())
    }
}
