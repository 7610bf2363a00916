//! Writes "these events come before those" as orderings and windows, in a number that is linear in the events.

use super::LiftSettings;
use super::causal_structure::{Cause, EventId, PlanEvent};
use crate::base::ids::IdVec;
use crate::base::stop::{Stop, Stopped};
use crate::base::time::Time;
use crate::plan::partial_order::{Ordering, PartialOrder, Window};

/// Why one event must come before another, which decides the gap between them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Reason {
    /// A condition depends on it.
    Causal,
    /// The two may not coincide.
    Mutex,
}

/// The orderings and windows so far. Unless gaps are widened, the given schedule meets them all.
pub(super) struct Precedences<'a> {
    pub(super) events: &'a IdVec<EventId, PlanEvent>,
    pub(super) settings: LiftSettings,
    pub(super) stop: &'a Stop,
    pub(super) result: PartialOrder,
    pub(super) has_hubs: bool,
}

impl Precedences<'_> {
    /// Whether a group of this size takes part in a hub.
    pub(super) fn is_big(&self, group_size: usize) -> bool {
        group_size > self.settings.largest_small_group
    }

    pub(super) fn order(&mut self, before: EventId, after: EventId, reason: Reason) {
        self.order_by(before, after, self.gap(before, after, reason));
    }

    /// The gap that they had, up to epsilon, unless it is widened.
    fn gap(&self, before: EventId, after: EventId, reason: Reason) -> Time {
        if reason == Reason::Mutex && self.widens(before, after) {
            return self.settings.epsilon;
        }
        let (before, after) = (self.events[before], self.events[after]);
        let most = if before.happening == after.happening { Time::ZERO } else { self.settings.epsilon };
        most.min(after.time - before.time)
    }

    pub(super) fn widens(&self, before: EventId, after: EventId) -> bool {
        let step = self.events[before].step();
        self.settings.widens && (step.is_none() || step != self.events[after].step())
    }

    pub(super) fn order_by(&mut self, before: EventId, after: EventId, gap: Time) {
        if before == after {
            return;
        }
        let (before, after) = (self.events[before], self.events[after]);
        match (before.cause, after.cause) {
            (Cause::Step(before), Cause::Step(after)) => self.result.orderings.push(Ordering { before, after, gap }),
            (_, Cause::Step(point)) => {
                self.result.windows.push(Window { point, earliest: before.time + gap, latest: Time::INFINITE });
            }
            (Cause::Step(point), _) => {
                self.result.windows.push(Window { point, earliest: Time::ZERO, latest: after.time - gap });
            }
            // Both have fixed times.
            _ => {}
        }
    }

    /// Keeps events in their given order, though they may coincide.
    pub(super) fn chain(&mut self, events: &[EventId]) {
        self.has_hubs = true;
        for pair in events.windows(2) {
            self.order_by(pair[0], pair[1], Time::ZERO);
        }
    }

    /// Orders all of `earlier` before all of `later`.
    ///
    /// Two big groups are joined through a *hub*, the last of the earlier events: the others come no later than it, and
    /// it comes before the later ones. The given schedule already has that shape, so no deadline is lost to it.
    pub(super) fn order_groups(
        &mut self,
        earlier: &[EventId],
        later: &[EventId],
        reason: Reason,
    ) -> Result<(), Stopped> {
        let hub = earlier.iter().copied().max().filter(|_| self.is_big(earlier.len()) && self.is_big(later.len()));
        let Some(hub) = hub else { return self.order_pairs(earlier, later, reason) };
        self.has_hubs = true;
        // The gap to the hub's own step is never widened, so it cannot stand for the gaps of other steps.
        let hub_step = self.events[hub].step();
        let (own, others): (Vec<_>, Vec<_>) =
            later.iter().partition(|&&event| hub_step.is_some() && self.events[event].step() == hub_step);
        self.order_pairs(earlier, &own, reason)?;
        let Some(&first) = others.iter().min() else { return Ok(()) };
        for &event in earlier {
            // Where the hub's gap is narrower than this event's, the difference goes before the hub.
            let shortfall = self.gap(event, first, reason) - self.gap(hub, first, reason);
            self.order_by(event, hub, shortfall.clamp(Time::ZERO, self.events[hub].time - self.events[event].time));
        }
        self.order_pairs(&[hub], &others, reason)
    }

    fn order_pairs(&mut self, earlier: &[EventId], later: &[EventId], reason: Reason) -> Result<(), Stopped> {
        for &before in earlier {
            self.stop.check()?;
            for &after in later {
                self.order(before, after, reason);
            }
        }
        Ok(())
    }
}
