//! Finds the moves that do the same in other windows, such as one download through any of several antennas.
//!
//! A relaxed plan gives all such work to whichever resource is free first, so list scheduling chooses again when it makes
//! the move.

use rustc_hash::FxHashMap;

use super::MoveSpace;
use super::scheduled_path::ScheduledPath;
use crate::base::ids::{Lists, define_id};
use crate::base::prices;
use crate::base::stop::{Stop, Stopped};
use crate::base::time::Time;
use crate::base::work::Meter;
use crate::task::{ActionId, Literal};
use crate::transform::moves::time_windows::literal_conditions;
use crate::transform::moves::{Move, MoveId, Role};

define_id!(
    /// A set of moves that can stand in for each other.
    GroupId
);

/// A move, and about when it could start at the end of a path.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Choice {
    pub(super) action: ActionId,
    pub(super) start: Time,
    pub(super) is_late: bool,
}

impl Choice {
    #[inline]
    pub(super) fn of(action: ActionId, path: &mut ScheduledPath) -> Self {
        let (start, is_late) = path.timeline.soonest(path.space.encoding.moves[MoveId::of(action)]);
        Self { action, start, is_late }
    }
}

#[derive(Clone, Copy)]
struct Member {
    action: ActionId,
    latest_start: Time,
}

/// The whole moves that need a window, grouped by their effects.
#[derive(Default)]
pub(super) struct Substitutes {
    groups: Lists<GroupId, Member>,
    group_of: FxHashMap<ActionId, GroupId>,
}

impl Substitutes {
    pub(super) fn new(moves: MoveSpace, stop: &Stop) -> Result<Self, Stopped> {
        let MoveSpace { source, encoding, states: space, .. } = moves;
        let mut substitutes = Self::default();
        if source.timed_literals.is_empty() {
            return Ok(substitutes);
        }
        let task = space.task;
        let is_windowed = |literal: &Literal| encoding.role(literal.atom()) == Role::Windowed;
        let mut candidates = Vec::new();
        for &action in &space.relevance().actions {
            stop.check()?;
            if let Move::Whole(whole) = encoding.moves[MoveId::of(action)]
                && task.preconditions(action).iter().any(is_windowed)
                && task.conditional_effects(action).is_empty()
            {
                let duration = source.duration(whole).unwrap_or_default().least;
                let latest_start = encoding.roles.windows.latest_start(literal_conditions(source, whole), duration);
                candidates.push(Member { action, latest_start });
            }
        }
        candidates.sort_by_key(|member| task.start_effects(member.action));
        let groups =
            candidates.chunk_by(|left, right| task.start_effects(left.action) == task.start_effects(right.action));
        for group in groups.filter(|group| group.len() > 1) {
            let id = substitutes.groups.push(group.iter().copied());
            substitutes.group_of.extend(group.iter().map(|member| (member.action, id)));
        }
        Ok(substitutes)
    }

    /// The move's group, which includes it. It is empty if no other does the same.
    #[inline]
    fn group(&self, action: ActionId) -> &[Member] {
        self.group_of.get(&action).map_or(&[], |&group| &self.groups[group])
    }

    pub(super) fn is_empty(&self) -> bool {
        self.group_of.is_empty()
    }

    pub(super) fn exist_for(&self, action: ActionId) -> bool {
        self.group_of.contains_key(&action)
    }

    /// The moves that could be made in the place of `planned` at the end of the path.
    pub(super) fn applicable(&self, planned: ActionId, path: &ScheduledPath) -> impl Iterator<Item = ActionId> {
        let actions = self.group(planned).iter().map(|member| member.action);
        actions.filter(|&action| path.is_applicable(MoveId::of(action)))
    }

    /// The best of a move and its applicable substitutes. Of two that are equally good, it takes the one whose windows
    /// close first, and so keeps the other's for later work.
    pub(super) fn best(&self, planned: ActionId, path: &mut ScheduledPath, meter: &mut Meter) -> Choice {
        let MoveSpace { states: space, objective, .. } = path.space;
        let mut best = None;
        for &Member { action, latest_start } in self.group(planned) {
            meter.charge_once(prices::RATE_MOVE);
            if path.is_applicable(MoveId::of(action)) {
                let choice = Choice::of(action, path);
                let lateness = choice.is_late.then(|| choice.start - latest_start);
                let rank =
                    (lateness, objective.value(choice.start.units(), 0.0) + space.task.cost(action), latest_start);
                if best.is_none_or(|(known, _)| rank < known) {
                    best = Some((rank, choice));
                }
            }
        }
        best.map_or_else(|| Choice::of(planned, path), |(_, choice)| choice)
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.groups.memory_bytes() + self.group_of.capacity() * size_of::<(ActionId, GroupId)>()
    }
}
