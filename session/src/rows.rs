//! The printed records of the transitions and of the views.

use ptss_core::{ClosedLiteral, Outcome, Transition};
use ptss_fixpoints::{Derived, closed_instance, denials};
use ptss_frontend::{Fact, Line, Lister, quote};

/// A printed record. The order of rows is canonical.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Row {
    /// A transition, with its source.
    Transition(String, Line),
    /// A closed rule: an instance, which has a name, or a rule of the provable closure.
    Rule {
        /// The conclusion's source.
        source: String,
        /// The rest of the conclusion.
        line: Line,
        /// The rule that it is an instance of.
        name: Option<String>,
        /// Its premises, in the order of their text.
        premises: Vec<String>,
    },
    /// The least stratum, if there is one, of a term and a label.
    Stratum(Option<u32>, String, String),
    /// A row of a relation.
    Fact(Fact),
}

impl Row {
    /// Appends it as a line of text, without the line's end.
    pub fn text(&self, out: &mut String) {
        match self {
            Self::Transition(source, line) => line.text(source, out),
            Self::Fact(fact) => out.push_str(&fact.text),
            Self::Rule { source, line, name, premises } => {
                out.push_str(if line.undefined { "? " } else { "" });
                out.extend(name.iter().flat_map(|name| [name, ": "]));
                out.extend([
                    premises.join(", ").as_str(),
                    if premises.is_empty() { "" } else { " => " },
                ]);
                line.literal(source, out);
            }
            Self::Stratum(stratum, term, label) => {
                out.extend([
                    &stratum.map_or_else(|| "none".to_owned(), |number| number.to_string()),
                    ": ",
                    term,
                    " -",
                    label,
                    "->",
                ]);
            }
        }
    }

    /// Appends it as a JSON object.
    pub fn json(&self, out: &mut String) {
        match self {
            Self::Transition(source, line) => line.json(source, out),
            Self::Fact(fact) => fact.json(out),
            Self::Rule { source, line, name, premises } => {
                let name = name
                    .as_ref()
                    .map_or_else(String::new, |name| format!(r#""rule": {}, "#, quote(name)));
                let premises: Vec<_> = premises.iter().map(|premise| quote(premise)).collect();
                out.extend([
                    "{",
                    &name,
                    r#""premises": ["#,
                    &premises.join(", "),
                    r#"], "conclusion": "#,
                ]);
                line.json(source, out);
                out.push('}');
            }
            Self::Stratum(stratum, term, label) => {
                let stratum = serde_json::Value::from(*stratum);
                *out += &format!(
                    r#"{{"term": {}, "label": {}, "stratum": {stratum}}}"#,
                    quote(term),
                    quote(label)
                );
            }
        }
    }
}

impl Row {
    /// `None` for a record that only serves to find a cycle.
    pub(crate) fn of(lister: &mut Lister, derived: &Derived) -> Outcome<Option<Self>> {
        let store = lister.store();
        let (name, mut premises, conclusion, undefined) = match *derived {
            Derived::Dependency(..) => return Ok(None),
            Derived::Row(row) => return Ok(Some(Self::Fact(lister.fact(row)))),
            Derived::Stratum(group, stratum) => {
                let group = store.query_parts(group);
                let label = lister.printer.selector(group.selector);
                return Ok(Some(Self::Stratum(stratum, lister.term(group.term)?, label)));
            }
            Derived::Instance(list) => {
                let instance = closed_instance(store, list);
                let premises = instance.premises.iter().map(|premise| lister.premise(premise));
                let premises = premises.collect::<Outcome<Vec<_>>>()?;
                (Some(instance.rule.to_string()), premises, instance.conclusion, instance.undefined)
            }
            Derived::Provable(set, transition) => {
                let premises =
                    denials(store, set).into_iter().map(|denial| lister.arrow(denial, true));
                let conclusion =
                    transition.literal(store).expect("a state's group needs transitions");
                (None, premises.collect::<Outcome<_>>()?, conclusion, false)
            }
        };
        let ClosedLiteral { source, label, target } = conclusion;
        premises.sort_unstable();
        Ok(Some(Self::Rule {
            source: lister.term(source)?,
            line: lister.line(Transition { label, target, undefined })?,
            name,
            premises,
        }))
    }
}
