//! Resolves the names and checks the sorts of one statement, giving the engine's form of it.

mod arms;
mod built_in;
mod collections;
mod coverage;
mod data;
mod generators;
mod label;
mod named;
mod positions;
mod process;
mod rule;
mod sorts;
mod unknown;

use foldhash::{HashMap, HashSet};
use ptss_core::{Body, Expr, Function, Kind, Operator, Origin, Sort, Var};
use ptss_eval::Evaluator;

pub(crate) use built_in::BUILT_IN;
pub(crate) use label::deep_wildcard;

use crate::diagnostic::Diagnostic;
use crate::names::{Key, Meaning, ModuleId, Names};
use crate::parser::Problems;
use crate::signature::Signature;
use crate::syntax::{Form, Id, Name, SortName, Tree};
use positions::Position;

/// What checking found out beside its result.
#[derive(Default)]
pub(crate) struct Findings {
    pub(crate) diagnostics: Vec<Diagnostic>,
    /// Every name looked up, found or not: if one changes, the statement must be checked again.
    pub(crate) uses: HashSet<Key>,
    /// Constants that have no value yet.
    pub(crate) pending: Vec<Key>,
}

/// Everything outside a statement that bears on it.
pub(crate) struct Context<'a> {
    pub(crate) names: &'a Names,
    pub(crate) library: crate::load::Library,
    pub(crate) signature: &'a Signature,
    pub(crate) evaluator: &'a mut Evaluator,
    pub(crate) problems: &'a Problems,
    pub(crate) module: ModuleId,
    pub(crate) findings: Findings,
}

/// Builds one [`Body`].
struct Checker<'c, 'a> {
    context: &'c mut Context<'a>,
    tree: &'c Tree,
    body: Body,
    /// Parameters and the variables of `for` and `all`; for each name, the innermost is last.
    locals: HashMap<&'c str, Vec<Var>>,
    mode: Mode,
    /// The file's variables that the rule has used so far.
    variables: HashMap<&'c str, Var>,
    holes: Vec<Var>,
    /// The `match`es that are being checked, the innermost last.
    matches: Vec<arms::OpenMatch<'c>>,
    /// The operator and the indices of the source, from which `..` copies.
    source: Option<(Operator, Vec<Expr>)>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Mode {
    /// No variables of the file, and no `_`.
    Closed,
    /// A piece of a universe, where `_` is a hole.
    Piece,
    Rule,
    /// A part of a rule that is matched.
    Pattern,
    /// The labels in a question, which may have `_` but no variables.
    Question,
}

/// A checked expression whose sort may yet be converted.
#[derive(Clone, Copy)]
enum Typed {
    Expr(Expr),
    /// `_`, which takes the sort that is wanted.
    Wildcard(Origin),
    /// Its error has been reported.
    Invalid,
}

/// What is left to do, in place of recursion.
enum Task {
    /// With whether a name there may be a new variable of a pattern.
    Visit(Id, Position, bool),
    /// Brings a generator's variables into scope; its domain is the latest result.
    Bind(Id),
    /// Goes through the arms of a `match`, whose subject is the latest result.
    Arms(Id, Position),
    /// The start and the end of the pattern of an arm.
    Pattern,
    Matched,
    /// Combines the results from this height on.
    Finish(Id, Position, bool, usize),
}

impl Context<'_> {
    /// Checks a function's body. Without a `sort`, the result has whichever it turns out to have.
    pub(crate) fn function<'c>(
        &'c mut self,
        tree: &'c Tree,
        parameters: impl IntoIterator<Item = (&'c Name, Sort)>,
        (id, mode): (Id, Mode),
        wanted: Wanted,
    ) -> Option<Function> {
        let mut checker = Checker::new(self, tree, mode);
        let mut parameters = checker.parameters(parameters);
        let result = match wanted {
            Wanted::Sort(sort) => checker.expect(id, sort),
            Wanted::Data => checker.any(id, Position::Data),
            Wanted::Process => checker.any(id, Position::Process),
        }?;
        parameters.append(&mut checker.holes);
        Some(Function { body: checker.body, parameters, result })
    }

    /// Checks the unit of an operator.
    pub(crate) fn unit(&mut self, tree: &Tree, term: Id) -> Option<Function> {
        let unit = self.function(tree, [], (term, Mode::Closed), Wanted::Sort(Sort::Term))?;
        if Body::default().expand(&unit, &[], tree[term].origin, &|_| None).is_some() {
            return Some(unit);
        }
        let error = Diagnostic::error(tree[term].origin, "a unit must be a plain term")
            .help("give this one a name with `let`");
        self.findings.diagnostics.push(error);
        None
    }

    pub(crate) fn sort(&mut self, written: &SortName) -> Option<Sort> {
        self.findings
            .uses
            .extend(written.declared().into_iter().map(|name| Key::Sort(name.text.clone())));
        self.names
            .sort(written, self.module)
            .map_err(|error| self.findings.diagnostics.push(error))
            .ok()
    }

    pub(crate) fn lookup(&mut self, key: Key) -> Option<&crate::names::Binding> {
        let binding = self.names.get(&key, self.module);
        self.findings.uses.insert(key);
        binding
    }
}

/// What an expression must be.
#[derive(Clone, Copy)]
pub(crate) enum Wanted {
    Sort(Sort),
    Data,
    Process,
}

impl<'c, 'a> Checker<'c, 'a> {
    fn new(context: &'c mut Context<'a>, tree: &'c Tree, mode: Mode) -> Self {
        let (body, locals, variables, holes, matches) = Default::default();
        Self { context, tree, body, locals, mode, variables, holes, matches, source: None }
    }

    fn error<T>(&mut self, diagnostic: Diagnostic) -> Option<T> {
        self.context.findings.diagnostics.push(diagnostic);
        None
    }

    fn lookup(&mut self, key: Key) -> Option<&'a Meaning> {
        let binding = self.context.names.get(&key, self.context.module);
        self.context.findings.uses.insert(key);
        binding.map(|binding| &binding.meaning)
    }

    fn parameters(&mut self, parameters: impl IntoIterator<Item = (&'c Name, Sort)>) -> Vec<Var> {
        let declare = |(name, sort): (&'c Name, Sort)| {
            if self.local(&name.text).is_some() {
                self.error::<()>(Diagnostic::error(
                    name.origin,
                    format!("two parameters are named `{}`", name.text),
                ));
            }
            self.push_local(name, sort)
        };
        parameters.into_iter().map(declare).collect()
    }

    fn push_local(&mut self, name: &'c Name, sort: Sort) -> Var {
        let var = self.body.declare(&name.text, sort, name.origin);
        self.locals.entry(&name.text).or_default().push(var);
        var
    }

    fn pop_local(&mut self, name: &Name) -> Option<Var> {
        self.locals.get_mut(name.text.as_str())?.pop()
    }

    fn local(&self, name: &str) -> Option<Var> {
        self.locals.get(name)?.last().copied()
    }

    /// The variable that a name stands for here, if any.
    fn variable(&mut self, name: &'c Name) -> Option<Var> {
        if let Some(var) =
            self.local(&name.text).or_else(|| self.variables.get(name.text.as_str()).copied())
        {
            return Some(var);
        }
        if !matches!(self.mode, Mode::Rule | Mode::Pattern) {
            return None;
        }
        let &Meaning::Var(sort) = self.lookup(Key::Var(self.context.module, name.text.clone()))?
        else {
            return None;
        };
        let var = self.body.declare(&name.text, sort, name.origin);
        self.variables.insert(&name.text, var);
        Some(var)
    }

    fn expect(&mut self, id: Id, sort: Sort) -> Option<Expr> {
        let typed = self.check(id, if sort.is_data() { Position::Data } else { Position::Process });
        self.coerce(typed, sort)
    }

    fn any(&mut self, id: Id, position: Position) -> Option<Expr> {
        let typed = self.check(id, position);
        let sort = match self.sort(typed) {
            Some(sort) if sort.is_data() == (position == Position::Data) => sorts::settled(sort),
            _ if position == Position::Data => Sort::Int,
            _ => Sort::Term,
        };
        self.coerce(typed, sort)
    }

    fn check(&mut self, root: Id, position: Position) -> Typed {
        let mut tasks = vec![Task::Visit(root, position, false)];
        let mut results = Vec::new();
        while let Some(task) = tasks.pop() {
            let start = tasks.len();
            match task {
                Task::Visit(id, position, binds) => {
                    self.visit((id, position, binds), &mut tasks, &mut results)
                }
                Task::Bind(id) => {
                    self.open_generator(id, results.last_mut().expect("it has a domain"))
                }
                Task::Arms(id, position) => self.open_match(
                    id,
                    position,
                    results.last_mut().expect("it has a subject"),
                    &mut tasks,
                ),
                Task::Pattern => self.open_pattern(),
                Task::Matched => self.close_pattern(results.last_mut().expect("it has a pattern")),
                Task::Finish(id, position, binds, height) => {
                    let typed = self.finish(id, position, binds, &results[height..]);
                    results.truncate(height);
                    results.push(typed);
                }
            }
            // Tasks are pushed in the order in which they run.
            tasks[start..].reverse();
        }
        results[0]
    }

    fn visit(
        &mut self,
        (id, position, binds): (Id, Position, bool),
        tasks: &mut Vec<Task>,
        results: &mut Vec<Typed>,
    ) {
        let node = &self.tree[id];
        let finish = Task::Finish(id, position, binds, results.len());
        let children = &node.children[..];
        match &node.form {
            Form::Either => tasks.push(Task::Visit(
                children[usize::from(position == Position::Process)],
                position,
                binds,
            )),
            Form::Process if position == Position::Process => {
                tasks.push(Task::Visit(children[0], position, binds))
            }
            Form::Process => {
                results.push(self.stray_process(children[0]).unwrap_or(Typed::Invalid))
            }
            Form::Name(name, _)
                if binds && children.is_empty() && !self.is_rigid(name, position) =>
            {
                results.push(Typed::Expr(self.pattern_variable(Some(name), node.origin)));
            }
            // These two leave their children's results to their parent.
            Form::Infix(_) => tasks
                .extend(children.iter().map(|&index| Task::Visit(index, Position::Data, binds))),
            Form::Generator(weight, _) => {
                tasks.extend([
                    Task::Visit(
                        children[0],
                        if weight.is_some() { Position::Process } else { Position::Domain },
                        false,
                    ),
                    Task::Bind(id),
                ]);
                tasks.extend(
                    children.get(1).map(|&condition| Task::Visit(condition, Position::Data, false)),
                );
            }
            Form::Match => tasks.extend([
                Task::Visit(children[0], self.position_of(&children[..1]), false),
                Task::Arms(id, position),
                finish,
            ]),
            Form::Arm => tasks.extend(self.arm_tasks(children, position).chain([finish])),
            form => {
                let binds = binds && self.passes_pattern(form, position);
                let positions = self.positions_of_children(id, position);
                let start = tasks.len();
                tasks.extend(
                    children
                        .iter()
                        .enumerate()
                        .map(|(at, &child)| Task::Visit(child, positions(at), binds)),
                );
                if matches!(form, Form::Comprehension) {
                    // The item is written first, but lies in the scope of the generators.
                    tasks[start..].rotate_left(1);
                }
                tasks.push(finish);
            }
        }
    }

    fn finish(&mut self, id: Id, position: Position, binds: bool, parts: &[Typed]) -> Typed {
        let node = &self.tree[id];
        let expr = match &node.form {
            Form::Wildcard => return Typed::Wildcard(node.origin),
            Form::Rest | Form::Named(_) => {
                return parts.first().copied().unwrap_or(Typed::Wildcard(node.origin));
            }
            Form::Name(name, indices) => {
                let parts = parts.split_at(*indices);
                let variable = (!binds || !self.is_rigid(name, position))
                    .then(|| self.variable(name))
                    .flatten();
                match variable {
                    _ if self.has_named_indices(id) => {
                        self.with_named_indices(id, name, parts, position)
                    }
                    Some(var) => self.use_variable(var, node.origin, parts),
                    None if position == Position::Process => {
                        self.process_name(name, parts, node.origin)
                    }
                    None => self.data_name(name, parts, position, node.origin),
                }
            }
            Form::Match => self.close_match(node.origin, position, parts),
            Form::Arm => self.close_arm(node.origin, parts),
            Form::Set | Form::Entry | Form::List | Form::Index | Form::Field(_) => {
                self.collection(id, parts)
            }
            Form::If => {
                let condition = self.coerce(parts[0], Sort::Bool);
                let fallback = if position == Position::Process { Sort::Term } else { Sort::Int };
                let branches = self.unify(&parts[1..], fallback);
                condition.zip(branches).map(|(condition, (branches, sort))| {
                    self.body.add(
                        Kind::If,
                        &[condition, branches[0], branches[1]],
                        sort,
                        node.origin,
                    )
                })
            }
            Form::Comprehension => self.comprehension(&node.children[1..], position, parts),
            Form::Prefix | Form::Chain | Form::Fold | Form::Mixture | Form::Branch => {
                self.process(id, parts)
            }
            _ => self.data(id, parts),
        };
        expr.map_or(Typed::Invalid, Typed::Expr)
    }

    fn use_variable(&mut self, var: Var, origin: Origin, parts: data::Parts) -> Option<Expr> {
        let ptss_core::Variable { name, sort, .. } = self.body[var].clone();
        if sort == Sort::Set && self.local(&name).is_some() {
            return None;
        }
        let variable = self.body.add(Kind::Variable(var), &[], sort, origin);
        match parts {
            ([], []) => Some(variable),
            (&[key], []) if sort.is_structured() => self.index(Typed::Expr(variable), key, origin),
            _ => self.error(Diagnostic::error(
                origin,
                format!("the variable `{name}` takes no indices or arguments"),
            )),
        }
    }
}

pub(crate) fn stray_wildcard(origin: Origin) -> Diagnostic {
    Diagnostic::error(origin, "`_` stands where a value is needed")
        .help("`_` can only be matched; use a variable here")
}
