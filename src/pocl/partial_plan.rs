//! The one partial plan that a worker holds in full. Refinements change it in place and are undone from a trail.

use super::bindings::{Bindings, Instance};
use super::chains::{Chains, Keyed};
use super::exclusions::Exclusions;
use super::operators::{EffectId, Formula, FormulaId, Key, Need, OperatorId, Operators};
use super::orderings::{Constraint, Leads, Orderings, Point, StepId};
use super::settings::Settings;
use crate::ids::{Id, IdVec, define_id};
use crate::pddl::model::{Endpoint, When};
use crate::time::{DurationBounds, Time};

define_id!(LinkId);
define_id!(OccurrenceId);

/// A literal or a disjunction that a step needs and no link supplies yet.
#[derive(Clone, Copy, Debug)]
pub(super) struct OpenCondition {
    pub(super) need: Need,
    pub(super) step: StepId,
}

impl OpenCondition {
    /// The point by which the condition must hold.
    #[inline]
    pub(super) fn from(&self) -> Point {
        Point::of(self.step, if self.need.when == When::AtEnd { Endpoint::End } else { Endpoint::Start })
    }

    /// The point up to which it must hold.
    #[inline]
    pub(super) fn until(&self) -> Point {
        Point::of(self.step, if self.need.when == When::AtStart { Endpoint::Start } else { Endpoint::End })
    }

    #[inline]
    pub(super) fn instance(&self) -> Instance {
        Instance { step: self.step, literal: self.need.formula }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Link {
    pub(super) producer: Point,
    pub(super) condition: OpenCondition,
}

impl Keyed for Link {
    #[inline]
    fn key(&self) -> Key {
        self.condition.need.key
    }
}

/// An effect of a step in the plan.
#[derive(Clone, Copy, Debug)]
pub(super) struct Occurrence {
    pub(super) point: Point,
    pub(super) effect: EffectId,
    pub(super) key: Key,
    pub(super) achieves: bool,
}

impl Keyed for Occurrence {
    #[inline]
    fn key(&self) -> Key {
        self.key
    }
}

/// The sizes of a plan's parts at some moment.
#[derive(Clone, Copy)]
pub(super) struct Checkpoint<OrderingsMark, BindingsMark> {
    pub(super) steps: u32,
    pub(super) links: u32,
    pub(super) effects: u32,
    open: u32,
    closed: u32,
    pub(super) constraints: u32,
    orderings: OrderingsMark,
    bindings: BindingsMark,
}

pub(super) type CheckpointOf<O, B> = Checkpoint<<O as Orderings>::Mark, <B as Bindings>::Mark>;

pub(super) struct PartialPlan<'a, O, B> {
    pub(super) operators: &'a Operators,
    pub(super) steps: IdVec<StepId, OperatorId>,
    pub(super) links: Chains<LinkId, Link>,
    pub(super) effects: Chains<OccurrenceId, Occurrence>,
    /// Oldest first.
    pub(super) open: Vec<OpenCondition>,
    /// The orderings that were added outright; `orderings` holds all that they imply.
    pub(super) constraints: Vec<Constraint>,
    pub(super) orderings: O,
    pub(super) bindings: B,
    pub(super) goal: StepId,
    /// The seed that shuffles each new step's conditions, if any.
    pub(super) shuffle: Option<u64>,
    /// Present if mutexes count as threats.
    pub(super) exclusions: Option<Exclusions<'a>>,
    /// Whether forced orderings are applied at once, and doomed links are not counted as refinements.
    pub(super) propagates: bool,
    epsilon: Time,
    /// The trail of `open`: each removed condition with its position.
    closed: Vec<(u32, OpenCondition)>,
}

impl<'a, O: Orderings, B: Bindings> PartialPlan<'a, O, B> {
    /// The dummy steps, with the goal's conditions not yet open.
    pub(super) fn new(operators: &'a Operators, bindings: B, settings: &Settings) -> Self {
        let epsilon = settings.epsilon;
        let mut plan = Self {
            operators,
            steps: IdVec::default(),
            links: Chains::new(operators.key_count),
            effects: Chains::new(operators.key_count),
            open: Vec::new(),
            constraints: Vec::new(),
            orderings: O::new(&operators.times, epsilon),
            bindings,
            goal: StepId::new(operators.dummy_count() - 1),
            shuffle: settings.shuffle_conditions.then_some(settings.seed),
            exclusions: None,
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
    pub(super) fn length(&self) -> usize {
        self.steps.len() - self.goal.index() - 1
    }

    /// The least gap between two ordered points.
    #[inline(always)]
    pub(super) fn epsilon(&self) -> Time {
        if O::IS_TEMPORAL { self.epsilon } else { Time::ZERO }
    }

    /// The gap between a condition and what supplies or later deletes it. An invariant needs none.
    #[inline(always)]
    pub(super) fn gap(&self, when: When) -> Time {
        if when == When::OverAll { Time::ZERO } else { self.epsilon() }
    }

    /// The order of two points of one step, or of two dummies, is fixed whatever their distance.
    #[inline(always)]
    fn fixed_order(&self, before: Point, after: Point, gap: Time) -> Option<bool> {
        let is_fixed = O::IS_TEMPORAL && (before.step() == after.step() || before.max(after).step() <= self.goal);
        is_fixed.then(|| before < after || (before == after && gap == Time::ZERO))
    }

    #[inline(always)]
    pub(super) fn may_precede(&self, leads: &impl Leads, before: Point, after: Point, gap: Time) -> bool {
        self.fixed_order(before, after, gap).unwrap_or_else(|| leads.allows(before, after, gap))
    }

    #[inline(always)]
    pub(super) fn must_precede(&self, leads: &impl Leads, before: Point, after: Point, gap: Time) -> bool {
        self.fixed_order(before, after, gap).unwrap_or_else(|| leads.entails(before, after, gap))
    }

    #[inline]
    pub(super) fn effect_instance(&self, point: Point, effect: EffectId) -> Instance {
        let literal = if B::IS_LIFTED { self.operators.effects[effect].literal } else { FormulaId::default() };
        Instance { step: point.step(), literal }
    }

    /// The bounds that a step's duration is scheduled within. A step whose start and end fell together would be one
    /// happening, so it lasts epsilon where it may.
    #[inline]
    pub(super) fn duration(&self, operator: OperatorId) -> Option<DurationBounds> {
        let bounds = self.operators.duration(operator).filter(|_| O::IS_TEMPORAL)?;
        let least = if bounds.least > Time::ZERO { bounds.least } else { self.epsilon.min(bounds.most) };
        Some(DurationBounds { least, ..bounds })
    }

    #[inline]
    fn push_step(&mut self, operator: OperatorId) -> StepId {
        let step = self.steps.push(operator);
        for (effect, it) in self.operators.effects_of(operator) {
            self.effects.push(Occurrence { point: Point::of(step, it.at), effect, key: it.key, achieves: it.achieves });
        }
        step
    }

    #[inline]
    pub(super) fn add_step(&mut self, operator: OperatorId) -> Option<StepId> {
        if let Some(exclusions) = &mut self.exclusions {
            if !exclusions.can_apply(operator) {
                return None;
            }
            exclusions.add_step(self.steps.next_id(), operator);
        }
        self.orderings.add_step(self.duration(operator));
        self.bindings.add_step(operator).then(|| self.push_step(operator))
    }

    /// Opens conditions so that the one written first is the newest.
    #[inline]
    pub(super) fn open_all(&mut self, needs: &[Need], step: StepId) -> bool {
        let first = self.open.len();
        let consistent = needs.iter().rev().all(|&need| self.open_one(need, step));
        if let Some(seed) = self.shuffle {
            // A hash, not a generator's stream, so that replaying the refinement gives the same order.
            let salt = scramble(seed ^ scramble(step.index() as u64));
            self.open[first..].sort_by_key(|it| scramble(salt ^ it.need.formula.index() as u64));
        }
        consistent
    }

    #[inline]
    pub(super) fn open_one(&mut self, need: Need, step: StepId) -> bool {
        if need.key == Key::NONE {
            return self.open_compound(need, step);
        }
        self.open.push(OpenCondition { need, step });
        true
    }

    fn open_compound(&mut self, need: Need, step: StepId) -> bool {
        let operators = self.operators;
        match &operators.formulas[need.formula] {
            Formula::And(parts) => parts.iter().rev().all(|&part| self.open_one(operators.need(part, need.when), step)),
            Formula::Equality { left, right, positive } => self.bindings.equate(step, *left, *right, *positive),
            Formula::Or(parts) if parts.is_empty() => false,
            Formula::Or(_) | Formula::Literal { .. } => {
                self.open.push(OpenCondition { need, step });
                true
            }
        }
    }

    /// Removes an open condition. It must be the first change after a checkpoint.
    #[inline]
    pub(super) fn close(&mut self, position: u32) -> OpenCondition {
        let condition = self.open.remove(position as usize);
        self.closed.push((position, condition));
        condition
    }

    #[inline(always)]
    pub(super) fn allows(&self, Constraint { before, after, gap }: Constraint) -> bool {
        self.may_precede(&self.orderings, before, after, gap)
    }

    #[inline]
    pub(super) fn order(&mut self, constraint: Constraint) -> bool {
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
    pub(super) fn checkpoint(&self) -> CheckpointOf<O, B> {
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
    pub(super) fn undo(&mut self, checkpoint: &CheckpointOf<O, B>) {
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

/// The finaliser of SplitMix64.
fn scramble(mut value: u64) -> u64 {
    value = (value ^ (value >> 30)).wrapping_add(1).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    value = (value ^ (value >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ (value >> 31)
}
