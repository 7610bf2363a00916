//! Operators from the ground Task.

use super::{Conjunct, EffectConditionId, Formula, FormulaId, LiteralKey, OperatorId, OperatorTable, Precondition};
use crate::base::ids::Id;
use crate::base::stop::{Stop, Stopped};
use crate::pddl::model::{Endpoint, Model, When};
use crate::task::{ActionId, Condition, Literal, NumericEffect, Task};

impl OperatorTable {
    pub(in crate::pocl) fn ground(model: &Model, task: &Task, stop: &Stop) -> Result<Self, Stopped> {
        let key_count = task.atom_count() * 2;
        let formulas =
            (0..key_count).map(|key| Formula::Literal { key: LiteralKey::new(key), terms: Box::default() }).collect();
        let mut operators = Self { is_temporal: task.is_temporal, key_count, formulas, ..Self::default() };
        for &atom in &task.initial_atoms {
            operators.push_ground_effect(Literal::of(atom, true), Endpoint::Start, None);
        }
        operators.close_operator(&[], None);
        // Steps must keep clear even of a timed literal that the Task has dropped, so the times are the model's.
        let mut timed_literals = task.timed_literals.iter().peekable();
        for simultaneous in model.timed_literals.chunk_by(|first, second| first.time == second.time) {
            while let Some(&(_, literal)) = timed_literals.next_if(|(time, _)| *time == simultaneous[0].time) {
                operators.push_ground_effect(literal, Endpoint::Start, None);
            }
            operators.times.push(simultaneous[0].time);
            operators.close_operator(&[], None);
        }
        let mut preconditions: Vec<_> =
            task.goal.iter().map(|goal| operators.ground_precondition(goal, When::AtStart)).collect();
        operators.close_operator(&preconditions, None);
        for action in task.actions() {
            stop.check()?;
            preconditions.clear();
            operators.push_action(task, action, &mut preconditions, stop)?;
        }
        Ok(operators.finish())
    }

    /// The action that a ground operator stands for.
    pub(in crate::pocl) fn action(&self, operator: OperatorId) -> ActionId {
        ActionId::new(operator.index() - self.dummy_count())
    }

    fn push_action(
        &mut self,
        task: &Task,
        action: ActionId,
        preconditions: &mut Vec<Precondition>,
        stop: &Stop,
    ) -> Result<(), Stopped> {
        for when in When::ALL {
            let literals = task.conditions(action, when).iter().map(|literal| literal.index());
            preconditions.extend(literals.map(|index| Precondition {
                formula: FormulaId::new(index),
                key: LiteralKey::new(index),
                when,
            }));
        }
        for at in [Endpoint::Start, Endpoint::End] {
            for &literal in task.effects(action, at) {
                self.push_ground_effect(literal, at, None);
            }
        }
        if let Some(extras) = task.extras(action) {
            preconditions
                .extend(extras.conditions.iter().map(|(when, condition)| self.ground_precondition(condition, *when)));
            for effect in &extras.effects {
                stop.check()?;
                let mut conditions = Vec::new();
                for (when, condition) in &effect.conditions {
                    let formula = self.ground_formula(condition, true);
                    let negation = self.ground_formula(condition, false);
                    conditions.push(Conjunct { when: *when, formula, negation });
                }
                let condition = (!conditions.is_empty()).then(|| self.push_effect_condition(&conditions));
                let is_undefined =
                    |change: &NumericEffect| change.value.is_undefined() || task.initial_values[change.fluent].is_nan();
                if effect.numeric.iter().any(is_undefined) {
                    preconditions.push(self.prevention(condition));
                }
                let added = |literal: Literal| task.effects(action, effect.at).contains(&!literal);
                for &literal in effect.literals.iter().filter(|&&literal| literal.is_positive() || !added(literal)) {
                    self.push_ground_effect(literal, effect.at, condition);
                }
            }
        }
        self.close_operator(preconditions, task.duration(action));
        Ok(())
    }

    fn push_ground_effect(&mut self, literal: Literal, at: Endpoint, condition: Option<EffectConditionId>) {
        self.push_effect(FormulaId::new(literal.index()), LiteralKey::new(literal.index()), at, condition);
    }

    fn ground_precondition(&mut self, condition: &Condition, when: When) -> Precondition {
        let formula = self.ground_formula(condition, true);
        self.precondition(formula, when)
    }

    fn ground_formula(&mut self, condition: &Condition, positive: bool) -> FormulaId {
        let (parts, conjunctive) = match condition {
            Condition::Literal(literal) => return FormulaId::new(if positive { *literal } else { !*literal }.index()),
            // Only a search with the option `numbers` meets one, and it tests them once a plan has no other flaw.
            Condition::Comparison(_) => return self.junction(Vec::new(), true),
            Condition::And(parts) => (parts, positive),
            Condition::Or(parts) => (parts, !positive),
        };
        let parts = parts.iter().map(|part| self.ground_formula(part, positive)).collect();
        self.junction(parts, conjunctive)
    }
}
