//! The process as the operating system sees it: its memory and its processor time.

mod allocator;
mod memory;

use popfolio::Report;

pub(crate) use self::allocator::Allocator;
pub(super) use self::memory::Gauge;

/// The report with the figures that only the operating system knows.
pub(super) fn measured(report: &Report) -> Report {
    let mut report = report.clone();
    report.run.cpu_seconds = Some(cpu_seconds());
    report.run.peak_mb = Some(memory::peak_bytes().div_ceil(1 << 20));
    report
}

/// Processor time so far, over all threads.
pub(super) fn cpu_seconds() -> f64 {
    let usage = resource_usage();
    let microseconds = |time: libc::timeval| time.tv_sec as f64 * 1e6 + time.tv_usec as f64;
    (microseconds(usage.ru_utime) + microseconds(usage.ru_stime)) / 1e6
}

fn resource_usage() -> libc::rusage {
    // SAFETY: `rusage` is plain integers, for which zero is valid, and `getrusage` writes only through the pointer.
    unsafe {
        let mut usage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_SELF, &raw mut usage);
        usage
    }
}
