//! A change to a specification, as statements that go and statements that come.

use std::sync::Arc;

use super::Workspace;
use crate::load::Item;
use crate::names::{ItemId, Module};

/// It names nothing in the store, so it can be undone even after the store has been renewed.
pub struct Revision {
    pub(super) removed: Vec<(ItemId, Arc<Item>)>,
    pub(super) added: Vec<(ItemId, Arc<Item>)>,
    /// The files before and after.
    pub(super) modules: [Arc<Vec<Module>>; 2],
}

impl Revision {
    /// The revision that undoes it.
    pub fn inverse(&self) -> Self {
        let [before, after] = self.modules.clone();
        Self { removed: self.added.clone(), added: self.removed.clone(), modules: [after, before] }
    }
}

impl Workspace {
    pub(super) fn number(&mut self, item: Item) -> (ItemId, Arc<Item>) {
        self.next_id += 1;
        (self.next_id, Arc::new(item))
    }
}
