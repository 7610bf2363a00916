//! A state between two events, and what a path records of each event.

use smallvec::SmallVec;

use super::snaps::{SnapId, TimedId};
use super::zone::Zone;
use crate::analysis::interval::Interval;
use crate::base::ids::{IdVec, define_id};
use crate::base::time::{DurationBounds, Time};
use crate::task::{ActionId, AtomSet, Condition, FluentId};

define_id!(
    /// An event, by its position in its path.
    EventId
);

/// Positions among the conditional effects of an action, in ascending order.
pub(super) type EffectPositions = SmallVec<[u32; 4]>;

/// A step that has started and not ended.
#[derive(Clone, Debug)]
pub(super) struct RunningStep {
    pub(super) action: ActionId,
    pub(super) start: EventId,
    /// What `?duration` may be. Empty unless something reads it.
    pub(super) duration: Interval,
    /// Its continuous effects, and those at its end, whose conditions have held so far.
    pub(super) armed: EffectPositions,
    /// How long it must go on from the latest event. Zero unless some fluent flows.
    pub(super) least_left: Time,
}

/// All that the future of a path depends on.
#[derive(Clone, Debug)]
pub(super) struct SnapState {
    pub(super) atoms: AtomSet,
    /// At the latest event. An empty interval is an undefined value.
    pub(super) values: IdVec<FluentId, Interval>,
    /// By action, and then by age. The zone has their ends in this order.
    pub(super) running: Vec<RunningStep>,
    /// The actions of which any number of further steps may be running. Sorted, and empty but in a search for a proof.
    pub(super) crowds: Vec<ActionId>,
    pub(super) next_timed: TimedId,
    pub(super) zone: Zone,
    pub(super) next_event: EventId,
    /// The latest events, as far back as none is mutex with another. One that is mutex with them must leave a gap.
    pub(super) batch: SmallVec<[SnapId; 4]>,
    /// While an `over all` condition is false, no time may pass. This many events of the batch have happened since all held.
    pub(super) unsettled: usize,
}

impl SnapState {
    /// The events that the next one must coincide with.
    pub(super) fn open_happening(&self) -> &[SnapId] {
        &self.batch[self.batch.len() - self.unsettled..]
    }

    /// Whether some fluent is not known exactly.
    pub(super) fn has_intervals(&self) -> bool {
        self.values.iter().any(|value| value.least < value.most)
    }

    /// The positions in `running` of an action's steps.
    pub(super) fn steps_of(&self, action: ActionId) -> std::ops::Range<usize> {
        let first = self.running.partition_point(|step| step.action < action);
        first..self.running.partition_point(|step| step.action <= action)
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let lists = size_of_val(&*self.atoms.words) + size_of_val(&*self.values) + size_of_val(&*self.running);
        size_of::<Self>() + lists + self.zone.entry_count() * size_of::<u64>() + size_of_val(&*self.batch)
    }
}

/// All that a schedule must know of an event.
#[derive(Clone, Debug, Default)]
pub(super) struct Event {
    pub(super) snap: SnapId,
    /// The start of the event's step, which may be the event itself. `None` if no duration is followed.
    pub(super) start: Option<EventId>,
    /// For the start of a durative step, the durations that it may take.
    pub(super) duration: Option<DurationBounds>,
    /// Whether it must coincide with the event before.
    pub(super) is_simultaneous: bool,
    /// The conditional and numeric effects that happen.
    pub(super) fired: EffectPositions,
    /// What must hold while fluents flow from the event before to this one.
    pub(super) meanwhile: Vec<Demand>,
    /// What must hold just before the event, and just after it.
    pub(super) before: Vec<Demand>,
    pub(super) after: Vec<Demand>,
}

/// A formula of comparisons that intervals could not decide, so that the schedule must see to it.
#[derive(Clone, Debug)]
pub(super) struct Demand {
    pub(super) condition: Condition,
    /// Whether it must be true, or false.
    pub(super) is_wanted: bool,
    /// The start of the step whose `?duration` it may read.
    pub(super) step: Option<EventId>,
}
