//! Large-neighbourhood search: replans a window of related steps and keeps the rest of the plan.
//!
//! A replacement that costs the same is kept too, since it opens other windows. When no window has helped for a while,
//! the search starts from a new plan, and every other time from the best one.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::budget::{Budget, cost, just_below};
use super::sequence::{Sequence, Split};
use super::{Improver, Setting};
use crate::forward::Lift;
use crate::forward::driver::Run;
use crate::forward::effort::Effort;
use crate::forward::greedy::Greedy;
use crate::forward::recipe::{Method, Tools};
use crate::forward::relaxed::Bias;
use crate::forward::shorten::shorten;
use crate::forward::space::state::{AtomSet, State};
use crate::forward::space::{Goal, Space, conditional_effects, effects, for_each_literal, preconditions};
use crate::forward::tree::Tree;
use crate::forward::tuning::knob;
use crate::ground::task::{ActionId, Literal};
use crate::plan::{PartialOrder, lift_sequence};
use crate::stop::Stop;
use crate::time::Time;
use crate::worker::Progress;

pub(super) struct Windows<'task> {
    setting: Setting<'task>,
    random: ChaCha8Rng,
    plan: Sequence,
    cost: Time,
    /// The windows since the plan last became cheaper.
    failures: usize,
    /// The incumbent's value when it was last taken over.
    adopted: f64,
    /// Whether the plan stems from the incumbent.
    is_from_best: bool,
    /// The search for a new plan to start from, and the work at which it is given up.
    fresh: Option<(Run<'task>, u64)>,
    /// The work at which the plan was taken up.
    started: u64,
    /// No plan that costs this much is worth reporting.
    cheapest: Time,
}

impl<'task> Windows<'task> {
    pub(super) fn new(setting: Setting<'task>, seed: u64) -> Self {
        Self {
            setting,
            random: ChaCha8Rng::seed_from_u64(seed),
            plan: Sequence::default(),
            cost: Time::INFINITE,
            failures: 0,
            adopted: f64::INFINITY,
            is_from_best: true,
            fresh: None,
            started: 0,
            cheapest: Time::INFINITE,
        }
    }

    fn take_up(&mut self, order: &PartialOrder) {
        self.plan = Sequence::new(self.setting.shared.task, order);
        let cost = cost(self.setting.shared.task, &self.plan.actions);
        if std::mem::replace(&mut self.cost, cost) != cost {
            self.failures = 0;
        }
    }

    fn take_up_best(&mut self) {
        let best = self.setting.incumbent.best();
        self.take_up(&best.order);
        (self.adopted, self.is_from_best, self.failures) = (best.value, true, 0);
        self.cheapest = self.cheapest.min(self.cost);
    }

    fn start_elsewhere(&mut self, effort: &Effort) {
        let Setting { shared, tools, .. } = self.setting;
        if self.is_from_best || self.random.random_ratio(knob!("again", 2) as u32, 4) {
            let hook = Lift { model: shared.model, task: shared.task };
            let tree = Tree::new(tools, tools.space.initial().clone(), Box::new(hook));
            let method = [Method::Restarts, Method::Greedy][self.random.random_range(0..2)];
            let search = method.start(tools, &tree, Bias::random(self.random.random()));
            self.fresh = Some((Run { tree, search }, 2 * effort.work() - self.started));
        } else {
            self.take_up_best();
        }
        self.started = effort.work();
    }

    /// The plan with one window replaced at no higher cost.
    fn replan(&mut self, effort: &mut Effort, stop: &Stop) -> Option<PartialOrder> {
        let Setting { shared, tools, cost_per_weight, .. } = self.setting;
        let (space, task) = (tools.space, shared.task);
        let size = self.random.random_range(2..=knob!("size", 8) as usize + self.failures / knob!("grow", 4) as usize);
        let Split { before, window, after } = self.plan.split(space, size, &mut self.random);
        effort.spend(2000 + self.plan.actions.len() * 100 + task.atom_count() * 4);
        let start = space.replay(space.initial().clone(), &before, effort)?;
        let goal = Goal::of_atoms(needs(space, &space.replay(start.clone(), &window, effort)?, &after));

        let mut checking = Effort::default();
        let finish = |replacement: &[ActionId]| {
            let plan = [&before, replacement, &after].concat();
            space.replay(space.initial().clone(), &plan, &mut checking).filter(|end| space.is_goal(end))?;
            let plan = shorten(space, space.initial(), &plan, &mut checking, stop);
            checking.spend(plan.len() * 2000);
            Some(lift_sequence(shared.model, task, &plan))
        };
        let most = if self.random.random_ratio(knob!("equal", 2) as u32, 4) {
            cost(task, &window)
        } else {
            just_below(cost(task, &window))
        };
        let tools = Tools { space: space.toward(&goal), ..tools };
        let tree = Tree::new(tools, start, Box::new(Budget::new(task, most, finish)));
        let weight = [1.0, 1.5, 2.0, 3.0].choose(&mut self.random)? * cost_per_weight;
        let mut search = Greedy::weighted(tools, &tree, weight, Bias::random(self.random.random()));
        if knob!("ceil", 1) == 1 {
            search = search.giving_up_above(
                most + Time::from_units(most.units() * knob!("slack", 10) as f64 / 100.0),
                cost_per_weight,
            );
        }
        if self.random.random_ratio(knob!("wahead", 1) as u32, 4) {
            search = search.looking_ahead();
        }
        let node_limit = effort.generated + (knob!("nodes", 20) as usize * (window.len() + 5)) as u64;
        let progress = Run { tree, search: Box::new(search) }.resume(effort, effort.work() + 100_000, node_limit, stop);
        effort.spend_work(checking.work());
        if let Progress::Found(order) = progress { Some(order) } else { None }
    }
}

impl Improver for Windows<'_> {
    fn resume(&mut self, effort: &mut Effort, limit: u64, stop: &Stop) -> Progress {
        if self.setting.incumbent.bound() < self.adopted {
            self.fresh = None;
            self.take_up_best();
        }
        if self.plan.actions.is_empty() {
            return Progress::Exhausted;
        }
        let found = if let Some((mut run, deadline)) = self.fresh.take() {
            match run.resume(effort, limit, u64::MAX, stop) {
                Progress::Found(order) => {
                    (self.is_from_best, self.failures) = (false, 0);
                    Some(order)
                }
                Progress::Paused if effort.work() < deadline => {
                    self.fresh = Some((run, deadline));
                    None
                }
                _ => {
                    self.take_up_best();
                    None
                }
            }
        } else if self.failures > knob!("patience", 2) as usize * (self.plan.actions.len() + 10) {
            self.start_elsewhere(effort);
            None
        } else {
            self.failures += 1;
            self.replan(effort, stop)
        };
        let Some(order) = found else { return Progress::Paused };
        self.take_up(&order);
        if self.cost >= self.cheapest {
            return Progress::Paused;
        }
        self.cheapest = self.cost;
        Progress::Found(order)
    }

    fn memory_bytes(&self) -> usize {
        self.fresh.as_ref().map_or(0, |(run, _)| run.memory_bytes())
    }
}

/// The atoms of `state` that `rest` or the goal reads before `rest` sets them. A replacement that reaches them is still
/// checked, since numbers and negations are not among them.
fn needs(space: Space<'_>, state: &State, rest: &[ActionId]) -> AtomSet {
    let task = space.task;
    let mut needs = AtomSet::empty(task);
    let need = |needs: &mut AtomSet, literal: Literal| {
        if literal.is_positive() && !space.is_derived(literal.atom()) || rest.is_empty() && literal.is_positive() {
            needs.insert(literal.atom());
        }
    };
    task.goal.iter().for_each(|goal| for_each_literal(goal, &mut |literal| need(&mut needs, literal)));
    for &action in rest.iter().rev() {
        effects(task, action).iter().for_each(|effect| needs.make_true(Literal::of(effect.atom(), false)));
        preconditions(task, action).iter().for_each(|&literal| need(&mut needs, literal));
        let compound = task.extras(action).iter().flat_map(|extras| &extras.conditions).collect::<Vec<_>>();
        for (_, condition) in
            conditional_effects(task, action).iter().flat_map(|effect| &effect.conditions).chain(compound)
        {
            for_each_literal(condition, &mut |literal| need(&mut needs, literal));
        }
    }
    needs.keep_only(&state.atoms);
    needs
}
