//! The memory that Linux's control groups leave to this process.
//!
//! A limit on any group above it counts, against the use of all that lies in that group.

use std::fs::read_to_string;
use std::path::Path;

/// Where one version of control groups keeps a group's figures.
struct Version {
    mount: &'static str,
    limit: &'static str,
    usage: &'static str,
    /// The rows of `memory.stat` for cached files, which the kernel drops before it refuses memory.
    cache: [&'static str; 2],
}

const V1: Version = Version {
    mount: "sys/fs/cgroup/memory",
    limit: "memory.limit_in_bytes",
    usage: "memory.usage_in_bytes",
    cache: ["total_active_file", "total_inactive_file"],
};

const V2: Version = Version {
    mount: "sys/fs/cgroup",
    limit: "memory.max",
    usage: "memory.current",
    cache: ["active_file", "inactive_file"],
};

/// Version 1 writes a number above this for "no limit".
const UNLIMITED: u64 = 1 << 62;

/// The least that any group of the process has free, if one has a limit. `root` holds `proc` and `sys`.
pub(super) fn free(root: &Path) -> Option<u64> {
    let memberships = read_to_string(root.join("proc/self/cgroup")).ok()?;
    let free_in = |membership: &str| {
        let (controllers, group) = membership.split_once(':')?.1.split_once(':')?;
        let version = match controllers {
            "" => V2,
            _ if controllers.split(',').any(|name| name == "memory") => V1,
            _ => return None,
        };
        // A container may see its own group at the mount, and nothing under the group's name.
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        groups.filter_map(|group| version.free(&root.join(version.mount).join(group))).min()
    };
    memberships.lines().filter_map(free_in).min()
}

impl Version {
    fn free(&self, group: &Path) -> Option<u64> {
        let number = |name| read_to_string(group.join(name)).ok()?.trim().parse::<u64>().ok();
        let limit = number(self.limit).filter(|&limit| limit < UNLIMITED)?;
        let statistics = read_to_string(group.join("memory.stat")).unwrap_or_default();
        let rows = statistics.lines().filter_map(|row| row.split_once(' '));
        let cached: u64 = rows
            .filter(|(name, _)| self.cache.contains(name))
            .filter_map(|(_, bytes)| bytes.parse::<u64>().ok())
            .sum();
        Some(limit.saturating_sub(number(self.usage).unwrap_or(0).saturating_sub(cached)))
    }
}

#[cfg(test)]
mod tests {
    fn free(files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        super::free(root.path())
    }

    #[test]
    fn a_limit_above_counts_against_the_use_of_siblings() {
        let files = [
            ("proc/self/cgroup", "0::/pod/ours\n"),
            ("sys/fs/cgroup/pod/ours/memory.max", "max\n"),
            ("sys/fs/cgroup/pod/ours/memory.current", "10\n"),
            ("sys/fs/cgroup/pod/memory.max", "1000\n"),
            ("sys/fs/cgroup/pod/memory.current", "900\n"),
            ("sys/fs/cgroup/pod/memory.stat", "anon 700\nactive_file 50\ninactive_file 150\n"),
        ];
        assert_eq!(free(&files), Some(300));
        assert_eq!(free(&files[..3]), None);
    }

    #[test]
    fn version_1_may_show_only_the_containers_own_group() {
        let mut files = [
            ("proc/self/cgroup", "5:cpu:/\n4:memory:/docker/1f\n0::/\n"),
            ("sys/fs/cgroup/memory/memory.usage_in_bytes", "100\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "500\n"),
        ];
        assert_eq!(free(&files), Some(400));
        files[2].1 = "9223372036854771712\n";
        assert_eq!(free(&files), None);
    }
}
