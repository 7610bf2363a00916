//! State-space search: the workers beyond the paper.

mod compiled;
mod dead_ends;
mod driver;
mod effort;
mod frontier;
mod greedy;
mod hook;
mod lookahead;
mod novelty;
mod registry;
mod relaxed;
mod rows;
mod shorten;
mod space;
mod temporal;
mod tree;
pub(crate) mod tuning;
mod weights;
mod width;

use std::fmt;

use crate::ground::task::{ActionId, Task};
use crate::pddl::model::Model;
use crate::plan::{self, PartialOrder};
use crate::time::Time;
use crate::worker::{Incumbent, Worker};
use compiled::Compiled;
use driver::Driver;
use hook::Hook;
use temporal::Splitting;

/// Each strategy's name and description.
pub(crate) const NAMES: &[(&str, &str)] = &[
    ("Lookahead", "greedy search that follows each relaxed plan as far as it can be repaired"),
    ("Greedy", "lazy greedy search with relaxed plans, preferred actions and landmarks"),
    ("Novelty", "best-first width search that counts goals and subgoals"),
    ("Dispatch", "greedy search in time that hands each goal to whoever is free first, then shortens the schedule"),
    ("Overlap", "the same over the starts and ends of all durative actions"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    Lookahead,
    Greedy,
    Novelty,
}

/// One forward strategy.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Settings {
    strategy: Strategy,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Strategy {
    Untimed(Method),
    Timed(Splitting),
}

/// In the order of [`NAMES`].
const STRATEGIES: [Strategy; NAMES.len()] = [
    Strategy::Untimed(Method::Lookahead),
    Strategy::Untimed(Method::Greedy),
    Strategy::Untimed(Method::Novelty),
    Strategy::Timed(Splitting::WhereNeeded),
    Strategy::Timed(Splitting::Everywhere),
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
    temporal: temporal::Shared<'task>,
}

impl<'task> Shared<'task> {
    pub(crate) fn new(model: &'task Model, task: &'task Task, epsilon: Time) -> Self {
        Self { model, task, compiled: Compiled::default(), temporal: temporal::Shared::new(model, task, epsilon) }
    }
}

pub(crate) fn worker<'task>(
    shared: &'task Shared<'_>,
    settings: &Settings,
    seed: u64,
    incumbent: Option<&'task Incumbent>,
) -> Box<dyn Worker + 'task> {
    match settings.strategy {
        Strategy::Timed(splitting) => shared.temporal.dispatcher(splitting, seed, incumbent),
        Strategy::Untimed(method) if shared.task.is_temporal => shared.temporal.search(method, seed),
        Strategy::Untimed(method) => {
            let hook = Lift { model: shared.model, task: shared.task };
            search(shared.task, &shared.compiled, method, seed, Box::new(hook))
        }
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

/// The strategies that `auto` runs, in schedule order, each with its share of the work.
pub(crate) fn members(model: &Model, task: &Task) -> Vec<(String, u32)> {
    if task.is_temporal {
        return temporal::members(model, task);
    }
    NAMES[..3].iter().map(|(name, _)| (name.to_string(), 1)).collect()
}
