//! Greedy search for a path that meets the urgent goals in time, whatever becomes of the others.
//!
//! A goal is urgent while the way to it that the [`Forecast`] sees leads through a window that closes for good. A state is
//! dropped if its path is late, or if the forecast has some goal out of reach.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashMap;

use super::forecast::Forecast;
use super::list_scheduling::fingerprint;
use super::path_tree::PathTree;
use super::scheduled_path::ScheduledPath;
use crate::base::ids::{Id, IdVec};
use crate::base::prices;
use crate::base::scramble::scramble;
use crate::base::time::Time;
use crate::base::work::Meter;
use crate::search::open_lists::{ListKind, OpenLists, USUAL_BOOST};
use crate::search::{NodeId, SearchStatus};
use crate::space::StateId;
use crate::task::{ActionId, AtomId, Literal};
use crate::transform::moves::MoveId;

/// The scale of a run's tolls, in average durations. The least only makes the way with fewer steps win a tie. Tuned.
const LEAST_TOLL: f64 = 0.001;
const MOST_TOLL: f64 = 0.5;
/// The most by which a run stretches a deadline when it orders the goals, as a share of it. Tuned.
const MOST_STRETCH: f64 = 1.5;
/// How many of the most pressing goals a run pursues at a time. Tuned.
const WIDTHS: [usize; 4] = [1, 2, 4, 8];
/// What an urgent goal beyond those adds to an estimate. A guess.
const STEPS_PER_DEFERRED_GOAL: usize = 8;
/// Keys are whole numbers. They keep this many parts of an average duration, in this many bits where time breaks ties.
const KEY_RESOLUTION: f64 = 16.0;
const TIME_BITS: u32 = 32;
const KEY_COUNT: usize = 3;

/// How a run goes on from a state that it has just opened.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Style {
    /// With a move of its relaxed plan, even if that makes the estimates worse. A vehicle must often drive away from its
    /// destination to fetch a load, and the relaxation does not see the way back.
    Probing,
    /// With whatever the open lists give.
    BestFirst,
}

/// One run, from the initial state.
pub(super) struct UrgentSearch {
    style: Style,
    seed: u64,
    width: usize,
    /// The factor on each goal's deadline.
    stretches: FxHashMap<AtomId, f64>,
    average_duration: f64,
    tree: PathTree,
    open: OpenLists,
    node_of: IdVec<StateId, NodeId>,
    /// The hashes of the states visited, each with the least sum of the times at which its atoms were free.
    closed: FxHashMap<u64, f64>,
    /// What the probe has yet to try from the state that was opened last, in reverse.
    probe: Vec<(StateId, ActionId)>,
    /// The goals that were urgent in the initial state.
    first_urgent: Vec<AtomId>,
    lowest_estimate: usize,
}

impl UrgentSearch {
    /// Takes the path back to the initial state, and draws the forecast's tolls.
    pub(super) fn new(
        path: &mut ScheduledPath,
        forecast: &mut Forecast,
        average_duration: f64,
        style: Style,
        seed: u64,
    ) -> Self {
        path.truncate(0);
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let toll = average_duration * (LEAST_TOLL + MOST_TOLL * random.random::<f64>().powi(2));
        forecast.tolls.fill_with(|| Time::from_units(toll * random.random_range(0.2..1.2)));
        let stretch = MOST_STRETCH * random.random::<f64>().powi(2);
        let goals = path.space.states.goal_atoms().iter();
        let kinds = std::iter::repeat_n([ListKind::Preferred, ListKind::All], KEY_COUNT).flatten();
        Self {
            style,
            seed,
            width: WIDTHS[random.random_range(0..WIDTHS.len())],
            stretches: goals.map(|goal| (goal, 1.0 + stretch * random.random::<f64>())).collect(),
            average_duration,
            tree: PathTree::new(path),
            open: OpenLists::new(kinds, seed),
            node_of: IdVec::default(),
            closed: FxHashMap::default(),
            probe: Vec::new(),
            first_urgent: Vec::new(),
            lowest_estimate: usize::MAX,
        }
    }

    pub(super) fn visit_count(&self) -> usize {
        self.closed.len()
    }

    /// Visits one state. At a goal the path is there, and no open goal is urgent.
    pub(super) fn step(
        &mut self,
        path: &mut ScheduledPath,
        forecast: &mut Forecast,
        meter: &mut Meter,
    ) -> SearchStatus {
        let space = path.space.states;
        let is_root = self.closed.is_empty();
        if !is_root {
            let Self { open, probe, tree, node_of, .. } = self;
            let generate = |state: StateId, actions: &mut Vec<ActionId>| {
                tree.go_to(path, node_of[state], meter);
                space.applicable(path.state(), actions, meter);
            };
            let Some((parent, action)) = probe.pop().or_else(|| open.pop(generate)) else {
                return SearchStatus::OutOfNodes;
            };
            meter.charge_once(prices::LIST_SCHEDULING_POP);
            tree.go_to(path, node_of[parent], meter);
            if !tree.advance(path, MoveId::of(action), meter) {
                return SearchStatus::InProgress;
            }
        }
        meter.generated += 1;
        if path.is_late() || !self.close(path, meter) {
            return SearchStatus::InProgress;
        }
        let mut goals: Vec<_> = space.goal_atoms().iter_without(&path.state().atoms).collect();
        goals.retain(|&goal| !space.is_derived(goal));
        if !forecast.reaches(&goals, path, meter) {
            return SearchStatus::InProgress;
        }
        goals.retain(|&goal| forecast.arrival(goal).deadline < Time::INFINITE);
        if goals.is_empty() {
            return SearchStatus::Goal(self.tree.current());
        }
        let due = |goal: &AtomId| forecast.arrival(*goal).deadline.units() * self.stretches[goal];
        goals.sort_by(|left, right| due(left).total_cmp(&due(right)));
        if is_root {
            self.first_urgent.clone_from(&goals);
        }
        self.push(&goals, path, forecast, meter);
        SearchStatus::InProgress
    }

    /// Puts the path's state on the closed list. False if it was there already, and no later on the whole.
    fn close(&mut self, path: &ScheduledPath, meter: &mut Meter) -> bool {
        let mut busy_time = 0.0;
        for atom in path.state().atoms.iter() {
            busy_time += path.timeline.free_from(atom).units();
            meter.charge(prices::LOOK_UP_DELAYS, 1);
        }
        let least = self.closed.entry(fingerprint(path, meter)).or_insert(f64::INFINITY);
        let is_new = busy_time < *least;
        *least = busy_time.min(*least);
        is_new
    }

    /// Opens the path's state. `urgent` has its urgent goals, the most pressing first.
    fn push(&mut self, urgent: &[AtomId], path: &ScheduledPath, forecast: &mut Forecast, meter: &mut Meter) {
        // Nothing tells whether to see to the load or to the vehicle's place first, so each run guesses an order of predicates.
        let priority = |need: Literal| scramble(self.seed, path.space.states.task.atom(need.atom()).0.index() as u64);
        let (pursued, deferred) = urgent.split_at(self.width.min(urgent.len()));
        let mut plan = Vec::new();
        pursued.iter().for_each(|&goal| forecast.support(goal, priority, &mut plan));
        let mut preferred: Vec<_> = plan.iter().filter(|&&id| path.is_applicable(id)).map(|id| id.action()).collect();
        let estimate = plan.len() + STEPS_PER_DEFERRED_GOAL * deferred.len();
        deferred.iter().for_each(|&goal| forecast.support(goal, priority, &mut plan));
        meter.explored += 1;
        meter.charge(prices::LIST_SCHEDULING_PUSH, plan.len());
        if estimate < self.lowest_estimate {
            self.lowest_estimate = estimate;
            self.open.boost(USUAL_BOOST);
        }

        let time = (KEY_RESOLUTION * self.sum_of_goal_times(path, forecast) / self.average_duration) as u32;
        let then_by_time = |steps: usize| (steps as u64) << TIME_BITS | u64::from(time);
        let time_and_steps = u64::from(time) + (KEY_RESOLUTION * plan.len() as f64) as u64;
        let keys: [u64; KEY_COUNT] = [then_by_time(plan.len()), then_by_time(estimate), time_and_steps];
        let id = self.node_of.push(self.tree.current());
        self.open.push(id, &preferred, keys.into_iter().flat_map(|key| [key, key]));
        if self.style == Style::Probing {
            preferred.sort_by_cached_key(|&action| is_harmful(action, &plan, path));
            self.probe = preferred.iter().rev().map(|&action| (id, action)).collect();
        }
    }

    /// Over the goals that were urgent at first, of when each was met or will be.
    fn sum_of_goal_times(&self, path: &ScheduledPath, forecast: &Forecast) -> f64 {
        let time_of = |goal| {
            if path.state().atoms.contains(goal) { path.timeline.free_from(goal) } else { forecast.arrival(goal).time }
        };
        self.first_urgent.iter().map(|&goal| time_of(goal).units()).sum()
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let closed = self.closed.capacity() * size_of::<(u64, f64)>();
        self.tree.memory_bytes() + self.open.memory_bytes() + size_of_val(&*self.node_of) + closed
    }
}

/// Whether the move undoes a goal, or what another move of the relaxed plan needs.
fn is_harmful(action: ActionId, plan: &[MoveId], path: &ScheduledPath) -> bool {
    let space = path.space.states;
    let undone = space.task.start_effects(action).iter().map(|&effect| !effect);
    undone.filter(|&literal| path.state().atoms.satisfies(literal)).any(|literal| {
        let mut others = plan.iter().map(|id| id.action()).filter(|&other| other != action);
        literal.is_positive() && space.goal_atoms().contains(literal.atom())
            || others.any(|other| space.task.preconditions(other).contains(&literal))
    })
}
