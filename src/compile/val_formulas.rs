//! Conditions under which VAL and the validator agree on a formula.

use rustc_hash::FxHashMap;

use crate::base::ids::{IdVec, Lists};
use crate::pddl::model::{
    Atom, Change, Expression, Fluent, Formula, FunctionId, Model, ObjectId, Operation, PredicateId, Relation, Term,
    Variable, VariableId, When,
};
use crate::validate::{VAL_EQUALITY_MARGIN, is_negated_comparison, is_quantified_comparison};

/// Twice VAL's own, so that no rounding brings two values back within that.
const CLEAR_MARGIN: f64 = 2.0 * VAL_EQUALITY_MARGIN;

/// More than unrounded sums of everyday decimals drift. A guess.
const DRIFT_MARGIN: f64 = 1e-6;

/// How many other parts of a junction may excuse one part from being defined. It keeps formulas small. A guess.
const MOST_EXCUSES: usize = 8;

/// What is known of the model's numbers.
pub(super) struct NumberFacts<'a> {
    model: &'a Model,
    /// The arguments at which each function has an initial value.
    defined_at: Lists<FunctionId, &'a [ObjectId]>,
    /// Whether a value may be a fraction that binary numbers do not hold exactly.
    may_drift: bool,
    /// For a derived predicate, new ones that hold where VAL agrees on the bodies of its rules.
    pub(super) agreements: FxHashMap<PredicateId, Vec<PredicateId>>,
}

impl<'a> NumberFacts<'a> {
    pub(super) fn of(model: &'a Model) -> Self {
        let given = model.initial_values.iter().map(|(fluent, _)| (fluent.function, &fluent.objects[..]));
        let mut effects = model.schemas.iter().flat_map(|schema| &schema.effects);
        let may_drift = model.initial_values.iter().any(|(_, value)| is_inexact(*value))
            || model.timed_fluents.iter().any(|timed| is_inexact(timed.value))
            || effects.any(|effect| matches!(&effect.change, Change::Numeric { value, .. } if may_be_inexact(value)));
        let defined_at = Lists::grouped(model.functions.len(), given);
        Self { model, defined_at, may_drift, agreements: FxHashMap::default() }
    }

    /// For the formulas of a schema, a rule or the goal that are tested at this time.
    pub(super) fn scope(&'a self, variables: &'a IdVec<VariableId, Variable>, when: When) -> Scope<'a> {
        Scope { facts: self, variables, when }
    }
}

fn is_inexact(number: f64) -> bool {
    (number * 1024.0).fract() != 0.0
}

fn may_be_inexact(expression: &Expression) -> bool {
    match expression {
        Expression::Number(number) => is_inexact(*number),
        Expression::Binary(operation, left, right) => {
            *operation == Operation::Divide || may_be_inexact(left) || may_be_inexact(right)
        }
        Expression::Fluent(_) => false,
        Expression::Duration | Expression::TotalTime => true,
    }
}

/// Where some formulas stand.
pub(super) struct Scope<'a> {
    facts: &'a NumberFacts<'a>,
    variables: &'a IdVec<VariableId, Variable>,
    when: When,
}

impl Scope<'_> {
    /// Holds where both find the formula true.
    pub(super) fn both_accept(&self, formula: &Formula) -> Formula {
        all([self.clearly(formula, true), self.can_be_evaluated(formula, true)])
    }

    /// Holds where both find the formula true, or both find it false.
    pub(super) fn both_agree(&self, formula: &Formula) -> Formula {
        let (holds, fails) = (self.clearly(formula, true), self.clearly(formula, false));
        let has_margin = holds != *formula || fails != negation(formula);
        let is_clear = if has_margin { any([holds, fails]) } else { Formula::default() };
        all([is_clear, self.can_be_evaluated(formula, false)])
    }

    /// Holds where the formula has this value, and VAL's way of comparing cannot give it the other.
    pub(super) fn clearly(&self, formula: &Formula, value: bool) -> Formula {
        with_leaves(formula, value, &|leaf| {
            let Formula::Comparison { relation, left, right, .. } = leaf else { return signed(leaf, value) };
            let relation = if value { *relation } else { relation.opposite() };
            let margin = if self.when == When::OverAll && !is_quantified_comparison(leaf) {
                let may_drift = self.facts.may_drift || may_be_inexact(left) || may_be_inexact(right);
                (may_drift && relation != Relation::Equal).then_some(DRIFT_MARGIN)
            } else {
                // VAL errs only towards finding a written comparison true.
                (is_negated_comparison(leaf) == value).then_some(CLEAR_MARGIN)
            };
            let Some(margin) = margin else { return signed(leaf, value) };
            let beyond = |relation, operation| {
                let bound =
                    Expression::Binary(operation, Box::new(right.clone()), Box::new(Expression::Number(margin)));
                comparison(relation, left.clone(), bound)
            };
            match relation {
                Relation::Less | Relation::AtMost => beyond(Relation::AtMost, Operation::Subtract),
                Relation::Greater | Relation::AtLeast => beyond(Relation::AtLeast, Operation::Add),
                Relation::Equal | Relation::Unequal => {
                    any([beyond(Relation::AtMost, Operation::Subtract), beyond(Relation::AtLeast, Operation::Add)])
                }
            }
        })
    }

    /// Holds where VAL meets no undefined value in the formula, and agrees on its derived atoms. If the formula
    /// `is_true`, so much as follows from that is left out.
    fn can_be_evaluated(&self, formula: &Formula, is_true: bool) -> Formula {
        match formula {
            Formula::Equality { .. } => Formula::default(),
            Formula::Literal { atom, .. } => {
                let agreements = self.facts.agreements.get(&atom.predicate).into_iter().flatten();
                all(agreements.map(|&predicate| Formula::Literal {
                    atom: Atom { predicate, terms: atom.terms.clone() },
                    positive: true,
                }))
            }
            Formula::Comparison { .. } if is_true => Formula::default(),
            Formula::Comparison { left, right, .. } => all([self.is_defined(left), self.is_defined(right)]),
            Formula::And(parts) if is_true => all(parts.iter().map(|part| self.can_be_evaluated(part, true))),
            Formula::And(parts) => self.parts_can_be_evaluated(parts, false),
            Formula::Or(parts) => self.parts_can_be_evaluated(parts, true),
            Formula::Exists(quantified, body) => for_all(quantified, self.can_be_evaluated(body, false)),
            Formula::Forall(quantified, body) => for_all(quantified, self.can_be_evaluated(body, is_true)),
        }
    }

    /// Outside `over all`, VAL stops at the first part that has the `decisive` value.
    fn parts_can_be_evaluated(&self, parts: &[Formula], decisive: bool) -> Formula {
        all(parts.iter().enumerate().map(|(position, part)| {
            let need = self.can_be_evaluated(part, false);
            if need == Formula::default() || self.when == When::OverAll {
                return need;
            }
            let earlier = parts[..position].iter().take(MOST_EXCUSES);
            any(earlier.map(|other| self.clearly(other, decisive)).chain([need]))
        }))
    }

    /// Holds where the expression has a value, since only then is it equal to itself.
    pub(super) fn is_defined(&self, expression: &Expression) -> Formula {
        if self.may_be_undefined(expression) {
            comparison(Relation::Equal, expression.clone(), expression.clone())
        } else {
            Formula::default()
        }
    }

    fn may_be_undefined(&self, expression: &Expression) -> bool {
        match expression {
            Expression::Fluent(fluent) => !self.is_given_everywhere(fluent),
            Expression::Binary(operation, left, right) => {
                let is_safe = *operation != Operation::Divide || matches!(**right, Expression::Number(it) if it != 0.0);
                !is_safe || self.may_be_undefined(left) || self.may_be_undefined(right)
            }
            Expression::Number(_) | Expression::Duration | Expression::TotalTime => false,
        }
    }

    fn is_given_everywhere(&self, fluent: &Fluent) -> bool {
        let domains: Vec<&[ObjectId]> = (fluent.terms.iter())
            .map(|term| match term {
                Term::Object(object) => std::slice::from_ref(object),
                Term::Variable(variable) => &self.facts.model.types[self.variables[*variable].type_id].objects,
            })
            .collect();
        let fits = |objects: &[ObjectId]| objects.iter().zip(&domains).all(|(it, all)| all.binary_search(it).is_ok());
        let given = self.facts.defined_at[fluent.function].iter().filter(|objects| fits(objects)).count();
        given >= domains.iter().map(|domain| domain.len()).fold(1, usize::saturating_mul)
    }
}

fn comparison(relation: Relation, left: Expression, right: Expression) -> Formula {
    Formula::Comparison { relation, left, right, written: Default::default() }
}

/// A literal, an equality or a comparison, negated unless `value`.
fn signed(leaf: &Formula, value: bool) -> Formula {
    let mut leaf = leaf.clone();
    match &mut leaf {
        _ if value => {}
        Formula::Literal { positive, .. } | Formula::Equality { positive, .. } => *positive = !*positive,
        Formula::Comparison { relation, .. } => *relation = relation.opposite(),
        _ => {}
    }
    leaf
}

fn negation(formula: &Formula) -> Formula {
    with_leaves(formula, false, &|leaf| signed(leaf, false))
}

/// The formula, or unless `value` its dual, with each leaf replaced.
fn with_leaves(formula: &Formula, value: bool, replace: &impl Fn(&Formula) -> Formula) -> Formula {
    let is_conjunctive = matches!(formula, Formula::And(_) | Formula::Forall(..)) == value;
    match formula {
        Formula::And(parts) | Formula::Or(parts) => {
            let parts = parts.iter().map(|part| with_leaves(part, value, replace)).collect();
            if is_conjunctive { Formula::And(parts) } else { Formula::Or(parts) }
        }
        Formula::Exists(quantified, body) | Formula::Forall(quantified, body) => {
            let quantifier = if is_conjunctive { Formula::Forall } else { Formula::Exists };
            quantifier(quantified.clone(), Box::new(with_leaves(body, value, replace)))
        }
        Formula::Literal { .. } | Formula::Equality { .. } | Formula::Comparison { .. } => replace(formula),
    }
}

/// A conjunction of which no member is itself one. A single member stands for itself.
pub(super) fn all(parts: impl IntoIterator<Item = Formula>) -> Formula {
    let flat: Vec<_> = parts.into_iter().flat_map(|part| part.conjuncts().to_vec()).collect();
    <[Formula; 1]>::try_from(flat).map_or_else(Formula::And, |[only]| only)
}

pub(super) fn any(parts: impl IntoIterator<Item = Formula>) -> Formula {
    <[Formula; 1]>::try_from(Vec::from_iter(parts)).map_or_else(Formula::Or, |[only]| only)
}

pub(super) fn for_all(quantified: &[VariableId], body: Formula) -> Formula {
    if quantified.is_empty() || body == Formula::default() {
        body
    } else {
        Formula::Forall(quantified.to_vec(), Box::new(body))
    }
}
