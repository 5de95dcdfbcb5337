//! The names that statements declare.

use ptss_core::{Family, Operator, Origin, Sort};

use super::transaction::Transaction;
use crate::diagnostic::Diagnostic;
use crate::lexer;
use crate::load::Item;
use crate::names::{Binding, Callable, Constant, Declaration, ItemId, Key, Meaning, Unit};
use crate::parser::Parsed;
use crate::signature::Symbol;
use crate::syntax::{Header, Name, Notation, Statement};

impl Item {
    /// The names that it declares, its own first, and where that is written.
    pub(super) fn keys(&self) -> Option<(Vec<Key>, Origin)> {
        let one = |namespace: &dyn Fn(String) -> Key, name: &Name| {
            (vec![namespace(name.text.clone())], name.origin)
        };
        let (mut keys, origin) = match &self.parsed.statement {
            Statement::Sort(name, alternatives) => {
                let constructors =
                    alternatives.iter().map(|alternative| Key::Data(alternative.0.text.clone()));
                (
                    [Key::Sort(name.text.clone())].into_iter().chain(constructors).collect(),
                    name.origin,
                )
            }
            Statement::Label(name, _) | Statement::Const(name, ..) | Statement::Rel(name, ..) => {
                one(&Key::Data, name)
            }
            Statement::Fun(header, ..) => one(&Key::Data, &header.name),
            Statement::Op(header, ..) | Statement::Let(header, _) | Statement::Def(header, _) => {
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
            Statement::Op(_, Notation::Prefix, _) => Some(Key::Prefix),
            Statement::Op(header, Notation::Infix { symbol, .. }, _) => {
                Some(Key::Infix(symbol.clone(), !header.indices.is_empty()))
            }
            _ => None,
        });
        Some((keys, origin))
    }
}

impl Transaction<'_> {
    /// Binds the names of a statement. False, with an error, if one is taken or a sort is unknown.
    pub(super) fn declare(&mut self, id: ItemId, item: &Item) -> bool {
        let Some((keys, origin)) = item.keys() else { return true };
        let statement = &item.parsed.statement;
        let sorts = Vec::from_iter(statement.sorts().map(|sort| self.sort(sort, item.module)));
        let Some(sorts) = sorts.into_iter().collect::<Option<Vec<_>>>() else {
            self.problems.doubtful.extend(keys.iter().map(|key| key.name().to_owned()));
            return false;
        };
        let Some(meaning) = self.meaning(item, &sorts) else { return true };
        let indices = statement.header().into_iter().flat_map(|header| &header.indices);
        let indices = Vec::from_iter(indices.map(|index| index.0.text.clone()));
        let unit = match *statement {
            Statement::Op(_, _, Some(term)) => {
                Some(Unit { tree: item.parsed.tree.clone(), term, module: item.module })
            }
            _ => None,
        };
        for (position, key) in keys.into_iter().enumerate() {
            let origin = match statement {
                Statement::Sort(_, alternatives) if position > 0 => {
                    alternatives[position - 1].0.origin
                }
                _ => origin,
            };
            let declaration = Declaration { item: id, module: item.home, origin };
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
            self.state.names.bindings.insert_mut(
                key,
                Binding {
                    meaning: meaning.clone(),
                    declarations,
                    indices: indices.clone(),
                    unit: unit.clone(),
                },
            );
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

    pub(super) fn touch(&mut self, key: &Key, item: &Item) {
        self.touched
            .entry(key.clone())
            .or_insert_with(|| self.state.names.bindings.get(key).cloned());
        if matches!(&item.parsed.statement, Statement::Label(_, indices) if indices.is_empty()) {
            self.touched.insert(Key::Alphabet, None);
        }
    }

    /// What a statement's names mean before its body is checked, given its [`Statement::sorts`].
    fn meaning(&mut self, item: &Item, sorts: &[Sort]) -> Option<Meaning> {
        let signature = &self.workspace.signature;
        let number = |name: &Name, (indices, arguments): (&[Sort], &[Sort]), notation| {
            signature.number(Symbol {
                name: name.text.clone(),
                indices: indices.to_vec(),
                arguments: arguments.to_vec(),
                notation,
            })
        };
        let operator = |header: &Header, notation| {
            Meaning::Operator(Operator(number(
                &header.name,
                sorts.split_at(header.indices.len()),
                notation,
            )))
        };
        let family = |name| Family(number(name, (sorts, &[]), Notation::Plain));
        Some(match &item.parsed.statement {
            Statement::Sort(..) => Meaning::Sort(None),
            Statement::Label(name, _) => Meaning::Label(family(name)),
            Statement::Rel(name, ..) => Meaning::Relation(family(name)),
            Statement::Op(header, notation, _) => match misfit(header, sorts, notation) {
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
            Statement::Var(..) => Meaning::Var(sorts[0]),
            Statement::Const(..) => Meaning::Const(Constant::Pending),
            Statement::Fun(header, ..) => {
                let (&result, parameters) = sorts.split_last()?;
                Meaning::Fun(self.callable(header, parameters, result))
            }
            Statement::Let(header, _) => Meaning::Let(self.callable(header, sorts, Sort::Term)),
            Statement::Rule(..) => Meaning::Rule,
            _ => Meaning::Unnamed,
        })
    }

    fn callable(&mut self, header: &Header, parameters: &[Sort], result: Sort) -> Callable {
        let id = self.workspace.evaluator.declare();
        self.workspace.function_names.insert(id, header.name.text.clone());
        let (indices, arguments) = parameters.split_at(header.indices.len());
        Callable { id, indices: indices.to_vec(), arguments: arguments.to_vec(), result }
    }
}

/// What a notation demands that the operator lacks.
fn misfit(header: &Header, sorts: &[Sort], notation: &Notation) -> Option<&'static str> {
    match notation {
        Notation::Prefix
            if sorts[..header.indices.len()] != [Sort::Label] || header.arguments.len() != 1 =>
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
