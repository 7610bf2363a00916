//! The size of a ground task by action, and how much of it is of no use.

use serde::{Deserialize, Serialize};

use super::invariants::{FluentBounds, GroupFamily, fluent_bounds, group_families};
use super::pruning::Pruning;
use crate::analysis::AnalysedTask;
use crate::analysis::invariants::MutexGroups;
use crate::base::ids::IdVec;
use crate::base::stop::{Stop, Stopped};
use crate::pddl::model::{Model, Schema, SchemaId};

/// How many actions that never apply are explained. A guess at more than anyone reads.
const MOST_EXPLAINED: usize = 20;

/// What became of the instances of one schema. The ground ones are `unreachable`, `mutex`, `irrelevant` or `kept`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct SchemaSummary {
    pub(crate) name: String,
    /// The ways to give its parameters objects of their types, or the largest number that this can hold.
    pub(crate) candidates: u64,
    /// Those that grounding reaches with negative conditions, changing numbers and time ignored.
    pub(crate) ground: usize,
    /// Those that are out of reach once these count too.
    pub(crate) unreachable: usize,
    /// Those that the mutex pairs rule out besides.
    pub(crate) mutex: usize,
    /// Those that can apply, but do nothing for the goal.
    pub(crate) irrelevant: usize,
    pub(crate) kept: usize,
    /// The first action that was pruned for each reason.
    pub(crate) pruned: Vec<PrunedAction>,
    /// Why none can apply.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) reason: Option<String>,
}

/// A ground action that no search needs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct PrunedAction {
    pub(crate) action: String,
    pub(crate) why: Uselessness,
}

/// The first analysis that has ruled an action out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Uselessness {
    Unreachable,
    Mutex,
    Irrelevant,
}

/// What grounding and the analyses have made of a model.
#[derive(Default)]
pub(crate) struct TaskSummary {
    pub(crate) schemas: Vec<SchemaSummary>,
    pub(crate) groups: Vec<GroupFamily>,
    pub(crate) bounds: Vec<FluentBounds>,
    /// Sentences on what could not be found out.
    pub(crate) notes: Vec<String>,
    pub(crate) why_unsolvable: Option<String>,
}

impl TaskSummary {
    pub(crate) fn new(model: &Model, analysed: &AnalysedTask, stop: &Stop) -> Result<Self, Stopped> {
        let pruning = Pruning::with_mutexes(model, analysed, stop)?;
        let mutexes = analysed.mutexes(stop)?;
        let mut notes = Vec::new();
        let proved = (!analysed.task.is_temporal).then(|| MutexGroups::new(model, &analysed.task, stop)).transpose()?;
        if mutexes.is_empty() && analysed.task.atom_count() > 0 {
            let loss =
                if proved.is_some() { "some groups of atoms may be missing" } else { "no groups of atoms are known" };
            notes.push(format!("The task is too large for mutex pairs, so {loss}."));
        } else if !mutexes.cover_every_schedule() {
            notes.push(
                "The groups hold unless two steps end at one instant and undo each other's `over all` conditions."
                    .to_owned(),
            );
        }
        let by_relaxation = Pruning::by_relaxation(model, analysed, stop)?.why_unsolvable();
        let summary = Self {
            schemas: schema_summaries(&pruning, analysed, stop)?,
            groups: group_families(&pruning, proved.as_ref(), mutexes, stop)?,
            bounds: fluent_bounds(&pruning),
            notes,
            why_unsolvable: by_relaxation
                .or_else(|| pruning.why_unsolvable())
                .map(|reason| reason.lines(&model.places)),
        };
        stop.check()?;
        Ok(summary)
    }
}

fn schema_summaries(pruning: &Pruning, analysed: &AnalysedTask, stop: &Stop) -> Result<Vec<SchemaSummary>, Stopped> {
    let (model, task) = (pruning.model, pruning.task);
    let unfilled = |schema: &Schema| SchemaSummary {
        name: schema.name.clone(),
        candidates: candidates(model, schema),
        ..SchemaSummary::default()
    };
    let mut summaries: IdVec<SchemaId, SchemaSummary> = model.schemas.iter().map(unfilled).collect();
    let is_relevant = analysed.relevant_actions(stop)?;
    // Grounding keeps no goal after one that is unreachable, so relevance would then mean nothing.
    // Nor does it know what constraints and preferences need.
    let keeps_all = task.goal_is_unreachable() || model.has_constraints_or_preferences();
    for action in task.actions() {
        stop.check()?;
        let summary = &mut summaries[task.schema(action)];
        summary.ground += 1;
        let (count, uselessness) = if !pruning.relaxed.can_apply(action) {
            (&mut summary.unreachable, Some(Uselessness::Unreachable))
        } else if !pruning.reached().can_apply(action) {
            (&mut summary.mutex, Some(Uselessness::Mutex))
        } else if is_relevant[action] || keeps_all {
            (&mut summary.kept, None)
        } else {
            (&mut summary.irrelevant, Some(Uselessness::Irrelevant))
        };
        *count += 1;
        if let (1, Some(why)) = (*count, uselessness) {
            summary.pruned.push(PrunedAction { action: pruning.printer().action(action), why });
        }
    }
    let inapplicable = summaries.ids().filter(|&id| summaries[id].kept + summaries[id].irrelevant == 0);
    let inapplicable: Vec<SchemaId> = inapplicable.take(MOST_EXPLAINED).collect();
    if !inapplicable.is_empty() {
        let explainer = pruning.explainer();
        for id in inapplicable {
            summaries[id].reason = explainer.why_inapplicable(id).and_then(|reason| reason.paragraph(0, &model.places));
        }
    }
    Ok(summaries.to_vec())
}

fn candidates(model: &Model, schema: &Schema) -> u64 {
    let parameters = schema.variables.iter().take(schema.parameter_count);
    parameters.map(|parameter| model.types[parameter.type_id].objects.len() as u64).fold(1, u64::saturating_mul)
}
