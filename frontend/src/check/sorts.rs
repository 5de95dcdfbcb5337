//! Making an expression the sort that its place needs, or saying why it cannot be.

use ptss_core::{Expr, Kind, Sort, Unary};

use super::{Checker, Mode, Typed, stray_wildcard};
use crate::diagnostic::Diagnostic;
use crate::signature::describe;

impl Checker<'_, '_> {
    pub(super) fn sort(&self, typed: Typed) -> Option<Sort> {
        if let Typed::Expr(expr) = typed { Some(self.body[expr].sort) } else { None }
    }

    /// Converts all parts to the least sort that holds them.
    pub(super) fn unify(&mut self, parts: &[Typed], fallback: Sort) -> Option<(Vec<Expr>, Sort)> {
        let sorts = parts.iter().filter_map(|&part| self.sort(part));
        let wider = |sort, next| {
            if matches!((sort, next), (Sort::Int, Sort::Rat) | (Sort::Term, Sort::Dist)) {
                next
            } else {
                sort
            }
        };
        let sort = sorts.reduce(wider).unwrap_or(fallback);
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
        let ptss_core::Node { sort, origin, ref kind, .. } = self.body[expr];
        let conversion = match (sort, wanted) {
            _ if *kind == Kind::Range => {
                return self.error(Diagnostic::error(origin, "a range can stand only after `in`"));
            }
            _ if sort == wanted => return Some(expr),
            (Sort::Int, Sort::Rat) => Kind::Unary(Unary::ToRat),
            (Sort::Term, Sort::Dist) => Kind::Dirac,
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
            (Sort::Label, Sort::Labels) => error.help("put it in braces"),
            (found, _) if found.is_data() != wanted.is_data() => {
                error.help("square brackets hold data, and round brackets hold processes")
            }
            _ => error,
        }
    }
}
