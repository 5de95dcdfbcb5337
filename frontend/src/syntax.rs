//! Statements as written.
//!
//! The expressions of a statement are nodes of one flat [`Tree`], so nothing recurses on their
//! depth, dropping them included.

use ptss_core::{Comparison, Origin, Rational};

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

    /// The pattern of each arm of a `match`.
    pub(crate) fn patterns(&self) -> impl Iterator<Item = Id> {
        self.0.iter().filter(|node| matches!(node.form, Form::Arm)).map(|arm| arm.children[0])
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
    /// With whether it has a decimal point or a negative exponent.
    Number(Rational, bool),
    Bool(bool),
    Text(String),
    Wildcard,
    /// That many indices, then the arguments.
    Name(Name, usize),
    Not,
    Negate,
    Complement,
    Binary(Operation),
    If,
    /// Members or entries, and comprehensions.
    Set,
    /// A key and its value.
    Entry,
    /// Items, comprehensions and rests.
    List,
    /// `..`, and perhaps what it stands for.
    Rest,
    /// An index that is given by name.
    Named(Name),
    /// A collection and a key.
    Index,
    /// `.NAME` of a value.
    Field(Name),
    /// The subject, then arms.
    Match,
    /// A pattern, any conditions, and the result.
    Arm,
    /// One phrase as data and as a process, where only declarations can tell which is meant.
    Either,
    /// A phrase in such a place that reads only as a process.
    Process,
    /// Branches and comprehensions.
    Mixture,
    /// A weight and a process.
    Branch,
    /// An item, then generators.
    Comprehension,
    /// `for NAME in` a domain, or `for WEIGHT: NAME in` a distribution; and perhaps a condition.
    Generator(Option<Name>, Name),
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
    Concatenate,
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

/// A sort as it is written. The parser bounds its depth.
#[derive(Clone, Debug)]
pub(crate) struct SortName {
    pub(crate) name: Name,
    pub(crate) parameters: Vec<SortName>,
}

impl SortName {
    /// The names of the declared sorts in it.
    pub(crate) fn declared(&self) -> Vec<&Name> {
        let is_built_in = ptss_core::Sort::WORDS.iter().any(|word| word.0 == self.name.text);
        let own = (self.parameters.is_empty() && !is_built_in).then_some(&self.name);
        own.into_iter().chain(self.parameters.iter().flat_map(Self::declared)).collect()
    }
}

impl std::fmt::Display for SortName {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let parameters = Vec::from_iter(self.parameters.iter().map(Self::to_string)).join(", ");
        let [open, close] = if parameters.is_empty() { ["", ""] } else { ["[", "]"] };
        write!(out, "{}{open}{parameters}{close}", self.name.text)
    }
}

/// A constructor, and its fields with any names.
pub(crate) type Alternative = (Name, Vec<(Option<Name>, SortName)>);

/// The file that fills a relation, and the rows to skip there.
#[derive(Clone, Debug)]
pub(crate) struct TableName {
    pub(crate) file: Name,
    pub(crate) skip: Option<usize>,
}

/// A name with its parameters: `f[n: int](x, mu: dist)`.
#[derive(Clone, Debug)]
pub(crate) struct Header {
    pub(crate) name: Name,
    pub(crate) indices: Vec<(Name, SortName)>,
    pub(crate) arguments: Vec<(Name, SortName)>,
}

impl Header {
    pub(crate) fn parameters(&self) -> impl Iterator<Item = &(Name, SortName)> {
        self.indices.iter().chain(&self.arguments)
    }
}

/// One declaration. A statement that lists several gives one for each.
#[derive(Clone, Debug)]
pub(crate) enum Statement {
    Import(Name),
    Sort(Name, Vec<Alternative>),
    Label(Name, Vec<SortName>),
    /// With its unit, if it has one.
    Op(Header, Notation, Option<Id>),
    Var(Name, SortName),
    Const(Name, Option<SortName>, Id),
    Fun(Header, SortName, Id),
    Let(Header, Id),
    Def(Header, Id),
    Rel(Name, Vec<SortName>, Option<TableName>),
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
            Self::Op(header, ..)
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
            | Self::Sort(name, _)
            | Self::Const(name, ..)
            | Self::Rel(name, ..)
            | Self::Rule(name, ..) => Some(name),
            _ => self.header().map(|header| &header.name),
        }
    }

    /// The sorts that say what its names mean.
    pub(crate) fn sorts(&self) -> impl Iterator<Item = &SortName> {
        let own = match self {
            Self::Label(_, sorts) | Self::Rel(_, sorts, _) => &sorts[..],
            Self::Var(_, sort) | Self::Fun(_, sort, _) => std::slice::from_ref(sort),
            _ => &[],
        };
        self.header()
            .into_iter()
            .flat_map(Header::parameters)
            .map(|parameter| &parameter.1)
            .chain(own)
    }

    pub(crate) fn keyword(&self) -> &'static str {
        match self {
            Self::Import(_) => "import",
            Self::Sort(..) => "sort",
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
