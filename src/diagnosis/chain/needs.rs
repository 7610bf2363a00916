//! What an action, a rule or a goal needs, as a flat list.

use smallvec::SmallVec;

use super::facts::is_conjunctive;
use crate::pddl::Span;
use crate::pddl::model::{
    Change, Effect, Endpoint, Expression, Fluent, Formula, Model, Schema, SchemaId, Term, Update, VariableId, When,
};

pub(super) type Variables = SmallVec<[VariableId; 8]>;

/// One thing that must be so.
#[derive(Clone, Copy)]
pub(super) enum Demand<'a> {
    /// The formula is no conjunction. It has to be false only inside the rules of a derived atom that has to be.
    Formula { formula: &'a Formula, truth: bool },
    /// The fluent has a value.
    Value(&'a Fluent),
}

/// Where and when something is needed.
#[derive(Clone, Copy, Default)]
pub(super) struct Occasion {
    pub(super) place: Option<Span>,
    /// Such as " over all". It is empty or starts with a space.
    pub(super) words: &'static str,
}

#[derive(Clone, Copy)]
pub(super) struct Need<'a> {
    pub(super) demand: Demand<'a>,
    pub(super) occasion: Occasion,
}

/// Each fluent of a comparison is listed too, once, so that a missing value counts as one fault however often it is read.
#[derive(Default)]
pub(super) struct Needs<'a>(pub(super) Vec<Need<'a>>);

impl<'a> Needs<'a> {
    pub(super) fn of_formula(formula: &'a Formula, truth: bool, occasion: Occasion) -> Self {
        let mut needs = Self::default();
        needs.add_formula(formula, truth, occasion);
        needs
    }

    /// What a step needs to apply and, if one is given, to have that effect.
    pub(super) fn of_step(model: &'a Model, id: SchemaId, effect: Option<&'a Effect>) -> Self {
        let schema = &model.schemas[id];
        let mut needs = Self::default();
        for (position, (when, formula)) in schema.conditions.iter().enumerate() {
            if *when == When::AtStart || !is_supplied_by_start(schema, formula) {
                needs.add_formula(formula, true, Occasion::of_condition(model, id, position));
            }
        }
        let in_schema = |words| Occasion { place: Some(model.places.schemas[id]), words };
        for (_, bound) in schema.duration.iter().flatten() {
            needs.add_values(bound, in_schema(" in its duration"));
        }
        for (_, formula) in effect.iter().flat_map(|effect| &effect.conditions) {
            needs.add_formula(formula, true, in_schema(" for that effect"));
        }
        for effect in schema.effects.iter().filter(|effect| effect.is_plain()).chain(effect) {
            if let Change::Numeric { update, fluent, value } = &effect.change {
                if !matches!(update, Update::Assign | Update::Flow) {
                    needs.add_value(fluent, in_schema(" in an effect"));
                }
                needs.add_values(value, in_schema(" in an effect"));
            }
        }
        needs
    }

    fn add_formula(&mut self, formula: &'a Formula, truth: bool, occasion: Occasion) {
        match formula {
            Formula::And(parts) | Formula::Or(parts) if is_conjunctive(formula, truth) => {
                return parts.iter().for_each(|part| self.add_formula(part, truth, occasion));
            }
            Formula::Comparison { left, right, .. } if truth => {
                self.add_values(left, occasion);
                self.add_values(right, occasion);
            }
            _ => {}
        }
        self.0.push(Need { demand: Demand::Formula { formula, truth }, occasion });
    }

    fn add_values(&mut self, expression: &'a Expression, occasion: Occasion) {
        fluents_in(expression).into_iter().for_each(|fluent| self.add_value(fluent, occasion));
    }

    fn add_value(&mut self, fluent: &'a Fluent, occasion: Occasion) {
        /// Keeps a generated action with thousands of numbers from taking quadratic time. A guess.
        const MOST_COMPARED: usize = 64;
        let is_same = |need: &Need| matches!(need.demand, Demand::Value(other) if other == fluent);
        if !self.0.iter().take(MOST_COMPARED).any(is_same) {
            self.0.push(Need { demand: Demand::Value(fluent), occasion });
        }
    }
}

impl Occasion {
    pub(super) fn of_condition(model: &Model, id: SchemaId, position: usize) -> Self {
        let schema = &model.schemas[id];
        let place = model.places.conditions[id].get(position).copied().unwrap_or(model.places.schemas[id]);
        let words = if schema.duration.is_some() { time_words(schema.conditions[position].0) } else { "" };
        Self { place: Some(place), words }
    }
}

pub(super) fn time_words(when: When) -> &'static str {
    match when {
        When::AtStart => " at start",
        When::OverAll => " over all",
        When::AtEnd => " at end",
    }
}

fn is_supplied_by_start(schema: &Schema, condition: &Formula) -> bool {
    let Formula::Literal { atom: needed, positive: truth } = condition else { return false };
    let supplies =
        |change: &Change| matches!(change, Change::Literal { atom, positive } if atom == needed && positive == truth);
    schema.effects.iter().any(|effect| effect.is_plain() && effect.at == Endpoint::Start && supplies(&effect.change))
}

/// In written order, with repeats.
pub(super) fn fluents_in(expression: &Expression) -> Vec<&Fluent> {
    match expression {
        Expression::Fluent(fluent) => vec![fluent],
        Expression::Binary(_, left, right) => [fluents_in(left), fluents_in(right)].concat(),
        Expression::Number(_) | Expression::Duration | Expression::TotalTime => Vec::new(),
    }
}

impl Demand<'_> {
    /// Those of `variables` that it mentions.
    pub(super) fn mentioned(self, variables: &[VariableId]) -> Variables {
        let mut mentioned = Variables::new();
        match self {
            Self::Formula { formula, .. } => add_variables(formula, &mut mentioned),
            Self::Value(fluent) => mentioned.extend(fluent.terms.iter().filter_map(Term::variable)),
        }
        variables.iter().copied().filter(|variable| mentioned.contains(variable)).collect()
    }
}

fn add_variables(formula: &Formula, variables: &mut Variables) {
    match formula {
        Formula::Literal { atom, .. } => variables.extend(atom.terms.iter().filter_map(Term::variable)),
        Formula::Equality { left, right, .. } => variables.extend([left, right].into_iter().filter_map(Term::variable)),
        Formula::Comparison { left, right, .. } => [left, right].into_iter().for_each(|it| it.add_variables(variables)),
        Formula::And(parts) | Formula::Or(parts) => parts.iter().for_each(|part| add_variables(part, variables)),
        Formula::Exists(_, body) | Formula::Forall(_, body) => add_variables(body, variables),
    }
}
