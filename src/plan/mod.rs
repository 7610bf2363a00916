//! The result: steps, causal links, orderings and a schedule.

pub(crate) mod partial_order;

pub(crate) use partial_order::PartialOrder;
