//! What a temporal search minimises: the task's metric, as far as it is linear in the makespan and the action costs.

use crate::pddl::model::{Expression, FunctionKind, GroundFluent, Model, Term};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Objective {
    per_time: f64,
    per_cost: f64,
}

impl Objective {
    pub(super) fn new(model: &Model) -> Self {
        let makespan = Self { per_time: 1.0, per_cost: 0.0 };
        let Some(metric) = model.metric.as_ref().filter(|metric| has_costs(model, &metric.expression)) else {
            return makespan;
        };
        let slope = value_at(model, &metric.expression, 2.0) - value_at(model, &metric.expression, 1.0);
        // Even where time is free, or its price cannot be told, the sooner of two plans is the better.
        const LEAST_PER_TIME: f64 = 1e-6;
        Self { per_time: (if metric.maximize { -slope } else { slope }).max(LEAST_PER_TIME), per_cost: 1.0 }
    }

    pub(super) fn value(self, time: f64, cost: f64) -> f64 {
        self.per_time * time + self.per_cost * cost
    }
}

fn has_costs(model: &Model, expression: &Expression) -> bool {
    match expression {
        Expression::Fluent(fluent) => model.functions[fluent.function].kind != FunctionKind::Static,
        Expression::Binary(_, left, right) => has_costs(model, left) || has_costs(model, right),
        _ => false,
    }
}

/// The metric if the plan took `time` and changed nothing.
fn value_at(model: &Model, expression: &Expression, time: f64) -> f64 {
    match expression {
        Expression::Number(number) => *number,
        Expression::TotalTime | Expression::Duration => time,
        Expression::Fluent(fluent) => {
            let is_it = |ground: &GroundFluent| {
                ground.function == fluent.function
                    && ground.objects.iter().map(|&object| Term::Object(object)).eq(fluent.terms.iter().copied())
            };
            model.initial_values.iter().find(|(ground, _)| is_it(ground)).map_or(0.0, |(_, value)| *value)
        }
        Expression::Binary(operation, left, right) => {
            operation.apply(value_at(model, left, time), value_at(model, right, time))
        }
    }
}
