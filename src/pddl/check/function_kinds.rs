//! What the task does with each function.

use crate::base::ids::IdVec;
use crate::pddl::model::{Change, Expression, FunctionId, FunctionKind, Model};

/// Sets each function's [`FunctionKind`].
pub(super) fn classify_functions(model: &mut Model) {
    if model.functions.is_empty() {
        return;
    }
    let mut in_state = IdVec::filled(false, model.functions.len());
    let mut changed = Vec::new();
    for schema in model.schemas.iter() {
        let effect_conditions = schema.effects.iter().flat_map(|effect| &effect.conditions);
        schema
            .conditions
            .iter()
            .chain(effect_conditions)
            .for_each(|(_, formula)| formula.for_each_expression(&mut |side| mark_expression(side, &mut in_state)));
        schema.duration.iter().flatten().for_each(|(_, bound)| mark_expression(bound, &mut in_state));
        for effect in &schema.effects {
            if let Change::Numeric { update, fluent, value } = &effect.change {
                changed.push(fluent.function);
                mark_expression(value, &mut in_state);
                in_state[fluent.function] |= !update.is_shift();
            }
        }
    }
    let bodies = model.axioms.iter().map(|axiom| &axiom.body);
    bodies
        .chain([&model.goal])
        .chain(model.watched_formulas())
        .for_each(|formula| formula.for_each_expression(&mut |side| mark_expression(side, &mut in_state)));
    for timed in &model.timed_fluents {
        changed.push(timed.fluent.function);
        in_state[timed.fluent.function] = true;
    }
    for function in changed {
        model.functions[function].kind =
            if in_state[function] { FunctionKind::Changing } else { FunctionKind::MetricOnly };
    }
}

fn mark_expression(expression: &Expression, read: &mut IdVec<FunctionId, bool>) {
    match expression {
        Expression::Fluent(fluent) => read[fluent.function] = true,
        Expression::Binary(_, left, right) => [left, right].into_iter().for_each(|side| mark_expression(side, read)),
        Expression::Number(_) | Expression::Duration | Expression::TotalTime => {}
    }
}
