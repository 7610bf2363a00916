//! What the continuous effects of the running steps do to a state's intervals.

use super::snaps::SnapTask;
use super::space::SnapSpace;
use super::state::{RunningStep, SnapState};
use crate::analysis::interval::Interval;
use crate::base::ids::IdVec;
use crate::base::time::{MAX_TIME, Time};
use crate::pddl::model::Operation;
use crate::task::{Expression, FluentId, NumericEffect, Task};

pub(super) type Intervals = IdVec<FluentId, Interval>;

fn times(least: Time, most: Time) -> Interval {
    let (least, most) = (least.units(), most.units().min(MAX_TIME));
    if least >= most { Interval::point(least) } else { Interval::between(least, most) }
}

pub(super) fn flows_of<'a>(source: &'a Task, step: &'a RunningStep) -> impl Iterator<Item = &'a NumericEffect> {
    let effects = step.armed.iter().map(|&position| &source.conditional_effects(step.action)[position as usize]);
    effects.flat_map(|effect| &effect.numeric).filter(|change| change.is_flow())
}

impl SnapSpace<'_> {
    pub(super) fn is_flowing(self, state: &SnapState) -> bool {
        let SnapTask { has_flows, .. } = self.task;
        *has_flows && state.running.iter().any(|step| flows_of(self.source, step).next().is_some())
    }

    /// The values at the next event, which may be the end of the running step at a position.
    pub(super) fn values_at_next_event(self, state: &SnapState, ending: Option<usize>) -> Intervals {
        let least = ending.map_or(Time::ZERO, |position| state.running[position].least_left);
        let most = (0..state.running.len()).map(|position| state.zone.most_left(position)).min().unwrap_or_default();
        // Rates are summed first, so that flows which cancel leave a value exact.
        let mut rates: Vec<(FluentId, Interval)> = Vec::new();
        for step in &state.running {
            for flow in flows_of(self.source, step) {
                let rate = self.reading(state, step.duration).value(&flow.value);
                match rates.iter_mut().find(|(fluent, _)| *fluent == flow.fluent) {
                    Some((_, sum)) => *sum = sum.apply_once(Operation::Add, rate),
                    None => rates.push((flow.fluent, rate)),
                }
            }
        }
        let mut values = state.values.clone();
        for (fluent, rate) in rates.into_iter().filter(|&(fluent, _)| self.task.is_read[fluent]) {
            let change = rate.apply_once(Operation::Multiply, times(least, most));
            values[fluent] = values[fluent].apply_once(Operation::Add, change);
        }
        values
    }

    /// The values once every flow has run to its end, if nothing else happens.
    pub(super) fn projected_values(self, state: &SnapState) -> Intervals {
        self.with_changes(state, |position, flow| {
            let step = &state.running[position];
            let rate = self.reading(state, step.duration).value(&flow.value);
            rate.apply_once(Operation::Multiply, times(step.least_left, state.zone.most_left(position)))
        })
    }

    /// All values that the present flows may lead through, whatever happens to their rates.
    pub(super) fn passing_values(self, state: &SnapState) -> Intervals {
        self.with_changes(state, |position, flow| match flow.value {
            Expression::Number(rate) => {
                Interval::point(rate).apply_once(Operation::Multiply, times(Time::ZERO, state.zone.most_left(position)))
            }
            _ => Interval::between(f64::MIN, f64::MAX),
        })
    }

    /// `change` tells what a flow of the running step at a position adds.
    fn with_changes(self, state: &SnapState, change: impl Fn(usize, &NumericEffect) -> Interval) -> Intervals {
        let mut values = state.values.clone();
        for (position, step) in state.running.iter().enumerate() {
            for flow in flows_of(self.source, step) {
                values[flow.fluent] = values[flow.fluent].apply_once(Operation::Add, change(position, flow));
            }
        }
        values
    }
}
