//! The names that statements declare.

use ptss_core::{Family, Operator, Origin, Sort};

use super::transaction::Transaction;
use crate::diagnostic::Diagnostic;
use crate::lexer;
use crate::load::Item;
use crate::names::{Binding, Callable, Constant, Declaration, ItemId, Key, Meaning};
use crate::parser::Parsed;
use crate::signature::Symbol;
use crate::syntax::{Header, Name, Notation, Statement};

fn sorts(parameters: &[(Name, Sort)]) -> Vec<Sort> {
    parameters.iter().map(|(_, sort)| *sort).collect()
}

impl Item {
    /// The names that it declares, its own first, and where that is written.
    pub(super) fn keys(&self) -> Option<(Vec<Key>, Origin)> {
        let one = |namespace: &dyn Fn(String) -> Key, name: &Name| {
            (vec![namespace(name.text.clone())], name.origin)
        };
        let (mut keys, origin) = match &self.parsed.statement {
            Statement::Label(name, _) | Statement::Const(name, _) | Statement::Rel(name, ..) => {
                one(&Key::Data, name)
            }
            Statement::Fun(header, ..) => one(&Key::Data, &header.name),
            Statement::Op(header, _) | Statement::Let(header, _) | Statement::Def(header, _) => {
                one(&Key::Process, &header.name)
            }
            Statement::Var(name, _) => one(&|name| Key::Var(self.module, name), name),
            Statement::Rule(name, ..) => one(&Key::Rule, name),
            Statement::Init(_)
            | Statement::Fact(..)
            | Statement::Withdrawal(_)
            | Statement::Universe(..) => {
                let Parsed { statement, origin, source, .. } = &self.parsed;
                let tokens = lexer::tokens(source.slice(*origin), 0, &mut Vec::new());
                let words =
                    [statement.keyword()].into_iter().chain(tokens.iter().map(|token| token.text));
                (vec![Key::Unnamed(words.collect::<Vec<_>>().join(" "))], *origin)
            }
            _ => return None,
        };
        keys.extend(match &self.parsed.statement {
            Statement::Def(header, _) => Some(Key::Rule(header.name.text.clone())),
            Statement::Op(_, Notation::Prefix) => Some(Key::Prefix),
            Statement::Op(header, Notation::Infix { symbol, .. }) => {
                Some(Key::Infix(symbol.clone(), !header.indices.is_empty()))
            }
            _ => None,
        });
        Some((keys, origin))
    }
}

impl Transaction<'_> {
    /// Binds the names of a statement. False, with an error, if one is taken.
    pub(super) fn declare(&mut self, id: ItemId, item: &Item) -> bool {
        let (Some((keys, origin)), Some(meaning)) = (item.keys(), self.meaning(item)) else {
            return true;
        };
        let declaration = Declaration { item: id, module: item.home, origin };
        for (position, key) in keys.into_iter().enumerate() {
            let mut declarations = match self.state.names.bindings.get(&key) {
                Some(known)
                    if matches!(meaning, Meaning::Label(_) | Meaning::Unnamed)
                        && known.meaning == meaning =>
                {
                    known.declarations.clone()
                }
                Some(known) => {
                    self.problems.errors.push(clash(&key, origin, known.declarations[0].origin));
                    return position > 0;
                }
                None => Vec::new(),
            };
            declarations.push(declaration);
            self.touch(&key, item);
            self.state
                .names
                .bindings
                .insert_mut(key, Binding { meaning: meaning.clone(), declarations });
        }
        true
    }

    pub(super) fn undeclare(&mut self, id: ItemId, item: &Item) {
        for key in item.keys().into_iter().flat_map(|(keys, _)| keys) {
            self.touch(&key, item);
            let Some(binding) = self.state.names.bindings.get_mut(&key) else { continue };
            binding.declarations.retain(|declaration| declaration.item != id);
            if binding.declarations.is_empty() {
                if let Meaning::Let(Callable { id, .. }) = binding.meaning {
                    self.state.names.lets.remove_mut(&id);
                }
                self.state.names.bindings.remove_mut(&key);
            }
        }
    }

    fn touch(&mut self, key: &Key, item: &Item) {
        self.touched
            .entry(key.clone())
            .or_insert_with(|| self.state.names.bindings.get(key).cloned());
        if matches!(&item.parsed.statement, Statement::Label(_, indices) if indices.is_empty()) {
            self.touched.insert(Key::Alphabet, None);
        }
    }

    /// What a statement's names mean before its body is checked.
    fn meaning(&mut self, item: &Item) -> Option<Meaning> {
        let signature = &self.workspace.signature;
        let number = |name: &Name, indices, arguments, notation| {
            signature.number(Symbol { name: name.text.clone(), indices, arguments, notation })
        };
        let operator = |header: &Header, notation| {
            Meaning::Operator(Operator(number(
                &header.name,
                sorts(&header.indices),
                sorts(&header.arguments),
                notation,
            )))
        };
        let family = |name, indices: &[Sort]| {
            Family(number(name, indices.to_vec(), Vec::new(), Notation::Plain))
        };
        Some(match &item.parsed.statement {
            Statement::Label(name, indices) => Meaning::Label(family(name, indices)),
            Statement::Rel(name, columns, _) => Meaning::Relation(family(name, columns)),
            Statement::Op(header, notation) => match misfit(header, notation) {
                None => operator(header, notation.clone()),
                Some(help) => {
                    let message = format!("`{}` does not fit its notation", header.name.text);
                    self.problems
                        .errors
                        .push(Diagnostic::error(header.name.origin, message).help(help));
                    self.problems.lacks_file = true;
                    return None;
                }
            },
            Statement::Def(header, _) => operator(header, Notation::Plain),
            Statement::Var(_, sort) => Meaning::Var(*sort),
            Statement::Const(..) => Meaning::Const(Constant::Pending),
            Statement::Fun(header, result, _) => Meaning::Fun(self.callable(header, *result)),
            Statement::Let(header, _) => Meaning::Let(self.callable(header, Sort::Term)),
            Statement::Rule(..) => Meaning::Rule,
            _ => Meaning::Unnamed,
        })
    }

    fn callable(&mut self, header: &Header, result: Sort) -> Callable {
        let id = self.workspace.evaluator.declare();
        self.workspace.function_names.insert(id, header.name.text.clone());
        Callable {
            id,
            indices: sorts(&header.indices),
            arguments: sorts(&header.arguments),
            result,
        }
    }
}

/// What a notation demands that the operator lacks.
fn misfit(header: &Header, notation: &Notation) -> Option<&'static str> {
    match notation {
        Notation::Prefix
            if sorts(&header.indices) != [Sort::Label] || header.arguments.len() != 1 =>
        {
            Some("a prefix has one label and one argument: `op act[a: label](mu: dist) prefix`")
        }
        Notation::Infix { .. } if header.arguments.len() != 2 => {
            Some("an infix operator has two arguments")
        }
        _ => None,
    }
}

fn clash(key: &Key, here: Origin, before: Origin) -> Diagnostic {
    let (message, help) = match key {
        Key::Prefix => (
            "there is a prefix operator already".to_owned(),
            "only one operator can be written `a.P`",
        ),
        Key::Infix(symbol, _) => (
            format!("the symbol `{symbol}` is taken"),
            "a symbol can serve one operator with indices and one without",
        ),
        Key::Rule(name) => {
            (format!("there are two rules named `{name}`"), "rename one; a `def` counts as a rule")
        }
        _ => (format!("`{}` is declared twice", key.name()), "rename or remove one of them"),
    };
    Diagnostic::error(here, message).at(before, "first declared here").help(help)
}
