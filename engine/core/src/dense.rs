//! A table with an entry for every handle, in pages that are made on first use.

const PAGE: usize = 512;

/// An entry that was never changed is the default.
#[derive(Default)]
pub struct Dense<Entry>(Vec<Option<Box<[Entry; PAGE]>>>);

impl<Entry: Copy + Default> Dense<Entry> {
    /// The entry for a handle.
    #[inline]
    pub fn get(&self, address: u32) -> Entry {
        let page = self.0.get(address as usize / PAGE).and_then(Option::as_ref);
        page.map_or_else(Entry::default, |page| page[address as usize % PAGE])
    }

    /// The same, to be changed.
    #[inline]
    pub fn at(&mut self, address: u32) -> &mut Entry {
        let number = address as usize / PAGE;
        if self.0.len() <= number {
            self.0.resize_with(number + 1, || None);
        }
        &mut self.0[number].get_or_insert_with(|| Box::new([Entry::default(); PAGE]))
            [address as usize % PAGE]
    }

    /// Visits every entry that may have been changed, with its address.
    pub fn for_each(&mut self, mut visit: impl FnMut(u32, &mut Entry)) {
        for (number, page) in self.0.iter_mut().enumerate() {
            for (offset, entry) in page.iter_mut().flat_map(|page| page.iter_mut()).enumerate() {
                visit((number * PAGE + offset) as u32, entry);
            }
        }
    }
}
