//! Writes the effects that are more than a plain literal: conditional, quantified and numeric ones, and costs.

use std::ops::ControlFlow;

use super::actions::ActionWriter;
use super::database::{Scope, guards};
use crate::pddl::model::{self, Atom, Change, Effect, Endpoint, Fluent, FunctionKind, Operation, Update};
use crate::task::{ConditionalEffect, Expression, Extras, Literal, NumericEffect};

impl ActionWriter<'_, '_> {
    /// `effects` have the same quantifiers, conditions and endpoint.
    #[inline]
    pub(super) fn write_effects(&mut self, effects: &[Effect], scope: &mut Scope) -> ControlFlow<()> {
        let first = &effects[0];
        if first.is_plain() {
            return self.write_unconditional(effects, scope);
        }
        let lone_delete = match effects {
            [Effect { change: Change::Literal { atom, positive: false }, .. }] => Some(atom),
            _ => None,
        };
        let database = self.builder.database;
        let mut write = |scope: &mut Scope| self.write_conditional(effects, scope);
        if let ([(_, condition)], None) = (&first.conditions[..], lone_delete) {
            return database.for_each_instance_with_value(&first.quantified, condition, true, scope, &mut write);
        }
        let needed = first.conditions.iter().flat_map(|(_, formula)| guards(formula, true)).chain(lone_delete);
        database.for_each_instance(&first.quantified, needed, scope, &mut write)
    }

    #[inline]
    fn write_unconditional(&mut self, effects: &[Effect], scope: &Scope) -> ControlFlow<()> {
        for Effect { at, change, .. } in effects {
            match change {
                Change::Literal { atom, positive } => {
                    let literal = self.literal(atom, *positive, scope);
                    self.parts.effects[*at as usize].extend(literal);
                }
                Change::Numeric { update, fluent, value } => {
                    let value = or_inapplicable(self.defined_value(value, scope))?;
                    self.add_cost(*update, fluent, &value, scope);
                    if self.affects_search(fluent, &value, scope) {
                        let fluent = or_inapplicable(self.builder.fluent(fluent, scope))?;
                        unconditional_numeric(&mut self.parts.extras, *at).push(NumericEffect {
                            update: *update,
                            fluent,
                            value,
                        });
                    }
                }
            }
        }
        ControlFlow::Continue(())
    }

    #[inline]
    fn defined_value(&mut self, expression: &model::Expression, scope: &Scope) -> Option<Expression> {
        let value = self.builder.expression(expression, scope);
        if !value.is_undefined() {
            return Some(value);
        }
        // It may divide by a duration of zero, and a validator tolerates one that is a little longer.
        if expression.has_operand(&mut |operand| *operand == model::Expression::Duration) {
            self.builder.database.has_met_a_doubtful_duration.set(true);
        }
        None
    }

    fn write_conditional(&mut self, effects: &[Effect], scope: &mut Scope) -> ControlFlow<()> {
        let mut conditions = Vec::new();
        for (when, formula) in &effects[0].conditions {
            self.conjuncts.clear();
            if self.builder.gather(formula, true, scope, &mut self.conjuncts).is_break() {
                return ControlFlow::Continue(());
            }
            conditions.extend(self.conjuncts.drain(..).map(|conjunct| (*when, conjunct)));
        }
        if conditions.is_empty() {
            self.builder.database.budget.allocate(effects.len() * size_of::<Literal>());
            return self.write_unconditional(effects, scope);
        }
        let mut effect = ConditionalEffect { conditions, at: effects[0].at, literals: Vec::new(), numeric: Vec::new() };
        for Effect { change, .. } in effects {
            match change {
                Change::Literal { atom, positive } => effect.literals.extend(self.literal(atom, *positive, scope)),
                Change::Numeric { update, fluent, value } => {
                    effect.numeric.extend(self.conditional_numeric(*update, fluent, value, scope));
                }
            }
        }
        self.builder.database.budget.allocate(2 * size_of::<ConditionalEffect>());
        self.parts.extras.effects.push(effect);
        ControlFlow::Continue(())
    }

    /// An effect that is undefined stays, since it makes the action inapplicable where its conditions hold.
    fn conditional_numeric(
        &mut self,
        update: Update,
        fluent: &Fluent,
        value: &model::Expression,
        scope: &Scope,
    ) -> Option<NumericEffect> {
        let value = self.builder.expression(value, scope);
        self.affects_search(fluent, &value, scope).then(|| NumericEffect {
            update,
            fluent: self.builder.intern_fluent(fluent, scope),
            value,
        })
    }

    #[inline]
    fn literal(&self, atom: &Atom, positive: bool, scope: &Scope) -> Option<Literal> {
        self.builder.atom(atom, scope).map(|atom| Literal::of(atom, positive))
    }

    /// A change to a metric-only fluent matters to search only where it might be undefined.
    fn affects_search(&self, fluent: &Fluent, value: &Expression, scope: &Scope) -> bool {
        let database = self.builder.database;
        database.model.functions[fluent.function].kind != FunctionKind::MetricOnly
            || database.initial_value(fluent, scope).is_nan()
            || !self.is_always_defined(value)
    }

    fn is_always_defined(&self, expression: &Expression) -> bool {
        match expression {
            Expression::Number(number) => !number.is_nan(),
            Expression::Fluent(fluent) => !self.builder.task.initial_values[*fluent].is_nan(),
            Expression::Duration => true,
            Expression::AsTime(inner) => self.is_always_defined(inner),
            Expression::Binary(Operation::Divide, left, right) => self.is_always_defined(left) && is_nonzero(right),
            Expression::Binary(Operation::Power, ..) => false,
            Expression::Binary(_, left, right) => self.is_always_defined(left) && self.is_always_defined(right),
        }
    }

    fn add_cost(&mut self, update: Update, fluent: &Fluent, value: &Expression, scope: &Scope) {
        let (Some(weights), Expression::Number(value)) = (&self.builder.weights, value) else { return };
        match update {
            Update::Increase => self.parts.cost += weights.of(fluent, scope) * value,
            Update::Decrease => self.parts.cost -= weights.of(fluent, scope) * value,
            Update::Flow => {
                self.parts.cost +=
                    weights.of(fluent, scope) * value * self.parts.duration.unwrap_or_default().least.units();
            }
            Update::Assign | Update::ScaleUp | Update::ScaleDown => {}
        }
    }
}

/// Breaks if a part of the action has no value.
pub(super) fn or_inapplicable<T>(part: Option<T>) -> ControlFlow<(), T> {
    part.map_or(ControlFlow::Break(()), ControlFlow::Continue)
}

fn is_nonzero(expression: &Expression) -> bool {
    matches!(expression, Expression::Number(number) if number.abs() > 0.0)
}

fn unconditional_numeric(extras: &mut Extras, at: Endpoint) -> &mut Vec<NumericEffect> {
    let existing = extras.effects.iter().position(|effect| effect.conditions.is_empty() && effect.at == at);
    let position = existing.unwrap_or_else(|| {
        extras.effects.reserve_exact(1);
        extras.effects.push(ConditionalEffect {
            conditions: Vec::new(),
            at,
            literals: Vec::new(),
            numeric: Vec::with_capacity(1),
        });
        extras.effects.len() - 1
    });
    &mut extras.effects[position].numeric
}
