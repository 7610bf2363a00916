//! PDDL3: [`constraints`] become conditions, and in a task without time [`preferences`] become costs. Operators that name
//! times are restated first, by [`step_times`] or [`temporal`].
//!
//! Both rest on a [`monitor`] for each operator, which only the steps that can disturb it keep up to date, much as in
//! Bonassi, Gerevini, Percassi and Scala (2021). The results still list the constraints and preferences that they came from.

pub(crate) mod constraints;
pub(crate) mod formulas;
pub(crate) mod monitor;
pub(crate) mod observers;
pub(crate) mod preferences;
mod regression;
mod step_times;
pub(crate) mod temporal;

use self::formulas::conjuncts;
use self::monitor::Monitor;
use self::observers::Observer;
use crate::pddl::model::{Change, Effect, Endpoint, Formula, Model, Schema, VariableId};

/// Whether the model has constraints or preferences, and no time.
pub(crate) fn applies_to(model: &Model) -> bool {
    model.has_constraints_or_preferences() && !model.is_temporal()
}

fn effect(quantified: Vec<VariableId>, condition: Formula, change: Change) -> Effect {
    effect_at(Endpoint::Start, quantified, condition, change)
}

fn effect_at(at: Endpoint, quantified: Vec<VariableId>, condition: Formula, change: Change) -> Effect {
    let conditions = conjuncts(condition).into_iter().map(|conjunct| (at.when(), conjunct)).collect();
    Effect { quantified, conditions, when_place: None, at, change }
}

/// Has the steps of `schema` fire the monitor's rules in the state before one of their points.
fn add_rules(schema: &mut Schema, at: Endpoint, monitor: &Monitor<'_>, observer: &Observer) {
    for rule in &monitor.rules {
        let condition = observer.guards.iter().cloned().chain([observer.renaming.formula(&rule.condition)]);
        let change = Change::Literal { atom: observer.renaming.atom(&rule.atom), positive: rule.positive };
        schema.effects.push(effect_at(at, observer.quantified.clone(), Formula::And(condition.collect()), change));
    }
}
