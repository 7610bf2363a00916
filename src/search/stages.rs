//! Meets the goals of one object after another, each stage with a search of its own.
//!
//! Where many objects share the same machines, one search for all the goals can spoil an object in a way that the
//! relaxation does not see, and then tries every order of the steps of the others. A search for one object has none of
//! those orders to try.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::action_elimination::eliminate_within;
use super::recipe::{Algorithm, Recipe};
use super::restarts::shortest_run;
use super::tree::Cursor;
use super::{NodeId, Search, SearchStatus, SearchTree};
use crate::base::prices;
use crate::base::stop::Stop;
use crate::base::work::Meter;
use crate::heuristic::goal_agenda::Stage;
use crate::heuristic::relaxed::{Bias, RelaxedPlanner};
use crate::heuristic::{Evaluation, Guidance};
use crate::space::StateSpace;

/// One way to search a stage.
#[derive(Clone, Copy)]
struct Method {
    algorithm: Algorithm,
    /// Whether the objects of later stages must stay as they are.
    leaves_others_alone: bool,
}

/// A method is kept until it fails. When the last has failed, they are all tried again for twice as long.
const METHODS: [Method; 4] = [
    Method { algorithm: Algorithm::Lookahead, leaves_others_alone: true },
    Method { algorithm: Algorithm::Width, leaves_others_alone: true },
    Method { algorithm: Algorithm::Lookahead, leaves_others_alone: false },
    Method { algorithm: Algorithm::Width, leaves_others_alone: false },
];

/// Runs one search after another in the same tree, each from where the last stage ended.
///
/// A stage that proves to be a bad place to stop at is merged with the next. With none left this is one search for the
/// whole goal, so it is complete.
pub(super) struct StagedSearch<'task> {
    guidance: Guidance<'task>,
    recipe: Recipe,
    random: ChaCha8Rng,
    /// For the whole goal.
    planner: RelaxedPlanner<'task>,
    stages: Vec<&'task Stage>,
    /// Where each stage that has been met ended.
    ends: Vec<Cursor>,
    root: Cursor,
    method: usize,
    /// The work that a run may take.
    allowance: u64,
    current: Option<Box<dyn Search + 'task>>,
    /// The work at which the current run ends.
    deadline: u64,
}

impl<'task> StagedSearch<'task> {
    pub(super) fn new(guidance: Guidance<'task>, tree: &SearchTree<'_>, recipe: Recipe, seed: u64) -> Self {
        Self {
            guidance,
            recipe,
            random: ChaCha8Rng::seed_from_u64(seed),
            planner: RelaxedPlanner::new(guidance.space, guidance.graph, Bias::plain(0)),
            stages: guidance.stages.iter().collect(),
            ends: Vec::new(),
            root: tree.cursor_at_start(),
            method: 0,
            allowance: shortest_run(guidance),
            current: None,
            deadline: 0,
        }
    }

    /// The one that is being searched. `None` if that is the task's own goal.
    fn stage(&self) -> Option<&'task Stage> {
        self.stages.get(self.ends.len()).copied()
    }

    fn space(&self) -> StateSpace<'task> {
        self.stage().map_or(self.guidance.space, |stage| self.guidance.space.toward(&stage.goal))
    }

    fn start(&self) -> &Cursor {
        self.ends.last().unwrap_or(&self.root)
    }

    fn next_run(&mut self, tree: &mut SearchTree<'_>, meter: &mut Meter) -> Box<dyn Search + 'task> {
        let Method { algorithm, leaves_others_alone } = METHODS[self.method];
        meter.charge(prices::SET_UP_SEARCH, self.guidance.space.task.atom_count());
        self.deadline = meter.work().saturating_add(self.allowance);
        tree.restart_from(self.start());
        tree.frozen = self.stage().filter(|_| leaves_others_alone).map(|stage| stage.waiting.clone());
        let guidance = Guidance { space: self.space(), ..self.guidance };
        Recipe { algorithm, ..self.recipe }.start(guidance, tree, Bias::random(self.random.random()))
    }

    /// Ends the stage with the path to `node`, less its needless steps, unless the whole goal is out of reach from there.
    fn end_stage(&mut self, node: NodeId, tree: &mut SearchTree<'_>, meter: &mut Meter, stop: &Stop) {
        let (space, start) = (self.space(), self.start());
        let path = tree.path_between(start.node, node);
        let short = eliminate_within(self.allowance, space, &start.state, &path, meter, stop);
        let end = [short, path].iter().find_map(|actions| {
            tree.restart_from(start);
            let mut cursor = start.clone();
            actions.iter().all(|&action| tree.advance(&mut cursor, action, meter)).then_some(cursor)
        });
        match end {
            Some(end) if self.planner.plan(&end.state, meter) != Evaluation::DeadEnd => self.ends.push(end),
            _ => {
                self.stages.remove(self.ends.len());
            }
        }
    }

    /// After all methods have failed, the fault may lie in any earlier stage.
    fn try_next_method(&mut self) {
        self.method = (self.method + 1) % METHODS.len();
        if self.method == 0 {
            self.allowance = self.allowance.saturating_mul(2);
            self.ends.truncate(self.random.random_range(0..=self.ends.len()));
        }
    }
}

impl Search for StagedSearch<'_> {
    fn step(&mut self, tree: &mut SearchTree<'_>, meter: &mut Meter, stop: &Stop) -> SearchStatus {
        let mut search = self.current.take().unwrap_or_else(|| self.next_run(tree, meter));
        match search.step(tree, meter, stop) {
            SearchStatus::InProgress if meter.work() < self.deadline => self.current = Some(search),
            SearchStatus::InProgress => self.try_next_method(),
            SearchStatus::Goal(node) if self.stage().is_some() => self.end_stage(node, tree, meter, stop),
            SearchStatus::Goal(node) => {
                self.current = Some(search);
                return SearchStatus::Goal(node);
            }
            SearchStatus::OutOfNodes if tree.frozen.is_some() => self.try_next_method(),
            // Not even a part of the goal can be reached from the root.
            SearchStatus::OutOfNodes if self.ends.is_empty() => return SearchStatus::OutOfNodes,
            SearchStatus::OutOfNodes => {
                self.ends.pop();
                self.stages.remove(self.ends.len());
            }
        }
        SearchStatus::InProgress
    }

    fn memory_bytes(&self) -> usize {
        self.planner.memory_bytes() + self.current.as_ref().map_or(0, |search| search.memory_bytes())
    }
}
