//! Workers, schedules and limits.
