//! Walks the footprint of an action: what it reads and writes.

use super::{Access, ActionId, Condition, Literal, Task, Variable};
use crate::pddl::model::{Endpoint, When};

pub(crate) fn for_each_variable(task: &Task, condition: &Condition, visit: &mut impl FnMut(Variable)) {
    match condition {
        Condition::Literal(literal) => visit(Variable::Atom(literal.atom())),
        Condition::Comparison(id) => {
            task.comparisons[*id].for_each_fluent(&mut |fluent| visit(Variable::Fluent(fluent)))
        }
        Condition::And(parts) | Condition::Or(parts) => {
            parts.iter().for_each(|part| for_each_variable(task, part, visit));
        }
    }
}

/// Conditional effects count whether or not they fire. A variable may come more than once.
pub(crate) fn for_each_access(task: &Task, action: ActionId, mut visit: impl FnMut(When, Variable, Access)) {
    for_each_discrete_access(task, action, &mut visit);
    for flow in task.flows(action) {
        visit(When::AtStart, Variable::Fluent(flow.fluent), Access::SHIFT);
        flow.value.for_each_fluent(&mut |fluent| visit(When::AtStart, Variable::Fluent(fluent), Access::READ));
    }
}

/// The same without continuous effects, which make no time points mutex.
pub(crate) fn for_each_discrete_access(task: &Task, action: ActionId, mut visit: impl FnMut(When, Variable, Access)) {
    let atom = |literal: Literal| Variable::Atom(literal.atom());
    for when in When::ALL {
        task.conditions(action, when).iter().for_each(|&literal| visit(when, atom(literal), Access::READ));
    }
    for at in [Endpoint::Start, Endpoint::End] {
        task.effects(action, at).iter().for_each(|&literal| visit(at.when(), atom(literal), Access::of(literal)));
    }
    let Some(extras) = task.extras(action) else { return };
    for (when, condition) in extras.conditions.iter().chain(extras.effects.iter().flat_map(|it| &it.conditions)) {
        for_each_variable(task, condition, &mut |variable| visit(*when, variable, Access::READ));
    }
    for (_, bound) in &extras.duration {
        bound.for_each_fluent(&mut |fluent| visit(When::AtStart, Variable::Fluent(fluent), Access::READ));
    }
    for effect in &extras.effects {
        let when = effect.at.when();
        effect.literals.iter().for_each(|&literal| visit(when, atom(literal), Access::of(literal)));
        for change in effect.numeric.iter().filter(|change| !change.is_flow()) {
            visit(when, Variable::Fluent(change.fluent), Access::of_update(change.update));
            change.value.for_each_fluent(&mut |fluent| visit(when, Variable::Fluent(fluent), Access::READ));
        }
    }
}

/// Whether the action's start and end are mutex, so that it cannot take no time.
pub(crate) fn clashes_with_itself(task: &Task, action: ActionId) -> bool {
    let mut accesses = Vec::new();
    for_each_discrete_access(task, action, |when, variable, access| accesses.push((when, variable, access)));
    let at = |wanted| accesses.iter().filter(move |(when, ..)| *when == wanted);
    at(When::AtStart).any(|start| at(When::AtEnd).any(|end| start.1 == end.1 && !start.2.commutes_with(end.2)))
}

/// Whether a condition or an effect of the action mentions `?duration`.
pub(crate) fn reads_duration(task: &Task, action: ActionId) -> bool {
    let Some(extras) = task.extras(action) else { return false };
    let in_condition = |condition: &Condition| {
        let mut reads = false;
        condition.for_each_comparison(&mut |id| {
            reads |= task.comparisons[id].left.reads_duration() || task.comparisons[id].right.reads_duration()
        });
        reads
    };
    let mut conditions = extras.conditions.iter().chain(extras.effects.iter().flat_map(|effect| &effect.conditions));
    conditions.any(|(_, condition)| in_condition(condition))
        || extras.effects.iter().flat_map(|effect| &effect.numeric).any(|effect| effect.value.reads_duration())
}
