//! Makes "the metric is below a bound" a part of the goal, so that any search for a first plan finds a better one.
//!
//! This follows any metric, also one that is maximised, is not linear, or depends on the state.

use super::CompiledModel;
use crate::base::proof::Guarantees;
use crate::pddl::model::{
    Change, Effect, Endpoint, Expression, Fluent, Formula, Function, FunctionId, FunctionKind, GroundFluent, Model,
    Operation, Relation, Update,
};

/// The functions that the compilation adds. No action changes the bound, so a search may lower it without grounding again.
#[derive(Clone, Copy)]
pub(crate) struct BoundFunctions {
    pub(crate) bound: FunctionId,
    /// Stands for `total-time`. In a classical task it counts the steps. In a temporal one no action can tell the makespan, so
    /// the search must set it.
    pub(crate) total_time: FunctionId,
}

/// The model whose plans are those with a value below `bound`.
///
/// A value is the metric, negated if it is maximised, or else `total-time`.
pub(crate) fn compile(model: &Model, bound: f64) -> (CompiledModel, BoundFunctions) {
    let mut model = model.clone();
    for function in model.functions.iter_mut().filter(|function| function.kind == FunctionKind::MetricOnly) {
        function.kind = FunctionKind::Changing;
    }
    let (bound, total_time) = (add_fluent(&mut model, bound), add_fluent(&mut model, 0.0));
    if !model.is_temporal() {
        count_steps(&mut model, &total_time);
    }
    let value = match &model.metric {
        None => Expression::Fluent(total_time.clone()),
        Some(metric) => {
            let sign = Expression::Number(if metric.maximize { -1.0 } else { 1.0 });
            let expression = with_total_time(&metric.expression, &Expression::Fluent(total_time.clone()));
            Expression::Binary(Operation::Multiply, Box::new(sign), Box::new(expression))
        }
    };
    let functions = BoundFunctions { bound: bound.function, total_time: total_time.function };
    let is_better = Formula::Comparison {
        relation: Relation::Less,
        left: value,
        right: Expression::Fluent(bound),
        written: Default::default(),
    };
    model.goal = Formula::And(vec![model.goal, is_better]);
    (CompiledModel { model, guarantees: Guarantees::BetterPlan }, functions)
}

pub(super) fn add_fluent(model: &mut Model, value: f64) -> Fluent {
    let function = model.functions.push(Function { name: String::new(), arity: 0, kind: FunctionKind::Changing });
    model.initial_values.push((GroundFluent { function, objects: Vec::new() }, value));
    Fluent { function, terms: Vec::new() }
}

fn count_steps(model: &mut Model, counter: &Fluent) {
    for schema in model.schemas.iter_mut() {
        let change =
            Change::Numeric { update: Update::Increase, fluent: counter.clone(), value: Expression::Number(1.0) };
        schema.effects.push(Effect {
            quantified: Vec::new(),
            conditions: Vec::new(),
            when_place: None,
            at: Endpoint::Start,
            change,
        });
    }
}

/// Puts `time` in the place of `total-time`.
pub(super) fn with_total_time(expression: &Expression, time: &Expression) -> Expression {
    match expression {
        Expression::TotalTime => time.clone(),
        Expression::Binary(operation, left, right) => {
            let [left, right] = [left, right].map(|side| Box::new(with_total_time(side, time)));
            Expression::Binary(*operation, left, right)
        }
        _ => expression.clone(),
    }
}
