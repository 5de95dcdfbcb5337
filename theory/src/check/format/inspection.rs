//! Where a rule looks at how a process is written: by a `match` on a term, a comparison of terms, a
//! `fun` of one, or a generator over a distribution. Bisimilar terms may differ there.

use foldhash::{HashMap, HashSet};
use ptss_core::{Binary, Body, Expr, FunctionId, Kind, Origin, Var};
use ptss_frontend::Specification;

/// For each `fun` and `let`, the positions of the parameters that it looks into.
pub(crate) struct Inspected(HashMap<FunctionId, HashSet<usize>>);

/// A process variable that is looked into, with where and by what.
pub(super) type Inspection = (Var, Origin, &'static str);

impl Inspected {
    pub(crate) fn new(specification: &Specification) -> Self {
        let definitions = Vec::from_iter(specification.definitions());
        let mut callers = HashMap::<FunctionId, Vec<usize>>::default();
        for (position, definition) in definitions.iter().enumerate() {
            definition
                .function
                .body
                .calls()
                .for_each(|callee| callers.entry(callee).or_default().push(position));
        }
        let mut this = Self(HashMap::default());
        let mut queue = Vec::from_iter(0..definitions.len());
        while let Some(definition) = queue.pop().map(|position| &definitions[position]) {
            let function = &definition.function;
            let found = HashSet::from_iter(
                this.inspections(&function.body).into_iter().map(|inspection| inspection.0),
            );
            let is_inspected = |var: Var| {
                found.contains(&var)
                    || function.sort().is_data() && !function.body[var].sort.is_data()
            };
            let positions = HashSet::from_iter(
                (0..function.parameters.len()).filter(|&at| is_inspected(function.parameters[at])),
            );
            if positions.len() > this.0.get(&definition.id).map_or(0, HashSet::len) {
                this.0.insert(definition.id, positions);
                queue.extend(callers.get(&definition.id).into_iter().flatten());
            }
        }
        this
    }

    /// Whether a function looks into any of its parameters.
    pub(crate) fn by(&self, function: FunctionId) -> bool {
        self.0.contains_key(&function)
    }

    /// The variables of a body that it looks into, but for those that a `for` or a `match` binds.
    pub(super) fn inspections(&self, body: &Body) -> Vec<Inspection> {
        let locals = std::cell::LazyCell::new(|| body.locals());
        let (mut seen, mut found) = (HashSet::<Expr>::default(), Vec::new());
        for node in &body.nodes {
            let processes =
                (0..node.children.len()).filter(|&at| !body[node.children[at]].sort.is_data());
            let (how, positions): (_, &dyn Fn(usize) -> bool) = match node.kind {
                Kind::Match => ("this `match`", &|at| at == 0),
                Kind::ForBranch(..) => ("this generator", &|at| at == 0),
                Kind::Binary(Binary::Equal) => ("this comparison", &|_| true),
                Kind::Call(callee) if self.by(callee) => {
                    ("this call", &move |at| self.0[&callee].contains(&at))
                }
                _ => continue,
            };
            let mut stack =
                Vec::from_iter(processes.filter(|&at| positions(at)).map(|at| node.children[at]));
            while let Some(expr) = stack.pop() {
                match body[expr].kind {
                    _ if !seen.insert(expr) => {}
                    Kind::Variable(var) if !body[var].sort.is_data() && !locals[var.index()] => {
                        found.push((var, node.origin, how))
                    }
                    _ => stack.extend(&body[expr].children),
                }
            }
        }
        found
    }
}
