//! Plan-space search: the paper's planner, classical and temporal, ground and lifted.
//!
//! There is one search. Its ordering store and its binding store are type parameters. A worker holds one partial plan in
//! full and moves it from node to node; every other plan is a parent and a refinement.

mod bindings;
mod chains;
mod consumption;
mod estimate;
mod exclusions;
mod expansion;
mod forecast;
mod frontier;
mod goal_order;
mod guess;
mod heuristic;
mod milestones;
mod operators;
mod orderings;
mod partial_plan;
mod propagation;
mod rank;
mod refinement;
mod savings;
mod search;
mod selection;
pub(crate) mod settings;
mod shared;
mod solution;
mod support;
#[cfg(test)]
mod tests;
mod threats;
mod trace;
mod tree;

pub(crate) use settings::ranking::RANKING_KEYS;
pub(crate) use settings::strategy::STRATEGIES;
pub(crate) use settings::{ActionCost, Algorithm, DomainConstraints, NotationError, Settings};
pub(crate) use shared::{Shared, worker};
pub(crate) use support::unsupported_feature;
pub(crate) use trace::Trace;
