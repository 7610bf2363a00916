//! The search through plan space (the paper's Algorithm 1), for every kind of ordering and binding store.

use super::bindings::Bindings;
use super::forecast::Forecast;
use super::frontier::Frontier;
use super::heuristic::Tables;
use super::operators::Operators;
use super::orderings::Orderings;
use super::partial_plan::{CheckpointOf, PartialPlan};
use super::rank::{Measures, Rank, Ranker};
use super::refinement::{Flaw, Refinement};
use super::selection::Selector;
use super::settings::{Algorithm, Settings};
use super::threats::Threat;
use super::trace::{Trace, Tracer};
use super::tree::{ExpandedId, Node, Tree};
use crate::pddl::model::Model;
use crate::plan::PartialOrder;
use crate::stop::Stop;
use crate::worker::{Counts, Progress, Worker};

pub(super) struct Search<'a, O: Orderings, B: Bindings> {
    model: &'a Model,
    plan: PartialPlan<'a, O, B>,
    tree: Tree<O, B>,
    frontier: Frontier,
    selector: Selector<'a, B>,
    ranker: Ranker<'a, B>,
    forecast: Forecast,
    tracer: Option<Tracer<'a>>,
    counts: Counts,
    /// Whether an empty frontier proves that there is no plan.
    is_complete: bool,
    // Buffers kept between expansions.
    threats: Vec<Threat>,
    refinements: Vec<Refinement>,
    rank: Rank,
}

impl<'a, O: Orderings, B: Bindings> Search<'a, O, B> {
    pub(super) fn new(
        model: &'a Model,
        operators: &'a Operators,
        (bindings, tables): (B, Tables<'a, B>),
        settings: &Settings,
        trace: Option<Trace<'a>>,
    ) -> Self {
        let mut plan = PartialPlan::new(operators, bindings, settings.epsilon);
        plan.shuffle = settings.shuffle_conditions.then_some(settings.seed);
        let ranker = Ranker::new(settings, tables);
        let mut search = Self {
            model,
            tree: Tree::new(&plan),
            plan,
            frontier: Frontier::new(settings),
            selector: Selector::new(model, &settings.strategy, tables, settings.seed),
            forecast: Forecast::new(&ranker, operators.key_count),
            ranker,
            tracer: None,
            counts: Counts::default(),
            // With time, a plan whose gaps are below epsilon is outside the search space.
            is_complete: !O::IS_TEMPORAL && settings.algorithm != Algorithm::HillClimbing,
            threats: Vec::new(),
            refinements: Vec::new(),
            rank: Rank::new(),
        };
        search.generate_children(Node::root().parent);
        search.counts.generated = 1;
        search.tracer = trace.map(|trace| Tracer::new(model, trace));
        search
    }

    /// Builds a node's plan from its parent's, and finds its threats.
    #[inline]
    fn build(&mut self, node: Node) -> (CheckpointOf<O, B>, bool) {
        let checkpoint = self.plan.checkpoint();
        let is_consistent = self.plan.refine(self.tree.flaw(node.parent), node.refinement);
        self.threats.clear();
        if is_consistent {
            let inherited = self.tree.threats(node.parent).iter();
            self.threats.extend(inherited.filter(|threat| self.plan.is_live(&self.plan.orderings, threat)));
            self.plan.find_new_threats(&checkpoint, &mut self.threats);
        }
        (checkpoint, is_consistent)
    }

    /// Returns the plan if it is a solution.
    fn expand(&mut self, node: Node) -> Option<PartialOrder> {
        self.counts.explored += 1;
        self.tree.move_to(node.parent, &mut self.plan);
        if matches!(self.frontier, Frontier::DepthFirst(_)) {
            self.tree.forget_after(node.parent);
        }
        let (checkpoint, _) = self.build(node);
        let selected = self.selector.select(&self.plan, &self.threats);
        if let Some(tracer) = &mut self.tracer {
            tracer.expansion(self.counts.explored, &self.plan, &self.threats, selected);
        }
        let mut solution = None;
        if let Some((flaw, _)) = selected {
            if let Flaw::Threat(selected) = flaw {
                self.threats.retain(|threat| *threat != selected);
            }
            let (newest, generated) = (self.tree.last(), self.counts.generated);
            let expanded = self.tree.push(node, checkpoint, flaw, &self.threats);
            self.generate_children(expanded);
            if self.counts.generated == generated {
                self.tree.move_to(node.parent, &mut self.plan);
                self.tree.forget_after(newest);
            }
        } else {
            solution = self.plan.complete(self.model);
            self.plan.undo(&checkpoint);
        }
        if let Some(tracer) = &mut self.tracer {
            tracer.flush();
        }
        solution
    }

    /// The working plan must be `parent`.
    fn generate_children(&mut self, parent: ExpandedId) {
        let flaw = self.tree.flaw(parent);
        self.refinements.clear();
        self.plan.refinements(flaw, &mut self.refinements);
        if !self.refinements.is_empty() {
            self.forecast.prepare(&self.plan, &self.ranker, flaw);
        }
        for index in 0..self.refinements.len() {
            let node = Node { parent, refinement: self.refinements[index] };
            let threats = self.tree.threats(parent);
            let foreseen = self.forecast.measure(&self.plan, &self.ranker, threats, (flaw, node.refinement));
            debug_assert!(
                foreseen.is_none() || foreseen == self.build_and_measure(node),
                "{foreseen:?} {flaw:?} {node:?}"
            );
            let measures = foreseen.or_else(|| self.build_and_measure(node));
            let is_alive = measures.is_some_and(|measures| self.ranker.rank(&measures, &mut self.rank));
            if is_alive {
                self.counts.generated += 1;
                self.frontier.push(node, &self.rank);
            }
            if let Some(tracer) = &mut self.tracer {
                tracer.refinement(&self.plan, node.refinement, is_alive.then(|| self.ranker.describe(&self.rank)));
            }
        }
    }

    /// `None` if the child is inconsistent.
    fn build_and_measure(&mut self, node: Node) -> Option<Measures> {
        let (checkpoint, is_consistent) = self.build(node);
        let measures = is_consistent.then(|| self.ranker.measure(&self.plan, self.threats.len()));
        self.plan.undo(&checkpoint);
        measures
    }
}

impl<O: Orderings, B: Bindings> Worker for Search<'_, O, B> {
    fn run(&mut self, work_limit: u64, node_limit: u64, stop: &Stop) -> Progress {
        while self.counts().work < work_limit && self.counts.generated < node_limit && !stop.is_requested() {
            let Some(node) = self.frontier.pop() else {
                return if self.is_complete { Progress::Unsolvable } else { Progress::Exhausted };
            };
            if let Some(solution) = self.expand(node) {
                // The search may be asked to go on for a better plan. Running out then is no proof.
                self.is_complete = false;
                return Progress::Found(solution);
            }
        }
        Progress::Paused
    }

    fn counts(&self) -> Counts {
        Counts { work: self.counts.generated, ..self.counts }
    }

    fn memory_bytes(&self) -> usize {
        self.tree.memory_bytes() + self.frontier.memory_bytes() + self.plan.orderings.memory_bytes()
    }
}
