//! The two models of a run: the user's, and the one that is searched.

use super::certify::{Uncertified, certify, tolerance_for};
use super::reasons::Ending;
use super::temporal_trajectory::WayBack;
use super::trajectory::lift_again;
use crate::base::proof::{Guarantees, Proof};
use crate::base::stop::Stop;
use crate::base::time::Time;
use crate::compile::trajectory::{constraints, temporal};
use crate::compile::{CompiledModel, self_overlap, trajectory};
use crate::pddl::model::Model;
use crate::plan::{self, PartialOrder};
use crate::portfolio::options::Options;
use crate::report::Status;
use crate::validate::PlanStep;
use crate::worker::Best;

/// The user's model, and what the compilations that serve all workers have made of it.
///
/// A compilation keeps the ids of schemas, objects and predicates, and appends those that it makes up.
pub(super) struct Models<'a> {
    /// Plans are named and judged by this one.
    pub(super) user: &'a Model,
    compiled: Option<CompiledModel>,
    /// The user's with locks against self-overlap, if `compiled` has made-up steps besides.
    locked: Option<Model>,
    forbids_self_overlap: bool,
    /// Whether plans of the searched model hold for the user's only with gaps of epsilon.
    pub(super) needs_full_gaps: bool,
}

impl<'a> Models<'a> {
    pub(super) fn new(user: &'a Model, options: &Options) -> Self {
        let forbids_self_overlap = options.no_self_overlap && user.is_temporal();
        let mut compiled = forbids_self_overlap.then(|| self_overlap::compile(user));
        let (mut locked, mut needs_full_gaps) = (None, false);
        if has_made_up_steps(user) {
            needs_full_gaps = temporal::needs_exact_gaps(user);
            let is_narrow = options.may_narrow_gaps() && !needs_full_gaps;
            let gap = if is_narrow { Time::SHORTEST_STEP } else { Time::from_units(options.epsilon) };
            let earlier = compiled.as_ref().map_or(Guarantees::AllPlans, |it| it.guarantees);
            locked = compiled.map(|it| it.model);
            let CompiledModel { model, guarantees } = temporal::compile(locked.as_ref().unwrap_or(user), gap);
            compiled = Some(CompiledModel { model, guarantees: earlier.then(guarantees) });
        } else if trajectory::applies_to(user) {
            compiled = Some(constraints::compile(user));
        }
        Self { user, compiled, locked, forbids_self_overlap, needs_full_gaps }
    }

    /// Whether the searched model has conditions and goals that the user has not written as such.
    pub(super) fn has_hard_constraints(&self) -> bool {
        self.user.constraints.iter().any(|constraint| constraint.family.is_none())
    }

    /// The model to ground, to search and to deorder on.
    pub(super) fn searched(&self) -> &Model {
        self.compiled.as_ref().map_or(self.user, |compiled| &compiled.model)
    }

    /// Has a plan of the searched model, or of one that was made from it, named and judged by the user's.
    pub(super) fn certify(&self, order: PartialOrder, epsilon: Time, stop: &Stop) -> Result<Best, Uncertified> {
        if let Some(way_back) = self.way_back() {
            return way_back.certify(order, epsilon, stop);
        }
        let order = if trajectory::applies_to(self.user) { lift_again(self.user, &order, stop)? } else { order };
        certify(self.user, order, epsilon, tolerance_for(epsilon), stop)
    }

    /// The same for valid steps of the user's model. Their gaps are `narrowed_epsilon`, if that is given.
    pub(super) fn certify_steps(
        &self,
        steps: &[PlanStep],
        narrowed_epsilon: Option<Time>,
        epsilon: Time,
        stop: &Stop,
    ) -> Result<Best, Uncertified> {
        if let Some(way_back) = self.way_back() {
            return way_back.certify_steps(steps, narrowed_epsilon, epsilon, stop);
        }
        let (gap, tolerance) = (narrowed_epsilon.unwrap_or(epsilon), Time::from_units(tolerance_for(epsilon)));
        let order = plan::lift(self.searched(), &plan::occurrences(self.user, steps), gap, tolerance);
        self.certify(PartialOrder { narrowed_epsilon, ..order }, epsilon, stop)
    }

    fn way_back(&self) -> Option<WayBack<'_>> {
        let deordered = self.locked.as_ref().unwrap_or(self.user);
        has_made_up_steps(self.user).then(|| WayBack { searched: self.searched(), deordered, user: self.user })
    }

    /// Whether the user has no plan if the searched model has none.
    pub(super) fn keeps_some_plan(&self) -> bool {
        self.compiled.as_ref().map_or(Guarantees::AllPlans, |it| it.guarantees).proof() == Some(Proof::Unsolvable)
    }

    /// Whether a plan that is best in the searched model is best in the user's. Made-up steps take time, and pay for
    /// violations that may never come.
    pub(super) fn keeps_values(&self) -> bool {
        !has_made_up_steps(self.user)
    }

    /// Whether a sentence about the searched model names a made-up predicate or action, and so is not for the user.
    pub(super) fn is_revealed_by(&self, sentence: &str) -> bool {
        let predicates = self.searched().predicates.iter().skip(self.user.predicates.len()).map(|it| &it.name);
        let schemas = self.searched().schemas.iter().skip(self.user.schemas.len()).map(|it| &it.name);
        predicates.chain(schemas).any(|name| sentence.contains(name))
    }

    /// What an ending of the search means for the user's task.
    pub(super) fn for_user(&self, ending: Ending) -> Ending {
        if ending.status != Status::Unsolvable {
            return ending;
        }
        if !self.keeps_some_plan() {
            return if has_made_up_steps(self.user) {
                Ending::needs_other_schedules()
            } else {
                Ending::needs_instant_steps()
            };
        }
        let ending = if self.has_hard_constraints() {
            Ending::proved_under_constraints()
        } else if self.is_revealed_by(&ending.reason) {
            Ending::proved()
        } else {
            ending
        };
        if self.forbids_self_overlap { ending.without_self_overlap() } else { ending }
    }
}

fn has_made_up_steps(user: &Model) -> bool {
    user.is_temporal() && user.has_constraints_or_preferences()
}
