//! Counts the violations of the preferences among the conditions of steps.

use rustc_hash::FxHashSet;

use super::derived::Derivations;
use super::effects::conditions_at;
use super::state::State;
use super::step::Step;
use super::substitution::Objects;
use super::trajectory::{Violations, instances_where};
use super::written::StepId;
use crate::pddl::model::When;

/// The instances that have failed so far, by step and by the position of the preference in its schema.
#[derive(Default)]
pub(super) struct StepPreferences {
    failed: FxHashSet<(StepId, usize, Objects)>,
}

impl StepPreferences {
    /// Tests the conditions that a step's preferences have at one time. An instance fails once for each step, except
    /// that, as in VAL, one `over all` fails once for each state.
    pub(super) fn test<'a>(
        &mut self,
        (id, step): (StepId, &Step<'a>),
        when: When,
        state: &State<'a>,
        derived: &mut Derivations<'a>,
        violations: &mut Violations,
    ) {
        for (position, preference) in step.schema.preferences.iter().enumerate() {
            let mut bindings = step.bindings.clone();
            let failing: FxHashSet<_> = conditions_at(&preference.conditions, when)
                .flat_map(|it| instances_where(state, derived, &mut bindings, &preference.quantified, (it, false)))
                .collect();
            for objects in failing {
                let is_first = self.failed.insert((id, position, objects));
                violations.counts[preference.family] += usize::from(is_first || when == When::OverAll);
                // Any other happening makes one more state.
                violations.rest_on_every_time |= when == When::OverAll;
            }
        }
    }
}
