//! The fragment: constants `P0`…, operators `f` and `g`, and five labels with their complements.

use std::fmt::{self, Display};

use num_rational::Ratio;

pub(crate) type Probability = Ratio<i64>;
pub(crate) type Name = String;

pub(crate) const CONSTANTS: [&str; 4] =
    ["P0", "P1", "P2", r#"P3[[node[leaf, 1, leaf]], {"é, ": {2, 70}}]"#];
pub(crate) const LABELS: [&str; 4] = ["a", "b", "s[0]", "s[1]"];

const FUNCTIONS: &str = "let swap(t) = match t { P0 => P1, g(y, z) where y != z => g(z, y), _ => t }
fun others(nu: dist, t: term): rat = sum(w for w: y in nu where y != t)
let unless(nu: dist, t) = if others(nu, t) == 0 then t else {w / others(nu, t): y for w: y in nu where y != t}";

/// The variables of each sort, by their first letter, are numbered below this.
pub(crate) const VARIABLES: usize = 40;

/// A term or a distribution term.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Term {
    /// `x…` for terms and `m…` for distributions.
    Var(Name),
    Apply(&'static str, Vec<Term>),
    Mix(Vec<(Probability, Term)>),
    /// The function `swap` of the declarations, which is a `match`.
    Swap(Box<Term>),
    /// A distribution, given that it is not this term; or that term, if it must be.
    Unless(Box<[Term; 2]>),
}

#[derive(Clone, Debug)]
pub(crate) enum Label {
    Is(String),
    Var(Name),
    Complement(Name),
    /// `_`
    Any,
    /// `s[_]`
    Family,
}

#[derive(Clone, Debug)]
pub(crate) enum Premise {
    /// No target stands for `_`.
    Positive(Term, Label, Option<Term>),
    Negative(Term, Label),
    /// `all k where above(k, label) { term -/k-> }`
    NoneAbove(Term, Label),
    Finite(Bound, Vec<Name>),
    /// Sets with their bounds and members, and the alternatives of their block.
    Sets(Vec<Set>, Vec<Vec<Premise>>),
}

#[derive(Clone, Debug)]
pub(crate) struct Set {
    pub(crate) name: Name,
    pub(crate) element: Name,
    pub(crate) bounds: Vec<Bound>,
    pub(crate) members: Vec<Name>,
}

#[derive(Clone, Debug)]
pub(crate) struct Bound(pub(crate) Term, pub(crate) &'static str, pub(crate) Probability);

#[derive(Clone, Debug)]
pub(crate) struct Rule {
    pub(crate) name: Name,
    pub(crate) premises: Vec<Premise>,
    pub(crate) source: Term,
    pub(crate) label: Label,
    pub(crate) target: Term,
    /// A term variable that ranges over the universe.
    pub(crate) free: Option<Name>,
    /// `where label not in {…}`
    pub(crate) except: Option<(Name, String)>,
    /// A further condition on its labels.
    pub(crate) test: Option<super::data::Expr>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Specification {
    pub(crate) rules: Vec<Rule>,
    /// The facts of `above`, which is closed transitively.
    pub(crate) above: Vec<(String, String)>,
    pub(crate) roots: Vec<Term>,
    pub(crate) universe: Vec<Term>,
}

pub(crate) fn list(items: impl IntoIterator<Item: Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

impl Display for Term {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Var(name) => write!(out, "{name}"),
            Self::Swap(inner) => write!(out, "swap({inner})"),
            Self::Unless(parts) => write!(out, "unless({}, {})", parts[0], parts[1]),
            Self::Apply(name, arguments) if arguments.is_empty() => write!(out, "{name}"),
            Self::Apply(name, arguments) => write!(out, "{name}({})", list(arguments)),
            Self::Mix(parts) => write!(
                out,
                "{{{}}}",
                list(parts.iter().map(|(weight, part)| format!("{weight}: {part}")))
            ),
        }
    }
}

impl Display for Label {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Is(text) | Self::Var(text) => write!(out, "{text}"),
            Self::Complement(name) => write!(out, "~{name}"),
            Self::Any => write!(out, "_"),
            Self::Family => write!(out, "s[_]"),
        }
    }
}

/// The text of a block, which also tells which variables are local to it.
pub(crate) fn block(alternatives: &[Vec<Premise>]) -> String {
    alternatives.iter().map(|body| format!("{{ {} }}", list(body))).collect::<Vec<_>>().join(" or ")
}

impl Display for Premise {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Positive(source, label, Some(target)) => {
                write!(out, "{source} -{label}-> {target}")
            }
            Self::Positive(source, label, None) => write!(out, "{source} -{label}-> _"),
            Self::Negative(source, label) => write!(out, "{source} -/{label}->"),
            Self::NoneAbove(source, label) => {
                write!(out, "all k where above(k, {label}) {{ {source} -/k-> }}")
            }
            Self::Finite(Bound(theta, relation, q), names) => {
                write!(out, "prob({theta}, {{{}}}) {relation} {q}", list(names))
            }
            Self::Sets(sets, alternatives) => {
                let mut parts = Vec::new();
                for Set { name, bounds, .. } in sets {
                    parts.extend(bounds.iter().map(|Bound(theta, relation, q)| {
                        format!("prob({theta}, {name}) {relation} {q}")
                    }));
                }
                let ranges =
                    list(sets.iter().map(|set| format!("{} in {}", set.element, set.name)));
                parts.extend(
                    (!alternatives.is_empty())
                        .then(|| format!("all {ranges} {}", block(alternatives))),
                );
                parts.extend(sets.iter().flat_map(|set| {
                    set.members.iter().map(|member| format!("{member} in {}", set.name))
                }));
                write!(out, "{}", list(parts))
            }
        }
    }
}

impl Display for Rule {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(
            out,
            "rule {}: {} => {} -{}-> {}",
            self.name,
            list(&self.premises),
            self.source,
            self.label,
            self.target
        )?;
        let except = self.except.iter().map(|(name, label)| format!("{name} not in {{{label}}}"));
        let conditions = list(except.chain(self.test.iter().map(|test| test.text.clone())));
        write!(out, "{}{conditions}", if conditions.is_empty() { "" } else { " where " })
    }
}

impl Display for Specification {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        writeln!(out, "label a, b, s[int]  op f(x)  op g(x, y)  op P0  op P1  op P2")?;
        writeln!(
            out,
            "{}  op P3[trees: list[Tree], marks: map[text, set[int]]]\n{FUNCTIONS}",
            super::data::SORTS
        )?;
        for (letter, sort) in [("x", "term"), ("m", "dist"), ("l", "label"), ("Y", "set")] {
            writeln!(
                out,
                "var {}: {sort}",
                list((0..VARIABLES).map(|number| format!("{letter}{number}")))
            )?;
        }
        writeln!(
            out,
            "var k: label  rel above(label, label)  fact above(l0, l2) where above(l0, l1), above(l1, l2)"
        )?;
        self.above.iter().try_for_each(|(high, low)| writeln!(out, "fact above({high}, {low})"))?;
        self.rules.iter().try_for_each(|rule| writeln!(out, "{rule}"))?;
        self.roots.iter().try_for_each(|root| writeln!(out, "init {root}"))?;
        writeln!(out, "universe {}", list(&self.universe))
    }
}
