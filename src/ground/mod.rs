//! The model to the immutable Task.

pub(crate) mod task;
