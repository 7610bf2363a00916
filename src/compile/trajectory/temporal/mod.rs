//! PDDL3 in a temporal task.
//!
//! What must happen at some time is *claimed* by a step that the compilation makes up, and timed literals give such a step
//! its deadline. Another made-up step *waives* a preference, at its price. What is left are hard constraints that name no
//! time, which become conditions as in any task.

mod claims;
mod made_up;
mod timed_changes;
mod waivers;

use self::claims::Claims;
use super::constraints;
use crate::base::proof::Guarantees;
use crate::base::stop::Stop;
use crate::base::time::Time;
use crate::compile::CompiledModel;
use crate::pddl::model::{Formula, Model};
use crate::pddl::trajectory::{Constraint, Operator};

/// Without its made-up steps, which have the last schemas, a plan of the result is one of `source`, provided that its mutex
/// points are at least `gap` apart.
pub(crate) fn compile(source: &Model, gap: Time) -> CompiledModel {
    let stop = Stop::default();
    let mut claims = Claims::new(source, gap, &stop);
    let mut waivers = Vec::new();
    for constraint in source.constraints.iter().filter(|constraint| matters(source, constraint)) {
        waivers.extend(claims.restate(constraint));
    }
    let mut model = claims.model;
    timed_changes::make_steps(&mut model, source, gap);
    let mut model = constraints::compile(&model).model;
    // They come last, since no monitor must keep a plan from waiving what it has violated already.
    waivers.into_iter().for_each(|waiver| waiver.add_to(&mut model));
    waivers::count_step_violations(&mut model);
    (model.constraints, model.families) = Default::default();
    CompiledModel { model, guarantees: if keeps_a_plan(source) { Guarantees::SomePlan } else { Guarantees::Nothing } }
}

/// Whether the result pins a made-up step to one time, which takes gaps of exactly `gap`.
pub(crate) fn needs_exact_gaps(source: &Model) -> bool {
    timed_changes::are_watched(source)
}

/// A preference that the metric does not name is only reported.
fn matters(model: &Model, constraint: &Constraint) -> bool {
    constraint.family.is_none_or(|family| model.families[family].counter.is_some())
}

/// Whether an operator looks at every state, so that a monitor has to read it wherever it may change.
fn is_monitored(operator: &Operator) -> bool {
    !matches!(operator, Operator::AtEnd(_) | Operator::Sometime(_) | Operator::Within(..))
}

/// A monitor makes points mutex that were not, so it loses the plans in which they must coincide. And only here must a
/// formula hold throughout a window, even where nothing happens.
fn keeps_a_plan(model: &Model) -> bool {
    let is_harmless = |constraint: &Constraint, operator: &Operator| match operator {
        Operator::Always(formula) => constraint.family.is_none() && is_conjunction_of_basic_literals(model, formula),
        _ => !is_monitored(operator),
    };
    let mut constraints = model.constraints.iter().filter(|constraint| matters(model, constraint));
    constraints.all(|it| it.clauses.iter().all(|clause| is_harmless(it, &clause.operator)))
        && !needs_exact_gaps(model)
        && model.schemas.iter().all(|schema| schema.preferences.is_empty())
}

/// No simultaneous step can make up for one that breaks such a formula.
fn is_conjunction_of_basic_literals(model: &Model, formula: &Formula) -> bool {
    match formula {
        Formula::Literal { atom, .. } => !super::observers::is_derived(model, atom.predicate),
        Formula::And(parts) => parts.iter().all(|part| is_conjunction_of_basic_literals(model, part)),
        Formula::Forall(_, body) => is_conjunction_of_basic_literals(model, body),
        _ => false,
    }
}
