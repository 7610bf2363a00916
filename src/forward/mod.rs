//! State-space search: the workers beyond the paper.
