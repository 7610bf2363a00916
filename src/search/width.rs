//! Best-first width search, BFWS (Lipovetzky and Geffner, 2017): novel states first, then those with the fewest unmet goals.
//!
//! Novelty is judged among states that have met as many goals and as many subgoals. The subgoals are the atoms of a
//! relaxed plan, which is only computed when a goal has just been met, so most nodes cost no heuristic at all. Beyond the
//! paper, each such relaxed plan is also run as a lookahead.

use std::collections::{BTreeMap, VecDeque};

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use super::lookahead::Lookahead;
use super::tree::{Cursor, SearchTree};
use super::{Next, Search, SearchStatus};
use crate::base::ids::{Id, IdVec};
use crate::base::prices;
use crate::base::rows::Rows;
use crate::base::stop::Stop;
use crate::base::work::Meter;
use crate::heuristic::features::Features;
use crate::heuristic::novelty::{Novelty, NoveltyTable};
use crate::heuristic::relaxed::{Bias, RelaxedPlanner};
use crate::heuristic::{Evaluation, Guidance};
use crate::space::{StateId, StateSpace};
use crate::task::{ActionId, AtomSet, State};

/// What a stored state hands down to its successors.
#[derive(Clone, Copy)]
struct GoalCounts {
    unmet_goals: u32,
    /// The size of the last relaxed plan on the way here.
    subgoals: u32,
}

/// The order of the open list. Equal ranks are first in, first out.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    novelty: Novelty,
    unmet_goals: u32,
    unmet_subgoals: u32,
}

/// An eager search: each successor is rated when it is generated. It is queued as its parent and action, and made again
/// when its turn comes. States that are not novel are kept too, so the search is complete.
pub(super) struct WidthSearch<'task> {
    space: StateSpace<'task>,
    planner: RelaxedPlanner<'task>,
    lookahead: Lookahead<'task>,
    novelty: NoveltyTable,
    /// What novelty is judged on, if not atoms.
    features: Option<&'task Features>,
    /// Those of the last expanded state and of its successor.
    features_before: AtomSet,
    features_after: AtomSet,
    open: BTreeMap<Rank, VecDeque<(StateId, ActionId)>>,
    open_count: usize,
    counts: IdVec<StateId, GoalCounts>,
    /// The subgoals that the path to the cursor, and to each stored state, has not met.
    unmet_subgoals: AtomSet,
    unmet_subgoals_by_state: Rows,
    cursor: Cursor,
    next: Next,
    /// Whether the cursor got to its state by a lookahead, which may have met subgoals on the way.
    has_looked_ahead: bool,
    /// The last expanded state, and its id until its successors have been queued.
    expanded: State,
    unqueued: Option<StateId>,
    successor: State,
    applicable: Vec<ActionId>,
    /// Shuffles the successors, if the search is biased at random.
    random: Option<ChaCha8Rng>,
}

impl<'task> WidthSearch<'task> {
    pub(super) fn new(guidance: Guidance<'task>, tree: &SearchTree<'_>, bias: Bias) -> Self {
        let (space, cursor) = (guidance.space, tree.cursor_at_start());
        let example = guidance.features.map_or_else(|| AtomSet::empty(space.task), Features::empty_set);
        Self {
            space,
            planner: RelaxedPlanner::new(space, guidance.graph, bias),
            lookahead: Lookahead::new(space),
            novelty: NoveltyTable::new(&example),
            features: guidance.features,
            features_before: example.clone(),
            features_after: example,
            open: BTreeMap::new(),
            open_count: 0,
            counts: IdVec::default(),
            unmet_subgoals: AtomSet::empty(space.task),
            unmet_subgoals_by_state: Rows::new(cursor.state.atoms.words.len()),
            next: Next::Store,
            has_looked_ahead: false,
            expanded: cursor.state.clone(),
            unqueued: None,
            successor: cursor.state.clone(),
            applicable: Vec::new(),
            random: bias.is_noisy.then(|| ChaCha8Rng::seed_from_u64(bias.seed)),
            cursor,
        }
    }

    fn take_best(&mut self) -> Option<(StateId, ActionId)> {
        let mut best = self.open.first_entry()?;
        let successor = best.get_mut().pop_front();
        if best.get().is_empty() {
            best.remove();
        }
        self.open_count -= 1;
        successor
    }

    /// Moves the cursor to the best successor in the open list, and goes on from there.
    fn pop(&mut self, tree: &mut SearchTree<'_>, meter: &mut Meter, stop: &Stop) -> SearchStatus {
        let Some((parent, action)) = self.take_best() else { return SearchStatus::OutOfNodes };
        meter.charge(prices::WIDTH_POP, self.cursor.state.atoms.words.len());
        tree.load(parent, &mut self.cursor);
        self.has_looked_ahead = false;
        if tree.advance(&mut self.cursor, action, meter) {
            self.store(tree, meter, stop)
        } else {
            SearchStatus::InProgress
        }
    }

    /// Stores the cursor's state, and expands it unless it is a duplicate or a goal.
    fn store(&mut self, tree: &mut SearchTree<'_>, meter: &mut Meter, stop: &Stop) -> SearchStatus {
        let Some(id) = tree.store(&self.cursor, meter) else { return SearchStatus::InProgress };
        if self.space.is_goal(&self.cursor.state) {
            self.next = Next::Expand(id);
            return SearchStatus::Goal(self.cursor.node);
        }
        self.expand(id, tree, meter, stop)
    }

    /// Queues the successors of the cursor's state, unless it is a dead end. A new relaxed plan is run first.
    fn expand(&mut self, id: StateId, tree: &mut SearchTree<'_>, meter: &mut Meter, stop: &Stop) -> SearchStatus {
        let unmet_goals = self.space.unmet_goals(&self.cursor.state);
        let parent_without_progress =
            self.cursor.stored.filter(|&parent| self.counts[parent].unmet_goals <= unmet_goals);
        let subgoals = match parent_without_progress {
            Some(parent) => Some(self.inherit_subgoals(parent)),
            None => self.plan_subgoals(meter),
        };
        self.counts.push(GoalCounts { unmet_goals, subgoals: subgoals.unwrap_or_default() });
        self.unmet_subgoals_by_state.push_copy(&self.unmet_subgoals.words);
        if subgoals.is_none() {
            return SearchStatus::InProgress;
        }
        self.expanded.copy_from(&self.cursor.state);
        self.unqueued = Some(id);
        meter.explored += 1;
        if parent_without_progress.is_none() {
            self.cursor.stored = Some(id);
            self.has_looked_ahead = true;
            if self.lookahead.run(self.planner.steps(), tree, &mut self.cursor, meter, stop) > 0 {
                // A wide state's successors can cost far more than the lookahead, and are likely to be needless now.
                if self.space.is_goal(&self.cursor.state) {
                    meter.generated += 1;
                    return self.store(tree, meter, stop);
                }
                self.next = Next::Store;
            }
        }
        self.queue_successors(tree, meter);
        SearchStatus::InProgress
    }

    /// Takes over the parent's subgoals, and returns how many there were at first.
    fn inherit_subgoals(&mut self, parent: StateId) -> u32 {
        self.unmet_subgoals.words.copy_from_slice(self.unmet_subgoals_by_state.get(parent.index()));
        self.unmet_subgoals.remove_all(&self.cursor.state.atoms.words);
        if self.has_looked_ahead {
            self.unmet_subgoals.remove_all(&self.lookahead.atoms_passed().words);
        }
        self.counts[parent].subgoals
    }

    /// Takes the subgoals from a new relaxed plan, and counts them. `None` at a dead end.
    fn plan_subgoals(&mut self, meter: &mut Meter) -> Option<u32> {
        if self.planner.plan(&self.cursor.state, meter) == Evaluation::DeadEnd {
            return None;
        }
        self.unmet_subgoals.clear();
        let purposes = self.planner.steps().iter().filter_map(|step| step.purpose);
        for purpose in purposes.filter(|purpose| purpose.is_positive()) {
            self.unmet_subgoals.insert(purpose.atom());
        }
        Some(self.unmet_subgoals.count_missing_from(&self.cursor.state.atoms))
    }

    /// Queues the successors of the last expanded state, unless that has been done.
    fn queue_successors(&mut self, tree: &mut SearchTree<'_>, meter: &mut Meter) {
        let Some(id) = self.unqueued.take() else { return };
        let (parent, state) = (self.counts[id], &self.expanded);
        self.applicable.clear();
        self.space.applicable(state, &mut self.applicable, meter);
        if let Some(random) = &mut self.random {
            self.applicable.shuffle(random);
        }
        if let Some(features) = self.features {
            features.describe(state, &mut self.features_before, meter);
        }
        for &action in &self.applicable {
            if !tree.apply(action, state, &mut self.successor, meter) {
                continue;
            }
            meter.generated += 1;
            meter.charge(prices::WIDTH_PUSH, state.atoms.words.len());
            meter.charge(prices::CHECK_GOAL_ORDER, self.space.goal_order().len());
            let unmet_goals = self.space.unmet_goals(&self.successor);
            let unmet_subgoals = self.unmet_subgoals.count_missing_from(&self.successor.atoms);
            let met_subgoals = if unmet_goals < parent.unmet_goals { 0 } else { parent.subgoals - unmet_subgoals };
            // Two partitions may merge where a count passes 16 bits, which only makes some states look less novel.
            let partition = unmet_goals.rotate_left(16) ^ met_subgoals;
            let novelty = match self.features {
                Some(features) => {
                    features.describe(&self.successor, &mut self.features_after, meter);
                    self.novelty.rate(partition, &self.features_before, &self.features_after, meter)
                }
                None => self.novelty.rate(partition, &state.atoms, &self.successor.atoms, meter),
            };
            let novelty = if unmet_goals == 0 { Novelty::Atom } else { novelty };
            self.open.entry(Rank { novelty, unmet_goals, unmet_subgoals }).or_default().push_back((id, action));
            self.open_count += 1;
        }
    }
}

impl Search for WidthSearch<'_> {
    fn step(&mut self, tree: &mut SearchTree<'_>, meter: &mut Meter, stop: &Stop) -> SearchStatus {
        self.queue_successors(tree, meter);
        let next = self.next;
        self.next = Next::Pop;
        match next {
            Next::Pop => self.pop(tree, meter, stop),
            Next::Store => self.store(tree, meter, stop),
            Next::Expand(id) => self.expand(id, tree, meter, stop),
        }
    }

    fn memory_bytes(&self) -> usize {
        self.planner.memory_bytes()
            + self.novelty.memory_bytes()
            + self.unmet_subgoals_by_state.memory_bytes()
            + size_of_val(&*self.counts)
            + self.open_count * size_of::<(StateId, ActionId)>()
    }
}
