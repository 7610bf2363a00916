//! State-space search: the workers beyond the paper.

mod auto;
mod compiled;
mod dead_ends;
mod driver;
mod effort;
mod frontier;
mod greedy;
mod hook;
mod improve;
mod lookahead;
mod novelty;
mod recipe;
mod registry;
mod relaxed;
mod restarts;
mod rows;
mod shorten;
mod space;
mod temporal;
#[cfg(test)]
mod tests;
mod tree;
mod weights;
mod width;

use std::fmt;

use crate::ground::task::{ActionId, Task};
use crate::pddl::model::Model;
use crate::plan::{self, PartialOrder};
use crate::time::Time;
use crate::worker::{Incumbent, Worker};
pub(crate) use auto::{improving_members, members};
use compiled::{Compiled, Lazy};
use driver::Driver;
use hook::Hook;
use improve::{Improvement, TargetTask};
use recipe::Method;
use temporal::Splitting;

/// Each strategy's name and description.
pub(crate) const NAMES: &[(&str, &str)] = &[
    ("Novelty", "best-first width search that counts goals and subgoals"),
    ("Lookahead", "greedy search that follows each relaxed plan as far as it can be repaired"),
    ("Greedy", "lazy greedy search with relaxed plans, preferred actions and landmarks"),
    ("Careful", "greedy search that first works out which pairs of atoms are dead ends"),
    ("Restarts", "short runs of Novelty and Lookahead with random choices"),
    ("Dispatch", "greedy search in time that hands each goal to whoever is free first, then shortens the schedule"),
    ("Overlap", "the same over the starts and ends of all durative actions"),
    ("Windows", "with --anytime, replans small parts of the best plan"),
    ("Weighted", "with --anytime, weighted A* with falling weights, which can prove a plan the cheapest"),
    ("Target", "with --anytime, searches for a plan that beats the best under any metric"),
];

/// One forward strategy.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Settings {
    strategy: Strategy,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Strategy {
    Untimed(Method),
    Timed(Splitting),
    Improving(Improvement),
}

/// In the order of [`NAMES`].
const STRATEGIES: [Strategy; NAMES.len()] = [
    Strategy::Untimed(Method::Novelty),
    Strategy::Untimed(Method::Lookahead),
    Strategy::Untimed(Method::Greedy),
    Strategy::Untimed(Method::Careful),
    Strategy::Untimed(Method::Restarts),
    Strategy::Timed(Splitting::WhereNeeded),
    Strategy::Timed(Splitting::Everywhere),
    Strategy::Improving(Improvement::Windows),
    Strategy::Improving(Improvement::Weighted),
    Strategy::Improving(Improvement::Target),
];

impl Settings {
    /// Takes a name in any letter case.
    pub(crate) fn parse(name: &str) -> Option<Self> {
        let index = NAMES.iter().position(|(known, _)| known.eq_ignore_ascii_case(name))?;
        Some(Self { strategy: STRATEGIES[index] })
    }
}

impl fmt::Display for Settings {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let position = STRATEGIES.iter().position(|&strategy| strategy == self.strategy);
        formatter.write_str(position.map_or("", |position| NAMES[position].0))
    }
}

/// What the forward workers of one run have in common.
pub(crate) struct Shared<'task> {
    model: &'task Model,
    task: &'task Task,
    compiled: Compiled,
    /// `None` if it is too large.
    target_task: Lazy<Option<TargetTask>>,
    temporal: temporal::Shared<'task>,
}

impl<'task> Shared<'task> {
    pub(crate) fn new(model: &'task Model, task: &'task Task, epsilon: Time) -> Self {
        Self {
            model,
            task,
            compiled: Compiled::default(),
            target_task: Lazy::default(),
            temporal: temporal::Shared::new(model, task, epsilon),
        }
    }
}

pub(crate) fn worker<'task>(
    shared: &'task Shared<'task>,
    settings: &Settings,
    seed: u64,
    incumbent: Option<&'task Incumbent>,
) -> Box<dyn Worker + 'task> {
    let Shared { model, task, compiled, temporal, .. } = shared;
    let lifting = |method| search(task, compiled, method, seed, Box::new(Lift { model, task }));
    match (settings.strategy, incumbent) {
        (Strategy::Timed(splitting), _) => temporal.dispatcher(splitting, seed, incumbent),
        (Strategy::Untimed(method), None) if task.is_temporal => temporal.search(method, seed),
        (Strategy::Untimed(_), Some(_)) if task.is_temporal => {
            temporal.dispatcher(Splitting::WhereNeeded, seed, incumbent)
        }
        // These improve a temporal plan as `Dispatch` does, with other random choices.
        (Strategy::Improving(improvement), _) if task.is_temporal => {
            temporal.dispatcher(Splitting::WhereNeeded, seed.wrapping_add(1 + improvement as u64), incumbent)
        }
        (Strategy::Untimed(method), None) => lifting(method),
        // Running the same search again would find the same plan.
        (Strategy::Untimed(_), Some(incumbent)) => {
            improve::worker(shared, Improvement::for_metric(model), incumbent, seed)
        }
        (Strategy::Improving(_), None) => lifting(Method::Restarts),
        (Strategy::Improving(improvement), Some(incumbent)) => improve::worker(shared, improvement, incumbent, seed),
    }
}

/// A search of the instantaneous `task`.
fn search<'task>(
    task: &'task Task,
    compiled: &'task Compiled,
    method: Method,
    seed: u64,
    hook: Box<dyn Hook + 'task>,
) -> Box<dyn Worker + 'task> {
    Box::new(Driver::new(task, compiled, method, seed, hook))
}

/// The hook of a classical task, where every sequence is a plan as it stands.
struct Lift<'task> {
    model: &'task Model,
    task: &'task Task,
}

impl Hook for Lift<'_> {
    fn finish(&mut self, plan: &[ActionId]) -> Option<PartialOrder> {
        Some(plan::lift_sequence(self.model, self.task, plan))
    }
}
