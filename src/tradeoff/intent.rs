//! What a step was for, so that something else can do its job when it no longer applies.

use crate::pddl::model::Model;
use crate::task::{ActionId, Condition, Literal, Task};

/// The atoms that the action adds, but for those that only replace another of their predicate, as a place or a count does.
fn achievements(task: &Task, action: ActionId) -> impl Iterator<Item = Literal> {
    let effects = task.start_effects(action);
    let predicate = |literal: Literal| task.atom(literal.atom()).0;
    let replaces = move |add: Literal| effects.iter().any(|&it| !it.is_positive() && predicate(it) == predicate(add));
    effects.iter().copied().filter(move |&effect| effect.is_positive() && !replaces(effect))
}

/// Always true for a step that only moves something.
pub(super) fn intent(task: &Task, action: ActionId) -> Condition {
    Condition::junction(true, achievements(task, action).map(Condition::Literal).collect())
}

/// How well `other` stands in for `action`, if at all. It must have the same schema and achievements, and the same object for
/// each parameter that is alone in its type. The others tend to be such as from where and to where.
pub(super) fn likeness(model: &Model, task: &Task, action: ActionId, other: ActionId) -> Option<usize> {
    let effects = task.start_effects(other);
    if task.schema(action) != task.schema(other) || !achievements(task, action).all(|it| effects.contains(&it)) {
        return None;
    }
    let schema = &model.schemas[task.schema(action)];
    let parameters = &(*schema.variables)[..schema.parameter_count];
    let mut equal_arguments = 0;
    for ((own, others), parameter) in task.arguments(action).iter().zip(task.arguments(other)).zip(parameters) {
        if own == others {
            equal_arguments += 1;
        } else if parameters.iter().filter(|it| it.type_id == parameter.type_id).count() == 1 {
            return None;
        }
    }
    let equal_adds = task.start_effects(action).iter().filter(|it| it.is_positive() && effects.contains(it)).count();
    Some(2 * equal_adds + equal_arguments)
}
