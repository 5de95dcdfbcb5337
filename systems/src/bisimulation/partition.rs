//! A partition that is refined in time proportional to the elements that are touched.

use prefetch_index::prefetch_index;

/// How many steps before its use a cell is fetched.
pub(super) const AHEAD: usize = 12;

#[derive(Clone, Copy)]
struct Place {
    set: u32,
    position: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Part {
    start: u32,
    /// The touched elements come first, and end here.
    touched: u32,
    end: u32,
    /// The set that it was split from, and the round of that.
    pub(super) parent: u32,
    pub(super) round: u32,
}

pub(super) struct Partition {
    /// The elements, a set after another, each with its key if it is touched.
    elements: Vec<(u32, u32)>,
    places: Vec<Place>,
    pub(super) sets: Vec<Part>,
    touched: Vec<u32>,
}

impl Partition {
    /// One set of all the elements.
    pub(super) fn new(count: u32) -> Self {
        Self {
            elements: (0..count).map(|element| (element, 0)).collect(),
            places: (0..count).map(|position| Place { set: 0, position }).collect(),
            sets: vec![Part { start: 0, touched: 0, end: count, parent: 0, round: 0 }],
            touched: Vec::new(),
        }
    }

    pub(super) fn set_of(&self, element: u32) -> u32 {
        self.places[element as usize].set
    }

    pub(super) fn is_single(&self, set: u32) -> bool {
        self.sets[set as usize].end - self.sets[set as usize].start == 1
    }

    pub(super) fn members(&self, set: usize) -> impl Iterator<Item = u32> + Clone {
        self.elements[self.sets[set].start as usize..self.sets[set].end as usize]
            .iter()
            .map(|element| element.0)
    }

    /// Takes elements with their keys, and touches them. Each would miss the cache twice, so it is fetched ahead.
    pub(super) fn touch_all(
        &mut self,
        keyed: &mut Vec<(u32, u32)>,
        mut combine: impl FnMut(u32, u32) -> u32,
    ) {
        for (at, &(element, key)) in keyed.iter().enumerate() {
            if let Some(later) = keyed.get(at + 2 * AHEAD) {
                prefetch_index(&self.places, later.0 as usize);
            }
            if let Some(later) = keyed.get(at + AHEAD) {
                prefetch_index(&self.elements, self.places[later.0 as usize].position as usize);
            }
            self.touch(element, key, &mut combine);
        }
        keyed.clear();
    }

    /// Gives an element the key `key`, or `combine` of that and the one that it has.
    #[inline]
    pub(super) fn touch(&mut self, element: u32, key: u32, combine: impl FnOnce(u32, u32) -> u32) {
        let Place { set, position } = self.places[element as usize];
        let part = &mut self.sets[set as usize];
        if position < part.touched {
            let old = &mut self.elements[position as usize].1;
            return *old = combine(*old, key);
        }
        if part.end - part.start == 1 {
            return;
        }
        if part.touched == part.start {
            self.touched.push(set);
        }
        let displaced =
            std::mem::replace(&mut self.elements[part.touched as usize], (element, key));
        if position != part.touched {
            self.elements[position as usize] = displaced;
            self.places[displaced.0 as usize].position = position;
            self.places[element as usize].position = part.touched;
        }
        part.touched += 1;
    }

    /// Splits each set into its untouched elements and those of each key. The largest piece keeps
    /// the set's number, so an element is in a new set only a logarithmic number of times.
    pub(super) fn split(&mut self, round: u32) {
        let mut pieces = Vec::new();
        while let Some(set) = self.touched.pop() {
            let Part { start, touched, end, .. } = self.sets[set as usize];
            debug_assert!(start < touched && touched <= end, "a listed set has a touched element");
            let marked = &mut self.elements[start as usize..touched as usize];
            if marked.iter().any(|element| element.1 != marked[0].1) {
                marked.sort_unstable_by_key(|element| element.1);
                for (element, position) in marked.iter().zip(start..) {
                    self.places[element.0 as usize].position = position
                }
            }
            let mut from = start;
            for length in marked
                .chunk_by(|left, right| left.1 == right.1)
                .map(|piece| piece.len() as u32)
                .chain([end - touched])
            {
                pieces.extend((length > 0).then_some((from, from + length)));
                from += length;
            }
            let largest = pieces
                .iter()
                .copied()
                .max_by_key(|(start, end)| end - start)
                .unwrap_or((start, end));
            let part = &mut self.sets[set as usize];
            (part.start, part.touched, part.end) = (largest.0, largest.0, largest.1);
            for (start, end) in pieces.drain(..).filter(|&piece| piece != largest) {
                let new = self.sets.len() as u32;
                for element in self.elements[start as usize..end as usize].iter() {
                    self.places[element.0 as usize].set = new;
                }
                self.sets.push(Part { start, touched: start, end, parent: set, round });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_elements_share_a_set_while_all_their_keys_have_agreed() {
        const COUNT: u32 = 200;
        let mut partition = Partition::new(COUNT);
        let mut keys = vec![Vec::new(); COUNT as usize];
        for round in 1..6 {
            for element in 0..COUNT {
                let key =
                    Some((element * element + round * element / 7) % 4).filter(|&key| key > 0);
                keys[element as usize].push(key);
                if let Some(key) = key {
                    partition.touch(element, key - 1, u32::wrapping_add);
                    partition.touch(element, 1, u32::wrapping_add);
                }
            }
            partition.split(round);
            for element in 0..COUNT {
                let mut members =
                    Vec::from_iter(partition.members(partition.set_of(element) as usize));
                members.sort_unstable();
                let alike =
                    (0..COUNT).filter(|&other| keys[other as usize] == keys[element as usize]);
                assert_eq!(members, Vec::from_iter(alike));
            }
        }
    }

    #[test]
    fn the_largest_piece_keeps_the_number() {
        let mut partition = Partition::new(5);
        for element in 0..4 {
            partition.touch(element, 9, u32::max);
        }
        partition.split(1);
        assert_eq!([0, 3, 4].map(|element| partition.set_of(element)), [0, 0, 1]);
        assert_eq!((partition.sets[1].parent, partition.sets[1].round), (0, 1));
    }
}
