//! Finds what holds up a late move: the moves that it waits for, though they give it nothing.

use rustc_hash::FxHashSet;

use super::MoveSpace;
use super::candidate::Candidate;
use super::resequence::{Position, dependencies};
use crate::base::ids::{Id, IdVec};
use crate::base::prices;
use crate::base::work::Meter;
use crate::transform::moves::MoveId;
use crate::transform::moves::time_windows::literal_conditions;

/// The positions of the moves that miss their last windows, or only just meet them.
pub(super) fn late_moves(plan: &Candidate, space: MoveSpace) -> Vec<usize> {
    let MoveSpace { source, encoding, gaps, .. } = space;
    let is_late = |&position: &usize| {
        encoding.moves[plan.moves[position]].started().is_some_and(|action| {
            let duration = source.duration(action).unwrap_or_default().least;
            let latest_start = encoding.roles.windows.latest_start(literal_conditions(source, action), duration);
            plan.times[position] + gaps.least > latest_start
        })
    };
    (0..plan.moves.len()).filter(is_late).collect()
}

/// The positions of the obstacles to the move at position `late`.
pub(super) fn obstacles(plan: &[MoveId], late: usize, space: MoveSpace, meter: &mut Meter) -> Vec<usize> {
    let task = space.states.task;
    let plan = IdVec::<Position, MoveId>::from(plan[..=late].to_vec());
    let late = Position::new(late);
    let edges = dependencies(task, &plan);
    meter.charge(prices::FIND_DEPENDENCIES, plan.len());
    meter.charge(prices::FOLLOW_DEPENDENCIES, edges.len());
    let mut is_awaited = IdVec::<Position, bool>::filled(false, plan.len());
    is_awaited[late] = true;
    for &(before, after) in edges.iter().rev() {
        is_awaited[before] |= is_awaited[after];
    }

    let mut needed = FxHashSet::default();
    let mut obstacles = Vec::new();
    for (position, id) in plan.enumerate().rev().filter(|&(position, _)| is_awaited[position]) {
        let needs_met = task.possible_effects(id.action()).filter(|effect| needed.remove(effect)).count();
        if needs_met > 0 || position == late {
            needed.extend(task.preconditions(id.action()).iter().copied());
        } else {
            obstacles.push(position.index());
        }
    }
    obstacles
}
