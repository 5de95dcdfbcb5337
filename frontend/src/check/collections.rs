//! Lists, sets, maps and text: how they are written, and the operations on them.

use ptss_core::{Binary, Expr, Kind, Origin, Sort, Unary};

use super::sorts::{holding, settled};
use super::{Checker, Typed};
use crate::diagnostic::Diagnostic;
use crate::parser::too_deep;
use crate::signature::describe;
use crate::syntax::{Form, Id, Name, Operation};

impl Checker<'_, '_> {
    pub(super) fn collection(&mut self, id: Id, parts: &[Typed]) -> Option<Expr> {
        let node = &self.tree[id];
        let origin = node.origin;
        if parts.iter().any(|&part| self.sort(part).is_some_and(|sort| sort.depth() >= Sort::DEPTH))
            && !matches!(node.form, Form::Index | Form::Field(_))
        {
            return self.error(too_deep(origin));
        }
        let parts = Vec::from_iter(parts.iter().map(|&part| {
            if matches!(node.form, Form::List | Form::Set) { self.spread_range(part) } else { part }
        }));
        match &node.form {
            Form::Index => self.index(parts[0], parts[1], origin),
            Form::Field(name) => self.field(parts[0], name, origin),
            Form::List => self.list(&node.children, &parts, origin),
            Form::Entry => {
                let sorts = [0, 1].map(|at| self.data_sort(&parts[at..=at]));
                let entry = self.coerce_all(&parts, sorts)?;
                Some(self.body.add(
                    Kind::Entry,
                    &entry,
                    Sort::Map(sorts[0].into(), sorts[1].into()),
                    origin,
                ))
            }
            _ => self.braces(&parts, origin),
        }
    }

    /// The least sort that holds all the parts. If one is a process, any data sort will do for the error.
    fn data_sort(&self, parts: &[Typed]) -> Sort {
        Some(self.common_sort(parts).unwrap_or(Sort::Undecided))
            .filter(|sort| sort.is_data())
            .unwrap_or(Sort::Int)
    }

    /// `lo..hi` as an item stands for its members.
    fn spread_range(&mut self, item: Typed) -> Typed {
        match item {
            Typed::Expr(range) if self.body[range].kind == Kind::Range => {
                self.each_member(range).map_or(item, Typed::Expr)
            }
            _ => item,
        }
    }

    fn braces(&mut self, parts: &[Typed], origin: Origin) -> Option<Expr> {
        let is_entry = |&part: &Typed| matches!(part, Typed::Expr(item) if self.body.walk(item, |node| !node.is_value()).any(|node| node.kind == Kind::Entry));
        let entries = parts.iter().filter(|part| is_entry(part)).count();
        if entries > 0 && entries < parts.len() {
            let error = Diagnostic::error(origin, "some of these have a key, and some have none");
            return parts
                .iter()
                .all(|part| !matches!(part, Typed::Invalid))
                .then(|| self.error(error.help("a set is `{1, 2}`, and a map `{x: 1, y: 2}`")))?;
        }
        let item = self.data_sort(parts);
        let items = self.coerce_all(parts, std::iter::repeat(item))?;
        let (kind, sort) = match item {
            _ if entries > 0 => (Kind::Collect, item),
            Sort::Label => (Kind::LabelSet, Sort::Labels),
            _ => (Kind::Collect, Sort::SetOf(item.into())),
        };
        Some(self.body.add(kind, &items, sort, origin))
    }

    fn list(&mut self, written: &[Id], parts: &[Typed], origin: Origin) -> Option<Expr> {
        let tree = self.tree;
        let is_rest = |at: usize| matches!(tree[written[at]].form, Form::Rest);
        let items = Vec::from_iter((0..parts.len()).filter(|&at| !is_rest(at)).map(|at| parts[at]));
        let rests =
            (0..parts.len()).filter(|&at| is_rest(at)).filter_map(|at| self.sort(parts[at]));
        let sort = rests.fold(Sort::List(self.data_sort(&items).into()), |sort, rest| {
            super::sorts::join(sort, rest).unwrap_or(sort)
        });
        let member = sort.member()?;
        let mut parts = self.coerce_all(
            parts,
            (0..).map(|at| if at < written.len() && is_rest(at) { sort } else { member }),
        )?;
        let mut list = None;
        while let Some(mut part) = parts.pop() {
            let is_item = !is_rest(parts.len());
            if is_item && self.body[part].is_value() {
                let rest = list.unwrap_or_else(|| self.body.add(Kind::Collect, &[], sort, origin));
                list = Some(self.body.add(Kind::Cons, &[part, rest], sort, origin));
                continue;
            } else if is_item {
                part = self.body.add(Kind::Collect, &[part], sort, origin);
            }
            list = Some(list.map_or(part, |rest| {
                self.body.add(Kind::Binary(Binary::Concatenate), &[part, rest], sort, origin)
            }));
        }
        list.or_else(|| Some(self.body.add(Kind::Collect, &[], sort, origin)))
    }

    pub(super) fn index(&mut self, collection: Typed, key: Typed, origin: Origin) -> Option<Expr> {
        let sort = match self.data_sort(&[collection]) {
            sort @ Sort::Map(..) => self.sort(key).map_or(sort, |key| holding(sort, key)),
            sort => sort,
        };
        let (sorts, result) = match settled(sort) {
            sort @ Sort::List(member) => ([sort, Sort::Int], member),
            sort @ Sort::Map(key, value) => ([sort, key.get()], value),
            _ => {
                return self.unfit(
                    collection,
                    "a list or a map",
                    "only those have positions or keys",
                );
            }
        };
        let operands = self.coerce_all(&[collection, key], sorts)?;
        Some(self.body.add(Kind::Binary(Binary::Index), &operands, result.get(), origin))
    }

    fn field(&mut self, value: Typed, name: &Name, origin: Origin) -> Option<Expr> {
        let (Typed::Expr(value), Some(Sort::Declared(sort))) = (value, self.sort(value)) else {
            return self.unfit(
                value,
                "a value of a declared sort",
                "only those have fields; a prefix stands where a process does",
            );
        };
        let found = sort
            .constructors()
            .filter_map(|constructor| Some((constructor, constructor.field(&name.text)?)));
        let found = Vec::from_iter(found.map(|(constructor, at)| {
            (Unary::Field(constructor, at as u32), constructor.fields()[at].sort)
        }));
        let Some(&(field, result)) = found.first() else {
            let error = Diagnostic::error(
                name.origin,
                format!("the sort `{}` has no field `{}`", Sort::Declared(sort), name.text),
            );
            let fields = sort
                .constructors()
                .flat_map(|constructor| constructor.fields())
                .filter_map(|field| field.name.as_deref());
            return self.error(error.suggest(
                &name.text,
                fields,
                "name it where the sort is declared, or use `match`",
            ));
        };
        if found.iter().any(|other| other.1 != result) {
            let error = Diagnostic::error(
                name.origin,
                format!("the fields named `{}` have different sorts", name.text),
            );
            return self.error(error.help("tell the constructors apart with `match`"));
        }
        Some(self.body.add(Kind::Unary(field), &[value], result, origin))
    }

    /// An arithmetic operator or a comparison on collections, or `++`.
    pub(super) fn combine(
        &mut self,
        operation: Operation,
        parts: &[Typed],
        origin: Origin,
    ) -> Option<Expr> {
        let first = parts.iter().copied().find(|&part| {
            self.sort(part).is_some_and(|sort| sort.is_structured() || sort == Sort::Labels)
        });
        let first = first.unwrap_or(parts[0]);
        let sort = self.data_sort(&[first, parts[0], parts[1]]);
        let is_set = matches!(sort, Sort::SetOf(_) | Sort::Labels);
        let (binary, right) = match (operation, sort) {
            (Operation::Concatenate, Sort::List(_) | Sort::Text) => (Binary::Concatenate, sort),
            (Operation::Concatenate, _) => {
                return self.unfit(first, "a list or a text", "sets and maps are joined by `+`");
            }
            (Operation::Compare(comparison), _) if is_set || sort == Sort::Text => {
                (Binary::Order(comparison), sort)
            }
            (Operation::Add, Sort::Map(..)) => (Binary::Union, sort),
            (Operation::Subtract, Sort::Map(key, _)) => (Binary::Difference, Sort::SetOf(key)),
            (Operation::Add, _) if is_set => (Binary::Union, sort),
            (Operation::Subtract, _) if is_set => (Binary::Difference, sort),
            (Operation::Multiply, _) if is_set => (Binary::Intersection, sort),
            (Operation::Add, Sort::List(_) | Sort::Text) => {
                return self.unfit(
                    first,
                    "a number, a set or a map",
                    "lists and texts are joined by `++`",
                );
            }
            (Operation::Compare(_), _) => {
                return self.unfit(
                    first,
                    "a number, a text or a set",
                    "all values have `==` and `!=`",
                );
            }
            _ => {
                return self.unfit(
                    first,
                    "a number or a set",
                    "a list has `++`, and a map `m + {k: v}` and `m - {k}`",
                );
            }
        };
        let operands = self.coerce_all(parts, [sort, right])?;
        let result = if matches!(binary, Binary::Order(_)) { Sort::Bool } else { sort };
        Some(self.body.add(Kind::Binary(binary), &operands, result, origin))
    }

    /// Reports a value that is of none of the sorts that an operation takes.
    pub(super) fn unfit<T>(&mut self, value: Typed, needed: &str, help: &str) -> Option<T> {
        let expr = self.coerce(value, self.sort(value).unwrap_or(Sort::Int))?;
        let node = &self.body[expr];
        let message = format!("this is {}, but {needed} is needed here", describe(node.sort));
        self.error(Diagnostic::error(node.origin, message).help(help))
    }
}
