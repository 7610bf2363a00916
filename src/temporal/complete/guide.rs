//! Estimates the events that a state is from the goal, by a relaxed plan over snaps.

use super::flows::Intervals;
use super::snaps::{Snap, SnapId};
use super::space::SnapSpace;
use super::state::{RunningStep, SnapState};
use crate::analysis::interval::Interval;
use crate::base::stop::{Stop, Stopped};
use crate::base::work::Meter;
use crate::heuristic::Evaluation;
use crate::heuristic::relaxed::weights::{STEP_WEIGHT, Weighting};
use crate::heuristic::relaxed::{Bias, RelaxedPlanner};
use crate::task::{ActionId, State};

/// What a running step adds to an estimate if another of its action is running, and the relaxed plan needs only one. There
/// is no end of such states, and few plans pass through one. A guess.
const SURPLUS_PENALTY: u32 = 16;

/// Beyond any bound that times and ordinary rates give.
const VAST: f64 = 1e30;

/// What a relaxed plan does with one snap.
#[derive(Clone, Copy)]
struct Runs {
    snap: SnapId,
    count: u32,
    depth: u32,
}

pub(super) struct Guide<'task> {
    space: SnapSpace<'task>,
    planner: RelaxedPlanner<'task>,
    relaxed: State,
    runs: Vec<Runs>,
    /// The snaps that look promising in the last state, as actions of the relaxation.
    pub(super) preferred: Vec<ActionId>,
}

impl<'task> Guide<'task> {
    pub(super) fn new(space: SnapSpace<'task>, seed: u64, stop: &Stop) -> Result<Self, Stopped> {
        let relaxation = &space.task.relaxation;
        let (states, graph) = (relaxation.prepared.space(stop)?, relaxation.prepared.graph(Weighting::Unit, stop)?);
        let planner = RelaxedPlanner::new(states, graph, Bias::plain(seed));
        Ok(Self { space, planner, relaxed: relaxation.blank_state(), runs: Vec::new(), preferred: Vec::new() })
    }

    /// Whether a state that [`Self::evaluate`] has called a dead end is one. With continuous effects that was only a guess.
    pub(super) fn is_hopeless(&mut self, state: &SnapState, meter: &mut Meter) -> bool {
        let (relaxation, values) = (&self.space.task.relaxation, self.space.passing_values(state));
        // Arithmetic on such a bound may overflow, which a relaxed plan takes for an undefined value.
        let is_vast = |value: &Interval| value.least < value.most && value.least.abs().max(value.most.abs()) > VAST;
        if values.iter().any(is_vast) {
            return false;
        }
        if !self.space.task.has_flows {
            return true;
        }
        relaxation.translate(state, &values, &mut self.relaxed);
        relaxation.waive_supplies(&mut self.relaxed);
        self.planner.plan(&self.relaxed, meter) == Evaluation::DeadEnd
    }

    /// While fluents flow, it goes by the values that they are `projected` to end with.
    pub(super) fn evaluate(
        &mut self,
        state: &SnapState,
        projected: Option<&Intervals>,
        meter: &mut Meter,
    ) -> Evaluation {
        self.preferred.clear();
        self.space.task.relaxation.translate(state, projected.unwrap_or(&state.values), &mut self.relaxed);
        let Evaluation::Estimate(weight) = self.planner.plan(&self.relaxed, meter) else { return Evaluation::DeadEnd };
        self.count_runs();
        let planned = self.runs.iter().fold(0, |sum: u32, runs| sum.saturating_add(runs.count));
        let penalty = (weight / STEP_WEIGHT).saturating_sub(planned) + SURPLUS_PENALTY * self.surplus_steps(state);
        self.match_ends_with_starts(state);

        // A step that has yet to start counts for two events, whether or not the relaxed plan needs its end.
        let SnapSpace { source, task, .. } = self.space;
        let events = |runs: &Runs| match task.snaps.kinds[runs.snap] {
            Snap::Start(action) if source.duration(action).is_some() => runs.count.saturating_mul(2),
            Snap::Start(_) | Snap::Timed(_) => runs.count,
            Snap::End(_) => 0,
        };
        let estimate = self.runs.iter().map(events).fold(penalty + state.running.len() as u32, u32::saturating_add);
        self.choose_preferred(state);
        Evaluation::Estimate(estimate)
    }

    /// Leaves them sorted by snap.
    fn count_runs(&mut self) {
        self.runs.clear();
        let steps = self.planner.steps().iter();
        self.runs.extend(steps.map(|step| Runs {
            snap: SnapId::of(step.action),
            count: step.repeats,
            depth: step.depth,
        }));
        self.runs.sort_unstable_by_key(|runs| (runs.snap, runs.depth));
        self.runs.dedup_by(|next, kept| {
            if next.snap == kept.snap {
                kept.count = kept.count.max(next.count);
            }
            next.snap == kept.snap
        });
    }

    fn surplus_steps(&self, state: &SnapState) -> u32 {
        let surplus = |steps: &[RunningStep]| {
            let end = self.runs.binary_search_by_key(&self.space.task.snaps.end_of(steps[0].action), |runs| runs.snap);
            (steps.len() as u32).saturating_sub(end.map_or(1, |position| self.runs[position].count))
        };
        state.running.chunk_by(|one, next| one.action == next.action).filter(|steps| steps.len() > 1).map(surplus).sum()
    }

    /// An end that must happen more often than its action is running needs as many starts.
    fn match_ends_with_starts(&mut self, state: &SnapState) {
        let snaps = &self.space.task.snaps;
        for position in 0..self.runs.len() {
            let Runs { snap, count, depth } = self.runs[position];
            let Snap::End(action) = snaps.kinds[snap] else { continue };
            let (start, missing) = (snaps.start_of(action), count.saturating_sub(state.steps_of(action).len() as u32));
            match position.checked_sub(1).map(|before| &mut self.runs[before]).filter(|runs| runs.snap == start) {
                Some(starts) => starts.count = starts.count.max(missing),
                None if missing > 0 => self.runs.push(Runs { snap: start, count: missing, depth }),
                None => {}
            }
        }
    }

    /// Starts come first, since a step can always start later but never sooner.
    fn choose_preferred(&mut self, state: &SnapState) {
        let snaps = &self.space.task.snaps;
        self.runs.retain(|runs| self.space.may_apply(state, runs.snap));
        self.runs.sort_by_key(|runs| (!matches!(snaps.kinds[runs.snap], Snap::Start(_)), runs.depth));
        self.preferred.extend(self.runs.iter().map(|runs| runs.snap.action()));
        // The next end may lie beyond it, and the goal counts only after the last.
        let timed = snaps.of_timed(state.next_timed).map(SnapId::action);
        self.preferred.extend(timed.filter(|timed| !self.runs.iter().any(|runs| runs.snap.action() == *timed)));
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.planner.memory_bytes()
    }
}
