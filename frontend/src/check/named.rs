//! Indices and fields that are given by name, and `..` for the others.

use ptss_core::{Constructor, Expr, Kind, Origin, Sort, Unary};

use super::data::Parts;
use super::{Checker, Mode, Position, Typed};
use crate::diagnostic::Diagnostic;
use crate::names::{Key, Meaning};
use crate::syntax::{Form, Id, Name};

impl Checker<'_, '_> {
    pub(super) fn has_named_indices(&self, id: Id) -> bool {
        self.tree[id]
            .children
            .iter()
            .any(|&child| matches!(self.tree[child].form, Form::Named(_) | Form::Rest))
    }

    pub(super) fn with_named_indices(
        &mut self,
        id: Id,
        name: &Name,
        parts: Parts,
        position: Position,
    ) -> Option<Expr> {
        let origin = self.tree[id].origin;
        let key =
            if position == Position::Process { Key::Process } else { Key::Data }(name.text.clone());
        let meaning = self.lookup(key.clone());
        let names: Vec<Option<&str>> =
            match (meaning, self.context.names.get(&key, self.context.module)) {
                (Some(Meaning::Constructor(constructor)), _) => {
                    constructor.fields().iter().map(|field| field.name.as_deref()).collect()
                }
                (Some(Meaning::Operator(_) | Meaning::Let(_)), Some(binding)) => {
                    binding.indices.iter().map(|name| Some(name.as_str())).collect()
                }
                (None, _) if self.local(&name.text).is_none() => {
                    return self.unknown(name, position, false);
                }
                _ => {
                    let error = Diagnostic::error(
                        origin,
                        format!("`{}` has no indices with names", name.text),
                    );
                    return self.error(error.help(
                        "operators and constructors have; a map is changed by `m + {k: v}`",
                    ));
                }
            };
        let (given, rest) = self.arrange(id, name, parts.0, &names)?;
        let mut shared = None;
        let mut indices = Vec::new();
        let is_pattern = self.is_matching() || matches!(self.mode, Mode::Pattern | Mode::Question);
        for (at, index) in given.into_iter().enumerate() {
            let called =
                names[at].map_or(format!("position {}", at + 1), |name| format!("`{name}`"));
            indices.push(match (index, rest, meaning) {
                (Some(index), ..) => index,
                (_, None, _) => {
                    let error = Diagnostic::error(
                        origin,
                        format!("`{}` lacks a value for {called}", name.text),
                    );
                    return self
                        .error(error.help("give it one, or end with `..` for all the others"));
                }
                (_, Some((_, Typed::Wildcard(place))), _) if is_pattern => Typed::Wildcard(place),
                (_, Some((place, Typed::Wildcard(_))), _) => {
                    Typed::Expr(self.copy_from_source(meaning, (at, names[at]), name, place)?)
                }
                (_, Some((_, other)), Some(&Meaning::Constructor(constructor))) => {
                    Typed::Expr(self.copy_field(other, constructor, at, &mut shared)?)
                }
                (_, Some((_, Typed::Invalid)), _) => return None,
                (_, Some((place, _)), _) => {
                    return self.error(
                        Diagnostic::error(
                            place,
                            "only the fields of a constructor can be copied from a value",
                        )
                        .help("`..` alone copies from the source"),
                    );
                }
            });
        }
        let result = match position {
            Position::Process => self.process_name(name, (&indices, parts.1), origin),
            _ => self.data_name(name, (&indices, parts.1), Position::Data, origin),
        }?;
        // The value is evaluated once, as the subject of a `match` with one arm.
        let Some((value, variable)) = shared.filter(|(value, variable)| value != variable) else {
            return Some(result);
        };
        let (always, sort) = (self.constant(true, Sort::Bool, origin), self.body[result].sort);
        let arm = self.body.add(
            Kind::Arm(Box::new([self.body.as_variable(variable)?])),
            &[variable, always, result],
            sort,
            origin,
        );
        Some(self.body.add(Kind::Match, &[value, arm], sort, origin))
    }

    /// What is given for each of the names, and the place and the operand of any `..`.
    #[expect(clippy::type_complexity, reason = "both halves are taken apart at once")]
    fn arrange(
        &mut self,
        id: Id,
        name: &Name,
        parts: &[Typed],
        names: &[Option<&str>],
    ) -> Option<(Vec<Option<Typed>>, Option<(Origin, Typed)>)> {
        let (mut given, mut rest, mut has_names) = (vec![None; names.len()], None, false);
        for (at, (&child, &part)) in self.tree[id].children.iter().zip(parts).enumerate() {
            let node = &self.tree[child];
            let wrong = |message: String| Diagnostic::error(node.origin, message);
            let position = match &node.form {
                _ if rest.is_some() => return self.error(wrong("`..` must come last".to_owned())),
                Form::Rest => {
                    rest = Some((node.origin, part));
                    continue;
                }
                Form::Named(index) => {
                    names.iter().position(|name| *name == Some(&index.text)).or_else(|| {
                        let error = Diagnostic::error(
                            index.origin,
                            format!("`{}` has no index named `{}`", name.text, index.text),
                        );
                        let known = Vec::from_iter(names.iter().flatten().copied());
                        let help = if known.is_empty() {
                            "none of them has a name".to_owned()
                        } else {
                            format!("it has {}", known.join(", "))
                        };
                        self.error(error.suggest(&index.text, known.into_iter(), &help))
                    })?
                }
                _ if has_names => {
                    return self.error(wrong(
                        "an index without a name cannot follow one that has a name".to_owned(),
                    ));
                }
                _ if at >= names.len() => {
                    return self.error(wrong(format!("`{}` has no more indices", name.text)));
                }
                _ => at,
            };
            has_names |= matches!(node.form, Form::Named(_));
            if given[position].replace(part).is_some() {
                return self.error(wrong(format!(
                    "`{}` is given twice",
                    names[position].unwrap_or_default()
                )));
            }
        }
        Some((given, rest))
    }

    /// A field of a value. `shared` is that value, and what stands for it.
    fn copy_field(
        &mut self,
        value: Typed,
        constructor: Constructor,
        at: usize,
        shared: &mut Option<(Expr, Expr)>,
    ) -> Option<Expr> {
        let sort = Sort::Declared(constructor.sort);
        if shared.is_none() {
            let value = self.coerce(value, sort)?;
            let ptss_core::Node { origin, ref children, .. } = self.body[value];
            let variable = (!children.is_empty()).then(|| {
                let var = self.body.declare("copied", sort, origin);
                self.body.add(Kind::Variable(var), &[], sort, origin)
            });
            *shared = Some((value, variable.unwrap_or(value)));
        }
        let (value, field) = (shared.as_ref()?.1, &constructor.fields()[at]);
        let origin = self.body[value].origin;
        let counterparts = constructor
            .sort
            .constructors()
            .filter_map(|other| Some(&other.fields()[other.counterpart(constructor, at as u32)?]));
        if { counterparts }.any(|other| other.sort != field.sort) {
            let message = format!(
                "the fields named `{}` have different sorts",
                field.name.as_deref().unwrap_or_default()
            );
            return self.error(
                Diagnostic::error(origin, message).help("give this one a value, or rename one"),
            );
        }
        Some(self.body.add(
            Kind::Unary(Unary::Field(constructor, at as u32)),
            &[value],
            field.sort,
            origin,
        ))
    }

    /// An index of the source. Each `_` in it becomes a variable.
    fn copy_from_source(
        &mut self,
        meaning: Option<&Meaning>,
        (at, index): (usize, Option<&str>),
        name: &Name,
        origin: Origin,
    ) -> Option<Expr> {
        let source =
            self.source.as_ref().filter(|source| meaning == Some(&Meaning::Operator(source.0)));
        let Some(copied) = source.map(|source| source.1[at]) else {
            let help = match meaning {
                Some(Meaning::Constructor(_)) => {
                    "say which value to copy from, as in `..m`".to_owned()
                }
                _ => format!(
                    "it copies in the target of a rule whose source is `{}[…]`, and in the body of that `def`",
                    name.text
                ),
            };
            return self
                .error(Diagnostic::error(origin, "`..` has nothing to copy from").help(help));
        };
        let mut stack = vec![copied];
        while let Some(expr) = stack.pop() {
            stack.extend(&self.body[expr].children);
            if self.body[expr].kind == Kind::Wildcard {
                let name = self.unused_name(index.unwrap_or("index"));
                let var = self.body.declare(&name, self.body[expr].sort, self.body[expr].origin);
                self.body.nodes[expr.0].kind = Kind::Variable(var);
            }
        }
        Some(copied)
    }

    /// A name for a variable that a proof can show without confusion.
    fn unused_name(&self, stem: &str) -> String {
        let is_taken = |name: &String| {
            let keys = [
                Key::Data(name.clone()),
                Key::Process(name.clone()),
                Key::Var(self.context.module, name.clone()),
            ];
            keys.iter().any(|key| self.context.names.bindings.contains_key(key))
                || self.body.variables.iter().any(|variable| variable.name == *name)
        };
        let mut candidates =
            std::iter::successors(Some(stem.to_owned()), |name| Some(format!("{name}'")));
        candidates.find(|name| !is_taken(name)).expect("there is no end to them")
    }
}
