//! `match`. A new variable of a pattern has no sort until the pattern around it demands one.

use ptss_core::{Expr, Kind, Node, Origin, Sort, Var};

use super::sorts::settled;
use super::{Checker, Position, Task, Typed, coverage};
use crate::diagnostic::Diagnostic;
use crate::names::{Key, Meaning};
use crate::syntax::{Form, Id, Name};

/// A `match` that is being checked.
pub(super) struct OpenMatch<'c> {
    subject: Sort,
    /// Whether it is at the pattern of an arm.
    is_matching: bool,
    /// The variables of that arm. `_` has no name.
    variables: indexmap::IndexMap<Var, Option<&'c Name>>,
}

impl<'c> Checker<'c, '_> {
    pub(super) fn open_match(
        &mut self,
        id: Id,
        position: Position,
        subject: &mut Typed,
        tasks: &mut Vec<Task>,
    ) {
        let sort = self.sort(*subject).map_or(Sort::Int, settled);
        let checked = match sort {
            Sort::Dist | Sort::Set => self.unfit(
                *subject,
                "data or a term",
                "a `let` that is applied to a distribution takes each of its terms in turn",
            ),
            _ => self.coerce(*subject, sort),
        };
        *subject = checked.map_or(Typed::Invalid, Typed::Expr);
        self.matches.push(OpenMatch {
            subject: sort,
            is_matching: false,
            variables: Default::default(),
        });
        let position = if position == Position::Process { position } else { Position::Data };
        tasks.extend(
            self.tree[id].children[1..]
                .iter()
                .filter(|_| checked.is_some())
                .map(|&arm| Task::Visit(arm, position, false)),
        );
    }

    fn innermost(&mut self) -> &mut OpenMatch<'c> {
        self.matches.last_mut().expect("an arm is in a `match`")
    }

    pub(super) fn arm_tasks(
        &mut self,
        children: &'c [Id],
        position: Position,
    ) -> impl Iterator<Item = Task> + use<'c> {
        let pattern =
            if self.innermost().subject.is_data() { Position::Data } else { Position::Process };
        let rest = (1..children.len()).map(move |at| {
            Task::Visit(
                children[at],
                if at + 1 == children.len() { position } else { Position::Data },
                false,
            )
        });
        [Task::Pattern, Task::Visit(children[0], pattern, true), Task::Matched]
            .into_iter()
            .chain(rest)
    }

    pub(super) fn open_pattern(&mut self) {
        self.innermost().is_matching = true;
    }

    pub(super) fn is_matching(&self) -> bool {
        self.matches.last().is_some_and(|open| open.is_matching)
    }

    /// Whether a variable belongs to the pattern that is being checked, so that its sort may still change.
    pub(super) fn is_being_bound(&self, var: Var) -> bool {
        self.matches
            .last()
            .is_some_and(|open| open.is_matching && open.variables.contains_key(&var))
    }

    /// Whether a name in a pattern is no variable.
    pub(super) fn is_rigid(&mut self, name: &Name, position: Position) -> bool {
        let key = if position == Position::Process { Key::Process } else { Key::Data };
        matches!(
            self.lookup(key(name.text.clone())),
            Some(
                Meaning::Constructor(_)
                    | Meaning::Label(_)
                    | Meaning::Const(_)
                    | Meaning::Operator(_)
            )
        )
    }

    /// Whether the children of a part of a pattern are patterns too, and not expressions.
    pub(super) fn passes_pattern(&mut self, form: &Form, position: Position) -> bool {
        match form {
            Form::Name(name, _) => {
                self.is_rigid(name, position)
                    && !matches!(self.lookup(Key::Data(name.text.clone())), Some(Meaning::Const(_)) if position != Position::Process)
            }
            _ => matches!(
                form,
                Form::List
                    | Form::Rest
                    | Form::Named(_)
                    | Form::Complement
                    | Form::Prefix
                    | Form::Chain
            ),
        }
    }

    /// A variable of the pattern that is being checked. It is new unless the pattern has had its name.
    pub(super) fn pattern_variable(&mut self, name: Option<&'c Name>, origin: Origin) -> Expr {
        let known =
            name.and_then(|name| self.local(&name.text)).filter(|&var| self.is_being_bound(var));
        let var = known.unwrap_or_else(|| match name {
            Some(name) => self.push_local(name, Sort::Undecided),
            None => self.body.declare("_", Sort::Undecided, origin),
        });
        self.innermost().variables.insert(var, name);
        self.body.add(Kind::Variable(var), &[], Sort::Undecided, origin)
    }

    pub(super) fn close_pattern(&mut self, pattern: &mut Typed) {
        let subject = self.innermost().subject;
        let checked =
            self.coerce(*pattern, subject).and_then(|pattern| self.check_variables(pattern));
        *pattern = checked.map_or(Typed::Invalid, Typed::Expr);
        self.innermost().is_matching = false;
        for var in Vec::from_iter(self.innermost().variables.keys().copied())
            .into_iter()
            .filter(|_| checked.is_none())
        {
            // That marks its uses as not worth reporting.
            self.body.variables[var.0].sort = Sort::Set;
        }
    }

    /// Each variable must have one sort, and a place where matching gives it a value.
    fn check_variables(&mut self, pattern: Expr) -> Option<Expr> {
        let body = &self.body;
        let own = |node: &Node| {
            if let Kind::Variable(var) = node.kind {
                Some(var).filter(|&var| self.is_being_bound(var))
            } else {
                None
            }
        };
        let bound =
            foldhash::HashSet::from_iter(body.walk(pattern, Node::is_constructor).filter_map(own));
        let error = body.walk(pattern, |_| true).find_map(|node| {
            let variable = &body[own(node)?];
            if !bound.contains(&own(node)?) {
                let error = Diagnostic::error(
                    node.origin,
                    format!("matching cannot give `{}` a value here", variable.name),
                );
                return Some(error.help(
                    "a pattern takes apart constructors, labels, terms, and lists from their front",
                ));
            }
            (node.sort != variable.sort).then(|| {
                Diagnostic::error(
                    node.origin,
                    format!(
                        "`{}` has two sorts in this pattern, `{}` and `{}`",
                        variable.name, node.sort, variable.sort
                    ),
                )
            })
        });
        error.map_or(Some(pattern), |error| self.error(error))
    }

    pub(super) fn close_arm(&mut self, origin: Origin, parts: &[Typed]) -> Option<Expr> {
        let variables = std::mem::take(&mut self.innermost().variables);
        variables.values().flatten().for_each(|name| _ = self.pop_local(name));
        let &[pattern, ref conditions @ .., result] = parts else { return None };
        let conditions = self.coerce_all(conditions, std::iter::repeat(Sort::Bool));
        let result = self.coerce(result, self.sort(result).unwrap_or(Sort::Undecided))?;
        let Typed::Expr(pattern) = pattern else { return None };
        let condition = conditions?.into_iter().reduce(|first, second| {
            let no = self.constant(false, Sort::Bool, origin);
            self.body.add(Kind::If, &[first, second, no], Sort::Bool, origin)
        });
        let condition = condition.unwrap_or_else(|| self.constant(true, Sort::Bool, origin));
        Some(self.body.add(
            Kind::Arm(variables.into_keys().collect()),
            &[pattern, condition, result],
            self.body[result].sort,
            origin,
        ))
    }

    pub(super) fn close_match(
        &mut self,
        origin: Origin,
        position: Position,
        parts: &[Typed],
    ) -> Option<Expr> {
        self.matches.pop();
        let Typed::Expr(subject) = parts[0] else { return None };
        let (arms, sort) = self.unify(
            &parts[1..],
            if position == Position::Process { Sort::Term } else { Sort::Int },
        )?;
        for arm in coverage::unreachable(&self.body, &arms) {
            let warning = Diagnostic::warning(
                self.body[self.body[arm].children[0]].origin,
                "this arm is never reached",
            );
            let help = "the arms before it take all that it fits; a name that is not declared is a new variable, and fits anything";
            self.context.findings.diagnostics.push(warning.help(help));
        }
        Some(self.body.add(Kind::Match, &[&[subject], &arms[..]].concat(), sort, origin))
    }
}
