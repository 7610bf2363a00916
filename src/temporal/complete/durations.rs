//! How long a step that starts in a state may take.

use super::space::{Purpose, SnapSpace, require};

use super::invariants::ends_invariant;
use super::state::SnapState;
use super::zone::Point;
use crate::analysis::interval::Interval;
use crate::base::time::{DurationBounds, MAX_TIME, Time};
use crate::pddl::model::Relation;
use crate::task::ActionId;
use crate::task::footprint::clashes_with_itself;
use crate::temporal::earliest_times::Inconsistent;

/// A validator lets a duration miss its bounds by this much, so a proof does too.
const DURATION_TOLERANCE: Time = Time::from_ticks(1000);
/// How far the schedule may move the fixed duration of a step with a flow, where rounding would spoil a condition. A charge to
/// the brim must not end a millionth over it, nor may VAL's own rounding leave a tank a hair short of what was put in.
pub(super) const PLAY: Time = Time::from_ticks(3);

impl SnapSpace<'_> {
    /// The durations that a step may take if it starts in this state.
    pub(super) fn duration(
        self,
        state: &SnapState,
        action: ActionId,
        mut bounds: DurationBounds,
    ) -> Result<DurationBounds, Inconsistent> {
        for (relation, bound) in self.source.extras(action).iter().flat_map(|extras| &extras.duration) {
            let value = self.reading(state, Interval::EMPTY).value(bound);
            require(!value.is_empty())?;
            if *relation != Relation::AtMost {
                bounds.least = bounds.least.max(Time::from_units(value.least));
            }
            if *relation != Relation::AtLeast {
                bounds.most = bounds.most.min(Time::from_units(value.most));
            }
        }
        if bounds.is_fixed() && bounds.least >= Time::SHORTEST_STEP && self.source.flows(action).next().is_some() {
            let is_rounded = bounds.least.decimals() == Time::DECIMALS;
            bounds.least = bounds.least - if is_rounded { PLAY } else { Time::ZERO };
            bounds.most += PLAY;
        }
        let allowed = self.allowed(bounds);
        let is_unusable =
            || bounds.is_too_long() || bounds.most < Time::SHORTEST_STEP && clashes_with_itself(self.source, action);
        require(allowed.least <= allowed.most && (self.purpose == Purpose::Proof || !is_unusable()))?;
        Ok(bounds)
    }

    /// The durations that this search lets a step take.
    pub(super) fn allowed(self, bounds: DurationBounds) -> DurationBounds {
        match self.purpose {
            Purpose::Plans { gap } => bounds.lasting(gap),
            Purpose::Proof => DurationBounds {
                least: (bounds.least - DURATION_TOLERANCE).max(Time::ZERO),
                most: (bounds.most + DURATION_TOLERANCE).min(Time::INFINITE),
            },
        }
    }

    pub(super) fn duration_as_read(self, action: ActionId, bounds: DurationBounds) -> Interval {
        if !self.task.reads_duration[action] {
            return Interval::EMPTY;
        }
        let DurationBounds { least, most } = self.allowed(bounds);
        if least == most {
            Interval::point(least.units())
        } else {
            Interval::between(least.units(), most.units().min(MAX_TIME).max(least.units()))
        }
    }

    /// Puts the end of a step that has just started into the zone, with all that is sure to cut the step short.
    pub(super) fn add_end(
        self,
        state: &mut SnapState,
        position: usize,
        bounds: DurationBounds,
    ) -> Result<(), Inconsistent> {
        let SnapState { zone, running, next_timed, .. } = state;
        let (action, end, allowed) = (running[position].action, Point::End(position), self.allowed(bounds));
        zone.insert_end(position);
        zone.limit(Point::Now, end, allowed.most)?;
        zone.limit(end, Point::Now, -allowed.least)?;
        let closing = self.task.invariants.closing(self.source, action, *next_timed);
        for deadline in closing.map(|timed| self.task.snaps.time_of(timed)).into_iter().chain(self.horizon) {
            zone.limit(Point::Origin, end, deadline)?;
        }
        for (other, step) in running.iter().enumerate().filter(|&(other, _)| other != position) {
            if ends_invariant(self.source, step.action, action) {
                zone.order(end, Point::End(other))?;
            }
            if ends_invariant(self.source, action, step.action) {
                zone.order(Point::End(other), end)?;
            }
        }
        Ok(())
    }
}
