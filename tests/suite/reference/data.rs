//! Random expressions over structured data, each with its text and a naive way to evaluate it. None has a fault.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Display};
use std::rc::Rc;

use fastrand::Rng;

use super::syntax::{LABELS, list};

pub(crate) const SORTS: &str = "sort Tree = leaf | node[left: Tree, mark: int, right: Tree]";

/// The derived order is the language's. A text keeps its quotes, since it goes by its print.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Value {
    Int(i64),
    Bool(bool),
    Label(String),
    Text(String),
    Tree(Vec<Value>),
    List(Vec<Value>),
    Set(BTreeSet<Value>),
    Map(BTreeMap<Value, Value>),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Sort {
    Int,
    Bool,
    Label,
    Text,
    Tree,
    List(Box<Sort>),
    Set(Box<Sort>),
    Map(Box<Sort>, Box<Sort>),
}

pub(crate) type Values = BTreeMap<String, Value>;

#[derive(Clone)]
pub(crate) struct Expr {
    pub(crate) text: String,
    pub(crate) value: Rc<dyn Fn(&Values) -> Value>,
}

impl fmt::Debug for Expr {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.text)
    }
}

impl Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Int(number) => write!(out, "{number}"),
            Self::Bool(truth) => write!(out, "{truth}"),
            Self::Label(text) | Self::Text(text) => write!(out, "{text}"),
            Self::Tree(fields) if fields.is_empty() => write!(out, "leaf"),
            Self::Tree(fields) => write!(out, "node[{}]", list(fields)),
            Self::List(items) => write!(out, "[{}]", list(items)),
            Self::Set(members) => write!(out, "{{{}}}", list(members)),
            Self::Map(pairs) => write!(
                out,
                "{{{}}}",
                list(pairs.iter().map(|(key, value)| format!("{key}: {value}")))
            ),
        }
    }
}

impl Display for Sort {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Tree => write!(out, "Tree"),
            Self::List(member) => write!(out, "list[{member}]"),
            Self::Set(member) => write!(out, "set[{member}]"),
            Self::Map(key, value) => write!(out, "map[{key}, {value}]"),
            plain => write!(out, "{}", format!("{plain:?}").to_lowercase()),
        }
    }
}

impl Value {
    fn members(&self) -> Vec<Self> {
        match self {
            Self::Tree(items) | Self::List(items) => items.clone(),
            Self::Set(members) => members.iter().cloned().collect(),
            Self::Map(pairs) => pairs.keys().cloned().collect(),
            _ => unreachable!(),
        }
    }

    fn pairs(&self) -> BTreeMap<Self, Self> {
        if let Self::Map(pairs) = self {
            pairs.clone()
        } else {
            self.members().into_iter().map(|member| (member.clone(), member)).collect()
        }
    }

    fn int(&self) -> i64 {
        if let Self::Int(number) = self { *number } else { unreachable!() }
    }

    fn collect(sort: &Sort, pairs: impl IntoIterator<Item = (Self, Self)>) -> Self {
        match sort {
            Sort::List(_) => Self::List(pairs.into_iter().map(|pair| pair.0).collect()),
            Sort::Set(_) => Self::Set(pairs.into_iter().map(|pair| pair.0).collect()),
            _ => Self::Map(pairs.into_iter().collect()),
        }
    }
}

/// `form` has `$0`, `$1`, … for the texts of the parts.
fn text<const N: usize>(form: &str, parts: &[Expr; N]) -> String {
    let mut pieces = form.split('$');
    let first = pieces.next().unwrap().to_owned();
    pieces.fold(first, |text, piece| {
        text + &parts[piece[..1].parse::<usize>().unwrap()].text + &piece[1..]
    })
}

fn apply<const N: usize>(
    form: &str,
    parts: [Expr; N],
    value: impl Fn([Value; N]) -> Value + 'static,
) -> Expr {
    Expr {
        text: text(form, &parts),
        value: Rc::new(move |values| value(parts.each_ref().map(|part| (part.value)(values)))),
    }
}

fn with(values: &Values, names: &[String], given: impl IntoIterator<Item = Value>) -> Values {
    values.clone().into_iter().chain(names.iter().cloned().zip(given)).collect()
}

pub(crate) struct Generator<'r> {
    pub(crate) rng: &'r mut Rng,
    pub(crate) scope: Vec<(String, Sort)>,
}

impl Generator<'_> {
    pub(crate) fn sort(&mut self, depth: u32) -> Sort {
        match self.rng.usize(..if depth == 0 { 6 } else { 12 }) {
            plain @ ..6 => [Sort::Int, Sort::Int, Sort::Bool, Sort::Label, Sort::Text, Sort::Tree]
                [plain]
                .clone(),
            _ => self.collection(depth).0,
        }
    }

    /// A collection, and the sort of its members.
    fn collection(&mut self, depth: u32) -> (Sort, Sort) {
        let [member, image] = [(); 2].map(|()| Box::new(self.sort(depth.max(1) - 1)));
        (
            self.rng
                .choice([
                    Sort::List(member.clone()),
                    Sort::Set(member.clone()),
                    Sort::Map(member.clone(), image),
                ])
                .unwrap(),
            *member,
        )
    }

    /// Makes parts in the scope of new variables.
    fn under<const N: usize>(
        &mut self,
        sorts: &[Sort],
        parts: [&Sort; N],
        depth: u32,
    ) -> (Vec<String>, [Expr; N]) {
        let names = Vec::from_iter(
            (self.scope.len()..).take(sorts.len()).map(|number| format!("v{number}")),
        );
        self.scope.extend(names.iter().cloned().zip(sorts.iter().cloned()));
        let parts = parts.map(|sort| self.expr(sort, depth));
        self.scope.truncate(self.scope.len() - names.len());
        (names, parts)
    }

    /// One whose sort is plain from its own text, since none of its literals is empty.
    pub(crate) fn expr(&mut self, sort: &Sort, depth: u32) -> Expr {
        let known = self
            .rng
            .choice(Vec::from_iter(self.scope.iter().filter(|known| known.1 == *sort)))
            .map(|known| known.0.clone());
        if let Some(name) = known.filter(|_| depth == 0 || self.rng.bool()) {
            return Expr {
                text: name.clone(),
                value: Rc::new(move |values| values[&name].clone()),
            };
        }
        let Some(below) = depth.checked_sub(1) else { return self.literal(sort, 0) };
        match self.rng.u8(..12) {
            0 => self.literal(sort, below),
            1 => {
                let (subject, sorts, empty, other) = match self.sort(1) {
                    Sort::Tree | Sort::Int => (
                        Sort::Tree,
                        vec![Sort::Tree, Sort::Int, Sort::Tree],
                        "leaf",
                        "node[@, @, @]",
                    ),
                    item => (
                        Sort::List(item.clone().into()),
                        vec![item.clone(), Sort::List(item.into())],
                        "[]",
                        "[@, ..@]",
                    ),
                };
                let (subject, otherwise) = (self.expr(&subject, below), self.expr(sort, below));
                let (names, [test, result]) = self.under(&sorts, [&Sort::Bool, sort], below);
                let pattern = names
                    .iter()
                    .fold(other.to_owned(), |pattern, name| pattern.replacen('@', name, 1));
                let parts = [subject, test, result, otherwise];
                let text = text(
                    &format!("match $0 {{ {empty} => $3, {pattern} where $1 => $2, _ => $3 }}"),
                    &parts,
                );
                let value = move |values: &Values| {
                    let inner = match (parts[0].value)(values) {
                        Value::List(items) if !items.is_empty() => with(
                            values,
                            &names,
                            [items[0].clone(), Value::List(items[1..].to_vec())],
                        ),
                        Value::Tree(fields) if !fields.is_empty() => with(values, &names, fields),
                        _ => return (parts[3].value)(values),
                    };
                    if (parts[1].value)(&inner) == Value::Bool(true) {
                        (parts[2].value)(&inner)
                    } else {
                        (parts[3].value)(values)
                    }
                };
                Expr { text, value: Rc::new(value) }
            }
            2 => {
                let key = self.sort(0);
                let parts = [Sort::Map(key.clone().into(), sort.clone().into()), key, sort.clone()]
                    .map(|sort| self.expr(&sort, below));
                apply("(if $1 in $0 then $0[$1] else $2)", parts, |[map, key, other]| {
                    map.pairs().remove(&key).unwrap_or(other)
                })
            }
            _ => self.operation(sort, below),
        }
    }

    fn literal(&mut self, sort: &Sort, depth: u32) -> Expr {
        let value = match sort {
            Sort::Int => Value::Int(self.rng.choice([-2, 0, 1, 1, 2, 3, 70]).unwrap()),
            Sort::Bool => Value::Bool(self.rng.bool()),
            Sort::Label => Value::Label(self.rng.choice(LABELS).unwrap().to_owned()),
            Sort::Text => Value::Text(format!(
                "{:?}",
                self.rng.choice(["", "e", "e ", "é]", ", \""]).unwrap()
            )),
            Sort::Tree if self.rng.u8(..4) > 0 => Value::Tree(Vec::new()),
            Sort::Tree => {
                return apply(
                    "node[right = $2, left = $0, mark = $1]",
                    [sort, &Sort::Int, sort].map(|sort| self.expr(sort, depth)),
                    |fields| Value::Tree(fields.into()),
                );
            }
            Sort::List(member) => {
                return apply("[$0, $1]", [(); 2].map(|()| self.expr(member, depth)), |items| {
                    Value::List(items.into())
                });
            }
            Sort::Set(member) => {
                return apply("{$0, $1}", [(); 2].map(|()| self.expr(member, depth)), |items| {
                    Value::Set(items.into())
                });
            }
            Sort::Map(key, image) => {
                let parts = [key, image, key, image].map(|sort| self.expr(sort, depth));
                return apply("{$0: $1, $2: $3}", parts, |[a, b, c, d]| {
                    Value::Map([(a, b), (c, d)].into_iter().collect())
                });
            }
        };
        Expr { text: format!("({value})"), value: Rc::new(move |_| value.clone()) }
    }

    fn operation(&mut self, sort: &Sort, depth: u32) -> Expr {
        let ((collection, member), own) = (self.collection(1), sort.clone());
        let roll = self.rng.u8(..4);
        let mut two = |left: &Sort, right: &Sort| [left, right].map(|sort| self.expr(sort, depth));
        match (sort, roll) {
            (Sort::Int, 0) => {
                apply("div($0, 2 - pow($1 % 3 * 2 + 3, 1))", two(sort, sort), |[m, n]| {
                    Value::Int(
                        (m.int() as f64 / (-1 - n.int().rem_euclid(3) * 2) as f64).floor() as i64
                    )
                })
            }
            (Sort::Int, 1) => apply(
                "sum(w for w in $0 where w < $1)",
                two(&Sort::List(own.into()), sort),
                |[items, bound]| {
                    Value::Int(
                        items.members().iter().filter(|&item| *item < bound).map(Value::int).sum(),
                    )
                },
            ),
            (Sort::Int, _) => {
                apply("(len($0) + ceil($1 / 2))", two(&collection, sort), |[all, n]| {
                    Value::Int(all.members().len() as i64 + (n.int() + 1).div_euclid(2))
                })
            }
            (Sort::Bool, 0) => {
                apply("($0 == $1)", two(&collection, &collection), |[left, right]| {
                    Value::Bool(left == right)
                })
            }
            (Sort::Bool, 1) => {
                let set = Sort::Set(member.into());
                apply("($0 <= $1)", two(&set, &set), |[left, right]| {
                    Value::Bool(
                        left.members().iter().all(|member| right.members().contains(member)),
                    )
                })
            }
            (Sort::Bool, _) => apply("($0 in $1)", two(&member, &collection), |[member, all]| {
                Value::Bool(all.members().contains(&member))
            }),
            (Sort::Text, _) => apply("($0 ++ $1)", two(sort, sort), |[left, right]| {
                let [left, right] = [left, right].map(|text| text.to_string());
                Value::Text(format!("{}{}", &left[..left.len() - 1], &right[1..]))
            }),
            (Sort::Tree, _) => apply(
                "node[mark = $1, ..node[$0, 0, leaf]]",
                two(sort, &Sort::Int),
                |[left, mark]| Value::Tree(vec![left, mark, Value::Tree(Vec::new())]),
            ),
            (Sort::List(_), 0) => apply("($0 ++ $1)", two(sort, sort), |[left, right]| {
                Value::List([left.members(), right.members()].concat())
            }),
            (Sort::List(item), 1) => apply("[$0, ..$1]", two(item, sort), |[head, rest]| {
                Value::List([vec![head], rest.members()].concat())
            }),
            (Sort::Set(_) | Sort::Map(..), 0) => {
                apply("($0 + $1)", two(sort, sort), move |[left, right]| {
                    Value::collect(&own, left.pairs().into_iter().chain(right.pairs()))
                })
            }
            (Sort::Set(key) | Sort::Map(key, _), 1) => {
                let keeps = matches!(sort, Sort::Set(_)) && depth.is_multiple_of(2);
                apply(
                    if keeps { "($0 * $1)" } else { "($0 - $1)" },
                    two(sort, &Sort::Set(key.clone())),
                    move |[left, right]| {
                        Value::collect(
                            &own,
                            left.pairs()
                                .into_iter()
                                .filter(|pair| right.members().contains(&pair.0) == keeps),
                        )
                    },
                )
            }
            (Sort::List(key) | Sort::Set(key) | Sort::Map(key, _), _) => {
                let (image, form) = match sort {
                    Sort::Map(_, image) => (image, "{$1: $2 @}"),
                    _ => (key, if matches!(sort, Sort::List(_)) { "[$1 @]" } else { "{$1 @}" }),
                };
                let domain = self.expr(&collection, depth);
                let (names, [key, image, test]) =
                    self.under(&[member], [key, image, &Sort::Bool], depth);
                let parts = [domain, key, image, test];
                let text =
                    text(&form.replace('@', &format!("for {} in $0 where $3", names[0])), &parts);
                let value = move |values: &Values| {
                    let scopes = (parts[0].value)(values)
                        .members()
                        .into_iter()
                        .map(|member| with(values, &names, [member]));
                    let kept = scopes.filter(|inner| (parts[3].value)(inner) == Value::Bool(true));
                    Value::collect(
                        &own,
                        kept.map(|inner| ((parts[1].value)(&inner), (parts[2].value)(&inner))),
                    )
                };
                Expr { text, value: Rc::new(value) }
            }
            _ => self.literal(sort, depth),
        }
    }
}
