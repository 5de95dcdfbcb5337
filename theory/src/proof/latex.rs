//! Cuts a proof into inference trees that fit a page.

use ptss_frontend::{Inference, ProofTrees};

use super::Proof;
use crate::Set;

/// Below this many levels, or with more premises than this, a node is a tree of its own.
const LEVELS: usize = 3;
const PREMISES: usize = 6;

impl Proof {
    /// A whole document. A node that is used again, or lies deep, is a numbered tree of its own.
    pub fn latex(&self) -> String {
        let uses = self.uses();
        let mut roots = Set::from_iter([0]);
        let mut trees = ProofTrees::default();
        for position in 0.. {
            let Some(&root) = roots.get_index(position) else { break };
            let above = self.above(root, LEVELS, &uses, &mut roots);
            trees.add(
                position + 1,
                self.nodes[root].caption(),
                &above,
                &self.nodes[root].statement(),
            );
        }
        trees.finish()
    }

    /// What stands above the line of a node. Premises that get trees of their own join `roots`.
    fn above(
        &self,
        position: usize,
        levels: usize,
        uses: &[usize],
        roots: &mut Set<usize>,
    ) -> Vec<Inference> {
        let remarks = self.nodes[position].remarks();
        let mut above =
            Vec::from_iter(remarks.iter().map(|remark| Inference::statement(remark, None)));
        for &premise in &self.nodes[position].premises {
            let node = &self.nodes[premise];
            let count = node.premises.len() + node.remarks().len();
            above.push(if count == 0 || levels > 1 && uses[premise] == 1 && count <= PREMISES {
                let above = self.above(premise, levels.saturating_sub(1), uses, roots);
                Inference::new(node.caption(), &above, &node.statement())
            } else {
                Inference::statement(&node.statement(), Some(roots.insert_full(premise).0 + 1))
            });
        }
        above
    }
}
