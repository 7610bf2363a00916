//! The features of a task that plan-space search cannot handle.

use crate::pddl::model::{FunctionKind, Model, Relation, Schema};

/// The first such feature, as a phrase for the user.
pub(crate) fn unsupported_feature(model: &Model) -> Option<&'static str> {
    if model.functions.iter().any(|function| function.kind == FunctionKind::Changing) {
        Some("numeric fluents")
    } else if !model.axioms.is_empty() {
        Some("derived predicates")
    } else {
        model.schemas.iter().any(tests_a_free_duration).then_some("conditions on a duration that may vary")
    }
}

/// The search settles every comparison before it starts, and a free duration is settled only by the schedule.
fn tests_a_free_duration(schema: &Schema) -> bool {
    schema.tests_duration() && schema.duration.iter().flatten().all(|(relation, _)| *relation != Relation::Equal)
}
