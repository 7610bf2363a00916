//! Joins the signals, the clock and the memory gauge to a solver.

use std::time::Instant;

use popfolio::{Cancel, Options, Solver, Status};

use super::exit::Exit;
use super::messages::fail;
use super::process::Gauge;
use super::signals;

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
