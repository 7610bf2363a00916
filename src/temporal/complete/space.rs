//! The graph that a complete search walks, and what its rules share.

use smallvec::SmallVec;

use super::reading::{Reading, timed};
use super::snaps::{Snap, SnapId, SnapTask, TimedId};
use super::state::{Demand, EventId, SnapState};
use super::zone::Zone;
use crate::analysis::interval::Interval;
use crate::base::time::Time;
use crate::pddl::model::When;
use crate::task::{ActionId, AtomSet, Condition, Task};
use crate::temporal::earliest_times::Inconsistent;

/// Which sequences of events a search allows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// Those that make plans with this gap between mutex events.
    Plans { gap: Time },
    /// At least those of every valid plan. No gap is needed, and a conditional effect need not happen, since an event of the
    /// same time may have made its condition true.
    Proof,
}

/// States, and the events between them.
#[derive(Clone, Copy)]
pub(super) struct SnapSpace<'task> {
    pub(super) source: &'task Task,
    pub(super) task: &'task SnapTask,
    pub(super) purpose: Purpose,
    /// When every step must be over. With `None`, the time matters only while timed literals are due.
    pub(super) horizon: Option<Time>,
}

pub(super) fn require(truth: bool) -> Result<(), Inconsistent> {
    if truth { Ok(()) } else { Err(Inconsistent) }
}

/// Leaves a residue to the schedule, unless it is constant.
pub(super) fn demand(
    demands: &mut Vec<Demand>,
    condition: Condition,
    step: Option<EventId>,
) -> Result<(), Inconsistent> {
    match condition.truth() {
        Some(truth) => return require(truth),
        None => demands.push(Demand { condition, is_wanted: true, step }),
    }
    Ok(())
}

impl SnapSpace<'_> {
    pub(super) fn gap(self) -> Time {
        if let Purpose::Plans { gap } = self.purpose { gap } else { Time::ZERO }
    }

    pub(super) fn initial(self) -> SnapState {
        let mut state = SnapState {
            atoms: AtomSet::empty(self.source),
            values: self.source.initial_values.iter().map(|&value| Interval::point(value)).collect(),
            running: Vec::new(),
            crowds: Vec::new(),
            next_timed: TimedId::default(),
            zone: Zone::initial(),
            next_event: EventId::default(),
            batch: SmallVec::new(),
            unsettled: 0,
        };
        self.source.initial_atoms.iter().for_each(|&atom| state.atoms.insert(atom));
        self.task.snaps.past.iter().for_each(|&literal| state.atoms.make_true(literal));
        self.derive(&mut state);
        self.let_time_pass(&mut state).expect("no timed literal is due before time zero");
        state
    }

    pub(super) fn reading<'a>(&'a self, state: &'a SnapState, duration: Interval) -> Reading<'a> {
        Reading { source: self.source, state, values: &state.values, duration, is_at_edge: false }
    }

    /// Whether the snap is due and its literals hold. Its other conditions and its time may still rule it out.
    pub(super) fn may_apply(self, state: &SnapState, id: SnapId) -> bool {
        match self.task.snaps.kinds[id] {
            Snap::Start(action) => {
                self.task.invariants.before_start(self.source, action).all(|literal| state.atoms.satisfies(literal))
            }
            Snap::End(action) => {
                (!state.steps_of(action).is_empty() || state.crowds.contains(&action))
                    && self.source.conditions(action, When::AtEnd).iter().all(|&it| state.atoms.satisfies(it))
            }
            Snap::Timed(timed) => timed == state.next_timed,
        }
    }

    /// What is left of the action's conditions of one moment, but for its literals.
    pub(super) fn residue_at(self, reading: Reading<'_>, action: ActionId, when: When) -> Condition {
        reading.residue_of_all(self.source.extras(action).into_iter().flat_map(|it| timed(&it.conditions, when)))
    }
}
