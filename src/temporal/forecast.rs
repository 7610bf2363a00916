//! How soon each literal can hold after a path, and which deadline stands in its way.
//!
//! This is a temporal relaxed planning graph, as in POPF (Coles, Coles, Fox and Long, 2010). A move starts when
//! the last of its preconditions holds, the timeline has room for it and its windows are open. A move that has missed its
//! last window gives nothing.
//!
//! It proves nothing. A literal keeps only its best way, which under tolls may be too slow for a later window. And an effect
//! at the start of a move may be seen too late if the move has a condition at its end.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use smallvec::{SmallVec, smallvec};

use super::move_timings::MoveTimings;
use super::scheduled_path::ScheduledPath;
use crate::base::ids::IdVec;
use crate::base::prices;
use crate::base::time::Time;
use crate::base::work::Meter;
use crate::task::{AtomId, Literal};
use crate::transform::moves::MoveId;

/// The best way to a literal that is known.
#[derive(Clone, Copy)]
pub(super) struct Arrival {
    /// Zero for a literal of the state, since the timeline tells its users how long to wait.
    pub(super) time: Time,
    /// The least of the latest starts of the moves on the way.
    pub(super) deadline: Time,
    /// The sum of the tolls of the moves on the way.
    tolls: Time,
    supporter: Option<MoveId>,
    is_final: bool,
}

impl Arrival {
    const AT_ONCE: Self =
        Self { time: Time::ZERO, deadline: Time::INFINITE, tolls: Time::ZERO, supporter: None, is_final: true };
    const NEVER: Self = Self { time: Time::INFINITE, tolls: Time::INFINITE, is_final: false, ..Self::AT_ONCE };

    fn rank(self) -> Time {
        self.time + self.tolls
    }
}

/// The arrivals from the end of a path. It is used again for each state of a search.
pub(super) struct Forecast {
    timings: MoveTimings,
    /// What each move counts for besides its time, when ways are compared. With no tolls each arrival is the earliest.
    pub(super) tolls: IdVec<MoveId, Time>,
    arrivals: IdVec<Literal, Arrival>,
    need_counts: Vec<u32>,
    /// How many needs of each move have no final arrival.
    missing: IdVec<MoveId, u32>,
    queue: BinaryHeap<Reverse<(Time, Literal)>>,
}

impl Forecast {
    pub(super) fn new(timings: MoveTimings) -> Self {
        let need_counts: Vec<_> = timings.latest_starts.ids().map(|id| timings.needs[id].len() as u32).collect();
        Self {
            tolls: IdVec::filled(Time::ZERO, need_counts.len()),
            arrivals: IdVec::filled(Arrival::NEVER, timings.users.len()),
            missing: need_counts.clone().into(),
            need_counts,
            queue: BinaryHeap::new(),
            timings,
        }
    }

    /// Looks ahead from the end of the path, and tells whether each of `goals`, which are false there, can be met in time.
    pub(super) fn reaches(&mut self, goals: &[AtomId], path: &mut ScheduledPath, meter: &mut Meter) -> bool {
        meter.charge(prices::RESET_FORECAST, self.arrivals.len() + self.missing.len());
        self.arrivals.fill(Arrival::NEVER);
        self.missing.copy_from_slice(&self.need_counts);
        self.queue.clear();
        for &literal in self.timings.needed.iter().filter(|&&literal| path.state().atoms.satisfies(literal)) {
            self.arrivals[literal] = Arrival::AT_ONCE;
        }
        for position in 0..self.timings.unconditional.len() {
            self.try_move(self.timings.unconditional[position], path, meter);
        }
        for position in 0..self.timings.needed.len() {
            let literal = self.timings.needed[position];
            if self.arrivals[literal].is_final {
                self.release_users(literal, path, meter);
            }
        }
        for &goal in goals {
            while !self.arrival(goal).is_final {
                let Some(Reverse((_, literal))) = self.queue.pop() else { return false };
                if !std::mem::replace(&mut self.arrivals[literal].is_final, true) {
                    self.release_users(literal, path, meter);
                }
            }
        }
        true
    }

    fn release_users(&mut self, literal: Literal, path: &mut ScheduledPath, meter: &mut Meter) {
        let count = self.timings.users[literal].len();
        meter.charge(prices::RELEASE_USERS, count);
        for position in 0..count {
            let id = self.timings.users[literal][position];
            self.missing[id] -= 1;
            if self.missing[id] == 0 {
                self.try_move(id, path, meter);
            }
        }
    }

    /// Lets a move whose needs are all met support those of its effects for which it is the best way so far.
    fn try_move(&mut self, id: MoveId, path: &mut ScheduledPath, meter: &mut Meter) {
        let Self { timings, arrivals, queue, .. } = self;
        meter.charge_once(prices::FORECAST_MOVE);
        let (mut ready, mut deadline, mut tolls) = (Time::ZERO, timings.latest_starts[id], self.tolls[id]);
        for need in &timings.needs[id] {
            let arrival = &arrivals[need.literal];
            ready = ready.max(arrival.time - need.after_start);
            deadline = deadline.min(arrival.deadline);
            tolls = (tolls + arrival.tolls).min(Time::INFINITE);
        }
        let is_better = |time: Time, known: &Arrival| !known.is_final && time + tolls < known.rank();
        // Asking the timeline costs most, and few moves get that far.
        if !timings.gives[id].iter().any(|effect| is_better(ready + effect.after_start, &arrivals[effect.literal])) {
            return;
        }
        meter.charge_once(prices::FORECAST_START);
        let (soonest, _) = path.timeline.soonest(path.space.encoding.moves[id]);
        // That has a gap in it, which the move may not need.
        let Some(start) = timings.first_start(id, ready.max(soonest - path.space.gaps.least)) else { return };
        for effect in &timings.gives[id] {
            let time = (start + effect.after_start).min(Time::INFINITE);
            if is_better(time, &arrivals[effect.literal]) {
                arrivals[effect.literal] = Arrival { time, deadline, tolls, supporter: Some(id), is_final: false };
                queue.push(Reverse((time + tolls, effect.literal)));
            }
        }
    }

    /// For a goal that the last forecast has reached.
    pub(super) fn arrival(&self, goal: AtomId) -> Arrival {
        self.arrivals[Literal::of(goal, true)]
    }

    /// Adds to a relaxed plan the moves on the way to such a goal that it lacks, depth first. Of a move's needs, those
    /// with the higher `priority` are seen to first.
    pub(super) fn support(&mut self, goal: AtomId, priority: impl Fn(Literal) -> u64, plan: &mut Vec<MoveId>) {
        /// In place of the count of missing needs, which is zero for every supporter.
        const IS_PLANNED: u32 = u32::MAX;
        let mut open: SmallVec<[Literal; 32]> = smallvec![Literal::of(goal, true)];
        while let Some(literal) = open.pop() {
            if let Some(id) = self.arrivals[literal].supporter
                && std::mem::replace(&mut self.missing[id], IS_PLANNED) != IS_PLANNED
            {
                plan.push(id);
                let first = open.len();
                open.extend(self.timings.needs[id].iter().map(|need| need.literal));
                open[first..].sort_by_key(|&need| priority(need));
            }
        }
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let by_move = size_of_val(&*self.tolls) + 2 * size_of_val(&*self.missing);
        self.timings.memory_bytes() + by_move + size_of_val(&*self.arrivals)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::base::stop::Stop;
    use crate::fixtures::Fixture;
    use crate::temporal::{Encodings, TemporalTask};
    use crate::transform::moves::Splitting;

    const MOST_MOVES: usize = 5;

    /// Jobs that pass four atoms on. `(open)` has two windows, and `(fresh)` expires unless a job uses it up before.
    fn random_task(seed: u64) -> (String, String) {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut domain = "(:predicates (p0) (p1) (p2) (p3) (open) (fresh))".to_owned();
        for job in 0..6 {
            let mut pick = |choices: &[&'static str]| choices[random.random_range(0..choices.len())];
            let (needed, given) = (pick(&["(p0)", "(p0)", "(p1)", "(p2)"]), pick(&["(p1)", "(p2)", "(p3)"]));
            let timed = pick(&["", "(at start (open))", "(over all (open))", "(at end (open))", "(at start (fresh))"]);
            let taken = pick(&["", "", "(at end (not (p0)))", "(at end (not (p1)))", "(at end (not (fresh)))"]);
            let (needed_at, given_at) = (pick(&["at start", "over all"]), pick(&["at start", "at end", "at end"]));
            let duration = pick(&["1", "2", "4"]);
            domain += &format!(
                "(:durative-action job{job} :duration (= ?duration {duration})
                   :condition (and ({needed_at} {needed}) {timed}) :effect (and ({given_at} {given}) {taken}))"
            );
        }
        let [closes, opens, ends, expires] = [1..3, 3..5, 5..9, 1..7].map(|range| random.random_range::<u32, _>(range));
        let problem = format!(
            "(:init (p0) (open) (fresh) (at {closes}.5 (not (open))) (at {opens}.5 (open)) (at {ends}.5 (not (open)))
               (at {expires}.5 (not (fresh)))) (:goal (and (p2) (p3)))"
        );
        (domain, problem)
    }

    /// Tries every short sequence after the path, and tells whether one is a plan. It counts the paths that are ruled out.
    fn leads_to_plan(path: &mut ScheduledPath, forecast: &mut Forecast, ruled_out: &mut usize) -> bool {
        let (space, length, meter) = (path.space.states, path.moves().len(), &mut Meter::default());
        let goals: Vec<_> = space.goal_atoms().iter_without(&path.state().atoms).collect();
        let is_hopeful = forecast.reaches(&goals, path, meter);
        *ruled_out += usize::from(!is_hopeful);
        let mut has_plan = path.is_at_goal();
        let mut actions = Vec::new();
        if length < MOST_MOVES && !has_plan {
            space.applicable(path.state(), &mut actions, meter);
        }
        for action in actions {
            if path.advance(MoveId::of(action), meter) && !path.is_late() {
                has_plan |= leads_to_plan(path, forecast, ruled_out);
            }
            path.truncate(length);
        }
        assert!(is_hopeful || !has_plan, "a plan starts with {:?}", path.moves());
        has_plan
    }

    #[test]
    fn no_path_is_ruled_out_that_brute_force_completes_in_time() {
        let (mut solved, mut ruled_out, stop) = (0, 0, Stop::default());
        for seed in 0..100 {
            let (domain, problem) = random_task(seed);
            let fixture = Fixture::new(&domain, &problem);
            if fixture.task().goal_is_unreachable() {
                continue;
            }
            let task = TemporalTask {
                model: &fixture.model,
                source: fixture.task(),
                metric: None,
                epsilon: Time::from_units(0.01),
                may_narrow_gaps: false,
                is_tight: false,
                encodings: &Encodings::default(),
            };
            let moves = task.encoded(Splitting::WhereNeeded, &stop).unwrap();
            let mut forecast = Forecast::new(MoveTimings::new(moves, &stop).unwrap());
            solved += usize::from(leads_to_plan(&mut ScheduledPath::new(moves), &mut forecast, &mut ruled_out));
        }
        assert!(solved >= 30 && ruled_out >= 100, "{solved} solved, {ruled_out} ruled out");
    }
}
