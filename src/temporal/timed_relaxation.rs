//! What list scheduling steers by: a relaxation in which a move weighs its time, and the goals' deadlines.

use super::MoveSpace;
use super::substitutes::Substitutes;
use crate::base::ids::IdVec;
use crate::base::stop::{Stop, Stopped};
use crate::base::time::Time;
use crate::heuristic::relaxed::RelaxedGraph;
use crate::heuristic::relaxed::weights::HIGHEST_WEIGHT;
use crate::task::AtomId;
use crate::transform::moves::MoveId;

/// What a move of average duration weighs for its duration. Tuned.
const AVERAGE_WEIGHT: f64 = 30.0;
/// What every move weighs besides, so that of two equally quick ways the one with fewer steps wins. Tuned.
const BASE_WEIGHT: u32 = 5;

/// A relaxed graph whose costs can be read as times. It is built once for each encoding.
pub(super) struct TimedRelaxation {
    pub(super) graph: RelaxedGraph,
    pub(super) weight_per_time: f64,
    pub(super) average_duration: f64,
    /// The goal atoms that no move can achieve after some time.
    pub(super) deadlines: Vec<(AtomId, Time)>,
    pub(super) substitutes: Substitutes,
}

impl TimedRelaxation {
    pub(super) fn new(moves: MoveSpace, stop: &Stop) -> Result<Self, Stopped> {
        let MoveSpace { states: space, objective, gaps, .. } = moves;
        let (task, relevant) = (space.task, &space.relevance().actions);
        let average_cost = relevant.iter().map(|&action| task.cost(action)).sum::<f64>() / relevant.len() as f64;
        let average_cost = if average_cost > 0.0 { average_cost } else { objective.value(gaps.epsilon.units(), 0.0) };
        let scale = AVERAGE_WEIGHT / average_cost;
        let weight = |action| BASE_WEIGHT + (task.cost(action) * scale).round().min(HIGHEST_WEIGHT) as u32;
        let graph = RelaxedGraph::new(space, task.actions().map(weight).collect(), stop)?;
        let weight_per_time = objective.value(scale, 0.0);
        let average_duration = average_cost * scale / weight_per_time;
        let substitutes = Substitutes::new(moves, stop)?;
        Ok(Self { graph, weight_per_time, average_duration, deadlines: deadlines(moves), substitutes })
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.graph.memory_bytes() + self.substitutes.memory_bytes()
    }
}

fn deadlines(moves: MoveSpace) -> Vec<(AtomId, Time)> {
    let MoveSpace { source, encoding, states: space, .. } = moves;
    if source.timed_literals.is_empty() {
        return Vec::new();
    }
    let mut latest = IdVec::<AtomId, Option<Time>>::filled(None, space.task.atom_count());
    for &action in &space.relevance().actions {
        let adds = space.task.start_effects(action).iter().filter(|effect| effect.is_positive());
        for goal in adds.map(|add| add.atom()).filter(|&atom| space.goal_atoms().contains(atom)) {
            let started = encoding.moves[MoveId::of(action)].started();
            let due = started.map_or(Time::INFINITE, |started| encoding.roles.windows.due(source, started));
            latest[goal] = latest[goal].max(Some(due));
        }
    }
    latest.enumerate().filter_map(|(atom, due)| Some((atom, due.filter(|&due| due < Time::INFINITE)?))).collect()
}
