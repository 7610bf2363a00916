//! Makes a plan pay for the preferences that it gives up.

use super::made_up::MadeUpAction;
use crate::compile::metric_bound::add_fluent;
use crate::compile::trajectory::formulas::{all_of, any_of, complement, conjuncts, exists, for_all, literal};
use crate::pddl::model::{
    Atom, Change, Effect, Endpoint, Expression, Fluent, Formula, FunctionId, FunctionKind, Model, PredicateKind,
    Update, When,
};
use crate::pddl::trajectory::{Clause, Constraint, Operator};

/// The action that counts one violation of a preference, and so makes `waived` and the `dues` true.
pub(super) fn waiver(
    model: &Model,
    constraint: &Constraint,
    waived: &Atom,
    dues: &[(Atom, bool)],
) -> Option<MadeUpAction> {
    let counter = model.families[constraint.family?].counter?;
    let may_fail = any_of(constraint.clauses.iter().map(|clause| may_fail(model, clause)));
    let action = MadeUpAction::new(&constraint.variables, &constraint.quantified, constraint.place)
        .needing(When::AtStart, &all_of([literal(waived, false), may_fail]))
        .setting(Endpoint::Start, waived, true)
        .causing(count(counter, Update::Increase));
    Some(dues.iter().fold(action, |action, (atom, positive)| action.setting(Endpoint::Start, atom, *positive)))
}

/// What the static facts must be like for a clause to fail. Most instances of a wide preference then need no waiver.
fn may_fail(model: &Model, clause: &Clause) -> Formula {
    let condition = match &clause.operator {
        Operator::AtEnd(formula) | Operator::Always(formula) => may_be(model, formula, false),
        Operator::AtMostOnce(trigger)
        | Operator::SometimeAfter { trigger, .. }
        | Operator::SometimeBefore { trigger, .. }
        | Operator::AlwaysWithin { trigger, .. } => may_be(model, trigger, true),
        _ => Formula::default(),
    };
    exists(clause.quantified.clone(), condition)
}

/// A static formula that holds wherever this one can have the truth value.
fn may_be(model: &Model, formula: &Formula, value: bool) -> Formula {
    let is_conjunctive = matches!(formula, Formula::And(_) | Formula::Forall(..)) == value;
    match formula {
        Formula::Literal { atom, positive } if model.predicates[atom.predicate].kind == PredicateKind::Static => {
            literal(atom, *positive == value)
        }
        &Formula::Equality { left, right, positive } => Formula::Equality { left, right, positive: positive == value },
        Formula::Literal { .. } | Formula::Comparison { .. } => Formula::default(),
        Formula::And(parts) | Formula::Or(parts) => {
            let parts = parts.iter().map(|part| may_be(model, part, value));
            if is_conjunctive { all_of(parts) } else { any_of(parts) }
        }
        Formula::Exists(quantified, body) | Formula::Forall(quantified, body) => {
            let quantify = if is_conjunctive { for_all } else { exists };
            quantify(quantified.clone(), may_be(model, body, value))
        }
    }
}

/// Turns the preferences among the conditions of actions into conditional effects.
pub(super) fn count_step_violations(model: &mut Model) {
    for id in model.schemas.ids() {
        let variables = model.schemas[id].variables.clone();
        for preference in std::mem::take(&mut model.schemas[id].preferences) {
            // One that has no price must still be read, since it is mutex with a change of what it reads.
            let counter = model.families[preference.family].counter.unwrap_or_else(|| add_fluent(model, 0.0).function);
            model.functions[counter].kind = FunctionKind::MetricOnly;
            let effect = |at, conditions, update| {
                let (quantified, change) = (preference.quantified.clone(), count(counter, update));
                Effect { quantified, conditions, when_place: None, at, change }
            };
            let is_all_at = |at: &Endpoint| preference.conditions.iter().all(|(when, _)| *when == at.when());
            let effects = match [Endpoint::Start, Endpoint::End].into_iter().find(is_all_at) {
                Some(at) => {
                    let wanted = all_of(preference.conditions.iter().map(|(_, formula)| formula.clone()));
                    let violation = conjuncts(complement(model, &variables, &wanted));
                    vec![effect(at, violation.into_iter().map(|it| (at.when(), it)).collect(), Update::Increase)]
                }
                // No condition says that a formula fails at some time, so the step pays and may get its money back.
                None => vec![
                    effect(Endpoint::End, Vec::new(), Update::Increase),
                    effect(Endpoint::End, preference.conditions.clone(), Update::Decrease),
                ],
            };
            model.schemas[id].effects.extend(effects);
        }
    }
}

fn count(function: FunctionId, update: Update) -> Change {
    Change::Numeric { update, fluent: Fluent { function, terms: Vec::new() }, value: Expression::Number(1.0) }
}
