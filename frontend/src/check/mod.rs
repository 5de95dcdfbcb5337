//! Resolves the names and checks the sorts of one statement, giving the engine's form of it.

mod data;
mod label;
mod process;
mod rule;
mod sorts;
mod unknown;

use foldhash::{HashMap, HashSet};
use ptss_core::{Body, Expr, Function, Kind, Origin, Sort, Var};
use ptss_eval::Evaluator;

pub(crate) use data::BUILT_IN;
pub(crate) use label::deep_wildcard;

use crate::diagnostic::Diagnostic;
use crate::names::{Key, Meaning, ModuleId, Names};
use crate::parser::Problems;
use crate::signature::Signature;
use crate::syntax::{Form, Id, Name, Tree};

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

/// Which namespace a name is looked up in.
#[derive(Clone, Copy, PartialEq)]
enum Position {
    Data,
    /// Data, where the bare name of a family may stand.
    Member,
    Process,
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
    Visit(Id, Position),
    /// Brings a generator's variable into scope; its domain is the latest result.
    Bind(Id),
    /// Combines the results from this height on.
    Finish(Id, Position, usize),
}

impl Context<'_> {
    /// Checks a function's body. Without a `sort`, the result has whichever it turns out to have.
    pub(crate) fn function<'c>(
        &'c mut self,
        tree: &'c Tree,
        parameters: impl IntoIterator<Item = &'c (Name, Sort)>,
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
        let locals = HashMap::default();
        let variables = HashMap::default();
        Self { context, tree, body: Body::default(), locals, mode, variables, holes: Vec::new() }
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

    fn parameters(&mut self, parameters: impl IntoIterator<Item = &'c (Name, Sort)>) -> Vec<Var> {
        let declare = |(name, sort): &'c (Name, Sort)| {
            if self.local(&name.text).is_some() {
                self.error::<()>(Diagnostic::error(
                    name.origin,
                    format!("two parameters are named `{}`", name.text),
                ));
            }
            self.push_local(name, *sort)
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
            Some(sort) if sort.is_data() == (position == Position::Data) => sort,
            _ if position == Position::Data => Sort::Int,
            _ => Sort::Term,
        };
        self.coerce(typed, sort)
    }

    fn check(&mut self, root: Id, position: Position) -> Typed {
        let tree = self.tree;
        let mut tasks = vec![Task::Visit(root, position)];
        let mut results = Vec::new();
        while let Some(task) = tasks.pop() {
            match task {
                Task::Visit(id, position) => {
                    match tree[id].form {
                        // These leave their children's results to their parent.
                        Form::Infix(_) => {}
                        Form::Generator(_) => tasks.push(Task::Bind(id)),
                        _ => tasks.push(Task::Finish(id, position, results.len())),
                    }
                    let start = tasks.len();
                    let children = tree[id].children.iter().enumerate();
                    tasks.extend(children.map(|(at, &child)| {
                        Task::Visit(child, position.of_child(&tree[id].form, at))
                    }));
                    if matches!(tree[id].form, Form::Comprehension) {
                        // The item is written first, but lies in the scope of the generators.
                        tasks[start..].rotate_left(1);
                    }
                    tasks[start..].reverse();
                }
                Task::Bind(id) => {
                    if let (Form::Generator(name), Some(domain)) =
                        (&tree[id].form, results.last_mut())
                    {
                        *domain = self.domain(*domain).map_or(Typed::Invalid, Typed::Expr);
                        // After an error, `set` suits no use, and marks the uses as not worth reporting.
                        let sort = self.sort(*domain).map_or(Sort::Set, |found| {
                            if found == Sort::Int { found } else { Sort::Label }
                        });
                        self.push_local(name, sort);
                    }
                }
                Task::Finish(id, position, height) => {
                    let typed = self.finish(id, position, &results[height..]);
                    results.truncate(height);
                    results.push(typed);
                }
            }
        }
        results[0]
    }

    fn finish(&mut self, id: Id, position: Position, parts: &[Typed]) -> Typed {
        let node = &self.tree[id];
        let expr = match &node.form {
            Form::Wildcard => return Typed::Wildcard(node.origin),
            Form::Name(name, indices) => match self.variable(name) {
                Some(var) => self.use_variable(var, node.origin, parts),
                None if position == Position::Process => {
                    self.process_name(name, parts.split_at(*indices), node.origin)
                }
                None => self.data_name(name, parts.split_at(*indices), position, node.origin),
            },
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
            Form::Comprehension => {
                let item = parts[parts.len() - 1];
                let item = self.coerce(
                    item,
                    if position == Position::Process { Sort::Dist } else { Sort::Label },
                );
                let generators = node.children[1..].iter().zip(parts).rev();
                generators.fold(item, |item, (&generator, &domain)| {
                    self.close_generator(generator, domain, item)
                })
            }
            Form::Prefix | Form::Chain | Form::Fold | Form::Mixture | Form::Branch => {
                self.process(id, parts)
            }
            _ => self.data(id, parts),
        };
        expr.map_or(Typed::Invalid, Typed::Expr)
    }

    fn use_variable(&mut self, var: Var, origin: Origin, parts: &[Typed]) -> Option<Expr> {
        let ptss_core::Variable { name, sort, .. } = &self.body[var];
        if !parts.is_empty() {
            return self.error(Diagnostic::error(
                origin,
                format!("the variable `{name}` takes no indices or arguments"),
            ));
        }
        if *sort == Sort::Set && self.local(name).is_some() {
            return None;
        }
        Some(self.body.add(Kind::Variable(var), &[], *sort, origin))
    }

    /// Takes a generator's variable out of scope again, and repeats `item` over its domain.
    fn close_generator(
        &mut self,
        generator: Id,
        domain: Typed,
        item: Option<Expr>,
    ) -> Option<Expr> {
        let node = &self.tree[generator];
        let Form::Generator(name) = &node.form else { return None };
        let (var, Typed::Expr(domain), item) = (self.pop_local(name)?, domain, item?) else {
            return None;
        };
        Some(self.body.add(Kind::For(var), &[domain, item], self.body[item].sort, node.origin))
    }

    /// A range, or else a set of labels.
    fn domain(&mut self, typed: Typed) -> Option<Expr> {
        match typed {
            Typed::Expr(expr) if self.body[expr].kind == Kind::Range => Some(expr),
            _ => self.coerce(typed, Sort::Labels),
        }
    }
}

pub(crate) fn stray_wildcard(origin: Origin) -> Diagnostic {
    Diagnostic::error(origin, "`_` stands where a value is needed")
        .help("`_` can only be matched; use a variable here")
}

impl Position {
    fn of_child(self, parent: &Form, child: usize) -> Self {
        match parent {
            Form::Name(_, indices) if child >= *indices && self == Self::Process => self,
            Form::If if child > 0 && self == Self::Process => self,
            Form::Branch | Form::Prefix if child > 0 => Self::Process,
            Form::Mixture | Form::Chain | Form::Fold => Self::Process,
            Form::Set => Self::Member,
            Form::Comprehension | Form::Complement => self,
            _ => Self::Data,
        }
    }
}
