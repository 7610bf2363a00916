//! Lazy greedy search over sequences of events.

use std::cmp::Reverse;

use super::closed::{ClosedList, Trust};
use super::guide::Guide;
use super::schedule::{Sequence, Spacing};
use super::snaps::SnapId;
use super::space::{Purpose, SnapSpace};
use super::state::{Event, SnapState};
use super::successors::{Successor, Successors};
use crate::analysis::interval::Interval;
use crate::base::ids::{Id, IdVec};
use crate::base::prices;
use crate::base::stop::{Stop, Stopped};
use crate::base::time::MAX_TIME;
use crate::base::work::Meter;
use crate::heuristic::Evaluation;
use crate::search::open_lists::{ListKind, OpenLists, USUAL_BOOST};
use crate::space::StateId;
use crate::task::{ActionId, Condition};
use crate::temporal::BoundedMetric;

/// What an event adds to the estimate of the state before, where relaxed plans cannot judge the state after. Few plans pass
/// through such states. A guess.
const DETOUR_PENALTY: u32 = 4;

/// What one call of [`SnapSearch::step`] has come to.
pub(super) enum Step {
    InProgress,
    /// A state in which the goal may hold, with what is left of the goal for the schedule to meet.
    Goal(StateId, Condition),
    OutOfStates,
}

/// The metric of a task with a bound on it, and the value to beat.
#[derive(Clone, Copy)]
pub(super) struct Target<'task> {
    pub(super) metric: &'task BoundedMetric,
    pub(super) bound: f64,
}

struct Node {
    state: SnapState,
    /// The parent, and the event that has led from it. `None` at the root.
    origin: Option<(StateId, Event)>,
    estimate: u32,
}

pub(super) struct SnapSearch<'task> {
    space: SnapSpace<'task>,
    target: Option<Target<'task>>,
    guide: Guide<'task>,
    /// If given, a state's successors are tried in this order, the highest first, and not as its relaxed plan prefers.
    priorities: Option<IdVec<SnapId, u64>>,
    nodes: IdVec<StateId, Node>,
    closed: ClosedList,
    open: OpenLists,
    /// Those that have yet to be visited, all of `parent`.
    successors: Successors,
    parent: Option<StateId>,
    /// The rest of a path that is tried before any other, in reverse.
    suggested: Vec<SnapId>,
    lowest_estimate: u32,
    node_bytes: usize,
}

impl<'task> SnapSearch<'task> {
    pub(super) fn new(
        space: SnapSpace<'task>,
        target: Option<Target<'task>>,
        trust: Trust,
        seed: u64,
        stop: &Stop,
    ) -> Result<Self, Stopped> {
        let mut root = space.initial();
        if let Some(Target { metric, bound }) = target {
            root.values[metric.bound] = Interval::point(bound);
        }
        Ok(Self {
            space,
            target,
            guide: Guide::new(space, seed, stop)?,
            priorities: None,
            nodes: IdVec::default(),
            closed: ClosedList::new(trust),
            open: OpenLists::new(
                [ListKind::Preferred, ListKind::All, ListKind::TypeBased, ListKind::All].into_iter(),
                seed,
            ),
            successors: Successors {
                list: vec![Successor { state: root, event: Event::default() }],
                ..Default::default()
            },
            parent: None,
            suggested: Vec::new(),
            lowest_estimate: u32::MAX,
            node_bytes: 0,
        })
    }

    /// The same new search, with one open list that holds all successors in the order of their priorities.
    pub(super) fn following(self, priorities: IdVec<SnapId, u64>) -> Self {
        Self { priorities: Some(priorities), open: OpenLists::new([ListKind::Preferred].into_iter(), 0), ..self }
    }

    /// The same new search, which begins by following a path as far as it can.
    pub(super) fn trying_first(self, mut path: Vec<SnapId>) -> Self {
        path.reverse();
        Self { suggested: path, ..self }
    }

    /// Whether every successor has been made so far.
    pub(super) fn is_complete(&self) -> bool {
        !self.successors.are_incomplete
    }

    pub(super) fn has_trusted_intervals(&self) -> bool {
        self.closed.has_trusted_intervals
    }

    /// Zero until the initial state has been visited.
    pub(super) fn first_estimate(&self) -> u32 {
        self.nodes.first().map_or(0, |root| root.estimate)
    }

    pub(super) fn state_count(&self) -> usize {
        self.nodes.len()
    }

    /// Visits one state, or applies one snap.
    pub(super) fn step(&mut self, meter: &mut Meter) -> Step {
        if let Some(successor) = self.successors.list.pop() {
            return self.visit(successor, meter);
        }
        let Some((parent, snap)) = self.next_suggestion().or_else(|| self.pop(meter)) else { return Step::OutOfStates };
        let state = &self.nodes[parent].state;
        self.space.apply(state, snap, &mut self.successors);
        let size = state.zone.entry_count() + state.values.len() + state.batch.len() + state.atoms.words.len() / 4;
        meter.charge(prices::APPLY_SNAP, size * self.successors.list.len().max(1));
        self.parent = Some(parent);
        Step::InProgress
    }

    /// The suggested path ends where it has led to no new state.
    fn next_suggestion(&mut self) -> Option<(StateId, SnapId)> {
        let (snap, newest) = (self.suggested.pop()?, self.nodes.ids().next_back()?);
        if self.parent == Some(newest) || !self.space.may_apply(&self.nodes[newest].state, snap) {
            self.suggested.clear();
            return None;
        }
        Some((newest, snap))
    }

    fn pop(&mut self, meter: &mut Meter) -> Option<(StateId, SnapId)> {
        let Self { open, nodes, space, .. } = self;
        let (parent, action) = open.pop(|node, actions| applicable(*space, &nodes[node].state, actions, meter))?;
        Some((parent, SnapId::of(action)))
    }

    fn visit(&mut self, Successor { mut state, event }: Successor, meter: &mut Meter) -> Step {
        meter.generated += 1;
        if self.is_duplicate(&state, meter) {
            return Step::InProgress;
        }
        let mut projected = self.space.is_flowing(&state).then(|| self.space.projected_values(&state));
        // A suggested path has had a schedule, so it needs a program only at its end.
        if self.suggested.is_empty()
            && self.needs_program(&state, &event)
            && let (Some(parent), Purpose::Plans { gap }) = (self.parent, self.space.purpose)
        {
            let mut sequence = self.sequence_to(parent);
            sequence.events.push(&event);
            if !sequence.narrow(Spacing::least(gap), &mut state.values, projected.as_mut(), meter)
                || self.is_duplicate(&state, meter)
            {
                return Step::InProgress;
            }
        }
        let detour = self.parent.map_or(0, |parent| self.nodes[parent].estimate).saturating_add(DETOUR_PENALTY);
        let estimate = match self.guide.evaluate(&state, projected.as_ref(), meter) {
            // A relaxed plan takes each `over all` condition to hold until its step has ended.
            _ if state.unsettled > 0 => detour,
            Evaluation::Estimate(estimate) => estimate,
            Evaluation::DeadEnd if self.guide.is_hopeless(&state, meter) => return Step::InProgress,
            Evaluation::DeadEnd => detour,
        };
        self.node_bytes += state.memory_bytes() + size_of::<Event>();
        let id = self.nodes.push(Node { state, origin: self.parent.map(|parent| (parent, event)), estimate });
        self.closed.insert(id, |id| &self.nodes[id].state);
        self.push(id, meter);
        self.open_goal(id).map_or(Step::InProgress, |goal| Step::Goal(id, goal))
    }

    fn is_duplicate(&mut self, state: &SnapState, meter: &mut Meter) -> bool {
        self.closed.covers(state, |id| &self.nodes[id].state, meter)
    }

    /// Whether the event has left something to the schedule, or has changed what only the schedule knows well.
    fn needs_program(&self, state: &SnapState, event: &Event) -> bool {
        let Some(parent) = self.parent.map(|parent| &self.nodes[parent].state) else { return false };
        let has_new_interval = |(new, old): (&Interval, &Interval)| new != old && !new.is_point();
        !event.meanwhile.is_empty()
            || !event.before.is_empty()
            || !event.after.is_empty()
            || state.values.iter().zip(parent.values.iter()).any(has_new_interval)
    }

    fn push(&mut self, id: StateId, meter: &mut Meter) {
        meter.explored += 1;
        meter.charge(prices::LIST_SCHEDULING_PUSH, self.guide.preferred.len());
        let Node { state, estimate, .. } = &self.nodes[id];
        if *estimate < self.lowest_estimate {
            self.lowest_estimate = *estimate;
            self.open.boost(USUAL_BOOST);
        }
        if let Some(priorities) = &self.priorities {
            let successors = &mut self.guide.preferred;
            successors.clear();
            applicable(self.space, state, successors, meter);
            successors.sort_by_key(|&action| Reverse(priorities[SnapId::of(action)]));
        }
        // Of two states that are equally far, the earlier has more time left. The bits of a float keep its order.
        let time = (state.zone.earliest_now().units() as f32).to_bits();
        let key = u64::from(*estimate) << 32 | u64::from(time);
        let kind = u64::from(*estimate) << 32 | state.next_event.index() as u64;
        // The last list counts the events so far as well, so that no endless region can hide a short plan for long.
        let length = u64::from(*estimate) + state.next_event.index() as u64;
        self.open.push(id, &self.guide.preferred, [key, key, kind, length].into_iter());
    }

    /// What is left of the goal, if a plan may end in the state.
    fn open_goal(&self, id: StateId) -> Option<Condition> {
        let mut state = &self.nodes[id].state;
        if !state.running.is_empty() || self.space.task.snaps.of_timed(state.next_timed).is_some() {
            return None;
        }
        let mut with_makespan;
        if let Some(makespan) = self.target.and_then(|target| target.metric.makespan) {
            with_makespan = state.clone();
            with_makespan.values[makespan] = Interval::between(0.0, MAX_TIME);
            state = &with_makespan;
        }
        let goal = self.space.reading(state, Interval::EMPTY).residue_of_all(self.space.source.goal.iter());
        (goal.truth() != Some(false)).then_some(goal)
    }

    /// The events that lead to a stored state. `None` if some of them are of crowds, which have no schedule.
    pub(super) fn exact_sequence_to(&self, id: StateId) -> Option<Sequence<'_>> {
        self.nodes[id].state.crowds.is_empty().then(|| self.sequence_to(id))
    }

    fn sequence_to(&self, id: StateId) -> Sequence<'_> {
        let origins = std::iter::successors(self.nodes[id].origin.as_ref(), |(id, _)| self.nodes[*id].origin.as_ref());
        let mut events: Vec<_> = origins.map(|(_, event)| event).collect();
        events.reverse();
        Sequence { source: self.space.source, task: self.space.task, target: self.target, events: events.into() }
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.node_bytes + self.closed.memory_bytes() + self.open.memory_bytes() + self.guide.memory_bytes()
    }
}

/// Appends the snaps that may apply, as actions of the relaxation.
fn applicable(space: SnapSpace<'_>, state: &SnapState, actions: &mut Vec<ActionId>, meter: &mut Meter) {
    let snaps = space.task.snaps.kinds.ids();
    meter.charge(prices::LITERAL_PRECONDITIONS, snaps.len());
    actions.extend(snaps.filter(|&snap| space.may_apply(state, snap)).map(SnapId::action));
}
