//! Restates what is read later in an action in terms of the state before its move.

use super::Encoder;
use crate::pddl::model::{Endpoint, Operation, Update, When};
use crate::task::{Condition, ConditionalEffect, Expression, FluentId, Literal, NumericEffect};

/// What has happened between the state before a move and the moment of reading.
#[derive(Clone, Copy, Default)]
pub(super) struct Since<'a> {
    pub(super) literals: &'a [Literal],
    pub(super) values: &'a [(FluentId, Expression)],
    pub(super) duration: Option<&'a Expression>,
}

impl Since<'_> {
    pub(super) fn expression(self, expression: &Expression) -> Expression {
        match expression {
            Expression::Number(_) => expression.clone(),
            Expression::Fluent(fluent) => {
                self.values.iter().find(|(changed, _)| changed == fluent).map_or(expression, |(_, value)| value).clone()
            }
            Expression::Duration => self.duration.cloned().unwrap_or(Expression::Number(f64::NAN)),
            Expression::AsTime(inner) => Expression::as_time(self.expression(inner)),
            Expression::Binary(operation, left, right) => {
                Expression::binary(*operation, self.expression(left), self.expression(right))
            }
        }
    }

    pub(super) fn numeric(self, effect: &NumericEffect) -> NumericEffect {
        NumericEffect { value: self.expression(&effect.value), ..*effect }
    }
}

/// Notes one more change in `values`, the expressions of the fluents that have changed.
pub(super) fn accumulate(values: &mut Vec<(FluentId, Expression)>, effect: &NumericEffect) {
    let old = Since { values, ..Since::default() }.expression(&Expression::Fluent(effect.fluent));
    let operand = effect.value.clone();
    let new = match effect.update {
        Update::Assign => operand,
        Update::Flow => unreachable!("flows are made discrete before a task is encoded"),
        Update::Increase => Expression::binary(Operation::Add, old, operand),
        Update::Decrease => Expression::binary(Operation::Subtract, old, operand),
        Update::ScaleUp => Expression::binary(Operation::Multiply, old, operand),
        Update::ScaleDown => Expression::binary(Operation::Divide, old, operand),
    };
    values.retain(|(fluent, _)| *fluent != effect.fluent);
    values.push((effect.fluent, new));
}

impl Encoder<'_> {
    /// The condition as it reads before the move, if it is to hold after what has happened `since`.
    pub(super) fn condition(&mut self, condition: &Condition, since: Since) -> Condition {
        match condition {
            Condition::Literal(literal) => match since.literals.iter().find(|effect| effect.atom() == literal.atom()) {
                Some(effect) => Condition::constant(effect == literal),
                None => condition.clone(),
            },
            Condition::Comparison(_) if since.values.is_empty() && since.duration.is_none() => condition.clone(),
            Condition::Comparison(id) => {
                let old = &self.source.comparisons[*id];
                let (left, right) = (since.expression(&old.left), since.expression(&old.right));
                if left == old.left && right == old.right {
                    condition.clone()
                } else {
                    self.compare(left, old.relation, right)
                }
            }
            Condition::And(parts) | Condition::Or(parts) => {
                let parts = parts.iter().map(|part| self.condition(part, since)).collect();
                Condition::junction(matches!(condition, Condition::And(_)), parts)
            }
        }
    }

    /// Adds an effect to the move being built, unless it can never fire.
    pub(super) fn add_effect(&mut self, conditions: Vec<Condition>, literals: &[Literal], numeric: Vec<NumericEffect>) {
        let (conditions, literals) = match Condition::junction(true, conditions) {
            condition if condition.truth() == Some(false) => return,
            condition if condition.truth().is_none() => (vec![(When::AtStart, condition)], literals.to_vec()),
            _ => {
                literals.iter().for_each(|&literal| self.add_literal(literal));
                (Vec::new(), Vec::new())
            }
        };
        if !literals.is_empty() || !numeric.is_empty() {
            self.parts.extras.effects.push(ConditionalEffect { conditions, at: Endpoint::Start, literals, numeric });
        }
    }

    /// An add wins over a delete.
    fn add_literal(&mut self, literal: Literal) {
        let effects = &mut self.parts.effects[0];
        match effects.iter_mut().find(|effect| effect.atom() == literal.atom()) {
            Some(effect) => *effect = literal.min(*effect),
            None => effects.push(literal),
        }
    }
}
