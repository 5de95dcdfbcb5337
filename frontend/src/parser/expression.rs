//! Expressions, parsed from a stack of tasks so that their depth costs no call stack.

use ptss_core::{Comparison, Origin, Rational};

use super::readings::{Attempt, Choice};
use super::{Parse, Parser};
use crate::diagnostic::Diagnostic;
use crate::lexer::{Class, Token};
use crate::syntax::{Form, Id, Name, Operation};

/// The most digits in a number as written.
const DIGITS: usize = 100_000;

const NOT: u8 = 3;
const COMPARISON: u8 = 4;
const RANGE: u8 = 5;
const UNARY: u8 = 8;

/// A kind of phrase.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Goal {
    /// A data expression whose operators bind at least this tightly.
    Data(u8),
    /// One that stands before `==`.
    Compared,
    /// A label before a dot.
    Label,
    /// A label in an arrow.
    Arrow,
    /// A term or a distribution.
    Process,
    /// One of those without infix operators.
    Operand,
    /// A value, with any generators.
    Member,
    /// An item in braces, and one in a list.
    Item,
    ListItem,
    /// An index after a name, and an argument after one in data.
    Index,
    Argument,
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
    /// A phrase that is data of this kind, or a process; and the end of one reading of it.
    Either(Goal),
    Read,
    /// Any `[key]` and `.field` after a value.
    Selections(Mark),
    /// Any `: value` after a key.
    Entry(Mark),
    /// The arms of a `match` from the next on, and the conditions of one.
    Arms(Goal),
    MoreArms(Goal),
    Conditions(&'static str),
    /// The condition of a generator, if it has one.
    Filter,
    Expect(&'static str),
    /// Makes the nodes since the mark the children of a new one.
    Build(Form, Mark),
    /// The rest of a list after an item, up to its closing bracket.
    More(Goal, &'static str),
    /// The arguments, if any, after a name and its indices.
    Arguments(Name, Goal, Mark),
    /// Any data operators after an operand, in a phrase of this kind.
    Operators(Goal, Mark),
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
        self.readings.clear();
        while let Some(task) = tasks.pop() {
            let here = Mark { origin: self.peek().origin, height: nodes.len() };
            let start = self.at;
            // `Ok` if a reading has come to its end.
            let outcome = match task {
                Build(form, mark) => {
                    let children = nodes.split_off(mark.height);
                    nodes.push(self.tree.add(form, children, self.since(mark.origin)));
                    continue;
                }
                Sub(Goal::Process) if let Some((end, node)) = self.readings.process_at(start) => {
                    self.at = end;
                    let Some(node) = node else {
                        self.end_reading(Err(None), &mut tasks, &mut nodes)?;
                        continue;
                    };
                    nodes.push(node);
                    continue;
                }
                Task::Either(goal) if !self.has_one_reading() => match self.choose_reading(goal) {
                    Choice::Try(reading) => {
                        self.readings.open.push(Attempt {
                            start,
                            goal,
                            heights: [tasks.len(), nodes.len()],
                        });
                        tasks.extend([Task::Read, Sub(reading)]);
                        continue;
                    }
                    Choice::Take(node) => {
                        nodes.push(node);
                        continue;
                    }
                    Choice::Fail(_) if self.readings.are_open() => Err(None),
                    // Once more, for the message.
                    Choice::Fail(reading) => {
                        self.at = start;
                        tasks.push(Sub(reading));
                        continue;
                    }
                },
                Task::Read => Ok(()),
                task => match self.run(task, here) {
                    Ok(next) => {
                        tasks.extend(next.into_iter().rev());
                        continue;
                    }
                    Err(error) => Err(error),
                },
            };
            self.end_reading(outcome, &mut tasks, &mut nodes)?;
        }
        Ok(nodes[0])
    }

    /// Goes back to the start of the innermost phrase that is being tried. Without one, an error stands.
    fn end_reading(
        &mut self,
        outcome: Parse<()>,
        tasks: &mut Vec<Task>,
        nodes: &mut Vec<Id>,
    ) -> Parse<()> {
        let Some(attempt) = self.readings.open.pop() else { return outcome };
        self.note_reading(&attempt, outcome.ok().and(nodes.last().copied()));
        tasks.truncate(attempt.heights[0]);
        nodes.truncate(attempt.heights[1]);
        tasks.push(Task::Either(attempt.goal));
        Ok(())
    }

    /// The tasks that replace `task`, in order.
    fn run(&mut self, task: Task, here: Mark) -> Parse<Vec<Task>> {
        Ok(match task {
            Sub(goal @ Goal::Data(..=COMPARISON))
                if !self.has_one_reading() && self.precedes_equality() =>
            {
                vec![Task::Either(Goal::Compared), Task::Operators(goal, here)]
            }
            Sub(goal @ (Goal::Data(_) | Goal::Compared)) => {
                then(self.data(here)?, Task::Operators(goal, here))
            }
            Task::Either(goal) => vec![Sub(goal)],
            Sub(goal @ (Goal::Label | Goal::Arrow)) if self.eat("~") => {
                vec![Sub(goal), Build(Form::Complement, here)]
            }
            Sub(Goal::Arrow) => vec![Sub(Goal::Label), Task::Selections(here)],
            Sub(Goal::Label) => self.primary(Goal::DATA, "a label", here)?,
            Sub(Goal::Process) => vec![Sub(Goal::Operand), Task::Chain(here)],
            Sub(Goal::Operand) => self.operand(here)?,
            Sub(Goal::ListItem | Goal::Index) if self.eat("..") => {
                let is_bare = self.is("]") || self.is(",");
                then(Vec::from_iter((!is_bare).then_some(Sub(Goal::DATA))), Build(Form::Rest, here))
            }
            Sub(Goal::Index) if self.peek().class == Class::Name && self.look(1).text == "=" => {
                let name = self.next().into();
                vec![Expect("="), Sub(Goal::DATA), Build(Form::Named(name), here)]
            }
            Sub(Goal::Index) => vec![Sub(Goal::DATA)],
            Sub(Goal::Member | Goal::ListItem) => vec![Sub(Goal::DATA), Task::Comprehension(here)],
            Sub(Goal::Item) => vec![Sub(Goal::DATA), Task::Entry(here), Task::Comprehension(here)],
            Sub(Goal::Argument) => vec![Task::Either(Goal::DATA), Task::Comprehension(here)],
            Task::Entry(mark) if self.eat(":") => vec![Sub(Goal::DATA), Build(Form::Entry, mark)],
            Task::Selections(mark) if self.eat("[") => {
                vec![Sub(Goal::DATA), Expect("]"), Build(Form::Index, mark), Task::Selections(mark)]
            }
            Task::Selections(mark) if self.look(1).class == Class::Name && self.eat(".") => {
                vec![Build(Form::Field(self.next().into()), mark), Task::Selections(mark)]
            }
            Task::Arms(goal) => vec![
                Task::Either(Goal::DATA),
                Task::Conditions("where"),
                Expect("=>"),
                Sub(goal),
                Build(Form::Arm, here),
                Task::MoreArms(goal),
            ],
            Task::MoreArms(goal) if self.eat(",") && !self.is("}") => vec![Task::Arms(goal)],
            Task::MoreArms(goal) => vec![Task::More(goal, "}")],
            Task::Conditions(mark) if self.eat(mark) => {
                vec![Sub(Goal::DATA), Task::Conditions(",")]
            }
            Task::Filter if self.eat("where") => vec![Sub(Goal::DATA)],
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
            Task::Operators(goal, mark) => {
                let is_equality =
                    |operation| matches!(operation, Operation::Equal | Operation::NotEqual);
                let belongs = |&(operation, found, _): &(Operation, u8, usize)| match goal {
                    Goal::Data(level) => found >= level,
                    _ => found >= COMPARISON && !is_equality(operation),
                };
                let Some((operation, found, tokens)) = self.operation().filter(belongs) else {
                    return Ok(Vec::new());
                };
                self.at += tokens;
                let operand = if is_equality(operation) { Task::Either } else { Sub };
                vec![
                    operand(Goal::Data(found + 1)),
                    Build(Form::Binary(operation), mark),
                    Task::Operators(goal, mark),
                ]
            }
            Task::Chain(mark)
                if self.peek().class == Class::Symbol
                    && !(self.is("≠") && self.readings.are_open()) =>
            {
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
                let variable = |this: &mut Self| {
                    if this.is("_") { Ok(this.next().into()) } else { this.name("a variable") }
                };
                let first = variable(self)?;
                let (weight, name) =
                    if self.eat(":") { (Some(first), variable(self)?) } else { (None, first) };
                if !self.eat("∈") {
                    self.expect("in")?;
                }
                let domain = if weight.is_some() { Goal::Process } else { Goal::Data(RANGE) };
                vec![Sub(domain), Task::Filter, Build(Form::Generator(weight, name), here)]
            }
            Task::Comprehension(mark) if self.is("for") => {
                vec![Task::Generator, Task::Comprehension(mark)]
            }
            Task::Comprehension(mark) if here.height > mark.height + 1 => {
                vec![Build(Form::Comprehension, mark)]
            }
            Task::Chain(_) | Task::Comprehension(_) | Task::Entry(_) | Task::Selections(_) => {
                Vec::new()
            }
            Task::Conditions(_) | Task::Filter | Task::Read | Build(..) => Vec::new(),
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
        let selected = |tasks| then(tasks, Task::Selections(here));
        let (operand, form) = match token.text {
            "{" => {
                return Ok(selected(then(
                    self.items("{", Goal::Item, "}"),
                    Build(Form::Set, here),
                )));
            }
            "[" => {
                return Ok(selected(then(
                    self.items("[", Goal::ListItem, "]"),
                    Build(Form::List, here),
                )));
            }
            "." => {
                return Err(self
                    .unexpected("a value")
                    .map(|error| error.help("a decimal starts with a digit, as in `0.5`")));
            }
            "not" => (Some(NOT), Form::Not),
            "-" => (Some(UNARY), Form::Negate),
            "~" => (Some(UNARY), Form::Complement),
            "true" | "false" => (None, Form::Bool(token.text == "true")),
            _ if token.class == Class::Number => (None, number(token)?),
            _ if token.class == Class::Text => (None, text(token)?),
            _ => return self.primary(Goal::DATA, "a value", here).map(selected),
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
        } else if self.is("{") && !self.with_arms.contains(&self.at) {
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
        } else if self.starts_match() {
            self.next();
            Ok(vec![
                Task::Either(Goal::DATA),
                Expect("{"),
                Task::Arms(inner),
                Build(Form::Match, here),
            ])
        } else {
            let name = self.name(what)?;
            let arguments = if inner == Goal::Process { inner } else { Goal::Argument };
            Ok(then(self.items("[", Goal::Index, "]"), Task::Arguments(name, arguments, here)))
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
            "++" => (Operation::Concatenate, 6),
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

fn number(token: Token) -> Parse<Form> {
    let (digits, exponent) = token.text.split_once(['e', 'E']).unwrap_or((token.text, "0"));
    let exponent = exponent.parse::<i64>().ok().filter(|exponent| {
        exponent.unsigned_abs().saturating_add(digits.len() as u64) <= DIGITS as u64
    });
    let number = exponent.and_then(|exponent| {
        let number = Rational::from_decimal(digits)?;
        let number = if exponent == 0 {
            number
        } else {
            &number * &Rational::from(10).checked_pow(exponent, u64::MAX)?
        };
        Some(Form::Number(number, digits.contains('.') || exponent < 0))
    });
    number.ok_or_else(|| {
        Some(Diagnostic::error(token.origin, format!("this number has more than {DIGITS} digits")))
    })
}

fn text(token: Token) -> Parse<Form> {
    let help =
        r#"the escapes are JSON's: \" \\ \/ \b \f \n \r \t, and \u with four hexadecimal digits"#;
    let error = |_| {
        Some(
            Diagnostic::error(token.origin, "this text has a wrong escape, or a control character")
                .help(help),
        )
    };
    serde_json::from_str(&token.text.replace('\t', "\\t")).map(Form::Text).map_err(error)
}

fn then(mut tasks: Vec<Task>, last: Task) -> Vec<Task> {
    tasks.push(last);
    tasks
}
