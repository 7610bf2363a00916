//! Makes a plan of an agenda: takes its steps or stand-ins for them, meets the goal, and wins back what was lost.

use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom, SliceRandom};
use rand_chacha::ChaCha8Rng;

use super::changes::{Item, choose_wish};
use super::draft::Draft;
use super::intent::{intent, likeness};
use super::pursuit::{Pursuit, Taste};
use super::relaxation::RelaxedTask;
use super::scored::{Node, ScoredTask, WishId};
use crate::base::stop::Stop;
use crate::base::work::Meter;
use crate::pddl::model::Model;
use crate::task::{ActionId, Condition};
use crate::worker::beats;

// All of these are guesses.

/// The relaxed plans that a pursuit may take: of what a step was for, of a wish, and of the hard goal.
const PLANS_FOR_INTENT: usize = 6;
const PLANS_FOR_WISH: usize = 20;
const PLANS_FOR_GOAL: usize = 60;
/// One rebuilding pursues no more wishes than this at its end, and gives up on intents after so many failures.
const MOST_WISHES: usize = 10;
const MOST_FAILURES: usize = 3;
/// A step weighs this share of the mean cost of an action, or else of the lightest wish.
const STEP_SHARE: f64 = 0.05;

/// Builds one candidate after another, each with other random choices.
pub(super) struct Rebuilder<'task> {
    model: &'task Model,
    scored: &'task ScoredTask,
    pursuit: Pursuit<'task>,
    pub(super) draft: Draft<'task>,
    pub(super) random: ChaCha8Rng,
    taste: Taste,
    /// Multiplies the relaxed plans that a pursuit may take.
    patience: usize,
}

impl<'task> Rebuilder<'task> {
    pub(super) fn new(
        model: &'task Model,
        scored: &'task ScoredTask,
        relaxed: &'task RelaxedTask,
        random: ChaCha8Rng,
    ) -> Self {
        let actions = scored.space().relevance().actions.iter();
        let costs: Vec<_> = actions.map(|&action| scored.cost(action)).filter(|&cost| cost > 0.0).collect();
        let mean_cost = (!costs.is_empty()).then(|| costs.iter().sum::<f64>() / costs.len() as f64);
        let unit = mean_cost.or_else(|| scored.wishes.iter().map(|wish| wish.weight).reduce(f64::min)).unwrap_or(1.0);
        let taste = Taste { per_step: STEP_SHARE * unit, ..Taste::default() };
        Self {
            model,
            scored,
            pursuit: Pursuit::new(scored, relaxed),
            draft: Draft::new(scored),
            random,
            taste,
            patience: 1,
        }
    }

    /// Leaves the candidate in `draft`, and tells whether it is a plan. The plan that it is to replace ends in `old_end`.
    pub(super) fn rebuild(&mut self, agenda: &[Item<'_>], old_end: &Node, meter: &mut Meter, stop: &Stop) -> bool {
        self.taste.seed = self.random.random();
        self.taste.noise = [0.1, 0.5, 3.0][self.random.random_range(0..3)];
        self.taste.caution = [0.0, 0.3, 1.0, 1.0][self.random.random_range(0..4)];
        // Each doubling is a third as likely, so that hard wishes get their turn at a bounded cost.
        self.patience = 1 << (0..4).take_while(|_| self.random.random_ratio(1, 3)).count();
        let action = self.scored.space().relevance().actions.choose(&mut self.random);
        let object = action.and_then(|&action| self.scored.task.arguments(action).choose(&mut self.random));
        self.taste.favourite = object.copied().filter(|_| self.random.random_ratio(1, 3));
        self.follow(agenda, old_end, meter, stop);
        if !self.draft.is_plan() && self.random.random() {
            self.pursue_wishes(old_end, meter, stop);
        }
        if !self.reach(&self.scored.hard_goal, PLANS_FOR_GOAL, meter, stop) {
            return false;
        }
        self.pursue_wishes(old_end, meter, stop);
        self.draft.cut_detours(meter);
        self.draft.is_plan()
    }

    fn follow(&mut self, agenda: &[Item<'_>], old_end: &Node, meter: &mut Meter, stop: &Stop) {
        let is_same = |&(item, step): &(&Item<'_>, &ActionId)| matches!(item, Item::Step(action) if action == step);
        let shared = agenda.iter().zip(self.draft.steps()).take_while(is_same).count();
        self.draft.truncate(shared);
        let takes_stand_ins = self.random.random_ratio(3, 4);
        let mut failures_left = if self.random.random_ratio(2, 3) { MOST_FAILURES } else { 0 };
        for &item in &agenda[shared..] {
            match item {
                Item::Step(action) => {
                    let is_done =
                        self.draft.push(action, meter) || takes_stand_ins && self.take_stand_in(action, meter);
                    if !is_done && failures_left > 0 {
                        let target = intent(&self.scored.task, action);
                        failures_left -= usize::from(!self.reach(&target, PLANS_FOR_INTENT, meter, stop));
                    }
                }
                Item::Reach(target) => drop(self.reach(target, PLANS_FOR_WISH, meter, stop)),
                Item::Begin(target) => self.begin(target, meter, stop),
                Item::WinBack => {
                    let lost = self.draft.end().missed_wishes().filter(|&wish| !old_end.misses(wish));
                    let wishes = lost.sample(&mut self.random, MOST_WISHES).into_iter();
                    let all =
                        Condition::junction(true, wishes.map(|it| self.scored.wishes[it].wanted.clone()).collect());
                    self.reach(&all, PLANS_FOR_GOAL, meter, stop);
                }
                Item::RandomStep => {
                    if let Some(&action) = self.applicable(meter).choose(&mut self.random) {
                        self.draft.push(action, meter);
                    }
                }
            }
        }
    }

    /// Goes toward the target as far as some step that achieves something, short of the last.
    fn begin(&mut self, target: &Condition, meter: &mut Meter, stop: &Stop) {
        let (task, start) = (&self.scored.task, self.draft.steps().len());
        self.reach(target, PLANS_FOR_WISH, meter, stop);
        let steps = self.draft.steps();
        let lengths = (start + 1..steps.len()).filter(|&length| intent(task, steps[length - 1]).truth().is_none());
        let length = lengths.choose(&mut self.random).unwrap_or(start);
        self.draft.truncate(length);
    }

    fn applicable(&self, meter: &mut Meter) -> Vec<ActionId> {
        let mut actions = Vec::new();
        self.scored.space().applicable(&self.draft.end().state, &mut actions, meter);
        actions
    }

    fn take_stand_in(&mut self, action: ActionId, meter: &mut Meter) -> bool {
        let rated = |other| Some((likeness(self.model, &self.scored.task, action, other)?, other));
        let best = self.applicable(meter).into_iter().filter_map(rated).max();
        best.is_some_and(|(_, other)| self.draft.push(other, meter))
    }

    /// Goes for the wishes that the old plan met, and perhaps for others. It keeps what pays at once.
    fn pursue_wishes(&mut self, old_end: &Node, meter: &mut Meter, stop: &Stop) {
        let mut tried: Vec<WishId> = Vec::new();
        let is_eager = self.random.random_ratio(1, 8);
        while tried.len() < MOST_WISHES {
            let untried = self.draft.end().missed_wishes().filter(|wish| !tried.contains(wish));
            let (others, mut lost): (Vec<_>, Vec<_>) = untried.partition(|&wish| old_end.misses(wish));
            lost.shuffle(&mut self.random);
            let is_curious = is_eager || self.random.random_ratio(1, 3);
            let other = || choose_wish(self.scored, &others, &mut self.random).filter(|_| is_curious);
            let Some(wish) = lost.pop().or_else(other) else { return };
            tried.push(wish);
            let (length, value, was_plan) = (self.draft.steps().len(), self.draft.value(), self.draft.is_plan());
            let is_met = self.reach(&self.scored.wishes[wish].wanted, PLANS_FOR_WISH, meter, stop)
                && (!was_plan || self.reach(&self.scored.hard_goal, PLANS_FOR_WISH, meter, stop));
            if !is_met || !beats(self.draft.value(), value) {
                self.draft.truncate(length);
            }
        }
    }

    fn reach(&mut self, target: &Condition, relaxed_plans: usize, meter: &mut Meter, stop: &Stop) -> bool {
        let path = self.pursuit.run(self.draft.end(), target, (self.taste, relaxed_plans * self.patience), meter, stop);
        path.map(|path| self.draft.extend(&path, meter)).is_some()
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.pursuit.memory_bytes() + self.draft.memory_bytes()
    }
}
