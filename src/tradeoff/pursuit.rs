//! A short greedy search to one condition, which follows relaxed plans that avoid harm to the wishes that are met.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashSet;

use super::harm::Harm;
use super::relaxation::{RelaxedPlanner, RelaxedTask};
use super::scored::{Node, ScoredTask};
use crate::base::ids::{Id, IdVec, define_id};
use crate::base::prices;
use crate::base::scramble::scramble;
use crate::base::stop::Stop;
use crate::base::work::Meter;
use crate::pddl::model::ObjectId;
use crate::task::{ActionId, Condition};

define_id!(
    /// A state that one pursuit has come to.
    VisitId
);

/// What is left of the weight of a favoured action. A guess.
const FAVOURED_SHARE: f64 = 0.1;

/// How one pursuit weighs actions, in the unit of the metric.
#[derive(Clone, Copy, Default)]
pub(super) struct Taste {
    /// What each step weighs besides its cost.
    pub(super) per_step: f64,
    /// The share of an action's harm that counts.
    pub(super) caution: f64,
    /// Each action weighs up to this many times more, by a chance that `seed` fixes.
    pub(super) noise: f64,
    pub(super) seed: u64,
    /// The actions that name it are nearly free, so that it takes over work from others.
    pub(super) favourite: Option<ObjectId>,
}

struct Visit {
    node: Node,
    arrival: Option<(VisitId, ActionId)>,
}

/// The memory of the search, which is used again for each.
pub(super) struct Pursuit<'task> {
    scored: &'task ScoredTask,
    planner: RelaxedPlanner<'task>,
    harm: Harm,
    visits: IdVec<VisitId, Visit>,
    seen: FxHashSet<u64>,
    /// Successors that are not made yet, under the bits of their parents' estimates.
    open: BinaryHeap<Reverse<(u32, VisitId, ActionId)>>,
    next: Node,
}

impl<'task> Pursuit<'task> {
    pub(super) fn new(scored: &'task ScoredTask, relaxed: &'task RelaxedTask) -> Self {
        Self {
            scored,
            planner: RelaxedPlanner::new(&scored.task, relaxed),
            harm: Harm::new(scored),
            visits: IdVec::default(),
            seen: FxHashSet::default(),
            open: BinaryHeap::new(),
            next: scored.root(),
        }
    }

    /// The steps from `start` to a state that meets the target, if they are found with so many relaxed plans.
    pub(super) fn run(
        &mut self,
        start: &Node,
        target: &Condition,
        (taste, most_relaxed_plans): (Taste, usize),
        meter: &mut Meter,
        stop: &Stop,
    ) -> Option<Vec<ActionId>> {
        let scored = self.scored;
        if start.state.satisfies(&scored.task, target) {
            return Some(Vec::new());
        }
        if taste.caution > 0.0 {
            self.harm.move_to(scored, start, meter);
        }
        self.visits.truncate(0);
        self.seen.clear();
        self.open.clear();
        self.seen.insert(scored.fingerprint(start));
        let mut visit = self.visits.push(Visit { node: start.clone(), arrival: None });
        for _ in (0..most_relaxed_plans).take_while(|_| !stop.is_requested()) {
            let end = self.expand(visit, target, taste, meter).then(|| self.look_ahead(visit, target, meter));
            visit = match end.filter(|&end| end != visit) {
                Some(end) => end,
                None => self.pop(meter)?,
            };
            if self.meets(visit, target) {
                return Some(self.path_to(visit));
            }
        }
        None
    }

    /// Finds a relaxed plan and queues the successors. False at a dead end.
    fn expand(&mut self, visit: VisitId, target: &Condition, taste: Taste, meter: &mut Meter) -> bool {
        let Self { scored, harm, planner, .. } = self;
        let weight = |action: ActionId| {
            let chance = (scramble(taste.seed, action.index() as u64) >> 56) as f64 / 256.0;
            let own = (taste.per_step + scored.cost(action)) * (1.0 + taste.noise * chance);
            let is_favoured = taste.favourite.is_some_and(|it| scored.task.arguments(action).contains(&it));
            let own = if is_favoured { FAVOURED_SHARE * own } else { own };
            (own + taste.caution * harm.of_action(scored, action)) as f32
        };
        let state = &self.visits[visit].node.state;
        meter.explored += 1;
        if !planner.plan_to(target, state, &weight, meter) {
            return false;
        }
        let estimate: f32 = planner.plan.iter().copied().map(weight).sum();
        let mut applicable = Vec::new();
        scored.space().applicable(state, &mut applicable, meter);
        meter.charge(prices::WEIGH_OPERATORS, 2 * applicable.len());
        for action in applicable {
            let key = if planner.plan.contains(&action) { estimate } else { estimate + weight(action) };
            self.open.push(Reverse((key.to_bits(), visit, action)));
        }
        true
    }

    /// Takes the first step of the relaxed plan that applies, again and again.
    fn look_ahead(&mut self, mut visit: VisitId, target: &Condition, meter: &mut Meter) -> VisitId {
        let mut position = 0;
        while position < self.planner.plan.len() && !self.meets(visit, target) {
            match self.advance(visit, self.planner.plan[position], meter) {
                Some(next) => {
                    self.planner.plan.remove(position);
                    (visit, position) = (next, 0);
                }
                None => position += 1,
            }
        }
        visit
    }

    fn pop(&mut self, meter: &mut Meter) -> Option<VisitId> {
        loop {
            let Reverse((_, parent, action)) = self.open.pop()?;
            if let Some(visit) = self.advance(parent, action, meter) {
                return Some(visit);
            }
        }
    }

    /// `None` if the action does not apply, or leads to a known state.
    fn advance(&mut self, parent: VisitId, action: ActionId, meter: &mut Meter) -> Option<VisitId> {
        let is_new = self.scored.step(action, &self.visits[parent].node, &mut self.next, meter)
            && self.seen.insert(self.scored.fingerprint(&self.next));
        is_new.then(|| {
            meter.generated += 1;
            meter.charge(prices::COPY_SCORED_STATE, self.next.state.atoms.words.len());
            self.visits.push(Visit { node: self.next.clone(), arrival: Some((parent, action)) })
        })
    }

    fn meets(&self, visit: VisitId, target: &Condition) -> bool {
        self.visits[visit].node.state.satisfies(&self.scored.task, target)
    }

    fn path_to(&self, visit: VisitId) -> Vec<ActionId> {
        let arrivals = std::iter::successors(self.visits[visit].arrival, |&(parent, _)| self.visits[parent].arrival);
        let mut path: Vec<_> = arrivals.map(|(_, action)| action).collect();
        path.reverse();
        path
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.visits.len() * self.next.memory_bytes() + 12 * self.open.capacity()
    }
}
