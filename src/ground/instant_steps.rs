//! Gives a step of no duration a schema of its own, since it has no interval for its `over all` conditions.
//!
//! A schema that has such conditions and may take no time gets an *instant form*: a copy that takes none and lacks them.
//! Whatever reads the result can then take every `over all` condition to be needed, and still loses no plan.

use std::borrow::Cow;

use crate::base::ids::{Id, IdVec};
use crate::base::time::Time;
use crate::pddl::model::{
    Atom, Change, Endpoint, Expression, Fluent, Formula, FunctionId, FunctionKind, Model, Operation, Relation, Schema,
    SchemaId, When,
};

/// How far apart two bounds on a duration may be and still be met together. At the competitions' tolerance, a validator
/// lets a step miss each by 0.001.
pub(super) const DURATION_SLACK: Time = Time::from_ticks(2000);

/// A model with the same plans as the user's, in which the instant forms follow the user's schemas.
pub(crate) struct WithInstantForms<'model> {
    pub(crate) model: Cow<'model, Model>,
    /// The user's schema behind each instant form.
    originals: Vec<SchemaId>,
}

impl<'model> WithInstantForms<'model> {
    pub(crate) fn new(model: &'model Model) -> Self {
        let mut originals: Vec<_> = model.schemas.ids().filter(|&id| has_invariant(&model.schemas[id])).collect();
        if !originals.is_empty() {
            let ranges = function_ranges(model);
            originals.retain(|&id| may_take_no_time(&model.schemas[id], &ranges));
        }
        let mut extended = Cow::Borrowed(model);
        for &id in &originals {
            let extended = extended.to_mut();
            extended.schemas.push(instant_form(&model.schemas[id]));
            extended.places.schemas.push(model.places.schemas[id]);
            // In no time such an effect happens whether its condition holds or not, which only the instant form says.
            if has_effect_with_invariant(&model.schemas[id]) {
                constrain_duration(&mut extended.schemas[id], Relation::AtLeast, Time::SHORTEST_STEP);
            }
        }
        Self { model: extended, originals }
    }

    /// The user's schema that a schema of [`Self::model`] stands for.
    pub(crate) fn original(&self, schema: SchemaId) -> SchemaId {
        let first_form = self.model.schemas.len() - self.originals.len();
        schema.index().checked_sub(first_form).map_or(schema, |position| self.originals[position])
    }
}

fn is_invariant((when, _): &(When, Formula)) -> bool {
    *when == When::OverAll
}

fn has_invariant(schema: &Schema) -> bool {
    schema.conditions.iter().any(is_invariant) || has_effect_with_invariant(schema)
}

fn has_effect_with_invariant(schema: &Schema) -> bool {
    schema.effects.iter().flat_map(|effect| &effect.conditions).any(is_invariant)
}

fn instant_form(schema: &Schema) -> Schema {
    let mut form = schema.clone();
    constrain_duration(&mut form, Relation::Equal, Time::ZERO);
    form.conditions.retain(|condition| !is_invariant(condition));
    for effect in &mut form.effects {
        effect.conditions.retain(|condition| !is_invariant(condition));
    }
    form
}

fn constrain_duration(schema: &mut Schema, relation: Relation, bound: Time) {
    schema.duration.get_or_insert_default().push((relation, Expression::Number(bound.units())));
}

/// Errs towards yes, and counts a duration that a validator cannot tell from none.
fn may_take_no_time(schema: &Schema, ranges: &IdVec<FunctionId, ValueRange>) -> bool {
    let mut lower_bounds = schema.duration.iter().flatten().filter(|(relation, _)| *relation != Relation::AtMost);
    lower_bounds.all(|(_, bound)| ValueRange::of(bound, ranges).least <= DURATION_SLACK.units())
        && !ends_always_interfere(schema)
}

/// Holds every value that an expression can have.
#[derive(Clone, Copy)]
struct ValueRange {
    least: f64,
    most: f64,
}

impl ValueRange {
    const EMPTY: Self = Self { least: f64::INFINITY, most: f64::NEG_INFINITY };
    const ANY: Self = Self { least: f64::MIN, most: f64::MAX };

    fn with(self, value: f64) -> Self {
        Self { least: self.least.min(value), most: self.most.max(value) }
    }

    fn of(expression: &Expression, ranges: &IdVec<FunctionId, Self>) -> Self {
        match expression {
            Expression::Number(number) => Self::EMPTY.with(*number),
            Expression::Fluent(fluent) => ranges[fluent.function],
            Expression::Duration | Expression::TotalTime => Self::ANY,
            Expression::Binary(operation, left, right) => {
                let (left, right) = (Self::of(left, ranges), Self::of(right, ranges));
                let corners =
                    [left.least, left.most].map(|it| [right.least, right.most].map(|other| operation.apply(it, other)));
                let corners = corners.as_flattened();
                let may_divide_by_zero = *operation == Operation::Divide && (right.least..=right.most).contains(&0.0);
                let may_turn = *operation == Operation::Distance || *operation == Operation::Power && left.least < 0.0;
                if may_divide_by_zero || may_turn || corners.iter().any(|corner| corner.is_nan()) {
                    Self::ANY
                } else {
                    corners.iter().copied().fold(Self::EMPTY, Self::with)
                }
            }
        }
    }
}

fn function_ranges(model: &Model) -> IdVec<FunctionId, ValueRange> {
    let at_first = |kind| if kind == FunctionKind::Static { ValueRange::EMPTY } else { ValueRange::ANY };
    let mut ranges: IdVec<FunctionId, _> = model.functions.iter().map(|function| at_first(function.kind)).collect();
    for (fluent, value) in &model.initial_values {
        ranges[fluent.function] = ranges[fluent.function].with(*value);
    }
    ranges
}

/// An atom or a fluent, as a schema writes it.
#[derive(Clone, Copy, PartialEq)]
enum Mention<'schema> {
    Atom(&'schema Atom),
    Fluent(&'schema Fluent),
}

/// Whether one end of every step writes what the other reads, so that the two cannot coincide. That spares the instant
/// form of an action such as refuelling, whose duration reads what its end changes.
fn ends_always_interfere(schema: &Schema) -> bool {
    [(Endpoint::Start, Endpoint::End), (Endpoint::End, Endpoint::Start)].into_iter().any(|(writer, reader)| {
        let mut writes = schema.effects.iter().filter(|effect| effect.is_plain() && effect.at == writer);
        writes.any(|effect| match &effect.change {
            Change::Literal { atom, .. } => always_reads(schema, reader, Mention::Atom(atom)),
            Change::Numeric { fluent, .. } => always_reads(schema, reader, Mention::Fluent(fluent)),
        })
    })
}

fn always_reads(schema: &Schema, at: Endpoint, mention: Mention<'_>) -> bool {
    let is_in = |expression: &Expression| {
        expression.has_operand(&mut |it| matches!(it, Expression::Fluent(fluent) if Mention::Fluent(fluent) == mention))
    };
    let mut conditions = schema.conditions.iter().filter(|(when, _)| *when == at.when());
    let is_in_condition = conditions.any(|(_, condition)| match condition {
        Formula::Literal { atom, .. } => Mention::Atom(atom) == mention,
        Formula::Comparison { left, right, .. } => is_in(left) || is_in(right),
        _ => false,
    });
    is_in_condition || at == Endpoint::Start && schema.duration.iter().flatten().any(|(_, bound)| is_in(bound))
}
