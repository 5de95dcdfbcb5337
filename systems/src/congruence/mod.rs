//! Searches for bisimilar terms that an operator tells apart.
//!
//! If any context does, then so does one operator on some terms, so only those contexts are tried.
//! They are tried by size, and the first size that has a witness gives the answer.

mod universe;

use foldhash::HashMap;
use ptss_core::{Input, Term, Transition, Value};
use ptss_dataflow::{Engine, Options};
use ptss_frontend::{Changes, Severity, Specification};

use crate::bisimulation::{Separator, refine};
use crate::numbering::number_by;
use crate::{Formula, Map, Outcome, Pts, Set};
use universe::{LARGEST, Universe, tuples};

/// The search stops after the size at which it has this many applications of operators.
const APPLICATIONS: usize = 100_000;

/// The most pairs of one size for which a formula is sought where something is in doubt.
const PAIRS: usize = 2000;

/// A counterexample to congruence.
pub struct Witness {
    /// Two bisimilar terms.
    pub terms: [String; 2],
    /// A term with `_` for a hole.
    pub context: String,
    /// The context around each.
    pub results: [String; 2],
    /// It holds of the first result only.
    pub formula: Formula,
}

/// What [`find_witness`] came to.
pub enum Search {
    /// Bisimilarity is no congruence.
    Found(Box<Witness>),
    /// What was tried in vain.
    Exhausted(String),
}

struct Application {
    head: usize,
    arguments: Vec<Term>,
    term: Term,
}

/// A running dataflow, to which each size adds its terms as roots.
struct Explored {
    engine: Engine,
    depth: Option<u64>,
    /// The records that it has not been given yet.
    inputs: Changes,
    roots: Set<Term>,
    transitions: HashMap<Term, Vec<Transition>>,
}

impl Explored {
    /// The system of all the roots so far. Further roots only ever add transitions.
    fn extend(
        &mut self,
        specification: &Specification,
        roots: impl Iterator<Item = Term>,
    ) -> Outcome<Pts> {
        self.inputs.extend(
            roots.filter(|&root| self.roots.insert(root)).map(|root| (Input::Root(root), 1)),
        );
        let difference = self.engine.apply(std::mem::take(&mut self.inputs));
        let mut difference = difference.map_err(|failure| specification.report_failure(failure))?;
        self.transitions.extend(difference.states().map(|change| (change.state, change.added)));
        let transitions = |state, depth| {
            self.depth
                .is_none_or(|limit| depth < limit)
                .then(|| self.transitions.get(&state).into_iter().flatten().copied())
        };
        Ok(number_by(
            specification,
            &Vec::from_iter(self.roots.iter().copied()),
            Default::default(),
            transitions,
        )?
        .0)
    }
}

/// Searches the declared universe, or a small one made from the signature. `inputs` are the specification's records.
pub fn find_witness(
    specification: &mut Specification,
    mut inputs: Changes,
    options: Options,
) -> Outcome<Search> {
    let universe = Universe::new(specification)?;
    let mut applications = Vec::new();
    inputs.retain(|(input, _)| {
        !matches!(input, Input::Root(_) | Input::Roots(_) | Input::Universe(_))
    });
    inputs.extend(universe.terms.iter().flatten().map(|&term| (Input::Universe(term), 1)));
    let engine = Engine::start(specification.runtime(), options, None)
        .map_err(|failure| specification.report_failure(failure))?;
    let mut explored = Explored {
        engine,
        depth: options.depth,
        inputs,
        roots: Set::default(),
        transitions: HashMap::default(),
    };
    let mut reached = 0;
    for size in 2..=4 * LARGEST {
        let before = applications.len();
        let share = (APPLICATIONS / universe.heads.len().max(1)).max(1);
        for (position, head) in universe.heads.iter().enumerate() {
            for arguments in
                tuples(&vec![&universe.terms[..]; head.arguments.len()], size - 1, 4 * share)
            {
                let values: Vec<Value> =
                    arguments.iter().map(|&argument| argument.into()).collect();
                applications.push(Application {
                    head: position,
                    term: specification.evaluator().term(head.operator, &head.indices, &values),
                    arguments,
                });
            }
        }
        if applications.len() > before {
            let roots = applications[before..].iter().flat_map(|application| {
                application.arguments.iter().copied().chain([application.term])
            });
            let pts = explored.extend(specification, roots);
            match pts.and_then(|pts| {
                among(specification, &pts, &explored.roots, &universe, &applications)
            }) {
                Ok(Some(witness)) => return Ok(Search::Found(Box::new(witness))),
                Ok(None) => reached = size,
                Err(report) if report.severity == Severity::Limit => return Err(report),
                Err(report) => {
                    return Ok(Search::Exhausted(format!(
                        "a term that was tried has a fault:\n{}",
                        report.text().trim_end()
                    )));
                }
            }
        }
        if applications.len() > APPLICATIONS {
            break;
        }
    }
    let terms = universe.terms.iter().map(Vec::len).sum::<usize>();
    Ok(Search::Exhausted(format!(
        "no witness among {} applications of an operator, up to size {reached}, to a universe of {terms} terms",
        applications.len()
    )))
}

fn among(
    specification: &Specification,
    pts: &Pts,
    roots: &Set<Term>,
    universe: &Universe,
    applications: &[Application],
) -> Outcome<Option<Witness>> {
    // Roots are numbered first, in their order.
    let state = |term: Term| roots.get_index_of(&term).unwrap_or(0) as u32;
    let classes = refine(pts, true);
    let mut smallest = Map::default();
    let mut pairs = Vec::new();
    for application in applications {
        for (hole, &argument) in application.arguments.iter().enumerate() {
            let mut others = application.arguments.clone();
            others.remove(hole);
            let first: &Application = smallest
                .entry((application.head, hole, others, classes.of(state(argument))))
                .or_insert(application);
            pairs.extend(
                (classes.of(state(first.term)) != classes.of(state(application.term)))
                    .then_some((hole, [first, application])),
            );
        }
    }
    if pairs.is_empty() {
        return Ok(None);
    }
    let separator = Separator::new(pts)?;
    let mut pairs = pairs.into_iter().take(PAIRS);
    let found = pairs.find_map(|(hole, pair)| {
        Some((hole, pair, separator.separate(state(pair[0].term), state(pair[1].term))?))
    });
    let Some((hole, pair, formula)) = found else { return Ok(None) };
    let both = |terms: [Term; 2]| {
        Outcome::Ok([specification.print(terms[0])?, specification.print(terms[1])?])
    };
    let context = context(specification, &universe.heads[pair[0].head], &pair[0].arguments, hole)?;
    Ok(Some(Witness {
        terms: both(pair.map(|application| application.arguments[hole]))?,
        context,
        results: both(pair.map(|application| application.term))?,
        formula,
    }))
}

/// An operator, by its name, on its arguments with `_` for one.
fn context(
    specification: &Specification,
    head: &universe::Head,
    arguments: &[Term],
    hole: usize,
) -> Outcome<String> {
    let symbol = specification.operator(head.operator);
    let indices: Vec<_> = symbol
        .indices
        .iter()
        .zip(&head.indices)
        .map(|(&sort, &value)| specification.printer().data(sort, value))
        .collect();
    let indices =
        if indices.is_empty() { String::new() } else { format!("[{}]", indices.join(", ")) };
    let mut arguments =
        arguments.iter().map(|&term| specification.print(term)).collect::<Outcome<Vec<_>>>()?;
    "_".clone_into(&mut arguments[hole]);
    Ok(format!("{}{indices}({})", symbol.name, arguments.join(", ")))
}
