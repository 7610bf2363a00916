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
mod tree;
pub(crate) mod tuning;
mod weights;
mod width;

use std::fmt;

use crate::ground::task::{ActionId, Task};
use crate::pddl::model::Model;
use crate::plan::{self, PartialOrder};
use crate::time::Time;
use crate::worker::Worker;
use compiled::Compiled;
use driver::Driver;
use hook::Hook;

/// Each strategy's name and description.
pub(crate) const NAMES: &[(&str, &str)] = &[
    ("Lookahead", "greedy search that follows each relaxed plan as far as it can be repaired"),
    ("Greedy", "lazy greedy search with relaxed plans, preferred actions and landmarks"),
    ("Novelty", "best-first width search that counts goals and subgoals"),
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
    method: Method,
}

impl Settings {
    /// Takes a name in any letter case.
    pub(crate) fn parse(name: &str) -> Option<Self> {
        let index = NAMES.iter().position(|(known, _)| known.eq_ignore_ascii_case(name))?;
        Some(Self { method: [Method::Lookahead, Method::Greedy, Method::Novelty][index] })
    }
}

impl fmt::Display for Settings {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(NAMES[self.method as usize].0)
    }
}

/// What the forward workers of one run have in common.
pub(crate) struct Shared<'task> {
    model: &'task Model,
    task: &'task Task,
    epsilon: Time,
    compiled: Compiled,
}

impl<'task> Shared<'task> {
    pub(crate) fn new(model: &'task Model, task: &'task Task, epsilon: Time) -> Self {
        Self { model, task, epsilon, compiled: Compiled::default() }
    }
}

pub(crate) fn worker<'task>(shared: &'task Shared<'_>, settings: &Settings, seed: u64) -> Box<dyn Worker + 'task> {
    let hook = Lift { model: shared.model, task: shared.task };
    search(shared.task, &shared.compiled, settings.method, seed, Box::new(hook))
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
pub(crate) fn members(_model: &Model, _task: &Task) -> Vec<(String, u32)> {
    NAMES.iter().map(|(name, _)| (name.to_string(), 1)).collect()
}
