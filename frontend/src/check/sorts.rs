//! Making an expression the sort that its place needs, or saying why it cannot be.
//!
//! The sort of `[]`, `{}` or `[1]` is only the least that it could have. Where another is needed, the
//! literal is built again with that.

use ptss_core::{Binary, Expr, Inner, Kind, Member, Node, Sort, Unary};

use super::{Checker, Mode, Typed, stray_wildcard};
use crate::diagnostic::Diagnostic;
use crate::signature::describe;

/// The least sort that holds the literals of both.
pub(super) fn join(left: Sort, right: Sort) -> Option<Sort> {
    let inner = |left: Inner, right: Inner| join(left.get(), right.get()).map(Inner::from);
    [(left, right), (right, left)]
        .into_iter()
        .find_map(|(small, large)| match (small, large) {
            _ if small == large => Some(large),
            (Sort::Undecided, _) | (Sort::Int, Sort::Rat) | (Sort::Term, Sort::Dist) => Some(large),
            (Sort::SetOf(member), Sort::Map(..) | Sort::Labels)
                if member.get() == Sort::Undecided =>
            {
                Some(large)
            }
            (Sort::Labels, Sort::SetOf(member)) if member.get() == Sort::Label => Some(large),
            _ => None,
        })
        .or_else(|| match (left, right) {
            (Sort::List(left), Sort::List(right)) => inner(left, right).map(Sort::List),
            (Sort::SetOf(left), Sort::SetOf(right)) => inner(left, right).map(Sort::SetOf),
            (Sort::Map(key, value), Sort::Map(other, image)) => {
                Some(Sort::Map(inner(key, other)?, inner(value, image)?))
            }
            _ => None,
        })
}

/// The sort that a collection needs if a value is to be among its members or keys.
pub(super) fn holding(collection: Sort, member: Sort) -> Sort {
    let wider = |own: Inner| {
        join(own.get(), member)
            .filter(|sort| sort.is_data() && sort.depth() < Sort::DEPTH)
            .map_or(own, Inner::from)
    };
    match collection {
        Sort::List(own) => Sort::List(wider(own)),
        Sort::SetOf(own) if own.get() == Sort::Undecided && member == Sort::Label => Sort::Labels,
        Sort::SetOf(own) => Sort::SetOf(wider(own)),
        Sort::Map(key, value) => Sort::Map(wider(key), value),
        _ => collection,
    }
}

/// What a sort is where nothing decides: `{}` is a set of labels, and `[]` a list of integers.
pub(super) fn settled(sort: Sort) -> Sort {
    let inner = |inner: Inner| settled(inner.get()).into();
    match sort {
        Sort::Undecided => Sort::Int,
        Sort::SetOf(member) if member.get() == Sort::Undecided => Sort::Labels,
        Sort::List(member) => Sort::List(inner(member)),
        Sort::SetOf(member) => Sort::SetOf(inner(member)),
        Sort::Map(key, value) => Sort::Map(inner(key), inner(value)),
        _ => sort,
    }
}

enum Task {
    /// With no sort, it stays as it is.
    Convert(Expr, Option<Sort>),
    /// Builds a node in place of this one, from the latest results.
    Build(Expr, Kind, Sort),
}

impl Checker<'_, '_> {
    pub(super) fn sort(&self, typed: Typed) -> Option<Sort> {
        if let Typed::Expr(expr) = typed { Some(self.body[expr].sort) } else { None }
    }

    /// The least sort that holds the first part, and as many of the others as it can.
    pub(super) fn common_sort(&self, parts: &[Typed]) -> Option<Sort> {
        parts
            .iter()
            .filter_map(|&part| self.sort(part))
            .reduce(|sort, next| join(sort, next).unwrap_or(sort))
    }

    /// Converts all parts to that sort.
    pub(super) fn unify(&mut self, parts: &[Typed], fallback: Sort) -> Option<(Vec<Expr>, Sort)> {
        let sort = self.common_sort(parts).unwrap_or(fallback);
        Some((self.coerce_all(parts, std::iter::repeat(sort))?, sort))
    }

    /// Converts every part, so that each reports its own error.
    pub(super) fn coerce_all(
        &mut self,
        parts: &[Typed],
        sorts: impl IntoIterator<Item = Sort>,
    ) -> Option<Vec<Expr>> {
        let exprs: Vec<_> =
            parts.iter().zip(sorts).map(|(&part, sort)| self.coerce(part, sort)).collect();
        exprs.into_iter().collect()
    }

    pub(super) fn coerce(&mut self, typed: Typed, wanted: Sort) -> Option<Expr> {
        let expr = match (typed, self.mode) {
            (Typed::Invalid, _) => return None,
            (Typed::Expr(expr), _) => expr,
            (Typed::Wildcard(origin), _) if self.is_matching() => {
                self.pattern_variable(None, origin)
            }
            (Typed::Wildcard(origin), Mode::Pattern | Mode::Question) => {
                self.body.add(Kind::Wildcard, &[], wanted, origin)
            }
            (Typed::Wildcard(origin), Mode::Piece) if !wanted.is_data() => {
                let hole = self.body.declare("_", Sort::Term, origin);
                self.holes.push(hole);
                self.body.add(Kind::Variable(hole), &[], Sort::Term, origin)
            }
            (Typed::Wildcard(origin), _) => return self.error(stray_wildcard(origin)),
        };
        if self.body[expr].sort == wanted && self.body[expr].kind != Kind::Range {
            return Some(expr);
        }
        let (mut tasks, mut results) = (vec![Task::Convert(expr, Some(wanted))], Vec::new());
        while let Some(task) = tasks.pop() {
            let result = match task {
                Task::Convert(expr, None) => Some(expr),
                Task::Convert(expr, Some(wanted)) => match self.rebuilding(expr, wanted) {
                    None => self.convert(expr, wanted),
                    Some((kind, sorts)) => {
                        tasks.push(Task::Build(expr, kind, wanted));
                        let children = self.body[expr].children.iter().enumerate().rev();
                        tasks.extend(children.map(|(at, &child)| {
                            Task::Convert(child, sorts[at.min(sorts.len() - 1)])
                        }));
                        continue;
                    }
                },
                Task::Build(old, kind, sort) => {
                    if let Kind::Variable(var) = kind {
                        self.body.variables[var.0].sort = sort;
                    }
                    let children = results.split_off(results.len() - self.body[old].children.len());
                    children
                        .into_iter()
                        .collect::<Option<Vec<_>>>()
                        .map(|children| self.body.add(kind, &children, sort, self.body[old].origin))
                }
            };
            results.push(result);
        }
        results[0]
    }

    /// If a node has to be built again for a sort, and can be: its kind, and the sorts of its children.
    /// The last of those is for all that follow too.
    fn rebuilding(&self, expr: Expr, wanted: Sort) -> Option<(Kind, Vec<Option<Sort>>)> {
        let node = Some(&self.body[expr])
            .filter(|node| node.sort != wanted && node.kind != Kind::Range)?;
        let (own, member) = (Some(wanted), wanted.member());
        let is_collection = node.sort.member().is_some() && member.is_some();
        let is_braces = |sort| matches!(sort, Sort::SetOf(_) | Sort::Labels);
        let sorts = match (&node.kind, wanted) {
            (&Kind::Variable(var), _) if self.is_being_bound(var) => vec![],
            (Kind::Wildcard, _) => vec![],
            (Kind::For(_) | Kind::ForBranch(..) | Kind::Guard, _) => vec![None, own],
            (Kind::Arm(_), _) => vec![None, None, own],
            (Kind::If | Kind::Match, _) if is_collection => vec![None, own],
            (Kind::Cons, Sort::List(_)) => vec![member, own],
            (Kind::Entry, Sort::Map(key, value)) => vec![Some(key.get()), Some(value.get())],
            (Kind::Collect, Sort::List(_)) if matches!(node.sort, Sort::List(_)) => vec![member],
            (Kind::Collect, Sort::Map(..))
                if matches!(node.sort, Sort::Map(..))
                    || is_braces(node.sort) && node.children.is_empty() =>
            {
                vec![own]
            }
            (Kind::Collect, Sort::Labels) if is_braces(node.sort) => {
                return Some((Kind::LabelSet, vec![member]));
            }
            (Kind::Collect | Kind::LabelSet, Sort::SetOf(_))
                if is_braces(node.sort) && !self.has_whole_family(expr) =>
            {
                return Some((Kind::Collect, vec![member]));
            }
            (Kind::Binary(Binary::Concatenate), Sort::List(_)) if is_collection => vec![own],
            (Kind::Binary(Binary::Union), Sort::Map(..)) => vec![own],
            (Kind::Binary(Binary::Difference), Sort::Map(key, _)) => {
                vec![own, Some(Sort::SetOf(key))]
            }
            (Kind::Binary(Binary::Union | Binary::Difference | Binary::Intersection), _)
                if is_braces(wanted) =>
            {
                vec![own]
            }
            (Kind::Binary(Binary::Index), _) if is_collection && wanted.depth() < Sort::DEPTH => {
                match &self.body[node.children[0]] {
                    collection
                        if matches!(
                            collection.kind,
                            Kind::Variable(_) | Kind::Constant(_) | Kind::Call(_) | Kind::Unary(_)
                        ) =>
                    {
                        return None;
                    }
                    Node { sort: Sort::Map(key, _), .. } => {
                        vec![Some(Sort::Map(*key, wanted.into())), None]
                    }
                    _ => vec![Some(Sort::List(wanted.into())), None],
                }
            }
            (Kind::Binary(Binary::Power), Sort::Rat) => vec![own, None],
            _ => return None,
        };
        Some((node.kind.clone(), sorts))
    }

    fn has_whole_family(&self, set: Expr) -> bool {
        let is_inside = |node: &Node| {
            matches!(node.kind, Kind::LabelSet | Kind::Unary(Unary::Complement)) || !node.is_value()
        };
        self.body.walk(set, is_inside).any(|node| {
            matches!(node.kind, Kind::Constant(value) if node.sort == Sort::Label && matches!(value.into(), Member::Family { .. }))
        })
    }

    fn convert(&mut self, expr: Expr, wanted: Sort) -> Option<Expr> {
        let Node { sort, origin, ref kind, .. } = self.body[expr];
        let conversion = match (sort, wanted) {
            _ if *kind == Kind::Range => {
                return self.error(Diagnostic::error(origin, "a range can stand only after `in`"));
            }
            _ if sort == wanted => return Some(expr),
            (Sort::Int, Sort::Rat) => Kind::Unary(Unary::ToRat),
            (Sort::Term, Sort::Dist) => Kind::Dirac,
            (Sort::Labels, Sort::SetOf(member)) | (Sort::SetOf(member), Sort::Labels)
                if member.get() == Sort::Label =>
            {
                let members = self.each_member(expr)?;
                return Some(self.body.add(
                    if wanted == Sort::Labels { Kind::LabelSet } else { Kind::Collect },
                    &[members],
                    wanted,
                    origin,
                ));
            }
            _ => return self.error(self.mismatch(expr, wanted)),
        };
        Some(self.body.add(conversion, &[expr], wanted, origin))
    }

    fn mismatch(&self, expr: Expr, wanted: Sort) -> Diagnostic {
        let node = &self.body[expr];
        let found = describe(node.sort);
        let needed = describe(wanted);
        let message = match node.kind {
            Kind::Variable(var) => {
                format!("`{}` is {found}, but {needed} is needed here", self.body[var].name)
            }
            _ => format!("this is {found}, but {needed} is needed here"),
        };
        let error = Diagnostic::error(node.origin, message);
        match (node.sort, wanted) {
            (Sort::Dist, Sort::Term) => error.help(
                "only terms have transitions: put a distribution after a prefix, as in `a.{1/2: P, 1/2: Q}`, \
                 or look into it with `prob(mu, Y) >= q, all y in Y { … }`",
            ),
            (Sort::Rat, Sort::Int) => error.help("integers have 64 bits, and `/` gives a rational; `floor(…)` rounds one down"),
            (found, Sort::List(member)) if found == member.get() => error.help("a list of just this is in square brackets"),
            (found, Sort::Labels | Sort::SetOf(_)) if Some(found) == wanted.member() => error.help("put it in braces"),
            (Sort::List(_), Sort::SetOf(_)) | (Sort::SetOf(_), Sort::List(_)) => {
                error.help("`{x for x in q}` is the set of a list, and `[x for x in s]` the list of a set")
            }
            (found, _) if matches!(node.kind, Kind::Constant(_)) && found.member().is_some() && wanted.member().is_some() => {
                error.help(format!("a constant can be given its sort, as in `const NAME: {wanted} = …`"))
            }
            (found, _) if found.is_data() != wanted.is_data() => {
                error.help("square brackets hold data, and round brackets hold processes")
            }
            _ => error,
        }
    }
}
