//! Keeps other events away from the time points that VAL accepts only on their own.
//!
//! Such a point reads an atom and adds it twice, for example. The plan is valid either way, so a point for which the
//! durations and deadlines leave no time of its own stays where it is.

use rustc_hash::FxHashSet;

use super::closure::PointId;
use super::partial_order::{LonePoints, Ordering, PartialOrder, StepId, TimePoint, Window};
use super::point_graph::PointGraph;
use super::result::Step;
use super::schedule::Times;
use crate::base::ids::{Id, IdVec};
use crate::base::stop::{Stop, Stopped};
use crate::base::time::Time;
use crate::pddl::model::Model;
use crate::validate::{Substitution, lone_points, may_have_lone_points};

/// The gap to fall back on where epsilon does not fit: the competitions' tolerance.
const NARROW_GAP: Time = Time::from_ticks(1000);

/// Bounds the work on a plan whose lone points keep meeting others. A guess.
const MOST_ROUNDS: usize = 1000;

/// The lone points of a plan whose `steps` have been scheduled.
pub(super) fn find(
    model: &Model,
    plan: &PartialOrder,
    steps: &IdVec<StepId, Step>,
    stop: &Stop,
) -> Result<LonePoints, Stopped> {
    let bound_schemas = plan.steps.iter().map(|step| {
        let schema = &model.schemas[step.schema];
        (schema, Substitution::new(&schema.variables, &step.arguments))
    });
    if !may_have_lone_points(model, bound_schemas) {
        return Ok(LonePoints::new());
    }
    let written: Vec<_> = steps.iter().map(|step| step.written(true)).collect();
    let points = lone_points(model, &written, stop)?.into_iter();
    Ok(points.map(|point| TimePoint { step: StepId::new(point.position), endpoint: point.endpoint }).collect())
}

/// Adds orderings and release times to a temporal plan until its earliest schedule leaves the lone points alone.
pub(super) fn separate(
    model: &Model,
    plan: &mut PartialOrder,
    lone: &LonePoints,
    epsilon: Time,
    stop: &Stop,
) -> Result<(), Stopped> {
    let gap = epsilon.max(Time::SHORTEST_STEP);
    let mut inseparable = FxHashSet::default();
    for _ in 0..MOST_ROUNDS {
        let graph = PointGraph::new(plan, true, stop)?;
        let times = graph.earliest_schedule(plan, epsilon, stop)?.times;
        let mut meetings = meetings(model, &graph, &times, lone);
        meetings.retain(|meeting| !inseparable.contains(meeting));
        let Some(&first) = meetings.first() else { break };
        if part(plan, &meetings, gap, epsilon, stop)? {
            continue;
        }
        let mut is_parted = false;
        for gap in [gap, gap.min(NARROW_GAP)] {
            for meeting in [Some(first), first.reversed()].into_iter().flatten() {
                is_parted = is_parted || part(plan, &[meeting], gap, epsilon, stop)?;
            }
        }
        if !is_parted {
            inseparable.insert(first);
        }
    }
    Ok(())
}

/// Two events that are one happening to VAL, of which at least one is a lone point.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Meeting {
    /// They are parted by putting the first before the second.
    Points(TimePoint, TimePoint),
    /// They are parted by putting the point after the literal, since it is as early as it can be.
    TimedLiteral(Time, TimePoint),
}

impl Meeting {
    fn reversed(self) -> Option<Self> {
        match self {
            Self::Points(first, second) => Some(Self::Points(second, first)),
            Self::TimedLiteral(..) => None,
        }
    }
}

/// Enough meetings that parting them all leaves each lone point apart from those that it meets now. Each follows the
/// order of the graph, so that together they close no cycle of orderings.
fn meetings(model: &Model, graph: &PointGraph, times: &Times, lone: &LonePoints) -> Vec<Meeting> {
    let is_lone = |point: PointId| lone.contains(&graph.points[point]);
    let mut sorted = graph.order.clone();
    sorted.sort_by_key(|&point| times[point]);
    let mut meetings = Vec::new();
    let mut fixed: Vec<Time> = model.timed_literals.iter().map(|timed| timed.time).collect();
    fixed.extend(model.timed_fluents.iter().map(|timed| timed.time));
    fixed.sort();
    for happening in sorted.chunk_by(|&one, &next| times[next] - times[one] < Time::SHORTEST_STEP) {
        let groups: Vec<_> = happening.chunk_by(|&one, &next| !is_lone(one) && !is_lone(next)).collect();
        for [earlier, later] in groups.array_windows() {
            for &before in *earlier {
                meetings.extend(later.iter().map(|&after| Meeting::Points(graph.points[before], graph.points[after])));
            }
        }
        for &point in happening.iter().filter(|&&point| is_lone(point)) {
            let next = fixed.partition_point(|&time| time + Time::SHORTEST_STEP <= times[point]);
            let near = fixed.get(next).filter(|&&time| time < times[point] + Time::SHORTEST_STEP);
            meetings.extend(near.map(|&time| Meeting::TimedLiteral(time, graph.points[point])));
        }
    }
    meetings
}

/// Puts `gap` into each meeting if a schedule is left then, and otherwise changes nothing.
fn part(plan: &mut PartialOrder, meetings: &[Meeting], gap: Time, epsilon: Time, stop: &Stop) -> Result<bool, Stopped> {
    let (ordering_count, window_count) = (plan.orderings.len(), plan.windows.len());
    for &meeting in meetings {
        match meeting {
            Meeting::Points(before, after) => plan.orderings.push(Ordering { before, after, gap }),
            Meeting::TimedLiteral(time, point) => {
                plan.windows.push(Window { point, earliest: time + gap, latest: Time::INFINITE });
            }
        }
    }
    let is_feasible = PointGraph::new(plan, true, stop)?.earliest_schedule(plan, epsilon, stop)?.is_feasible();
    if !is_feasible {
        plan.orderings.truncate(ordering_count);
        plan.windows.truncate(window_count);
    }
    Ok(is_feasible)
}
