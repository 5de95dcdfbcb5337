//! Sorted expressions: data, open terms and distribution terms.
//!
//! The nodes of a rule or function live in one vector, children before parents, so that walking,
//! cloning and dropping them needs no recursion.

use smallvec::SmallVec;

use crate::fault::Origin;
use crate::rule::Function;
use crate::sort::{Constructor, Sort};
use crate::value::{Family, FunctionId, Operator, Value};

/// A node of a [`Body`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Expr(pub usize);

/// A variable of a [`Body`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var(pub usize);

impl Expr {
    /// Its position among the nodes.
    pub fn index(self) -> usize {
        self.0
    }
}

impl Var {
    /// Its position among the variables.
    pub fn index(self) -> usize {
        self.0
    }
}

/// An order relation on numbers.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
pub enum Comparison {
    /// `<`
    Less,
    /// `<=`
    AtMost,
    /// `>`
    Greater,
    /// `>=`
    AtLeast,
}

impl Comparison {
    /// How it is written.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Less => "<",
            Self::AtMost => "<=",
            Self::Greater => ">",
            Self::AtLeast => ">=",
        }
    }

    /// Whether it bounds its left side from above.
    pub fn is_upper_bound(self) -> bool {
        matches!(self, Self::Less | Self::AtMost)
    }

    /// Whether `left` stands in this relation to `right`.
    pub fn holds<Number: Ord>(self, left: &Number, right: &Number) -> bool {
        match self {
            Self::Less => left < right,
            Self::AtMost => left <= right,
            Self::Greater => left > right,
            Self::AtLeast => left >= right,
        }
    }
}

/// An operation on one data value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    /// `not`
    Not,
    /// `-`
    Negate,
    /// `~`, on a label or a whole family.
    Complement,
    /// `abs`
    Abs,
    /// `floor`, from `rat` to `int`.
    Floor,
    /// From `int` to `rat`.
    ToRat,
    /// `ceil`, from `rat` to `int`.
    Ceil,
    /// `len`
    Length,
    /// The field that a constructor has at a position, or another's of the same name.
    Field(Constructor, u32),
}

/// An operation on two data values that always evaluates both.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    /// `+`
    Add,
    /// `-`
    Subtract,
    /// `*`
    Multiply,
    /// `/`, on `rat`.
    Divide,
    /// `%`, on `int`.
    Remainder,
    /// `min`
    Min,
    /// `max`
    Max,
    /// `==`
    Equal,
    /// `<`, `<=`, `>` or `>=`.
    Compare(Comparison),
    /// `div`, on `int`.
    Quotient,
    /// `pow`, of a number and an `int`.
    Power,
    /// `++`
    Concatenate,
    /// `q[i]` or `m[k]`.
    Index,
    /// `+`, on sets, maps and labels.
    Union,
    /// `-` there. A map loses a set of keys.
    Difference,
    /// `*`, on sets and labels.
    Intersection,
    /// A comparison of sets or labels by inclusion, or of texts. It is no order on numbers.
    Order(Comparison),
}

/// What a node does, and what its children are.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// A known value.
    Constant(Value),
    /// A variable.
    Variable(Var),
    /// `_`, in a pattern.
    Wildcard,
    /// The operand.
    Unary(Unary),
    /// Two operands.
    Binary(Binary),
    /// A condition and two branches, of which one is evaluated. It also expresses `and` and `or`.
    If,
    /// A value, and a `Range` or a collection.
    In,
    /// Both ends. Only as the domain of `In`, of `For` and of a condition.
    Range,
    /// The indices of a label, or the columns of a row.
    Label(Family),
    /// Labels, whole families, and `For`s of them.
    LabelSet,
    /// `Branch`es and `For`s of them.
    Mixture,
    /// A weight and a distribution.
    Branch,
    /// A domain, and the item that is repeated for each of its values.
    For(Var),
    /// A distribution, and the item that is repeated for the weight and the term of each branch.
    ForBranch(Var, Var),
    /// A condition, and an item that counts only if it holds.
    Guard,
    /// The `For` of a fold, and the unit that stands in if that gives nothing.
    OrElse,
    /// The fields.
    Construct(Constructor),
    /// The head and the rest of a list.
    Cons,
    /// The members of a list or a set, or the `Entry`s of a map; and `For`s of them.
    Collect,
    /// A key and its value.
    Entry,
    /// Numbers, and `For`s of them.
    Sum,
    /// A value, and then `Arm`s.
    Match,
    /// A pattern that binds these variables and has no `_`, a condition, and the result.
    Arm(Box<[Var]>),
    /// That many indices, then the arguments.
    Apply(Operator, usize),
    /// The indices and arguments of a `fun` or `let`.
    Call(FunctionId),
    /// The operator's indices, then a `For` of the operands or an `OrElse`.
    Fold {
        /// An infix operator.
        operator: Operator,
        /// Whether it nests to the right.
        right: bool,
        /// Which of its two arguments are drawn from distributions.
        sampled: [bool; 2],
    },
    /// A term, as a distribution.
    Dirac,
    /// A distribution in a `term` position of the parent `Apply` or `Call`, which draws from it.
    Sample,
}

/// One node of an expression.
#[derive(Clone, Debug)]
pub struct Node {
    /// What it does.
    pub kind: Kind,
    /// Its operands.
    pub children: SmallVec<[Expr; 2]>,
    /// The sort of its value.
    pub sort: Sort,
    /// Where it was written.
    pub origin: Origin,
    /// The nodes of the tree that it spans, counting shared ones each time.
    size: usize,
}

/// A variable's name and sort.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Variable {
    /// Its name in the text.
    pub name: String,
    /// Its sort.
    pub sort: Sort,
    /// Where it first occurs.
    pub origin: Origin,
}

/// The expressions and variables of one rule, fact or function.
#[derive(Clone, Debug, Default)]
pub struct Body {
    /// Its nodes, children before parents.
    pub nodes: Vec<Node>,
    /// Its variables, in the order of their declaration.
    pub variables: Vec<Variable>,
}

impl std::ops::Index<Expr> for Body {
    type Output = Node;
    fn index(&self, expr: Expr) -> &Node {
        &self.nodes[expr.0]
    }
}

impl std::ops::Index<Var> for Body {
    type Output = Variable;
    fn index(&self, var: Var) -> &Variable {
        &self.variables[var.0]
    }
}

impl Body {
    /// Adds a node whose children are already here.
    pub fn add(&mut self, kind: Kind, children: &[Expr], sort: Sort, origin: Origin) -> Expr {
        let size = children.iter().map(|&child| self[child].size).fold(1, usize::saturating_add);
        self.nodes.push(Node { kind, children: children.into(), sort, origin, size });
        Expr(self.nodes.len() - 1)
    }

    /// Adds a variable that differs from all others, whatever its name.
    pub fn declare(&mut self, name: &str, sort: Sort, origin: Origin) -> Var {
        self.variables.push(Variable { name: name.to_owned(), sort, origin });
        Var(self.variables.len() - 1)
    }

    /// All its variables.
    pub fn variables(&self) -> impl ExactSizeIterator<Item = Var> + use<> {
        (0..self.variables.len()).map(Var)
    }

    /// All its nodes, children before parents.
    pub fn exprs(&self) -> impl ExactSizeIterator<Item = Expr> + use<> {
        (0..self.nodes.len()).map(Expr)
    }

    /// The functions that any node calls.
    pub fn calls(&self) -> impl Iterator<Item = FunctionId> {
        self.nodes.iter().filter_map(|node| match node.kind {
            Kind::Call(function) => Some(function),
            _ => None,
        })
    }

    /// The body of a `let` with `arguments` for its parameters, so that it can serve as a pattern.
    /// `None` if it is recursive, large, or chooses its shape at run time.
    pub fn expand<'f>(
        &mut self,
        function: &Function,
        arguments: &[Expr],
        origin: Origin,
        lets: &impl Fn(FunctionId) -> Option<&'f Function>,
    ) -> Option<Expr> {
        const DEPTH: usize = 32;
        const NODES: usize = 4096;
        let start = self.nodes.len();
        let given = arguments
            .iter()
            .map(|&argument| self[argument].size)
            .fold(NODES, usize::saturating_add);
        // Each open call, with the copies of its nodes so far.
        let mut calls = vec![(function, arguments.to_vec(), Vec::<Expr>::new())];
        while let Some((function, arguments, copies)) = calls.last() {
            let copy = match function.body.nodes.get(copies.len()) {
                None => {
                    let result = copies[function.result.0];
                    calls.pop();
                    result
                }
                Some(node) => {
                    let children: Vec<Expr> =
                        node.children.iter().map(|child| copies[child.0]).collect();
                    match node.kind {
                        _ if calls.len() > DEPTH || self.nodes.len() > start + NODES => break,
                        _ if node.kind == Kind::Sample || node.binds().next().is_some() => break,
                        Kind::Variable(var) => {
                            let Some(at) =
                                function.parameters.iter().position(|&parameter| parameter == var)
                            else {
                                break;
                            };
                            arguments[at]
                        }
                        Kind::Call(id) if let Some(inner) = lets(id) => {
                            calls.push((inner, children, Vec::new()));
                            continue;
                        }
                        _ => self.add(node.kind.clone(), &children, node.sort, origin),
                    }
                }
            };
            match calls.last_mut() {
                Some((_, _, copies)) => copies.push(copy),
                None if self[copy].size <= given => return Some(copy),
                None => break,
            }
        }
        self.nodes.truncate(start);
        None
    }

    /// The nodes of `root`, parents first and from left to right, entering only those accepted.
    pub fn walk(&self, root: Expr, enter: impl Fn(&Node) -> bool) -> impl Iterator<Item = &Node> {
        let mut stack = vec![root];
        std::iter::from_fn(move || {
            let node = &self[stack.pop()?];
            if enter(node) {
                stack.extend(node.children.iter().rev());
            }
            Some(node)
        })
    }

    /// Every occurrence of a variable in `root` that no `for` or `match` binds.
    pub fn free_variables(&self, root: Expr) -> Vec<Var> {
        let mut locals = foldhash::HashSet::default();
        let free = self.walk(root, |_| true).filter_map(|node| {
            locals.extend(node.binds());
            if let Kind::Variable(var) = node.kind {
                Some(var).filter(|var| !locals.contains(var))
            } else {
                None
            }
        });
        free.collect()
    }

    /// For each variable, whether a `for` or a `match` binds it.
    pub fn locals(&self) -> Vec<bool> {
        let mut locals = vec![false; self.variables.len()];
        self.nodes.iter().flat_map(Node::binds).for_each(|var| locals[var.0] = true);
        locals
    }

    /// Whether `_` occurs in `root`.
    pub fn has_wildcard(&self, root: Expr) -> bool {
        self.walk(root, |_| true).any(|node| node.kind == Kind::Wildcard)
    }

    /// Whether two expressions are written alike, and so have one value.
    pub fn same(&self, left: Expr, right: Expr) -> bool {
        self.walk(left, |_| true).zip(self.walk(right, |_| true)).all(|(left, right)| {
            left.kind == right.kind
                && left.kind != Kind::Wildcard
                && left.children.len() == right.children.len()
        })
    }

    /// The variable that `expr` is, if it is one.
    pub fn as_variable(&self, expr: Expr) -> Option<Var> {
        match self[expr].kind {
            Kind::Variable(var) => Some(var),
            _ => None,
        }
    }

    /// A label without its outer complements, and whether there was an odd number of them.
    pub fn strip_complements(&self, mut label: Expr) -> (Expr, bool) {
        let mut odd = false;
        while self[label].kind == Kind::Unary(Unary::Complement) {
            (label, odd) = (self[label].children[0], !odd);
        }
        (label, odd)
    }
}

impl Node {
    /// Whether a pattern can take its value apart again.
    pub fn is_constructor(&self) -> bool {
        match self.kind {
            Kind::Apply(..) => self.sort == Sort::Term,
            Kind::Label(_) | Kind::Construct(_) | Kind::Cons | Kind::Dirac => true,
            Kind::Unary(operation) => matches!(operation, Unary::Complement | Unary::ToRat),
            _ => false,
        }
    }

    /// The variables that it binds for its own children.
    pub fn binds(&self) -> impl Iterator<Item = Var> {
        let (loops, pattern): (_, &[Var]) = match self.kind {
            Kind::For(var) => ([Some(var), None], &[]),
            Kind::ForBranch(weight, term) => ([Some(weight), Some(term)], &[]),
            Kind::Arm(ref vars) => ([None; 2], vars),
            _ => ([None; 2], &[]),
        };
        loops.into_iter().flatten().chain(pattern.iter().copied())
    }

    /// Whether it has a value of its own, and is not just a part of its parent.
    pub fn is_value(&self) -> bool {
        use Kind::{Arm, Branch, Entry, For, ForBranch, Guard, OrElse, Range};
        !matches!(
            self.kind,
            Range | Branch | For(_) | ForBranch(..) | Guard | OrElse | Entry | Arm(_)
        )
    }
}
