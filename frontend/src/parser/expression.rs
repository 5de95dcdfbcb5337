//! Expressions, parsed from a stack of tasks so that their depth costs no call stack.

use ptss_core::{Comparison, Origin, Rational};

use super::{Parse, Parser};
use crate::diagnostic::Diagnostic;
use crate::lexer::Class;
use crate::syntax::{Form, Id, Name, Operation};

/// The most digits in a number as written.
const DIGITS: usize = 100_000;

const NOT: u8 = 3;
const COMPARISON: u8 = 4;
const RANGE: u8 = 5;
const UNARY: u8 = 8;

/// A kind of phrase.
#[derive(Clone, Copy)]
pub(crate) enum Goal {
    /// A data expression whose operators bind at least this tightly.
    Data(u8),
    /// A label in an arrow or before a dot.
    Label,
    /// A term or a distribution.
    Process,
    /// One of those without infix operators.
    Operand,
    /// An item of a set of labels.
    Member,
    /// An item of a convex combination.
    Branch,
}

impl Goal {
    pub(crate) const DATA: Self = Self::Data(0);
}

/// Where a phrase began: in the text, and on the stack of finished nodes.
#[derive(Clone, Copy)]
struct Mark {
    origin: Origin,
    height: usize,
}

enum Task {
    Parse(Goal),
    Expect(&'static str),
    /// Makes the nodes since the mark the children of a new one.
    Build(Form, Mark),
    /// The rest of a list after an item, up to its closing bracket.
    More(Goal, &'static str),
    /// The arguments, if any, after a name and its indices.
    Arguments(Name, Goal, Mark),
    /// Any data operators after an operand.
    Operators(u8, Mark),
    /// Any infix operators after an operand.
    Chain(Mark),
    Infix,
    Generator,
    /// Any generators after an item.
    Comprehension(Mark),
}

use Task::{Build, Expect, Parse as Sub};

impl Parser<'_> {
    pub(super) fn expression(&mut self, goal: Goal) -> Parse<Id> {
        let mut tasks = vec![Sub(goal)];
        let mut nodes = Vec::new();
        while let Some(task) = tasks.pop() {
            let here = Mark { origin: self.peek().origin, height: nodes.len() };
            let next = match task {
                Build(form, mark) => {
                    let children = nodes.split_off(mark.height);
                    nodes.push(self.tree.add(form, children, self.since(mark.origin)));
                    continue;
                }
                task => self.run(task, here)?,
            };
            tasks.extend(next.into_iter().rev());
        }
        Ok(nodes[0])
    }

    /// The tasks that replace `task`, in order.
    fn run(&mut self, task: Task, here: Mark) -> Parse<Vec<Task>> {
        Ok(match task {
            Sub(Goal::Data(level)) => then(self.data(here)?, Task::Operators(level, here)),
            Sub(Goal::Label) if self.eat("~") => {
                vec![Sub(Goal::Label), Build(Form::Complement, here)]
            }
            Sub(Goal::Label) => self.primary(Goal::DATA, "a label", here)?,
            Sub(Goal::Process) => vec![Sub(Goal::Operand), Task::Chain(here)],
            Sub(Goal::Operand) => self.operand(here)?,
            Sub(Goal::Member) => vec![Sub(Goal::DATA), Task::Comprehension(here)],
            Sub(Goal::Branch) => {
                vec![
                    Sub(Goal::DATA),
                    Expect(":"),
                    Sub(Goal::Process),
                    Build(Form::Branch, here),
                    Task::Comprehension(here),
                ]
            }
            Expect(text) => return self.expect(text).map(|()| Vec::new()),
            Task::More(goal, close) if self.eat(",") => vec![Sub(goal), Task::More(goal, close)],
            Task::More(_, close) if self.eat(close) => Vec::new(),
            Task::More(_, close) => return Err(self.unexpected(&format!("`,` or `{close}`"))),
            Task::Arguments(name, goal, mark) => then(
                self.items("(", goal, ")"),
                Build(Form::Name(name, here.height - mark.height), mark),
            ),
            Task::Operators(level, mark) => {
                match self.operation().filter(|&(_, found, _)| found >= level) {
                    Some((operation, found, tokens)) => {
                        self.at += tokens;
                        vec![
                            Sub(Goal::Data(found + 1)),
                            Build(Form::Binary(operation), mark),
                            Task::Operators(level, mark),
                        ]
                    }
                    None => Vec::new(),
                }
            }
            Task::Chain(mark) if self.peek().class == Class::Symbol => {
                vec![Task::Infix, Sub(Goal::Operand), Task::Chain(mark)]
            }
            Task::Chain(mark) if here.height > mark.height + 1 => vec![Build(Form::Chain, mark)],
            Task::Infix if self.peek().class == Class::Symbol => {
                let symbol = self.next().into();
                then(self.items("[", Goal::DATA, "]"), Build(Form::Infix(symbol), here))
            }
            Task::Infix => return Err(self.unexpected("an infix symbol")),
            Task::Generator => {
                self.expect("for")?;
                let name = self.name("a variable")?;
                if !self.eat("∈") {
                    self.expect("in")?;
                }
                vec![Sub(Goal::Data(RANGE)), Build(Form::Generator(name), here)]
            }
            Task::Comprehension(mark) if self.is("for") => {
                vec![Task::Generator, Task::Comprehension(mark)]
            }
            Task::Comprehension(mark) if here.height > mark.height + 1 => {
                vec![Build(Form::Comprehension, mark)]
            }
            Task::Chain(_) | Task::Comprehension(_) | Build(..) => Vec::new(),
        })
    }

    /// The tasks for a bracketed list, if one starts here.
    fn items(&mut self, open: &str, goal: Goal, close: &'static str) -> Vec<Task> {
        if self.eat(open) && !self.eat(close) {
            vec![Sub(goal), Task::More(goal, close)]
        } else {
            Vec::new()
        }
    }

    fn data(&mut self, here: Mark) -> Parse<Vec<Task>> {
        let token = self.peek();
        let (operand, form) = match token.text {
            "{" => return Ok(then(self.items("{", Goal::Member, "}"), Build(Form::Set, here))),
            "." => {
                return Err(self
                    .unexpected("a value")
                    .map(|error| error.help("a decimal starts with a digit, as in `0.5`")));
            }
            "not" => (Some(NOT), Form::Not),
            "-" => (Some(UNARY), Form::Negate),
            "~" => (Some(UNARY), Form::Complement),
            "true" | "false" => (None, Form::Bool(token.text == "true")),
            _ if token.class == Class::Number => {
                let number = (token.text.len() <= DIGITS)
                    .then(|| Rational::from_decimal(token.text))
                    .flatten();
                let too_long = || {
                    Diagnostic::error(
                        token.origin,
                        format!("this number has more than {DIGITS} digits"),
                    )
                };
                (None, Form::Number(number.ok_or_else(too_long)?, token.text.contains('.')))
            }
            _ => return self.primary(Goal::DATA, "a value", here),
        };
        self.next();
        Ok(operand
            .map(|level| Sub(Goal::Data(level)))
            .into_iter()
            .chain([Build(form, here)])
            .collect())
    }

    fn operand(&mut self, here: Mark) -> Parse<Vec<Task>> {
        if self.starts_prefix() {
            Ok(vec![Sub(Goal::Label), Expect("."), Sub(Goal::Operand), Build(Form::Prefix, here)])
        } else if self.eat("fold") {
            Ok(vec![
                Task::Infix,
                Task::Generator,
                Expect(":"),
                Sub(Goal::Process),
                Build(Form::Fold, here),
            ])
        } else if self.is("{") {
            Ok(then(self.items("{", Goal::Branch, "}"), Build(Form::Mixture, here)))
        } else {
            self.primary(Goal::Process, "a term", here)
        }
    }

    /// What data and processes have in common; `inner` says which is wanted.
    fn primary(&mut self, inner: Goal, what: &str, here: Mark) -> Parse<Vec<Task>> {
        if self.eat("(") {
            Ok(vec![Sub(inner), Expect(")")])
        } else if self.eat("_") {
            Ok(vec![Build(Form::Wildcard, here)])
        } else if self.eat("if") {
            Ok(vec![
                Sub(Goal::DATA),
                Expect("then"),
                Sub(inner),
                Expect("else"),
                Sub(inner),
                Build(Form::If, here),
            ])
        } else {
            let name = self.name(what)?;
            Ok(then(self.items("[", Goal::DATA, "]"), Task::Arguments(name, inner, here)))
        }
    }

    /// Whether a label and a dot come next.
    fn starts_prefix(&self) -> bool {
        let mut position = self.at + usize::from(self.peek().class == Class::Name || self.is("_"));
        for open in ["[", "("] {
            if self.tokens[position].text == open {
                position = self.after[position];
            }
        }
        self.is("~") || position > self.at && self.tokens[position].text == "."
    }

    /// The data operator that comes next, with its level and its length in tokens.
    fn operation(&self) -> Option<(Operation, u8, usize)> {
        let (operation, level) = match self.peek().text {
            "or" => (Operation::Or, 1),
            "and" => (Operation::And, 2),
            "not" if ["in", "∈"].contains(&self.look(1).text) => {
                return Some((Operation::NotIn, COMPARISON, 2));
            }
            "==" => (Operation::Equal, COMPARISON),
            "!=" | "≠" => (Operation::NotEqual, COMPARISON),
            "in" | "∈" => (Operation::In, COMPARISON),
            "∉" => (Operation::NotIn, COMPARISON),
            ".." => (Operation::Range, RANGE),
            "+" => (Operation::Add, 6),
            "-" => (Operation::Subtract, 6),
            "*" => (Operation::Multiply, 7),
            "/" => (Operation::Divide, 7),
            "%" => (Operation::Remainder, 7),
            _ => (Operation::Compare(self.comparison()?), COMPARISON),
        };
        Some((operation, level, 1))
    }

    pub(super) fn comparison(&self) -> Option<Comparison> {
        match self.peek().text {
            "<" => Some(Comparison::Less),
            "<=" | "≤" => Some(Comparison::AtMost),
            ">" => Some(Comparison::Greater),
            ">=" | "≥" => Some(Comparison::AtLeast),
            _ => None,
        }
    }
}

fn then(mut tasks: Vec<Task>, last: Task) -> Vec<Task> {
    tasks.push(last);
    tasks
}
