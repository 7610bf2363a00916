//! Measuring a ground child from its parent and the refinement, without building it.
//!
//! Most children are never expanded, so this is the search's inner loop. Its results equal [`Ranker::measure`]'s on the
//! built child, which debug builds check on every node. A child that it cannot foresee is built.

use super::bindings::Bindings;
use super::estimate::Estimate;
use super::operators::{EffectId, Key};
use super::orderings::{Constraint, Leads, Orderings, Point, StepId, UNBOUNDED};
use super::partial_plan::{Link, OpenCondition, PartialPlan};
use super::rank::{Measures, Ranker};
use super::refinement::{Flaw, Refinement};
use super::settings::ranking::{Heuristic, RankKey};
use super::threats::Threat;
use crate::ids::{Id, IdVec};
use crate::pddl::model::Endpoint;
use crate::time::{DurationBounds, Time};

/// The orderings as they would be with one more constraint.
struct WithConstraint<'a, O>(&'a O, Constraint);

impl<O: Leads> Leads for WithConstraint<'_, O> {
    #[inline(always)]
    fn lead(&self, from: Point, to: Point) -> Time {
        let Self(orderings, Constraint { before, after, gap }) = *self;
        orderings.lead(from, to).max(orderings.lead(from, before) + gap + orderings.lead(after, to))
    }
}

/// The orderings as they would be with a new step, whose one constraint is `link`. Nothing leads to that step but time
/// zero, so without deadlines the other steps' leads do not change.
struct WithStep<'a, O> {
    orderings: &'a O,
    link: Constraint,
    duration: DurationBounds,
}

impl<O: Orderings> Leads for WithStep<'_, O> {
    #[inline(always)]
    fn lead(&self, from: Point, to: Point) -> Time {
        let step = self.link.before.step();
        if to.step() == step {
            return if from.step() == StepId::INITIAL { Time::INFINITE } else { UNBOUNDED };
        }
        if from.step() != step {
            return self.orderings.lead(from, to);
        }
        let inside = match (from.endpoint(), self.link.before.endpoint()) {
            (Endpoint::Start, Endpoint::End) if O::IS_TEMPORAL => self.duration.least,
            (Endpoint::End, Endpoint::Start) if O::IS_TEMPORAL => -self.duration.most,
            _ => Time::ZERO,
        };
        inside + self.link.gap + self.orderings.lead(self.link.after, to)
    }
}

const ADD: usize = Heuristic::Add as usize;
const ADD_WITH_REUSE: usize = Heuristic::AddWithReuse as usize;

/// What the children of one plan have in common.
pub(super) struct Forecast {
    /// Whether the ranking and the stores can be foreseen at all.
    is_supported: bool,
    is_prepared: bool,
    adds: bool,
    reuses: bool,
    /// The parent's measures without the flaw.
    base: Measures,
    /// Open conditions that count as supplied only while a step can be reused, with what they cost otherwise.
    borrowed: Vec<(OpenCondition, Estimate)>,
    /// What a new effect with each key would save the open conditions that cannot reuse a step.
    savings: IdVec<Key, Estimate>,
    saved_keys: Vec<Key>,
}

impl Forecast {
    pub(super) fn new<B: Bindings>(ranker: &Ranker<'_, B>, key_count: usize) -> Self {
        let has = |heuristic| ranker.heuristics.contains(&heuristic);
        let (adds, reuses) = (has(Heuristic::Add), has(Heuristic::AddWithReuse));
        let only_sums = ranker.heuristics.len() == usize::from(adds) + usize::from(reuses);
        let is_supported = !B::IS_LIFTED && only_sums && !ranker.keys.contains(&RankKey::Makespan);
        let savings = IdVec::filled(Estimate::default(), if is_supported { key_count } else { 0 });
        let (base, borrowed, saved_keys) = Default::default();
        Self { is_supported, is_prepared: false, adds, reuses, base, borrowed, savings, saved_keys }
    }

    /// Sums up the plan whose children come next.
    pub(super) fn prepare<O: Orderings, B: Bindings>(
        &mut self,
        plan: &PartialPlan<'_, O, B>,
        ranker: &Ranker<'_, B>,
        flaw: Flaw,
    ) {
        self.is_prepared = false;
        if !self.is_supported {
            return;
        }
        self.borrowed.clear();
        self.saved_keys.drain(..).for_each(|key| self.savings[key] = Estimate::default());
        let resolved = if let Flaw::Open(position) = flaw { position as usize } else { usize::MAX };
        let open_conditions = (plan.open.len() - usize::from(resolved != usize::MAX)) as u32;
        self.base = Measures { steps: plan.length() as u32, open_conditions, ..Measures::default() };
        if let Some(table) = ranker.tables.costs.filter(|_| self.adds || self.reuses) {
            let mut with_reuse = Estimate::default();
            for (position, &condition) in plan.open.iter().enumerate() {
                let key = condition.need.key;
                if key == Key::NONE {
                    return;
                } else if position == resolved {
                    continue;
                }
                let mut estimate = plan.bindings.estimate(table, condition.instance(), key);
                if self.adds {
                    let alone = plan.estimate(Some(table), condition, false, Estimate::highest);
                    self.base.estimates[ADD] = self.base.estimates[ADD] + alone;
                }
                if self.reuses && estimate.cost > 0 {
                    if plan.suppliers(&plan.orderings, condition).next().is_some() {
                        self.borrowed.push((condition, estimate - Estimate::SUPPLIED));
                        estimate = Estimate::SUPPLIED;
                    } else if resolved != usize::MAX {
                        self.savings[key] = self.savings[key] + (estimate - Estimate::SUPPLIED);
                        self.saved_keys.push(key);
                    }
                }
                with_reuse = with_reuse + estimate;
            }
            if self.reuses {
                self.base.estimates[ADD_WITH_REUSE] = with_reuse;
            }
        }
        self.is_prepared = true;
    }

    /// The measures of a child of the prepared plan, or `None` if it must be built. `threats` are the parent's, without
    /// the flaw.
    #[inline]
    pub(super) fn measure<O: Orderings, B: Bindings>(
        &self,
        plan: &PartialPlan<'_, O, B>,
        ranker: &Ranker<'_, B>,
        threats: &[Threat],
        (flaw, refinement): (Flaw, Refinement),
    ) -> Option<Measures> {
        if !self.is_prepared {
            return None;
        }
        let is_plain = |effect: EffectId| plan.operators.effects[effect].guard.is_none();
        let (constraint, link) = match (flaw, refinement) {
            (Flaw::Open(position), Refinement::NewStep(effect))
                if is_plain(effect) && plan.operators.times.is_empty() =>
            {
                return self.with_step(plan, ranker, threats.len(), plan.open[position as usize], effect);
            }
            (Flaw::Open(position), Refinement::Reuse(it)) if is_plain(plan.effects[it].effect) => {
                let link = Link { producer: plan.effects[it].point, condition: plan.open[position as usize] };
                (plan.link_constraint(&link), Some(link))
            }
            (Flaw::Open(position), Refinement::ClosedWorld) => {
                let link = Link { producer: Point::start(StepId::INITIAL), condition: plan.open[position as usize] };
                (plan.link_constraint(&link), Some(link))
            }
            (Flaw::Threat(threat), Refinement::Promotion | Refinement::Demotion) => {
                (plan.protection(&threat, refinement), None)
            }
            _ => return None,
        };
        let mut measures = self.base;
        let enough = ranker.enough_threats as usize;
        if plan.must_precede(&plan.orderings, constraint.before, constraint.after, constraint.gap) {
            measures.threats = count_threats(plan, &plan.orderings, threats.len(), link, enough);
            return Some(measures);
        }
        let leads = WithConstraint(&plan.orderings, constraint);
        for &(condition, loss) in &self.borrowed {
            let is_affected = plan.orderings.lead(condition.from(), constraint.before).ticks() > UNBOUNDED.ticks() / 2;
            if is_affected && plan.suppliers(&leads, condition).next().is_none() {
                measures.estimates[ADD_WITH_REUSE] = measures.estimates[ADD_WITH_REUSE] + loss;
            }
        }
        let remaining = threats.iter().filter(|threat| plan.is_live(&leads, threat)).take(enough).count();
        measures.threats = count_threats(plan, &leads, remaining, link, enough);
        Some(measures)
    }

    #[inline]
    fn with_step<O: Orderings, B: Bindings>(
        &self,
        plan: &PartialPlan<'_, O, B>,
        ranker: &Ranker<'_, B>,
        old_threats: usize,
        condition: OpenCondition,
        effect: EffectId,
    ) -> Option<Measures> {
        let operators = plan.operators;
        let (operator, step) = (operators.effects[effect].operator, plan.steps.next_id());
        let link = Link { producer: Point::of(step, operators.effects[effect].at), condition };
        let duration = plan.duration(operator).unwrap_or_default();
        let leads = WithStep { orderings: &plan.orderings, link: plan.link_constraint(&link), duration };
        let needs = &operators.needs[operator];
        let (mut alone, mut with_reuse) = (self.base.estimates[ADD], self.base.estimates[ADD_WITH_REUSE]);
        for &need in needs {
            if need.key == Key::NONE {
                return None;
            }
            let Some(table) = ranker.tables.costs else { continue };
            let condition = OpenCondition { need, step };
            let mut estimate = plan.bindings.estimate(table, condition.instance(), need.key);
            if O::IS_TEMPORAL && estimate.cost > 0 && operators.supplies_itself(operator, need) {
                estimate = Estimate::SUPPLIED;
            }
            alone = alone + estimate;
            let is_reused = estimate.cost > 0 && plan.suppliers(&leads, condition).next().is_some();
            with_reuse = with_reuse + if is_reused { Estimate::SUPPLIED } else { estimate };
        }
        let enough = ranker.enough_threats as usize;
        let mut threats = count_threats(plan, &leads, old_threats, Some(link), enough) as usize;
        for (id, effect) in operators.effects_of(operator) {
            let saving = self.savings[effect.key];
            let mut earlier = operators.effects_of(operator).take_while(|(other, _)| other.index() < id.index());
            if saving.cost > 0 && effect.achieves && !earlier.any(|(_, it)| it.achieves && it.key == effect.key) {
                with_reuse = with_reuse - saving;
            }
            if threats < enough {
                let point = Point::of(step, effect.at);
                let links = plan.links.with_key(!effect.key).filter(|(_, it)| plan.can_intervene(&leads, it, point));
                threats += links.take(enough - threats).count();
                threats += usize::from(effect.key == !condition.need.key && plan.can_intervene(&leads, &link, point));
            }
        }
        let mut measures = self.base;
        measures.steps += 1;
        measures.open_conditions += needs.len() as u32;
        measures.threats = threats.min(enough) as u32;
        if self.adds {
            measures.estimates[ADD] = alone;
        }
        if self.reuses {
            measures.estimates[ADD_WITH_REUSE] = with_reuse;
        }
        Some(measures)
    }
}

/// `known` threats and those of the plan's effects to a new link, counted up to `enough`.
#[inline(always)]
fn count_threats<O: Orderings, B: Bindings>(
    plan: &PartialPlan<'_, O, B>,
    leads: &impl Leads,
    known: usize,
    link: Option<Link>,
    enough: usize,
) -> u32 {
    let new = link.filter(|_| known < enough).map_or(0, |link| {
        let effects = plan.effects.with_key(!link.condition.need.key);
        effects.filter(|(_, it)| plan.can_intervene(leads, &link, it.point)).take(enough - known).count()
    });
    (known + new).min(enough) as u32
}
