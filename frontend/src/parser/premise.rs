//! Rules: premises, conclusion and conditions.
//!
//! Later phases recurse on blocks and on the number of premises, so both are bounded here.

use super::{Goal, Parse, Parser};
use crate::diagnostic::Diagnostic;
use crate::lexer::Class;
use crate::syntax::{Condition, Literal, Name, Premise, Premises, SetOfTerms};

/// The most premises and conditions in one rule, those in blocks included.
const PARTS: usize = 500;

/// The deepest that blocks nest.
const BLOCK_DEPTH: usize = 16;

impl Parser<'_> {
    /// What follows a rule's name.
    pub(super) fn rule(&mut self) -> Parse<(Premises, Literal)> {
        let mut premises = if self.is("=>") { Vec::new() } else { self.premises(0)? };
        if self.eat("=>") {
            let start = self.peek().origin;
            premises.push((self.premise(0)?, self.since(start)));
        } else if premises.len() > 1 || !self.is("where") && !self.begins_statement(self.at) {
            let help = "premises have commas between them, and `=>` or a line of dashes before the conclusion";
            return Err(self.unexpected("`,` or `=>`").map(|error| error.help(help)));
        }
        match premises.pop() {
            Some((Premise::Positive(conclusion), _)) => {
                Ok((Premises { premises, conditions: self.conditions()? }, conclusion))
            }
            other => Err(other.map(|(_, origin)| {
                Diagnostic::error(origin, "the conclusion of a rule must be a transition")
                    .help("write `premises => SOURCE -LABEL-> TARGET`")
            })),
        }
    }

    /// Premises, and perhaps a conclusion, that stand alone.
    pub(super) fn claim(&mut self) -> Parse<(Premises, Option<Literal>)> {
        let outer = std::iter::successors(Some(0), |&at| {
            (at + 1 < self.tokens.len()).then(|| self.skip(at))
        });
        if { outer }.any(|at| self.tokens[at].text == "=>") {
            return self.rule().map(|(premises, conclusion)| (premises, Some(conclusion)));
        }
        Ok((Premises { premises: self.premises(0)?, conditions: self.conditions()? }, None))
    }

    /// A `where` clause, if there is one.
    pub(super) fn conditions(&mut self) -> Parse<Vec<Condition>> {
        if !self.eat("where") {
            return Ok(Vec::new());
        }
        self.list(|this| {
            this.count_part()?;
            let left = this.expression(Goal::DATA)?;
            Ok(if this.eat("=") {
                Condition::Assign(left, this.expression(Goal::DATA)?)
            } else {
                Condition::Holds(left)
            })
        })
    }

    fn count_part(&mut self) -> Parse<()> {
        self.parts += 1;
        if self.parts <= PARTS {
            return Ok(());
        }
        let error = Diagnostic::error(
            self.peek().origin,
            format!("more than {PARTS} premises and conditions"),
        );
        Err(Some(error.help("use `all … where` or a relation to say it more briefly")))
    }

    fn premises(&mut self, depth: usize) -> Parse<Vec<(Premise, ptss_core::Origin)>> {
        self.list(|this| {
            let start = this.peek().origin;
            Ok((this.premise(depth)?, this.since(start)))
        })
    }

    fn premise(&mut self, depth: usize) -> Parse<Premise> {
        self.count_part()?;
        if self.eat("all") {
            return self.all(depth + 1);
        }
        if self.is("not") {
            return Err(self
                .unexpected("a premise")
                .map(|diagnostic| diagnostic.help("a negative premise is written `x -/a->`")));
        }
        if self.eat("prob") {
            return self.prob();
        }
        // `∈` may also be an infix operator, in which case an arrow follows its operand.
        let ends_premise = [",", "=>", "where", "}"].contains(&self.look(3).text);
        if self.peek().class == Class::Name
            && (self.look(1).text == "in" || self.look(1).text == "∈" && ends_premise)
        {
            let (member, set) = self.membership()?;
            return Ok(Premise::Member(member, set));
        }
        let help = "a premise is `t -a-> mu` or `t -/a->`; conditions on data go after `where`";
        let source = self.expression(Goal::Process);
        let is_data = self.peek().class == Class::Number;
        let source = source.map_err(|error| {
            error.map(|diagnostic| if is_data { diagnostic.help(help) } else { diagnostic })
        })?;
        if !self.eat("-") {
            return Err(self.unexpected("an arrow").map(|error| error.help(help)));
        }
        let is_negative = self.eat("/");
        let arrows = |error: Option<Diagnostic>| {
            error.map(|diagnostic| diagnostic.help("the arrows are `-LABEL->` and `-/LABEL->`"))
        };
        let label = self.expression(Goal::Arrow).map_err(arrows)?;
        self.expect("->").map_err(arrows)?;
        Ok(match is_negative {
            true => Premise::Negative { source, label },
            false => Premise::Positive(Literal {
                source,
                label,
                target: self.expression(Goal::Process)?,
            }),
        })
    }

    fn membership(&mut self) -> Parse<(Name, Name)> {
        let member = self.name("a term variable")?;
        if !self.eat("∈") {
            self.expect("in")?;
        }
        Ok((member, self.name("a set variable")?))
    }

    fn all(&mut self, depth: usize) -> Parse<Premise> {
        if depth > BLOCK_DEPTH {
            return Err(Some(Diagnostic::error(
                self.peek().origin,
                format!("blocks nest more than {BLOCK_DEPTH} deep"),
            )));
        }
        if !["in", "∈"].contains(&self.look(1).text) {
            let variables = self.list(|this| this.name("a variable"))?;
            if !self.is("where") {
                return Err(self.unexpected("`in` or `where`"));
            }
            return Ok(Premise::ForAll(variables, self.conditions()?, self.block(depth)?));
        }
        let ranges = self.list(|this| this.count_part().and_then(|()| this.membership()))?;
        let mut alternatives = vec![self.block(depth)?];
        while self.eat("or") {
            self.count_part()?;
            alternatives.push(self.block(depth)?);
        }
        Ok(Premise::Block(ranges, alternatives))
    }

    fn block(&mut self, depth: usize) -> Parse<Premises> {
        self.expect("{")?;
        let premises =
            if self.is("}") || self.is("where") { Vec::new() } else { self.premises(depth)? };
        let conditions = self.conditions()?;
        if self.eat("}") {
            Ok(Premises { premises, conditions })
        } else {
            Err(self.unexpected("`,` or `}`"))
        }
    }

    fn prob(&mut self) -> Parse<Premise> {
        self.expect("(")?;
        let distribution = self.expression(Goal::Process)?;
        self.expect(",")?;
        let set = if self.eat("{") {
            let patterns =
                self.list(|this| this.count_part().and_then(|()| this.expression(Goal::Process)))?;
            self.expect("}")?;
            SetOfTerms::Finite(patterns)
        } else {
            SetOfTerms::Variable(self.name("a set variable or `{`")?)
        };
        self.expect(")")?;
        let comparison =
            self.comparison().ok_or_else(|| self.unexpected("`>=`, `>`, `<=` or `<`"))?;
        self.next();
        Ok(Premise::Prob { distribution, set, comparison, threshold: self.expression(Goal::DATA)? })
    }
}
