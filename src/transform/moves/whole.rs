//! Makes one move of an action, as if nothing happened between its start and its end.

use super::rewrite::{Since, accumulate};
use super::roles::Role;
use super::{Encoder, Move};
use crate::pddl::model::{Endpoint, Update, When};
use crate::task::Variable;
use crate::task::footprint::for_each_access;
use crate::task::{ActionId, ConditionalEffect, Expression, Extras, Literal, NumericEffect};

impl Encoder<'_> {
    /// Whether the action can end with no other in between, and one move can say all that it does.
    pub(super) fn composes(&self, action: ActionId) -> bool {
        let source = self.source;
        let (before, at_start) = (source.conditions(action, When::AtStart), source.effects(action, Endpoint::Start));
        let needs_help = source.conditions(action, When::AtEnd).iter().any(|&literal| {
            at_start.contains(&!literal)
                || before.contains(&!literal)
                    && !at_start.contains(&literal)
                    && self.roles.of[literal.atom()] == Role::Plain
        });
        !needs_help && self.end_sees_through_start(action)
    }

    /// Whether everything that is read or written after the start is a plain function of the state before it.
    fn end_sees_through_start(&self, action: ActionId) -> bool {
        let effects = self.source.conditional_effects(action);
        let mut uncertain = effects.iter().filter(|effect| !effect.conditions.is_empty()).peekable();
        if uncertain.peek().is_none() && self.source.axioms.is_empty() {
            return true;
        }
        let (mut written_first, mut used_later) = (Vec::new(), Vec::new());
        for_each_access(self.source, action, |when, variable, access| match when {
            When::AtStart if access.writes() => written_first.push(variable),
            When::AtStart => {}
            _ => used_later.push(variable),
        });
        let is_derived = |variable: &Variable| matches!(variable, Variable::Atom(atom) if self.is_derived[*atom]);
        let feeds_rules = written_first.iter().any(|variable| self.rule_inputs.binary_search(variable).is_ok());
        let is_apart = |effect: &ConditionalEffect| {
            let others = if effect.at == Endpoint::Start { &used_later } else { &written_first };
            let atoms = effect.literals.iter().map(|literal| Variable::Atom(literal.atom()));
            let fluents = effect.numeric.iter().map(|change| Variable::Fluent(change.fluent));
            atoms.chain(fluents).all(|variable| !others.contains(&variable))
        };
        !(feeds_rules && used_later.iter().any(is_derived)) && uncertain.all(is_apart)
    }

    pub(super) fn add_whole(&mut self, action: ActionId) {
        let source = self.source;
        let [at_start, at_end] = [Endpoint::Start, Endpoint::End].map(|at| source.effects(action, at));
        if source.conditions(action, When::OverAll).iter().any(|&literal| at_start.contains(&!literal)) {
            return;
        }
        let roles = &self.roles.of;
        let is_enveloped = |literal: &&Literal| roles[literal.atom()] == Role::Enveloped;
        for choice in self.duration_choices(action) {
            for when in When::ALL {
                let open = source.conditions(action, when).iter();
                open.filter(|literal| when == When::AtStart || !at_start.contains(literal))
                    .for_each(|&literal| self.require_literal(literal));
            }
            let lasting = at_start
                .iter()
                .filter(|literal| is_enveloped(literal) || at_end.iter().all(|end| end.atom() != literal.atom()));
            self.parts.effects[0].extend(lasting.chain(at_end.iter().filter(|literal| !is_enveloped(literal))));
            choice.conditions.into_iter().for_each(|condition| self.require(condition));
            if let Some(extras) = source.extras(action) {
                self.compose_extras(extras, Since { literals: at_start, values: &[], duration: choice.value.as_ref() });
            }
            if self.parts.extras.effects.iter().all(|effect| effect.literals.is_empty()) {
                // A resource that is taken and given back has not changed.
                self.parts.effects[0].retain(|literal| !self.parts.conditions[0].contains(literal));
            }
            // A fact for each action would make every relaxed plan dear, and the timeline keeps the lock anyway.
            self.parts.conditions[0]
                .retain(|it| it.is_positive() || !self.roles.is_private_lock(source, action, it.atom()));
            if let Some(id) = self.push(Move::Whole(action), choice.value.as_ref()) {
                self.envelopes.extend(at_start.iter().filter(is_enveloped).map(|literal| (literal.atom(), id)));
            }
        }
    }

    fn compose_extras(&mut self, extras: &Extras, started: Since) {
        let before = Since { duration: started.duration, ..Since::default() };
        let is_certain = |effect: &&ConditionalEffect| effect.conditions.is_empty();
        let certain = |at| {
            extras
                .effects
                .iter()
                .filter(is_certain)
                .filter(move |effect| effect.at == at)
                .flat_map(|effect| &effect.numeric)
        };
        let mut changes: Vec<_> = certain(Endpoint::Start).map(|change| before.numeric(change)).collect();
        let mut values = Vec::new();
        for change in &changes {
            accumulate(&mut values, change);
        }
        let after = Since { values: &values, ..started };
        let since = |is_before: bool| if is_before { before } else { after };

        for (when, condition) in &extras.conditions {
            let condition = self.condition(condition, since(*when == When::AtStart));
            self.require(condition);
        }

        let mut at_end = values.clone();
        for change in certain(Endpoint::End).map(|change| after.numeric(change)) {
            accumulate(&mut at_end, &change);
            match changes.iter().rposition(|earlier| earlier.fluent == change.fluent) {
                Some(last) if self.cancels(&changes[last], &change) => {
                    changes.remove(last);
                }
                // Only increases and decreases of one fluent can stand side by side.
                Some(last) if !(changes[last].update.is_shift() && change.update.is_shift()) => {
                    let value = Since { values: &at_end, ..before }.expression(&Expression::Fluent(change.fluent));
                    changes.retain(|earlier| earlier.fluent != change.fluent);
                    changes.push(NumericEffect { update: Update::Assign, fluent: change.fluent, value });
                }
                _ => changes.push(change),
            }
        }
        self.add_effect(Vec::new(), &[], changes);
        for effect in extras.effects.iter().filter(|effect| !is_certain(effect)) {
            let conditions = effect.conditions.iter();
            let conditions =
                conditions.map(|(when, condition)| self.condition(condition, since(*when == When::AtStart))).collect();
            let numeric = effect.numeric.iter().map(|change| since(effect.at == Endpoint::Start).numeric(change));
            self.add_effect(conditions, &effect.literals, numeric.collect());
        }
    }

    fn cancels(&self, first: &NumericEffect, second: &NumericEffect) -> bool {
        matches!(
            (first.update, second.update),
            (Update::Increase, Update::Decrease) | (Update::Decrease, Update::Increase)
        ) && matches!(first.value, Expression::Number(_))
            && first.value == second.value
            && !self.source.initial_values[first.fluent].is_nan()
    }
}
