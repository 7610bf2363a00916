//! Answers a compilation's questions about the initial state.

use super::derived::Derivations;
use super::state::State;
use super::substitution::Substitution;
use super::trajectory::instances_where;
use crate::base::ids::IdVec;
use crate::base::stop::Stop;
use crate::pddl::model::{Formula, Model, ObjectId, Variable, VariableId};

pub(crate) struct InitialState<'a> {
    state: State<'a>,
    derived: Derivations<'a>,
}

impl<'a> InitialState<'a> {
    pub(crate) fn new(model: &'a Model, stop: &'a Stop) -> Self {
        Self { state: State::initial(model, stop), derived: Derivations::new(model) }
    }

    /// The values of `quantified` for which the formula holds, sorted.
    pub(crate) fn instances(
        &mut self,
        variables: &IdVec<VariableId, Variable>,
        quantified: &[VariableId],
        formula: &'a Formula,
    ) -> Vec<Vec<ObjectId>> {
        let mut bindings = Substitution::new(variables, &[]);
        let found = instances_where(&self.state, &mut self.derived, &mut bindings, quantified, (formula, true));
        found.into_iter().map(|objects| objects.to_vec()).collect()
    }
}
