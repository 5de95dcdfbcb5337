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

/// A direct-mapped cache.
#[derive(Default)]
pub(super) struct Calls(Vec<Line>);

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
    /// The result of a call and its depth, if they are known.
    #[inline(always)]
    pub(super) fn get(&self, call: &Call) -> Option<(Value, usize)> {
        let line = self.0.get(call.line()).filter(|line| line.call == *call)?;
        Some((line.result, line.depth))
    }

    #[inline]
    pub(super) fn insert(&mut self, call: Call, result: Value, depth: usize) {
        let line = Line { call, result, depth };
        if self.0.is_empty() {
            self.0 = vec![line; LINES];
        }
        self.0[call.line()] = line;
    }
}
