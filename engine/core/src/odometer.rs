//! Counts through a Cartesian product without recursion.

/// Steps `digits` to the next tuple, where digit `i` stays below `size(i)`. False after the last.
#[inline]
pub fn next_tuple(digits: &mut [usize], size: impl Fn(usize) -> usize) -> bool {
    for (position, digit) in digits.iter_mut().enumerate().rev() {
        *digit += 1;
        if *digit < size(position) {
            return true;
        }
        *digit = 0;
    }
    false
}
