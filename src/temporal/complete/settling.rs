//! What follows each event: the running steps look at the new state, and time passes if their conditions allow.

use super::space::{Purpose, SnapSpace, demand, require};
use super::successors::Successor;

use super::reading::{Reading, timed};
use super::snaps::Snap;
use super::state::{RunningStep, SnapState};
use super::zone::Point;
use crate::base::ids::Id;
use crate::base::time::Time;
use crate::pddl::model::When;
use crate::task::State;
use crate::temporal::earliest_times::Inconsistent;

impl SnapSpace<'_> {
    pub(super) fn derive(self, state: &mut SnapState) {
        if !self.source.axioms.is_empty() {
            let values = state.values.iter().map(|value| if value.is_empty() { f64::NAN } else { value.least });
            let mut plain = State { atoms: std::mem::take(&mut state.atoms), values: values.collect() };
            self.task.axioms.derive(self.source, &mut plain);
            state.atoms = plain.atoms;
        }
    }

    /// Looks at the state after an event on behalf of the running steps. Time passes only if all are content.
    pub(super) fn settle(self, mut next: Successor) -> Result<Successor, Inconsistent> {
        self.derive(&mut next.state);
        let mut is_settled = true;
        for position in 0..next.state.running.len() {
            is_settled &= self.check_invariants(&mut next, position)?;
        }
        if is_settled {
            // A proof need not know which effects stay armed, since it lets any of them fail.
            if self.purpose != Purpose::Proof {
                self.disarm_effects(&mut next);
            }
            self.let_time_pass(&mut next.state)?;
        } else {
            next.event.after.clear();
            next.state.unsettled += 1;
        }
        Ok(next)
    }

    /// Whether a running step's `over all` conditions may hold. An error if no other event of this time can make up for it.
    fn check_invariants(self, next: &mut Successor, position: usize) -> Result<bool, Inconsistent> {
        let (Successor { state, event }, tables) = (next, &self.task.invariants);
        let RunningStep { action, start, duration, .. } = state.running[position];
        let is_just_started = start.index() + state.unsettled + 1 >= state.next_event.index();
        let mut holds = true;
        for &literal in self.source.conditions(action, When::OverAll) {
            if state.atoms.satisfies(literal) {
                continue;
            }
            holds = false;
            let may_be_restored =
                tables.is_derived(literal) || is_just_started && tables.may_follow_start(action, literal);
            if !may_be_restored {
                require(matches!(self.task.snaps.kinds[event.snap], Snap::End(_)))?;
                state.zone.order(Point::End(position), Point::Now)?;
            }
        }
        // While fluents flow, a step's first values are only the edge of its time. A proof cannot tell which are the first.
        let is_at_edge = if self.purpose == Purpose::Proof {
            self.task.has_flows
        } else {
            is_just_started && self.is_flowing(state)
        };
        let residue = self.residue_at(Reading { is_at_edge, ..self.reading(state, duration) }, action, When::OverAll);
        let may_hold = demand(&mut event.after, residue, Some(start)).is_ok();
        Ok(may_hold && holds)
    }

    /// Drops the effects whose own `over all` conditions are false.
    fn disarm_effects(self, Successor { state, event }: &mut Successor) {
        for position in 0..state.running.len() {
            let RunningStep { action, start, duration, .. } = state.running[position];
            let mut armed = std::mem::take(&mut state.running[position].armed);
            armed.retain(|effect| {
                let conditions = &self.source.conditional_effects(action)[*effect as usize].conditions;
                let residue = self.reading(state, duration).residue_of_all(timed(conditions, When::OverAll));
                demand(&mut event.after, residue, Some(start)).is_ok()
            });
            state.running[position].armed = armed;
        }
    }

    pub(super) fn let_time_pass(self, state: &mut SnapState) -> Result<(), Inconsistent> {
        let deadline = self.task.snaps.time_of(state.next_timed);
        state.unsettled = 0;
        let is_flowing = self.is_flowing(state);
        for (position, step) in state.running.iter_mut().enumerate() {
            step.least_left = if is_flowing { state.zone.least_left(position) } else { Time::ZERO };
        }
        state.zone.wait(Time::ZERO, deadline)?;
        if deadline == Time::INFINITE && self.horizon.is_none() {
            state.zone.forget_origin();
        }
        Ok(())
    }
}
