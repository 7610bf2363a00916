//! The gaps that a plan is tried with, and the way from its schedule to a partial order.

use super::TemporalTask;
use crate::base::prices;
use crate::base::stop::{Stop, Stopped};
use crate::base::time::{COMPETITION_TOLERANCE, Time};
use crate::base::work::Meter;
use crate::plan::{self, Occurrence, PartialOrder};
use crate::validate::validate_unless_stopped;

/// The gaps to try where a plan has no room for epsilon, widest first. The last is the least that VAL tells from none.
const NARROW_GAPS: [Time; 6] = [
    Time::from_ticks(5000),
    Time::from_ticks(2000),
    Time::from_ticks(1000),
    Time::from_ticks(500),
    Time::from_ticks(200),
    Time::SHORTEST_STEP,
];

/// A worker that may narrow gaps lets this much of its work go by, so that a plan with the usual gaps wins if it is easy to
/// find. In the default portfolio the others get a quarter of a second for it. A guess.
pub(super) const HEAD_START: u64 = 8000;

impl TemporalTask<'_> {
    /// The gap that a search schedules with.
    pub(super) fn least_gap(self) -> Time {
        if self.may_narrow_gaps { self.epsilon.min(Time::SHORTEST_STEP) } else { self.epsilon }
    }

    /// The gaps that a plan may have, widest first.
    pub(super) fn gaps(self) -> impl Iterator<Item = Time> {
        let (least, epsilon) = (self.least_gap(), self.epsilon);
        std::iter::once(epsilon).chain(NARROW_GAPS.into_iter().filter(move |gap| (least..epsilon).contains(gap)))
    }

    /// The partial order of steps that were scheduled with `gap`, if there is one and the validator accepts it.
    pub(super) fn checked_order(
        self,
        steps: &[Occurrence],
        gap: Time,
        meter: &mut Meter,
        stop: &Stop,
    ) -> Result<Option<PartialOrder>, Stopped> {
        meter.charge(prices::DEORDER_SCHEDULE, steps.len());
        let Some(mut order) = plan::lift_schedule(self.model, steps, gap, stop)? else { return Ok(None) };
        let is_narrowed = gap < self.epsilon;
        order.narrowed_epsilon = is_narrowed.then_some(gap);
        let written = plan::finish(self.model, order.clone(), gap, stop)?.written();
        let tolerance = COMPETITION_TOLERANCE.min(self.epsilon.units());
        Ok(validate_unless_stopped(self.model, &written, tolerance, stop)?.is_valid().then_some(order))
    }
}
