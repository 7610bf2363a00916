//! Sorts the starts, ends and timed changes of a plan into happenings.

use super::step::Step;
use super::written::StepId;
use crate::base::ids::IdVec;
use crate::pddl::model::{Endpoint, Model, Operation, Relation};

/// Timed literals and fluents sort first, so that a clash with one is blamed on the step.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Event {
    /// With its position in the model.
    TimedLiteral(usize),
    TimedFluent(usize),
    Step(StepId, Endpoint),
}

pub(super) struct Timeline {
    /// Sorted by time.
    events: Vec<(f64, Event)>,
    /// When the last step ends.
    pub(super) makespan: f64,
}

impl Timeline {
    pub(super) fn new(model: &Model, steps: &IdVec<StepId, Step<'_>>) -> Self {
        let mut events = Vec::new();
        for (id, step) in steps.enumerate() {
            events.push((step.start, Event::Step(id, Endpoint::Start)));
            let end = step.bindings.duration.map(|duration| Operation::Add.apply(step.start, duration).max(step.start));
            events.extend(end.map(|end| (end, Event::Step(id, Endpoint::End))));
        }
        let makespan = events.iter().map(|&(time, _)| time).fold(0.0, f64::max);
        let literals = model.timed_literals.iter().enumerate();
        events.extend(literals.map(|(index, literal)| (literal.time.units(), Event::TimedLiteral(index))));
        let fluents = model.timed_fluents.iter().enumerate();
        events.extend(fluents.map(|(index, timed)| (timed.time.units(), Event::TimedFluent(index))));
        events.sort_by(|first, second| first.0.total_cmp(&second.0));
        Self { events, makespan }
    }

    /// The time and the sorted events of each happening. It takes in all that is within `width` of its first event.
    pub(super) fn happenings(&self, width: f64) -> impl Iterator<Item = (f64, Vec<Event>)> {
        let mut rest = self.events.iter().peekable();
        std::iter::from_fn(move || {
            let &(time, first) = rest.next()?;
            let mut events = vec![first];
            while let Some(&(_, event)) = rest.next_if(|(other, _)| Relation::AtMost.holds(other - time, width)) {
                events.push(event);
            }
            events.sort_unstable();
            Some((time, events))
        })
    }
}
