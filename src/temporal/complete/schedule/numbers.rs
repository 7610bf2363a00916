//! Follows the fluents through a sequence of events, as linear functions of its times.

use std::cell::Cell;

use super::Sequence;
use super::linear::{Constraints, Linear, Row};
use super::network::Network;
use crate::base::ids::IdVec;
use crate::base::time::Time;
use crate::pddl::model::Operation;
use crate::task::{Condition, Expression, FluentId};
use crate::temporal::complete::snaps::Snap;
use crate::temporal::complete::state::{Demand, Event, EventId};
use crate::temporal::earliest_times::PointId;

/// The fluents at the end of a sequence, and what it has asked of them on the way.
///
/// A value that is not linear is replaced by its tangent at the times of a guess. Without a guess, nothing is asked of it.
pub(super) struct Numbers<'a> {
    sequence: &'a Sequence<'a>,
    network: &'a Network,
    guess: Option<&'a IdVec<PointId, Time>>,
    /// Whether some value has not been linear.
    pub(super) is_curved: Cell<bool>,
    /// `None` if the value is undefined or not linear.
    pub(super) values: IdVec<FluentId, Option<Linear>>,
    pub(super) constraints: Constraints,
}

impl<'a> Numbers<'a> {
    pub(super) fn new(
        sequence: &'a Sequence<'a>,
        network: &'a Network,
        guess: Option<&'a IdVec<PointId, Time>>,
    ) -> Self {
        let initial = sequence.source.initial_values.iter();
        let values = initial.map(|&value| (!value.is_nan()).then(|| Linear::constant(value))).collect();
        let mut numbers =
            Self { sequence, network, guess, is_curved: Cell::new(false), values, constraints: Constraints::default() };
        for event in sequence.events.iter() {
            numbers.demand(&event.before);
            numbers.bound_duration(event);
            numbers.change(event);
            numbers.demand(&event.after);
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
        self.demand(&[Demand { condition: goal.clone(), is_wanted: true, step: None }]);
        self.value(&self.sequence.target?.metric.value, None)
    }

    /// `step` is the start of the step whose `?duration` is meant.
    fn value(&self, expression: &Expression, step: Option<EventId>) -> Option<Linear> {
        match expression {
            Expression::Number(number) => Some(Linear::constant(*number)),
            Expression::Fluent(fluent) => self.values[*fluent].clone(),
            Expression::Duration => self.duration(step?),
            Expression::Binary(operation, left, right) => {
                self.apply(*operation, &self.value(left, step)?, &self.value(right, step)?)
            }
            Expression::AsTime(inner) => self.value(inner, step),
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

    fn demand(&mut self, demands: &[Demand]) {
        let mut constraints = std::mem::take(&mut self.constraints);
        for demand in demands {
            self.translate(&demand.condition, demand, &mut constraints);
        }
        self.constraints = constraints;
    }

    /// Adds a part of the demand's condition to `constraints`.
    fn translate(&self, condition: &Condition, demand: &Demand, constraints: &mut Constraints) {
        match (condition, demand.is_wanted) {
            (Condition::Literal(_), _) => unreachable!("the state has decided every literal"),
            (Condition::Comparison(id), is_wanted) => {
                let comparison = &self.sequence.source.comparisons[*id];
                let sides = self.value(&comparison.left, demand.step).zip(self.value(&comparison.right, demand.step));
                if let Some(excess) = sides.and_then(|(left, right)| left.apply(Operation::Subtract, &right)) {
                    constraints
                        .compare(excess, if is_wanted { comparison.relation } else { comparison.relation.opposite() });
                }
            }
            (Condition::And(parts), true) | (Condition::Or(parts), false) => {
                parts.iter().for_each(|part| self.translate(part, demand, constraints));
            }
            (Condition::Or(parts), true) | (Condition::And(parts), false) => {
                let mut members = vec![Constraints::default(); parts.len()];
                parts.iter().zip(&mut members).for_each(|(part, member)| self.translate(part, demand, member));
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
            self.constraints.rows.extend(excess.map(|form| Row { form, relation: *relation, is_lenient: true }));
        }
    }

    fn change(&mut self, event: &Event) {
        let snaps = &self.sequence.task.snaps;
        let (effects, timed) = match snaps.kinds[event.snap] {
            Snap::Start(action) | Snap::End(action) => (self.sequence.source.conditional_effects(action), &[][..]),
            Snap::Timed(timed) => (&[][..], &snaps.timed[timed].changes[..]),
        };
        let changes = event.fired.iter().flat_map(|&position| &effects[position as usize].numeric).chain(timed);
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
