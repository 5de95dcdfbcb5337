//! The results of recent calls. Functions are pure and values are interned, so a call is a few words.

use ptss_core::{FunctionId, Value, mix};

const LINES: usize = 1 << 12;

/// The most parameters of a function whose calls are remembered.
pub(super) const PARAMETERS: usize = 4;

/// A function with its arguments.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Call(FunctionId, [Value; PARAMETERS]);

#[derive(Clone, Copy)]
struct Line {
    call: Call,
    result: Value,
    /// How deeply it nested calls, itself included, so that the limit on that does not depend on the cache.
    depth: usize,
}

/// A function is passed over after so many more misses than `HIT` times its hits, but for one call in `SAMPLE`.
const PATIENCE: u32 = 1 << 14;
const HIT: u32 = 8;
const SAMPLE: u32 = 32;

/// A direct-mapped cache.
#[derive(Default)]
pub(super) struct Calls {
    lines: Vec<Line>,
    /// For each function, how badly it has served that.
    misses: Vec<u32>,
}

impl Call {
    #[inline(always)]
    pub(super) fn new(function: FunctionId, mut arguments: impl Iterator<Item = Value>) -> Self {
        Self(function, std::array::from_fn(|_| arguments.next().unwrap_or_default()))
    }

    #[inline(always)]
    fn line(&self) -> usize {
        let words =
            self.1.iter().fold(u64::from(self.0.0), |hash, word| hash.rotate_left(17) ^ word.0);
        mix(0, words) as usize % LINES
    }
}

impl Calls {
    #[inline(always)]
    fn misses(&mut self, function: FunctionId) -> &mut u32 {
        let position = function.0 as usize;
        if self.misses.len() <= position {
            self.misses.resize(position + 1, 0);
        }
        &mut self.misses[position]
    }

    /// Counts a call, and says whether to look it up. Where an argument is a whole state, few calls repeat.
    #[inline(always)]
    pub(super) fn is_worth_trying(&mut self, function: FunctionId) -> bool {
        let misses = self.misses(function);
        *misses = if *misses == PATIENCE + SAMPLE { PATIENCE + 1 } else { *misses + 1 };
        *misses <= PATIENCE + 1
    }

    /// The result of a call and its depth, if they are known.
    #[inline(always)]
    pub(super) fn get(&mut self, call: &Call) -> Option<(Value, usize)> {
        let line = *self.lines.get(call.line()).filter(|line| line.call == *call)?;
        let misses = self.misses(call.0);
        *misses = (*misses).min(PATIENCE).saturating_sub(HIT + 1);
        Some((line.result, line.depth))
    }

    #[inline]
    pub(super) fn insert(&mut self, call: Call, result: Value, depth: usize) {
        let line = Line { call, result, depth };
        if self.lines.is_empty() {
            self.lines = vec![line; LINES];
        }
        self.lines[call.line()] = line;
    }
}
