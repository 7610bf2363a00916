//! Lazy greedy best-first search: a state is evaluated when it is taken from the open lists, not when it is generated.

use super::driver::Search;
use super::effort::Effort;
use super::frontier::{Frontier, ListKind};
use super::lookahead::Lookahead;
use super::novelty::NoveltyTable;
use super::relaxed::{Graph, Landmarks, RelaxedPlanner};
use super::rows::Rows;
use super::space::Space;
use super::space::state::AtomSet;
use super::tree::{Cursor, Tree, VisitId};
use super::tuning::knob;
use crate::ground::task::ActionId;
use crate::ids::{Id, IdVec};
use crate::stop::Stop;
use crate::worker::Progress;

/// What an open list is sorted by.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Key {
    RelaxedPlan,
    /// The landmarks still needed, or the unmet goals in a search without landmarks.
    Landmarks,
    /// Novelty among the states with as many landmarks still needed, then that number.
    Novelty,
    /// Novelty among the states with as heavy a relaxed plan, then that weight.
    NoveltyPlan,
    /// The relaxed plan and the depth, which sort nodes into types.
    Type,
}

pub(super) struct Greedy<'task> {
    space: Space<'task>,
    tree: Tree<'task>,
    frontier: Frontier,
    keys: Vec<Key>,
    planner: RelaxedPlanner<'task>,
    landmarks: Option<&'task Landmarks>,
    lookahead: Option<Lookahead<'task>>,
    novelty: NoveltyTable,
    cursor: Cursor,
    /// Whether the cursor is at a state to visit next: the initial one, or the end of a lookahead.
    is_ahead: bool,
    depth: u32,
    depths: IdVec<VisitId, u32>,
    /// The atoms that have held on the way to the cursor, and with landmarks on the way to each visit.
    reached: AtomSet,
    reached_by_visit: Rows,
    /// The lowest relaxed plan and landmark count so far.
    lowest: [u32; 2],
    preferred: Vec<ActionId>,
}

impl<'task> Greedy<'task> {
    pub(super) fn new(
        space: Space<'task>,
        tree: Tree<'task>,
        graph: &'task Graph,
        landmarks: Option<&'task Landmarks>,
        lists: &[(ListKind, Key)],
        looks_ahead: bool,
        seed: u64,
    ) -> Self {
        let atoms = &space.initial().atoms;
        Self {
            space,
            tree,
            frontier: Frontier::new(lists.iter().map(|&(kind, _)| kind), seed),
            keys: lists.iter().map(|&(_, key)| key).collect(),
            planner: RelaxedPlanner::new(space, graph),
            landmarks,
            lookahead: looks_ahead.then(|| Lookahead::new(space)),
            novelty: NoveltyTable::new(atoms),
            cursor: Cursor::at_root(space),
            is_ahead: true,
            depth: 0,
            depths: IdVec::default(),
            reached: atoms.clone(),
            reached_by_visit: Rows::new(atoms.words.len()),
            lowest: [u32::MAX; 2],
            preferred: Vec::new(),
        }
    }

    /// Moves the cursor to the next successor in the open lists. `None` if there is none, false if it is forbidden.
    fn take_successor(&mut self, effort: &mut Effort) -> Option<bool> {
        let (parent, action) = self.frontier.pop(|node, actions| {
            self.tree.load(node, &mut self.cursor);
            self.space.applicable(&self.cursor.state, actions, effort);
        })?;
        effort.spend(120 + self.reached.words.len() * 2);
        self.tree.load(parent, &mut self.cursor);
        let has_advanced = self.tree.advance(&mut self.cursor, action, effort);
        self.depth = self.depths[parent] + 1;
        if self.landmarks.is_some() {
            self.reached.words.copy_from_slice(self.reached_by_visit.get(parent.index()));
            self.reached.add_all(&self.cursor.state.atoms);
        }
        Some(has_advanced)
    }

    /// Evaluates the cursor's state and opens it, unless it is a dead end.
    fn open(&mut self, visit: VisitId, effort: &mut Effort) {
        let state = &self.cursor.state;
        self.depths.push(self.depth);
        if self.landmarks.is_some() {
            self.reached_by_visit.push_copy(&self.reached.words);
        }
        let Some(estimate) = self.planner.estimate(state, effort) else { return };
        effort.explored += 1;
        let estimate = estimate.saturating_add(self.space.goal_order().count_premature(&state.atoms) * knob!("hprem", 4) as u32);
        let landmarks = match self.landmarks {
            Some(landmarks) => landmarks.count(self.space, state, &self.reached, effort),
            None => self.space.unmet_goals(state),
        };
        if estimate < self.lowest[0] || landmarks < self.lowest[1] {
            self.lowest = [estimate.min(self.lowest[0]), landmarks.min(self.lowest[1])];
            if knob!("trace", 0) == 1 {
                eprintln!(
                    "h={estimate} lm={landmarks} depth={} explored={} work={}",
                    self.depth,
                    effort.explored,
                    effort.work()
                );
            }
            self.frontier.boost();
        }

        self.preferred.clear();
        for step in self.planner.steps() {
            if self.space.is_applicable(step.action, state) && !self.preferred.contains(&step.action) {
                self.preferred.push(step.action);
            }
        }
        effort.spend(150 + self.planner.steps().len() * 10);
        let pair = |major: u32, minor: u32| u64::from(major) << 32 | u64::from(minor);
        let before = &self.cursor.previous.atoms;
        let keys: smallvec::SmallVec<[u64; 8]> = self
            .keys
            .iter()
            .map(|key| match key {
                Key::RelaxedPlan => pair(estimate, if knob!("tie", 0) == 1 { landmarks } else { 0 }),
                Key::Landmarks => pair(landmarks, if knob!("lmtie", 1) == 1 { estimate } else { 0 }),
                Key::Novelty => {
                    (self.novelty.rate(landmarks * 2, before, &state.atoms, effort) as u64) << 62
                        | pair(landmarks, if knob!("novtie", 0) == 1 { estimate } else { self.depth })
                }
                Key::NoveltyPlan => {
                    (self.novelty.rate(estimate.wrapping_mul(2) + 1, before, &state.atoms, effort) as u64) << 62
                        | pair(estimate.min(1 << 29), landmarks)
                }
                Key::Type => pair(estimate, self.depth),
            })
            .collect();
        self.frontier.push(visit, &self.preferred, keys.into_iter());

        if let Some(lookahead) = &mut self.lookahead {
            let length =
                lookahead.run(self.planner.steps(), &mut self.tree, &mut self.cursor, &mut self.reached, effort);
            self.depth += length;
            self.is_ahead = length > 0;
        }
    }
}

impl Search for Greedy<'_> {
    fn step(&mut self, effort: &mut Effort, stop: &Stop) -> Option<Progress> {
        if !std::mem::take(&mut self.is_ahead) {
            match self.take_successor(effort) {
                None => return Some(self.tree.exhausted()),
                Some(false) => return None,
                Some(true) => {}
            }
        }
        effort.generated += 1;
        let visit = self.tree.visit(&self.cursor, effort)?;
        if let Some(solution) = self.tree.solution(&self.cursor, effort, stop) {
            return Some(Progress::Found(solution));
        }
        self.open(visit, effort);
        None
    }

    fn memory_bytes(&self) -> usize {
        self.tree.memory_bytes()
            + self.frontier.memory_bytes()
            + self.planner.memory_bytes()
            + self.novelty.memory_bytes()
            + self.reached_by_visit.memory_bytes()
    }
}
