//! What the writer probably meant, where the habits of papers and other languages derail a statement.

use ptss_core::Origin;

use super::Parser;
use crate::lexer::{Class, Token};
use crate::lookalike::lookalike;

pub(crate) const POWER: &str = "a power is `pow(x, n)`";

impl Parser<'_> {
    /// Whether `let NAME = … in` comes next, in the middle of a statement.
    pub(super) fn is_local_let(&self) -> bool {
        let is_unfinished = self.at > 0
            && ["=", "then", "else", "(", "=>", ":", "in"].contains(&self.tokens[self.at - 1].text);
        let rest = (self.at + 1..).take_while(|&position| !self.begins_statement(position));
        let mut words = rest.map(|position| self.tokens[position].text);
        self.is("let")
            && is_unfinished
            && words.find(|word| ["for", "in"].contains(word)) == Some("in")
    }

    /// A way to mend the statement that fails at the next token, and the place that it is about.
    pub(super) fn hint(&self, wanted: &str) -> Option<(Origin, String)> {
        let start =
            (0..self.at).rev().find(|&position| self.begins_statement(position)).unwrap_or(0);
        let symbols = || {
            self.tokens[start..=self.at].iter().rev().filter(|token| token.class == Class::Symbol)
        };
        // A typeset dash or arrow passes for an infix symbol, so the error may come well after it.
        let typeset = symbols()
            .find_map(|token| Some((token.origin, token.text.chars().find_map(lookalike)?)));
        let is_stray = wanted.ends_with("statement");
        let comment = symbols()
            .find(|token| token.text.starts_with('#') || is_stray && token.text.starts_with('%'));
        let comment = comment.map(|token| (token.origin, "a comment starts with `//`".to_owned()));
        typeset
            .or(comment)
            .or_else(|| Some((self.peek().origin, self.habit(wanted, is_stray)?.to_owned())))
    }

    fn habit(&self, wanted: &str, is_stray: bool) -> Option<&'static str> {
        let back = |steps: usize| self.at.checked_sub(steps).map(|at| self.tokens[at]);
        let text = |token: Option<Token<'_>>, wanted: &str| {
            token.is_some_and(|token| token.text == wanted)
        };
        let is_number =
            |token: Option<Token>| token.is_some_and(|token| token.class == Class::Number);
        let token = self.peek();
        let next = self.look(1);
        Some(match token.text {
            "," if is_number(back(1)) && is_number(Some(next)) => {
                "a decimal has a point, as in `0.5`"
            }
            ":" if next.text == "=" && wanted.contains(']') => {
                "to change a map, write `m + {k: v}`; to give an index by name, `Host[clock = 0, ..]`"
            }
            ":" if next.text == "=" => "write `=`",
            ":" if next.text == ":" || text(back(1), ":") => {
                "a list with a head is `[x, ..rest]`, and `p ++ q` joins two"
            }
            "^" | "**" => POWER,
            "let" if self.is_local_let() => {
                "there is no local `let`; to name a value, write `match VALUE { x => … }`"
            }
            _ if wanted == "`else`" => {
                "an `if` always has an `else`; for a process that does nothing, write `else nil`"
            }
            "->" if wanted == "`=>`" => "an arm is `PATTERN => RESULT`",
            "0" if wanted == "a term" && text(back(1), ".") => {
                "the process that does nothing is `nil`"
            }
            "," | "}" if text(back(2), "{") && text(back(3), "\\") => {
                "restriction is `restrict[{a}](P)`, from \"std/ccs\""
            }
            _ if is_number(Some(token)) && wanted == "a term" && text(back(1), ":") => {
                "a branch has its probability first, as in `{1/2: P, 1/2: Q}`"
            }
            _ if is_stray
                && token.class == Class::Name
                && ["=", ":", "≝", "≜"].contains(&next.text) =>
            {
                "a process is defined by `def NAME = …`, a constant by `const`, and a rule by `rule NAME: …`"
            }
            _ if is_stray && token.text == ";"
                || text(back(1), ";") && self.begins_statement(self.at) =>
            {
                "a statement needs no `;` at its end"
            }
            _ => return None,
        })
    }
}
