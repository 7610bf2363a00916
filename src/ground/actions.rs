//! Writes the reached actions of one schema into the Task.

use std::ops::ControlFlow;

use super::budget::Spent;
use super::database::{Scope, guards};
use super::instantiate::Builder;
use super::rules::is_plain;
use super::task::{ActionParts, Condition, ConditionalEffect, Expression, Extras, Literal, NumericEffect};
use super::tidy::tidy;
use crate::pddl::model::{
    self, Atom, Change, Effect, Endpoint, Fluent, Formula, FunctionKind, Operation, Schema, SchemaId, Update, When,
};

pub(super) fn add_actions(builder: &mut Builder, id: SchemaId) -> Result<(), Spent> {
    let database = builder.database;
    let schema = &database.model.schemas[id];
    let instances = database.rows(database.actions(id));
    if instances.len() == 0 {
        return Ok(());
    }
    let mut writer = Writer::new(builder, schema);
    let mut scope = Scope::new(&schema.variables);
    for arguments in instances.iter() {
        scope.bind_first(arguments);
        if writer.write(&mut scope).is_continue() {
            database.budget.allocate(writer.parts.bytes() + 4 * arguments.len());
            writer.builder.task.push_action(id, arguments, &mut writer.parts);
        }
        database.budget.try_tuple()?;
    }
    builder.duration = None;
    Ok(())
}

/// Builds one action after another in the same buffers. A break means that the action can never apply.
struct Writer<'w, 'a> {
    builder: &'w mut Builder<'a>,
    schema: &'a Schema,
    /// Without the static literals and equalities, which reachability has decided.
    conditions: Vec<&'a (When, Formula)>,
    /// Runs of effects under the same quantifiers and conditions.
    effects: Vec<&'a [Effect]>,
    parts: ActionParts,
    conjuncts: Vec<Condition>,
}

impl<'w, 'a> Writer<'w, 'a> {
    fn new(builder: &'w mut Builder<'a>, schema: &'a Schema) -> Self {
        let is_decided = |formula: &Formula| match formula {
            Formula::Literal { atom, .. } => builder.database.is_static(atom.predicate),
            _ => matches!(formula, Formula::Equality { .. }),
        };
        let conditions = schema.conditions.iter().filter(|(_, formula)| !is_decided(formula)).collect();
        let are_alike = |left: &Effect, right: &Effect| {
            left.at == right.at && left.quantified == right.quantified && left.conditions == right.conditions
        };
        let effects = schema.effects.chunk_by(are_alike).collect();
        Self { builder, schema, conditions, effects, parts: ActionParts::default(), conjuncts: Vec::new() }
    }

    fn write(&mut self, scope: &mut Scope) -> ControlFlow<()> {
        self.parts.clear();
        self.parts.cost = if self.builder.weights.is_some() { 0.0 } else { 1.0 };
        self.write_duration(scope)?;
        for position in 0..self.conditions.len() {
            let (when, formula) = self.conditions[position];
            self.write_condition(*when, formula, scope)?;
        }
        for position in 0..self.effects.len() {
            self.write_effects(self.effects[position], scope)?;
        }
        self.parts.cost = self.parts.cost.max(0.0);
        tidy(&mut self.parts)
    }

    fn write_duration(&mut self, scope: &Scope) -> ControlFlow<()> {
        let Some(constraints) = &self.schema.duration else { return ControlFlow::Continue(()) };
        let database = self.builder.database;
        let bounds = or_drop(database.duration(constraints, scope))?;
        self.parts.duration = Some(bounds);
        self.builder.duration = bounds.is_fixed().then(|| bounds.least.units());
        for (relation, bound) in constraints.iter().filter(|(_, bound)| database.constant(bound, scope).is_none()) {
            let bound = or_drop(Some(self.builder.expression(bound, scope)).filter(|bound| !bound.is_undefined()))?;
            self.parts.extras.duration.push((*relation, bound));
        }
        ControlFlow::Continue(())
    }

    #[inline]
    fn write_condition(&mut self, when: When, formula: &Formula, scope: &mut Scope) -> ControlFlow<()> {
        let literals = &mut self.parts.conditions[when as usize];
        if let Formula::Literal { atom, positive } = formula {
            // A positive literal is reachable, since the action is.
            literals.extend(self.builder.atom(atom, scope).map(|atom| Literal::of(atom, *positive)));
            return ControlFlow::Continue(());
        }
        self.conjuncts.clear();
        self.builder.gather(formula, true, scope, &mut self.conjuncts)?;
        for conjunct in self.conjuncts.drain(..) {
            match conjunct {
                Condition::Literal(literal) => literals.push(literal),
                other => self.parts.extras.conditions.push((when, other)),
            }
        }
        ControlFlow::Continue(())
    }

    #[inline]
    fn write_effects(&mut self, effects: &[Effect], scope: &mut Scope) -> ControlFlow<()> {
        let first = &effects[0];
        if is_plain(first) {
            return self.write_unconditional(effects, scope);
        }
        let lone_delete = match effects {
            [Effect { change: Change::Literal { atom, positive: false }, .. }] => Some(atom),
            _ => None,
        };
        let needed = first.conditions.iter().flat_map(|(_, formula)| guards(formula, true)).chain(lone_delete);
        let database = self.builder.database;
        database
            .for_each_instance(&first.quantified, needed, scope, &mut |scope| self.write_conditional(effects, scope))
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
                    let value = self.builder.expression(value, scope);
                    or_drop((!value.is_undefined()).then_some(()))?;
                    self.add_cost(*update, fluent, &value, scope);
                    if self.affects_search(fluent, &value, scope) {
                        let fluent = or_drop(self.builder.fluent(fluent, scope))?;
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

    /// A change to a tally matters to search only where it might be undefined.
    fn affects_search(&self, fluent: &Fluent, value: &Expression, scope: &Scope) -> bool {
        let database = self.builder.database;
        database.model.functions[fluent.function].kind != FunctionKind::Tally
            || database.initial_value(fluent, scope).is_nan()
            || !self.is_always_defined(value)
    }

    fn is_always_defined(&self, expression: &Expression) -> bool {
        match expression {
            Expression::Number(number) => !number.is_nan(),
            Expression::Fluent(fluent) => !self.builder.task.initial_values[*fluent].is_nan(),
            Expression::Duration => true,
            Expression::Binary(Operation::Divide, left, right) => self.is_always_defined(left) && is_nonzero(right),
            Expression::Binary(_, left, right) => self.is_always_defined(left) && self.is_always_defined(right),
        }
    }

    fn add_cost(&mut self, update: Update, fluent: &Fluent, value: &Expression, scope: &Scope) {
        let (Some(weights), Expression::Number(value)) = (&self.builder.weights, value) else { return };
        match update {
            Update::Increase => self.parts.cost += weights.of(fluent, scope) * value,
            Update::Decrease => self.parts.cost -= weights.of(fluent, scope) * value,
            Update::Assign | Update::ScaleUp | Update::ScaleDown => {}
        }
    }
}

fn or_drop<T>(part: Option<T>) -> ControlFlow<(), T> {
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
            numeric: Vec::new(),
        });
        extras.effects.len() - 1
    });
    &mut extras.effects[position].numeric
}
