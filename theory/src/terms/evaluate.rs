//! Substitution, which also runs the loops and calls that it closes.

use ptss_core::{Binary, Limit, Limits, Rational, Sort};

use super::{Head, Id, Substitution, Terms};
use crate::Outcome;

/// The latest binding of a loop variable or a parameter.
type Scope = Option<usize>;

enum Task {
    Visit(Id, Scope),
    /// Has a condition, a weight or a domain, and decides what to visit.
    Decide(Id, Scope),
    /// Has the subject of a `Match`, and tries its arms from this position on.
    Try(Id, usize, Scope),
    /// Has that and the test of this arm, and the scope in which its pattern matched.
    Tested(Id, usize, [Scope; 2]),
    /// Builds a node like this one from the results from this height on.
    Build(Id, usize),
    /// Gathers those results of a loop over a domain in a `List`.
    Gather(usize, Id, Id, Scope),
    /// Ends a call whose value has this sort.
    Return(Sort),
}

#[derive(Default)]
struct Run {
    tasks: Vec<Task>,
    results: Vec<Id>,
    /// Each variable with its value and the binding before it.
    bindings: Vec<(Id, Id, Scope)>,
    calls: usize,
}

impl Run {
    fn bind(&mut self, scope: Scope, variable: Id, value: Id) -> Scope {
        self.bindings.push((variable, value, scope));
        Some(self.bindings.len() - 1)
    }

    /// Builds a node like `id` from the results since `height` and those of `rest`.
    fn finish(&mut self, id: Id, height: usize, rest: &[Id], scope: Scope) {
        self.tasks.push(Task::Build(id, height));
        self.tasks.extend(rest.iter().rev().map(|&child| Task::Visit(child, scope)));
    }
}

impl Terms<'_> {
    /// `root` with values for variables. The values are taken as they are.
    pub(crate) fn apply(&mut self, root: Id, substitution: &Substitution) -> Outcome<Id> {
        let mut run = Run { tasks: vec![Task::Visit(root, None)], ..Run::default() };
        while let Some(task) = run.tasks.pop() {
            let height = run.results.len();
            match task {
                Task::Visit(id, scope) => match self[id].head {
                    _ if self[id].is_value => run.results.push(id),
                    Head::Var(_) => {
                        let mut bindings = std::iter::successors(scope, |&at| run.bindings[at].2)
                            .map(|at| run.bindings[at]);
                        let value = bindings
                            .find(|binding| binding.0 == id)
                            .map(|binding| binding.1)
                            .or_else(|| substitution.get(&id).copied());
                        run.results.push(value.unwrap_or(id));
                    }
                    Head::Match => run.tasks.extend([
                        Task::Try(id, 1, scope),
                        Task::Visit(self[id].children[0], scope),
                    ]),
                    Head::Arm => self.keep_binder(id, scope, None, &mut run),
                    Head::If | Head::Branch | Head::Guard => run.tasks.extend([
                        Task::Decide(id, scope),
                        Task::Visit(self[id].children[0], scope),
                    ]),
                    Head::For | Head::ForBranch => run.tasks.extend([
                        Task::Decide(id, scope),
                        Task::Visit(self[id].children[1], scope),
                    ]),
                    _ => run.finish(id, height, &self[id].children, scope),
                },
                Task::Decide(id, scope) => self.decide(id, scope, &mut run)?,
                Task::Build(id, height) => {
                    let node = self[id].clone();
                    let children = run.results.split_off(height);
                    if !self.call(id, &children, &mut run)? {
                        run.results.push(self.make(node.head, children, node.sort));
                    }
                }
                Task::Try(id, position, scope) => self.try_arms(id, position, scope, &mut run),
                Task::Tested(id, position, [outer, inner]) => {
                    let test = run.results.remove(height - 1);
                    match self[test].head {
                        Head::Bool(false) => run.tasks.push(Task::Try(id, position + 1, outer)),
                        Head::Bool(true) => {
                            run.results.pop();
                            run.tasks.push(Task::Visit(
                                self[self[id].children[position]].children[3],
                                inner,
                            ));
                        }
                        _ => run.finish(id, height - 2, &self[id].children[position..], outer),
                    }
                }
                Task::Gather(height, id, domain, scope) => {
                    let items = run.results.split_off(height);
                    // Only a loop can have a condition that is still open.
                    if items.iter().any(|&item| self[item].head == Head::Guard) {
                        self.keep_binder(id, scope, Some(domain), &mut run);
                    } else {
                        run.results.push(self.list(items));
                    }
                }
                Task::Return(sort) => {
                    run.calls -= 1;
                    if sort == Sort::Dist && self[run.results[height - 1]].sort == Sort::Term {
                        run.results[height - 1] = self.dirac(run.results[height - 1]);
                    }
                }
            }
        }
        Ok(run.results[0])
    }

    pub(crate) fn evaluate(&mut self, root: Id) -> Outcome<Id> {
        self.apply(root, &Substitution::default())
    }

    fn decide(&mut self, id: Id, scope: Scope, run: &mut Run) -> Outcome {
        let height = run.results.len() - 1;
        let children = self.items(id);
        let first = run.results[height];
        match (&self[id].head, &self[first].head) {
            (Head::If, &Head::Bool(truth)) => {
                run.results.pop();
                run.tasks.push(Task::Visit(children[if truth { 1 } else { 2 }], scope));
            }
            (Head::Branch, Head::Rat(weight)) if *weight == Rational::ZERO => {
                run.results[height] = self.list([])
            }
            (Head::Guard, Head::Bool(false)) => run.results[height] = self.list([]),
            (Head::For | Head::ForBranch, _) => {
                run.results.pop();
                let rounds = match self[id].head {
                    Head::For => self
                        .enumerate(first)?
                        .map(|values| Vec::from_iter(values.into_iter().map(|value| vec![value]))),
                    _ => self.weighted(first)?,
                };
                let Some(rounds) = rounds else {
                    self.keep_binder(id, scope, Some(first), run);
                    return Ok(());
                };
                run.tasks.push(Task::Gather(height, id, first, scope));
                for values in rounds.into_iter().rev() {
                    let inner = self
                        .binders(id)
                        .iter()
                        .zip(values)
                        .fold(scope, |scope, (&variable, value)| run.bind(scope, variable, value));
                    run.tasks.push(Task::Visit(children[2], inner));
                }
            }
            _ => run.finish(id, height, &children[1..], scope),
        }
        Ok(())
    }

    /// The weight and the term of each branch in the order of the terms' print, if they are known.
    fn weighted(&mut self, distribution: Id) -> Outcome<Option<Vec<Vec<Id>>>> {
        if !self[distribution].is_value {
            return Ok(None);
        }
        let weights = crate::Map::from_iter(self.branches(distribution));
        let terms = self.sorted(weights.keys().copied().collect())?;
        Ok(Some(
            terms.into_iter().map(|term| vec![self.rat(weights[&term].clone()), term]).collect(),
        ))
    }

    /// Builds an arm, or a loop over `domain`, as it stands. It gets new variables, since a call may put it inside itself.
    fn keep_binder(&mut self, id: Id, mut scope: Scope, domain: Option<Id>, run: &mut Run) {
        let mut fresh = self.binders(id).to_vec();
        for variable in &mut fresh {
            let old = std::mem::replace(variable, self.fresh(*variable));
            scope = run.bind(scope, old, *variable);
        }
        let height = run.results.len();
        run.results.push(if self[id].head == Head::For { fresh[0] } else { self.list(fresh) });
        run.results.extend(domain);
        run.finish(id, height, &self[id].children[run.results.len() - height..], scope);
    }

    /// Finds the next arm whose pattern has the shape of the subject, and starts its test. A `Match`
    /// stays if its subject is open or nothing fits.
    fn try_arms(&mut self, id: Id, first: usize, scope: Scope, run: &mut Run) {
        let height = run.results.len() - 1;
        let (subject, arms) = (run.results[height], self.items(id));
        let subject_is_value = self[subject].is_value;
        for position in (first..arms.len()).filter(|_| subject_is_value) {
            let [variables, pattern, condition] = self.parts(arms[position]);
            let (mut values, mut later) = (Substitution::default(), Vec::new());
            if !self.matches(pattern, subject, &mut values, &mut later) {
                continue;
            }
            // What stands for a variable from outside is an expression too.
            let (own, outer): (Vec<_>, Vec<_>) = values
                .into_iter()
                .partition(|(variable, _)| self[variables].children.contains(variable));
            let test =
                later.into_iter().chain(outer).fold(condition, |rest, (expression, value)| {
                    let (equal, no) = (
                        self.unevaluated(Head::Binary(Binary::Equal), [expression, value]),
                        self.bool(false),
                    );
                    self.make(Head::If, vec![equal, rest, no], Sort::Bool)
                });
            let inner = own
                .into_iter()
                .fold(scope, |scope, (variable, value)| run.bind(scope, variable, value));
            return run
                .tasks
                .extend([Task::Tested(id, position, [scope, inner]), Task::Visit(test, inner)]);
        }
        if subject_is_value {
            // The arms are not evaluated, since a call in one may never end.
            let node = self[id].clone();
            run.results[height] =
                self.intern(Head::Match, [&[subject], &arms[1..]].concat(), node.sort, false);
        } else {
            run.finish(id, height, &arms[1..], scope);
        }
    }

    /// Whether a domain is known to hold a whole family, or more integers than can be enumerated.
    pub(crate) fn is_boundless(&self, domain: Id) -> bool {
        let members = &self[domain].children;
        if self[domain].head != Head::Range {
            return members.iter().any(|&member| self.is_whole(member));
        }
        matches!((&self[members[0]].head, &self[members[1]].head),
            (&Head::Int(low), &Head::Int(high)) if low < high && high.abs_diff(low) >= Limits::RANGE)
    }

    /// The members of a range or of a collection, in order, if they are known.
    pub(crate) fn enumerate(&mut self, domain: Id) -> Outcome<Option<Vec<Id>>> {
        self.poll()?;
        let members = self.items(domain);
        if self[domain].head == Head::Range {
            let (&Head::Int(low), &Head::Int(high)) =
                (&self[members[0]].head, &self[members[1]].head)
            else {
                return Ok(None);
            };
            if self.is_boundless(domain) {
                return Err(self.limit(Limit::Range));
            }
            return (low..=high)
                .map(|integer| self.poll().map(|()| self.int(integer)))
                .collect::<Outcome<_>>()
                .map(Some);
        }
        if !self[domain].is_value || self.is_boundless(domain) {
            return Ok(None);
        }
        let keys = Vec::from_iter(self.members(domain).into_iter().map(|member| self.key(member)));
        match self[domain].sort {
            Sort::List(_) => Ok(Some(keys)),
            _ => Ok(Some(self.ascending(keys))),
        }
    }

    /// Starts the call that `id` is, if that is sure to end as it would in a closed instance.
    fn call(&mut self, id: Id, arguments: &[Id], run: &mut Run) -> Outcome<bool> {
        let (Head::Call(callee), sort) = (self[id].head.clone(), self[id].sort) else {
            return Ok(false);
        };
        self.poll()?;
        if let Some(draws) = self.draws(arguments) {
            let branch = |(arguments, p)| {
                let children =
                    vec![self.rat(p), self.make(Head::Call(callee), arguments, Sort::Dist)];
                self.make(Head::Branch, children, Sort::Dist)
            };
            let branches = draws.into_iter().map(branch).collect();
            run.tasks.push(Task::Visit(self.make(Head::Mixture, branches, Sort::Dist), None));
            return Ok(true);
        }
        let function = &self.functions[&callee];
        let is_known = |&argument: &Id| {
            self[argument].is_value || !self[argument].sort.is_data() && !function.inspects
        };
        let is_plain = || {
            !sort.is_data()
                && !function.inspects
                && !self
                    .walk(function.body, |_| true)
                    .any(|node| matches!(self[node].head, Head::Call(_)))
        };
        if arguments.iter().any(|&argument| self[argument].head == Head::Sample)
            || !arguments.iter().all(is_known) && !is_plain()
        {
            return Ok(false);
        }
        run.calls += 1;
        if run.calls > self.specification.runtime().limits().call_depth {
            return Err(self.limit(Limit::CallDepth(callee)));
        }
        let scope = function
            .parameters
            .iter()
            .zip(arguments)
            .fold(None, |scope, (&parameter, &value)| run.bind(scope, parameter, value));
        run.tasks.extend([Task::Return(sort), Task::Visit(function.body, scope)]);
        Ok(true)
    }

    /// The body of a `let` in place of a call of it that has no sampled argument.
    pub(crate) fn unfold(&mut self, call: Id) -> Outcome<Id> {
        let Head::Call(callee) = self[call].head else { return Ok(call) };
        let function = &self.functions[&callee];
        let arguments = function.parameters.iter().copied().zip(self.items(call)).collect();
        self.apply(function.body, &arguments)
    }
}
