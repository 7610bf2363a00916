//! Looks for a plan that VAL accepts too, when it would turn down the one that was found.

use super::models::Models;
use crate::compile::val_strict::strict_model;
use crate::forward::ForwardWorkers;
use crate::heuristic::PreparedTask;
use crate::portfolio::members::{Member, WorkerKind};
use crate::portfolio::named;
use crate::worker::{Best, RunLimits, Signals, WorkerResult};
use crate::{ground, pocl};

/// Each member of the second try may do this much work, which no user notices, and this many times what the first plan took
/// its finder. Both are guesses.
const LEAST_WORK: u64 = 30_000;
const WORK_FACTOR: u64 = 2;
/// The work of each member's first turn, which doubles as under round-robin.
const FIRST_TURN: u64 = 1000;

/// A plan without objections, if the forward members of `auto` find one on the strict model within a bounded work.
///
/// They take turns on the calling thread, so the result depends on nothing but `work_of_first`.
pub(super) fn plan_for_val(
    models: &Models<'_>,
    defaults: &pocl::Settings,
    limits: ground::Limits,
    work_of_first: u64,
    signals: &Signals,
) -> Option<Best> {
    let strict = strict_model(models.searched())?;
    let mut task = ground::ground(&strict.model, &limits, &signals.stop_searching).ok()?;
    task.guarantees = strict.guarantees.then(task.guarantees);
    let prepared = PreparedTask::new(task);
    let members = Member::parse_list(&named::automatic(Some(prepared.task()), false), defaults).ok()?;
    // Deordering on the strict model keeps its margins in every order of the plan.
    let factory = ForwardWorkers::new(&strict.model, &prepared, defaults.epsilon, limits);
    let mut workers = Vec::new();
    for member in &members {
        // That the strict model has no plan would say nothing of the user's.
        if let WorkerKind::Forward(settings) = &member.kind
            && settings.finds_plans()
        {
            workers.push(Some(factory.build(settings, None)));
        }
    }
    let most_work = LEAST_WORK + WORK_FACTOR * work_of_first;
    let mut work = FIRST_TURN;
    loop {
        for place in &mut workers {
            let Some(worker) = place else { continue };
            match worker.run(RunLimits { work, nodes: u64::MAX, signals }) {
                WorkerResult::Paused => continue,
                WorkerResult::Found(order) => {
                    let best = models.certify(order, defaults.epsilon, &signals.stop_searching).ok();
                    if let Some(best) = best.filter(|best| best.objections.is_empty()) {
                        return Some(best);
                    }
                }
                WorkerResult::Proved(_) | WorkerResult::Exhausted => {}
            }
            *place = None;
        }
        if work >= most_work {
            return None;
        }
        work = most_work.min(2 * work);
    }
}
