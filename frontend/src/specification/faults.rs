//! What to tell the user about a fault or a limit.

use ptss_core::{Cause, Failure, Fault, Limit, Limits};
use ptss_eval::Plan;

use super::{Specification, Workspace};
use crate::diagnostic::{Diagnostic, Severity};
use crate::report::Report;

impl Specification {
    /// Explains why an evaluation failed. Of several faults it picks the same one on every run.
    pub fn report_failure(&self, failure: Failure) -> Report {
        match failure {
            Failure::Workers(error) => Report::plain(
                Severity::Limit,
                format!(
                    "the workers failed: {error}; if the system allows few threads, lower --workers"
                ),
            ),
            Failure::Faults(faults) => {
                let first = faults.iter().map(|fault| fault.origin).min().flatten();
                let faults = faults
                    .iter()
                    .filter(|fault| fault.origin == first)
                    .map(|fault| self.workspace.describe(fault));
                self.report(
                    faults
                        .min_by(|left, right| left.message.cmp(&right.message))
                        .into_iter()
                        .collect(),
                )
            }
        }
    }
}

impl Workspace {
    pub(super) fn describe(&self, fault: &Fault) -> Diagnostic {
        let (what, help) = match &fault.cause {
            Cause::Overflow => (
                "integer overflow".to_owned(),
                "an `int` has 64 bits; a `rat` has any size".to_owned(),
            ),
            Cause::DivisionByZero => {
                ("division by zero".to_owned(), "guard it with a condition or an `if`".to_owned())
            }
            Cause::NegativeWeight(weight) => (
                format!("the weight {weight} is negative"),
                "a weight lies between 0 and 1".to_owned(),
            ),
            Cause::WeightSum(sum) => {
                (format!("the weights sum to {sum}"), "they must sum to exactly 1".to_owned())
            }
            Cause::EmptyFold => (
                "the fold is empty".to_owned(),
                "give the operator a unit, as in `infix \"+\" left 10 unit nil`, or the empty case a term of its own with `if`".to_owned(),
            ),
            Cause::BareFamily => (
                "a set with a whole family in it cannot be enumerated".to_owned(),
                "list the members, as in `{send[i] for i in 1..N}`".to_owned(),
            ),
            Cause::PartOfFamily => (
                "a family without some of its labels cannot be written as a set".to_owned(),
                "list the members, as in `{send[i] for i in 1..N}`".to_owned(),
            ),
            Cause::NegativeExponent => {
                ("an `int` has no negative power".to_owned(), "make the base a `rat`, as in `pow(2.0, n)`".to_owned())
            }
            Cause::NoPosition(position, length) => (
                format!("there is no position {position} in a list of {length}"),
                "positions count from 0; guard it with `len`".to_owned(),
            ),
            Cause::NoKey(key) => (format!("the map has no key `{key}`"), "guard it with `k in m`".to_owned()),
            Cause::NoField(value, field) => {
                (format!("`{value}` has no field `{field}`"), "tell the constructors apart with `match`".to_owned())
            }
            Cause::NoArm(value) => (format!("no arm fits `{value}`"), "add one for it, or `_ => …` for all else".to_owned()),
            Cause::Limit(limit) => self.describe_limit(*limit),
        };
        let term =
            fault.term.map(|term| self.printer().excerpt(ptss_core::Sort::Term, term.into()));
        let message = match (&fault.rule, term) {
            (Some(rule), Some(term)) => format!("{what}, in rule `{rule}` applied to `{term}`"),
            (Some(relation), None) => format!("{what}, in a fact of `{relation}`"),
            (None, Some(term)) => format!("{what}, at `{term}`"),
            (None, None) => what,
        };
        let diagnostic = Diagnostic::new(
            if fault.is_limit() { Severity::Limit } else { Severity::Error },
            message,
        );
        fault
            .origin
            .into_iter()
            .fold(diagnostic, |diagnostic, origin| diagnostic.at(origin, ""))
            .help(help)
    }

    fn describe_limit(&self, limit: Limit) -> (String, String) {
        let limits = &self.settings.limits;
        let (what, flag, advice) = match limit {
            Limit::States => (
                format!("more than {} states", limits.states),
                "--max-states",
                ", or cut the system with --depth",
            ),
            Limit::Universe => (
                format!("more than {} terms in the universe", limits.states),
                "--max-states",
                ", or lower its size",
            ),
            Limit::Memory => {
                ("out of memory".to_owned(), "--max-memory", ", or cut the system with --depth")
            }
            Limit::Time => {
                ("out of time".to_owned(), "--timeout", ", or cut the system with --depth")
            }
            Limit::CallDepth(function) => {
                let name = &self.function_names[&function];
                (
                    format!("calls of `{name}` nest more than {} deep", limits.call_depth),
                    "--max-call-depth",
                    " if the recursion ends",
                )
            }
            Limit::PremiseDepth => (
                format!("premises lead to premises more than {} deep", limits.premise_depth),
                "--max-premise-depth",
                " if the terms that they ask about stop growing",
            ),
            Limit::FactDepth(rounds) => (
                format!("recursion goes on for more than {rounds} rounds"),
                "--max-premise-depth",
                " if the relation is finite; a round counts as fifty premises",
            ),
            Limit::Branching => (
                format!("one term has more than {} transitions", limits.branching),
                "--max-branching",
                " if they are finitely many; unguarded recursion often makes them endless",
            ),
            Limit::Support => (
                format!("a distribution has more than {} branches", limits.branching),
                "--max-branching",
                "",
            ),
            Limit::SubsetSupport => (
                format!(
                    "a set has to be searched for among more than {} terms",
                    limits.subset_support
                ),
                "--max-subset-support",
                "; each further term doubles the search",
            ),
            Limit::Digits => (
                format!("a number has more than {} digits", limits.digits),
                "--max-digits",
                " if it stops growing",
            ),
            Limit::ValueSize => (
                format!("a value has more than {} parts", limits.value_size),
                "--max-value-size",
                " if it stops growing",
            ),
            Limit::ValueDigits => (
                format!("an exact value has more than {} digits", limits.digits),
                "--max-digits",
                ", or ask for bounds with --precision 1e-6",
            ),
            Limit::Closure => (
                format!(
                    "one transition is provable from more than {} sets of negative premises",
                    limits.closure
                ),
                "--max-closure",
                "; the closure can be exponential",
            ),
            Limit::Interrupted => {
                return (
                    "interrupted".to_owned(),
                    "an infinite system can be cut with --depth".to_owned(),
                );
            }
            Limit::UniverseSize => {
                let what =
                    format!("limit reached: the universe has more than {} terms", Limits::UNIVERSE);
                return (what, "lower its size".to_owned());
            }
            Limit::Peer => {
                return ("another process stopped".to_owned(), "see its messages".to_owned());
            }
            Limit::Range => {
                return (
                    format!("limit reached: a range has more than {} members", Limits::RANGE),
                    "narrow it".to_owned(),
                );
            }
            Limit::Capacity => {
                return (
                    "limit reached: the term store is full".to_owned(),
                    "cut the system with --depth".to_owned(),
                );
            }
        };
        (format!("limit reached: {what}"), format!("raise {flag}{advice}"))
    }
}

pub(super) fn passed_over(plan: &Plan) -> Diagnostic {
    let message = format!("rule `{}` passed over a distribution that is not Dirac", plan.name());
    Diagnostic::warning(plan.origin(), message).help(
        "a term pattern matches only a single term; a `dist` variable takes every distribution",
    )
    .help("to take each of its terms apart, pass that variable to a `let`, as in `let next(t) = match t { f(x) => … }`")
}
