//! Evaluates conditions and expressions in a state whose fluents are intervals.

use super::state::SnapState;
use crate::analysis::interval::Interval;
use crate::base::ids::IdVec;
use crate::pddl::model::{Relation, When};
use crate::task::{Condition, Expression, FluentId, NumericEffect, Task};

/// A state as one step sees it.
#[derive(Clone, Copy)]
pub(super) struct Reading<'a> {
    pub(super) source: &'a Task,
    pub(super) state: &'a SnapState,
    pub(super) values: &'a IdVec<FluentId, Interval>,
    pub(super) duration: Interval,
    /// Whether a strict comparison may hold with equal sides, as it may at the edge of a time in which it holds.
    pub(super) is_at_edge: bool,
}

/// The conditions of one moment.
pub(super) fn timed(conditions: &[(When, Condition)], when: When) -> impl Iterator<Item = &Condition> {
    conditions.iter().filter(move |(other, _)| *other == when).map(|(_, condition)| condition)
}

impl Reading<'_> {
    pub(super) fn value(self, expression: &Expression) -> Interval {
        match expression {
            Expression::Number(number) => Interval::point(*number),
            Expression::Fluent(fluent) => self.values[*fluent],
            Expression::Duration => self.duration,
            Expression::Binary(operation, left, right) => self.value(left).apply_once(*operation, self.value(right)),
            Expression::AsTime(inner) => self.value(inner),
        }
    }

    /// What an effect makes of the value `old`.
    pub(super) fn updated(self, old: Interval, effect: &NumericEffect) -> Interval {
        let operand = self.value(&effect.value);
        effect.update.operation().map_or(operand, |operation| old.apply_once(operation, operand))
    }

    /// What is left of a condition once all that the state decides is taken out. That is mostly a constant.
    pub(super) fn residue(self, condition: &Condition) -> Condition {
        match condition {
            Condition::Literal(literal) => Condition::constant(self.state.atoms.satisfies(*literal)),
            Condition::Comparison(id) => {
                let comparison = &self.source.comparisons[*id];
                let (left, right) = (self.value(&comparison.left), self.value(&comparison.right));
                let may_hold =
                    left.may_be(comparison.relation, right) || self.is_at_edge && left.may_be(Relation::Equal, right);
                let may_fail = left.may_be(comparison.relation.opposite(), right);
                if may_hold && may_fail { condition.clone() } else { Condition::constant(may_hold) }
            }
            Condition::And(parts) => self.residue_of(true, parts.iter()),
            Condition::Or(parts) => self.residue_of(false, parts.iter()),
        }
    }

    pub(super) fn residue_of_all<'a>(self, conditions: impl Iterator<Item = &'a Condition>) -> Condition {
        self.residue_of(true, conditions)
    }

    fn residue_of<'a>(self, is_conjunction: bool, parts: impl Iterator<Item = &'a Condition>) -> Condition {
        let mut open = Vec::new();
        for residue in parts.map(|part| self.residue(part)) {
            match residue.truth() {
                Some(truth) if truth == is_conjunction => {}
                Some(_) => return residue,
                None => open.push(residue),
            }
        }
        Condition::junction(is_conjunction, open)
    }
}
