//! Text to a syntax tree with spans, and that to a checked, typed model.

pub(crate) mod model;
