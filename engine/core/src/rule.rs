//! Rules, facts and functions whose names are resolved and whose sorts are checked.

use std::sync::Arc;

use crate::expr::{Body, Comparison, Expr, Var};
use crate::fault::Origin;
use crate::sort::Sort;

/// A rule of the specification, or a Datalog clause.
#[derive(Clone, Debug)]
pub struct Rule {
    /// The rule's name, or the relation's for a clause.
    pub name: Arc<str>,
    /// Where its name was written.
    pub origin: Origin,
    /// The expressions that the other fields refer to.
    pub body: Body,
    /// What stands above the line, and after `where`.
    pub premises: Premises,
    /// What it derives.
    pub conclusion: Conclusion,
}

/// What a [`Rule`] derives.
#[derive(Clone, Copy, Debug)]
pub enum Conclusion {
    /// A transition.
    Transition(Literal),
    /// A row of a relation.
    Row(Expr),
}

/// `source -label-> target`.
#[derive(Clone, Copy, Debug)]
pub struct Literal {
    /// A term.
    pub source: Expr,
    /// A label.
    pub label: Expr,
    /// A distribution.
    pub target: Expr,
}

/// `source -/label->`.
#[derive(Clone, Copy, Debug)]
pub struct Denial {
    /// A term.
    pub source: Expr,
    /// A label, which may hold wildcards.
    pub label: Expr,
}

/// A conjunction: of a rule, or one alternative of a block.
#[derive(Clone, Debug, Default)]
pub struct Premises {
    /// The premises, as written.
    pub premises: Vec<Premise>,
    /// The side conditions, as written.
    pub conditions: Vec<Condition>,
}

/// The paper's `θ(…) ⋛ q`, without its set.
#[derive(Clone, Copy, Debug)]
pub struct Bound {
    /// `θ`
    pub distribution: Expr,
    /// `⋛`
    pub comparison: Comparison,
    /// `q`
    pub threshold: Expr,
}

/// A premise.
#[derive(Clone, Debug)]
pub enum Premise {
    /// A positive premise.
    Positive(Literal),
    /// A negative premise.
    Negative(Denial),
    /// Negative premises for every value of the variables that meets the conditions.
    ForAll(Vec<Var>, Vec<Condition>, Vec<Denial>),
    /// A quantitative premise on a set variable.
    Quantitative(Bound, Var),
    /// A quantitative premise on a finite set of patterns.
    Finite(Bound, Vec<Expr>),
    /// `all y in Y, … { … } or { … }`: each element with its set, and the alternatives.
    Block(Vec<(Var, Var)>, Vec<Premises>),
    /// `y in Y`.
    Member(Var, Var),
}

/// A side condition.
#[derive(Clone, Copy, Debug)]
pub enum Condition {
    /// A Boolean expression.
    Test(Expr),
    /// `v = expr`.
    Assign(Var, Expr),
    /// `v in lo..hi` or `v in H`: the variable, and the whole `In` node.
    In(Var, Expr),
    /// A relation has a row that matches.
    Row(Expr),
    /// A relation has no row that matches.
    NoRow(Expr),
}

/// A `fun`, a `let`, a piece of a universe, or a closed expression.
#[derive(Clone, Debug)]
pub struct Function {
    /// Its expressions.
    pub body: Body,
    /// Its parameters, in the order of the arguments.
    pub parameters: Vec<Var>,
    /// Its value.
    pub result: Expr,
}

impl Function {
    /// The sort of its value.
    pub fn sort(&self) -> Sort {
        self.body[self.result].sort
    }
}
