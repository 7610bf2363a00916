//! The process as the operating system sees it: its memory, its signals and its clocks.

mod allocator;
mod memory;
mod signals;

use std::time::Instant;

use popfolio::{Cancel, Options, Report, Solver, Status};

pub(crate) use self::allocator::Allocator;
use self::memory::Gauge;
pub(super) use self::signals::was_terminated;
use super::exit::Exit;
use super::messages::fail;

/// Everything outside a search that can end it. Making one takes over the signals.
pub(super) struct Watch {
    cancel: Cancel,
    gauge: Gauge,
    deadline: Option<Instant>,
}

impl Watch {
    pub(super) const OUT_OF_MEMORY: (Status, &str) = (Status::MemoryLimit, "The memory limit was reached");

    pub(super) fn new(options: &Options, started: Instant) -> Self {
        let cancel = Cancel::default();
        signals::forward_to(&cancel);
        let deadline = options.time_limit.and_then(|limit| started.checked_add(limit));
        Self { cancel, gauge: Gauge::new(options.memory_limit), deadline }
    }

    /// A solver that heeds this watch. The error is wrong usage.
    pub(super) fn solver(&self, options: &Options) -> Result<Solver<'_>, Exit> {
        let mut options = options.clone();
        options.memory_limit = self.gauge.stated_limit();
        let solver = Solver::new(&options).map_err(|error| fail(Exit::Usage, error))?;
        Ok(solver.cancel_with(&self.cancel).measure_memory(|| self.gauge.read()))
    }

    /// What calls for an end now, for the time before a solver runs.
    pub(super) fn breach(&self) -> Option<(Status, &'static str)> {
        let (used, limit) = self.gauge.read();
        if signals::ran_out_of_time() || self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            Some((Status::TimeLimit, "The time limit passed"))
        } else if signals::was_received() {
            Some((Status::Interrupted, "The run was interrupted"))
        } else {
            (used >= limit).then_some(Self::OUT_OF_MEMORY)
        }
    }
}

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
