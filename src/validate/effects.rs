//! Finds the instances of a step's effects whose conditions hold.

use super::derived::Derivations;
use super::interference::Access;
use super::patterns::{Mention, Mentions, Pattern, Symbol};
use super::quantifiers::{Instances, uses_variable};
use super::state::State;
use super::step::Step;
use super::substitution::Substitution;
use super::timeline::Event;
use super::val::{ValReading, look_ahead};
use super::written::StepId;
use crate::base::ids::IdVec;
use crate::pddl::model::{Atom, Change, Effect, Formula, Model, When};

/// An effect whose conditions have held so far. A quantified variable is bound only once a condition or the change
/// needs it, so that a condition `at end` can still narrow it down.
pub(super) struct EnabledEffect<'a> {
    pub(super) effect: &'a Effect,
    pub(super) bindings: Substitution<'a>,
}

pub(super) fn conditions_at(conditions: &[(When, Formula)], when: When) -> impl Iterator<Item = &Formula> + Clone {
    conditions.iter().filter(move |(time, _)| *time == when).map(|(_, formula)| formula)
}

/// Tests the conditions that effects have at one time, in one state.
pub(super) struct EffectTest<'t, 'a> {
    pub(super) state: &'t State<'a>,
    pub(super) derived: &'t mut Derivations<'a>,
    pub(super) when: When,
    /// What the other events of the happening may use. It is called only for a wide delete.
    pub(super) simultaneous_uses: &'t dyn Fn() -> Vec<(Pattern, Access)>,
}

impl<'a> EffectTest<'_, 'a> {
    /// The instances that pass. Those of effects that happen now have all their variables bound.
    pub(super) fn passing(&mut self, effects: impl IntoIterator<Item = EnabledEffect<'a>>) -> Vec<EnabledEffect<'a>> {
        let mut passed = Vec::new();
        for EnabledEffect { effect, mut bindings } in effects {
            if self.state.val.is_some()
                && ValReading::ignores_conditions(effect)
                && self.pass_unconditionally(effect, &mut bindings, &mut passed)
            {
                continue;
            }
            if effect.quantified.iter().all(|&variable| bindings.objects[variable].is_some()) {
                if self.holds(effect, &mut bindings) {
                    passed.push(EnabledEffect { effect, bindings });
                }
                continue;
            }
            let mut instances = self.instances(effect, &bindings);
            if let Change::Literal { atom, positive: false } = &effect.change
                && instances.is_wide()
                && effect.at.when() == self.when
            {
                // Deleting a false atom changes nothing, so it matters only where it may clash with another event.
                for overlap in self.overlaps(effect, atom, &bindings) {
                    self.collect(effect, self.instances(effect, &overlap), overlap, &mut passed);
                }
                instances.require_atom(atom);
            }
            self.collect(effect, instances, bindings, &mut passed);
        }
        passed
    }

    /// Passes every instance, unless there are too many to list.
    fn pass_unconditionally(
        &self,
        effect: &'a Effect,
        bindings: &mut Substitution<'a>,
        passed: &mut Vec<EnabledEffect<'a>>,
    ) -> bool {
        let mut instances = Instances::new(self.state.model, bindings, &effect.quantified, [], true);
        if instances.is_wide() {
            return false;
        }
        if self.when != When::AtEnd {
            passed.push(EnabledEffect { effect, bindings: bindings.clone() });
            return true;
        }
        while self.state.next_instance(&mut instances, bindings) {
            passed.push(EnabledEffect { effect, bindings: bindings.clone() });
        }
        true
    }

    fn holds(&mut self, effect: &Effect, bindings: &mut Substitution<'_>) -> bool {
        let mut parts = conditions_at(&effect.conditions, self.when);
        if self.state.val.is_some() {
            for part in parts.clone() {
                look_ahead(self.state, part, bindings, self.derived);
            }
            if ValReading::fails_early(self.state, parts.clone(), bindings, self.derived) {
                return false;
            }
        }
        parts.all(|part| self.state.holds(part, bindings, self.derived))
    }

    fn instances(&self, effect: &'a Effect, bindings: &Substitution<'a>) -> Instances<'a> {
        let conditions = conditions_at(&effect.conditions, self.when);
        let happens_now = effect.at.when() == self.when;
        let mut instances = Instances::of_effect(self.state.model, bindings, effect);
        instances.require_only(conditions.clone(), true);
        instances.bind_only(|variable| {
            bindings.objects[variable].is_none()
                && (happens_now || conditions.clone().any(|part| uses_variable(part, variable)))
        });
        instances
    }

    fn collect(
        &mut self,
        effect: &'a Effect,
        mut instances: Instances<'a>,
        mut bindings: Substitution<'a>,
        passed: &mut Vec<EnabledEffect<'a>>,
    ) {
        while self.state.next_instance(&mut instances, &mut bindings) {
            if self.holds(effect, &mut bindings) {
                passed.push(EnabledEffect { effect, bindings: bindings.clone() });
            }
        }
    }

    /// Partial bindings that cover every instance of a delete which may clash with another event of the happening.
    fn overlaps(&self, effect: &'a Effect, deleted: &'a Atom, bindings: &Substitution<'a>) -> Vec<Substitution<'a>> {
        let model = self.state.model;
        let reads = Mentions::of(model, conditions_at(&effect.conditions, self.when));
        let delete = Mention { symbol: Symbol::Predicate(deleted.predicate), terms: &deleted.terms, is_in_rule: false };
        let own_uses = reads.iter().map(|&read| (read, Access::Read)).chain([(delete, Access::Delete)]);
        let other_uses = (self.simultaneous_uses)();
        let mut overlaps = Vec::new();
        for (own, own_access) in own_uses {
            let pattern = own.pattern(bindings);
            for (other, _) in
                other_uses.iter().filter(|(other, access)| *access != own_access && pattern.overlaps(other))
            {
                if own.is_in_rule {
                    return vec![bindings.clone()];
                }
                let Some(mut overlap) = bindings.matched(model, own.terms, other.objects.iter().copied()) else {
                    continue;
                };
                // The quantifiers within a condition bind their variables themselves.
                for variable in bindings.variables.ids().filter(|variable| !effect.quantified.contains(variable)) {
                    overlap.objects[variable] = bindings.objects[variable];
                }
                overlaps.push(overlap);
            }
        }
        overlaps
    }
}

/// Covers all that an event's conditions read and its effects write, with no quantifier expanded.
pub(super) fn possible_uses(model: &Model, steps: &IdVec<StepId, Step<'_>>, event: Event) -> Vec<(Pattern, Access)> {
    let (Step { schema, bindings, .. }, endpoint) = match event {
        Event::Step(id, endpoint) => (&steps[id], endpoint),
        Event::TimedFluent(index) => {
            let timed = &model.timed_fluents[index];
            let objects = timed.fluent.objects.iter().copied().map(Some).collect();
            let pattern = Pattern { symbol: Symbol::Function(timed.fluent.function), objects };
            return vec![(pattern, Access::of_update(timed.update))];
        }
        Event::TimedLiteral(index) => {
            let timed = &model.timed_literals[index];
            let objects = timed.atom.objects.iter().copied().map(Some).collect();
            let pattern = Pattern { symbol: Symbol::Predicate(timed.atom.predicate), objects };
            return vec![(pattern, Access::of_literal(timed.positive))];
        }
    };
    let conditions = schema.effects.iter().map(|effect| &effect.conditions).chain([&schema.conditions]);
    let reads = Mentions::of(model, conditions.flat_map(|conditions| conditions_at(conditions, endpoint.when())));
    let mut uses: Vec<_> = reads.iter().map(|read| (read.pattern(bindings), Access::Read)).collect();
    for effect in schema.effects.iter().filter(|effect| effect.at == endpoint) {
        let (symbol, terms, access) = match &effect.change {
            Change::Literal { atom, positive } => {
                (Symbol::Predicate(atom.predicate), &atom.terms, Access::of_literal(*positive))
            }
            Change::Numeric { update, fluent, .. } => {
                (Symbol::Function(fluent.function), &fluent.terms, Access::of_update(*update))
            }
        };
        uses.push((Pattern { symbol, objects: bindings.partial_objects(terms) }, access));
    }
    uses
}
