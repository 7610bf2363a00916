//! Turns a comparison that only timed fluents can change, such as `(<= (price) 4)`, into an atom with timed literals.
//!
//! The fast temporal workers then treat it as a time window. They see its deadlines coming, and need no move for each change
//! of the price. The new task lacks the mutual exclusion of a step with a change that leaves the comparison as it was.

use std::collections::BTreeMap;

use crate::base::ids::{Id, IdVec};
use crate::base::proof::Guarantees;
use crate::base::stop::{Stop, Stopped};
use crate::pddl::model::{Endpoint, When};
use crate::task::footprint::{for_each_access, for_each_variable};
use crate::task::{
    ActionId, ActionParts, AtomId, ComparisonId, Condition, FluentId, Literal, NO_DURATION, Task, Variable,
};

/// Actions keep their ids.
pub(crate) fn with_windows(source: &Task, stop: &Stop) -> Result<Task, Stopped> {
    let is_timed = timed_comparisons(source, stop)?;
    let mut task = source.with_only_its_variables();
    (task.is_temporal, task.guarantees) = (true, Guarantees::Nothing);
    task.names.clone_from(&source.names);
    task.goal.clone_from(&source.goal);
    task.axioms.clone_from(&source.axioms);
    task.initial_atoms.clone_from(&source.initial_atoms);
    task.timed_literals.clone_from(&source.timed_literals);
    let mut atoms = BTreeMap::new();
    for action in source.actions() {
        stop.check()?;
        let mut parts = parts_of(source, action);
        parts.extras.conditions.retain(|(when, condition)| match *condition {
            Condition::Comparison(id) if is_timed[id] => {
                let literal = Literal::of(*atoms.entry(id).or_insert_with(|| task.push_atom(Id::new(0), &[])), true);
                let literals = &mut parts.conditions[*when as usize];
                literals.extend((!literals.contains(&literal)).then_some(literal));
                false
            }
            _ => true,
        });
        task.push_unnamed_action(&mut parts);
    }
    add_timed_literals(source, &atoms, &mut task, stop)?;
    let is_used = used_fluents(&task, stop)?;
    task.timed_fluents = source.timed_fluents.iter().filter(|(_, change)| is_used[change.fluent]).cloned().collect();
    Ok(task)
}

/// Whether each comparison reads neither `?duration` nor a fluent that an action changes.
fn timed_comparisons(task: &Task, stop: &Stop) -> Result<IdVec<ComparisonId, bool>, Stopped> {
    let mut is_changed = IdVec::<FluentId, bool>::filled(false, task.initial_values.len());
    for action in task.actions() {
        stop.check()?;
        let changes = task.conditional_effects(action).iter().flat_map(|effect| &effect.numeric);
        changes.for_each(|change| is_changed[change.fluent] = true);
    }
    let is_timed = task.comparisons.iter().map(|comparison| {
        let mut is_timed = !comparison.left.reads_duration() && !comparison.right.reads_duration();
        comparison.for_each_fluent(&mut |fluent| is_timed &= !is_changed[fluent]);
        is_timed
    });
    Ok(is_timed.collect())
}

fn parts_of(task: &Task, action: ActionId) -> ActionParts {
    ActionParts {
        conditions: When::ALL.map(|when| task.conditions(action, when).to_vec()),
        effects: [Endpoint::Start, Endpoint::End].map(|at| task.effects(action, at).to_vec()),
        duration: task.duration(action),
        extras: task.extras(action).cloned().unwrap_or_default(),
        cost: task.cost(action),
    }
}

/// Makes each atom follow the truth of its comparison.
fn add_timed_literals(
    source: &Task,
    atoms: &BTreeMap<ComparisonId, AtomId>,
    task: &mut Task,
    stop: &Stop,
) -> Result<(), Stopped> {
    let mut values = source.initial_values.clone();
    let literals = |values: &_| -> Vec<Literal> {
        atoms.iter().map(|(&id, &atom)| Literal::of(atom, source.comparisons[id].holds(values, NO_DURATION))).collect()
    };
    let mut before = literals(&values);
    task.initial_atoms.extend(before.iter().filter(|literal| literal.is_positive()).map(|literal| literal.atom()));
    for simultaneous in source.timed_fluents.chunk_by(|one, next| one.0 == next.0) {
        stop.check()?;
        for (_, change) in simultaneous {
            values[change.fluent] =
                change.update.apply(values[change.fluent], change.value.value(&values, NO_DURATION));
        }
        let after = literals(&values);
        let changed = after.iter().zip(&before).filter(|(new, old)| new != old);
        task.timed_literals.extend(changed.map(|(&new, _)| (simultaneous[0].0, new)));
        before = after;
    }
    task.timed_literals.sort_by_key(|&(time, _)| time);
    Ok(())
}

/// Whether an action, a rule or the goal mentions each fluent.
fn used_fluents(task: &Task, stop: &Stop) -> Result<IdVec<FluentId, bool>, Stopped> {
    let mut is_used = IdVec::filled(false, task.initial_values.len());
    let mut note = |variable| {
        if let Variable::Fluent(fluent) = variable {
            is_used[fluent] = true;
        }
    };
    for action in task.actions() {
        stop.check()?;
        for_each_access(task, action, |_, variable, _| note(variable));
    }
    for condition in task.goal.iter().chain(task.axioms.iter().map(|axiom| &axiom.body)) {
        for_each_variable(task, condition, &mut note);
    }
    Ok(is_used)
}
