//! PDDL3 in a task without time: [`constraints`] become conditions, and [`preferences`] become costs.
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

use self::formulas::conjuncts;
use self::monitor::Monitor;
use self::observers::Observer;
use crate::pddl::model::{Change, Effect, Endpoint, Formula, Model, Schema, VariableId, When};

/// Whether the compilations here take the model, and have something to do.
pub(crate) fn applies_to(model: &Model) -> bool {
    model.has_constraints_or_preferences() && !model.is_temporal()
}

fn effect(quantified: Vec<VariableId>, condition: Formula, change: Change) -> Effect {
    let conditions = conjuncts(condition).into_iter().map(|conjunct| (When::AtStart, conjunct)).collect();
    Effect { quantified, conditions, when_place: None, at: Endpoint::Start, change }
}

/// Has the steps of `schema` fire the monitor's rules in the state before them.
fn add_rules(schema: &mut Schema, monitor: &Monitor<'_>, observer: &Observer) {
    for rule in &monitor.rules {
        let condition = observer.guards.iter().cloned().chain([observer.renaming.formula(&rule.condition)]);
        let change = Change::Literal { atom: observer.renaming.atom(&rule.atom), positive: rule.positive };
        schema.effects.push(effect(observer.quantified.clone(), Formula::And(condition.collect()), change));
    }
}
