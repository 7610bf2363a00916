//! Expanding one plan: building it, selecting a flaw, and ranking the children into the frontier.
//!
//! One expansion can take long: a quantifier may open thousands of conditions, and a literal may have as many achievers.
//! So it can be stopped and taken up again, with the same children and counts as if it had never been stopped. Until
//! the plan is recorded in the tree, a stop takes everything back. After that, it keeps the children made so far.

use std::sync::Arc;

use super::frontier::PlanFrontier;
use super::milestones::Milestones;
use super::selection::Selector;
use super::trace::{Trace, Tracer};
use super::tree::{ExpandedId, PlanTree, QueuedPlan};
use crate::base::prices;
use crate::base::stop::{Stop, Stopped};
use crate::pddl::model::Model;
use crate::plan::PartialOrder;
use crate::pocl::bindings::Bindings;
use crate::pocl::bound::ValueBound;
use crate::pocl::estimate::GroundTable;
use crate::pocl::orderings::Orderings;
use crate::pocl::partial_plan::refinement::{Flaw, Refinement};
use crate::pocl::partial_plan::threats::Threat;
use crate::pocl::partial_plan::{CheckpointOf, PartialPlan};
use crate::pocl::rank::deferred::DeferredEvaluator;
use crate::pocl::rank::heuristic::CostTables;
use crate::pocl::rank::incremental::IncrementalEvaluator;
use crate::pocl::rank::{Measures, Rank, Ranker};
use crate::pocl::settings::ranking::Heuristic;
use crate::pocl::settings::{Algorithm, Settings};
use crate::task::Task;

/// How children get their ranks.
enum ChildEvaluation {
    /// Each is built and measured.
    Built,
    Incremental(IncrementalEvaluator),
    Deferred(DeferredEvaluator),
}

/// Where an expansion was stopped.
#[derive(Clone, Copy)]
enum Interruption {
    /// Nothing of it remains, but the node has left the frontier.
    BeforeBranching(QueuedPlan),
    AmongChildren(Branching),
}

/// An expanded plan whose children are being generated.
#[derive(Clone, Copy)]
struct Branching {
    parent: ExpandedId,
    /// The position of the next child's refinement.
    next: usize,
    /// The count of generated plans before the first child.
    generated_before: u64,
}

/// What a plan that has been built calls for. Every expansion passes one on, so its rare parts are behind pointers.
enum Examination {
    /// It is a dead end or cannot beat the bound, or it has gone back to the frontier.
    Drop,
    Solution(Box<PartialOrder>),
    /// Its children come next. A milestone has a table of its own to rank them by.
    Branch {
        flaw: Flaw,
        milestone_table: Option<Arc<GroundTable>>,
    },
}

/// Holds the working plan and the tree of expanded plans, and counts the nodes and the work of a search.
pub(super) struct Expander<'a, O: Orderings, B: Bindings> {
    pub(super) plan: PartialPlan<'a, O, B>,
    pub(super) selector: Selector<'a, B>,
    /// Set in a search for better plans.
    pub(super) bound: Option<ValueBound<'a>>,
    /// The task whose comparisons a plan without flaws must meet, under the option `numbers`.
    pub(super) numbers: Option<&'a Task>,
    pub(super) generated: u64,
    pub(super) explored: u64,
    model: &'a Model,
    tree: PlanTree<O, B>,
    ranker: Ranker<'a, B>,
    evaluation: ChildEvaluation,
    milestones: Option<Milestones<'a>>,
    /// The milestone whose table the ranker holds.
    milestone: ExpandedId,
    tracer: Option<Tracer<'a>>,
    interruption: Option<Interruption>,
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
        tables: CostTables<'a, B>,
        settings: &Settings,
        frontier: &mut PlanFrontier,
        stop: &Stop,
    ) -> Result<Self, Stopped> {
        let (operators, ranker) = (plan.operators, Ranker::new(settings, tables));
        let evaluation =
            if ranker.heuristics == [Heuristic::AddWithConsumption] && settings.algorithm == Algorithm::AStar {
                ChildEvaluation::Deferred(DeferredEvaluator::new(operators.key_count))
            } else {
                IncrementalEvaluator::new(settings, &ranker, operators.key_count)
                    .map_or(ChildEvaluation::Built, ChildEvaluation::Incremental)
            };
        let initial = tables.costs.and_then(B::ground_table).filter(|_| settings.milestones);
        let mut expander = Self {
            selector: Selector::new(model, &settings.strategy, tables, settings.seed),
            bound: None,
            numbers: None,
            generated: 0,
            explored: 0,
            model,
            tree: PlanTree::new(&plan),
            plan,
            ranker,
            evaluation,
            milestones: initial.map(|table| Milestones::new(operators, table, settings, stop)).transpose()?,
            milestone: ExpandedId::TOP,
            tracer: None,
            interruption: None,
            counts_plans_as_work: settings.counts_plans_as_work(),
            effort: 0,
            threats: Vec::new(),
            unforced: 0,
            refinements: Vec::new(),
            rank: Rank::default(),
        };
        expander.start(frontier, stop)?;
        // The initial plan counts even if it is a dead end.
        expander.generated = 1;
        Ok(expander)
    }

    pub(super) fn trace_to(&mut self, trace: Trace<'a>) {
        self.tracer = Some(Tracer::new(self.model, trace));
    }

    /// Forgets every plan, and puts the initial plan in an empty frontier. After a stop, [`Expander::resume`] does that.
    pub(super) fn start(&mut self, frontier: &mut PlanFrontier, stop: &Stop) -> Result<(), Stopped> {
        // The top has no milestone table to compute, so this is never stopped.
        self.enter(ExpandedId::TOP, stop)?;
        self.tree.forget_after(ExpandedId::TOP);
        self.branch(ExpandedId::TOP, frontier, stop)
    }

    #[inline]
    pub(super) fn work(&self) -> u64 {
        if self.counts_plans_as_work {
            self.generated
        } else {
            prices::GENERATE_PARTIAL_PLANS.work(self.generated as usize)
                + prices::EXAMINE_PARTIAL_PLANS.work(self.effort as usize)
        }
    }

    pub(super) fn memory_bytes(&self) -> usize {
        let tables = self.milestones.as_ref().map_or(0, Milestones::memory_bytes);
        self.tree.memory_bytes() + self.plan.orderings.memory_bytes() + tables
    }

    /// Returns the plan if it is a solution. After a stop, [`Expander::resume`] must come before anything else.
    #[inline(always)]
    pub(super) fn expand(
        &mut self,
        node: QueuedPlan,
        frontier: &mut PlanFrontier,
        stop: &Stop,
    ) -> Result<Option<PartialOrder>, Stopped> {
        if self.enter(node.parent, stop).is_err() {
            return Err(self.interrupt(Interruption::BeforeBranching(node)));
        }
        if frontier.is_depth_first() {
            self.tree.forget_after(node.parent);
        }
        let (effort, explored) = (self.effort, self.explored);
        let (checkpoint, is_consistent) = self.build(node);
        let verdict = if is_consistent { self.examine(node, frontier, stop) } else { Ok(Examination::Drop) };
        let solution = match verdict {
            Ok(Examination::Branch { flaw, milestone_table }) => {
                let expanded = self.record(node, checkpoint, flaw, milestone_table);
                self.branch(expanded, frontier, stop)?;
                None
            }
            Ok(Examination::Solution(solution)) => {
                self.plan.undo(&checkpoint);
                Some(*solution)
            }
            Ok(Examination::Drop) => {
                self.plan.undo(&checkpoint);
                None
            }
            Err(Stopped) => {
                self.plan.undo(&checkpoint);
                (self.effort, self.explored) = (effort, explored);
                return Err(self.interrupt(Interruption::BeforeBranching(node)));
            }
        };
        self.flush_trace();
        Ok(solution)
    }

    /// Finishes the expansion that was stopped, if any. Returns the plan if it is a solution.
    #[cold]
    pub(super) fn resume(&mut self, frontier: &mut PlanFrontier, stop: &Stop) -> Result<Option<PartialOrder>, Stopped> {
        match self.interruption.take() {
            None => Ok(None),
            Some(Interruption::BeforeBranching(node)) => self.expand(node, frontier, stop),
            Some(Interruption::AmongChildren(branching)) => {
                self.generate_children(branching, frontier, stop)?;
                self.flush_trace();
                Ok(None)
            }
        }
    }

    #[cold]
    fn interrupt(&mut self, interruption: Interruption) -> Stopped {
        self.interruption = Some(interruption);
        Stopped
    }

    #[inline]
    fn flush_trace(&mut self) {
        if let Some(tracer) = &mut self.tracer {
            tracer.flush();
        }
    }

    /// Makes an expanded plan the working plan, with the table of its milestone.
    #[inline(always)]
    fn enter(&mut self, target: ExpandedId, stop: &Stop) -> Result<(), Stopped> {
        if self.milestones.is_some() && self.tree.milestone(target) != self.milestone {
            let milestone = self.tree.milestone(target);
            self.ranker.milestone_table = self.table_of(milestone, stop)?;
            self.milestone = milestone;
        }
        self.effort += 2 * self.tree.move_to(target, &mut self.plan) as u64;
        Ok(())
    }

    /// `None` for the top. Computing a table that was dropped moves the working plan to its milestone.
    fn table_of(&mut self, milestone: ExpandedId, stop: &Stop) -> Result<Option<Arc<GroundTable>>, Stopped> {
        let Some(milestones) = self.milestones.as_mut().filter(|_| milestone != ExpandedId::TOP) else {
            return Ok(None);
        };
        if let Some(table) = milestones.table(milestone) {
            return Ok(Some(table));
        }
        self.tree.move_to(milestone, &mut self.plan);
        let table = milestones.compute(&self.plan, stop)?;
        self.effort += 2 * self.plan.operators.count() as u64;
        milestones.keep(milestone, &table);
        Ok(Some(table))
    }

    /// Builds a node's plan from its parent's, and finds its threats. False if it is a dead end.
    #[inline]
    fn build(&mut self, node: QueuedPlan) -> (CheckpointOf<O, B>, bool) {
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

    /// Decides what becomes of the working plan, which `node` has just made.
    #[inline(always)]
    fn examine(&mut self, node: QueuedPlan, frontier: &mut PlanFrontier, stop: &Stop) -> Result<Examination, Stopped> {
        if self.bound.is_some_and(|bound| bound.rules_out(&self.plan)) || !self.confirm(node, frontier, stop)? {
            return Ok(Examination::Drop);
        }
        self.explored += 1;
        let verdict = self.select_flaw(stop);
        if verdict.is_err() {
            self.selector.rewind();
            if let Some(tracer) = &mut self.tracer {
                tracer.discard();
            }
        }
        verdict
    }

    /// Ranks the working plan if its evaluation was deferred. False if it is a dead end, or if it went back to the
    /// frontier because others are better.
    #[inline(always)]
    fn confirm(&mut self, node: QueuedPlan, frontier: &mut PlanFrontier, stop: &Stop) -> Result<bool, Stopped> {
        if !matches!((&self.evaluation, node.refinement), (ChildEvaluation::Deferred(_), Refinement::NewStep(_))) {
            return Ok(true);
        }
        let measures = self.measure(stop)?;
        if !self.ranker.rank(&measures, &mut self.rank) {
            return Ok(false);
        }
        let is_overtaken = frontier.best_rank().is_some_and(|best| *best < self.rank);
        if is_overtaken {
            frontier.push(node, &self.rank);
        }
        Ok(!is_overtaken)
    }

    /// Selects a flaw of the working plan, or completes the plan if it has none.
    #[inline(always)]
    fn select_flaw(&mut self, stop: &Stop) -> Result<Examination, Stopped> {
        let selected = self.selector.select(&self.plan, &self.threats, stop)?;
        if let Some(tracer) = &mut self.tracer {
            tracer.expansion(self.explored, &self.plan, &self.threats, selected);
        }
        let Some((flaw, _)) = selected else {
            let solution = match self.numbers {
                Some(task) => self.plan.complete_with_numbers(self.model, task, &mut self.effort, stop)?,
                None => self.plan.complete(self.model, stop)?,
            };
            return Ok(solution.map(Box::new).map_or(Examination::Drop, Examination::Solution));
        };
        let milestone_table = match &self.milestones {
            Some(milestones) if self.is_at_milestone() => Some(milestones.compute(&self.plan, stop)?),
            _ => None,
        };
        Ok(Examination::Branch { flaw, milestone_table })
    }

    /// Whether the working plan has steps, and no flaws but open goals.
    fn is_at_milestone(&self) -> bool {
        self.threats.is_empty()
            && self.plan.length() > 0
            && self.plan.open.iter().all(|condition| condition.step == self.plan.goal)
    }

    /// Records the working plan as expanded.
    #[inline(always)]
    fn record(
        &mut self,
        node: QueuedPlan,
        checkpoint: CheckpointOf<O, B>,
        flaw: Flaw,
        milestone_table: Option<Arc<GroundTable>>,
    ) -> ExpandedId {
        if let Flaw::Threat(selected) = flaw {
            self.threats.retain(|threat| *threat != selected);
        }
        let expanded = self.tree.push(node, checkpoint, flaw, &self.threats, &self.plan.constraints[self.unforced..]);
        if let (Some(milestones), Some(table)) = (&mut self.milestones, milestone_table) {
            self.tree.make_milestone(expanded);
            self.effort += 2 * self.plan.operators.count() as u64;
            milestones.keep(expanded, &table);
            self.ranker.milestone_table = Some(table);
            self.milestone = expanded;
        }
        expanded
    }

    /// Lists the refinements of the working plan, which must be `parent`, and generates a child for each.
    #[inline]
    fn branch(&mut self, parent: ExpandedId, frontier: &mut PlanFrontier, stop: &Stop) -> Result<(), Stopped> {
        let flaw = self.tree.flaw(parent);
        self.refinements.clear();
        self.plan.refinements(flaw, &mut self.refinements);
        match (&mut self.evaluation, flaw, self.refinements.first(), self.ranker.ground_table()) {
            (ChildEvaluation::Incremental(incremental), _, Some(_), _) => {
                incremental.prepare(&self.plan, &self.ranker, flaw)
            }
            (ChildEvaluation::Deferred(deferred), Flaw::Open(position), Some(Refinement::NewStep(_)), Some(table)) => {
                deferred.prepare(&self.plan, &self.ranker, table, position as usize);
            }
            _ => {}
        }
        self.generate_children(Branching { parent, next: 0, generated_before: self.generated }, frontier, stop)
    }

    /// Ranks the remaining children into the frontier. A parent that is left without any is forgotten.
    fn generate_children(
        &mut self,
        branching: Branching,
        frontier: &mut PlanFrontier,
        stop: &Stop,
    ) -> Result<(), Stopped> {
        let parent = branching.parent;
        let stopped_at = |next| Interruption::AmongChildren(Branching { next, ..branching });
        let flaw = self.tree.flaw(parent);
        for index in branching.next..self.refinements.len() {
            let node = QueuedPlan { parent, refinement: self.refinements[index] };
            let measures = match self.measure_unbuilt(node, flaw) {
                Some(measures) => Some(measures),
                None => self.build_and_measure(node, stop).map_err(|Stopped| self.interrupt(stopped_at(index)))?,
            };
            let is_alive = measures.is_some_and(|measures| self.ranker.rank(&measures, &mut self.rank));
            if is_alive {
                self.generated += 1;
                frontier.push(node, &self.rank);
            }
            if let Some(tracer) = self.tracer.as_mut().filter(|_| flaw != Flaw::Goal) {
                tracer.refinement(&self.plan, node.refinement, is_alive.then(|| self.ranker.describe(&self.rank)));
            }
        }
        if self.generated == branching.generated_before && parent != ExpandedId::TOP {
            if self.enter(self.tree.parent(parent), stop).is_err() {
                return Err(self.interrupt(stopped_at(self.refinements.len())));
            }
            self.tree.forget_newest();
        }
        Ok(())
    }

    /// `None` if the child has to be built.
    #[inline]
    fn measure_unbuilt(&mut self, node: QueuedPlan, flaw: Flaw) -> Option<Measures> {
        match (&self.evaluation, flaw, node.refinement) {
            (ChildEvaluation::Incremental(incremental), ..) => {
                let threats = self.tree.threats(node.parent);
                let measures = incremental.measure(&self.plan, &self.ranker, threats, flaw, node.refinement)?;
                if cfg!(debug_assertions) {
                    let effort = self.effort;
                    let built = self.build_and_measure(node, &Stop::default());
                    assert_eq!(Ok(Some(measures)), built, "{flaw:?} {node:?}");
                    self.effort = effort;
                }
                Some(measures)
            }
            (ChildEvaluation::Deferred(deferred), Flaw::Open(position), Refinement::NewStep(effect)) => {
                Some(deferred.measure(&self.plan, self.ranker.ground_table()?, position as usize, effect))
            }
            _ => None,
        }
    }

    /// `None` if the child is a dead end. Leaves the working plan as it was.
    fn build_and_measure(&mut self, node: QueuedPlan, stop: &Stop) -> Result<Option<Measures>, Stopped> {
        stop.check()?;
        let (checkpoint, is_consistent) = self.build(node);
        let measures = if is_consistent { self.measure(stop).map(Some) } else { Ok(None) };
        self.plan.undo(&checkpoint);
        measures
    }

    fn measure(&mut self, stop: &Stop) -> Result<Measures, Stopped> {
        let measures = self.ranker.measure(&self.plan, self.threats.len(), stop)?;
        self.effort += (self.plan.steps.len() + self.plan.open.len()) as u64;
        Ok(measures)
    }
}
