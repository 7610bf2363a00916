//! Why a task has no plan, and which of its actions and goals are useless, in sentences.

mod chain;
#[cfg(test)]
mod tests;

use std::ops::Not;

use chain::{chain, obstacle_in_goal, obstacle_in_schema};

use super::budget::{Budget, Limits};
use super::database::Database;
use super::instantiate::instantiate;
use super::mutex::Mutexes;
use super::reach::reach;
use super::task::{Condition, Literal, Task};
use crate::ids::{Id, IdVec};
use crate::pddl::model::{Endpoint, Model, SchemaId};
use crate::pddl::print::list;
use crate::pddl::{Code, Findings};
use crate::stop::Stop;

/// An explanation is a courtesy, so its search is kept to some milliseconds.
const TUPLES_PER_EXPLANATION: u64 = 1 << 20;

/// A proof in a few sentences that the task has no plan, if reachability or mutex pairs give one.
pub(crate) fn why_unsolvable(model: &Model, task: &Task, stop: &Stop) -> Option<String> {
    if !task.goal_is_unreachable() {
        return conflict_in_goal(model, task, stop).map(|conflict| format!("The {conflict}."));
    }
    let budget = Budget::new(&Limits::default(), stop);
    let (database, _) = reach(model, &budget).ok()?;
    model.goal.conjuncts().iter().find_map(|conjunct| {
        budget.allow_tries(TUPLES_PER_EXPLANATION);
        let obstacle = obstacle_in_goal(&database, conjunct)?;
        Some(format!("The goal {} cannot be reached.{}", obstacle.condition.clone(), chain(&database, obstacle)))
    })
}

/// Warns of actions that can never apply and goals that can never hold. A task too large to ground gets no warning.
pub(crate) fn report_useless_parts(model: &Model, findings: &mut Findings) {
    let stop = Stop::default();
    let budget = Budget::new(&Limits::default(), &stop);
    let Ok((database, actions)) = reach(model, &budget) else { return };
    let Ok(task) = instantiate(&database, actions) else { return };
    let mutexes = task.mutexes(&stop).filter(|mutexes| mutexes.cover_every_schedule());
    report_actions(&database, &task, mutexes, findings);
    if !task.goal_is_unreachable() {
        if let Some(conflict) = conflict_in_goal(model, &task, &stop) {
            findings.report(Code::UnreachableGoal, model.places.goal, format!("the {conflict}"));
        }
        return;
    }
    for (position, conjunct) in model.goal.conjuncts().iter().enumerate() {
        budget.allow_tries(TUPLES_PER_EXPLANATION);
        let Some(obstacle) = obstacle_in_goal(&database, conjunct) else { continue };
        let place = model.places.goal_conjuncts.get(position).copied().unwrap_or(model.places.goal);
        let message = format!("nothing achieves the goal {}", obstacle.condition);
        let hint = || Some(format!("it needs {}.{}", obstacle.condition.clone(), chain(&database, obstacle)));
        findings.report_with(Code::UnreachableGoal, place, message, hint);
    }
}

fn report_actions(database: &Database, task: &Task, mutexes: Option<&Mutexes>, findings: &mut Findings) {
    let model = database.model;
    let mut can_apply = IdVec::<SchemaId, Option<bool>>::filled(None, model.schemas.len());
    for action in task.actions() {
        *can_apply[task.schema(action)].get_or_insert(false) |= mutexes.is_none_or(|mutexes| mutexes.can_apply(action));
    }
    for (id, schema) in model.schemas.enumerate().filter(|&(id, _)| can_apply[id] != Some(true)) {
        let hint = || {
            if can_apply[id].is_some() {
                return Some("its conditions never hold together".to_owned());
            }
            let mut parameters = schema.variables.iter().take(schema.parameter_count);
            if let Some(empty) = parameters.find(|parameter| database.domain(parameter).is_empty()) {
                return Some(format!("there is no object of the type `{}`", model.types[empty.type_id].name));
            }
            database.budget.allow_tries(TUPLES_PER_EXPLANATION);
            match obstacle_in_schema(database, schema) {
                Some(obstacle) => {
                    Some(format!("it needs {}.{}", obstacle.condition.clone(), chain(database, obstacle)))
                }
                None => database
                    .budget
                    .try_tuple()
                    .ok()
                    .map(|()| "its duration or a number that it uses is undefined or out of range, or two of its effects clash".to_owned()),
            }
        };
        let message = format!("the action `{}` can never apply in this problem", schema.name);
        findings.report_with(Code::InapplicableAction, model.places.schemas[id], message, hint);
    }
}

/// A clause, without its article, about goals that are reachable one by one if deletes are ignored.
fn conflict_in_goal(model: &Model, task: &Task, stop: &Stop) -> Option<String> {
    let goals: Vec<Literal> = task
        .goal
        .iter()
        .filter_map(|conjunct| if let Condition::Literal(literal) = conjunct { Some(*literal) } else { None })
        .collect();
    let text = |literal: Literal| {
        let (predicate, objects) = task.atom(literal.atom());
        let atom = list(&model.predicates[predicate].name, objects.iter().map(|&object| &model.objects[object]));
        if literal.is_positive() { atom } else { list("not", [atom]) }
    };
    let exclusion = |first, second| format!("goals {} and {} exclude each other", text(first), text(second));

    let mut is_goal = vec![false; 2 * task.atom_count()];
    goals.iter().for_each(|goal| is_goal[goal.index()] = true);
    if let Some(&goal) = goals.iter().find(|goal| is_goal[goal.not().index()]) {
        return Some(exclusion(goal, !goal));
    }
    let is_lasting = lasting_atoms(task);
    if let Some(&goal) = goals.iter().find(|goal| !goal.is_positive() && is_lasting[goal.atom().index()]) {
        return Some(format!("goal {} cannot be reached, since no action deletes {}", text(goal), text(!goal)));
    }

    let mutexes = task.mutexes(stop).filter(|mutexes| mutexes.cover_every_schedule())?;
    let positive = || goals.iter().copied().filter(|goal| goal.is_positive() && !mutexes.row(goal.atom()).is_empty());
    if let Some(goal) = positive().find(|goal| mutexes.are_mutex(goal.atom(), goal.atom())) {
        return Some(format!(
            "goal {} cannot be reached, since it takes conditions that never hold together",
            text(goal)
        ));
    }
    positive().find_map(|first| {
        positive().find(|second| mutexes.are_mutex(first.atom(), second.atom())).map(|second| exclusion(first, second))
    })
}

/// For each atom, whether it holds at first and nothing deletes it.
fn lasting_atoms(task: &Task) -> Vec<bool> {
    let mut is_lasting = vec![false; task.atom_count()];
    task.initial_atoms.iter().for_each(|atom| is_lasting[atom.index()] = true);
    let effects = task.actions().flat_map(|action| {
        let conditional = task.conditional_effects(action).iter();
        let certain = task.effects(action, Endpoint::Start).iter().chain(task.effects(action, Endpoint::End));
        certain.chain(conditional.flat_map(|effect| &effect.literals))
    });
    for delete in effects.chain(task.timed_literals.iter().map(|(_, literal)| literal)).filter(|it| !it.is_positive()) {
        is_lasting[delete.atom().index()] = false;
    }
    is_lasting
}
