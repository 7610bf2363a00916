//! The states that one more event leads to.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::accesses::{Extent, clash};
use super::invariants::ends_invariant;
use super::reading::{Reading, timed};
use super::snaps::{Snap, SnapId, SnapTask, TimedId, needs_arming, outlasts_start};
use super::state::{Demand, EffectPositions, Event, EventId, RunningStep, SnapState};
use super::zone::{Point, Zone};
use crate::analysis::interval::Interval;
use crate::base::ids::Id;
use crate::base::time::{DurationBounds, MAX_TIME, Time};
use crate::pddl::model::{Endpoint, Relation, When};
use crate::task::footprint::clashes_with_itself;
use crate::task::{ActionId, AtomSet, Comparison, Condition, Expression, State, Task};
use crate::temporal::earliest_times::Inconsistent;

/// A validator lets a duration miss its bounds by this much, so a proof does too.
const DURATION_TOLERANCE: Time = Time::from_ticks(1000);
/// A proof follows this many running steps of one action, and takes any further ones for a crowd that may end at any time.
/// That keeps the states finite. A guess.
const MOST_FOLLOWED: usize = 2;
/// Each effect that may or may not happen doubles the successors. An event with more loses the proof.
const MOST_OPEN_EFFECTS: usize = 6;

/// Which sequences of events a search allows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// Those that make plans with this gap between mutex events.
    Plans { gap: Time },
    /// At least those of every valid plan. No gap is needed, and a conditional effect need not happen, since an event of the
    /// same time may have made its condition true.
    Proof,
}

/// The graph that a complete search walks.
#[derive(Clone, Copy)]
pub(super) struct SnapSpace<'task> {
    pub(super) source: &'task Task,
    pub(super) task: &'task SnapTask,
    pub(super) purpose: Purpose,
    /// When every step must be over. With `None`, the time matters only while timed literals are due.
    pub(super) horizon: Option<Time>,
}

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

fn require(truth: bool) -> Result<(), Inconsistent> {
    if truth { Ok(()) } else { Err(Inconsistent) }
}

/// Leaves a residue to the schedule, unless it is constant.
fn demand(demands: &mut Vec<Demand>, condition: Condition, step: Option<EventId>) -> Result<(), Inconsistent> {
    match condition.truth() {
        Some(truth) => return require(truth),
        None => demands.push(Demand { condition, is_wanted: true, step }),
    }
    Ok(())
}

impl SnapSpace<'_> {
    fn gap(self) -> Time {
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

    /// The durations that a step may take if it starts in this state.
    fn duration(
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
        let allowed = self.allowed(bounds);
        let is_unusable =
            || bounds.is_too_long() || bounds.most < Time::SHORTEST_STEP && clashes_with_itself(self.source, action);
        require(allowed.least <= allowed.most && (self.purpose == Purpose::Proof || !is_unusable()))?;
        Ok(bounds)
    }

    /// The durations that this search lets a step take.
    fn allowed(self, bounds: DurationBounds) -> DurationBounds {
        match self.purpose {
            Purpose::Plans { gap } => bounds.lasting(gap),
            Purpose::Proof => DurationBounds {
                least: (bounds.least - DURATION_TOLERANCE).max(Time::ZERO),
                most: (bounds.most + DURATION_TOLERANCE).min(Time::INFINITE),
            },
        }
    }

    fn duration_as_read(self, action: ActionId, bounds: DurationBounds) -> Interval {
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
    fn add_end(self, state: &mut SnapState, position: usize, bounds: DurationBounds) -> Result<(), Inconsistent> {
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

    /// What is left of the action's conditions of one moment, but for its literals.
    fn residue_at(self, reading: Reading<'_>, action: ActionId, when: When) -> Condition {
        reading.residue_of_all(self.source.extras(action).into_iter().flat_map(|it| timed(&it.conditions, when)))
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

    fn derive(self, state: &mut SnapState) {
        if !self.source.axioms.is_empty() {
            let values = state.values.iter().map(|value| if value.is_empty() { f64::NAN } else { value.least });
            let mut plain = State { atoms: std::mem::take(&mut state.atoms), values: values.collect() };
            self.task.axioms.derive(self.source, &mut plain);
            state.atoms = plain.atoms;
        }
    }

    /// Looks at the state after an event on behalf of the running steps. Time passes only if all are content.
    fn settle(self, mut next: Successor) -> Result<Successor, Inconsistent> {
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

    fn let_time_pass(self, state: &mut SnapState) -> Result<(), Inconsistent> {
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
