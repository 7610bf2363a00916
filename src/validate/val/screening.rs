//! Quick tests that spare most plans a second run. Each may say yes in vain, but never no.

use rustc_hash::FxHashMap;

use super::reading::{is_comparison, is_negated_comparison};
use super::self_interference::is_deferred;
use crate::base::ids::IdVec;
use crate::pddl::model::{
    Change, Effect, Expression, Formula, FunctionKind, Model, Operation, PredicateId, Schema, Term, Update, When,
};
use crate::validate::quantifiers::has_leaf;
use crate::validate::step::Step;
use crate::validate::substitution::{AtomKey, Substitution};
use crate::validate::written::StepId;

/// It takes a hundred thousand smaller numbers to make a sum whose rounding VAL would notice.
const LARGE: f64 = 1e6;

/// VAL agrees on a comparison that simply must hold at a point. Any other use of one may go wrong, as may a metric
/// that starts without a value, a long integer, and any comparison of huge values.
pub(super) fn may_read_numbers_differently(model: &Model) -> bool {
    let compares = |formula: &Formula| has_leaf(formula, &is_comparison);
    let is_doubtful =
        |formula: &Formula| if is_comparison(formula) { is_negated_comparison(formula) } else { compares(formula) };
    let has_doubtful_condition = |schema: &Schema| {
        let mut conditions = schema.conditions.iter();
        let mut effect_conditions = schema.effects.iter().flat_map(|effect| &effect.conditions);
        conditions.any(|(when, formula)| if *when == When::OverAll { compares(formula) } else { is_doubtful(formula) })
            || effect_conditions.any(|(_, formula)| compares(formula))
    };
    let mut lacks_value = |operand: &Expression| {
        let Expression::Fluent(fluent) = operand else { return false };
        !model.initial_values.iter().any(|(given, _)| {
            given.function == fluent.function
                && given.objects.iter().map(|&object| Term::Object(object)).eq(fluent.terms.iter().copied())
        })
    };
    model.schemas.iter().any(has_doubtful_condition)
        || model.goal.conjuncts().iter().any(is_doubtful)
        || model.axioms.iter().any(|axiom| compares(&axiom.body))
        || model.metric.as_ref().is_some_and(|metric| metric.expression.has_operand(&mut lacks_value))
        || !model.long_integers.is_empty()
        || may_compare_huge_values(model)
}

/// Whether anything is compared, and values may be more than sums of small numbers.
fn may_compare_huge_values(model: &Model) -> bool {
    let mut is_changing = |operand: &Expression| match operand {
        Expression::Fluent(fluent) => model.functions[fluent.function].kind == FunctionKind::Changing,
        _ => false,
    };
    let may_grow_fast = |effect: &Effect| {
        let Change::Numeric { update, value, .. } = &effect.change else { return false };
        matches!(update, Update::ScaleUp | Update::ScaleDown)
            || may_be_large(value)
            || value.has_operand(&mut is_changing)
    };
    let conditions = model.schemas.iter().flat_map(|schema| &schema.conditions).map(|(_, formula)| formula);
    let has =
        |is_wanted: fn(&Formula) -> bool| conditions.clone().chain([&model.goal]).any(|it| has_leaf(it, &is_wanted));
    has(is_comparison)
        && (has(
            |leaf| matches!(leaf, Formula::Comparison { left, right, .. } if may_be_large(left) || may_be_large(right)),
        ) || model.initial_values.iter().any(|(_, value)| value.abs() >= LARGE)
            || model.timed_fluents.iter().any(|timed| timed.value.abs() >= LARGE)
            || model.schemas.iter().flat_map(|schema| &schema.effects).any(may_grow_fast))
}

/// Whether an expression may be large though its fluents are small.
fn may_be_large(expression: &Expression) -> bool {
    match expression {
        Expression::Number(number) => number.abs() >= LARGE,
        Expression::Binary(Operation::Multiply | Operation::Divide, ..) => true,
        Expression::Binary(_, left, right) => may_be_large(left) || may_be_large(right),
        Expression::Fluent(_) | Expression::Duration | Expression::TotalTime => false,
    }
}

/// Whether a step's start and end may be one happening, in which VAL reads more of a rule than the validator.
pub(super) fn may_read_more_of_rules(model: &Model, steps: &IdVec<StepId, Step<'_>>, tolerance: f64) -> bool {
    !model.axioms.is_empty() && steps.iter().any(|step| step.bindings.duration.is_some_and(|it| it <= tolerance))
}

/// Whether VAL may take one of these steps to interfere with itself.
pub(crate) fn may_have_lone_points<'a>(
    model: &Model,
    mut steps: impl Iterator<Item = (&'a Schema, Substitution<'a>)>,
) -> bool {
    let is_suspect = |schema: &Schema| schema.effects.iter().any(is_deferred) || may_add_after_writing(schema);
    let mut added = Vec::new();
    !model.is_beyond_val
        && (model.schemas.iter().any(is_suspect)
            || steps.any(|(schema, bindings)| adds_twice(schema, &bindings, &mut added)))
}

/// Whether a conditional or quantified effect may add an atom that the same step writes once more.
fn may_add_after_writing(schema: &Schema) -> bool {
    if schema.effects.iter().all(Effect::is_plain) {
        return false;
    }
    let mut writers = FxHashMap::<PredicateId, usize>::default();
    for effect in &schema.effects {
        if let Change::Literal { atom, .. } = &effect.change {
            *writers.entry(atom.predicate).or_default() += 1;
        }
    }
    schema.effects.iter().filter(|effect| !effect.is_plain()).any(|effect| {
        effect.added_atom().is_some_and(|atom| {
            let repeats = effect.quantified.iter().any(|&variable| !atom.terms.contains(&Term::Variable(variable)));
            repeats || writers[&atom.predicate] > 1
        })
    })
}

/// Looks only at plain effects. `added` is scratch space.
fn adds_twice(schema: &Schema, bindings: &Substitution<'_>, added: &mut Vec<AtomKey>) -> bool {
    let atoms = schema.effects.iter().filter(|effect| effect.is_plain()).filter_map(Effect::added_atom);
    added.clear();
    added.extend(atoms.map(|atom| bindings.atom(atom)));
    added.sort_unstable();
    added.array_windows().any(|[one, other]| one == other)
}
