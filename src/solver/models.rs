//! The two models of a run: the user's, and the one that is searched.

use super::certify::{Uncertified, certify, tolerance_for};
use super::reasons::Ending;
use super::trajectory::lift_again;
use crate::base::proof::{Guarantees, Proof};
use crate::base::stop::Stop;
use crate::base::time::Time;
use crate::compile::{CompiledModel, self_overlap, trajectory};
use crate::pddl::model::Model;
use crate::plan::PartialOrder;
use crate::portfolio::options::Options;
use crate::report::Status;
use crate::worker::Best;

/// The user's model, and what the compilations that serve all workers have made of it.
///
/// A compilation keeps the ids of schemas, objects and predicates, and appends the predicates that it makes up.
pub(super) struct Models<'a> {
    /// Plans are named and judged by this one.
    pub(super) user: &'a Model,
    compiled: Option<CompiledModel>,
    forbids_self_overlap: bool,
}

impl<'a> Models<'a> {
    pub(super) fn new(user: &'a Model, options: &Options) -> Self {
        let forbids_self_overlap = options.no_self_overlap && user.is_temporal();
        let compiled = if trajectory::applies_to(user) {
            Some(trajectory::constraints::compile(user))
        } else {
            forbids_self_overlap.then(|| self_overlap::compile(user))
        };
        Self { user, compiled, forbids_self_overlap }
    }

    /// Ends a run whose constraints or preferences no compilation takes.
    pub(super) fn check_support(&self) -> Result<(), Ending> {
        if !self.user.has_constraints_or_preferences() || trajectory::applies_to(self.user) {
            return Ok(());
        }
        let reason = "PDDL3's constraints and preferences are not supported in a temporal task.";
        Err(Ending::new(Status::Unsupported, reason))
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
        let order = if trajectory::applies_to(self.user) { lift_again(self.user, &order, stop)? } else { order };
        certify(self.user, order, epsilon, tolerance_for(epsilon), stop)
    }

    /// Whether the user has no plan if the searched model has none.
    pub(super) fn keeps_some_plan(&self) -> bool {
        self.compiled.as_ref().map_or(Guarantees::AllPlans, |it| it.guarantees).proof() == Some(Proof::Unsolvable)
    }

    /// Whether a sentence about the searched model names a made-up predicate, and so is not for the user.
    pub(super) fn is_revealed_by(&self, sentence: &str) -> bool {
        self.searched().predicates.iter().skip(self.user.predicates.len()).any(|it| sentence.contains(&it.name))
    }

    /// What an ending of the search means for the user's task.
    pub(super) fn for_user(&self, ending: Ending) -> Ending {
        if ending.status != Status::Unsolvable {
            return ending;
        }
        if !self.keeps_some_plan() {
            return Ending::needs_instant_steps();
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
