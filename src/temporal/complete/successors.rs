//! The states that one more event leads to.

use std::borrow::Cow;

use super::accesses::{Extent, clash};
use super::reading::{Reading, timed};
use super::snaps::{Snap, SnapId, SnapTask, TimedId, needs_arming, outlasts_start};
use super::space::{Purpose, SnapSpace, demand, require};
use super::state::{Demand, EffectPositions, Event, EventId, RunningStep, SnapState};
use super::zone::Point;
use crate::analysis::interval::Interval;
use crate::base::ids::Id;
use crate::base::time::Time;
use crate::pddl::model::{Endpoint, When};
use crate::task::{ActionId, Comparison, Condition, Expression};
use crate::temporal::earliest_times::Inconsistent;

/// A proof follows this many running steps of one action, and takes any further ones for a crowd that may end at any time.
/// That keeps the states finite. A guess.
const MOST_FOLLOWED: usize = 2;
/// Each effect that may or may not happen doubles the successors. An event with more loses the proof.
const MOST_OPEN_EFFECTS: usize = 6;

/// A state, and the event that has led to it.
#[derive(Clone)]
pub(super) struct Successor {
    pub(super) state: SnapState,
    pub(super) event: Event,
}

/// The successors for one snap.
#[derive(Default)]
pub(super) struct Successors {
    pub(super) list: Vec<Successor>,
    /// Whether any has ever been left out.
    pub(super) are_incomplete: bool,
}

/// A state just before its next event.
struct Approach<'a> {
    state: Cow<'a, SnapState>,
    /// What the running steps ask of the time since the last event.
    meanwhile: Vec<Demand>,
}

/// An effect that is tested at an event, with what is left of its conditions.
type OpenEffect = (u32, Condition);

impl SnapSpace<'_> {
    /// Appends the successors for a snap that may apply.
    pub(super) fn apply(self, state: &SnapState, id: SnapId, successors: &mut Successors) {
        // That an event is impossible only means that it adds no successor.
        let _ = self.try_to_apply(state, id, successors);
    }

    fn try_to_apply(self, state: &SnapState, id: SnapId, successors: &mut Successors) -> Result<(), Inconsistent> {
        match self.task.snaps.kinds[id] {
            Snap::Start(action) => self.start(&self.approach(state, None)?, action, successors),
            Snap::Timed(timed) => {
                let mut next = self.place(&self.approach(state, None)?, id, None)?;
                let group = &self.task.snaps.timed[timed];
                next.state.zone.limit(Point::Now, Point::Origin, -group.time)?;
                group.literals.iter().for_each(|&literal| next.state.atoms.make_true(literal));
                for change in &group.changes {
                    let value = self.reading(state, Interval::EMPTY).updated(next.state.values[change.fluent], change);
                    let is_read = self.task.is_read[change.fluent];
                    next.state.values[change.fluent] = if is_read { value } else { Interval::point(0.0) };
                }
                next.state.next_timed = TimedId::new(timed.index() + 1);
                successors.list.push(self.settle(next)?);
                Ok(())
            }
            Snap::End(action) => {
                let (steps, is_in_order) = (state.steps_of(action), self.task.ends_in_order(self.source, action));
                if state.crowds.contains(&action) && (steps.is_empty() || !is_in_order) {
                    let _ = self.end(state, action, None, successors);
                }
                for position in steps.take(if is_in_order { 1 } else { usize::MAX }) {
                    let _ = self.end(state, action, Some(position), successors);
                }
                Ok(())
            }
        }
    }

    /// Lets the fluents flow until the next event, which may be the end of the running step at a position.
    fn approach(self, state: &SnapState, ending: Option<usize>) -> Result<Approach<'_>, Inconsistent> {
        let mut approach = Approach { state: Cow::Borrowed(state), meanwhile: Vec::new() };
        if state.unsettled > 0 || !self.is_flowing(state) {
            return Ok(approach);
        }
        let values = self.values_at_next_event(state, ending);
        let pairs = || values.iter().zip(state.values.iter());
        // A proof lets no time pass instead, which leaves an undefined rate harmless.
        require(pairs().all(|(new, old)| new.is_empty() == old.is_empty()) || self.purpose == Purpose::Proof)?;
        let values = pairs().map(|(&new, &old)| if new.is_empty() { old } else { new }).collect();
        approach.state.to_mut().values = values;
        let passed = approach.state.values.iter().zip(state.values.iter()).map(|(&new, &old)| new.hull(old)).collect();
        for step in &state.running {
            let at_last = Reading { is_at_edge: true, ..self.reading(&approach.state, step.duration) };
            require(self.residue_at(at_last, step.action, When::OverAll).truth() != Some(false))?;
            if self.purpose != Purpose::Proof {
                let on_the_way = Reading { values: &passed, ..self.reading(state, step.duration) };
                let residue = self.residue_at(on_the_way, step.action, When::OverAll);
                demand(&mut approach.meanwhile, residue, Some(step.start))?;
            }
        }
        Ok(approach)
    }

    /// A copy of the state in which now is the time of the new event. `own_start` is that of a step that ends.
    fn place(self, approach: &Approach<'_>, id: SnapId, own_start: Option<EventId>) -> Result<Successor, Inconsistent> {
        let state = &*approach.state;
        let SnapTask { snaps, accesses, footprints, .. } = self.task;
        // A step's duration keeps its two ends apart, and nothing can be done about two timed literals.
        let is_timed = |id: SnapId| snaps.kinds[id].endpoint().is_none();
        let latest_first = state.batch.iter().rev().zip((0..state.next_event.index()).rev().map(EventId::new));
        let rivals = |count| {
            let latest = latest_first.clone().take(count);
            latest.filter(|&(&other, event)| Some(event) != own_start && !(is_timed(id) && is_timed(other)))
        };
        let certain = |id| accesses.of(self.source, snaps, snaps.kinds[id], Extent::Certain);
        require(!rivals(state.unsettled).any(|(&other, _)| clash(&certain(id), &certain(other))))?;

        let mut next = state.clone();
        // A step that is shorter than the gap leaves no time for one before its end.
        let is_brief = |action| self.source.duration(action).is_some_and(|bounds| bounds.most < self.gap());
        let own_end = if let Snap::Start(action) = snaps.kinds[id]
            && is_brief(action)
        {
            snaps.end_of(action)
        } else {
            id
        };
        let clashes = |other| clash(&footprints[id], other) || own_end != id && clash(&footprints[own_end], other);
        let is_mutex = || rivals(usize::MAX).any(|(&other, _)| clashes(&footprints[other]));
        if state.unsettled == 0 && (self.purpose == Purpose::Proof || is_mutex()) {
            next.zone.wait(self.gap(), snaps.time_of(state.next_timed))?;
            next.batch.clear();
        }
        if let Some(horizon) = self.horizon.filter(|_| !is_timed(id)) {
            next.zone.limit(Point::Origin, Point::Now, horizon)?;
        }
        next.batch.push(id);
        next.next_event = EventId::new(state.next_event.index() + 1);
        let (is_simultaneous, meanwhile) = (state.unsettled > 0, approach.meanwhile.clone());
        let event = Event { snap: id, start: own_start, is_simultaneous, meanwhile, ..Event::default() };
        Ok(Successor { state: next, event })
    }

    fn start(self, approach: &Approach<'_>, action: ActionId, successors: &mut Successors) -> Result<(), Inconsistent> {
        let state = &*approach.state;
        let bounds = self.source.duration(action).map(|bounds| self.duration(state, action, bounds)).transpose()?;
        let duration = bounds.map_or(Interval::EMPTY, |bounds| self.duration_as_read(action, bounds));
        let reading = self.reading(state, duration);
        let residue = self.residue_at(reading, action, When::AtStart);
        require(residue.truth() != Some(false))?;

        let mut next = self.place(approach, self.task.snaps.start_of(action), None)?;
        let steps = state.steps_of(action);
        let is_in_crowd =
            self.purpose == Purpose::Proof && (steps.len() >= MOST_FOLLOWED || state.crowds.contains(&action));
        if bounds.is_some() && is_in_crowd {
            // Nothing would follow the flows of a crowd.
            successors.are_incomplete |= self.source.flows(action).next().is_some();
            if let Err(position) = state.crowds.binary_search(&action) {
                next.state.crowds.insert(position, action);
            }
        } else if let Some(bounds) = bounds {
            let step = RunningStep {
                action,
                start: state.next_event,
                duration,
                armed: EffectPositions::new(),
                least_left: Time::ZERO,
            };
            (next.event.start, next.event.duration) = (Some(step.start), Some(bounds));
            next.state.running.insert(steps.end, step);
            self.add_end(&mut next.state, steps.end, bounds)?;
        }
        demand(&mut next.event.before, residue, next.event.start)?;
        let effects = (0u32..).zip(self.source.conditional_effects(action));
        let tested = effects.filter(|(_, effect)| effect.at == Endpoint::Start || needs_arming(effect));
        self.branch(reading, next, tested.map(|(position, _)| position), successors);
        Ok(())
    }

    /// Ends the running step at `position`, or else one of a crowd.
    fn end(
        self,
        state: &SnapState,
        action: ActionId,
        position: Option<usize>,
        successors: &mut Successors,
    ) -> Result<(), Inconsistent> {
        let approach = &self.approach(state, position)?;
        let state = &*approach.state;
        let step = position.map(|position| &state.running[position]);
        let any_duration = || self.duration_as_read(action, self.source.duration(action).unwrap_or_default());
        let reading = self.reading(state, step.map_or_else(any_duration, |step| step.duration));
        let residue = self.residue_at(reading, action, When::AtEnd);
        require(residue.truth() != Some(false))?;

        let mut next = self.place(approach, self.task.snaps.end_of(action), step.map(|step| step.start))?;
        if let Some(position) = position {
            next.state.zone.order(Point::End(position), Point::Now)?;
            next.state.zone.remove_end(position);
            next.state.running.remove(position);
        }
        demand(&mut next.event.before, residue, next.event.start)?;
        let effects = (0u32..).zip(self.source.conditional_effects(action));
        let tested = effects.filter(|(position, effect)| {
            effect.at == Endpoint::End && (!needs_arming(effect) || step.is_none_or(|it| it.armed.contains(position)))
        });
        let reading = Reading { duration: self.duration_at_end(reading, action), ..reading };
        self.branch(reading, next, tested.map(|(position, _)| position), successors);
        Ok(())
    }

    /// The durations with which a step can meet its bounds `at end`. The program cannot narrow a value that is not linear.
    fn duration_at_end(self, reading: Reading<'_>, action: ActionId) -> Interval {
        let mut duration = reading.duration;
        for condition in self.source.extras(action).into_iter().flat_map(|it| timed(&it.conditions, When::AtEnd)) {
            if let Condition::Comparison(id) = condition
                && let Comparison { relation, left: Expression::Duration, right } = &self.source.comparisons[*id]
            {
                duration = duration.narrowed_to(duration.allowed_by(*relation, reading.value(right)));
            }
        }
        duration
    }

    /// Makes a successor for each way in which the conditions of the `tested` effects can come out.
    fn branch(
        self,
        reading: Reading<'_>,
        mut next: Successor,
        tested: impl Iterator<Item = u32>,
        out: &mut Successors,
    ) {
        let Some((action, at)) = self.task.snaps.kinds[next.event.snap].endpoint() else { return };
        let effects = self.source.conditional_effects(action);
        let mut open: Vec<OpenEffect> = Vec::new();
        for position in tested {
            let conditions = &effects[position as usize].conditions;
            let residue = reading.residue_of_all(timed(conditions, at.when()));
            let is_sure = residue.truth() == Some(true) && (self.purpose != Purpose::Proof || conditions.is_empty());
            if is_sure {
                next.event.fired.push(position);
            } else if residue.truth() != Some(false) {
                open.push((position, residue));
            }
        }
        out.are_incomplete |= open.len() > MOST_OPEN_EFFECTS;
        for skipped in 1..1usize << open.len().min(MOST_OPEN_EFFECTS) {
            let is_skipped = |index: usize| index < MOST_OPEN_EFFECTS && skipped >> index & 1 == 1;
            out.list.extend(self.finish(reading, next.clone(), &open, is_skipped).ok());
        }
        out.list.extend(self.finish(reading, next, &open, |_| false).ok());
    }

    /// Carries out the effects of a start or an end.
    fn finish(
        self,
        reading: Reading<'_>,
        mut next: Successor,
        open: &[OpenEffect],
        is_skipped: impl Fn(usize) -> bool,
    ) -> Result<Successor, Inconsistent> {
        let Successor { state, event } = &mut next;
        let (action, at) = self.task.snaps.kinds[event.snap].endpoint().ok_or(Inconsistent)?;
        for (index, (position, residue)) in open.iter().enumerate() {
            event.before.push(Demand { condition: residue.clone(), is_wanted: !is_skipped(index), step: event.start });
            event.fired.extend((!is_skipped(index)).then_some(*position));
        }
        event.fired.sort_unstable();
        let effects = self.source.conditional_effects(action);
        if let Some(step) = state.running.iter_mut().find(|step| Some(step.start) == event.start) {
            step.armed.extend(event.fired.iter().copied().filter(|&it| outlasts_start(&effects[it as usize])));
        }
        event.fired.retain(|position| effects[*position as usize].at == at);

        let fired = || event.fired.iter().map(|&position| &effects[position as usize]);
        // An add wins over a delete.
        for is_add in [false, true] {
            let literals = self.source.effects(action, at).iter().chain(fired().flat_map(|effect| &effect.literals));
            literals.filter(|it| it.is_positive() == is_add).for_each(|&literal| state.atoms.make_true(literal));
        }
        for change in fired().flat_map(|effect| &effect.numeric).filter(|change| !change.is_flow()) {
            let value = reading.updated(state.values[change.fluent], change);
            require(!value.is_empty())?;
            state.values[change.fluent] = if self.task.is_read[change.fluent] { value } else { Interval::point(0.0) };
        }
        self.settle(next)
    }
}
