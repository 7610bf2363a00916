//! State-space search: the workers beyond the paper.

mod hook;

use std::fmt;

use crate::ground::task::Task;
use crate::pddl::model::Model;
use crate::time::Time;
use crate::worker::Worker;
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

/// The tables of one instantaneous task, built on first use.
#[derive(Default)]
pub(crate) struct Compiled {}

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

pub(crate) fn worker<'task>(_shared: &'task Shared<'_>, _settings: &Settings, _seed: u64) -> Box<dyn Worker + 'task> {
    unimplemented!()
}

/// A search of the instantaneous `task`.
fn search<'task>(
    _task: &'task Task,
    _compiled: &'task Compiled,
    _method: Method,
    _seed: u64,
    _hook: Box<dyn Hook + 'task>,
) -> Box<dyn Worker + 'task> {
    unimplemented!()
}

/// The strategies that `auto` runs, in schedule order, each with its share of the work.
pub(crate) fn members(_model: &Model, _task: &Task) -> Vec<(String, u32)> {
    NAMES.iter().map(|(name, _)| (name.to_string(), 1)).collect()
}
