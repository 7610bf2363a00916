//! Plan-space search.
