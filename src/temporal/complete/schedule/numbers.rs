//! Follows the fluents through a sequence of events, as linear functions of its times.

use std::cell::Cell;

use super::Sequence;
use super::linear::{Care, Constraints, Linear, Place, Row};
use super::network::Network;
use crate::base::ids::{Id, IdVec};
use crate::base::time::Time;
use crate::pddl::model::{Operation, Relation};
use crate::task::{Comparison, Condition, Expression, FluentId, NumericEffect};
use crate::temporal::complete::durations::PLAY;
use crate::temporal::complete::snaps::Snap;
use crate::temporal::complete::state::{Demand, Event, EventId};
use crate::temporal::earliest_times::PointId;

/// `None` for a value that is undefined or not linear.
pub(super) type Forms = IdVec<FluentId, Option<Linear>>;

/// The values at some time.
#[derive(Clone, Copy)]
struct Moment<'a> {
    values: &'a Forms,
    place: Place,
}

/// The fluents at the end of a sequence, and what it has asked of them on the way.
///
/// A value that is not linear is replaced by its tangent at the times of a guess. Without a guess, nothing is asked of it.
pub(super) struct Numbers<'a> {
    sequence: &'a Sequence<'a>,
    network: &'a Network,
    guess: Option<&'a IdVec<PointId, Time>>,
    /// Whether some value has not been linear.
    pub(super) is_curved: Cell<bool>,
    pub(super) values: Forms,
    pub(super) constraints: Constraints,
    /// The continuous effects of the running steps, each with the start of its step.
    flows: Vec<(EventId, &'a NumericEffect)>,
}

impl<'a> Numbers<'a> {
    pub(super) fn new(
        sequence: &'a Sequence<'a>,
        network: &'a Network,
        guess: Option<&'a IdVec<PointId, Time>>,
    ) -> Self {
        let initial = sequence.source.initial_values.iter();
        let values = initial.map(|&value| (!value.is_nan()).then(|| Linear::constant(value))).collect();
        let mut numbers = Self {
            sequence,
            network,
            guess,
            is_curved: Cell::new(false),
            values,
            constraints: Constraints::default(),
            flows: Vec::new(),
        };
        for (id, event) in sequence.events.enumerate() {
            numbers.flow_until(id);
            numbers.demand(&event.before, |_| Place::Instant);
            numbers.bound_duration(event);
            numbers.change(event);
            let edge = (!numbers.flows.is_empty()).then_some(id);
            numbers.demand(&event.after, |demand| if demand.step == edge { Place::Start } else { Place::Within });
        }
        numbers
    }

    /// Adds what is left of the goal. Gives the value to minimise, if the sequence has a target and that is linear.
    pub(super) fn finish(&mut self, goal: &Condition) -> Option<Linear> {
        if let Some(target) = self.sequence.target {
            self.values[target.metric.bound] = Some(Linear::constant(target.bound));
            if let Some(makespan) = target.metric.makespan {
                self.values[makespan] = Some(Linear::time_of(self.network.makespan));
            }
        }
        self.demand(&[Demand { condition: goal.clone(), is_wanted: true, step: None }], |_| Place::Instant);
        self.value(&self.sequence.target?.metric.value, None)
    }

    /// `step` is the start of the step whose `?duration` is meant.
    fn value(&self, expression: &Expression, step: Option<EventId>) -> Option<Linear> {
        self.value_in(&self.values, expression, step)
    }

    fn value_in(&self, values: &Forms, expression: &Expression, step: Option<EventId>) -> Option<Linear> {
        match expression {
            Expression::Number(number) => Some(Linear::constant(*number)),
            Expression::Fluent(fluent) => values[*fluent].clone(),
            Expression::Duration => self.duration(step?),
            Expression::Binary(operation, left, right) => {
                self.apply(*operation, &self.value_in(values, left, step)?, &self.value_in(values, right, step)?)
            }
            Expression::AsTime(inner) => self.value_in(values, inner, step),
        }
    }

    fn apply(&self, operation: Operation, left: &Linear, right: &Linear) -> Option<Linear> {
        left.apply(operation, right).or_else(|| {
            self.is_curved.set(true);
            left.tangent(operation, right, self.guess?)
        })
    }

    fn duration(&self, start: EventId) -> Option<Linear> {
        let bounds = self.sequence.events[start].duration?;
        if bounds.is_fixed() {
            return Some(Linear::constant(bounds.least.units()));
        }
        Some(Linear::time_between(self.network.points[start], self.network.ends[start]?))
    }

    /// The values once every flow has run from the time `from` until the time that `until` gives for its step.
    fn flowed(&self, from: PointId, until: impl Fn(EventId) -> Option<PointId>) -> Forms {
        let mut values = self.values.clone();
        for &(step, flow) in &self.flows {
            let factors = self.value(&flow.value, Some(step)).zip(until(step));
            let change = factors
                .and_then(|(rate, until)| self.apply(Operation::Multiply, &rate, &Linear::time_between(from, until)));
            values[flow.fluent] =
                values[flow.fluent].take().zip(change).and_then(|(old, change)| old.apply(Operation::Add, &change));
        }
        values
    }

    /// The values once every flow has run to its end, if nothing else happens.
    pub(super) fn projected(&self) -> Forms {
        self.flowed(self.network.points.last().copied().unwrap_or_default(), |step| self.network.ends[step])
    }

    /// A conjunction of linear comparisons that holds at both ends of a time holds throughout. So each disjunction must have
    /// one member that does.
    fn flow_until(&mut self, id: EventId) {
        if self.flows.is_empty() {
            return;
        }
        let (previous, event) = (EventId::new(id.index() - 1), self.sequence.events[id]);
        let later = self.flowed(self.network.points[previous], |_| Some(self.network.points[id]));
        let mut constraints = std::mem::take(&mut self.constraints);
        for demand in &event.meanwhile {
            let first = Moment {
                values: &self.values,
                place: if demand.step == Some(previous) { Place::Start } else { Place::Within },
            };
            let last =
                Moment { values: &later, place: if demand.step == event.start { Place::End } else { Place::Within } };
            self.translate(&demand.condition, demand, &[first, last], &mut constraints);
        }
        (self.values, self.constraints) = (later, constraints);
    }

    fn demand(&mut self, demands: &[Demand], place: impl Fn(&Demand) -> Place) {
        let mut constraints = std::mem::take(&mut self.constraints);
        for demand in demands {
            let now = Moment { values: &self.values, place: place(demand) };
            self.translate(&demand.condition, demand, &[now], &mut constraints);
        }
        self.constraints = constraints;
    }

    /// Adds to `constraints` that a part of the demand's condition holds at all of some moments.
    fn translate(&self, condition: &Condition, demand: &Demand, moments: &[Moment<'_>], constraints: &mut Constraints) {
        match (condition, demand.is_wanted) {
            (Condition::Literal(_), _) => unreachable!("the state has decided every literal"),
            (Condition::Comparison(id), is_wanted) => {
                let Comparison { relation, left, right } = &self.sequence.source.comparisons[*id];
                let excess = |moment: &Moment<'_>| {
                    let [left, right] = [left, right].map(|side| self.value_in(moment.values, side, demand.step));
                    Some((left?.apply(Operation::Subtract, &right?)?, moment.place))
                };
                let excesses: Vec<_> = moments.iter().filter_map(excess).collect();
                constraints.compare(&excesses, if is_wanted { *relation } else { relation.opposite() });
            }
            (Condition::And(parts), true) | (Condition::Or(parts), false) => {
                parts.iter().for_each(|part| self.translate(part, demand, moments, constraints));
            }
            (Condition::Or(parts), true) | (Condition::And(parts), false) => {
                let mut members = vec![Constraints::default(); parts.len()];
                parts.iter().zip(&mut members).for_each(|(part, member)| self.translate(part, demand, moments, member));
                constraints.disjunctions.push(members);
            }
        }
    }

    /// The network already has the bounds that do not depend on the times.
    fn bound_duration(&mut self, event: &Event) {
        let (Some(start), Some(_)) = (event.start, event.duration) else { return };
        let Some((action, _)) = self.sequence.task.snaps.kinds[event.snap].endpoint() else { return };
        for (relation, bound) in self.sequence.source.extras(action).iter().flat_map(|extras| &extras.duration) {
            let bound = self.value(bound, None).filter(|bound| !bound.terms.is_empty());
            let excess = self.duration(start).zip(bound).and_then(|(it, bound)| it.apply(Operation::Subtract, &bound));
            let Some(excess) = excess else { continue };
            let play = if self.sequence.source.flows(action).next().is_some() { PLAY.units() } else { 0.0 };
            for (side, shift) in [(Relation::AtLeast, play), (Relation::AtMost, -play)] {
                if *relation == side || *relation == Relation::Equal {
                    let form = Linear { constant: excess.constant + shift, ..excess.clone() };
                    self.constraints.rows.push(Row { form, relation: side, care: Care::Lenient });
                }
            }
        }
    }

    fn change(&mut self, event: &Event) {
        let snaps = &self.sequence.task.snaps;
        let (effects, timed) = match snaps.kinds[event.snap] {
            Snap::Start(action) | Snap::End(action) => (self.sequence.source.conditional_effects(action), &[][..]),
            Snap::Timed(timed) => (&[][..], &snaps.timed[timed].changes[..]),
        };
        let changes = event.fired.iter().flat_map(|&position| &effects[position as usize].numeric).chain(timed);
        self.flows.retain(|&(step, _)| Some(step) != event.start);
        self.flows
            .extend(changes.clone().filter(|change| change.is_flow()).filter_map(|flow| Some((event.start?, flow))));
        let changes = changes.filter(|change| !change.is_flow());
        // Every effect reads the values from before the event.
        let operands: Vec<_> = changes.map(|change| (change, self.value(&change.value, event.start))).collect();
        for (change, operand) in operands {
            let old = self.values[change.fluent].take();
            self.values[change.fluent] = match change.update.operation() {
                None => operand,
                Some(operation) => old.zip(operand).and_then(|(old, operand)| self.apply(operation, &old, &operand)),
            };
        }
    }
}
