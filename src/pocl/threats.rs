//! Finding the effects that threaten causal links.

use super::bindings::Bindings;
use super::operators::EffectId;
use super::orderings::{Leads, Orderings, Point, StepId};
use super::partial_plan::{CheckpointOf, Link, LinkId, PartialPlan};
use crate::ids::Id;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Threat {
    pub(super) link: LinkId,
    pub(super) point: Point,
    pub(super) effect: EffectId,
}

impl<O: Orderings, B: Bindings> PartialPlan<'_, O, B> {
    /// Whether an effect at `point` that negates the link's literal can undo the link.
    #[inline(always)]
    pub(super) fn can_intervene(&self, leads: &impl Leads, link: &Link, point: Point) -> bool {
        let condition = &link.condition;
        if point == link.producer {
            // Of two effects at one point the add wins. The same rule lets initial atoms spoil a closed-world link.
            return !condition.need.key.is_positive();
        }
        !(O::IS_TEMPORAL && point == condition.until()
            || self.must_precede(leads, condition.until(), point, self.gap(condition.need.when))
            || self.must_precede(leads, point, link.producer, self.epsilon()))
    }

    #[inline(always)]
    pub(super) fn is_live(&self, leads: &impl Leads, threat: &Threat) -> bool {
        let link = &self.links[threat.link];
        self.can_intervene(leads, link, threat.point)
            && self.bindings.may_unify(link.condition.instance(), self.effect_instance(threat.point, threat.effect))
    }

    /// Appends the threats that involve a link or a step added since `checkpoint`.
    #[inline]
    pub(super) fn find_new_threats(&self, checkpoint: &CheckpointOf<O, B>, threats: &mut Vec<Threat>) {
        let mut test = |threat| {
            if self.is_live(&self.orderings, &threat) {
                threats.push(threat);
            }
        };
        for (link, it) in self.links.since(checkpoint.links as usize) {
            for (_, effect) in self.effects.with_key(!it.condition.need.key) {
                // The initial effects come last in a chain, and matter only to a link from the initial step.
                if effect.point.step() == StepId::INITIAL && it.producer != effect.point {
                    break;
                }
                test(Threat { link, point: effect.point, effect: effect.effect });
            }
        }
        for (_, effect) in self.effects.since(checkpoint.effects as usize) {
            for (link, _) in self.links.with_key(!effect.key).filter(|(it, _)| it.index() < checkpoint.links as usize) {
                test(Threat { link, point: effect.point, effect: effect.effect });
            }
        }
    }
}
