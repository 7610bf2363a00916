//! The exit codes. Those from 11 to 34 are Fast Downward's.

use popfolio::Status;

use super::signals;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exit {
    Success = 0,
    InvalidPlan = 1,
    Usage = 2,
    Unsolvable = 11,
    Incomplete = 12,
    MemoryLimit = 22,
    TimeLimit = 23,
    /// A file cannot be read or written, or is not correct PDDL.
    BadFile = 31,
    InternalError = 32,
    Unsupported = 34,
    Interrupted = 130,
    Terminated = 143,
}

impl From<Status> for Exit {
    fn from(status: Status) -> Self {
        match status {
            Status::Solved => Self::Success,
            Status::Unsolvable => Self::Unsolvable,
            Status::NodeLimit => Self::Incomplete,
            Status::TimeLimit => Self::TimeLimit,
            Status::MemoryLimit => Self::MemoryLimit,
            Status::Interrupted if signals::was_terminated() => Self::Terminated,
            Status::Interrupted => Self::Interrupted,
            Status::InvalidInput => Self::BadFile,
            Status::Unsupported => Self::Unsupported,
            _ => Self::InternalError,
        }
    }
}

impl Exit {
    /// Ends the process from any thread, without freeing memory or waiting for other threads.
    pub(crate) fn end_process(self) -> ! {
        // SAFETY: `_exit` has no preconditions. Nothing is left in a buffer, since every write is flushed.
        unsafe { libc::_exit(self as i32) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Only a fault in the planner leads here, so no input can show it through the binary.
    #[test]
    fn an_internal_error_exits_with_32() {
        assert_eq!(Exit::from(Status::InternalError) as i32, 32);
    }
}
