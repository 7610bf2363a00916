//! Restates the operators that name times by those that do not. In a task without time, the time of a state is the number of
//! steps before it, which a fluent can count.

use super::effect;
use super::formulas::{Renaming, all_of, any_of, complement};
use crate::base::time::Time;
use crate::compile::metric_bound::add_fluent;
use crate::pddl::model::{
    Change, Expression, Fluent, Formula, Function, FunctionKind, GroundFluent, Model, Relation, Term, Update,
    VariableId,
};
use crate::pddl::trajectory::{Clause, Constraint, Operator};

/// The model with the same plans and values, in which no operator names a time.
pub(super) fn compile(source: &Model) -> Model {
    let mut model = source.clone();
    let reads_clock = |operator: &&Operator| !matches!(operator, Operator::AlwaysWithin { .. });
    let clock =
        source.operators().filter(reads_clock).flat_map(Operator::times).max().map(|it| add_clock(&mut model, it));
    let now =
        |relation, time: Time| compare(clock.as_ref().expect("an operator has named a time"), relation, time.units());
    for (position, constraint) in source.constraints.iter().enumerate() {
        let mut clauses = Vec::new();
        for clause in &constraint.clauses {
            let operators = match clause.operator.clone() {
                Operator::Within(time, formula) => {
                    vec![Operator::Sometime(all_of([formula, now(Relation::AtMost, time)]))]
                }
                Operator::HoldDuring { from, until, formula } => {
                    vec![Operator::Always(any_of([formula, now(Relation::Less, from), now(Relation::AtLeast, until)]))]
                }
                Operator::HoldAfter(time, formula) => {
                    vec![
                        Operator::Always(any_of([formula.clone(), now(Relation::AtMost, time)])),
                        Operator::AtEnd(formula),
                    ]
                }
                Operator::AlwaysWithin { delay, trigger, response } => {
                    let quantified = [&constraint.quantified[..], &clause.quantified].concat();
                    let wait = add_wait(&mut model, constraint, &quantified, delay, [&trigger, &response]);
                    let is_in_time = Operator::Always(compare(&wait, Relation::AtMost, delay.units()));
                    vec![is_in_time, Operator::SometimeAfter { trigger, response }]
                }
                untimed => vec![untimed],
            };
            clauses.extend(
                operators.into_iter().map(|operator| Clause { quantified: clause.quantified.clone(), operator }),
            );
        }
        model.constraints[position].clauses = clauses;
    }
    model
}

/// A fluent that counts the steps. It stops once it is past `latest`, so that it makes no state space endless.
fn add_clock(model: &mut Model, latest: Time) -> Fluent {
    let clock = add_fluent(model, 0.0);
    for schema in model.schemas.iter_mut() {
        let is_running = compare(&clock, Relation::AtMost, latest.units());
        schema.effects.push(effect(Vec::new(), is_running, update(&clock, Update::Increase, 1.0)));
    }
    clock
}

/// A fluent that counts, for each binding, the steps since the oldest trigger to which no earlier state has responded. It
/// stops once it is past `delay`.
fn add_wait(
    model: &mut Model,
    constraint: &Constraint,
    quantified: &[VariableId],
    delay: Time,
    [trigger, response]: [&Formula; 2],
) -> Fluent {
    let arity = quantified.len();
    let function = model.functions.push(Function { name: String::new(), arity, kind: FunctionKind::Changing });
    let mut tuples = vec![Vec::new()];
    for &variable in quantified {
        let objects = &model.types[constraint.variables[variable].type_id].objects;
        tuples = tuples.iter().flat_map(|tuple| objects.iter().map(|&it| [&tuple[..], &[it]].concat())).collect();
    }
    model.initial_values.extend(tuples.into_iter().map(|objects| (GroundFluent { function, objects }, 0.0)));

    let wait = Fluent { function, terms: quantified.iter().copied().map(Term::Variable).collect() };
    let goes_on = all_of([
        complement(model, &constraint.variables, response),
        any_of([trigger.clone(), compare(&wait, Relation::Greater, 0.0)]),
        compare(&wait, Relation::AtMost, delay.units()),
    ]);
    for schema in model.schemas.iter_mut() {
        let renaming = Renaming::new(&constraint.variables, &mut schema.variables, &[]);
        let quantified = renaming.unbound(quantified);
        let own = Fluent { function, terms: quantified.iter().copied().map(Term::Variable).collect() };
        schema.effects.push(effect(
            quantified.clone(),
            renaming.formula(&goes_on),
            update(&own, Update::Increase, 1.0),
        ));
        schema.effects.push(effect(quantified, renaming.formula(response), update(&own, Update::Assign, 0.0)));
    }
    wait
}

fn compare(fluent: &Fluent, relation: Relation, number: f64) -> Formula {
    let (left, right) = (Expression::Fluent(fluent.clone()), Expression::Number(number));
    Formula::Comparison { relation, left, right, written: Default::default() }
}

fn update(fluent: &Fluent, update: Update, number: f64) -> Change {
    Change::Numeric { update, fluent: fluent.clone(), value: Expression::Number(number) }
}
