//! What each action counts for in a relaxed plan.

use super::space::Space;
use crate::ground::task::ActionId;
use crate::ids::IdVec;

/// The weight of an action of average cost.
const AVERAGE_WEIGHT: f64 = 10.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Weighting {
    Unit,
    /// One more than the action's cost, scaled to a small whole number, so that free actions still count.
    Cost,
    Useful,
}

impl Weighting {
    pub(super) const COUNT: usize = 3;

    pub(super) fn weights(
        self,
        space: Space<'_>,
        dead_ends: Option<&super::dead_ends::DeadEnds>,
    ) -> IdVec<ActionId, u32> {
        let task = space.task;
        match self {
            Self::Unit => IdVec::filled(super::tuning::knob!("unit", 1) as u32, task.action_count()),
            Self::Useful => task.actions().map(|action| u32::from(!dead_ends.unwrap().is_useless(action))).collect(),
            Self::Cost => {
                let relevant = &space.relevant().actions;
                let average = relevant.iter().map(|&action| task.cost(action)).sum::<f64>() / relevant.len() as f64;
                let scale = if average > 0.0 { AVERAGE_WEIGHT / average } else { 0.0 };
                task.actions().map(|action| 1 + (task.cost(action) * scale).round().min(1e5) as u32).collect()
            }
        }
    }
}
