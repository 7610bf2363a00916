//! The strategies that the `auto` portfolio runs, chosen from the task's features.

use super::{improve, temporal};
use crate::ground::task::Task;
use crate::pddl::model::Model;

/// The strategies for the first plan, in schedule order, each with its share of the work.
pub(crate) fn members(_model: &Model, task: &Task) -> Vec<(String, u32)> {
    if task.is_temporal {
        return owned(temporal::members(task));
    }
    owned(&[("Novelty", 2), ("Lookahead", 2), ("Greedy", 1), ("Careful", 1), ("Restarts", 2)])
}

/// The strategies that look for better plans afterwards.
pub(crate) fn improving_members(model: &Model, task: &Task) -> Vec<(String, u32)> {
    if task.is_temporal {
        return owned(temporal::IMPROVING_MEMBERS);
    }
    owned(&[("Windows", 3), (if improve::is_sum_of_costs(model) { "Weighted" } else { "Target" }, 1)])
}

fn owned(members: &[(&str, u32)]) -> Vec<(String, u32)> {
    members.iter().map(|&(name, share)| (name.to_owned(), share)).collect()
}
