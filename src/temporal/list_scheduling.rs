//! Greedy search that hands each goal to whoever is free first: the strategies `Dispatch` and `Overlap`.
//!
//! Its relaxed plans start from the schedule so far: an atom counts as true from when the timeline frees it, and a move
//! weighs its duration. It runs a relaxed plan by list scheduling (Graham, 1966), soonest move first, and only until a
//! few goals are met. By then their agents are busy, and the next relaxed plan turns to others.
//!
//! It is not a [`Search`](crate::search::Search), because its estimates read the schedule and not only the state, and it
//! tolerates late paths. It shares their open lists and the agenda of their lookahead.

use std::hash::{BuildHasher, Hash, Hasher};

use rustc_hash::{FxBuildHasher, FxHashMap, FxHasher};

use super::MoveSpace;
use super::goal_window::GoalWindow;
use super::path_tree::PathTree;
use super::scheduled_path::ScheduledPath;
use super::substitutes::Choice;
use super::timed_relaxation::TimedRelaxation;
use crate::base::ids::{Id, IdVec};
use crate::base::prices;
use crate::base::time::Time;
use crate::base::work::Meter;
use crate::heuristic::Evaluation;
use crate::heuristic::relaxed::{Bias, LAST_RESORT, RelaxedPlanner, RelaxedStep};
use crate::search::agenda::{Agenda, EntryId};
use crate::search::open_lists::{ListKind, OpenLists, USUAL_BOOST};
use crate::search::{NodeId, SearchStatus};
use crate::space::{GoalsSeen, StateId};
use crate::task::{ActionId, AtomId, Literal, hash_value};
use crate::transform::moves::{MoveId, Role};

/// A step that changes a fluent is run at most this often for one relaxed plan. A guess, lower than the sequential
/// lookahead's because each run must be scheduled.
const MOST_REPEATS: u32 = 64;
/// A relaxed plan is run until one of this many open goals is met, so many goals need few relaxed plans. Tuned.
const GOAL_SHARE: u32 = 16;
/// How much the time to a step's purpose counts beside its start. It only breaks near ties. Tuned.
const DEPTH_WEIGHT: f64 = 0.01;
/// What a goal beyond the window adds to an estimate. A guess.
const STEPS_PER_DEFERRED_GOAL: u32 = 8;
/// Keys are whole numbers, and keep this many parts of a step.
const KEY_RESOLUTION: f64 = 16.0;

/// What makes one run differ from another.
#[derive(Clone, Copy)]
pub(super) struct Perturbation {
    pub(super) seed: u64,
    /// What a unit of waiting weighs against a unit of work.
    pub(super) waiting_weight: f64,
    /// The most that is added at random to a time, in average durations.
    pub(super) noise: f64,
    /// States that are later than this are not searched.
    pub(super) most_lateness: Time,
}

impl Perturbation {
    pub(super) fn none(seed: u64) -> Self {
        Self { seed, waiting_weight: 1.0, noise: 0.0, most_lateness: Time::INFINITE }
    }

    /// From 0 to `noise`, and the same for the same key throughout a run.
    pub(super) fn jitter(self, key: usize) -> f64 {
        self.noise * f64::from((FxBuildHasher.hash_one((self.seed, key)).wrapping_mul(self.seed | 1) >> 32) as u32)
            / f64::from(u32::MAX)
    }
}

/// What a move takes away. Less is better.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Harm {
    Nothing,
    PreconditionOfAnother,
    Goal,
}

/// The priority of a move that is ready. The least is the best.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Priority {
    is_late: bool,
    harm: Harm,
    time: f64,
    entry: EntryId,
    /// The entry's own move, or a substitute.
    action: ActionId,
}

/// One run of the search, from a given path to a goal. It moves the caller's [`ScheduledPath`] about as it goes.
pub(super) struct ListScheduling<'task> {
    moves: MoveSpace<'task>,
    relaxation: &'task TimedRelaxation,
    /// Others may use it between two runs.
    pub(super) planner: RelaxedPlanner<'task>,
    perturbation: Perturbation,
    window: GoalWindow,
    /// How many open goals the last relaxed plan has left for later.
    deferred_goals: usize,
    tree: PathTree,
    open: OpenLists,
    node_of: IdVec<StateId, NodeId>,
    /// The hashes of the states visited, each with its least lateness. A collision loses a state, but nothing is proved here.
    closed: FxHashMap<u64, Time>,
    /// Whether the path is at a state to visit next: the root, or the end of a lookahead.
    is_ahead: bool,
    lowest_estimate: u32,
    /// Windowed atoms whose windows a step has missed in this run. Relaxed plans avoid them from then on.
    missed: Vec<AtomId>,
    /// How often a window has been found missed or an envelope full.
    conflict_count: usize,
    /// The last relaxed plan, with one step for each move, shallowest first.
    steps: Vec<RelaxedStep>,
    agenda: Agenda<'task>,
    /// In states that were not late, of this run and those before.
    pub(super) goals_seen: GoalsSeen<'task>,
}

/// Where goals have deadlines, two lists put first the states that look least late, and two more ignore time.
fn open_lists(relaxation: &TimedRelaxation, seed: u64) -> OpenLists {
    let pairs = if relaxation.deadlines.is_empty() { 1 } else { 2 };
    OpenLists::new(std::iter::repeat_n([ListKind::Preferred, ListKind::All], pairs).flatten(), seed)
}

/// A hash of the path's state and signature.
pub(super) fn fingerprint(path: &ScheduledPath, meter: &mut Meter) -> u64 {
    let state = path.state();
    meter.charge(prices::FINGERPRINT_STATE, state.atoms.words.len() + state.values.len() * 2);
    let mut hasher = FxHasher::default();
    (&state.atoms.words, path.signature()).hash(&mut hasher);
    for &value in state.values.iter() {
        hash_value(value, &mut hasher);
    }
    hasher.finish()
}

impl<'task> ListScheduling<'task> {
    /// Starts from the end of the path.
    pub(super) fn new(
        path: &ScheduledPath<'task>,
        relaxation: &'task TimedRelaxation,
        perturbation: Perturbation,
    ) -> Self {
        let moves = path.space;
        Self {
            moves,
            relaxation,
            planner: RelaxedPlanner::new(moves.states, &relaxation.graph, Bias::plain(0)),
            perturbation,
            window: GoalWindow::default(),
            deferred_goals: 0,
            tree: PathTree::new(path),
            open: open_lists(relaxation, perturbation.seed),
            node_of: IdVec::default(),
            closed: FxHashMap::default(),
            is_ahead: true,
            lowest_estimate: u32::MAX,
            missed: Vec::new(),
            conflict_count: 0,
            steps: Vec::new(),
            agenda: Agenda::new(moves.states.task),
            goals_seen: GoalsSeen::new(moves.states),
        }
    }

    /// Starts again, from the end of the path.
    pub(super) fn restart(&mut self, path: &ScheduledPath, perturbation: Perturbation, window: GoalWindow) {
        self.window = window;
        self.perturbation = perturbation;
        self.tree = PathTree::new(path);
        self.open = open_lists(self.relaxation, perturbation.seed);
        self.node_of.truncate(0);
        self.closed = FxHashMap::default();
        self.is_ahead = true;
        self.lowest_estimate = u32::MAX;
        self.missed.clear();
    }

    /// The number of states visited since the start.
    pub(super) fn visit_count(&self) -> usize {
        self.node_of.len()
    }

    /// Visits one state. At a goal the path is there, perhaps late. Nobody else may move it until then, or a restart.
    pub(super) fn step(&mut self, path: &mut ScheduledPath, meter: &mut Meter) -> SearchStatus {
        if !self.is_ahead {
            let Self { open, tree, node_of, moves, .. } = self;
            let successor = open.pop(|state, actions| {
                tree.go_to(path, node_of[state], meter);
                moves.states.applicable(path.state(), actions, meter);
            });
            let Some((parent, action)) = successor else { return SearchStatus::OutOfNodes };
            meter.charge_once(prices::LIST_SCHEDULING_POP);
            tree.go_to(path, node_of[parent], meter);
            if !tree.advance(path, MoveId::of(action), meter) {
                return SearchStatus::InProgress;
            }
        }
        self.is_ahead = false;
        meter.generated += 1;
        if path.timeline.lateness() > self.perturbation.most_lateness || !self.close(path, meter) {
            return SearchStatus::InProgress;
        }
        let id = self.node_of.push(self.tree.current());
        if !path.is_late() {
            self.goals_seen.note(path.state());
        }
        if path.is_at_goal() {
            return SearchStatus::Goal(self.tree.current());
        }
        if self.plan(path, meter) {
            self.push(id, path, meter);
            self.is_ahead = self.look_ahead_until_it_moves(path, meter);
        }
        SearchStatus::InProgress
    }

    /// Puts the path's state on the closed list. False if it was there already, and no later.
    fn close(&mut self, path: &ScheduledPath, meter: &mut Meter) -> bool {
        let lateness = path.timeline.lateness();
        let least = self.closed.entry(fingerprint(path, meter)).or_insert(Time::from_ticks(i64::MAX));
        let is_new = lateness < *least;
        *least = lateness.min(*least);
        is_new
    }

    /// Puts the steps of a new relaxed plan on the agenda. False at a dead end.
    fn plan(&mut self, path: &ScheduledPath, meter: &mut Meter) -> bool {
        self.deferred_goals = self.window.slide(self.moves.states, path.state());
        self.planner.aim_at((self.deferred_goals > 0).then_some(&self.window.goals));
        let (relaxation, perturbation, missed) = (self.relaxation, self.perturbation, &self.missed);
        let delay = |atom: AtomId| {
            if path.timeline.is_envelope_full(atom) || missed.contains(&atom) {
                return LAST_RESORT;
            }
            let wait = path.timeline.free_from(atom).units() * perturbation.waiting_weight
                + perturbation.jitter(atom.index()) * relaxation.average_duration;
            ((wait * relaxation.weight_per_time) as u32).min(LAST_RESORT)
        };
        if self.planner.plan_with_delays(path.state(), delay, meter) == Evaluation::DeadEnd {
            return false;
        }
        self.planner.steps().clone_into(&mut self.steps);
        self.steps.sort_unstable_by_key(|step| (step.action, step.depth, MOST_REPEATS.saturating_sub(step.repeats)));
        self.steps.dedup_by_key(|step| step.action);
        self.steps.sort_by_key(|step| step.depth);
        self.agenda.load(&self.steps, MOST_REPEATS, &path.state().atoms);
        true
    }

    /// Opens the path's state, with the keys of the relaxed plan that was just made.
    fn push(&mut self, id: StateId, path: &ScheduledPath, meter: &mut Meter) {
        meter.explored += 1;
        meter.charge(prices::LIST_SCHEDULING_PUSH, self.steps.len());
        let preferred: Vec<ActionId> = self.ready(path).map(|entry| self.agenda.step(entry).action).collect();
        let planned: u32 = self.steps.iter().map(|step| step.repeats.min(MOST_REPEATS)).sum();
        let estimate = planned + STEPS_PER_DEFERRED_GOAL * self.deferred_goals as u32;
        if estimate < self.lowest_estimate {
            self.lowest_estimate = estimate;
            self.open.boost(USUAL_BOOST);
        }
        let overruns = self.relaxation.deadlines.iter().filter_map(|&(goal, due)| {
            let step = self.planner.steps().iter().find(|step| step.purpose == Some(Literal::of(goal, true)))?;
            Some((f64::from(step.depth.min(LAST_RESORT)) / self.relaxation.weight_per_time - due.units()).max(0.0))
        });
        let lateness = overruns.sum::<f64>() + path.timeline.lateness().units();
        // Being late by an average duration counts as one more step.
        let by_time = (KEY_RESOLUTION * (f64::from(estimate) + lateness / self.relaxation.average_duration)) as u64;
        self.open.push(id, &preferred, [by_time, by_time, estimate.into(), estimate.into()].into_iter());
    }

    /// The pending entries whose moves are applicable.
    fn ready(&self, path: &ScheduledPath) -> impl Iterator<Item = EntryId> {
        let space = self.moves.states;
        self.agenda
            .ready()
            .filter(move |&entry| space.compound_preconditions_hold(self.agenda.step(entry).action, path.state()))
    }

    /// A relaxed plan may fail at once, on a missed window or a full envelope. The next one avoids that conflict.
    fn look_ahead_until_it_moves(&mut self, path: &mut ScheduledPath, meter: &mut Meter) -> bool {
        loop {
            let known_conflicts = self.conflict_count;
            if self.look_ahead(path, meter) {
                return true;
            }
            if self.conflict_count == known_conflicts || !self.plan(path, meter) {
                return false;
            }
        }
    }

    /// Runs the agenda until a share of the goals is met. Tells whether it has made a move.
    fn look_ahead(&mut self, path: &mut ScheduledPath, meter: &mut Meter) -> bool {
        let (space, start) = (self.moves.states, self.tree.current());
        let unmet = space.unmet_goals(path.state());
        let enough = unmet.saturating_sub(1 + unmet / GOAL_SHARE);
        while let Some(Priority { entry, action, is_late, .. }) = self.most_urgent(path, meter) {
            // Before it settles for being late, the search tries a relaxed plan that does without these windows.
            if is_late && self.note_missed_windows(action, path) {
                break;
            }
            if !self.advance(path, MoveId::of(action), meter) {
                self.agenda.retire(entry);
                continue;
            }
            if space.unmet_goals(path.state()) <= enough {
                break;
            }
            self.agenda.count_run(entry, action);
            self.agenda.observe(&path.state().atoms, meter);
            // A purpose may have held all along, if the step is there to open a new envelope.
            for &effect in space.task.start_effects(action) {
                self.agenda.retire_achiever(effect);
            }
        }
        self.tree.current() != start
    }

    /// The soonest move that is ready, preferring those that take nothing from the others.
    fn most_urgent(&self, path: &mut ScheduledPath, meter: &mut Meter) -> Option<Priority> {
        let space = self.moves.states;
        let mut best: Option<Priority> = None;
        for entry in self.agenda.ready() {
            let RelaxedStep { action, depth, .. } = *self.agenda.step(entry);
            if !space.compound_preconditions_hold(action, path.state()) || self.awaits_new_envelope(action, path) {
                continue;
            }
            meter.charge_once(prices::RATE_MOVE);
            let harm = self.harm(entry, path);
            let Choice { action, start, is_late } = self.relaxation.substitutes.best(action, path, meter);
            let tie_break = f64::from(depth) / self.relaxation.weight_per_time * DEPTH_WEIGHT;
            // Atoms have the plain keys, so moves take the complements.
            let noise = self.perturbation.jitter(!action.index()) * self.relaxation.average_duration;
            let priority = Priority { is_late, harm, time: start.units() + tie_break + noise, entry, action };
            if best.is_none_or(|best| priority < best) {
                best = Some(priority);
            }
        }
        best
    }

    /// Whether the move needs an envelope that is full, and a pending step will open another.
    fn awaits_new_envelope(&self, action: ActionId, path: &ScheduledPath) -> bool {
        let is_awaited = |&literal: &Literal| {
            path.timeline.is_envelope_full(literal.atom()) && self.agenda.achiever(literal).is_some()
        };
        self.moves.encoding.has_required_concurrency
            && self.moves.states.task.preconditions(action).iter().any(is_awaited)
    }

    fn harm(&self, entry: EntryId, path: &ScheduledPath) -> Harm {
        let space = self.moves.states;
        let undone = space.task.start_effects(self.agenda.step(entry).action).iter().map(|&effect| !effect);
        let harms = undone.filter(|&literal| path.state().atoms.satisfies(literal)).map(|literal| {
            if literal.is_positive() && space.goal_atoms().contains(literal.atom()) {
                Harm::Goal
            } else if self.agenda.needs_of_others(literal, entry) > 0 {
                Harm::PreconditionOfAnother
            } else {
                Harm::Nothing
            }
        });
        harms.max().unwrap_or(Harm::Nothing)
    }

    /// Notes the windowed preconditions of a move that is too late, like its substitutes, and tells whether any is new.
    fn note_missed_windows(&mut self, action: ActionId, path: &ScheduledPath) -> bool {
        let (known, task) = (self.missed.len(), self.moves.states.task);
        let late = std::iter::once(action).chain(self.relaxation.substitutes.applicable(action, path));
        for atom in late.flat_map(|action| task.preconditions(action)).map(|literal| literal.atom()) {
            if self.moves.encoding.role(atom) == Role::Windowed && !self.missed.contains(&atom) {
                self.missed.push(atom);
                self.conflict_count += 1;
            }
        }
        self.missed.len() > known
    }

    /// Makes the move. Where it finds no room in an envelope, a new envelope is tried before it.
    fn advance(&mut self, path: &mut ScheduledPath, id: MoveId, meter: &mut Meter) -> bool {
        if self.tree.advance(path, id, meter) {
            return true;
        }
        let Some(atom) = path.timeline.overfull_envelope else { return false };
        let before = self.tree.current();
        for &envelope in &self.moves.encoding.envelopes[atom] {
            if path.is_applicable(envelope) && self.tree.advance(path, envelope, meter) {
                if path.is_applicable(id) && self.tree.advance(path, id, meter) {
                    return true;
                }
                self.tree.go_to(path, before, meter);
            }
        }
        if !path.timeline.is_envelope_full(atom) {
            path.timeline.mark_envelope_full(atom);
            self.conflict_count += 1;
        }
        false
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.planner.memory_bytes()
            + self.tree.memory_bytes()
            + self.open.memory_bytes()
            + size_of_val(&*self.node_of)
            + self.closed.capacity() * size_of::<(u64, Time)>()
    }
}
