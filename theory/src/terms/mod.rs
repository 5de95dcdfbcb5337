//! Open terms, data, premises and whole rules as nodes of one hash-consed graph.
//!
//! Whatever is closed is evaluated as it is built, so equal values are equal [`Id`]s. An operation
//! that faults stays as it is written, and is no value. Nothing here recurses on depth.

mod collections;
mod convert;
mod evaluate;
mod matching;
mod print;
mod simplify;

use foldhash::HashMap;
use ptss_core::{
    Binary, Comparison, Constructor, Family, FunctionId, Limit, Operator, Rational, Sort, Unary,
};
use ptss_frontend::{Report, Specification};

pub(crate) use convert::Rule;

use crate::{Map, Outcome, Set};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Id(usize);

/// The values of some variables.
pub(crate) type Substitution = Map<Id, Id>;

/// What a node is. Unless it says otherwise, its children are those of [`ptss_core::Kind`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Head {
    /// A position in `Terms::names`.
    Var(usize),
    Wildcard,
    Int(i64),
    Rat(Rational),
    Bool(bool),
    Text(String),
    Construct(Constructor),
    /// A list that is a value is a chain of these, which ends in an empty `Collect`.
    Cons,
    /// In a set or a map that is a value, the members are distinct and in the order of their [`Id`]s.
    Collect,
    Entry,
    Sum,
    Match,
    /// A `List` of its variables, the pattern, the condition and the result.
    Arm,
    Label(Family),
    /// A whole family, in a set.
    Whole(Family),
    Unary(Unary),
    Binary(Binary),
    If,
    In,
    Range,
    LabelSet,
    Mixture,
    Branch,
    /// A variable, a domain and an item.
    For,
    /// A `List` of the variables for a weight and a term, a distribution and an item.
    ForBranch,
    Guard,
    OrElse,
    Apply(Operator),
    Call(FunctionId),
    Fold {
        operator: Operator,
        right: bool,
        sampled: [bool; 2],
    },
    Dirac,
    Sample,
    /// Any nodes: what a `For` gives, a finite set of terms, or a conjunction.
    List,
    /// A source, a label and a target.
    Positive,
    /// A source and a label.
    Negative,
    /// A distribution, a set variable or a `List` of terms, and a threshold.
    Prob(Comparison),
    /// A term and a set.
    Member,
    /// A `List` of elements, a `List` of their sets, and a `List` for each alternative.
    Block,
    /// A `List` of variables, one of conditions, and one of negative premises.
    ForAll,
    /// A variable and a value. Any `bool` is a condition too.
    Assign,
    Row,
    NoRow,
}

/// Premises have no sort of their own, and use this one.
const PREMISE: Sort = Sort::Set;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Node {
    pub(crate) head: Head,
    pub(crate) children: Vec<Id>,
    pub(crate) sort: Sort,
    pub(crate) is_value: bool,
    /// The nodes of the tree that it stands for, counting a value as one.
    pub(crate) size: usize,
}

pub(crate) struct Function {
    pub(crate) name: String,
    pub(crate) indices: usize,
    pub(crate) parameters: Vec<Id>,
    pub(crate) body: Id,
    /// Whether it looks at how a process is written, and so cannot be unfolded on an open one.
    pub(crate) inspects: bool,
}

pub(crate) struct Terms<'s> {
    pub(crate) specification: &'s mut Specification,
    nodes: Set<Node>,
    names: Vec<String>,
    pub(crate) functions: Map<FunctionId, Function>,
    /// Names to print in place of those that variables were written with.
    pub(crate) renamed: HashMap<Id, String>,
    imported: HashMap<(Sort, ptss_core::Value), Id>,
    exported: HashMap<Id, ptss_core::Value>,
}

impl std::ops::Index<Id> for Terms<'_> {
    type Output = Node;
    fn index(&self, id: Id) -> &Node {
        &self.nodes[id.0]
    }
}

impl<'s> Terms<'s> {
    pub(crate) fn new(specification: &'s mut Specification) -> Self {
        let definitions: Vec<_> = specification.definitions().collect();
        let inspected = crate::check::Inspected::new(specification);
        let (nodes, names, functions, renamed, imported, exported) = Default::default();
        let mut terms =
            Self { specification, nodes, names, functions, renamed, imported, exported };
        for definition in definitions {
            let (parameters, body) = terms.import_function(&definition.function);
            terms.functions.insert(
                definition.id,
                Function {
                    name: definition.name,
                    indices: definition.indices,
                    parameters,
                    body,
                    inspects: inspected.by(definition.id),
                },
            );
        }
        terms
    }

    /// A node exactly as given.
    fn intern(&mut self, head: Head, children: Vec<Id>, sort: Sort, is_value: bool) -> Id {
        let size = if is_value {
            1
        } else {
            children.iter().map(|&child| self[child].size).fold(1, usize::saturating_add)
        };
        Id(self.nodes.insert_full(Node { head, children, sort, is_value, size }).0)
    }

    pub(crate) fn variable(&mut self, name: &str, sort: Sort) -> Id {
        self.names.push(name.to_owned());
        self.intern(Head::Var(self.names.len() - 1), Vec::new(), sort, false)
    }

    /// A new variable with the name and sort of `like`.
    pub(crate) fn fresh(&mut self, like: Id) -> Id {
        let name = self.name(like).to_owned();
        self.variable(&name, self[like].sort)
    }

    pub(crate) fn name(&self, variable: Id) -> &str {
        if let Head::Var(position) = self[variable].head { &self.names[position] } else { "_" }
    }

    pub(crate) fn is_variable(&self, id: Id) -> bool {
        matches!(self[id].head, Head::Var(_))
    }

    pub(crate) fn operator_of(&self, term: Id) -> Option<Operator> {
        if let Head::Apply(operator) = self[term].head { Some(operator) } else { None }
    }

    pub(crate) fn wildcard(&mut self, sort: Sort) -> Id {
        self.intern(Head::Wildcard, Vec::new(), sort, false)
    }

    pub(crate) fn int(&mut self, integer: i64) -> Id {
        self.intern(Head::Int(integer), Vec::new(), Sort::Int, true)
    }

    pub(crate) fn rat(&mut self, number: Rational) -> Id {
        self.intern(Head::Rat(number), Vec::new(), Sort::Rat, true)
    }

    pub(crate) fn bool(&mut self, truth: bool) -> Id {
        self.intern(Head::Bool(truth), Vec::new(), Sort::Bool, true)
    }

    pub(crate) fn premise(&mut self, head: Head, children: impl Into<Vec<Id>>) -> Id {
        self.intern(head, children.into(), PREMISE, false)
    }

    /// `value == value`, which [`Self::make`] would simplify.
    pub(crate) fn tautology(&mut self, value: Id) -> Id {
        self.unevaluated(Head::Binary(Binary::Equal), [value, value])
    }

    /// A test that stays as it is written.
    pub(crate) fn unevaluated(&mut self, head: Head, operands: [Id; 2]) -> Id {
        self.intern(head, operands.into(), Sort::Bool, false)
    }

    pub(crate) fn list(&mut self, items: impl Into<Vec<Id>>) -> Id {
        self.premise(Head::List, items)
    }

    /// The first `N` children.
    pub(crate) fn parts<const N: usize>(&self, id: Id) -> [Id; N] {
        std::array::from_fn(|position| self[id].children[position])
    }

    pub(crate) fn items(&self, id: Id) -> Vec<Id> {
        self[id].children.clone()
    }

    pub(crate) fn is_condition(&self, item: Id) -> bool {
        self[item].sort == Sort::Bool
            || matches!(self[item].head, Head::Assign | Head::Row | Head::NoRow)
    }

    /// The nodes of `root` that are no values, parents first, entering only those accepted.
    pub(crate) fn walk(&self, root: Id, enter: impl Fn(&Node) -> bool) -> impl Iterator<Item = Id> {
        let mut stack = vec![root];
        let next = move || {
            let id = stack.pop()?;
            if !self[id].is_value && enter(&self[id]) {
                stack.extend(self[id].children.iter().rev());
            }
            Some(id)
        };
        std::iter::from_fn(next).filter(|&id| !self[id].is_value)
    }

    /// The variables that a node binds for its own children.
    pub(crate) fn binders(&self, id: Id) -> &[Id] {
        match self[id].head {
            Head::For => &self[id].children[..1],
            Head::ForBranch | Head::Arm => &self[self[id].children[0]].children,
            _ => &[],
        }
    }

    /// The variables of `root` that no `for` or `match` binds, in the order of their first occurrence.
    pub(crate) fn variables(&self, root: Id) -> Set<Id> {
        let loops: Set<Id> =
            self.walk(root, |_| true).flat_map(|id| self.binders(id)).copied().collect();
        self.walk(root, |_| true)
            .filter(|&id| self.is_variable(id) && !loops.contains(&id))
            .collect()
    }

    /// The variables of `part` that `whole` also has outside it.
    pub(crate) fn shared(&self, part: Id, whole: Id) -> Set<Id> {
        let outside: Set<Id> = self
            .walk(whole, |node| *node != self[part])
            .filter(|&id| self.is_variable(id))
            .collect();
        self.variables(part).into_iter().filter(|variable| outside.contains(variable)).collect()
    }

    /// The terms of a closed distribution with their probabilities.
    pub(crate) fn branches(&self, distribution: Id) -> Vec<(Id, Rational)> {
        let node = &self[distribution];
        if node.head == Head::Dirac {
            return vec![(node.children[0], Rational::ONE)];
        }
        let branch = |&branch: &Id| {
            let [weight, dirac] = self.parts(branch);
            Some((self[dirac].children[0], self.number(weight)?))
        };
        node.children.iter().filter_map(branch).collect()
    }

    pub(crate) fn number(&self, id: Id) -> Option<Rational> {
        match &self[id].head {
            Head::Int(integer) => Some((*integer).into()),
            Head::Rat(number) => Some(number.clone()),
            _ => None,
        }
    }

    pub(crate) fn limit(&self, limit: Limit) -> Report {
        self.specification.report_failure(Box::<ptss_core::Fault>::from(limit).into())
    }

    /// Fails if the time or the memory has run out.
    pub(crate) fn poll(&self) -> Outcome {
        self.specification
            .runtime()
            .monitor()
            .check()
            .map_err(|limit| self.specification.report_failure(limit.into()))
    }
}

/// Whether `left ⋛ right`.
pub(crate) fn compare(comparison: Comparison, left: &Rational, right: &Rational) -> bool {
    match comparison {
        Comparison::Less => left < right,
        Comparison::AtMost => left <= right,
        Comparison::Greater => left > right,
        Comparison::AtLeast => left >= right,
    }
}

/// Every way to pick one item of each list.
pub(crate) fn product<T: Clone>(lists: &[Vec<T>]) -> impl Iterator<Item = Vec<T>> {
    let count = lists.iter().map(Vec::len).fold(1, usize::saturating_mul);
    (0..count).map(|mut number| {
        let pick = |list: &Vec<T>| {
            let item = list[number % list.len()].clone();
            number /= list.len();
            item
        };
        lists.iter().map(pick).collect()
    })
}
