//! A plan as annealing holds it.

use super::scheduled_path::{ScheduledPath, Score};
use crate::base::time::Time;
use crate::task::AtomId;
use crate::transform::moves::MoveId;

/// In the smoothed objective, the weight of the time at which a typical goal is met. The makespan has 1. Tuned.
const GOAL_TIME_WEIGHT: f64 = 0.2;
/// There, the weight of lateness. Tuned.
const LATENESS_WEIGHT: f64 = 3.0;

/// A plan as moves, perhaps late.
#[derive(Clone)]
pub(super) struct Candidate {
    pub(super) moves: Vec<MoveId>,
    /// When each move happens.
    pub(super) times: Vec<Time>,
    /// When each atom of the goal is met for good.
    pub(super) goal_times: Vec<(AtomId, Time)>,
    pub(super) score: Score,
    /// What annealing descends. It falls when any goal is met sooner, so plateaus of the makespan can be crossed.
    pub(super) smoothed_objective: f64,
}

impl Candidate {
    /// `None` unless the path is at a goal.
    pub(super) fn of(path: &ScheduledPath) -> Option<Self> {
        if !path.is_at_goal() {
            return None;
        }
        let goals = path.space.states.goal_atoms().iter();
        let goal_times: Vec<_> = goals.map(|goal| (goal, path.timeline.free_from(goal))).collect();
        let squares: f64 = goal_times.iter().map(|(_, time)| time.units().powi(2)).sum();
        let typical_goal_time = (squares / goal_times.len().max(1) as f64).sqrt();
        let score = path.score();
        // Lateness counts even where time is free.
        let price_of_lateness = path.linear_value() / score.makespan.max(path.space.gaps.epsilon).units();
        let smoothed_objective = score.value
            + path.space.objective.value(GOAL_TIME_WEIGHT * typical_goal_time, 0.0)
            + LATENESS_WEIGHT * price_of_lateness * score.lateness.units();
        Some(Self { moves: path.moves().to_vec(), times: path.times(), goal_times, score, smoothed_objective })
    }

    /// Becomes the path's plan, if that is one and no worse.
    pub(super) fn update(&mut self, path: &ScheduledPath) {
        if let Some(other) = Self::of(path)
            && other.smoothed_objective <= self.smoothed_objective
            && other.score.lateness <= self.score.lateness
        {
            *self = other;
        }
    }

    pub(super) fn beats(&self, other: &Self) -> bool {
        (self.score, self.moves.len()) < (other.score, other.moves.len())
    }
}
