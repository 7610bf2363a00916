//! The strategies that the `auto` portfolio runs, chosen from the task's features.

use super::{improve, temporal};
use crate::ground::task::Task;
use crate::pddl::model::Model;

/// With more, a relaxed plan takes so long that only searches that take many steps for each one get far.
const MANY_ACTIONS: usize = 200_000;

/// The strategies for the first plan, in schedule order, each with its share of the work.
pub(crate) fn members(_model: &Model, task: &Task) -> Vec<(String, u32)> {
    if task.is_temporal {
        return owned(temporal::members(task));
    }
    if task.action_count() > MANY_ACTIONS {
        return owned(&[("Lookahead", 4), ("Novelty", 2), ("Greedy", 1)]);
    }
    owned(&[("Novelty", 3), ("Lookahead", 2), ("Greedy", 2), ("Restarts", 2), ("Careful", 2)])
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
