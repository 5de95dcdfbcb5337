//! `for`, and what it can run through.

use ptss_core::{Expr, Kind, Layout, Origin, Sort};

use super::sorts::settled;
use super::{Checker, Position, Typed};
use crate::diagnostic::Diagnostic;
use crate::signature::describe;
use crate::syntax::{Form, Id};

impl Checker<'_, '_> {
    /// Brings the variables of a generator into scope.
    pub(super) fn open_generator(&mut self, id: Id, domain: &mut Typed) {
        let Form::Generator(weight, name) = &self.tree[id].form else { return };
        let checked = if weight.is_some() {
            self.coerce(*domain, Sort::Dist)
        } else {
            self.domain(*domain, None)
        };
        *domain = checked.map_or(Typed::Invalid, Typed::Expr);
        // After an error, `set` suits no use, and marks the uses as not worth reporting.
        let sort = self.sort(*domain).map_or(Sort::Set, |sort| {
            if sort == Sort::Dist { Sort::Term } else { sort.member().unwrap_or(sort) }
        });
        weight.iter().for_each(|weight| _ = self.push_local(weight, Sort::Rat));
        self.push_local(name, sort);
    }

    /// Takes them out of scope again, and repeats `item` over the domain. `parts` ends with the domain
    /// and any condition, which it loses.
    pub(super) fn close_generator(
        &mut self,
        generator: Id,
        parts: &mut &[Typed],
        item: Option<Expr>,
    ) -> Option<Expr> {
        let node = &self.tree[generator];
        let Form::Generator(weight, name) = &node.form else { return None };
        let own = parts.split_off(parts.len() - node.children.len()..)?;
        let var = self.pop_local(name)?;
        let weight = weight.as_ref().and_then(|weight| self.pop_local(weight));
        let condition = own.get(1).map(|&condition| self.coerce(condition, Sort::Bool));
        let (Typed::Expr(domain), mut item) = (own[0], item?) else { return None };
        let sort = self.body[item].sort;
        if let Some(condition) = condition {
            item = self.body.add(Kind::Guard, &[condition?, item], sort, node.origin);
        }
        let kind = weight.map_or(Kind::For(var), |weight| Kind::ForBranch(weight, var));
        Some(self.body.add(kind, &[domain, item], sort, node.origin))
    }

    pub(super) fn comprehension(
        &mut self,
        generators: &[Id],
        position: Position,
        mut parts: &[Typed],
    ) -> Option<Expr> {
        let item = *parts.split_off_last()?;
        let sort = if position == Position::Process {
            Sort::Dist
        } else {
            self.sort(item).unwrap_or(Sort::Undecided)
        };
        let item = self.coerce(item, sort);
        generators
            .iter()
            .rev()
            .fold(item, |item, &generator| self.close_generator(generator, &mut parts, item))
    }

    /// A range or a collection. `member` is the sort of what is looked for in it.
    pub(super) fn domain(&mut self, typed: Typed, member: Option<Sort>) -> Option<Expr> {
        let Typed::Expr(expr) = typed else { return self.coerce(typed, Sort::Labels) };
        let node = &self.body[expr];
        match node.sort {
            _ if node.kind == Kind::Range => Some(expr),
            sort if sort.member().is_some() => self.coerce(
                typed,
                settled(member.map_or(sort, |member| super::sorts::holding(sort, member))),
            ),
            sort => {
                let message = format!(
                    "this is {}, but a range, a list, a set or a map is needed here",
                    describe(sort)
                );
                let help = match sort {
                    Sort::Int => "a range is `lo..hi`",
                    Sort::Dist => "to run through a distribution, write `for w: y in mu`",
                    _ => "put it in braces",
                };
                self.error(Diagnostic::error(node.origin, message).help(help))
            }
        }
    }

    /// `x for x in` a range or a collection.
    pub(super) fn each_member(&mut self, domain: Expr) -> Option<Expr> {
        let node = &self.body[domain];
        let (sort, origin) =
            (if node.kind == Kind::Range { Sort::Int } else { node.sort.member()? }, node.origin);
        let var = self.body.declare("member", sort, origin);
        let member = self.body.add(Kind::Variable(var), &[], sort, origin);
        Some(self.body.add(Kind::For(var), &[domain, member], sort, origin))
    }

    /// The list of all the values of a sort.
    pub(super) fn all_values(&mut self, sort: Sort, origin: Origin) -> Option<Expr> {
        let message = match self.context.evaluator.values(sort) {
            Ok(Some(values)) => {
                let sort = Sort::List(sort.into());
                let list = self.context.evaluator.writer().compose(Layout::of(sort), &values);
                return Some(self.body.add(Kind::Constant(list), &[], sort, origin));
            }
            Ok(None) => format!("the sort `{sort}` has infinitely many values"),
            Err(_) => format!("the sort `{sort}` has too many values to list"),
        };
        self.error(
            Diagnostic::error(origin, message)
                .help("list those that you mean, as in `0..9` or `[a, b]`"),
        )
    }
}
