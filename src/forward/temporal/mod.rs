//! Forward search in time.
//!
//! A temporal task is restated as an instantaneous one, whose actions are moves: mostly whole actions, and starts and
//! ends where something must happen between them. A timeline schedules each sequence of moves as early as it can. No
//! search here covers every schedule, so none ever calls a task unsolvable.

mod branches;
mod course;
mod dispatch;
mod encoding;
mod follower;
mod footprints;
mod improve;
mod network;
mod objective;
mod resequence;
mod roles;
mod timeline;
mod worker;

use super::Method;
use super::compiled::{Compiled, Lazy};
use super::relaxed::Graph;
use super::space::Space;
use super::tuning::knob;
use crate::ground::task::Task;
use crate::pddl::model::Model;
use crate::stop::Stop;
use crate::time::Time;
use crate::worker::{Incumbent, Worker};
use encoding::Encoding;
pub(super) use encoding::Splitting;
use objective::Objective;

/// What the temporal workers of one run have in common. Each part is built by the first that needs it.
pub(super) struct Shared<'task> {
    model: &'task Model,
    source: &'task Task,
    epsilon: Time,
    /// Indexed by [`Splitting`].
    tables: [Tables; 2],
}

#[derive(Default)]
struct Tables {
    encoding: Lazy<Encoding>,
    compiled: Compiled,
    /// With the weight of a unit of time, and the average duration.
    timed_graph: Lazy<(Graph, f64, f64)>,
}

/// One encoding of the task, and all that is needed to make its moves.
#[derive(Clone, Copy)]
struct Setting<'task> {
    model: &'task Model,
    source: &'task Task,
    epsilon: Time,
    objective: Objective,
    encoding: &'task Encoding,
    space: Space<'task>,
    tables: &'task Tables,
}

/// The relaxation in which a move weighs what it adds to the objective.
#[derive(Clone, Copy)]
struct Guide<'task> {
    graph: &'task Graph,
    per_time: f64,
    average_duration: f64,
}

impl<'task> Shared<'task> {
    pub(super) fn new(model: &'task Model, source: &'task Task, epsilon: Time) -> Self {
        Self { model, source, epsilon, tables: Default::default() }
    }

    /// `None` if stopped.
    fn setting(&self, splitting: Splitting, stop: &Stop) -> Option<Setting<'_>> {
        let Self { model, source, epsilon, .. } = *self;
        let tables = &self.tables[splitting as usize];
        let objective = Objective::new(model);
        let encoding = tables.encoding.get(|| Encoding::new(source, splitting, objective, stop))?;
        let space = tables.compiled.space(&encoding.task, stop)?;
        Some(Setting { model, source, epsilon, objective, encoding, space, tables })
    }

    pub(super) fn search(&'task self, method: Method, seed: u64) -> Box<dyn Worker + 'task> {
        Box::new(worker::Untimed::new(self, method, seed))
    }

    pub(super) fn dispatcher(
        &'task self,
        splitting: Splitting,
        seed: u64,
        incumbent: Option<&'task Incumbent>,
    ) -> Box<dyn Worker + 'task> {
        Box::new(worker::Dispatcher::new(self, splitting, seed, incumbent))
    }
}

impl<'task> Setting<'task> {
    /// `None` if stopped.
    fn guide(self, stop: &Stop) -> Option<Guide<'task>> {
        let &(ref graph, per_time, average_duration) = self.tables.timed_graph.get(|| {
            let (task, relevant) = (self.space.task, &self.space.relevant().actions);
            let average = relevant.iter().map(|&id| task.cost(id)).sum::<f64>() / relevant.len() as f64;
            let average = if average > 0.0 { average } else { self.objective.value(self.epsilon.units(), 0.0) };
            let scale = knob!("avg", 30) as f64 / average;
            let weights = task
                .actions()
                .map(|id| knob!("base", 3) as u32 + (task.cost(id) * scale).round().min(1e5) as u32)
                .collect();
            let per_time = self.objective.value(scale, 0.0);
            Some((Graph::new(self.space, weights, stop)?, per_time, average * scale / per_time))
        })?;
        Some(Guide { graph, per_time, average_duration })
    }
}

/// The strategies that `auto` runs on a temporal task.
pub(super) fn members(_model: &Model, _task: &Task) -> Vec<(String, u32)> {
    [("Dispatch", 8), ("Lookahead", 4), ("Greedy", 4), ("Novelty", 4), ("Overlap", 1), ("MW-Loc-Conf", 1)]
        .map(|(name, share)| (name.to_owned(), share))
        .into()
}
