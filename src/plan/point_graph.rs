//! A plan's time points as a graph, from which its schedule and its reduced orderings follow.

use super::closure::{Edge, PointId, closure, topological_order};
use super::ground_plan::GroundPlan;
use super::parallel;
use super::partial_order::{LonePoints, PartialOrder, StepId, TimePoint};
use super::result::{Point, Step, StepOrdering};
use super::schedule::{Times, earliest, latest};
use crate::base::ids::{IdVec, Lists};
use crate::base::stop::{Stop, Stopped};
use crate::base::time::Time;
use crate::pddl::model::{Endpoint, Model};

/// The earliest schedule of a temporal plan, and what bounds it.
pub(super) struct EarliestSchedule {
    pub(super) times: Times,
    /// No point comes before it.
    origin: Time,
    releases: Times,
    deadlines: Times,
    /// Those of the graph, and the longest durations.
    edges: Vec<Edge>,
}

impl EarliestSchedule {
    /// Whether it meets all orderings, durations and deadlines. If it does not, no schedule does.
    pub(super) fn is_feasible(&self) -> bool {
        meets(&self.edges, &self.times) && self.times.iter().zip(self.deadlines.iter()).all(|(time, last)| time <= last)
    }
}

fn meets(edges: &[Edge], times: &Times) -> bool {
    edges.iter().all(|edge| (times[edge.from] + edge.gap).min(Time::INFINITE) <= times[edge.to])
}

/// A plan's time points and the least distances between them.
pub(super) struct PointGraph {
    pub(super) points: IdVec<PointId, TimePoint>,
    /// Each step's first and last point.
    spans: IdVec<StepId, (PointId, PointId)>,
    /// The orderings and the least durations, at most one for a pair of points.
    edges: Vec<Edge>,
    /// Topological, as far as the edges allow.
    pub(super) order: Vec<PointId>,
}

impl PointGraph {
    pub(super) fn new(plan: &PartialOrder, temporal: bool, stop: &Stop) -> Result<Self, Stopped> {
        let mut graph = Self { points: IdVec::default(), spans: IdVec::default(), edges: vec![], order: vec![] };
        for (step, details) in plan.steps.enumerate() {
            let start = graph.points.push(TimePoint { step, endpoint: Endpoint::Start });
            let mut end = start;
            if let Some(bounds) = details.duration {
                end = graph.points.push(TimePoint { step, endpoint: Endpoint::End });
                graph.edges.push(Edge { from: start, to: end, gap: bounds.least });
            }
            graph.spans.push((start, end));
        }
        for ordering in &plan.orderings {
            stop.check()?;
            let (from, to) = (graph.point(ordering.before), graph.point(ordering.after));
            if from != to {
                graph.edges.push(Edge { from, to, gap: if temporal { ordering.gap } else { Time::ZERO } });
            }
        }
        graph.edges.sort_unstable_by_key(|edge| (edge.from, edge.to, -edge.gap));
        graph.edges.dedup_by_key(|edge| (edge.from, edge.to));
        stop.check()?;
        graph.order = topological_order(graph.points.len(), &graph.edges);
        Ok(graph)
    }

    pub(super) fn point(&self, point: TimePoint) -> PointId {
        let (start, end) = self.spans[point.step];
        if point.endpoint == Endpoint::Start { start } else { end }
    }

    /// Fills in the starts of a classical plan, and returns the last. The `lone` steps share their time with no other.
    pub(super) fn assign_time_steps(
        &self,
        model: &Model,
        plan: &PartialOrder,
        lone: &LonePoints,
        steps: &mut IdVec<StepId, Step>,
        stop: &Stop,
    ) -> Result<f64, Stopped> {
        let step_at = |point: PointId| self.points[point].step;
        let calls: Vec<_> = plan.steps.iter().map(|step| step.call()).collect();
        let ground_plan = GroundPlan::effects_only(model, &calls, stop)?;
        let predecessors =
            Lists::grouped(steps.len(), self.edges.iter().map(|edge| (step_at(edge.to), step_at(edge.from))));
        let order = self.order.iter().copied().map(step_at);
        let times = parallel::time_steps(&ground_plan, order, &predecessors, lone, stop)?;
        for (step, &time) in steps.iter_mut().zip(times.iter()) {
            step.start = time.into();
        }
        Ok(times.iter().max().map_or(0.0, |&last| last.into()))
    }

    fn edges_with_longest_durations(&self, plan: &PartialOrder) -> Vec<Edge> {
        let mut edges = self.edges.clone();
        for (step, &(start, end)) in plan.steps.iter().zip(self.spans.iter()) {
            let longest = step.duration.map(|bounds| bounds.most).filter(|&most| most < Time::INFINITE);
            edges.extend(longest.map(|most| Edge { from: end, to: start, gap: -most }));
        }
        edges
    }

    /// Whether some schedule meets a temporal plan's orderings, durations and windows.
    pub(super) fn is_consistent(&self, plan: &PartialOrder, stop: &Stop) -> Result<bool, Stopped> {
        let EarliestSchedule { times, deadlines, edges, .. } = self.earliest_schedule(plan, Time::ZERO, stop)?;
        Ok(meets(&edges, &times) && times.iter().zip(deadlines.iter()).all(|(time, deadline)| time <= deadline))
    }

    /// It begins at `epsilon`, or at zero if a deadline leaves no room for that.
    pub(super) fn earliest_schedule(
        &self,
        plan: &PartialOrder,
        epsilon: Time,
        stop: &Stop,
    ) -> Result<EarliestSchedule, Stopped> {
        let edges = self.edges_with_longest_durations(plan);
        let mut releases = Times::filled(Time::ZERO, self.points.len());
        let mut deadlines = Times::filled(Time::INFINITE, self.points.len());
        for window in &plan.windows {
            let point = self.point(window.point);
            releases[point] = releases[point].max(window.earliest);
            deadlines[point] = deadlines[point].min(window.latest);
        }

        let from =
            |origin: Time| earliest(&self.order, &edges, releases.iter().map(|&time| time.max(origin)).collect(), stop);
        let (mut origin, mut soonest) = (epsilon, from(epsilon)?);
        if soonest.iter().zip(deadlines.iter()).any(|(time, deadline)| time > deadline) {
            (origin, soonest) = (Time::ZERO, from(Time::ZERO)?);
        }
        Ok(EarliestSchedule { times: soonest, origin, releases, deadlines, edges })
    }

    /// Fills in the times of a temporal plan, and returns the makespan.
    pub(super) fn schedule(
        &self,
        plan: &PartialOrder,
        epsilon: Time,
        steps: &mut IdVec<StepId, Step>,
        stop: &Stop,
    ) -> Result<f64, Stopped> {
        let EarliestSchedule { times: soonest, origin, releases, deadlines, edges } =
            self.earliest_schedule(plan, epsilon, stop)?;
        let makespan = soonest.iter().copied().max().unwrap_or(Time::ZERO);
        let last = latest(&self.order, &edges, &deadlines.iter().map(|&time| time.min(makespan)).collect(), stop)?;

        let finite = |time: Time| (time < Time::INFINITE).then(|| time.units());
        for (id, details) in plan.steps.enumerate() {
            let (step, (start, end)) = (&mut steps[id], self.spans[id]);
            step.start = soonest[start].units();
            step.duration = (soonest[end] - soonest[start]).units();
            step.earliest_start = Some(step.start);
            step.latest_start = Some(last[start].units());
            step.min_duration = details.duration.map(|bounds| self.least_duration(id).max(bounds.least).units());
            step.max_duration = details.duration.and_then(|bounds| finite(bounds.most));
            let (mut release, mut deadline) = (releases[start].max(origin), deadlines[end]);
            let bounds = details.duration.unwrap_or_default();
            if bounds.is_fixed() {
                release = release.max(releases[end] - bounds.least);
                deadline = deadline.min(deadlines[start] + bounds.least);
            } else {
                step.start_deadline = finite(deadlines[start]);
                step.end_release = (releases[end] > Time::ZERO).then(|| releases[end].units());
            }
            (step.release, step.deadline) = (Some(release.units()), finite(deadline));
        }
        Ok(makespan.units())
    }

    /// The edge within a durative step. An ordering of its start before its end may have widened it.
    fn least_duration(&self, step: StepId) -> Time {
        let edge = self.edges.binary_search_by_key(&self.spans[step], |edge| (edge.from, edge.to));
        edge.map_or(Time::ZERO, |index| self.edges[index].gap)
    }

    /// The transitive reduction, and the share of step pairs that are unordered.
    pub(super) fn reduce(
        &self,
        steps: &IdVec<StepId, Step>,
        temporal: bool,
        epsilon: Time,
        stop: &Stop,
    ) -> Result<(Vec<StepOrdering>, f64), Stopped> {
        let joins_steps = |edge: &Edge| self.points[edge.from].step != self.points[edge.to].step;
        // A wider gap pins a distance for the sake of continuous change.
        let widest_gap =
            self.edges.iter().filter(|edge| joins_steps(edge) && edge.gap <= epsilon).map(|edge| edge.gap).max();
        // A step of no duration may have its end ordered before its start. Going by the order counts no pair twice.
        let mut spans = self.spans.clone();
        for &point in self.order.iter().rev() {
            spans[self.points[point].step].0 = point;
        }
        for &point in &self.order {
            spans[self.points[point].step].1 = point;
        }
        let span = |point: PointId| spans[self.points[point].step];
        let closure = closure(
            &self.order,
            &self.edges,
            widest_gap.unwrap_or(Time::ZERO),
            |point| span(point).0 == point,
            |point| span(point).1 == point,
            stop,
        )?;

        let named = |point: TimePoint| {
            temporal.then_some(if point.endpoint == Endpoint::Start { Point::Start } else { Point::End })
        };
        let mut orderings: Vec<StepOrdering> = (self.edges.iter().zip(closure.is_implied))
            .filter(|(edge, is_implied)| joins_steps(edge) && !is_implied)
            .map(|(edge, _)| {
                let (before, after) = (self.points[edge.from], self.points[edge.to]);
                StepOrdering {
                    before: steps[before.step].id,
                    after: steps[after.step].id,
                    before_point: named(before),
                    after_point: named(after),
                    gap: temporal.then(|| edge.gap.units()),
                }
            })
            .collect();
        orderings.sort_by_key(|ordering| (ordering.before, ordering.after));

        let pairs = steps.len() as u64 * steps.len().saturating_sub(1) as u64 / 2;
        Ok((orderings, (pairs - closure.ordered_pairs) as f64 / pairs.max(1) as f64))
    }
}
