//! Gives the differential operators the evaluator, to run Datalog clauses with.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use ptss_core::{
    Fault, FaultId, Label, Limit, Limits, Outcome, PlanId, QueryParts, Selector, Store, Value,
    Writer,
};
use ptss_eval::{ClauseDriver, Machine, Program, Runtime, Scratch, run_clause};
use ptss_fixpoints::{ClauseRunner, Event, Host};

#[derive(Clone)]
pub(crate) struct RuntimeHost {
    pub(crate) runtime: Arc<Runtime>,
    /// The number of rows that no recursion derives, on which the limit on rounds depends.
    pub(crate) given_rows: Arc<AtomicUsize>,
}

impl Host for RuntimeHost {
    fn store(&self) -> &Store {
        self.runtime.store()
    }

    fn limits(&self) -> &Limits {
        self.runtime.limits()
    }

    fn check(&self) -> Outcome {
        self.runtime.check()
    }

    fn halt(&self, limit: Box<Fault>) {
        self.runtime.halt(limit);
    }

    fn runner(&self) -> Box<dyn ClauseRunner> {
        Box::new(Runner {
            host: self.clone(),
            scratch: Scratch::default(),
            program: Program::default(),
            stops: Stops::default(),
            environment: Vec::new(),
        })
    }
}

/// The suspension of a clause before its first step. One is a list of the variables and then the step.
pub(crate) fn start_of(writer: &mut Writer, clause: PlanId) -> u32 {
    writer.list(clause.0, &[Value(0)])
}

struct Runner {
    host: RuntimeHost,
    scratch: Scratch,
    /// It has no rows, since the operators do the look-ups.
    program: Program,
    stops: Stops,
    environment: Vec<Value>,
}

/// Where one run of a clause has stopped.
#[derive(Default)]
struct Stops {
    rows: Vec<Result<Label, FaultId>>,
    /// Each look-up with whether it is for absence, and the end of its suspension in `words`.
    look_ups: Vec<(Selector, bool, usize)>,
    words: Vec<Value>,
}

impl ClauseDriver for Stops {
    fn look_up(&mut self, key: Selector, absent: bool, step: usize, environment: &[Value]) -> bool {
        self.words.extend(environment);
        self.words.push(Value((step + usize::from(absent)) as u64));
        self.look_ups.push((key, absent, self.words.len()));
        true
    }

    fn conclude(&mut self, row: Result<Label, FaultId>) {
        self.rows.push(row);
    }
}

impl ClauseRunner for Runner {
    fn run(
        &mut self,
        suspension: u32,
        row: Option<Label>,
        round: u32,
        events: &mut Vec<Event>,
    ) -> Outcome {
        let runtime = &*self.host.runtime;
        let list = runtime.store.list(suspension);
        let clause = PlanId(list.tag);
        let most = runtime.limits.fact_rounds(self.host.given_rows.load(Relaxed));
        if round as usize > most {
            return Err(runtime
                .plan(clause)
                .blame(Limit::FactDepth(most).into(), QueryParts::NONE.term));
        }
        self.environment.clear();
        self.environment.extend(list.iter());
        let step = self.environment.pop().map_or(0, |step| step.0 as usize);
        let mut machine = Machine::new(runtime, &mut self.scratch);
        run_clause(
            &mut machine,
            &self.program,
            &mut self.stops,
            (clause, step),
            &mut self.environment,
            row,
        )?;
        events
            .extend(self.stops.rows.drain(..).map(|row| row.map_or_else(Event::Fault, Event::Row)));
        let mut start = 0;
        for (key, absent, end) in self.stops.look_ups.drain(..) {
            let suspension = machine.writer.list(clause.0, &self.stops.words[start..end]);
            events.push(if absent {
                Event::Absent(key, suspension)
            } else {
                Event::Present(key, suspension)
            });
            start = end;
        }
        self.stops.words.clear();
        Ok(())
    }
}
