//! Builds a cheap plan by going to the nearest piece of work, again and again.
//!
//! A lookahead runs a whole relaxed plan, however far the state has drifted from the one that it was made for. This search
//! runs only what leads to one *milestone* of it, and then plans again. Each successor is such a macro, and its level is
//! the number of macros before it. The levels take turns to expand their best node, as in cyclic best-first search, so
//! the first sweep is greedy and each later one widens the beam.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use super::lookahead::Lookahead;
use super::tree::{Cursor, SearchTree};
use super::{Search, SearchStatus};
use crate::base::cost::Cost;
use crate::base::ids::{IdVec, Lists};
use crate::base::prices;
use crate::base::proof::Guarantees;
use crate::base::stop::Stop;
use crate::base::work::Meter;
use crate::heuristic::relaxed::{Bias, RelaxedPlanner, RelaxedStep};
use crate::heuristic::{Evaluation, Guidance};
use crate::space::{StateId, StateSpace};
use crate::task::AtomId;

/// A milestone is given up after this many relaxed plans. Each may only get as far as the next refill of a resource.
const MOST_PLANS_PER_MILESTONE: usize = 12;
/// A node tries this many more milestones than it wants successors, since some lead nowhere. A guess.
const SPARE_MILESTONES: usize = 4;
/// A path ends after this many macros in a row that bring the goal no nearer. A guess.
const MOST_IDLE_MACROS: u32 = 3;

/// Which steps of a relaxed plan end a macro.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Milestones {
    Goals,
    /// Also steps with a prevail condition, which they need and leave true. Loading has one, and driving has none.
    Work,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct BeamSettings {
    pub(crate) milestones: Milestones,
    /// The successors of a node.
    pub(crate) branching: usize,
    /// Within a level, each unit of a relaxed plan's weight counts as this cost.
    pub(crate) factor: f64,
    /// Decides between milestones that are equally near.
    pub(crate) seed: u64,
}

#[derive(Clone, Copy)]
struct Node {
    cost: Cost,
    /// The weight of its relaxed plan. `None` at a goal or a dead end.
    distance: Option<u32>,
    /// The macros since the distance last fell.
    idle: u32,
}

/// For a tree whose tracker adds up costs. It is not complete, and reports ever cheaper goals.
pub(crate) struct BeamSearch<'task> {
    space: StateSpace<'task>,
    settings: BeamSettings,
    to_goal: RelaxedPlanner<'task>,
    to_milestone: RelaxedPlanner<'task>,
    lookahead: Lookahead<'task>,
    cursor: Cursor,
    nodes: IdVec<StateId, Node>,
    /// The nearest first.
    milestones: Lists<StateId, AtomId>,
    levels: Vec<BinaryHeap<Reverse<(Cost, StateId)>>>,
    next_level: usize,
    cheapest_goal: Cost,
    random: ChaCha8Rng,
}

/// Where a macro has led.
enum Arrival {
    Goal,
    Node(StateId),
    Nowhere,
}

impl<'task> BeamSearch<'task> {
    pub(crate) fn new(
        guidance: Guidance<'task>,
        tree: &mut SearchTree<'_>,
        settings: BeamSettings,
        bias: Bias,
    ) -> Self {
        tree.guarantees = Guarantees::Nothing;
        let space = guidance.space;
        Self {
            space,
            settings,
            to_goal: RelaxedPlanner::new(space, guidance.graph, bias),
            to_milestone: RelaxedPlanner::new(space, guidance.graph, bias),
            lookahead: Lookahead::new(space),
            cursor: tree.cursor_at_start(),
            nodes: IdVec::default(),
            milestones: Lists::default(),
            levels: Vec::new(),
            next_level: 0,
            cheapest_goal: Cost::INFINITE,
            random: ChaCha8Rng::seed_from_u64(settings.seed),
        }
    }

    /// The best node of the next level that has one.
    fn pop(&mut self) -> Option<(usize, StateId)> {
        let mut in_turn = (self.next_level..self.levels.len()).chain(0..self.next_level.min(self.levels.len()));
        let (level, Reverse((_, id))) = in_turn.find_map(|level| Some((level, self.levels[level].pop()?)))?;
        self.next_level = level + 1;
        Some((level, id))
    }

    fn push(&mut self, level: usize, id: StateId) {
        let Node { cost, distance, .. } = self.nodes[id];
        if level == self.levels.len() {
            self.levels.push(BinaryHeap::new());
        }
        let estimate = Cost::from_units(self.settings.factor * f64::from(distance.unwrap_or_default()));
        self.levels[level].push(Reverse((cost + estimate, id)));
    }

    /// Stores and evaluates the cursor's state, which has just been advanced to.
    fn arrive(&mut self, tree: &mut SearchTree<'_>, meter: &mut Meter) -> Arrival {
        meter.generated += 1;
        let cost = self.cursor.cost();
        if cost >= self.cheapest_goal {
            return Arrival::Nowhere;
        }
        let Some(id) = tree.store(&self.cursor, meter) else { return Arrival::Nowhere };
        self.nodes.push(Node { cost, distance: None, idle: 0 });
        if self.space.is_goal(&self.cursor.state) {
            self.milestones.push([]);
            self.cheapest_goal = cost;
            return Arrival::Goal;
        }
        let evaluation = self.to_goal.plan(&self.cursor.state, meter);
        self.note_milestones(meter);
        let Evaluation::Estimate(distance) = evaluation else { return Arrival::Nowhere };
        self.nodes[id].distance = Some(distance);
        Arrival::Node(id)
    }

    fn note_milestones(&mut self, meter: &mut Meter) {
        meter.charge(prices::FIND_MILESTONES, self.to_goal.steps().len());
        let with_depth = |step: &RelaxedStep| Some((step.depth, self.milestone_of(step)?));
        let mut milestones: Vec<_> = self.to_goal.steps().iter().filter_map(with_depth).collect();
        milestones.shuffle(&mut self.random);
        let is_goal = |atom| self.space.goal_atoms().contains(atom);
        milestones.sort_by_key(|&(depth, atom)| (depth, !is_goal(atom)));
        let (near, far) = milestones.split_at(milestones.len().min(self.settings.branching + SPARE_MILESTONES));
        // All that is near may be in vain, such as loading a vehicle that is full. So there is always a goal to go to.
        let has_goal = near.iter().any(|&(_, atom)| is_goal(atom));
        let nearest_goal = far.iter().find(|&&(_, atom)| !has_goal && is_goal(atom));
        self.milestones.push(near.iter().chain(nearest_goal).map(|&(_, atom)| atom));
    }

    fn milestone_of(&self, step: &RelaxedStep) -> Option<AtomId> {
        let atom = step.purpose.filter(|purpose| purpose.is_positive())?.atom();
        if self.space.goal_atoms().contains(atom) {
            return (!self.space.goal_order().must_wait(atom, &self.cursor.state.atoms)).then_some(atom);
        }
        let (needs, effects) = (self.space.task.preconditions(step.action), self.space.task.start_effects(step.action));
        let prevails = || needs.iter().any(|&need| need.is_positive() && !effects.contains(&!need));
        (self.settings.milestones == Milestones::Work && prevails()).then_some(atom)
    }

    /// Advances the cursor until `milestone` holds, and tells whether it got there.
    fn pursue(&mut self, milestone: AtomId, tree: &mut SearchTree<'_>, meter: &mut Meter, stop: &Stop) -> bool {
        self.to_milestone.aim_at(Some(&[milestone]));
        for _ in 0..MOST_PLANS_PER_MILESTONE {
            self.to_milestone.plan(&self.cursor.state, meter);
            if self.lookahead.run(self.to_milestone.steps(), tree, &mut self.cursor, meter, stop) == 0 {
                return false;
            }
            if self.cursor.state.atoms.contains(milestone) || self.space.is_goal(&self.cursor.state) {
                return true;
            }
        }
        false
    }

    /// Queues the successors that are nearer to the goal. Where there are none, it makes do with the others.
    fn expand(
        &mut self,
        level: usize,
        parent: StateId,
        tree: &mut SearchTree<'_>,
        meter: &mut Meter,
        stop: &Stop,
    ) -> SearchStatus {
        meter.explored += 1;
        let Node { distance, idle, .. } = self.nodes[parent];
        let (mut nearer, mut others) = (Vec::new(), Vec::new());
        // The last try, with no milestone, is an ordinary lookahead.
        for position in 0..=self.milestones[parent].len() {
            let milestone = self.milestones[parent].get(position).copied();
            let has_enough = nearer.len() >= if milestone.is_some() { self.settings.branching } else { 1 };
            if has_enough || stop.is_requested() {
                break;
            }
            tree.load(parent, &mut self.cursor);
            let has_moved = match milestone {
                Some(milestone) => self.pursue(milestone, tree, meter, stop),
                None => {
                    self.to_goal.plan(&self.cursor.state, meter);
                    self.lookahead.run(self.to_goal.steps(), tree, &mut self.cursor, meter, stop) > 0
                }
            };
            match if has_moved { self.arrive(tree, meter) } else { Arrival::Nowhere } {
                Arrival::Goal => return SearchStatus::Goal(self.cursor.node),
                Arrival::Node(id) if self.nodes[id].distance < distance => nearer.push(id),
                Arrival::Node(id) => {
                    self.nodes[id].idle = idle + 1;
                    others.push(id);
                }
                Arrival::Nowhere => {}
            }
        }
        let successors = if nearer.is_empty() && idle < MOST_IDLE_MACROS { others } else { nearer };
        for id in successors {
            self.push(level + 1, id);
        }
        SearchStatus::InProgress
    }
}

impl Search for BeamSearch<'_> {
    fn step(&mut self, tree: &mut SearchTree<'_>, meter: &mut Meter, stop: &Stop) -> SearchStatus {
        if self.nodes.is_empty() {
            match self.arrive(tree, meter) {
                Arrival::Goal => return SearchStatus::Goal(self.cursor.node),
                Arrival::Node(root) => self.push(0, root),
                Arrival::Nowhere => {}
            }
        }
        match self.pop() {
            Some((level, id)) if self.nodes[id].cost < self.cheapest_goal => self.expand(level, id, tree, meter, stop),
            Some(_) => SearchStatus::InProgress,
            None => SearchStatus::OutOfNodes,
        }
    }

    fn memory_bytes(&self) -> usize {
        let queued = self.nodes.len() * size_of::<(Cost, StateId)>();
        let planners = self.to_goal.memory_bytes() + self.to_milestone.memory_bytes();
        planners + size_of_val(&*self.nodes) + self.milestones.memory_bytes() + queued
    }
}
