//! Tarjan's strongly connected components, of a graph that is never built.

use crate::dense::Dense;

const DONE: u32 = u32::MAX;

/// Visits each component that `starts` lead to, after all that it leads to. `successors` appends
/// those of a vertex, and is called once for each.
pub fn components<Error>(
    starts: impl IntoIterator<Item = u32>,
    mut successors: impl FnMut(u32, &mut Vec<u32>),
    mut visit: impl FnMut(&[u32]) -> Result<(), Error>,
) -> Result<(), Error> {
    struct Frame {
        /// The vertex's position in `open`, from 1, and the least that it is known to reach.
        position: u32,
        low: u32,
        /// Where its successors begin in `todo`.
        first: usize,
    }
    let mut positions = Dense::<u32>::default();
    let mut open = Vec::new();
    let mut todo = Vec::new();
    let mut frames = Vec::<Frame>::new();
    for start in starts {
        todo.push(start);
        loop {
            let floor = frames.last().map_or(0, |frame| frame.first);
            let reached = if let Some(vertex) = (todo.len() > floor).then(|| todo.pop()).flatten() {
                let position = positions.at(vertex);
                if *position == 0 {
                    open.push(vertex);
                    *position = open.len() as u32;
                    frames.push(Frame { position: *position, low: *position, first: todo.len() });
                    successors(vertex, &mut todo);
                }
                *position
            } else if let Some(Frame { position, low, .. }) = frames.pop() {
                if low == position {
                    visit(&open[position as usize - 1..])?;
                    for vertex in open.drain(position as usize - 1..) {
                        *positions.at(vertex) = DONE;
                    }
                }
                low
            } else {
                break;
            };
            if let Some(frame) = frames.last_mut() {
                frame.low = frame.low.min(reached);
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_component_comes_after_those_that_it_leads_to() {
        let edges = [(0, 1), (1, 2), (2, 1), (2, 3), (0, 4), (4, 3), (4, 0), (5, 0)];
        let mut found = Vec::new();
        let successors = |vertex, out: &mut Vec<u32>| {
            out.extend(edges.iter().filter(|edge| edge.0 == vertex).map(|edge| edge.1));
        };
        let outcome = super::components([0, 3], successors, |component| {
            found.push(component.to_vec());
            Ok::<(), ()>(())
        });
        assert_eq!((outcome, found), (Ok(()), vec![vec![3], vec![1, 2], vec![0, 4]]));
    }
}
