//! What every worker hands in: steps, causal links and orderings, not yet scheduled or named.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use super::ground_plan::ActionCall;
use crate::base::ids::{IdVec, Lists, define_id};
use crate::base::time::{DurationBounds, Time};
use crate::pddl::model::{Endpoint, GroundAtom, ObjectId, SchemaId};

define_id!(StepId);

/// Every order (in a temporal task, every schedule) that meets `orderings` and the steps' bounds is a valid plan.
#[derive(Clone, Debug, Default)]
pub(crate) struct PartialOrder {
    /// The gap between ordered points, if the plan has no room for the epsilon of the run.
    pub(crate) narrowed_epsilon: Option<Time>,
    /// In any order.
    pub(crate) steps: IdVec<StepId, Step>,
    pub(crate) links: Vec<Link>,
    /// Includes the orderings that links need. Redundant ones are allowed.
    pub(crate) orderings: Vec<Ordering>,
    /// Bounds on single time points, from timed initial literals.
    pub(crate) windows: Vec<Window>,
}

impl PartialOrder {
    /// The steps of a plan without time in a valid order, which is that of their ids if that is one.
    pub(crate) fn first_order(&self) -> Vec<StepId> {
        let edges = self.orderings.iter().map(|ordering| (ordering.before.step, ordering.after.step));
        let later: Lists<StepId, StepId> = Lists::grouped(self.steps.len(), edges.clone());
        let mut waits: IdVec<StepId, u32> = IdVec::filled(0, self.steps.len());
        for (_, after) in edges {
            waits[after] += 1;
        }
        let mut ready: BinaryHeap<_> = self.steps.ids().filter(|&step| waits[step] == 0).map(Reverse).collect();
        let mut sequence = Vec::new();
        while let Some(Reverse(step)) = ready.pop() {
            sequence.push(step);
            for &after in &later[step] {
                waits[after] -= 1;
                if waits[after] == 0 {
                    ready.push(Reverse(after));
                }
            }
        }
        sequence
    }
}

/// An action with its arguments, and the durations that it may take.
#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub(crate) schema: SchemaId,
    pub(crate) arguments: Vec<ObjectId>,
    /// `None` for an instantaneous action.
    pub(crate) duration: Option<DurationBounds>,
}

impl Step {
    pub(crate) fn call(&self) -> ActionCall<'_> {
        (self.schema, &self.arguments)
    }
}

/// A step's start or end. An instantaneous step has only a `Start`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct TimePoint {
    pub(crate) step: StepId,
    pub(crate) endpoint: Endpoint,
}

/// Time points that VAL accepts only if nothing else happens at their time.
pub(super) type LonePoints = BTreeSet<TimePoint>;

/// One time point comes before another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Ordering {
    pub(crate) before: TimePoint,
    pub(crate) after: TimePoint,
    /// The least distance. A classical task ignores it.
    pub(crate) gap: Time,
}

/// The times between which a point must lie.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Window {
    pub(crate) point: TimePoint,
    pub(crate) earliest: Time,
    /// [`Time::INFINITE`] where there is no deadline.
    pub(crate) latest: Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Producer {
    Initial,
    TimedLiteral(Time),
    Step(StepId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Consumer {
    Step(StepId),
    Goal,
}

/// A causal link: the producer gives the atom the value that the consumer needs, and nothing undoes that in between.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Link {
    pub(crate) producer: Producer,
    pub(crate) consumer: Consumer,
    pub(crate) atom: GroundAtom,
    pub(crate) positive: bool,
}
