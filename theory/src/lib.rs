//! The theory of the paper as programs: formats, stratification, proofs and the reduction to
//! pntree. It is internal: only the `ptss` crate promises a stable interface.
//!
//! Everything here that applies a rule does so with `terms` and `solve`, which share no evaluation
//! code with the engine. That is what lets [`verify_proof`] check the engine's results.

mod check;
mod proof;
mod reduce;
mod solve;
mod terms;

pub use check::{
    Answer, Checked, Property, Verdict, Violation, check, obstacle_to_congruence, violations,
};
pub use proof::{Explanation, ModelVerdict, Proof, explain, prove, verify_model, verify_proof};
pub use reduce::{Goal, Reduction, reduce};

/// A result, or the error or limit to show.
type Outcome<T = ()> = Result<T, ptss_frontend::Report>;

type Set<T> = indexmap::IndexSet<T, foldhash::fast::RandomState>;
type Map<K, V> = indexmap::IndexMap<K, V, foldhash::fast::RandomState>;
type Graph<N, E = ()> = petgraph::graphmap::DiGraphMap<N, E, foldhash::fast::RandomState>;

/// For each node, the number of its strongly connected component. What a node leads to has no greater number.
fn components<N: petgraph::graphmap::NodeTrait, E>(
    graph: &Graph<N, E>,
) -> foldhash::HashMap<N, usize> {
    let components = petgraph::algo::kosaraju_scc(graph).into_iter().enumerate();
    components
        .flat_map(|(number, nodes)| nodes.into_iter().map(move |node| (node, number)))
        .collect()
}

/// A shortest path, with both its ends, from `start` to a node that `is_end` accepts.
fn path<N: petgraph::graphmap::NodeTrait, E>(
    graph: &Graph<N, E>,
    start: N,
    is_end: impl Fn(N) -> bool,
) -> Option<Vec<N>> {
    let mut met: Map<N, Option<N>> = Map::from_iter([(start, None)]);
    for position in 0.. {
        let node = *met.get_index(position)?.0;
        if is_end(node) {
            let mut path: Vec<N> = std::iter::successors(Some(node), |node| met[node]).collect();
            path.reverse();
            return Some(path);
        }
        graph.neighbors(node).for_each(|next| _ = met.entry(next).or_insert(Some(node)));
    }
    None
}
