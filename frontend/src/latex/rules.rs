//! Rules typeset for a paper, in their author's own notation.

use ptss_core::Origin;

use super::characters::{self, math_character};
use super::stack;
use crate::diagnostic::{Diagnostic, Severity};
use crate::lexer::{self, Class};
use crate::load::Item;
use crate::names::{Key, Meaning, Names, ROOT};
use crate::report::Report;
use crate::specification::Specification;
use crate::syntax::{Condition, Id, Literal, Premise, Premises, SetOfTerms, Statement};

/// The most premises side by side.
const ACROSS: usize = 4;

/// The bytes of an expression after which it goes on in a new row. TeX fails on a very wide box.
const ROW: usize = 150;

const MACROS: &str = r"% These need amsmath, amssymb and graphicx. Define any of them before this to change the style.
\providecommand{\ptssstep}[1]{\xrightarrow{#1}}
\providecommand{\ptssnostep}[1]{\overset{#1}{\nrightarrow}}
\providecommand{\ptssop}[1]{\mathsf{#1}}
\providecommand{\ptssdata}[1]{\mathit{#1}}
\providecommand{\ptssfit}[1]{\par\medskip\noindent\makebox[\linewidth]{\resizebox{%
  \ifdim\width>\linewidth\linewidth\else\width\fi}{!}{$\displaystyle #1$}}\par}
% The name, the premises, the conclusion and the conditions.
\providecommand{\ptssrule}[4]{\ptssfit{(\mathrm{#1})\quad\frac{#2}{#3}\quad #4}}
\providecommand{\ptssdef}[2]{\ptssfit{#1\stackrel{\mathrm{def}}{=}#2}}
";

/// Which rules to typeset.
#[derive(Clone, Copy)]
pub enum Selection<'n> {
    /// Those of the root file.
    Own,
    /// Those of its imports too.
    All,
    /// Those with these names, in this order.
    Named(&'n [String]),
}

impl Specification {
    /// Macros, and a call of one for each chosen `rule` and `def`.
    pub fn latex(&self, selection: Selection) -> Result<String, Report> {
        let is_rule = |item: &&Item| {
            matches!(item.parsed.statement, Statement::Rule(..) | Statement::Def(..))
        };
        let rules = || {
            self.items()
                .filter(is_rule)
                .filter_map(|item| Some((item.parsed.statement.name()?.text.as_str(), item)))
        };
        let find = |name: &String| {
            rules().find(|rule| rule.0 == name).ok_or_else(|| {
                let error =
                    Diagnostic::new(Severity::Error, format!("there is no rule named `{name}`"));
                self.report(vec![error.suggest(
                    name,
                    rules().map(|rule| rule.0),
                    "name a `rule` or a `def`",
                )])
            })
        };
        let chosen: Vec<_> = match selection {
            Selection::Own => rules().filter(|rule| rule.1.module == ROOT).collect(),
            Selection::All => rules().collect(),
            Selection::Named(names) => names.iter().map(find).collect::<Result<_, _>>()?,
        };
        if chosen.is_empty() {
            return Err(Report::error(
                "the file has no rule to typeset; --all adds those of its imports",
            ));
        }
        let typeset = chosen
            .into_iter()
            .map(|(_, item)| Typesetter { names: self.names(), item }.statement());
        Ok([MACROS.to_owned()].into_iter().chain(typeset).collect())
    }
}

struct Typesetter<'a> {
    names: &'a Names,
    item: &'a Item,
}

impl Typesetter<'_> {
    fn statement(&self) -> String {
        match &self.item.parsed.statement {
            Statement::Rule(name, Premises { premises, conditions }, conclusion) => {
                let premises: Vec<_> =
                    premises.iter().map(|premise| self.premise(&premise.0)).collect();
                let rows: Vec<_> =
                    premises.chunks(ACROSS).map(|row| row.join(r" \qquad ")).collect();
                let above = stack(&rows, "[b]{c}", ' ');
                let name = letters(&name.text);
                let below = self.literal(conclusion);
                let beside = self.conditions(conditions);
                format!("\n\\ptssrule{{{name}}}\n  {{{above}}}\n  {{{below}}}\n  {{{beside}}}\n")
            }
            Statement::Def(header, body) => {
                let [indices, arguments] =
                    [(&header.indices, "_{", "}"), (&header.arguments, "(", ")")].map(
                        |(list, open, close)| {
                            let names: Vec<_> =
                                list.iter().map(|parameter| self.name(&parameter.0.text)).collect();
                            if names.is_empty() {
                                String::new()
                            } else {
                                format!("{open}{}{close}", names.join(", "))
                            }
                        },
                    );
                format!(
                    "\n\\ptssdef{{{}{indices}{arguments}}}{{{}}}\n",
                    self.name(&header.name.text),
                    self.expression(*body)
                )
            }
            _ => String::new(),
        }
    }

    fn literal(&self, literal: &Literal) -> String {
        let [source, label, target] =
            [literal.source, literal.label, literal.target].map(|part| self.expression(part));
        format!(r"{source} \ptssstep{{{label}}} {target}")
    }

    /// The parser bounds this recursion.
    fn premise(&self, premise: &Premise) -> String {
        let member =
            |member: &str, set: &str| format!(r"{} \in {}", self.name(member), self.name(set));
        match premise {
            Premise::Positive(literal) => self.literal(literal),
            Premise::Negative { source, label } => {
                format!(r"{} \ptssnostep{{{}}}", self.expression(*source), self.expression(*label))
            }
            Premise::ForAll(variables, conditions, block) => {
                let variables = list(variables.iter().map(|variable| self.name(&variable.text)));
                format!(
                    r"\forall {variables} \colon {} \Rightarrow {}",
                    self.conditions(conditions),
                    self.block(block)
                )
            }
            Premise::Prob { distribution, set, comparison, threshold } => {
                let set = match set {
                    SetOfTerms::Variable(name) => self.name(&name.text),
                    SetOfTerms::Finite(terms) => {
                        format!(r"\{{{}\}}", list(terms.iter().map(|&term| self.expression(term))))
                    }
                };
                let is_name = self.item.parsed.tree[*distribution].children.is_empty();
                let [open, close] = if is_name { ["", ""] } else { ["(", ")"] };
                let distribution = self.expression(*distribution);
                let threshold = self.expression(*threshold);
                format!(
                    "{open}{distribution}{close}({set}) {} {threshold}",
                    mark(comparison.symbol())
                )
            }
            Premise::Block(ranges, alternatives) => {
                let alternatives: Vec<_> =
                    alternatives.iter().map(|alternative| self.block(alternative)).collect();
                let ranges =
                    list(ranges.iter().map(|(element, set)| member(&element.text, &set.text)));
                format!(r"\forall {ranges} \colon {}", alternatives.join(r" \vee "))
            }
            Premise::Member(element, set) => member(&element.text, &set.text),
        }
    }

    fn block(&self, Premises { premises, conditions }: &Premises) -> String {
        let conditions = (!conditions.is_empty()).then(|| self.conditions(conditions));
        let parts: Vec<_> =
            premises.iter().map(|premise| self.premise(&premise.0)).chain(conditions).collect();
        match &parts[..] {
            [] => r"\top".to_owned(),
            [only] if premises.len() == 1 => only.clone(),
            _ => format!(r"\bigl({}\bigr)", list(parts.into_iter())),
        }
    }

    fn conditions(&self, conditions: &[Condition]) -> String {
        list(conditions.iter().map(|condition| match *condition {
            Condition::Holds(test) => self.expression(test),
            Condition::Assign(variable, value) => {
                format!("{} = {}", self.expression(variable), self.expression(value))
            }
        }))
    }

    /// Token by token, with indices as subscripts.
    fn expression(&self, id: Id) -> String {
        let origin: Origin = self.item.parsed.tree[id].origin;
        let tokens = lexer::tokens(self.item.parsed.source.slice(origin), 0, &mut Vec::new());
        let mut out = String::new();
        let mut tokens = tokens.iter().peekable();
        // What closes each open square bracket, and the next one if it opens a subscript.
        let (mut brackets, mut subscript) = (Vec::new(), None);
        let is_declared = |key: Key| self.names.get(&key, self.item.module).is_some();
        let (mut rows, mut row_start) = (Vec::new(), 0);
        while let Some(token) = tokens.next() {
            let may_break = token.class == Class::Symbol || [",", "."].contains(&token.text);
            if may_break && brackets.is_empty() && token.origin.start > row_start + ROW {
                rows.push(std::mem::take(&mut out));
                row_start = token.origin.start;
            }
            let is_keyword = token.class == Class::Name
                && ["in", "match"].contains(&token.text)
                && ![Key::Data, Key::Process]
                    .iter()
                    .any(|key| is_declared(key(token.text.to_owned())));
            let has_indices = tokens.peek().is_some_and(|next| next.text == "[")
                && is_declared(Key::Infix(token.text.to_owned(), true));
            let closer = std::mem::replace(
                &mut subscript,
                match token.class {
                    Class::Symbol if has_indices => Some("}} "),
                    _ => (token.class == Class::Name && !is_keyword || token.text == "~")
                        .then_some("}"),
                },
            );
            out += &match (token.class, token.text) {
                (_, "~") if let Some(name) = tokens.next_if(|next| next.class == Class::Name) => {
                    format!(r"\overline{{{}}}", self.name(name.text))
                }
                (_, "not") if tokens.next_if(|next| ["in", "∈"].contains(&next.text)).is_some() => {
                    r" \notin ".to_owned()
                }
                (_, "in") if is_keyword => r" \in ".to_owned(),
                (Class::Name, name) if !is_keyword => self.name(name),
                (Class::Keyword | Class::Name, word) => {
                    format!(r"\mathop{{\mathbf{{{word}}}}}\nolimits ")
                }
                (Class::Text, text) => format!(r"\mathtt{{{}}}", letters(text)),
                (Class::Symbol, symbol) if has_indices => {
                    format!(r" \mathbin{{{{{}}}", letters(symbol))
                }
                (Class::Symbol, "/") => "/".to_owned(),
                (Class::Symbol, symbol) => format!(r" \mathbin{{{}}} ", letters(symbol)),
                (_, "[") => {
                    brackets.push(closer.unwrap_or(r"\rbrack "));
                    if closer.is_some() { "_{" } else { r"\lbrack " }.to_owned()
                }
                (_, "]") => brackets.pop().unwrap_or_default().to_owned(),
                (_, text) => mark(text).to_owned(),
            };
        }
        rows.push(out);
        stack(&rows, "[t]{l}", '\n')
    }

    fn name(&self, name: &str) -> String {
        let stem = name.trim_end_matches('\'');
        let module = self.item.module;
        let parameters = self
            .item
            .parsed
            .statement
            .header()
            .into_iter()
            .flat_map(crate::syntax::Header::parameters);
        let is_process = matches!(
            self.names.get(&Key::Process(name.to_owned()), module).map(|binding| &binding.meaning),
            Some(Meaning::Operator(_) | Meaning::Let(_))
        );
        let is_parameter = parameters.into_iter().any(|parameter| parameter.0.text == name);
        let word = stem.trim_end_matches(|c: char| c.is_ascii_digit());
        let is_variable =
            is_parameter || self.names.get(&Key::Var(module, name.to_owned()), module).is_some();
        let (word, number) = if is_variable {
            (
                word.strip_suffix('_')
                    .filter(|base| !base.is_empty() && word != stem)
                    .unwrap_or(word),
                &stem[word.len()..],
            )
        } else {
            (stem, "")
        };
        let word = match word {
            _ if is_process && !is_parameter => format!(r"\ptssop{{{}}}", letters(word)),
            _ if characters::is_greek(word) => format!(r"\{word}"),
            _ if word.chars().count() == 1 => letters(word),
            _ => format!(r"\ptssdata{{{}}}", letters(word)),
        };
        let number = if number.is_empty() { String::new() } else { format!("_{{{number}}}") };
        format!("{{{word}{number}{}}}", &name[stem.len()..])
    }
}

fn list(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(r",\ ")
}

/// Punctuation, or a number.
fn mark(text: &str) -> &str {
    match text {
        "{" => r"\{",
        "}" => r"\}",
        "_" => r"\_",
        "~" => r"{\sim}",
        ":" => r"\colon ",
        "," => ", ",
        ".." => r"\ldots ",
        "==" | "=" => " = ",
        "=>" => r" \Rightarrow ",
        "!=" => r" \neq ",
        "<=" => r" \leq ",
        ">=" => r" \geq ",
        other => other,
    }
}

/// The characters of a name or a symbol, in math mode.
fn letters(text: &str) -> String {
    let letter = |c: char| match c {
        '~' => r"{\sim}".to_owned(),
        '"' => r"\text{\ttfamily\char34}".to_owned(),
        '_' | '&' | '#' | '$' | '%' | '{' | '}' | ' ' => format!(r"\{c}"),
        '\\' => r"\backslash ".to_owned(),
        '^' => r"\wedge ".to_owned(),
        _ if c.is_ascii() => c.to_string(),
        _ => math_character(c),
    };
    text.chars().map(letter).collect::<String>().replace("|||", r"|\!|\!|").replace("||", r"\|")
}
