//! Actions, instantaneous and durative, to schemas with flat lists of effects.

use std::mem::{discriminant, take};

use rustc_hash::FxHashSet;

use super::Checker;
use super::object_fluents::under_lookups;
use super::scope::{Scope, TaskPart};
use crate::pddl::code::Code;
use crate::pddl::model::{
    Change, Effect, Endpoint, Formula, PredicateId, PredicateKind, Schema, Update, VariableId, When,
};
use crate::pddl::source::Span;
use crate::pddl::syntax::{self, Body, EffectKind, Field, FieldValue, FormulaKind, Section};
use crate::pddl::token::Token;

/// The `forall`, `when` and time specifier around an effect.
#[derive(Default)]
struct Surroundings {
    quantified: Vec<VariableId>,
    conditions: Vec<(When, Formula)>,
    /// The length of the conditions' text.
    condition_size: usize,
    when_place: Option<Span>,
    at: Option<Endpoint>,
}

impl Checker<'_, '_> {
    pub(super) fn check_actions(&mut self, sections: &[Section]) {
        let mut names = FxHashSet::default();
        for section in sections {
            let Body::Action(name, fields) = &section.body else { continue };
            if !names.insert(name.symbol) {
                let message = format!("a second action is called `{}`", self.word(*name));
                self.findings.report_hint(Code::Duplicate, name.span, message, "a plan could not tell them apart");
            }
            let schema = self.schema(*name, fields, self.word(section.head) == ":durative-action");
            self.model.schemas.push(schema);
            self.model.places.schemas.push(name.span);
        }
    }

    fn schema(&mut self, name: Token, fields: &[Field], is_durative: bool) -> Schema {
        self.review_fields(fields, is_durative);
        self.scope = Scope::new(if is_durative { TaskPart::DurativeAction } else { TaskPart::Action });
        for field in fields {
            if let FieldValue::Parameters(list) = &field.value {
                self.bind(list);
            }
        }
        let mut parameter_count = self.scope.variables.len();
        let (mut duration, mut conditions, mut effects) = (None, Vec::new(), Vec::new());
        let (mut spans, mut preferences) = (Vec::new(), Vec::new());
        for field in fields {
            let FieldValue::Duration(written) = &field.value else { continue };
            let checked = self.duration(written);
            parameter_count += checked.parameter_count;
            duration = Some(checked.bounds);
            for (when, condition, span) in checked.conditions {
                conditions.push((when, condition));
                spans.push(span);
            }
        }
        for field in fields {
            match &field.value {
                FieldValue::Parameters(_) | FieldValue::Duration(_) => {}
                FieldValue::Condition(formula) => {
                    let default = (!is_durative).then_some(When::AtStart);
                    preferences.extend(self.take_step_preferences(formula, default));
                    self.conditions(formula, default, &mut conditions, &mut spans);
                }
                FieldValue::Effect(effect) => {
                    let at = (!is_durative).then_some(Endpoint::Start);
                    self.effect(effect, &mut Surroundings { at, ..Surroundings::default() }, &mut effects);
                }
            }
        }
        self.model.places.conditions.push(spans);
        let word = self.word(name);
        if is_durative && duration.is_none() {
            let hint = "add `:duration (= ?duration NUMBER)`";
            self.findings.report_hint(Code::BadDuration, name.span, format!("`{word}` has no `:duration`"), hint);
        }
        for parameter in self.scope.unused() {
            let message = format!("`{word}` never uses its parameter `{}`", &self.symbols[parameter]);
            self.unused.push((Code::UnusedParameter, parameter.span, message));
        }
        let variables = take(&mut self.scope.variables);
        Schema { name: word.to_owned(), variables, parameter_count, duration, conditions, preferences, effects }
    }

    /// Adds an action's conditions, and the span of each.
    fn conditions(
        &mut self,
        formula: &syntax::Formula,
        default: Option<When>,
        conditions: &mut Vec<(When, Formula)>,
        spans: &mut Vec<Span>,
    ) {
        if let FormulaKind::And(parts) = &formula.kind {
            return parts.iter().for_each(|part| self.conditions(part, default, conditions, spans));
        }
        self.timed_conditions(formula, default, conditions);
        spans.resize(conditions.len(), formula.span);
    }

    fn review_fields(&mut self, fields: &[Field], is_durative: bool) {
        let mut seen = FxHashSet::default();
        for Field { key, value } in fields {
            let word = self.word(*key);
            if !seen.insert((discriminant(value), word == ":vars")) {
                self.findings.report(Code::Duplicate, key.span, format!("the action has a second `{word}`"));
            }
            let (code, message) = match (word, is_durative) {
                (":vars", _) => (Code::Nonstandard, "`:vars` are read as further parameters, and appear in the plan"),
                (":precondition", true) => {
                    (Code::Nonstandard, "a durative action has a `:condition`, not a `:precondition`")
                }
                (":condition", false) => (Code::Nonstandard, "an `:action` has a `:precondition`, not a `:condition`"),
                (":duration", false) => (Code::Misplaced, "only a `:durative-action` has a `:duration`"),
                _ => continue,
            };
            self.findings.report(code, key.span, message);
        }
    }

    fn effect(&mut self, effect: &syntax::Effect, around: &mut Surroundings, effects: &mut Vec<Effect>) {
        match &effect.kind {
            EffectKind::And(parts) => parts.iter().for_each(|part| self.effect(part, around, effects)),
            EffectKind::Forall(list, body) => {
                let variables = self.bind_quantified(list);
                around.quantified.extend(&variables);
                self.effect(body, around, effects);
                around.quantified.truncate(around.quantified.len() - variables.len());
                self.scope.unbind(&variables);
            }
            EffectKind::When(condition, body) => {
                let (count, size) = (around.conditions.len(), around.condition_size);
                let default = around.at.map(|at| if at == Endpoint::Start { When::AtStart } else { When::AtEnd });
                self.timed_conditions(condition, default, &mut around.conditions);
                around.condition_size += condition.span.range().len();
                let outer_place = around.when_place.replace(effect.span);
                self.effect(body, around, effects);
                around.when_place = outer_place;
                around.conditions.truncate(count);
                around.condition_size = size;
            }
            EffectKind::Timed(specifier, inner) => {
                let outer = around.at;
                around.at = Some(self.endpoint(*specifier, outer));
                self.effect(inner, around, effects);
                around.at = outer;
            }
            EffectKind::Update(operator, operands)
                if self.update(*operator) == Update::Assign
                    && self.object_functions.find(operands.0.name).is_some() =>
            {
                let assignment = self.assignment(&operands.0, &operands.1);
                let lookups = take(&mut self.scope.lookups);
                let Some(assignment) = assignment else { return };
                let Some(whole) = self.placed(assignment.deletion, effect.span, around) else { return };
                self.note_lookups(&whole, &lookups, effect.span);
                let addition = assignment.addition.map(|change| Effect { change, ..whole.clone() });
                let mut deletion = under_lookups(whole, &lookups[..assignment.target_lookup_count]);
                deletion.quantified.push(assignment.old_value);
                effects.push(deletion);
                effects.extend(addition.map(|addition| under_lookups(addition, &lookups)));
            }
            EffectKind::Literal(..) | EffectKind::Update(..) => {
                let is_continuous = around.at.is_none() && self.is_continuous(effect);
                let change = if is_continuous { self.flow(effect, &around.conditions) } else { self.change(effect) };
                let lookups = take(&mut self.scope.lookups);
                let Some(whole) = change.and_then(|change| self.placed(change, effect.span, around)) else { return };
                self.note_lookups(&whole, &lookups, effect.span);
                effects.push(under_lookups(whole, &lookups));
            }
        }
    }

    fn endpoint(&mut self, specifier: Token, outer: Option<Endpoint>) -> Endpoint {
        let when = self.time_of(specifier);
        let at = if when == When::AtStart { Endpoint::Start } else { Endpoint::End };
        if self.scope.part != TaskPart::DurativeAction || outer.is_some_and(|outer| outer != at) {
            self.misplaced_time_specifier(specifier);
        } else if when == When::OverAll {
            self.findings.report(
                Code::Misplaced,
                specifier.span,
                "an effect happens `at start` or `at end`, not `over all`",
            );
        }
        at
    }

    fn placed(&mut self, change: Change, span: Span, around: &Surroundings) -> Option<Effect> {
        let is_continuous = matches!(change, Change::Numeric { update: Update::Flow, .. });
        let Some(at) = around.at.or(is_continuous.then_some(Endpoint::Start)) else {
            let message = "this effect of a durative action does not say when it happens";
            let hint = "put `(at start ...)` or `(at end ...)` around it";
            self.findings.report_hint(Code::MissingTimeSpecifier, span, message, hint);
            return None;
        };
        if !self.may_copy(around.condition_size + around.quantified.len(), span) {
            return None;
        }
        if at == Endpoint::Start && around.conditions.iter().any(|(when, _)| *when != When::AtStart) {
            self.findings.report(Code::Misplaced, span, "an effect `at start` cannot depend on a later condition");
        }
        Some(Effect {
            quantified: around.quantified.clone(),
            conditions: around.conditions.clone(),
            when_place: around.when_place,
            at,
            change,
        })
    }

    fn change(&mut self, effect: &syntax::Effect) -> Option<Change> {
        match &effect.kind {
            EffectKind::Literal(written, positive) => {
                let atom = self.atom(written)?;
                self.note_change(atom.predicate, written.span);
                Some(Change::Literal { atom, positive: *positive })
            }
            EffectKind::Update(operator, operands) => {
                let update = self.update(*operator);
                let (fluent, value) = (self.fluent(&operands.0), self.expression(&operands.1));
                Some(Change::Numeric { update, fluent: fluent?, value: value? })
            }
            _ => None,
        }
    }

    pub(super) fn update(&self, operator: Token) -> Update {
        match self.word(operator) {
            "increase" => Update::Increase,
            "decrease" => Update::Decrease,
            "scale-up" => Update::ScaleUp,
            "scale-down" => Update::ScaleDown,
            _ => Update::Assign,
        }
    }

    /// Notes that an effect or a timed literal sets the predicate.
    pub(super) fn note_change(&mut self, predicate: PredicateId, span: Span) {
        if self.may_set(predicate, span) {
            self.model.predicates[predicate].kind = PredicateKind::Changing;
        }
    }
}
