//! Expanding one plan: building it, selecting a flaw, and ranking the children into the frontier.

use super::frontier::Frontier;
use super::milestones::Milestones;
use super::selection::Selector;
use super::trace::{Trace, Tracer};
use super::tree::{ExpandedId, Node, Tree};
use crate::pddl::model::Model;
use crate::plan::PartialOrder;
use crate::pocl::bindings::Bindings;
use crate::pocl::orderings::Orderings;
use crate::pocl::partial_plan::refinement::{Flaw, Refinement};
use crate::pocl::partial_plan::threats::Threat;
use crate::pocl::partial_plan::{CheckpointOf, PartialPlan};
use crate::pocl::rank::forecast::Forecast;
use crate::pocl::rank::guess::Guess;
use crate::pocl::rank::heuristic::Tables;
use crate::pocl::rank::{Measures, Rank, Ranker};
use crate::pocl::settings::ranking::Heuristic;
use crate::pocl::settings::{Algorithm, Settings};

/// How children are ranked without being built.
enum Shortcut {
    None,
    Exact(Forecast),
    Hopeful(Guess),
}

pub(super) struct Expander<'a, O: Orderings, B: Bindings> {
    pub(super) plan: PartialPlan<'a, O, B>,
    pub(super) selector: Selector<'a, B>,
    pub(super) generated: u64,
    pub(super) explored: u64,
    model: &'a Model,
    tree: Tree<O, B>,
    ranker: Ranker<'a, B>,
    shortcut: Shortcut,
    milestones: Option<Milestones<'a>>,
    /// The milestone whose table the ranker holds.
    milestone: ExpandedId,
    tracer: Option<Tracer<'a>>,
    counts_plans_as_work: bool,
    /// Time spent on building and ranking plans, in rough units of 50 ns.
    effort: u64,
    /// The threats of the plan that was built last, and how many of its constraints came before propagation.
    threats: Vec<Threat>,
    unforced: usize,
    // Buffers kept between expansions.
    refinements: Vec<Refinement>,
    rank: Rank,
}

impl<'a, O: Orderings, B: Bindings> Expander<'a, O, B> {
    /// Also puts the initial plan in the frontier.
    pub(super) fn new(
        model: &'a Model,
        plan: PartialPlan<'a, O, B>,
        tables: Tables<'a, B>,
        settings: &Settings,
        trace: Option<Trace<'a>>,
        frontier: &mut Frontier,
    ) -> Self {
        let (operators, ranker) = (plan.operators, Ranker::new(settings, tables));
        let shortcut = if ranker.heuristics == [Heuristic::AddWithConsumption] && settings.algorithm == Algorithm::AStar
        {
            Shortcut::Hopeful(Guess::new(operators.key_count))
        } else {
            Forecast::new(settings, &ranker, operators.key_count).map_or(Shortcut::None, Shortcut::Exact)
        };
        let initial = tables.costs.and_then(B::ground_table).filter(|_| settings.milestones);
        let mut expander = Self {
            selector: Selector::new(model, &settings.strategy, tables, settings.seed),
            generated: 0,
            explored: 0,
            model,
            tree: Tree::new(&plan),
            plan,
            ranker,
            shortcut,
            milestones: initial.map(|table| Milestones::new(operators, table, settings)),
            milestone: ExpandedId::TOP,
            tracer: None,
            counts_plans_as_work: settings.counts_plans_as_work(),
            effort: 0,
            threats: Vec::new(),
            unforced: 0,
            refinements: Vec::new(),
            rank: Rank::default(),
        };
        expander.start(frontier);
        // The initial plan counts even if it is a dead end.
        expander.generated = 1;
        expander.tracer = trace.map(|trace| Tracer::new(model, trace));
        expander
    }

    /// Forgets every plan, and puts the initial plan in an empty frontier.
    pub(super) fn start(&mut self, frontier: &mut Frontier) {
        self.enter(ExpandedId::TOP);
        self.tree.forget_after(ExpandedId::TOP);
        self.generate_children(ExpandedId::TOP, frontier);
    }

    #[inline]
    pub(super) fn work(&self) -> u64 {
        if self.counts_plans_as_work { self.generated } else { self.generated / 8 + self.effort / 20 }
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let tables = self.milestones.as_ref().map_or(0, Milestones::memory_bytes);
        self.tree.memory_bytes() + self.plan.orderings.memory_bytes() + tables
    }

    /// Returns the plan if it is a solution.
    pub(super) fn expand(&mut self, node: Node, frontier: &mut Frontier) -> Option<PartialOrder> {
        self.enter(node.parent);
        if frontier.is_depth_first() {
            self.tree.forget_after(node.parent);
        }
        let (checkpoint, is_consistent) = self.build(node);
        if !is_consistent || !self.confirm(node, frontier) {
            self.plan.undo(&checkpoint);
            return None;
        }
        self.explored += 1;
        let selected = self.selector.select(&self.plan, &self.threats);
        if let Some(tracer) = &mut self.tracer {
            tracer.expansion(self.explored, &self.plan, &self.threats, selected);
        }
        let mut solution = None;
        if let Some((flaw, _)) = selected {
            self.branch(node, checkpoint, flaw, frontier);
        } else {
            solution = self.plan.complete(self.model);
            self.plan.undo(&checkpoint);
        }
        if let Some(tracer) = &mut self.tracer {
            tracer.flush();
        }
        solution
    }

    /// Makes an expanded plan the working plan, with the table of its milestone.
    #[inline]
    fn enter(&mut self, target: ExpandedId) {
        if let Some(milestones) = &mut self.milestones {
            let milestone = self.tree.milestone(target);
            if std::mem::replace(&mut self.milestone, milestone) != milestone {
                self.ranker.milestone_table = (milestone != ExpandedId::TOP).then(|| {
                    milestones.table(milestone).unwrap_or_else(|| {
                        self.tree.move_to(milestone, &mut self.plan);
                        self.effort += 2 * self.plan.operators.count() as u64;
                        milestones.add(milestone, &self.plan)
                    })
                });
            }
        }
        self.effort += 2 * self.tree.move_to(target, &mut self.plan) as u64;
    }

    /// Builds a node's plan from its parent's, and finds its threats. False if it is a dead end.
    #[inline]
    fn build(&mut self, node: Node) -> (CheckpointOf<O, B>, bool) {
        let checkpoint = self.plan.checkpoint();
        self.threats.clear();
        if !self.plan.refine(self.tree.flaw(node.parent), node.refinement) {
            return (checkpoint, false);
        }
        let inherited = self.tree.threats(node.parent).iter();
        self.threats.extend(inherited.filter(|threat| self.plan.is_live(&self.plan.orderings, threat)));
        self.plan.find_new_threats(&checkpoint, &mut self.threats);
        self.unforced = self.plan.constraints.len();
        (checkpoint, !self.plan.propagates || self.plan.propagate(&mut self.threats))
    }

    /// Ranks the working plan if its rank was a guess. False if it is a dead end, or if it went back to the frontier
    /// because others are better.
    #[inline]
    fn confirm(&mut self, node: Node, frontier: &mut Frontier) -> bool {
        if !matches!((&self.shortcut, node.refinement), (Shortcut::Hopeful(_), Refinement::NewStep(_))) {
            return true;
        }
        let measures = self.measure();
        if !self.ranker.rank(&measures, &mut self.rank) {
            return false;
        }
        let is_overtaken = frontier.best_rank().is_some_and(|best| *best < self.rank);
        if is_overtaken {
            frontier.push(node, &self.rank);
        }
        !is_overtaken
    }

    /// Records the working plan as expanded, and generates its children.
    #[inline]
    fn branch(&mut self, node: Node, checkpoint: CheckpointOf<O, B>, flaw: Flaw, frontier: &mut Frontier) {
        let (newest, generated) = (self.tree.last(), self.generated);
        if let Flaw::Threat(selected) = flaw {
            self.threats.retain(|threat| *threat != selected);
        }
        let expanded = self.tree.push(node, checkpoint, flaw, &self.threats, &self.plan.constraints[self.unforced..]);
        if let Some(milestones) = &mut self.milestones
            && matches!(flaw, Flaw::Open(_))
            && self.threats.is_empty()
            && self.plan.length() > 0
            && self.plan.open.iter().all(|condition| condition.step == self.plan.goal)
        {
            self.tree.make_milestone(expanded);
            self.effort += 2 * self.plan.operators.count() as u64;
            (self.milestone, self.ranker.milestone_table) = (expanded, Some(milestones.add(expanded, &self.plan)));
        }
        self.generate_children(expanded, frontier);
        if self.generated == generated {
            self.enter(node.parent);
            self.tree.forget_after(newest);
        }
    }

    /// The working plan must be `parent`.
    fn generate_children(&mut self, parent: ExpandedId, frontier: &mut Frontier) {
        let flaw = self.tree.flaw(parent);
        self.refinements.clear();
        self.plan.refinements(flaw, &mut self.refinements);
        match (&mut self.shortcut, flaw, self.refinements.first(), self.ranker.ground_table()) {
            (Shortcut::Exact(forecast), _, Some(_), _) => forecast.prepare(&self.plan, &self.ranker, flaw),
            (Shortcut::Hopeful(guess), Flaw::Open(position), Some(Refinement::NewStep(_)), Some(table)) => {
                guess.prepare(&self.plan, (&self.ranker, table), position as usize);
            }
            _ => {}
        }
        for index in 0..self.refinements.len() {
            let node = Node { parent, refinement: self.refinements[index] };
            let measures = self.foresee(node, flaw).or_else(|| self.build_and_measure(node));
            let is_alive = measures.is_some_and(|measures| self.ranker.rank(&measures, &mut self.rank));
            if is_alive {
                self.generated += 1;
                frontier.push(node, &self.rank);
            }
            if let Some(tracer) = self.tracer.as_mut().filter(|_| flaw != Flaw::Goal) {
                tracer.refinement(&self.plan, node.refinement, is_alive.then(|| self.ranker.describe(&self.rank)));
            }
        }
    }

    /// `None` if the child has to be built.
    #[inline]
    fn foresee(&mut self, node: Node, flaw: Flaw) -> Option<Measures> {
        match (&self.shortcut, flaw, node.refinement) {
            (Shortcut::Exact(forecast), ..) => {
                let threats = self.tree.threats(node.parent);
                let measures = forecast.measure(&self.plan, &self.ranker, threats, (flaw, node.refinement))?;
                if cfg!(debug_assertions) {
                    let effort = self.effort;
                    assert_eq!(Some(measures), self.build_and_measure(node), "{flaw:?} {node:?}");
                    self.effort = effort;
                }
                Some(measures)
            }
            (Shortcut::Hopeful(guess), Flaw::Open(position), Refinement::NewStep(effect)) => {
                Some(guess.measure(&self.plan, self.ranker.ground_table()?, position as usize, effect))
            }
            _ => None,
        }
    }

    /// `None` if the child is a dead end.
    fn build_and_measure(&mut self, node: Node) -> Option<Measures> {
        let (checkpoint, is_consistent) = self.build(node);
        let measures = is_consistent.then(|| self.measure());
        self.plan.undo(&checkpoint);
        measures
    }

    fn measure(&mut self) -> Measures {
        self.effort += (self.plan.steps.len() + self.plan.open.len()) as u64;
        self.ranker.measure(&self.plan, self.threats.len())
    }
}
