//! The labels that a question names, as patterns on their text.

use ptss_core::{Expr, Function, Kind, Member, Outcome, Sort, Value};
use ptss_eval::Plan;

use super::{Checker, Context, Mode, Position, Typed, stray_wildcard};
use crate::diagnostic::Diagnostic;
use crate::label_pattern::LabelPattern;
use crate::print::Printer;
use crate::syntax::{Id, Tree};

impl Context<'_> {
    /// Reads a label, a pattern, a family's name or a set, or with `is_one` only a label. `None`
    /// after an error.
    pub(crate) fn label_patterns(
        &mut self,
        tree: &Tree,
        id: Id,
        is_one: bool,
    ) -> Outcome<Option<Vec<LabelPattern>>> {
        let (mode, position) = if is_one {
            (Mode::Closed, Position::Data)
        } else {
            (Mode::Question, Position::Member)
        };
        let mut checker = Checker::new(self, tree, mode);
        let typed = checker.check(id, position);
        let Some(labels) = checker.labels(typed, is_one) else { return Ok(None) };
        let mut function = Function { body: checker.body, parameters: Vec::new(), result: labels };
        if function.body.has_wildcard(labels) {
            return Ok(self.pattern(&mut function, labels, 0)?.map(|pattern| vec![pattern]));
        }
        let set = self.evaluator.evaluate(&function)?.labels();
        let members = self.evaluator.runtime().store().members(set).map(|member| match member {
            Member::Label(label) => LabelPattern::Exact(self.text(Sort::Label, label.into())),
            Member::Family { family, complement } => LabelPattern::Family(LabelPattern::opening(
                &self.signature.family(family).name,
                complement,
            )),
        });
        Ok(Some(members.collect()))
    }

    fn pattern(
        &mut self,
        function: &mut Function,
        expr: Expr,
        depth: usize,
    ) -> Outcome<Option<LabelPattern>> {
        if !function.body.has_wildcard(expr) {
            function.result = expr;
            let value = self.evaluator.evaluate(function)?;
            return Ok(Some(LabelPattern::Exact(self.text(function.sort(), value))));
        }
        let (inner, is_complement) = function.body.strip_complements(expr);
        let node = function.body[inner].clone();
        let error = match node.kind {
            Kind::Wildcard => return Ok(Some(LabelPattern::Any)),
            Kind::Label(family) if depth < Plan::PATTERN_DEPTH => {
                let opening =
                    LabelPattern::opening(&self.signature.family(family).name, is_complement);
                let parts = self.patterns(function, &node.children, depth)?;
                return Ok(parts.map(|parts| LabelPattern::Indexed(opening, parts)));
            }
            Kind::Construct(constructor) if depth < Plan::PATTERN_DEPTH => {
                let opening = LabelPattern::opening(constructor.name(), false);
                return Ok(self
                    .patterns(function, &node.children, depth)?
                    .map(|parts| LabelPattern::Indexed(opening, parts)));
            }
            Kind::Cons if depth < Plan::PATTERN_DEPTH => {
                let body = &function.body;
                let cells = std::iter::successors(Some(inner), |&cell| {
                    (body[cell].kind == Kind::Cons).then(|| body[cell].children[1])
                });
                let mut cells = Vec::from_iter(cells);
                let rest = body[cells.pop().unwrap_or(inner)].clone();
                let items = Vec::from_iter(cells.into_iter().map(|cell| body[cell].children[0]));
                let parts = self.patterns(function, &items, depth)?;
                match rest.kind {
                    Kind::Wildcard => return Ok(parts.map(LabelPattern::Starting)),
                    Kind::Collect if rest.children.is_empty() => {
                        return Ok(parts.map(|parts| LabelPattern::Indexed("[".to_owned(), parts)));
                    }
                    _ => Diagnostic::error(
                        rest.origin,
                        "in a list with `_`, the rest must be `.._` too",
                    )
                    .help("write its items out"),
                }
            }
            Kind::Label(_) | Kind::Construct(_) | Kind::Cons => deep_wildcard(node.origin),
            _ => stray_wildcard(node.origin),
        };
        self.findings.diagnostics.push(error);
        Ok(None)
    }

    fn patterns(
        &mut self,
        function: &mut Function,
        parts: &[Expr],
        depth: usize,
    ) -> Outcome<Option<Vec<LabelPattern>>> {
        parts.iter().map(|&part| self.pattern(function, part, depth + 1)).collect()
    }

    fn text(&self, sort: Sort, value: Value) -> String {
        Printer::new(self.evaluator.runtime().store(), self.signature).data(sort, value)
    }
}

impl Checker<'_, '_> {
    /// A label with a wildcard in it, or else a set.
    fn labels(&mut self, typed: Typed, is_one: bool) -> Option<Expr> {
        if matches!(self.sort(typed), Some(Sort::Labels | Sort::SetOf(_))) && !is_one {
            return self.coerce(typed, Sort::Labels);
        }
        let label = self.coerce(typed, Sort::Label)?;
        Some(match self.body.has_wildcard(label) {
            true => label,
            false => self.body.add(Kind::LabelSet, &[label], Sort::Labels, self.body[label].origin),
        })
    }
}

pub(crate) fn deep_wildcard(origin: ptss_core::Origin) -> Diagnostic {
    let depth = Plan::PATTERN_DEPTH;
    Diagnostic::error(origin, format!("labels nest more than {depth} deep around a `_`"))
}
