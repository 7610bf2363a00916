//! Makes two moves of a durative action, so that others can come between them. It cannot overlap itself.
//!
//! The timeline keeps other moves from undoing the action's `over all` literals. Its other `over all` conditions become
//! guards: conditions of every move that changes what they read, and of the end, so that each state between is tested.

use super::rewrite::Since;
use super::{Encoder, Move};
use crate::pddl::model::{Endpoint, Update, When};
use crate::task::Variable;
use crate::task::footprint::{for_each_variable, reads_duration};
use crate::task::{ActionId, Condition, Expression, Extras, FluentId, Literal, NumericEffect};

/// What a state remembers of a split action.
pub(super) struct SplitState {
    idle: Literal,
    /// Where `?duration` is kept, if anything reads it.
    duration: Option<FluentId>,
}

impl Encoder<'_> {
    pub(super) fn prepare_split(&mut self, action: ActionId) -> SplitState {
        let (source, idle) = (self.source, self.new_atom());
        self.task.initial_atoms.push(idle);
        let idle = Literal::of(idle, true);
        self.task.goal.push(Condition::Literal(idle));
        let extras = source.extras(action);
        let duration = reads_duration(source, action).then(|| self.new_fluent());

        let derived = source.conditions(action, When::OverAll).iter().filter(|literal| self.is_derived[literal.atom()]);
        let mut invariants: Vec<_> = derived.map(|&literal| Condition::Literal(literal)).collect();
        let conditions = extras.iter().flat_map(|extras| &extras.conditions);
        invariants
            .extend(conditions.filter(|(when, _)| *when == When::OverAll).map(|(_, condition)| condition.clone()));
        for invariant in invariants {
            let mut variables = Vec::new();
            for_each_variable(source, &invariant, &mut |variable| match variable {
                Variable::Atom(atom) if self.is_derived[atom] => variables.extend(&self.rule_inputs),
                _ => variables.push(variable),
            });
            let kept = duration.map(Expression::Fluent);
            let invariant = self.condition(&invariant, Since { duration: kept.as_ref(), ..Since::default() });
            let guard = Condition::junction(false, vec![Condition::Literal(idle), invariant]);
            self.guards.extend(variables.into_iter().map(|variable| (variable, guard.clone())));
        }
        SplitState { idle, duration }
    }

    /// Adds to the move being built the guards of all that it may change.
    pub(super) fn add_guards(&mut self) {
        if self.guards.is_empty() {
            return;
        }
        let (effects, conditions) = (&self.parts.extras.effects, &mut self.parts.extras.conditions);
        let literals = self.parts.effects[0].iter().chain(effects.iter().flat_map(|effect| &effect.literals));
        let fluents = effects.iter().flat_map(|effect| &effect.numeric).map(|change| Variable::Fluent(change.fluent));
        for variable in literals.map(|literal| Variable::Atom(literal.atom())).chain(fluents) {
            let first = self.guards.partition_point(|(other, _)| *other < variable);
            let guards = self.guards[first..].iter().take_while(|(other, _)| *other == variable);
            conditions.extend(guards.map(|(_, guard)| (When::AtStart, guard.clone())));
        }
    }

    pub(super) fn add_split(&mut self, action: ActionId, state: &SplitState) {
        let (source, none) = (self.source, Extras::default());
        let (extras, at_start) = (source.extras(action).unwrap_or(&none), source.effects(action, Endpoint::Start));
        if source.conditions(action, When::OverAll).iter().any(|&literal| at_start.contains(&!literal)) {
            return;
        }
        // An effect at the end remembers whether its conditions at the start held.
        let flags: Vec<Option<Literal>> = (extras.effects.iter())
            .map(|effect| {
                effect.at == Endpoint::End && effect.conditions.iter().any(|(when, _)| *when == When::AtStart)
            })
            .map(|needs_flag| needs_flag.then(|| Literal::of(self.new_atom(), true)))
            .collect();
        let may_achieve = |literal: &Literal| {
            let mut conditional = extras.effects.iter().filter(|effect| effect.at == Endpoint::Start);
            at_start.contains(literal) || conditional.any(|effect| effect.literals.contains(literal))
        };

        for choice in self.duration_choices(action) {
            self.require_literal(state.idle);
            self.parts.effects[0].push(!state.idle);
            for &literal in source.conditions(action, When::OverAll) {
                if !may_achieve(&literal) && !self.is_derived[literal.atom()] {
                    self.require_literal(literal);
                }
            }
            choice.conditions.into_iter().for_each(|condition| self.require(condition));
            self.add_endpoint(action, Endpoint::Start, choice.value.as_ref(), extras, &flags);
            let kept = state.duration.zip(choice.value.clone());
            let kept = kept.map(|(fluent, value)| NumericEffect { update: Update::Assign, fluent, value });
            self.add_effect(Vec::new(), &[], kept.into_iter().collect());
            self.push(Move::Start(action), choice.value.as_ref());
        }

        self.require_literal(!state.idle);
        source.conditions(action, When::OverAll).iter().for_each(|&literal| self.require_literal(literal));
        self.parts.effects[0].extend(flags.iter().flatten().map(|&flag| !flag).chain([state.idle]));
        self.add_endpoint(action, Endpoint::End, state.duration.map(Expression::Fluent).as_ref(), extras, &flags);
        self.push(Move::End(action), None);
    }

    /// The end tests a conditional effect's `over all` conditions only once. Plans that this misjudges fail validation.
    fn add_endpoint(
        &mut self,
        action: ActionId,
        at: Endpoint,
        duration: Option<&Expression>,
        extras: &Extras,
        flags: &[Option<Literal>],
    ) {
        let (source, since) = (self.source, Since { duration, ..Since::default() });
        let when = at.when();
        source.conditions(action, when).iter().for_each(|&literal| self.require_literal(literal));
        self.parts.effects[0].extend(source.effects(action, at));
        let read_here = |encoder: &mut Self, conditions: &[(When, Condition)]| -> Vec<Condition> {
            let here = conditions.iter().filter(|(when, _)| (*when == When::AtStart) == (at == Endpoint::Start));
            here.map(|(_, condition)| encoder.condition(condition, since)).collect()
        };
        read_here(self, &extras.conditions).into_iter().for_each(|condition| self.require(condition));
        for (effect, &flag) in extras.effects.iter().zip(flags) {
            let mut conditions = read_here(self, &effect.conditions);
            if effect.at == at {
                conditions.extend(flag.map(Condition::Literal));
                self.add_effect(
                    conditions,
                    &effect.literals,
                    effect.numeric.iter().map(|change| since.numeric(change)).collect(),
                );
            } else if let Some(flag) = flag {
                self.add_effect(conditions, &[flag], Vec::new());
            }
        }
    }
}
