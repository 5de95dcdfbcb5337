//! The arms of a `match` that the earlier ones leave nothing for, by Maranget's test of usefulness.

use ptss_core::{Body, Expr, Kind, Node, Sort};

/// The most cells of patterns that are looked at for one `match`. The test is exponential, and giving up
/// only loses a warning.
const FUEL: usize = 200_000;

/// Patterns for some values, the next one last. `None` fits anything.
type Row = Vec<Option<Expr>>;

pub(super) fn unreachable(body: &Body, arms: &[Expr]) -> Vec<Expr> {
    let (mut rows, mut found, mut fuel) = (Vec::new(), Vec::new(), FUEL);
    for &arm in arms {
        let [pattern, condition] = [0, 1].map(|at| body[arm].children[at]);
        if fuel > 0 && !is_useful(body, rows.clone(), vec![Some(pattern)], &mut fuel) {
            found.push(arm);
        }
        let mut unseen = foldhash::HashSet::from_iter(body[arm].binds());
        let is_plain = body.walk(pattern, Node::is_constructor).all(|node| match node.kind {
            Kind::Variable(var) => unseen.remove(&var),
            _ => node.is_constructor() || node.children.is_empty(),
        });
        rows.extend(
            (is_plain && body[condition].kind == Kind::Constant(true.into()))
                .then(|| vec![Some(pattern)]),
        );
    }
    found
}

/// Whether some values fit `row` and none of `rows`.
fn is_useful(body: &Body, rows: Vec<Row>, row: Row, fuel: &mut usize) -> bool {
    // An expression in `row` may be anything, like a variable.
    let head = |cell: Option<Expr>| {
        cell.map(|expr| &body[expr]).filter(|node| {
            !matches!(node.kind, Kind::Variable(_))
                && (node.is_constructor() || node.children.is_empty())
        })
    };
    let mut stack = vec![(rows, row)];
    while let Some((rows, mut row)) = stack.pop() {
        *fuel = fuel.saturating_sub((rows.len() + 1) * (row.len() + 1));
        if rows.is_empty() || *fuel == 0 {
            return true;
        }
        let Some(first) = row.pop() else { continue };
        let mut heads: Vec<&Node> = Vec::new();
        for node in rows
            .iter()
            .filter_map(|other| head(other[row.len()]))
            .filter(|node| !matches!(node.kind, Kind::Constant(_)) || node.sort == Sort::Bool)
        {
            heads.extend(heads.iter().all(|seen| seen.kind != node.kind).then_some(node));
        }
        let is_complete = heads.first().is_some_and(|node| match node.sort {
            Sort::Bool | Sort::List(_) => heads.len() == 2,
            Sort::Declared(sort) => heads.len() == sort.declaration().constructors.len(),
            _ => false,
        });
        let cases = match head(first) {
            None if is_complete => heads.into_iter().map(Some).collect(),
            case => vec![case],
        };
        for case in cases {
            let arity = case.map_or(0, |case| case.children.len());
            let specialise = |rest: &[Option<Expr>], cell: Option<Expr>| match head(cell) {
                None => Some([rest, &vec![None; arity]].concat()),
                Some(node) => (node.kind == case?.kind).then(|| {
                    rest.iter().copied().chain(node.children.iter().copied().map(Some)).collect()
                }),
            };
            let narrower = rows
                .iter()
                .filter_map(|other| specialise(&other[..row.len()], other[row.len()]))
                .collect();
            stack.extend(specialise(&row, first).map(|row| (narrower, row)));
        }
    }
    false
}
