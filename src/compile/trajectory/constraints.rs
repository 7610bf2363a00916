//! Makes hard constraints part of the actions and the goal. It adds no step.

use super::formulas::{Renaming, any_of, complement, conjuncts, for_all};
use super::monitor::Monitor;
use super::observers::{Observer, Turn, observations};
use super::regression::regress;
use super::{add_rules, step_times};
use crate::base::proof::Guarantees;
use crate::compile::CompiledModel;
use crate::pddl::Span;
use crate::pddl::model::{Endpoint, Formula, Model, Schema, SchemaId};
use crate::pddl::trajectory::Operator;

/// The start or the end of an action.
struct Point {
    schema: SchemaId,
    at: Endpoint,
    /// The schema with the effects of this point alone.
    alone: Schema,
}

fn points(model: &Model) -> Vec<Point> {
    let point = |id, schema: &Schema, at| {
        let effects = schema.effects.iter().filter(|effect| effect.at == at).cloned().collect();
        Point { schema: id, at, alone: Schema { effects, ..schema.clone() } }
    };
    let both =
        model.schemas.enumerate().flat_map(|(id, it)| [Endpoint::Start, Endpoint::End].map(|at| point(id, it, at)));
    both.filter(|point| !point.alone.effects.is_empty()).collect()
}

/// The model whose plans are those that meet the hard constraints. In a temporal task it lacks those in which two points
/// change what one constraint reads at the same time. Its preferences name no times.
pub(crate) fn compile(user: &Model) -> CompiledModel {
    let source = &step_times::compile(user);
    let (mut model, points) = (source.clone(), points(source));
    for constraint in source.constraints.iter().filter(|constraint| constraint.family.is_none()) {
        for clause in &constraint.clauses {
            let monitor = Monitor::new(&mut model, constraint, clause);
            add_observers(&mut model, source, &points, &monitor, constraint.place);
            add_goal(&mut model, &monitor, constraint.place);
            if let Operator::Always(formula) = &clause.operator {
                forbid_breaking(&mut model, source, &points, &monitor, formula, constraint.place);
            }
        }
    }
    CompiledModel { model, guarantees: Guarantees::AllPlans }
}

/// No step may mend a breach, so the goal is out of reach after one.
fn add_observers(model: &mut Model, source: &Model, points: &[Point], monitor: &Monitor<'_>, place: Span) {
    let no_breach = monitor.breach.as_ref().map(|breach| complement(model, monitor.variables, breach));
    for point in points {
        for observation in observations(source, &point.alone, monitor, monitor.turn) {
            let observer = observation.enter(monitor, &mut model.schemas[point.schema].variables);
            add_rules(&mut model.schemas[point.schema], point.at, monitor, &observer);
            if let Some(no_breach) = &no_breach {
                require(model, point, &observer, observer.renaming.formula(no_breach), place);
            }
        }
    }
}

fn add_goal(model: &mut Model, monitor: &Monitor<'_>, place: Span) {
    let is_met = complement(model, monitor.variables, &monitor.violation());
    let renaming = Renaming::new(monitor.variables, &mut model.goal_variables, &[]);
    let added = conjuncts(for_all(renaming.unbound(&monitor.quantified), renaming.formula(&is_met)));
    model.places.goal_conjuncts.extend(added.iter().map(|_| place));
    model.goal = Formula::And([model.goal.conjuncts(), &added].concat());
}

/// Rules out the steps that would make an invariant false, where that is easy to say. The observers alone would show a
/// search such a step only once it is taken, and a relaxed plan never.
fn forbid_breaking(
    model: &mut Model,
    source: &Model,
    points: &[Point],
    monitor: &Monitor<'_>,
    invariant: &Formula,
    place: Span,
) {
    for point in points {
        for observation in observations(source, &point.alone, monitor, Turn::False) {
            let observer = observation.enter(monitor, &mut model.schemas[point.schema].variables);
            if let Some(holds_after) = regress(source, &point.alone, &observer.renaming.formula(invariant)) {
                require(model, point, &observer, holds_after, place);
            }
        }
    }
}

/// Adds a precondition for each of the observer's instances.
fn require(model: &mut Model, &Point { schema, at, .. }: &Point, observer: &Observer, condition: Formula, place: Span) {
    let variables = model.schemas[schema].variables.clone();
    let exceptions: Vec<_> = observer.guards.iter().map(|guard| complement(model, &variables, guard)).collect();
    for conjunct in conjuncts(for_all(observer.quantified.clone(), any_of(exceptions.into_iter().chain([condition])))) {
        model.schemas[schema].conditions.push((at.when(), conjunct));
        model.places.conditions[schema].push(place);
    }
}
