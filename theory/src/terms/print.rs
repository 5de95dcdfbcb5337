//! Nodes as text that the language reads back. Values are printed by the front end.

use ptss_core::{Binary, Operator, Sort, Unary};
use ptss_frontend::Notation;

use super::{Head, Id, Rule, Terms};
use crate::Outcome;

/// How tightly a phrase holds together. An infix operator on processes has twice its level.
type Level = i128;

const LOOSEST: Level = Level::MIN;
const TIGHTEST: Level = Level::MAX;
const NOT: Level = 3;
const COMPARISON: Level = 4;
const SUM: Level = 6;
const PRODUCT: Level = 7;
const UNARY: Level = 8;

enum Piece {
    Text(String),
    /// A node, in brackets unless it holds together at least this tightly.
    Node(Id, Level),
}

/// The pieces of one node, in order.
#[derive(Default)]
struct Pieces(Vec<Piece>);

impl Pieces {
    fn text(&mut self, text: impl Into<String>) -> &mut Self {
        self.0.push(Piece::Text(text.into()));
        self
    }

    fn node(&mut self, id: Id, level: Level) -> &mut Self {
        self.0.push(Piece::Node(id, level));
        self
    }

    fn free(&mut self, id: Id) -> &mut Self {
        self.node(id, LOOSEST)
    }

    fn list(&mut self, items: &[Id]) -> &mut Self {
        for (position, &item) in items.iter().enumerate() {
            self.text(if position == 0 { "" } else { ", " }).free(item);
        }
        self
    }

    /// A list in brackets, unless it is empty.
    fn bracketed(&mut self, [open, close]: [&str; 2], items: &[Id]) -> &mut Self {
        if items.is_empty() { self } else { self.text(open).list(items).text(close) }
    }
}

impl Terms<'_> {
    pub(crate) fn show(&mut self, root: Id) -> Outcome<String> {
        let mut out = String::new();
        let mut stack = vec![Piece::Node(root, LOOSEST)];
        while let Some(piece) = stack.pop() {
            self.poll()?;
            match piece {
                Piece::Text(text) => out += &text,
                Piece::Node(id, needed) if self.level(id) < needed => {
                    stack.extend([
                        Piece::Text(")".to_owned()),
                        Piece::Node(id, LOOSEST),
                        Piece::Text("(".to_owned()),
                    ]);
                }
                Piece::Node(id, _)
                    if self[id].is_value
                        && !matches!(self[id].head, Head::Branch | Head::Entry)
                        && !self.is_whole(id) =>
                {
                    self.show_value(id, &mut out)?;
                }
                Piece::Node(id, _) => stack.extend(self.pieces(id).0.into_iter().rev()),
            }
        }
        Ok(out)
    }

    /// Nodes in the order of their text, which does not depend on how they were made.
    pub(crate) fn sorted(&mut self, ids: Vec<Id>) -> Outcome<Vec<Id>> {
        if ids.len() < 2 {
            return Ok(ids);
        }
        let mut shown =
            ids.into_iter().map(|id| Ok((self.show(id)?, id))).collect::<Outcome<Vec<_>>>()?;
        shown.sort_unstable();
        Ok(shown.into_iter().map(|(_, id)| id).collect())
    }

    /// `premises => conclusion where conditions`, with `separator` for the `=>`.
    pub(crate) fn show_rule(&mut self, rule: &Rule, separator: &str) -> Outcome<String> {
        let (conditions, premises): (Vec<Id>, Vec<Id>) =
            rule.items.iter().partition(|&&item| self.is_condition(item));
        let mut join = |items: &[Id]| {
            items
                .iter()
                .map(|&item| self.show(item))
                .collect::<Outcome<Vec<_>>>()
                .map(|texts| texts.join(", "))
        };
        let separator = if premises.is_empty() { "" } else { separator };
        let clause = if conditions.is_empty() { "" } else { " where " };
        Ok([&join(&premises)?, separator, &join(&[rule.conclusion])?, clause, &join(&conditions)?]
            .concat())
    }

    fn show_value(&mut self, id: Id, out: &mut String) -> Outcome {
        let value = self.export(id);
        let sort = self[id].sort;
        let specification = &*self.specification;
        if sort.is_data() {
            *out += &specification.printer().data(sort, value);
            return Ok(());
        }
        // The printer takes a distribution wherever it takes a term.
        let printed =
            specification.printer().term(value.term(), out, specification.runtime().monitor());
        printed.map_err(|limit| specification.report_failure(limit.into()))
    }

    fn infix(&self, operator: Operator) -> Option<(&str, bool, Level)> {
        let Notation::Infix { symbol, right, level } =
            &self.specification.operator(operator).notation
        else {
            return None;
        };
        Some((symbol, *right, 2 * Level::from(*level)))
    }

    /// A node without the conversions that are not written.
    fn bare(&self, mut id: Id) -> Id {
        while matches!(self[id].head, Head::Dirac | Head::Sample | Head::Unary(Unary::ToRat)) {
            id = self[id].children[0];
        }
        id
    }

    fn level(&self, id: Id) -> Level {
        let node = &self[self.bare(id)];
        match &node.head {
            Head::Apply(operator) => self.infix(*operator).map_or(TIGHTEST, |notation| notation.2),
            Head::If | Head::Fold { .. } => LOOSEST,
            Head::Unary(Unary::Not) => NOT,
            Head::Binary(Binary::Equal | Binary::Compare(_) | Binary::Order(_)) | Head::In => {
                COMPARISON
            }
            Head::Binary(
                Binary::Add
                | Binary::Subtract
                | Binary::Concatenate
                | Binary::Union
                | Binary::Difference,
            ) => SUM,
            Head::Binary(
                Binary::Multiply | Binary::Divide | Binary::Remainder | Binary::Intersection,
            )
            | Head::Rat(_) => PRODUCT,
            Head::Unary(Unary::Negate) | Head::Int(..0) => PRODUCT,
            _ => TIGHTEST,
        }
    }

    fn conjunction<'p>(&self, out: &'p mut Pieces, list: Id) -> &'p mut Pieces {
        let (conditions, premises): (Vec<Id>, Vec<Id>) =
            self[list].children.iter().partition(|&&item| self.is_condition(item));
        let space = if premises.is_empty() { "" } else { " " };
        out.text("{").text(space).list(&premises).bracketed([" where ", ""], &conditions).text(" }")
    }

    fn pieces(&self, id: Id) -> Pieces {
        let mut out = Pieces::default();
        let node = &self[id];
        let level = self.level(id);
        let specification = &*self.specification;
        let c = &node.children[..];
        let (square, round) = (["[", "]"], ["(", ")"]);
        match &node.head {
            Head::Var(_) => out.text(self.renamed.get(&id).map_or(self.name(id), String::as_str)),
            Head::Label(family) | Head::Whole(family) => {
                out.text(&specification.family(*family).name).bracketed(square, c)
            }
            Head::Unary(Unary::Not) if self[c[0]].head == Head::In => out
                .node(self[c[0]].children[0], SUM)
                .text(" not in ")
                .node(self[c[0]].children[1], SUM),
            Head::Unary(Unary::Not) if self[c[0]].head == Head::Binary(Binary::Equal) => {
                out.node(self[c[0]].children[0], SUM).text(" != ").node(self[c[0]].children[1], SUM)
            }
            Head::Unary(Unary::Not) => out.text("not ").node(c[0], NOT),
            Head::Unary(Unary::Negate) => out.text("-").node(c[0], UNARY),
            Head::Unary(Unary::Complement) => out.text("~").node(c[0], UNARY),
            Head::Unary(Unary::Abs) => out.text("abs").bracketed(round, c),
            Head::Unary(Unary::Floor) => out.text("floor").bracketed(round, c),
            Head::Unary(Unary::Ceil) => out.text("ceil").bracketed(round, c),
            Head::Unary(Unary::Length) => out.text("len").bracketed(round, c),
            &Head::Unary(Unary::Field(of, position)) => {
                match &of.fields()[position as usize].name {
                    Some(name) => out.node(c[0], TIGHTEST).text(format!(".{name}")),
                    None => {
                        let fields = (0..of.fields().len())
                            .map(|at| if at == position as usize { "field'" } else { "_" });
                        out.text("match ").free(c[0]).text(format!(
                            " {{ {}[{}] => field' }}",
                            of.name(),
                            Vec::from_iter(fields).join(", ")
                        ))
                    }
                }
            }
            Head::Binary(Binary::Quotient) => out.text("div").bracketed(round, c),
            // The sort of the base decides that of the power.
            Head::Binary(Binary::Power)
                if node.sort == Sort::Rat
                    && (self.bare(c[0]) != c[0]
                        || self.number(c[0]).is_some_and(|base| base.to_integer().is_some())) =>
            {
                out.text("pow(").node(c[0], PRODUCT).text(" / 1, ").free(c[1]).text(")")
            }
            Head::Binary(Binary::Power) => out.text("pow").bracketed(round, c),
            Head::Binary(Binary::Index) => out.node(c[0], TIGHTEST).bracketed(square, &c[1..]),
            Head::Construct(constructor) => out.text(constructor.name()).bracketed(square, c),
            Head::Cons => {
                let mut rest = id;
                while self[rest].head == Head::Cons {
                    out.text(if rest == id { "[" } else { ", " }).free(self[rest].children[0]);
                    rest = self[rest].children[1];
                }
                if self[rest].head == Head::Collect && self[rest].children.is_empty() {
                    out.text("]")
                } else {
                    out.text(", ..").free(rest).text("]")
                }
            }
            Head::Collect if matches!(node.sort, Sort::List(_)) => out.text("[").list(c).text("]"),
            Head::Sum => out.text("sum").bracketed(round, c),
            Head::Match => out.text("match ").free(c[0]).text(" { ").list(&c[1..]).text(" }"),
            Head::Arm if self[c[2]].head == Head::Bool(true) => {
                out.free(c[1]).text(" => ").free(c[3])
            }
            Head::Arm => out.free(c[1]).text(" where ").free(c[2]).text(" => ").free(c[3]),
            Head::Unary(Unary::ToRat) | Head::Dirac | Head::Sample => out.free(c[0]),
            Head::Binary(Binary::Min) => out.text("min").bracketed(round, c),
            Head::Binary(Binary::Max) => out.text("max").bracketed(round, c),
            Head::Binary(operation) => {
                let symbol = match operation {
                    Binary::Add | Binary::Union => "+",
                    Binary::Subtract | Binary::Difference => "-",
                    Binary::Multiply | Binary::Intersection => "*",
                    Binary::Concatenate => "++",
                    Binary::Divide => "/",
                    Binary::Remainder => "%",
                    Binary::Compare(comparison) | Binary::Order(comparison) => comparison.symbol(),
                    _ => "==",
                };
                out.node(c[0], level.max(SUM)).text(format!(" {symbol} ")).node(c[1], level + 1)
            }
            Head::If => {
                out.text("if ").free(c[0]).text(" then ").free(c[1]).text(" else ").free(c[2])
            }
            Head::In => out.node(c[0], SUM).text(" in ").node(c[1], SUM),
            Head::Range => out.node(c[0], SUM).text("..").node(c[1], SUM),
            Head::LabelSet | Head::Mixture | Head::List | Head::Collect => {
                out.text("{").list(c).text("}")
            }
            Head::Branch | Head::Entry => out.free(c[0]).text(": ").free(c[1]),
            Head::For | Head::ForBranch | Head::Guard | Head::OrElse => {
                let (generators, item) = self.generators(id);
                out.free(item).0.extend(generators.0);
                &mut out
            }
            Head::Apply(operator) => self.application(&mut out, *operator, c),
            Head::Call(callee) => {
                let function = &self.functions[callee];
                out.text(&function.name)
                    .bracketed(square, &c[..function.indices])
                    .bracketed(round, &c[function.indices..])
            }
            Head::Fold { operator, .. } => {
                let symbol = self.infix(*operator).map_or("", |notation| notation.0);
                let mut operands = c[c.len() - 1];
                // The operator may be declared without its unit where this is read.
                if self[operands].head == Head::OrElse {
                    let [inner, unit] = self.parts(operands);
                    operands = inner;
                    out.text("if sum(1").0.extend(self.generators(inner).0.0);
                    out.text(") == 0 then ").free(unit).text(" else ");
                }
                out.text(format!("fold {symbol}")).bracketed(square, &c[..c.len() - 1]);
                match self.generators(operands) {
                    // An empty fold is a fault, and stays one.
                    (_, item) if item == operands => out.text(" for i in 1..0: _"),
                    (generators, item) => {
                        out.0.extend(generators.0);
                        out.text(": ").free(item)
                    }
                }
            }
            Head::Positive => out.free(c[0]).text(" -").node(c[1], UNARY).text("-> ").free(c[2]),
            Head::Negative => out.free(c[0]).text(" -/").node(c[1], UNARY).text("->"),
            Head::Prob(comparison) => out
                .text("prob")
                .bracketed(round, &c[..2])
                .text(format!(" {} ", comparison.symbol()))
                .free(c[2]),
            Head::Member => out.free(c[0]).text(" in ").free(c[1]),
            Head::Block => {
                for (position, (&element, &set)) in
                    self[c[0]].children.iter().zip(&self[c[1]].children).enumerate()
                {
                    out.text(if position == 0 { "all " } else { ", " })
                        .free(element)
                        .text(" in ")
                        .free(set);
                }
                c[2..].iter().enumerate().fold(&mut out, |out, (at, &alternative)| {
                    self.conjunction(out.text(if at == 0 { " " } else { " or " }), alternative)
                })
            }
            Head::ForAll => {
                let always = if self[c[1]].children.is_empty() { "true" } else { "" };
                out.text("all ")
                    .list(&self[c[0]].children)
                    .text(" where ")
                    .text(always)
                    .list(&self[c[1]].children)
                    .text(" ");
                self.conjunction(&mut out, c[2])
            }
            Head::Assign => out
                .node(c[0], SUM)
                .text(if self.is_variable(c[0]) { " = " } else { " == " })
                .node(c[1], SUM),
            Head::Row | Head::NoRow => {
                let name =
                    self.kin(c[0]).map_or("", |(relation, _)| &specification.family(relation).name);
                out.text(if node.head == Head::NoRow { "not " } else { "" })
                    .text(name)
                    .bracketed(round, &self[c[0]].children)
            }
            Head::Wildcard | Head::Int(_) | Head::Rat(_) | Head::Bool(_) | Head::Text(_) => {
                out.text("_")
            }
        };
        out
    }

    /// The generators and their conditions from this node down, and the item that they repeat.
    fn generators(&self, mut id: Id) -> (Pieces, Id) {
        let mut out = Pieces::default();
        loop {
            let c = &self[id].children;
            match self[id].head {
                Head::For => out.text(" for ").free(c[0]).text(" in ").node(c[1], SUM),
                Head::ForBranch => out
                    .text(" for ")
                    .free(self.binders(id)[0])
                    .text(": ")
                    .free(self.binders(id)[1])
                    .text(" in ")
                    .free(c[1]),
                Head::Guard => out.text(" where ").free(c[0]),
                _ => return (out, id),
            };
            id = c[c.len() - 1];
        }
    }

    fn application<'p>(
        &self,
        out: &'p mut Pieces,
        operator: Operator,
        children: &[Id],
    ) -> &'p mut Pieces {
        let symbol = self.specification.operator(operator);
        let (indices, arguments) = children.split_at(symbol.indices.len());
        if symbol.notation == Notation::Prefix {
            return out.node(indices[0], UNARY).text(".").node(arguments[0], TIGHTEST);
        }
        let Some((text, right, level)) = self.infix(operator) else {
            return out
                .text(&symbol.name)
                .bracketed(["[", "]"], indices)
                .bracketed(["(", ")"], arguments);
        };
        let needed = |side: usize| {
            let inner = if let Head::Apply(inner) = self[self.bare(arguments[side])].head {
                self.infix(inner)
            } else {
                None
            };
            level
                + Level::from(
                    right != (side == 1) || inner.is_some_and(|notation| notation.1 != right),
                )
        };
        out.node(arguments[0], needed(0))
            .text(format!(" {text}"))
            .bracketed(["[", "]"], indices)
            .text(" ")
            .node(arguments[1], needed(1))
    }
}
