//! The two models of a run: the user's, and the one that is searched.

use super::reasons::Ending;
use crate::base::proof::{Guarantees, Proof};
use crate::compile::{CompiledModel, self_overlap};
use crate::pddl::model::Model;
use crate::portfolio::options::Options;
use crate::report::Status;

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
        Self { user, compiled: forbids_self_overlap.then(|| self_overlap::compile(user)), forbids_self_overlap }
    }

    /// The model to ground, to search and to deorder on.
    pub(super) fn searched(&self) -> &Model {
        self.compiled.as_ref().map_or(self.user, |compiled| &compiled.model)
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
        let ending = if self.is_revealed_by(&ending.reason) { Ending::proved() } else { ending };
        if self.forbids_self_overlap { ending.without_self_overlap() } else { ending }
    }
}
