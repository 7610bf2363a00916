//! What to tell the user of the goals when a run has no plan.

use crate::diagnosis::describe_goal;
use crate::pddl::model::Model;
use crate::refute::GoalConflict;
use crate::task::Task;

/// More goals than this in one sentence are only counted.
const MOST_NAMED_GOALS: usize = 8;

/// The reason of a run that has searched all schedules.
pub(super) const NO_SCHEDULE: &str = "No plan exists: no schedule meets the goal, however its steps overlap and whichever of \
    their durations they take.";

/// The reason of a run whose search has proved that these goals cannot be had together.
pub(super) fn conflict_sentences(model: &Model, task: &Task, conflict: &GoalConflict) -> String {
    let goals = goal_list(model, task, &conflict.goals);
    let finding = match conflict.goals.len() {
        0 => "no sequence of actions is possible to its end".to_owned(),
        1 if task.goal.len() > 1 => format!("no sequence of actions meets the goal {goals}, even on its own"),
        1 => format!("no sequence of actions meets the goal {goals}"),
        _ => format!("the goals {goals} cannot be met together"),
    };
    let is_minimal = conflict.is_minimal && conflict.goals.len() > 1;
    let further = match (task.is_temporal, is_minimal) {
        (true, _) => " That is so even with durations and deadlines ignored.",
        (false, true) => " Any fewer of them can.",
        (false, false) => "",
    };
    format!("No plan exists: {finding}.{further}")
}

/// How far a search got that was cut short. `unseen` are the goals that no explored state has met.
pub(super) fn progress_sentence(model: &Model, task: &Task, unseen: &[usize]) -> String {
    let goals = goal_list(model, task, unseen);
    match (unseen.len(), task.goal.len()) {
        (0, 0 | 1) => String::new(),
        (0, _) => " Each goal was met in some explored state, but no plan met them all.".to_owned(),
        (1, _) => format!(" No explored state met the goal {goals}."),
        (count, all) => format!(" No explored state met {count} of the {all} goals: {goals}."),
    }
}

/// Such as "(a), (b) and (c)".
fn goal_list(model: &Model, task: &Task, positions: &[usize]) -> String {
    let named = positions.iter().take(MOST_NAMED_GOALS);
    let mut items: Vec<String> = named.map(|&position| describe_goal(model, task, position)).collect();
    if positions.len() > MOST_NAMED_GOALS {
        items.push(format!("{} more", positions.len() - MOST_NAMED_GOALS));
    }
    match items.split_last() {
        None => String::new(),
        Some((last, [])) => last.clone(),
        Some((last, others)) => format!("{} and {last}", others.join(", ")),
    }
}
