//! Duration constraints `at end`, whose bounds are evaluated in the state before the end of the step.

use crate::pddl::model::{Expression, Formula, FunctionKind, Model, Nesting, Relation};

/// The condition `?duration RELATION bound`.
pub(super) fn as_condition(relation: Relation, bound: Expression) -> Formula {
    let written = Nesting { is_duration_constraint: true, ..Nesting::default() };
    Formula::Comparison { relation, left: Expression::Duration, right: bound, written }
}

/// A bound that nothing changes is known at the start, where every search can use it.
pub(super) fn move_static_ones(model: &mut Model) {
    let mut changes = |operand: &Expression| matches!(operand, Expression::Fluent(it) if model.functions[it.function].kind != FunctionKind::Static);
    for (schema, places) in model.schemas.iter_mut().zip(model.places.conditions.iter_mut()) {
        let Some(bounds) = &mut schema.duration else { continue };
        for position in (0..schema.conditions.len()).rev() {
            if let (_, Formula::Comparison { relation, right, written, .. }) = &schema.conditions[position]
                && written.is_duration_constraint
                && !right.has_operand(&mut changes)
            {
                bounds.push((*relation, right.clone()));
                schema.conditions.remove(position);
                places.remove(position);
            }
        }
    }
}
