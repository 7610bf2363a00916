//! Finds the actions that change something on which the goal depends.
//!
//! It is coarser than [`relevance`](super::relevance), since it does not ask which way a change goes, but it holds for
//! durative actions too.

use crate::base::ids::{Id, IdVec, Lists, define_id};
use crate::base::stop::{Stop, Stopped};
use crate::task::footprint::{for_each_access, for_each_variable};
use crate::task::{ActionId, AtomId, Condition, Task, Variable};

define_id!(
    /// The atoms come first, then the fluents.
    StateVariableId
);

pub(crate) fn influential_actions(task: &Task, stop: &Stop) -> Result<IdVec<ActionId, bool>, Stopped> {
    let count = task.atom_count() + task.initial_values.len();
    let id = |variable| match variable {
        Variable::Atom(atom) => StateVariableId::new(atom.index()),
        Variable::Fluent(fluent) => StateVariableId::new(task.atom_count() + fluent.index()),
    };
    let mut writes = Vec::new();
    for action in task.actions() {
        stop.check()?;
        for_each_access(task, action, |_, variable, access| {
            writes.extend(access.writes().then(|| (id(variable), action)))
        });
    }
    let writers = Lists::grouped(count, writes.iter().copied());
    let bodies: Lists<AtomId, &Condition> =
        Lists::grouped(task.atom_count(), task.axioms.iter().map(|axiom| (axiom.head, &axiom.body)));

    let mut is_influential = IdVec::filled(false, task.action_count());
    let mut is_followed = IdVec::filled(false, count);
    let mut open = Vec::new();
    task.goal.iter().for_each(|goal| for_each_variable(task, goal, &mut |variable| open.push(variable)));
    while let Some(variable) = open.pop() {
        stop.check()?;
        if is_followed[id(variable)] {
            continue;
        }
        is_followed[id(variable)] = true;
        if let Variable::Atom(atom) = variable {
            bodies[atom].iter().for_each(|body| for_each_variable(task, body, &mut |read| open.push(read)));
        }
        for &action in &writers[id(variable)] {
            if !is_influential[action] {
                is_influential[action] = true;
                // A fluent that is only increased counts too, since it must have been given a value.
                for_each_access(task, action, |_, used, access| {
                    if access.reads() || matches!(used, Variable::Fluent(_)) {
                        open.push(used);
                    }
                });
            }
        }
    }
    Ok(is_influential)
}
