//! How much memory the process uses, and how much it may.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::OnceLock;

use super::{allocator, resource_usage};

/// The share of a limit that the system enforces which a run may use, so that it can still write its report.
const SYSTEM_SHARE: f64 = 0.85;

/// The soft limits of `ulimit -v` and `ulimit -d`, where they are set. This does not allocate.
pub(super) fn resource_limits() -> [Option<u64>; 2] {
    [libc::RLIMIT_AS, libc::RLIMIT_DATA].map(|resource| {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
        // SAFETY: `getrlimit` writes only through the pointer, which is valid.
        unsafe { libc::getrlimit(resource, &raw mut limit) };
        (limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur)
    })
}

fn usable(bytes: u64) -> u64 {
    (bytes as f64 * SYSTEM_SHARE) as u64
}

/// Compares the process with each of its limits. Files are first opened when it is read, which a short run never does.
pub(in crate::cli) struct Gauge {
    requested: Option<u64>,
    address_space_limit: Option<u64>,
    data_limit: Option<u64>,
    resident_limit: OnceLock<u64>,
    statistics: OnceLock<Option<File>>,
}

impl Gauge {
    pub(in crate::cli) fn new(requested: Option<u64>) -> Self {
        let [address_space_limit, data_limit] = resource_limits().map(|limit| limit.map(usable));
        Self {
            requested,
            address_space_limit,
            data_limit,
            resident_limit: OnceLock::new(),
            statistics: OnceLock::new(),
        }
    }

    /// The least of the limits that are known without opening a file.
    pub(in crate::cli) fn stated_limit(&self) -> Option<u64> {
        [self.requested, self.address_space_limit, self.data_limit].into_iter().flatten().min()
    }

    /// The bytes in use and the bytes allowed, by whichever limit is nearest.
    pub(in crate::cli) fn read(&self) -> (u64, u64) {
        if allocator::has_failed() {
            return (u64::MAX, 1);
        }
        let resident_limit = *self.resident_limit.get_or_init(|| match (self.requested, cgroup_limit()) {
            (Some(requested), cgroup) => requested.min(cgroup.map_or(u64::MAX, usable)),
            (None, cgroup) => usable(cgroup.unwrap_or(u64::MAX).min(pages(system_value(libc::_SC_PHYS_PAGES)))),
        });
        let Some([address_space, resident, data]) = self.sizes() else { return (peak_bytes(), resident_limit) };
        let others = [(address_space, self.address_space_limit), (data, self.data_limit)];
        let share = |&(used, limit): &(u64, u64)| used as f64 / limit as f64;
        let others = others.into_iter().filter_map(|(used, limit)| Some((used, limit?)));
        others.fold((resident, resident_limit), |one, other| if share(&other) > share(&one) { other } else { one })
    }

    /// The sizes of the address space, of what is resident, and of the data segments. Only Linux tells them.
    fn sizes(&self) -> Option<[u64; 3]> {
        let file = self.statistics.get_or_init(|| File::open("/proc/self/statm").ok()).as_ref()?;
        let mut buffer = [0; 160];
        let length = file.read_at(&mut buffer, 0).ok()?;
        let mut fields = str::from_utf8(&buffer[..length]).ok()?.split(' ').map(|field| field.parse().ok().map(pages));
        Some([fields.next()??, fields.next()??, fields.nth(3)??])
    }
}

fn system_value(name: libc::c_int) -> u64 {
    // SAFETY: `sysconf` has no preconditions.
    u64::try_from(unsafe { libc::sysconf(name) }).unwrap_or(u64::MAX)
}

fn pages(count: u64) -> u64 {
    count.saturating_mul(system_value(libc::_SC_PAGESIZE))
}

/// The most memory that has been resident.
pub(super) fn peak_bytes() -> u64 {
    // On Linux, the figure of `getrusage` includes what the parent held before `exec`.
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    let kibibytes = line.and_then(|line| line.split_whitespace().next()?.parse::<u64>().ok());
    let unit = if cfg!(target_vendor = "apple") { 1 } else { 1024 };
    kibibytes.map_or_else(|| u64::try_from(resource_usage().ru_maxrss).unwrap_or(0) * unit, |count| count * 1024)
}

fn cgroup_limit() -> Option<u64> {
    least_cgroup_limit(&fs::read_to_string("/proc/self/cgroup").ok()?, Path::new("/sys/fs/cgroup"))
}

/// The least limit of the groups in `membership` and of the groups above them, under version 1 or 2.
fn least_cgroup_limit(membership: &str, root: &Path) -> Option<u64> {
    let limit_of_line = |line: &str| {
        let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
        let (hierarchy, file) = match controllers {
            "" => (root.to_owned(), "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => (root.join("memory"), "memory.limit_in_bytes"),
            _ => return None,
        };
        let limit_of_group = |group| fs::read_to_string(hierarchy.join(group).join(file)).ok()?.trim().parse().ok();
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(limit_of_group).min()
    };
    membership.lines().filter_map(limit_of_line).min()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_enclosing_cgroup_counts() {
        let root = tempfile::tempdir().unwrap();
        let files = [
            ("batch/job/memory.max", "max\n"),
            ("batch/memory.max", "5000\n"),
            ("memory/old/memory.limit_in_bytes", "7000\n"),
            ("memory/memory.limit_in_bytes", "9000\n"),
        ];
        for (path, text) in files {
            fs::create_dir_all(root.path().join(path).parent().unwrap()).unwrap();
            fs::write(root.path().join(path), text).unwrap();
        }
        let limit = |membership| least_cgroup_limit(membership, root.path());
        assert_eq!(limit("0::/batch/job\n"), Some(5000));
        assert_eq!(limit("5:cpu:/batch\n4:memory:/old\n0::/\n"), Some(7000));
        // In a container the group's own path may be mounted as the root.
        assert_eq!(limit("4:memory:/docker/3f2a\n"), Some(9000));
        assert_eq!(limit("0::/\n"), None);
    }
}
