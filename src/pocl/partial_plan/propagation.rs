//! Applying at once the orderings that a plan's threats leave no choice about.

use super::PartialPlan;
use super::threats::Threat;
use crate::pocl::bindings::Bindings;
use crate::pocl::orderings::Orderings;

impl<O: Orderings, B: Bindings> PartialPlan<'_, O, B> {
    /// Leaves in `threats` those that can be resolved in more than one way. False if one cannot be resolved at all.
    pub(in crate::pocl) fn propagate(&mut self, threats: &mut Vec<Threat>) -> bool {
        loop {
            let known = self.constraints.len();
            let mut is_consistent = true;
            threats.retain(|threat| {
                if !is_consistent || !self.is_live(&self.orderings, threat) {
                    return false;
                }
                let (promotion, demotion) = (self.promotion(threat), self.demotion(threat));
                let can_promote = self.allows(promotion);
                if can_promote && self.allows(demotion) || self.separations(threat).next().is_some() {
                    return true;
                }
                let forced = if can_promote { promotion } else { demotion };
                is_consistent = self.allows(forced) && self.order(forced);
                false
            });
            if !is_consistent || self.constraints.len() == known {
                return is_consistent;
            }
        }
    }
}
