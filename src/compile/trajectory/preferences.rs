//! Makes fluents count the violations of preferences. A last step of its own counts those that only the end can tell.
//!
//! This is the compilation of Keyder and Geffner (2009) with one step in place of one for each preference.

use super::formulas::{Renaming, add_predicate, all_of, any_of, complement, exists, literal};
use super::monitor::Monitor;
use super::observers::{Observation, observations};
use super::{add_rules, effect};
use crate::base::ids::IdVec;
use crate::compile::metric_bound::{add_fluent, with_total_time};
use crate::pddl::model::{
    Atom, Change, Endpoint, Expression, Fluent, Formula, FunctionId, FunctionKind, Model, Operation, PredicateKind,
    Schema, SchemaId, Update, When,
};
use crate::pddl::trajectory::FamilyId;

/// How messages speak of the last step, whose only cost is that of the preferences.
pub(crate) const CLOSING_STEP: &str = "violating a preference";

/// The model in which `(is-violated NAME)` is a fluent like any other. Its last schema is the *closing step*, which ends
/// every plan. Without that step, its plans are those of `source`, with the same values.
pub(crate) fn compile(source: &Model) -> Model {
    let mut model = source.clone();
    let mut counters = IdVec::<FamilyId, FunctionId>::default();
    for family in source.families.iter() {
        let function = family.counter.unwrap_or_else(|| add_fluent(&mut model, 0.0).function);
        model.functions[function].kind = FunctionKind::MetricOnly;
        counters.push(function);
    }
    let observe = |model: &mut Model, monitor: &Monitor<'_>| {
        for (id, schema) in source.schemas.enumerate() {
            for observation in observations(source, schema, monitor, monitor.turn) {
                let observer = observation.enter(monitor, &mut model.schemas[id].variables);
                add_rules(&mut model.schemas[id], Endpoint::Start, monitor, &observer);
            }
        }
    };
    let closing = add_penalties(&mut model, source, |family| Some(increase(counters[family], 1.0)), observe);
    make_last(&mut model, closing);
    model
}

/// The same, if the metric of `source` cannot do without it.
pub(crate) fn compile_for_metric(source: &Model) -> Option<Model> {
    (source.weighs_preferences() && super::applies_to(source)).then(|| compile(source))
}

/// How many bindings the clauses of the preferences have, but for those of actions.
pub(crate) fn instance_count(model: &Model) -> f64 {
    let mut count = 0.0;
    for constraint in model.constraints.iter().filter(|constraint| constraint.family.is_some()) {
        let objects = |&variable| model.types[constraint.variables[variable].type_id].objects.len() as f64;
        for clause in &constraint.clauses {
            count += constraint.quantified.iter().chain(&clause.quantified).map(objects).product::<f64>();
        }
    }
    count
}

/// A model for a search that sums penalties and runs the monitors by itself, after every step.
pub(crate) struct Penalties {
    pub(crate) model: Model,
    /// Each violation adds its weight to this.
    pub(crate) penalty: FunctionId,
    /// Its effects are the rules of all monitors.
    pub(crate) observing: SchemaId,
    /// Its effects are the violations at the end of a plan.
    pub(crate) closing: SchemaId,
}

impl Penalties {
    /// Preferences without a weight are left out.
    pub(crate) fn new(source: &Model, weight: impl Fn(FamilyId) -> f64) -> Self {
        let mut model = source.clone();
        let penalty = add_fluent(&mut model, 0.0).function;
        let observing = add_schema(&mut model, "observing a state");
        let observe = |model: &mut Model, monitor: &Monitor<'_>| {
            let schema = &mut model.schemas[observing];
            let observer = Observation::default().enter(monitor, &mut schema.variables);
            add_rules(schema, Endpoint::Start, monitor, &observer);
        };
        let count = |family| Some(weight(family)).filter(|&it| it != 0.0).map(|weight| increase(penalty, weight));
        let closing = add_penalties(&mut model, source, count, observe);
        Self { model, penalty, observing, closing }
    }
}

/// Makes each violation cause the change that `count` gives for its family, and returns the closing step.
fn add_penalties(
    model: &mut Model,
    source: &Model,
    count: impl Fn(FamilyId) -> Option<Change>,
    observe: impl Fn(&mut Model, &Monitor<'_>),
) -> SchemaId {
    for (id, schema) in source.schemas.enumerate() {
        for preference in &schema.preferences {
            let Some(change) = count(preference.family) else { continue };
            let wanted = all_of(preference.conditions.iter().map(|(_, formula)| formula.clone()));
            let violation = complement(model, &schema.variables, &wanted);
            model.schemas[id].effects.push(effect(preference.quantified.clone(), violation, change));
        }
    }
    let closing = add_schema(model, CLOSING_STEP);
    for constraint in &source.constraints {
        let Some(change) = constraint.family.and_then(&count) else { continue };
        let mut violations = Vec::new();
        for clause in &constraint.clauses {
            let monitor = Monitor::new(model, constraint, clause).forgiving(model);
            observe(model, &monitor);
            violations.push(exists(clause.quantified.clone(), monitor.violation()));
        }
        let schema = &mut model.schemas[closing];
        let renaming = Renaming::new(&constraint.variables, &mut schema.variables, &[]);
        let violation = renaming.formula(&any_of(violations));
        schema.effects.push(effect(renaming.unbound(&constraint.quantified), violation, change));
    }
    closing
}

fn increase(function: FunctionId, amount: f64) -> Change {
    let fluent = Fluent { function, terms: Vec::new() };
    Change::Numeric { update: Update::Increase, fluent, value: Expression::Number(amount) }
}

fn add_schema(model: &mut Model, name: &str) -> SchemaId {
    model.places.schemas.push(model.places.goal);
    model.places.conditions.push(Vec::new());
    model.schemas.push(Schema {
        name: name.to_owned(),
        variables: Default::default(),
        parameter_count: 0,
        duration: None,
        conditions: Vec::new(),
        preferences: Vec::new(),
        effects: Vec::new(),
    })
}

/// Makes every plan end with one step of `closing`, which `total-time` does not count.
fn make_last(model: &mut Model, closing: SchemaId) {
    let ended = Atom { predicate: add_predicate(model, "end of plan", 0, PredicateKind::Changing), terms: Vec::new() };
    for id in model.schemas.ids() {
        model.schemas[id].conditions.push((When::AtStart, literal(&ended, false)));
        model.places.conditions[id].push(model.places.schemas[id]);
    }
    model.goal = Formula::And([model.goal.conjuncts(), &[literal(&ended, true)]].concat());
    model.places.goal_conjuncts.push(model.places.goal);
    let end = Change::Literal { atom: ended, positive: true };
    model.schemas[closing].effects.push(effect(Vec::new(), Formula::default(), end));
    if let Some(metric) = &mut model.metric {
        let steps =
            Expression::Binary(Operation::Subtract, Expression::TotalTime.into(), Expression::Number(1.0).into());
        metric.expression = with_total_time(&metric.expression, &steps);
    }
}
