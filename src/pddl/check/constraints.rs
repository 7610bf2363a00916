//! `:constraints`, and the trajectory operators in it.

use std::mem::{replace, take};

use super::Checker;
use super::scope::{Scope, TaskPart};
use crate::base::time::{MAX_TIME, Time};
use crate::pddl::code::Code;
use crate::pddl::model::{Formula, VariableId, When};
use crate::pddl::operators::trajectory_operands;
use crate::pddl::syntax::{self, Body, FormulaKind, Section, TypedList};
use crate::pddl::token::Token;
use crate::pddl::trajectory::{Clause, Constraint, FamilyId, Operator};

/// The variables of each `forall` around a part of the text, from the outside in.
pub(super) type Quantifiers<'a> = Vec<&'a TypedList<Token>>;

/// The first trajectory operator or time specifier in a formula.
fn first_operator(formula: &syntax::Formula) -> Option<Token> {
    match &formula.kind {
        FormulaKind::Trajectory(head, ..) | FormulaKind::Timed(head, _) => Some(*head),
        _ => formula.parts().iter().find_map(first_operator),
    }
}

impl Checker<'_, '_> {
    pub(super) fn check_constraints(&mut self, sections: &[Section], part: TaskPart) {
        self.scope = Scope::new(part);
        for section in sections {
            if let Body::Constraints(formulas) = &section.body {
                formulas.iter().for_each(|formula| self.constraints(formula, &mut Vec::new()));
            }
        }
    }

    fn constraints<'a>(&mut self, formula: &'a syntax::Formula, around: &mut Quantifiers<'a>) {
        match &formula.kind {
            FormulaKind::And(parts) => parts.iter().for_each(|part| self.constraints(part, around)),
            FormulaKind::Forall(list, body) => {
                around.push(list);
                self.constraints(body, around);
                around.pop();
            }
            FormulaKind::Preference(name, body) => {
                let family = self.family(*name);
                self.soft_constraints(family, body, around);
            }
            _ => self.add_constraint(None, formula, around, |checker| checker.clauses(formula, &[])),
        }
    }

    /// As in VAL, each part of an `and` that stands directly in a preference is a preference of its own.
    fn soft_constraints(&mut self, family: FamilyId, body: &syntax::Formula, around: &Quantifiers<'_>) {
        match &body.kind {
            FormulaKind::And(parts) => parts.iter().for_each(|part| self.soft_constraints(family, part, around)),
            _ => self.add_constraint(Some(family), body, around, |checker| checker.clauses(body, &[])),
        }
    }

    /// Checks the clauses in a scope of their own, in which only the variables `around` are bound.
    pub(super) fn add_constraint(
        &mut self,
        family: Option<FamilyId>,
        written: &syntax::Formula,
        around: &Quantifiers<'_>,
        clauses: impl FnOnce(&mut Self) -> Vec<Clause>,
    ) {
        let inner = Scope::new(self.scope.part);
        let outer = replace(&mut self.scope, inner);
        let quantified = self.bind_all(around, written);
        let clauses = clauses(self);
        let variables = take(&mut self.scope.variables);
        self.scope = outer;
        self.model.constraints.push(Constraint { family, variables, quantified, clauses, place: written.span });
    }

    /// Each part under a `forall` gets its own copy of the variables.
    pub(super) fn bind_all(&mut self, around: &Quantifiers<'_>, written: &syntax::Formula) -> Vec<VariableId> {
        let variables: Vec<_> = around.iter().flat_map(|list| self.bind_quantified(list)).collect();
        self.may_copy(variables.len() * size_of::<String>(), written.span);
        variables
    }

    fn clauses(&mut self, formula: &syntax::Formula, quantified: &[VariableId]) -> Vec<Clause> {
        match &formula.kind {
            FormulaKind::And(parts) => parts.iter().flat_map(|part| self.clauses(part, quantified)).collect(),
            FormulaKind::Forall(list, body) => {
                let variables = self.bind_quantified(list);
                let clauses = self.clauses(body, &[quantified, &variables].concat());
                self.scope.unbind(&variables);
                clauses
            }
            _ => Vec::from_iter(
                self.operator(formula).map(|it| Clause { quantified: quantified.to_vec(), operator: it }),
            ),
        }
    }

    fn operator(&mut self, formula: &syntax::Formula) -> Option<Operator> {
        match (&formula.kind, first_operator(formula)) {
            (FormulaKind::Trajectory(head, times, operands), _) => {
                return self.trajectory_operator(*head, times, operands);
            }
            (FormulaKind::Timed(specifier, inner), _) if self.time_of(*specifier) == When::AtEnd => {
                return self.operand(inner).map(Operator::AtEnd);
            }
            (FormulaKind::Timed(specifier, _), _) => {
                let hint = "a constraint on every state is `(always ...)`, and one on the last is `(at end ...)`";
                self.findings.report_hint(
                    Code::Misplaced,
                    specifier.span,
                    "this time specifier is no constraint",
                    hint,
                );
            }
            (FormulaKind::Preference(..), _) => self.misplaced_preference(formula),
            (_, Some(inner)) => self.refuse_nesting(inner, "under `or`, `not`, `imply` or `exists`"),
            (_, None) => {
                let message = "this constraint does not say when it must hold";
                let hint = "put `(always ...)`, `(sometime ...)`, `(at end ...)` or the like around it";
                self.findings.report_hint(Code::MissingTimeSpecifier, formula.span, message, hint);
            }
        }
        None
    }

    fn trajectory_operator(&mut self, head: Token, times: &[Token], operands: &[syntax::Formula]) -> Option<Operator> {
        let name = self.word(head);
        let times: Vec<_> = times.iter().map(|&time| self.constraint_time(time)).collect();
        let operands: Vec<_> = operands.iter().map(|operand| self.operand(operand)).collect();
        let times: Vec<Time> = times.into_iter().collect::<Option<_>>()?;
        let mut operands = operands.into_iter().collect::<Option<Vec<_>>>()?.into_iter();
        Some(match (name, &times[..], [operands.next(), operands.next(), operands.next()]) {
            ("always", [], [Some(formula), None, _]) => Operator::Always(formula),
            ("sometime", [], [Some(formula), None, _]) => Operator::Sometime(formula),
            ("at-most-once", [], [Some(formula), None, _]) => Operator::AtMostOnce(formula),
            ("within", &[time], [Some(formula), None, _]) => Operator::Within(time, formula),
            ("hold-after", &[time], [Some(formula), None, _]) => Operator::HoldAfter(time, formula),
            ("hold-during", &[from, until], [Some(formula), None, _]) => Operator::HoldDuring { from, until, formula },
            ("sometime-after", [], [Some(trigger), Some(response), None]) => {
                Operator::SometimeAfter { trigger, response }
            }
            ("sometime-before", [], [Some(trigger), Some(earlier), None]) => {
                Operator::SometimeBefore { trigger, earlier }
            }
            ("always-within", &[delay], [Some(trigger), Some(response), None]) => {
                Operator::AlwaysWithin { delay, trigger, response }
            }
            _ => {
                let hint = format!("expected `({name} {})`", trajectory_operands(name)?);
                self.findings.report_hint(
                    Code::WrongArity,
                    head.span,
                    format!("`{name}` has the wrong operands"),
                    hint,
                );
                return None;
            }
        })
    }

    fn constraint_time(&mut self, number: Token) -> Option<Time> {
        let time = self.number(number)?;
        if !(0.0..=MAX_TIME).contains(&time) {
            self.findings.report(Code::BadNumber, number.span, format!("a time must be between 0 and {MAX_TIME:e}"));
            return None;
        }
        Some(Time::from_units(time))
    }

    fn operand(&mut self, formula: &syntax::Formula) -> Option<Formula> {
        let nested = first_operator(formula);
        nested.inspect(|&inner| self.refuse_nesting(inner, "inside another trajectory operator"));
        nested.is_none().then(|| self.formula(formula, true))
    }

    fn refuse_nesting(&mut self, operator: Token, place: &str) {
        let name = match self.word(operator) {
            "start" => "at start",
            "end" => "at end",
            "all" => "over all",
            name => name,
        };
        let message = format!("`{name}` {place} (a nested constraint) is not supported");
        self.findings.report(Code::Unsupported, operator.span, message);
    }

    pub(super) fn misplaced_trajectory_operator(&mut self, head: Token) {
        let message = format!("`{}` belongs in `:constraints`", self.word(head));
        self.findings.report(Code::Misplaced, head.span, message);
    }
}
