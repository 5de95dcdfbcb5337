//! Whether a phrase stands for data or for a process.

use ptss_core::Sort;

use super::{Checker, Mode};
use crate::diagnostic::Diagnostic;
use crate::names::{Key, Meaning};
use crate::parser::POWER;
use crate::syntax::{Form, Id, Operation};

/// Which namespace a name is looked up in.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Position {
    Data,
    /// Data, where the bare name of a family may stand.
    Member,
    /// Data, where the name of a sort may stand.
    Domain,
    Process,
}

impl<'c, 'a> Checker<'c, 'a> {
    /// The position of each child of a node.
    pub(super) fn positions_of_children(
        &mut self,
        id: Id,
        own: Position,
    ) -> impl Fn(usize) -> Position + use<'c, 'a> {
        let node = &self.tree[id];
        let (mut compared, mut parameters) = (Position::Data, &[][..]);
        match &node.form {
            Form::Binary(Operation::Equal | Operation::NotEqual) => {
                compared = self.position_of(&node.children)
            }
            Form::Name(name, indices)
                if own != Position::Process && node.children.len() > *indices =>
            {
                if let Some(Meaning::Fun(function)) = self.lookup(Key::Data(name.text.clone())) {
                    parameters = &function.arguments;
                }
            }
            _ => {}
        }
        move |child| match &node.form {
            Form::Name(_, indices) if child >= *indices && own == Position::Process => own,
            Form::Name(_, indices)
                if child >= *indices
                    && parameters.get(child - indices).is_some_and(|sort| !sort.is_data()) =>
            {
                Position::Process
            }
            Form::If if child > 0 && own == Position::Process => own,
            Form::Branch | Form::Prefix if child > 0 => Position::Process,
            Form::Mixture | Form::Chain | Form::Fold => Position::Process,
            Form::Set => Position::Member,
            Form::Comprehension | Form::Complement if own != Position::Domain => own,
            Form::Binary(Operation::In | Operation::NotIn) if child == 1 => Position::Domain,
            _ => compared,
        }
    }

    /// The position of phrases that may be data or processes. They are processes if one starts as only those can.
    pub(super) fn position_of(&mut self, phrases: &[Id]) -> Position {
        if phrases.iter().any(|&phrase| self.starts_as_process(phrase)) {
            Position::Process
        } else {
            Position::Data
        }
    }

    fn starts_as_process(&mut self, mut id: Id) -> bool {
        let mut is_before_dot = false;
        let name = loop {
            let node = &self.tree[id];
            is_before_dot |= matches!(node.form, Form::Field(_));
            id = match &node.form {
                Form::Name(name, _) => break name,
                Form::Prefix | Form::Fold => return true,
                Form::Either
                | Form::Process
                | Form::Chain
                | Form::Field(_)
                | Form::Index
                | Form::Complement => node.children[0],
                Form::Binary(operation)
                    if !matches!(operation, Operation::Equal | Operation::NotEqual) =>
                {
                    node.children[0]
                }
                Form::Set | Form::Mixture | Form::Comprehension if !node.children.is_empty() => {
                    node.children[0]
                }
                Form::If | Form::Match | Form::Entry | Form::Branch => node.children[1],
                Form::Arm => node.children[node.children.len() - 1],
                _ => return false,
            };
        };
        let is_in_rule = matches!(self.mode, Mode::Rule | Mode::Pattern);
        let variable =
            self.local(&name.text).or_else(|| self.variables.get(name.text.as_str()).copied());
        let sort = variable.map(|var| self.body[var].sort).or_else(|| {
            match self.lookup(Key::Var(self.context.module, name.text.clone())) {
                Some(&Meaning::Var(sort)) if is_in_rule => Some(sort),
                _ => None,
            }
        });
        match (sort, self.lookup(Key::Data(name.text.clone()))) {
            (Some(Sort::Label), _) | (None, Some(Meaning::Label(_))) => is_before_dot,
            (Some(sort), _) => matches!(sort, Sort::Term | Sort::Dist),
            (None, Some(_)) => false,
            (None, None) => {
                !super::BUILT_IN.contains(&name.text.as_str())
                    && self.lookup(Key::Process(name.text.clone())).is_some()
            }
        }
    }

    /// Reports a phrase that reads only as a process, where data is needed.
    pub(super) fn stray_process<T>(&mut self, id: Id) -> Option<T> {
        let tree = self.tree;
        let symbols = tree[id].children.iter().filter_map(|&child| {
            if let Form::Infix(symbol) = &tree[child].form { Some(symbol) } else { None }
        });
        let foreign = { symbols }
            .find(|symbol| !["+", "*", "/", "%", "++", "<", ">"].contains(&symbol.text.as_str()));
        let Some(symbol) = foreign.filter(|_| !self.starts_as_process(id)) else {
            let error =
                Diagnostic::error(tree[id].origin, "this is a process, but data is needed here");
            return self
                .error(error.help("a `fun` takes a process where its parameter is a `term`"));
        };
        let help = match symbol.text.as_str() {
            "^" | "**" => POWER,
            "&&" | "&" => "write `and`",
            "||" | "|" => "write `or`",
            _ => "those on data are + - * / % ++, the comparisons, `and` and `or`",
        };
        self.error(
            Diagnostic::error(symbol.origin, format!("`{}` is no operator on data", symbol.text))
                .help(help),
        )
    }
}
