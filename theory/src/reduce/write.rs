//! Reduced rules as a file that needs no other.

use ptss_core::{Conclusion, Declared, FunctionId, Sort};
use ptss_frontend::{Notation, Symbol};

use super::{Derived, Goal};
use crate::terms::{Head, Id, Terms};
use crate::{Map, Outcome, Set};

struct Writer<'a, 's> {
    terms: &'a mut Terms<'s>,
    /// The names that no variable may have.
    declared: Set<String>,
    variables: Map<String, Sort>,
    called: Set<FunctionId>,
}

pub(super) fn file(terms: &mut Terms, rules: &[Derived], goal: Goal) -> Outcome<String> {
    let specification = &*terms.specification;
    let families: Vec<_> = specification
        .families()
        .map(|(family, is_relation)| (specification.family(family), is_relation))
        .collect();
    let operators: Vec<_> =
        specification.operators().map(|operator| specification.operator(operator)).collect();
    let declared = families
        .iter()
        .map(|family| &family.0.name)
        .chain(operators.iter().map(|operator| &operator.name));
    let constructors = specification
        .sorts()
        .flat_map(Declared::constructors)
        .map(|constructor| constructor.name().to_owned());
    let declared = declared
        .chain(terms.functions.values().map(|function| &function.name))
        .cloned()
        .chain(constructors)
        .collect();
    let sorts = specification.sorts().map(sort).collect();
    let families: String = families.into_iter().map(family).collect();
    let operators: String = operators.into_iter().map(operator).collect();

    let mut writer = Writer { terms, declared, variables: Map::default(), called: Set::default() };
    let facts = writer.facts()?;
    let rules = writer.rules(rules)?;
    let terms = writer.roots()?;
    let functions = writer.functions()?;
    let header = format!(
        "// An equivalent specification in {} format, from `ptss reduce`.\n",
        goal.property().name()
    );
    let parts =
        [header, sorts, families, operators, functions, writer.declarations(), facts, rules, terms];
    Ok(parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("\n"))
}

fn bracketed([open, close]: [char; 2], items: impl IntoIterator<Item: AsRef<str>>) -> String {
    let items: Vec<String> = items.into_iter().map(|item| item.as_ref().to_owned()).collect();
    if items.is_empty() { String::new() } else { format!("{open}{}{close}", items.join(", ")) }
}

fn sort(sort: Declared) -> String {
    let field = |field: &ptss_core::Field| {
        field.name.as_ref().map_or(field.sort.to_string(), |name| format!("{name}: {}", field.sort))
    };
    let constructors = sort.constructors().map(|constructor| {
        constructor.name().to_owned()
            + &bracketed(['[', ']'], constructor.fields().iter().map(field))
    });
    format!("sort {} = {}\n", sort.declaration().name, Vec::from_iter(constructors).join(" | "))
}

fn family((symbol, is_relation): (&Symbol, bool)) -> String {
    let (keyword, brackets) = if is_relation { ("rel", ['(', ')']) } else { ("label", ['[', ']']) };
    format!(
        "{keyword} {}{}\n",
        symbol.name,
        bracketed(brackets, symbol.indices.iter().map(Sort::to_string))
    )
}

fn operator(symbol: &Symbol) -> String {
    let list = |brackets, sorts: &[Sort]| {
        let parameter = |(number, &sort): (usize, &Sort)| match sort {
            Sort::Term => format!("x{number}"),
            _ => format!("{}{number}: {sort}", usual_name(sort)),
        };
        bracketed(brackets, (1..).zip(sorts).map(parameter))
    };
    let notation = match &symbol.notation {
        Notation::Prefix => " prefix".to_owned(),
        Notation::Infix { symbol, right, level } => {
            format!(" infix \"{symbol}\" {} {level}", if *right { "right" } else { "left" })
        }
        _ => String::new(),
    };
    format!(
        "op {}{}{}{notation}\n",
        symbol.name,
        list(['[', ']'], &symbol.indices),
        list(['(', ')'], &symbol.arguments)
    )
}

fn usual_name(sort: Sort) -> &'static str {
    match sort {
        Sort::Int => "n",
        Sort::Rat => "p",
        Sort::Bool => "flag",
        Sort::Label => "l",
        Sort::Labels => "H",
        Sort::Term => "x",
        Sort::Dist => "mu",
        Sort::Set => "Y",
        _ => "v",
    }
}

impl Writer<'_, '_> {
    /// Gives the variables of one statement distinct names, and notes what it calls.
    fn name(&mut self, statement: Id) {
        let terms = &*self.terms;
        let mut uses = Map::<Id, usize>::default();
        let mut in_patterns = Set::default();
        for id in terms.walk(statement, |_| true) {
            match terms[id].head {
                Head::Var(_) => *uses.entry(id).or_default() += 1,
                Head::Call(callee) => _ = self.called.insert(callee),
                Head::Positive if id != terms[statement].children[0] => {
                    for &part in terms[id].children[1..].iter() {
                        in_patterns.extend(terms.pattern_variables(part));
                    }
                }
                _ => {}
            }
        }
        let mut taken = Set::default();
        for (variable, count) in uses {
            let sort = self.terms[variable].sort;
            let written = self.terms.name(variable);
            let base =
                if written.starts_with(char::is_alphabetic) { written } else { usual_name(sort) };
            let mut candidates = std::iter::once(base.to_owned())
                .chain((1..).map(|number| format!("{}{number}", base.trim_end_matches('\''))));
            let is_free = |name: &String| {
                !self.declared.contains(name)
                    && !taken.contains(name)
                    && self.variables.get(name).is_none_or(|&known| known == sort)
            };
            let name = if count == 1 && in_patterns.contains(&variable) {
                None
            } else {
                candidates.find(is_free)
            };
            self.variables.extend(name.clone().map(|name| (name, sort)));
            taken.extend(name.clone());
            self.terms.renamed.insert(variable, name.unwrap_or_else(|| "_".to_owned()));
        }
    }

    fn declarations(&self) -> String {
        let mut by_sort = Map::<Sort, Vec<&str>>::default();
        for (name, &sort) in self.variables.iter() {
            by_sort.entry(sort).or_default().push(name);
        }
        by_sort
            .into_iter()
            .map(|(sort, names)| format!("var {}: {sort}\n", names.join(", ")))
            .collect()
    }

    fn rules(&mut self, rules: &[Derived]) -> Outcome<String> {
        let mut counts = Map::<&str, usize>::default();
        let mut taken = Set::default();
        let mut texts = Vec::new();
        for Derived { rule, origins } in rules {
            let count = counts.entry(&rule.name).or_insert(1);
            let mut name = rule.name.to_string();
            while !taken.insert(name.clone()) {
                *count += 1;
                name = format!("{}_{count}", rule.name.trim_end_matches('\''));
            }
            let rule = &super::sharing::unpin(self.terms, rule);
            let whole = rule.node(self.terms);
            self.name(whole);
            let mut text = format!(" {}", self.terms.show_rule(rule, " => ")?);
            if name.len() + text.len() > 90 {
                text = format!("\n  {}", self.terms.show_rule(rule, "\n  ---\n  ")?);
            }
            texts.push(format!(
                "// from {}\nrule {name}:{text}\n",
                Vec::from_iter(origins.iter().map(|origin| &**origin)).join(", ")
            ));
        }
        Ok(texts.join("\n"))
    }

    /// The Datalog clauses, and the rows of the tables as more.
    fn facts(&mut self) -> Outcome<String> {
        let specification = &*self.terms.specification;
        let clauses: Vec<_> = specification
            .rules()
            .map(|rule| rule.0.clone())
            .filter(|rule| matches!(rule.conclusion, Conclusion::Row(_)))
            .collect();
        let (rows, mut out): (Vec<_>, _) = (specification.rows().collect(), String::new());
        for clause in clauses {
            let clause = self.terms.import_rule(&clause).0;
            let whole = clause.node(self.terms);
            self.name(whole);
            out += &format!("fact {}\n", self.terms.show_rule(&clause, "")?);
        }
        for row in rows {
            let row = self.terms.import(Sort::Label, row);
            let row = self.terms.premise(Head::Row, [row]);
            out += &format!("fact {}\n", self.terms.show(row)?);
        }
        Ok(out)
    }

    /// The `universe` and `init` statements.
    fn roots(&mut self) -> Outcome<String> {
        let statements = self
            .terms
            .specification
            .universe_statements()
            .map(|(size, pieces)| (size.cloned(), pieces.to_vec()));
        let mut out = String::new();
        for (size, pieces) in statements.collect::<Vec<_>>() {
            let size = size
                .map(|size| self.piece(&size))
                .transpose()?
                .map_or(String::new(), |size| format!("size {size}: "));
            out += &format!(
                "universe {size}{}\n",
                pieces
                    .iter()
                    .map(|piece| self.piece(piece))
                    .collect::<Outcome<Vec<_>>>()?
                    .join(", ")
            );
        }
        for root in self.terms.specification.distinct_roots() {
            let root = self.terms.import(Sort::Term, root);
            out += &format!("init {}\n", self.terms.show(root)?);
        }
        Ok(out)
    }

    fn piece(&mut self, piece: &ptss_core::Function) -> Outcome<String> {
        let (holes, body) = self.terms.import_function(piece);
        let statement = self.terms.list([body]);
        self.name(statement);
        self.terms.renamed.extend(holes.into_iter().map(|hole| (hole, "_".to_owned())));
        self.terms.show(body)
    }

    /// What the other statements call, and what that calls.
    fn functions(&mut self) -> Outcome<String> {
        let (mut out, mut next) = (String::new(), 0);
        while let Some(callee) = self.called.get_index(next) {
            let function = &self.terms.functions[callee];
            let name = function.name.clone();
            let indices = function.indices;
            let parameters = function.parameters.clone();
            let body = function.body;
            let statement = self.terms.list([&parameters[..], &[body]].concat());
            self.name(statement);
            let parameter = |variable: &Id| {
                format!("{}: {}", self.terms.renamed[variable], self.terms[*variable].sort)
            };
            let head = name
                + &bracketed(['[', ']'], parameters[..indices].iter().map(parameter))
                + &bracketed(['(', ')'], parameters[indices..].iter().map(parameter));
            let sort = self.terms[body].sort;
            let body = self.terms.show(body)?;
            out += &if sort.is_data() {
                format!("fun {head}: {sort} = {body}\n")
            } else {
                format!("let {head} = {body}\n")
            };
            next += 1;
        }
        Ok(out)
    }
}
