//! Best-first width search: novel states first, then those with the fewest unmet goals.
//!
//! Novelty is judged among states that have met as many goals and as many subgoals. The subgoals are the atoms of a
//! relaxed plan, which is only computed when a goal has just been met, so most nodes cost no heuristic at all.

use std::collections::{BTreeMap, VecDeque};

use super::driver::Search;
use super::effort::Effort;
use super::novelty::{Novelty, NoveltyTable};
use super::relaxed::{Graph, RelaxedPlanner};
use super::rows::Rows;
use super::space::Space;
use super::space::state::{AtomSet, State};
use super::tree::{Cursor, Tree, VisitId};
use super::tuning::knob;
use crate::ground::task::ActionId;
use crate::ids::{Id, IdVec};
use crate::stop::Stop;
use crate::worker::Progress;

#[derive(Clone, Copy)]
struct Node {
    unmet_goals: u32,
    /// The size of the last relaxed plan on the way here.
    subgoals: u32,
}

pub(super) struct Width<'task> {
    space: Space<'task>,
    tree: Tree<'task>,
    planner: RelaxedPlanner<'task>,
    novelty: NoveltyTable,
    /// Successors are stored as their parent and action, and made again when their turn comes.
    open: BTreeMap<(Novelty, u32, u32), VecDeque<(VisitId, ActionId)>>,
    open_count: usize,
    nodes: IdVec<VisitId, Node>,
    /// The subgoals that the way to the cursor, and to each visit, has not met.
    remaining: AtomSet,
    remaining_by_visit: Rows,
    cursor: Cursor,
    lookahead: super::lookahead::Lookahead<'task>,
    scratch: AtomSet,
    is_fresh: bool,
    popped: Novelty,
    ahead: Option<VisitId>,
    successor: State,
    applicable: Vec<ActionId>,
}

impl<'task> Width<'task> {
    pub(super) fn new(space: Space<'task>, tree: Tree<'task>, graph: &'task Graph) -> Self {
        let initial = space.initial();
        Self {
            space,
            tree,
            planner: RelaxedPlanner::new(space, graph),
            novelty: NoveltyTable::new(&initial.atoms),
            open: BTreeMap::new(),
            open_count: 0,
            nodes: IdVec::default(),
            remaining: AtomSet::empty(space.task),
            remaining_by_visit: Rows::new(initial.atoms.words.len()),
            cursor: Cursor::at_root(space),
            successor: initial.clone(), lookahead: super::lookahead::Lookahead::new(space), scratch: initial.atoms.clone(), is_fresh: false, popped: Novelty::Atom, ahead: None,
            applicable: Vec::new(),
        }
    }

    fn pop(&mut self) -> Option<(VisitId, ActionId)> {
        let mut first = self.open.first_entry()?;
        self.popped = first.key().0;
        let next = first.get_mut().pop_front();
        if first.get().is_empty() {
            first.remove();
        }
        self.open_count -= 1;
        next
    }

    /// Brings the subgoals up to date for the cursor's state. False at a dead end.
    fn record(&mut self, parent: Option<VisitId>, effort: &mut Effort) -> bool {
        let state = &self.cursor.state;
        let mut node = Node { unmet_goals: self.space.unmet_goals(state), subgoals: 0 };
        let mut is_alive = true;
        let is_novel = self.popped == Novelty::Atom;
        match parent.filter(|&parent| self.nodes[parent].unmet_goals <= node.unmet_goals && !(knob!("regoal", 0) == 1 && self.nodes[parent].unmet_goals < node.unmet_goals)) {
            Some(parent) => {
                node.subgoals = self.nodes[parent].subgoals;
                if knob!("check", 0) == 1 && is_novel { is_alive = self.planner.estimate(state, effort).is_some(); }
                let inherited = self.remaining_by_visit.get(parent.index()).iter().zip(&state.atoms.words);
                self.remaining
                    .words
                    .iter_mut()
                    .zip(inherited)
                    .for_each(|(word, (remaining, met))| *word = remaining & !met);
            }
            None => {
                self.is_fresh = true;
                is_alive = self.planner.estimate(state, effort).is_some();
                self.remaining.words.fill(0);
                let purposes = self.planner.steps().iter().filter_map(|step| step.purpose);
                purposes
                    .filter(|purpose| purpose.is_positive())
                    .for_each(|purpose| self.remaining.insert(purpose.atom()));
                node.subgoals = self.remaining.count_missing_from(&state.atoms);
            }
        }
        self.nodes.push(node);
        self.remaining_by_visit.push_copy(&self.remaining.words);
        is_alive
    }

    fn expand(&mut self, visit: VisitId, effort: &mut Effort) {
        let (node, state) = (self.nodes[visit], &self.cursor.state);
        effort.explored += 1;
        self.applicable.clear();
        self.space.applicable(state, &mut self.applicable, effort);
        for &action in &self.applicable {
            if !self.space.apply(action, state, &mut self.successor, effort) {
                continue;
            }
            effort.generated += 1;
            effort.spend(30 + state.atoms.words.len() * 3);
            let unmet_goals = self.space.unmet_goals(&self.successor);
            let remaining = self.remaining.count_missing_from(&self.successor.atoms);
            let met = if unmet_goals < node.unmet_goals { 0 } else { node.subgoals - remaining };
            let class = unmet_goals.rotate_left(16) ^ met;
            let mut novelty = self.novelty.rate(class, &state.atoms, &self.successor.atoms, effort);
            if knob!("merge", 0) == 1 && novelty == Novelty::Atom || unmet_goals == 0 {
                novelty = if unmet_goals == 0 { Novelty::Atom } else { Novelty::Pair };
            }
            let tie = match knob!("wtie", 1) {
                0 => 0,
                _ => remaining,
            };
            self.open.entry((novelty, unmet_goals, tie)).or_default().push_back((visit, action));
            self.open_count += 1;
        }
    }
}

impl Search for Width<'_> {
    fn step(&mut self, effort: &mut Effort, stop: &Stop) -> Option<Progress> {
        let mut parent = self.ahead.take();
        self.is_fresh = false;
        if parent.is_none() && !self.nodes.is_empty() {
            let Some((visit, action)) = self.pop() else { return Some(self.tree.exhausted()) };
            effort.spend(100 + self.remaining.words.len() * 4);
            self.tree.load(visit, &mut self.cursor);
            if !self.tree.advance(&mut self.cursor, action, effort) {
                return None;
            }
            parent = Some(visit);
        }
        let visit = self.tree.visit(&self.cursor, effort)?;
        if let Some(solution) = self.tree.solution(&self.cursor, effort, stop) {
            return Some(Progress::Found(solution));
        }
        if self.record(parent, effort) {
            self.expand(visit, effort);
            if self.is_fresh && knob!("ahead", 0) == 1 && self.lookahead.run(self.planner.steps(), &mut self.tree, &mut self.cursor, &mut self.scratch, effort) > 0 { self.ahead = Some(visit); }
        }
        None
    }

    fn memory_bytes(&self) -> usize {
        self.tree.memory_bytes()
            + self.planner.memory_bytes()
            + self.novelty.memory_bytes()
            + self.remaining_by_visit.memory_bytes()
            + self.open_count * size_of::<(VisitId, ActionId)>()
    }
}
