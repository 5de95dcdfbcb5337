//! Statements as written.
//!
//! The expressions of a statement are nodes of one flat [`Tree`], so nothing recurses on their
//! depth, dropping them included.

use ptss_core::{Comparison, Origin, Rational, Sort};

/// A name or a quoted text, with its place.
#[derive(Clone, Debug)]
pub(crate) struct Name {
    pub(crate) text: String,
    pub(crate) origin: Origin,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Id(usize);

#[derive(Debug, Default)]
pub(crate) struct Tree(Vec<Node>);

impl Tree {
    pub(crate) fn add(&mut self, form: Form, children: Vec<Id>, origin: Origin) -> Id {
        self.0.push(Node { form, children, origin });
        Id(self.0.len() - 1)
    }

    pub(crate) fn forms(&self) -> impl Iterator<Item = &Form> {
        self.0.iter().map(|node| &node.form)
    }
}

impl std::ops::Index<Id> for Tree {
    type Output = Node;
    fn index(&self, id: Id) -> &Node {
        &self.0[id.0]
    }
}

#[derive(Debug)]
pub(crate) struct Node {
    pub(crate) form: Form,
    pub(crate) children: Vec<Id>,
    pub(crate) origin: Origin,
}

/// What a node is, and what its children are.
#[derive(Clone, Debug)]
pub(crate) enum Form {
    /// With whether it has a decimal point.
    Number(Rational, bool),
    Bool(bool),
    Wildcard,
    /// That many indices, then the arguments.
    Name(Name, usize),
    Not,
    Negate,
    Complement,
    Binary(Operation),
    If,
    /// Labels and comprehensions.
    Set,
    /// Branches and comprehensions.
    Mixture,
    /// A weight and a process.
    Branch,
    /// An item, then generators.
    Comprehension,
    /// `for NAME in` the domain.
    Generator(Name),
    /// A label and a process.
    Prefix,
    /// Operands with an `Infix` between each two. Levels are known only once all files are read.
    Chain,
    /// The operator's indices.
    Infix(Name),
    /// An `Infix`, a `Generator` and the operand.
    Fold,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operation {
    Or,
    And,
    Equal,
    NotEqual,
    Compare(Comparison),
    In,
    NotIn,
    Range,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

/// How an operator is written.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Notation {
    /// `f[n](x)`
    Plain,
    /// `a.x`
    Prefix,
    /// `x + y`
    Infix {
        /// Its symbol.
        symbol: String,
        /// Whether it associates to the right.
        right: bool,
        /// Higher binds tighter.
        level: i64,
    },
}

/// A name with its parameters: `f[n: int](x, mu: dist)`.
#[derive(Clone, Debug)]
pub(crate) struct Header {
    pub(crate) name: Name,
    pub(crate) indices: Vec<(Name, Sort)>,
    pub(crate) arguments: Vec<(Name, Sort)>,
}

/// One declaration. A statement that lists several gives one for each.
#[derive(Clone, Debug)]
pub(crate) enum Statement {
    Import(Name),
    Label(Name, Vec<Sort>),
    Op(Header, Notation),
    Var(Name, Sort),
    Const(Name, Id),
    Fun(Header, Sort, Id),
    Let(Header, Id),
    Def(Header, Id),
    Rel(Name, Vec<Sort>, Option<Name>),
    Fact(Id, Vec<Condition>),
    /// A row of a table that an edit has removed. No text parses to this.
    Withdrawal(Id),
    Rule(Name, Premises, Literal),
    Init(Id),
    /// A size and pieces, or no size and terms.
    Universe(Option<Id>, Vec<Id>),
    /// A file of roots.
    Roots(Vec<Id>),
}

impl Statement {
    pub(crate) fn header(&self) -> Option<&Header> {
        match self {
            Self::Op(header, _)
            | Self::Fun(header, ..)
            | Self::Let(header, _)
            | Self::Def(header, _) => Some(header),
            _ => None,
        }
    }

    /// The name that it declares.
    pub(crate) fn name(&self) -> Option<&Name> {
        match self {
            Self::Label(name, _)
            | Self::Var(name, _)
            | Self::Const(name, _)
            | Self::Rel(name, ..)
            | Self::Rule(name, ..) => Some(name),
            _ => self.header().map(|header| &header.name),
        }
    }

    pub(crate) fn keyword(&self) -> &'static str {
        match self {
            Self::Import(_) => "import",
            Self::Label(..) => "label",
            Self::Op(..) => "op",
            Self::Var(..) => "var",
            Self::Const(..) => "const",
            Self::Fun(..) => "fun",
            Self::Let(..) => "let",
            Self::Def(..) => "def",
            Self::Rel(..) => "rel",
            Self::Fact(..) => "fact",
            Self::Withdrawal(_) => "withdrawal",
            Self::Rule(..) => "rule",
            Self::Init(_) | Self::Roots(_) => "init",
            Self::Universe(..) => "universe",
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Literal {
    pub(crate) source: Id,
    pub(crate) label: Id,
    pub(crate) target: Id,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Premises {
    pub(crate) premises: Vec<(Premise, Origin)>,
    pub(crate) conditions: Vec<Condition>,
}

#[derive(Clone, Debug)]
pub(crate) enum Premise {
    Positive(Literal),
    Negative { source: Id, label: Id },
    ForAll(Vec<Name>, Vec<Condition>, Premises),
    Prob { distribution: Id, set: SetOfTerms, comparison: Comparison, threshold: Id },
    Block(Vec<(Name, Name)>, Vec<Premises>),
    Member(Name, Name),
}

#[derive(Clone, Debug)]
pub(crate) enum SetOfTerms {
    Variable(Name),
    Finite(Vec<Id>),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Condition {
    Holds(Id),
    Assign(Id, Id),
}
