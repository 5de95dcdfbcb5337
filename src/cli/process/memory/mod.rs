//! The memory that the process has, and may have.

mod allocator;
mod cgroup;
mod gauge;

pub(crate) use allocator::{RESERVE, allow_huge_pages, release};
pub(crate) use gauge::{Gauge, room_for_threads};
