//! The `:duration` of an action. A constraint `at end` becomes a condition on `?duration`.

use super::Checker;
use super::expression::constant;
use super::scope::TaskPart;
use crate::base::time::MAX_TIME;
use crate::pddl::code::Code;
use crate::pddl::model::{Expression, Formula, FunctionKind, Model, Nesting, Relation, When};
use crate::pddl::source::Span;
use crate::pddl::syntax::{self, FormulaKind};

/// What a `:duration` adds to its schema.
#[derive(Default)]
pub(super) struct Duration {
    pub(super) bounds: Vec<(Relation, Expression)>,
    /// The bounds cannot quantify, so the object fluents in them become further parameters.
    pub(super) parameter_count: usize,
    pub(super) conditions: Vec<(When, Formula, Span)>,
}

impl Checker<'_, '_> {
    /// To be called while the parameters are the only variables.
    pub(super) fn duration(&mut self, written: &syntax::Formula) -> Duration {
        let (mut constraints, mut duration) = (Vec::new(), Duration::default());
        self.gather_constraints(written, When::AtStart, &mut constraints);
        let outer = std::mem::replace(&mut self.scope.part, TaskPart::Duration);
        for (_, constraint) in constraints.iter().filter(|(when, _)| *when == When::AtStart) {
            duration.bounds.extend(self.duration_constraint(constraint));
        }
        for lookup in std::mem::take(&mut self.scope.lookups) {
            duration.parameter_count += 1;
            duration.conditions.push((When::AtStart, lookup.literal(true), written.span));
        }
        for (when, constraint) in constraints.into_iter().filter(|(when, _)| *when != When::AtStart) {
            let Some((relation, right)) = self.duration_constraint(constraint) else { continue };
            let written = Nesting { is_duration_constraint: true, ..Nesting::default() };
            let comparison = Formula::Comparison { relation, left: Expression::Duration, right, written };
            duration.conditions.push((when, self.with_lookups(comparison), constraint.span));
        }
        self.scope.part = outer;
        duration
    }

    fn gather_constraints<'f>(
        &mut self,
        written: &'f syntax::Formula,
        when: When,
        constraints: &mut Vec<(When, &'f syntax::Formula)>,
    ) {
        match &written.kind {
            FormulaKind::And(parts) => parts.iter().for_each(|part| self.gather_constraints(part, when, constraints)),
            FormulaKind::Timed(specifier, inner) => {
                if self.time_of(*specifier) == When::OverAll {
                    let message = "a duration constraint `over all` is not supported";
                    self.findings.report(Code::Unsupported, specifier.span, message);
                }
                self.gather_constraints(inner, self.time_of(*specifier), constraints);
            }
            _ => constraints.push((when, written)),
        }
    }

    fn duration_constraint(&mut self, constraint: &syntax::Formula) -> Option<(Relation, Expression)> {
        let Some((relation, bound)) = self.relation_to_duration(constraint) else {
            let hint = "write `(= ?duration VALUE)`, or bounds with `<=` and `>=`";
            self.findings.report_hint(Code::BadDuration, constraint.span, "this is not a duration constraint", hint);
            return None;
        };
        let bound = self.expression(bound)?;
        if relation != Relation::AtMost && constant(&bound) > MAX_TIME {
            let message = format!("a duration must be at most {MAX_TIME:e}");
            self.findings.report(Code::BadNumber, constraint.span, message);
        }
        Some((relation, bound))
    }

    /// The constraint as `?duration RELATION BOUND`, if it is one.
    fn relation_to_duration<'f>(&self, constraint: &'f syntax::Formula) -> Option<(Relation, &'f syntax::Expression)> {
        let FormulaKind::Comparison(sign, sides) = &constraint.kind else { return None };
        let is_duration = |side| matches!(side, &syntax::Expression::Word(word) if self.is_duration(word));
        Some(match (self.relation(*sign), is_duration(&sides[0]), is_duration(&sides[1])) {
            (relation @ (Relation::AtMost | Relation::Equal | Relation::AtLeast), true, _) => (relation, &sides[1]),
            (Relation::AtMost, _, true) => (Relation::AtLeast, &sides[0]),
            (Relation::Equal, _, true) => (Relation::Equal, &sides[0]),
            (Relation::AtLeast, _, true) => (Relation::AtMost, &sides[0]),
            _ => return None,
        })
    }
}

/// A bound `at end` that nothing changes is known at the start, where every search can use it.
pub(super) fn move_static_constraints(model: &mut Model) {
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
