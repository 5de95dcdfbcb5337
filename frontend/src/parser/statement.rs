//! Statements other than the inside of a rule.

use ptss_core::Origin;

use super::{Goal, Parse, Parser};
use crate::diagnostic::Diagnostic;
use crate::lexer::{self, Class, STATEMENTS};
use crate::syntax::{Header, Id, Name, Notation, SortName, Statement, TableName};

pub(super) const SQUARE: [&str; 2] = ["[", "]"];
const ROUND: [&str; 2] = ["(", ")"];

impl Parser<'_> {
    /// The declarations of one statement, each with its own text.
    pub(super) fn statement(&mut self) -> Parse<Vec<(Statement, Origin)>> {
        self.parts = 0;
        let keyword = self.peek();
        if !STATEMENTS.contains(&keyword.text) && keyword.text != "sort" {
            let help = format!("a statement starts with one of: sort {}", STATEMENTS.join(" "));
            let error = self.unexpected("a statement");
            return Err(error.map(|error| self.misspelt(error, &help)));
        }
        self.next();
        let statements = match keyword.text {
            "label" => self.each(|this| {
                Ok(Statement::Label(this.name("a label")?, this.data_sorts(SQUARE)?))
            })?,
            "init" => self.each(|this| Ok(Statement::Init(this.expression(Goal::Process)?)))?,
            "universe" if !self.has_size() => self.each(|this| {
                Ok(Statement::Universe(None, vec![this.expression(Goal::Process)?]))
            })?,
            "var" => {
                let names = self.list(|this| this.name("a variable"))?;
                self.expect(":")?;
                let sort = self.sort()?;
                names
                    .into_iter()
                    .map(|name| (Statement::Var(name.clone(), sort.clone()), name.origin))
                    .collect()
            }
            other => {
                let start = self.peek().origin;
                vec![(self.single(other)?, self.since(start))]
            }
        };
        if self.begins_statement(self.at) {
            return Ok(statements);
        }
        let error = self.unexpected("a new statement");
        let help = "is a comma or an operator missing before it?";
        Err(error.map(|error| self.misspelt(error, help)))
    }

    /// Suggests a keyword for the next token, unless there is a better hint.
    fn misspelt(&self, error: Diagnostic, otherwise: &str) -> Diagnostic {
        if error.help.is_empty() {
            error.suggest(
                self.peek().text,
                STATEMENTS.into_iter().chain(["sort"].into_iter().filter(|_| !self.is("sort"))),
                otherwise,
            )
        } else {
            error
        }
    }

    fn each(
        &mut self,
        one: impl Fn(&mut Self) -> Parse<Statement>,
    ) -> Parse<Vec<(Statement, Origin)>> {
        self.list(|this| {
            let start = this.peek().origin;
            Ok((one(this)?, this.since(start)))
        })
    }

    fn single(&mut self, keyword: &str) -> Parse<Statement> {
        Ok(match keyword {
            "import" => Statement::Import(self.text("a file name in quotes")?),
            "sort" => self.sort_declaration()?,
            "op" => {
                let (header, notation) = (self.header()?, self.notation()?);
                let has_unit = matches!(notation, Notation::Infix { .. }) && self.eat("unit");
                Statement::Op(
                    header,
                    notation,
                    has_unit.then(|| self.expression(Goal::Operand)).transpose()?,
                )
            }
            "const" => {
                let name = self.name("a name")?;
                let has_sort = self.look(1).text != "=" && self.eat(":");
                Statement::Const(
                    name,
                    has_sort.then(|| self.data_sort()).transpose()?,
                    self.definition(Goal::DATA)?,
                )
            }
            "fun" => {
                let name = self.name("a name")?;
                let header = Header {
                    name,
                    indices: Vec::new(),
                    arguments: self
                        .bracketed(ROUND, |this| this.parameter(Self::parameter_sort))?,
                };
                self.expect(":")?;
                Statement::Fun(header, self.data_sort()?, self.definition(Goal::DATA)?)
            }
            "let" => Statement::Let(self.header()?, self.definition(Goal::Process)?),
            "def" => Statement::Def(self.header()?, self.definition(Goal::Process)?),
            "rel" => {
                let name = self.name("a name")?;
                let sorts = self.data_sorts(ROUND)?;
                Statement::Rel(name, sorts, self.eat("from").then(|| self.table()).transpose()?)
            }
            "fact" => Statement::Fact(self.expression(Goal::Label)?, self.conditions()?),
            "rule" => {
                let name = self.name("the rule's name")?;
                self.expect(":")
                    .map_err(|e| e.map(|error| error.help("a rule starts with `rule NAME:`")))?;
                let (premises, conclusion) = self.rule()?;
                Statement::Rule(name, premises, conclusion)
            }
            _ => {
                self.expect("size")?;
                let size = self.expression(Goal::DATA)?;
                self.expect(":")?;
                Statement::Universe(Some(size), self.list(|this| this.expression(Goal::Process))?)
            }
        })
    }

    /// Tells `universe size 5: …` from a list whose first term is an operator named `size`.
    fn has_size(&self) -> bool {
        let mut position = self.at;
        while !self.begins_statement(position)
            && !["fold", ",", ":"].contains(&self.tokens[position].text)
        {
            position = self.skip(position);
        }
        self.is("size")
            && (self.tokens[position].text == ":" || self.look(1).class == Class::Number)
    }

    fn definition(&mut self, goal: Goal) -> Parse<Id> {
        self.expect("=")?;
        self.expression(goal)
    }

    fn text(&mut self, what: &str) -> Parse<Name> {
        if self.peek().class == Class::Text {
            Ok(self.next().into())
        } else {
            Err(self.unexpected(what))
        }
    }

    fn table(&mut self) -> Parse<TableName> {
        let file = self.text("a file name in quotes")?;
        if !self.eat("skip") {
            return Ok(TableName { file, skip: None });
        }
        let rows =
            self.peek().text.parse().map_err(|_| self.unexpected("the number of rows to skip"))?;
        self.next();
        Ok(TableName { file, skip: Some(rows) })
    }

    fn header(&mut self) -> Parse<Header> {
        let name = self.name("a name")?;
        let indices = self.bracketed(SQUARE, |this| this.parameter(Self::data_sort))?;
        let arguments = self.bracketed(ROUND, |this| {
            let name = this.name("a parameter")?;
            this.argument_sort(&name).map(|sort| (name, sort))
        })?;
        Ok(Header { name, indices, arguments })
    }

    fn parameter(&mut self, sort: fn(&mut Self) -> Parse<SortName>) -> Parse<(Name, SortName)> {
        let name = self.name("a parameter")?;
        self.expect(":").map_err(|e| {
            e.map(|error| error.help("a data parameter has a name and a sort: `n: int`"))
        })?;
        Ok((name, sort(self)?))
    }

    fn data_sorts(&mut self, brackets: [&str; 2]) -> Parse<Vec<SortName>> {
        self.bracketed(brackets, Self::data_sort)
    }

    fn notation(&mut self) -> Parse<Notation> {
        if self.eat("prefix") {
            return Ok(Notation::Prefix);
        }
        if !self.eat("infix") {
            return Ok(Notation::Plain);
        }
        let symbol = self.text("a symbol in quotes")?;
        if !lexer::is_infix_symbol(&symbol.text) {
            let error = Diagnostic::error(
                symbol.origin,
                format!("`{}` cannot be an infix symbol", symbol.text),
            );
            let help = r"use + * | & ^ ; < > \ / ! ? @ # $ % or mathematical symbols such as ⊕, but not // or /*";
            return Err(Some(error.help(help)));
        }
        let right = self.eat("right");
        if !right && !self.eat("left") {
            return Err(self.unexpected("`left` or `right`"));
        }
        let sign = if self.eat("-") { -1 } else { 1 };
        let level: i64 =
            self.peek().text.parse().map_err(|_| self.unexpected("a level, such as 10"))?;
        self.next();
        Ok(Notation::Infix { symbol: symbol.text, right, level: sign * level })
    }
}
