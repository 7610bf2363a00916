//! Fits the steps of a timeline into the profiles of the counted resources.

use super::{ScheduledStep, Timeline};
use crate::base::time::Time;
use crate::pddl::model::{Endpoint, When};
use crate::task::Values;
use crate::temporal::earliest_times::Inconsistent;
use crate::temporal::footprints::Footprint;
use crate::temporal::profiles::{Event, Placement};
use crate::transform::moves::Role;

/// How a move is to go into the profiles.
#[derive(Clone, Copy)]
pub(super) struct Sharing<'state> {
    pub(super) placement: Placement,
    /// Those after the move.
    pub(super) values: &'state Values,
}

impl Timeline<'_> {
    /// Whether some resource is used in another order than that of the moves.
    pub(in crate::temporal) fn shares_resources(&self) -> bool {
        self.profiles.has_reordered_since(0)
    }

    /// The first time from `time` on at which an endpoint finds all its resources.
    pub(super) fn resources_free_from(
        &self,
        footprint: &Footprint,
        at: Endpoint,
        time: Time,
        placement: Placement,
    ) -> Time {
        self.footprints.resource_uses(footprint, at).iter().fold(time, |time, &usage| {
            let event = Event { usage, at, point: None, own_start: None };
            self.profiles.place(&event, time, placement, &self.network).1
        })
    }

    /// Delays a new step as far as is known already. Once it is in a profile, a delay would take later uses along.
    pub(super) fn wait_for_resources(
        &mut self,
        step: &ScheduledStep,
        placement: Placement,
    ) -> Result<(), Inconsistent> {
        let ScheduledStep { footprint, start, .. } = step;
        if self.footprints.resource_uses(footprint, Endpoint::Start).is_empty() {
            return Ok(());
        }
        let envelopes = (self.footprints.timed(footprint).iter())
            .filter(|(when, literal)| *when != When::AtEnd && self.encoding.role(literal.atom()) == Role::Enveloped)
            .filter_map(|(_, literal)| self.envelope(literal.atom()));
        let time = envelopes.map(|envelope| self.time(self.steps[envelope].start)).fold(self.time(*start), Time::max);
        let time = self.resources_free_from(footprint, Endpoint::Start, time, placement);
        self.delay(*start, self.admit(step, time).unwrap_or(time))
    }

    /// Puts one endpoint of a step into the profile of each resource that it uses.
    pub(super) fn use_resources(
        &mut self,
        step: &ScheduledStep,
        at: Endpoint,
        sharing: Sharing,
    ) -> Result<(), Inconsistent> {
        let (point, own_start) = if at == Endpoint::Start { (step.start, None) } else { (step.end, Some(step.start)) };
        for index in 0..self.footprints.resource_uses(&step.footprint, at).len() {
            let usage = self.footprints.resource_uses(&step.footprint, at)[index];
            let event = Event { usage, at, point: Some(point), own_start };
            let (position, _) = self.profiles.place(&event, self.time(point), sharing.placement, &self.network);
            let (earlier, later) =
                (self.profiles.predecessors(&event, position), self.profiles.successors(&event, position));
            self.profiles.insert(event, position, sharing.values);
            for neighbour in earlier {
                self.constrain(neighbour.point, point, neighbour.gap)?;
            }
            for neighbour in later {
                self.constrain(point, neighbour.point, neighbour.gap)?;
            }
        }
        Ok(())
    }
}
