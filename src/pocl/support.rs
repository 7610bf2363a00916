//! The features of a task that plan-space search cannot handle.

use super::Settings;
use crate::pddl::model::{Expression, FunctionKind, Model, Relation, Schema};

/// The first such feature, as a phrase for the user.
pub(crate) fn unsupported_feature(model: &Model, settings: &Settings) -> Option<&'static str> {
    let takes_numbers = settings.numbers && model.is_temporal();
    if !model.timed_fluents.is_empty() {
        Some("timed initial fluents")
    } else if model.has_flows() {
        Some("continuous effects")
    } else if !takes_numbers && model.functions.iter().any(|function| function.kind == FunctionKind::Changing) {
        Some("numeric fluents")
    } else if model.schemas.iter().any(|schema| has_changing_duration(model, schema)) {
        Some("durations that depend on the state")
    } else if !model.axioms.is_empty() {
        Some("derived predicates")
    } else {
        model.schemas.iter().any(tests_a_free_duration).then_some("conditions on a duration that may vary")
    }
}

fn has_changing_duration(model: &Model, schema: &Schema) -> bool {
    let mut changes = |operand: &Expression| matches!(operand, Expression::Fluent(it) if model.functions[it.function].kind == FunctionKind::Changing);
    schema.duration.iter().flatten().any(|(_, bound)| bound.has_operand(&mut changes))
}

/// The search settles every comparison before it starts, and a free duration is settled only by the schedule.
fn tests_a_free_duration(schema: &Schema) -> bool {
    schema.tests_duration() && schema.duration.iter().flatten().all(|(relation, _)| *relation != Relation::Equal)
}
