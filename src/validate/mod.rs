//! Judges a plan against the model. Shares no code with grounding or search.
