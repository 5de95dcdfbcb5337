//! The labels and patterns that a thread has made lately. A premise makes the same few in every state.

use super::index::mix;
use crate::value::Value;

const LINES: usize = 1 << 10;

/// The most words of a key.
const WORDS: usize = 3;

#[derive(Clone, Copy, Default)]
struct Line {
    kind: u64,
    words: [Value; WORDS],
    /// No handle is 0, which marks an empty line.
    handle: u32,
}

/// A direct-mapped cache. It takes no memory until it is used.
#[derive(Default)]
pub(super) struct Recent(Vec<Line>);

impl Recent {
    /// The handle that `intern` gives. `kind` and `words` must determine it, and `kind` the number of words.
    #[inline(always)]
    pub(super) fn get(
        &mut self,
        kind: u64,
        mut words: impl ExactSizeIterator<Item = Value>,
        intern: impl FnOnce() -> u32,
    ) -> u32 {
        if words.len() > WORDS {
            return intern();
        }
        let words: [Value; WORDS] = std::array::from_fn(|_| words.next().unwrap_or_default());
        let hash = mix(0, words.iter().fold(kind, |hash, word| hash.rotate_left(17) ^ word.0));
        if self.0.is_empty() {
            self.0.resize(LINES, Line::default());
        }
        let line = &mut self.0[hash as usize % LINES];
        if line.handle == 0 || line.kind != kind || line.words != words {
            *line = Line { kind, words, handle: intern() };
        }
        line.handle
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Cursors, Part, Store, Writer};
    use crate::value::{Family, Value};

    #[test]
    fn labels_and_patterns_that_share_a_line_stay_apart() {
        let (store, mut cursors) = (Store::default(), Cursors::default());
        let mut writer = Writer::new(&store, &mut cursors);
        for step in (0..20_000).chain(0..20_000) {
            let (family, length) = (Family(step as u32 % 3), step as usize / 3 % 5);
            let indices = &[step / 15 % 4, step / 60, 0, step].map(Value)[..length];
            let label = writer.label(family, indices);
            assert_eq!(store.family(label), family);
            assert_eq!(Vec::from_iter(store.label_indices(label)), indices);

            for known in 0..1 << length {
                let given = |at: usize| (known >> at & 1 == 1).then_some(indices[at]);
                let parts = (0..length).map(|at| given(at).map_or(Part::Any, Part::Equal));
                let pattern = writer.pattern(family, &Vec::from_iter(parts));
                let values = store.parts(pattern).map(|part| match part {
                    Part::Equal(value) => Some(value),
                    _ => None,
                });
                assert_eq!(store.selected_family(pattern), Some((family, false)));
                assert!(values.eq((0..length).map(given)));
            }
        }
    }
}
