//! The one partial plan that a worker holds in full. Refinements change it in place and are undone from a trail.

mod keyed_stack;
mod numbers;
mod producers;
mod propagation;
pub(super) mod refinement;
mod solution;
pub(super) mod step_mutexes;
pub(super) mod threats;

use self::keyed_stack::{Keyed, KeyedStack};
use self::step_mutexes::StepMutexes;
use crate::base::ids::{Id, IdVec, define_id};
use crate::base::time::{DurationBounds, Time};
use crate::pddl::model::{Endpoint, When};
use crate::pocl::bindings::{Bindings, StepLiteral};
use crate::pocl::operators::{EffectId, Formula, FormulaId, LiteralKey, OperatorId, OperatorTable, Precondition};
use crate::pocl::orderings::{Constraint, ImpliedOrderings, Orderings, Point, StepId};
use crate::pocl::settings::Settings;

define_id!(
    /// A causal link of the working plan, in the order of their addition.
    LinkId
);
define_id!(
    /// An effect of a step of the working plan, in the order of their addition.
    StepEffectId
);

/// A literal or a disjunction that a step needs and no link supplies yet.
#[derive(Clone, Copy, Debug)]
pub(in crate::pocl) struct OpenCondition {
    pub(in crate::pocl) precondition: Precondition,
    pub(in crate::pocl) step: StepId,
}

impl OpenCondition {
    /// The point by which the condition must hold.
    #[inline]
    pub(in crate::pocl) fn from(&self) -> Point {
        Point::of(self.step, if self.precondition.when == When::AtEnd { Endpoint::End } else { Endpoint::Start })
    }

    /// The point up to which it must hold.
    #[inline]
    pub(in crate::pocl) fn until(&self) -> Point {
        Point::of(self.step, if self.precondition.when == When::AtStart { Endpoint::Start } else { Endpoint::End })
    }

    #[inline]
    pub(in crate::pocl) fn instance(&self) -> StepLiteral {
        StepLiteral { step: self.step, literal: self.precondition.formula }
    }
}

/// A commitment that the effect at `producer` supplies a condition, and that nothing undoes it in between.
#[derive(Clone, Copy, Debug)]
pub(in crate::pocl) struct CausalLink {
    pub(in crate::pocl) producer: Point,
    pub(in crate::pocl) condition: OpenCondition,
}

impl Keyed for CausalLink {
    #[inline]
    fn key(&self) -> LiteralKey {
        self.condition.precondition.key
    }
}

/// An effect of a step in the plan.
#[derive(Clone, Copy, Debug)]
pub(in crate::pocl) struct StepEffect {
    pub(in crate::pocl) point: Point,
    pub(in crate::pocl) effect: EffectId,
    pub(in crate::pocl) key: LiteralKey,
    pub(in crate::pocl) achieves: bool,
}

impl Keyed for StepEffect {
    #[inline]
    fn key(&self) -> LiteralKey {
        self.key
    }
}

/// The sizes of a plan's parts at some moment.
#[derive(Clone, Copy)]
pub(in crate::pocl) struct Checkpoint<OrderingsMark, BindingsMark> {
    pub(in crate::pocl) steps: u32,
    pub(in crate::pocl) links: u32,
    pub(in crate::pocl) effects: u32,
    open: u32,
    closed: u32,
    pub(in crate::pocl) constraints: u32,
    orderings: OrderingsMark,
    bindings: BindingsMark,
}

pub(in crate::pocl) type CheckpointOf<O, B> = Checkpoint<<O as Orderings>::Mark, <B as Bindings>::Mark>;

/// The paper's plan ⟨A, L, O, B⟩ with its open conditions. Its threats are kept by the search.
///
/// Every part only grows, but for `open`, so a [`Checkpoint`] of sizes is enough to undo a refinement. The same
/// refinements in the same order always give the same plan, down to its ids, so a search can store a plan as a path.
pub(in crate::pocl) struct PartialPlan<'a, O, B> {
    pub(in crate::pocl) operators: &'a OperatorTable,
    pub(in crate::pocl) steps: IdVec<StepId, OperatorId>,
    pub(in crate::pocl) links: KeyedStack<LinkId, CausalLink>,
    pub(in crate::pocl) effects: KeyedStack<StepEffectId, StepEffect>,
    /// Oldest first.
    pub(in crate::pocl) open: Vec<OpenCondition>,
    /// The orderings that were added outright; `orderings` holds all that they imply.
    pub(in crate::pocl) constraints: Vec<Constraint>,
    pub(in crate::pocl) orderings: O,
    pub(in crate::pocl) bindings: B,
    pub(in crate::pocl) goal: StepId,
    /// The seed that shuffles each new step's conditions, if any.
    pub(in crate::pocl) shuffle: Option<u64>,
    /// Present if mutexes count as threats.
    pub(in crate::pocl) step_mutexes: Option<StepMutexes<'a>>,
    /// Whether forced orderings are applied at once, and doomed links are not counted as refinements.
    pub(in crate::pocl) propagates: bool,
    epsilon: Time,
    /// The trail of `open`: each removed condition with its position.
    closed: Vec<(u32, OpenCondition)>,
}

impl<'a, O: Orderings, B: Bindings> PartialPlan<'a, O, B> {
    /// The dummy steps, with the goal's conditions not yet open.
    pub(in crate::pocl) fn new(operators: &'a OperatorTable, bindings: B, settings: &Settings) -> Self {
        let epsilon = settings.epsilon;
        let mut plan = Self {
            operators,
            steps: IdVec::default(),
            links: KeyedStack::new(operators.key_count),
            effects: KeyedStack::new(operators.key_count),
            open: Vec::new(),
            constraints: Vec::new(),
            orderings: O::new(&operators.times, epsilon),
            bindings,
            goal: StepId::new(operators.dummy_count() - 1),
            shuffle: settings.shuffle_conditions.then_some(settings.seed),
            step_mutexes: None,
            propagates: settings.propagate,
            epsilon,
            closed: Vec::new(),
        };
        for operator in (0..operators.dummy_count()).map(OperatorId::new) {
            // A dummy's variables have objects and no constraints, so this cannot fail.
            plan.bindings.add_step(operator);
            plan.push_step(operator);
        }
        plan
    }

    /// The number of steps other than the dummies.
    #[inline]
    pub(in crate::pocl) fn length(&self) -> usize {
        self.steps.len() - self.goal.index() - 1
    }

    /// The least gap between two ordered points.
    #[inline(always)]
    pub(in crate::pocl) fn epsilon(&self) -> Time {
        if O::IS_TEMPORAL { self.epsilon } else { Time::ZERO }
    }

    /// The gap between a condition and what supplies or later deletes it. An invariant needs none.
    #[inline(always)]
    pub(in crate::pocl) fn gap(&self, when: When) -> Time {
        if when == When::OverAll { Time::ZERO } else { self.epsilon() }
    }

    /// The order of two points of one step, or of two dummies, is fixed whatever their distance.
    #[inline(always)]
    fn fixed_order(&self, before: Point, after: Point, gap: Time) -> Option<bool> {
        let is_fixed = O::IS_TEMPORAL && (before.step() == after.step() || before.max(after).step() <= self.goal);
        is_fixed.then(|| before < after || (before == after && gap == Time::ZERO))
    }

    #[inline(always)]
    pub(in crate::pocl) fn may_precede(
        &self,
        implied: &impl ImpliedOrderings,
        before: Point,
        after: Point,
        gap: Time,
    ) -> bool {
        self.fixed_order(before, after, gap).unwrap_or_else(|| implied.allows(before, after, gap))
    }

    #[inline(always)]
    pub(in crate::pocl) fn must_precede(
        &self,
        implied: &impl ImpliedOrderings,
        before: Point,
        after: Point,
        gap: Time,
    ) -> bool {
        self.fixed_order(before, after, gap).unwrap_or_else(|| implied.entails(before, after, gap))
    }

    #[inline]
    pub(in crate::pocl) fn effect_instance(&self, point: Point, effect: EffectId) -> StepLiteral {
        let literal = if B::IS_LIFTED { self.operators.effects[effect].literal } else { FormulaId::default() };
        StepLiteral { step: point.step(), literal }
    }

    /// The bounds that a step's duration is scheduled within. A step whose start and end fell together would be one
    /// happening, so it lasts epsilon where it may.
    #[inline]
    pub(in crate::pocl) fn duration(&self, operator: OperatorId) -> Option<DurationBounds> {
        let bounds = self.operators.duration(operator).filter(|_| O::IS_TEMPORAL)?;
        let least = if bounds.least > Time::ZERO { bounds.least } else { self.epsilon.min(bounds.most) };
        Some(DurationBounds { least, ..bounds })
    }

    #[inline]
    fn push_step(&mut self, operator: OperatorId) -> StepId {
        let step = self.steps.push(operator);
        for (effect, it) in self.operators.effects_of(operator) {
            self.effects.push(StepEffect { point: Point::of(step, it.at), effect, key: it.key, achieves: it.achieves });
        }
        step
    }

    #[inline]
    pub(in crate::pocl) fn add_step(&mut self, operator: OperatorId) -> Option<StepId> {
        if let Some(step_mutexes) = &mut self.step_mutexes {
            if !step_mutexes.can_apply(operator) {
                return None;
            }
            step_mutexes.add_step(self.steps.next_id(), operator);
        }
        self.orderings.add_step(self.duration(operator));
        self.bindings.add_step(operator).then(|| self.push_step(operator))
    }

    /// Opens conditions so that the one written first is the newest.
    #[inline]
    pub(in crate::pocl) fn open_all(&mut self, preconditions: &[Precondition], step: StepId) -> bool {
        let first = self.open.len();
        let consistent = preconditions.iter().rev().all(|&precondition| self.open_one(precondition, step));
        if let Some(seed) = self.shuffle {
            // A hash, not a generator's stream, so that replaying the refinement gives the same order.
            let salt = scramble(seed ^ scramble(step.index() as u64));
            self.open[first..].sort_by_key(|it| scramble(salt ^ it.precondition.formula.index() as u64));
        }
        consistent
    }

    #[inline]
    pub(in crate::pocl) fn open_one(&mut self, precondition: Precondition, step: StepId) -> bool {
        if precondition.key == LiteralKey::NONE {
            return self.open_compound(precondition, step);
        }
        self.open.push(OpenCondition { precondition, step });
        true
    }

    fn open_compound(&mut self, precondition: Precondition, step: StepId) -> bool {
        let operators = self.operators;
        match &operators.formulas[precondition.formula] {
            Formula::And(parts) => {
                parts.iter().rev().all(|&part| self.open_one(operators.precondition(part, precondition.when), step))
            }
            Formula::Equality { left, right, positive } => self.bindings.equate(step, *left, *right, *positive),
            Formula::Or(parts) if parts.is_empty() => false,
            Formula::Or(_) | Formula::Literal { .. } => {
                self.open.push(OpenCondition { precondition, step });
                true
            }
        }
    }

    /// Removes an open condition. It must be the first change after a checkpoint.
    #[inline]
    pub(in crate::pocl) fn close(&mut self, position: u32) -> OpenCondition {
        let condition = self.open.remove(position as usize);
        self.closed.push((position, condition));
        condition
    }

    #[inline(always)]
    pub(in crate::pocl) fn allows(&self, Constraint { before, after, gap }: Constraint) -> bool {
        self.may_precede(&self.orderings, before, after, gap)
    }

    #[inline]
    pub(in crate::pocl) fn order(&mut self, constraint: Constraint) -> bool {
        let Constraint { before, after, gap } = constraint;
        if self.must_precede(&self.orderings, before, after, gap) {
            return true;
        }
        let allowed = self.allows(constraint);
        if allowed {
            self.orderings.order(before, after, gap);
            self.constraints.push(constraint);
        }
        allowed
    }

    #[inline]
    pub(in crate::pocl) fn checkpoint(&self) -> CheckpointOf<O, B> {
        Checkpoint {
            steps: self.steps.len() as u32,
            links: self.links.len() as u32,
            effects: self.effects.len() as u32,
            open: self.open.len() as u32,
            closed: self.closed.len() as u32,
            constraints: self.constraints.len() as u32,
            orderings: self.orderings.mark(),
            bindings: self.bindings.mark(),
        }
    }

    /// Undoes one refinement.
    #[inline]
    pub(in crate::pocl) fn undo(&mut self, checkpoint: &CheckpointOf<O, B>) {
        self.steps.truncate(checkpoint.steps as usize);
        self.links.truncate(checkpoint.links as usize);
        self.effects.truncate(checkpoint.effects as usize);
        self.constraints.truncate(checkpoint.constraints as usize);
        self.orderings.undo(checkpoint.orderings);
        self.bindings.undo(checkpoint.bindings);
        if self.closed.len() > checkpoint.closed as usize
            && let Some((position, condition)) = self.closed.pop()
        {
            self.open.truncate(checkpoint.open as usize - 1);
            self.open.insert(position as usize, condition);
        } else {
            self.open.truncate(checkpoint.open as usize);
        }
    }
}

/// The finaliser of SplitMix64 (Steele, Lea and Flood, 2014), with an increment so that zero does not map to zero.
///
/// It is written out because a seed must give the same plan on every platform and in every release, which library
/// hashers do not promise. Any other mixer would change the plans of `shuffle-conditions` and `restarts`.
fn scramble(mut value: u64) -> u64 {
    value = (value ^ (value >> 30)).wrapping_add(1).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    value = (value ^ (value >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ (value >> 31)
}
