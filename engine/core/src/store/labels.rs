//! Labels and sets of labels.

use super::{Store, Writer};
use crate::value::{Family, Label, LabelSet, Value};

/// A member of a label set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Member {
    /// One label.
    Label(Label),
    /// Every label of a family.
    Family {
        /// The family.
        family: Family,
        /// Whether it is their complements that are meant.
        complement: bool,
    },
}

const WHOLE_FAMILY: u64 = 1 << 40;

/// As with labels, the lowest bit marks the complement, so `~` needs no case for families.
impl From<Member> for Value {
    fn from(member: Member) -> Self {
        match member {
            Member::Label(label) => label.into(),
            Member::Family { family, complement } => {
                Self(WHOLE_FAMILY | u64::from(family.0) << 1 | u64::from(complement))
            }
        }
    }
}

impl From<Value> for Member {
    fn from(value: Value) -> Self {
        match value.0 & WHOLE_FAMILY {
            0 => Self::Label(value.label()),
            _ => {
                Self::Family { family: Family((value.0 >> 1) as u32), complement: value.0 & 1 == 1 }
            }
        }
    }
}

/// A direct-mapped cache of whether a label belongs to a set or a pattern.
pub(super) struct MembershipCache(Box<[u64; 4096]>);

impl Default for MembershipCache {
    fn default() -> Self {
        Self(Box::new([0; 4096]))
    }
}

impl MembershipCache {
    #[inline(always)]
    pub(super) fn get(&mut self, set: u32, label: Label, decide: impl FnOnce() -> bool) -> bool {
        let key = u64::from(set) << 32 | u64::from(label.0) << 1;
        let line = &mut self.0[(key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 52) as usize];
        if *line & !1 != key {
            *line = key | u64::from(decide());
        }
        *line & 1 == 1
    }
}

impl Store {
    /// The family of a label or of its complement.
    #[inline(always)]
    pub fn family(&self, label: Label) -> Family {
        Family(self.labels.get(label.0 >> 1).tag)
    }

    /// The indices of a label or of its complement.
    #[inline(always)]
    pub fn label_indices(
        &self,
        label: Label,
    ) -> impl DoubleEndedIterator<Item = Value> + ExactSizeIterator {
        self.labels.get(label.0 >> 1).iter()
    }

    /// The members of a set, in no meaningful order.
    pub fn members(&self, set: LabelSet) -> impl ExactSizeIterator<Item = Member> {
        self.lists.get(set.0).iter().map(Member::from)
    }

    fn whole_family(&self, label: Label) -> Value {
        Member::Family { family: self.family(label), complement: label.is_complement() }.into()
    }

    #[inline(never)]
    fn has_member(&self, set: LabelSet, label: Label) -> bool {
        let members = self.lists.get(set.0);
        members.contains(label.into()) || members.contains(self.whole_family(label))
    }
}

impl Writer<'_> {
    /// A label, or a row of a relation.
    pub fn label(&mut self, family: Family, indices: &[Value]) -> Label {
        let only = (indices.len() == 1).then_some(0);
        let (labels, cursors) = (&self.store.labels, &mut *self.cursors);
        let intern = || labels.intern_numbered(&mut cursors.labels, family.0, indices, only) << 1;
        let kind = u64::from(family.0) << 32 | indices.len() as u64;
        Label(cursors.recent_labels.get(kind, indices.iter().copied(), intern))
    }

    /// The set of some [`Member`]s. A whole family absorbs its labels.
    pub fn label_set(&mut self, members: &[Value]) -> LabelSet {
        let mut sorted = members.to_vec();
        sorted.sort_unstable();
        sorted.dedup();
        let families = sorted.split_off(sorted.partition_point(|member| member.0 < WHOLE_FAMILY));
        sorted.retain(|label| {
            families.binary_search(&self.store.whole_family(label.label())).is_err()
        });
        sorted.extend(families);
        LabelSet(self.store.lists.intern(&mut self.cursors.lists, 0, &sorted))
    }

    /// Whether a set has all that a [`Member`] stands for.
    pub fn has_all(&mut self, set: LabelSet, member: Member) -> bool {
        match member {
            Member::Label(label) => self.contains(set, label),
            Member::Family { .. } => self.store.lists.get(set.0).contains(member.into()),
        }
    }

    /// Whether a set has a label, by itself or through its family.
    #[inline(always)]
    pub fn contains(&mut self, set: LabelSet, label: Label) -> bool {
        self.cursors.memberships.get(set.0, label, || self.store.has_member(set, label))
    }
}
