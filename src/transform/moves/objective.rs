//! What a temporal search minimises: the task's metric, as far as it is linear in the makespan and the action costs.

use crate::pddl::model::{
    Change, Expression, Fluent, FunctionId, FunctionKind, GroundFluent, Model, Operation, Term, Update,
};

/// The price of a unit of makespan and of a unit of action cost.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Objective {
    per_time: f64,
    per_cost: f64,
}

impl Objective {
    pub(crate) fn new(model: &Model) -> Self {
        let makespan = Self { per_time: 1.0, per_cost: 0.0 };
        let mut is_cost = |operand: &Expression| match operand {
            Expression::Fluent(fluent) => model.functions[fluent.function].kind != FunctionKind::Static,
            _ => false,
        };
        let Some(metric) = model.metric.as_ref().filter(|metric| metric.expression.has_operand(&mut is_cost)) else {
            return makespan;
        };
        let value_after = |time| metric.expression.value(&|fluent| initial_value(model, fluent), time);
        let slope = value_after(2.0) - value_after(1.0);
        // Even where time is free, or its price cannot be told, the sooner of two plans is the better.
        const LEAST_PER_TIME: f64 = 1e-6;
        Self { per_time: (if metric.maximize { -slope } else { slope }).max(LEAST_PER_TIME), per_cost: 1.0 }
    }

    /// Whether the objective is sure to rank plans as the metric does: that is a weighted sum, and neither time nor any
    /// action makes it better or changes it by an amount that depends on the state.
    pub(crate) fn is_exact_for(model: &Model) -> bool {
        let sign = |maximize| if maximize { Sign::Negative } else { Sign::Positive };
        model.metric.as_ref().is_none_or(|metric| is_sum_of_prices(model, &metric.expression, sign(metric.maximize)))
    }

    pub(crate) fn value(self, time: f64, cost: f64) -> f64 {
        self.per_time * time + self.per_cost * cost
    }
}

/// The sign of a quantity. Zero passes for positive.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Sign {
    Positive,
    Negative,
}

impl Sign {
    fn times(self, other: Self) -> Self {
        if self == other { Self::Positive } else { Self::Negative }
    }
}

/// Whether the expression, with a factor of this sign, grows by fixed amounts with time and with each action.
fn is_sum_of_prices(model: &Model, expression: &Expression, sign: Sign) -> bool {
    let scaled =
        |term, factor| static_sign(model, factor).is_some_and(|it| is_sum_of_prices(model, term, sign.times(it)));
    match expression {
        Expression::Number(_) => true,
        Expression::TotalTime | Expression::Duration => sign == Sign::Positive,
        Expression::Fluent(fluent) => changes_by_fixed_amounts(model, fluent.function, sign),
        Expression::Binary(operation, left, right) => match operation {
            Operation::Add => is_sum_of_prices(model, left, sign) && is_sum_of_prices(model, right, sign),
            Operation::Subtract => {
                is_sum_of_prices(model, left, sign) && is_sum_of_prices(model, right, sign.times(Sign::Negative))
            }
            Operation::Multiply => scaled(left, right) || scaled(right, left),
            Operation::Divide => scaled(left, right),
            Operation::Minimum | Operation::Maximum | Operation::Distance | Operation::Power => false,
        },
    }
}

fn changes_by_fixed_amounts(model: &Model, function: FunctionId, sign: Sign) -> bool {
    if model.timed_fluents.iter().any(|timed| timed.fluent.function == function) {
        return false;
    }
    model.schemas.iter().flat_map(|schema| &schema.effects).all(|effect| match &effect.change {
        Change::Numeric { update, fluent, value } if fluent.function == function => {
            let direction = if *update == Update::Decrease { Sign::Negative } else { Sign::Positive };
            effect.is_plain()
                && effect.flow().is_none()
                && update.is_shift()
                && static_sign(model, value) == Some(sign.times(direction))
        }
        _ => true,
    })
}

/// `None` if the expression can change, or its sign is not plain to see.
fn static_sign(model: &Model, expression: &Expression) -> Option<Sign> {
    match expression {
        Expression::Number(number) => Some(if *number < 0.0 { Sign::Negative } else { Sign::Positive }),
        Expression::Fluent(Fluent { function, .. }) if model.functions[*function].kind == FunctionKind::Static => {
            let mut values = model.initial_values.iter().filter(|(fluent, _)| fluent.function == *function);
            values.all(|(_, value)| *value >= 0.0).then_some(Sign::Positive)
        }
        Expression::Fluent(_) | Expression::Duration | Expression::TotalTime => None,
        Expression::Binary(operation, left, right) => {
            let (left, right) = (static_sign(model, left)?, static_sign(model, right)?);
            match operation {
                Operation::Add | Operation::Minimum | Operation::Maximum => (left == right).then_some(left),
                Operation::Subtract => (left != right).then_some(left),
                Operation::Multiply | Operation::Divide => Some(left.times(right)),
                Operation::Distance => Some(Sign::Positive),
                Operation::Power => (left == Sign::Positive).then_some(left),
            }
        }
    }
}

/// 0 if it is undefined.
fn initial_value(model: &Model, fluent: &Fluent) -> f64 {
    let is_it = |ground: &GroundFluent| {
        ground.function == fluent.function
            && ground.objects.iter().map(|&object| Term::Object(object)).eq(fluent.terms.iter().copied())
    };
    model.initial_values.iter().find(|(ground, _)| is_it(ground)).map_or(0.0, |(_, value)| *value)
}

#[cfg(test)]
mod tests {
    use super::Objective;
    use crate::pddl::model_of;

    #[test]
    fn only_a_sum_of_fixed_prices_is_exact() {
        let is_exact = |effect: &str, metric: &str| {
            let domain = format!(
                "(define (domain d) (:predicates (p)) (:functions (cost) (toll) (rebate) (load))
                   (:durative-action act :duration (= ?duration 1) :effect (at end (and (p) (increase (load) 1) {effect}))))"
            );
            let problem = format!(
                "(define (problem p) (:domain d) (:init (= (cost) 0) (= (toll) 2) (= (rebate) -2) (= (load) 0))
                   (:goal (p)) (:metric {metric}))"
            );
            Objective::is_exact_for(&model_of(&domain, &problem))
        };
        let pays = "(increase (cost) (* 3 (toll)))";
        assert!(is_exact(pays, "minimize (+ (* (toll) (total-time)) (/ (cost) 4))"));
        assert!(is_exact(pays, "maximize (- 100 (cost))"));
        assert!(is_exact("(decrease (cost) 1)", "maximize (cost)"));
        for metric in ["maximize (cost)", "minimize (- (cost) (total-time))", "minimize (* (cost) (total-time))"] {
            assert!(!is_exact(pays, metric), "{metric}");
        }
        let effects =
            ["(decrease (cost) 1)", "(increase (cost) (rebate))", "(increase (cost) (load))", "(assign (cost) 1)"];
        for effect in effects.into_iter().chain(["(when (p) (increase (cost) 1))"]) {
            assert!(!is_exact(effect, "minimize (cost)"), "{effect}");
        }
    }
}
