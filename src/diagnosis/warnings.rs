//! The warnings of `check` that need a ground task.

use super::pruning::Pruning;
use super::reason::Reason;
use crate::analysis::AnalysedTask;
use crate::base::ids::IdVec;
use crate::base::stop::Stop;
use crate::ground::{Limits, ground};
use crate::pddl::model::{Model, SchemaId};
use crate::pddl::{Code, Findings, Span};

/// Warns of actions that can never apply and goals that can never hold. A task too large to ground gets no warning.
pub(crate) fn report_useless_parts(model: &Model, findings: &mut Findings) {
    let stop = Stop::default();
    let Ok(task) = ground(model, &Limits::default(), &stop) else { return };
    let analysed = AnalysedTask::new(task);
    let Ok(pruning) = Pruning::with_mutexes(model, &analysed, &stop) else { return };
    if !is_placeholder(model) {
        report_actions(&pruning, findings);
    }
    report_goals(&pruning, findings);
}

/// Whether the problem describes no world yet. It then says nothing about the domain's actions.
fn is_placeholder(model: &Model) -> bool {
    let mut valued = model.initial_values.iter().map(|(fluent, _)| &model.functions[fluent.function]);
    // The reader gives `total-cost` a value by itself.
    model.initial_atoms.is_empty() && !model.has_timed_changes() && valued.all(|it| it.name == "total-cost")
}

fn report_actions(pruning: &Pruning, findings: &mut Findings) {
    let (model, task) = (pruning.model, pruning.task);
    let mut can_apply = IdVec::<SchemaId, bool>::filled(false, model.schemas.len());
    for action in task.actions().filter(|&action| pruning.reached().can_apply(action)) {
        can_apply[task.schema(action)] = true;
    }
    if !can_apply.contains(&false) {
        return;
    }
    let explainer = pruning.explainer();
    for (id, schema) in model.schemas.enumerate().filter(|&(id, _)| !can_apply[id]) {
        let message = format!("the action `{}` can never apply in this problem", schema.name);
        let hint = || explainer.why_inapplicable(id)?.paragraph(0, &model.places);
        findings.report_with(Code::InapplicableAction, model.places.schemas[id], message, hint);
    }
}

fn report_goals(pruning: &Pruning, findings: &mut Findings) {
    let places = &pruning.model.places;
    let mut report = |place: Span, reason: &Reason| {
        let message = reason.symptom().trim_end_matches('.').replacen("The", "the", 1);
        findings.report_with(Code::UnreachableGoal, place, message, || reason.paragraph(1, places));
    };
    let Some(goal) = pruning.unreachable_goal() else {
        return pruning.conflict_in_goal().iter().for_each(|conflict| report(places.goal, conflict));
    };
    let blocked: Vec<_> = pruning.explainer().blocked_goals().collect();
    if blocked.is_empty() {
        report(places.goal, &pruning.unexplained(goal));
    }
    blocked.iter().for_each(|goal| report(goal.place, &goal.reason));
}
