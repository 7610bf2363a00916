//! Why a run has no plan, and what to try next.

use std::time::Duration;

use crate::base::time::MAX_TIME;
use crate::forward;
use crate::optimal::Obstacle;
use crate::portfolio::coordinator::{WorkerEnd, WorkerRecord};
use crate::portfolio::members::Member;
use crate::portfolio::supervisor::Halt;
use crate::report::Status;

/// How a run ends unless it has a plan in hand.
pub(super) struct Ending {
    pub(super) status: Status,
    pub(super) reason: String,
}

impl Ending {
    pub(super) fn new(status: Status, reason: impl Into<String>) -> Self {
        Self { status, reason: reason.into() }
    }

    /// `progress` says how far the search got, with a space before it.
    pub(super) fn halted(
        halt: Halt,
        is_searching: bool,
        is_automatic: bool,
        limit: Option<Duration>,
        progress: &str,
    ) -> Self {
        let phase = if is_searching { "the search" } else { "grounding" };
        let other_workers = match (is_automatic, is_searching) {
            (true, _) => "",
            (false, true) => ", or the default portfolio",
            (false, false) => ", or --portfolio auto --lifted --heuristic S+OC, which needs no grounding",
        };
        match halt {
            Halt::Interrupted => {
                Self::new(Status::Interrupted, format!("The run was interrupted during {phase}.{progress}"))
            }
            Halt::TimeLimit => {
                let limit = limit.map(|limit| format!(" of {} s", limit.as_secs_f64())).unwrap_or_default();
                let advice = format!("Try a longer --time-limit{other_workers}.");
                Self::new(Status::TimeLimit, format!("The time limit{limit} passed during {phase}.{progress} {advice}"))
            }
            Halt::MemoryLimit => {
                let advice = format!("Try a larger --memory-limit{other_workers}.");
                Self::new(
                    Status::MemoryLimit,
                    format!("The memory limit was reached during {phase}.{progress} {advice}"),
                )
            }
        }
    }

    pub(super) fn out_of_patience() -> Self {
        Self::new(Status::TimeLimit, "The search has stopped making progress. Try a longer --patience.")
    }

    /// For a run whose plans all fail to beat `bound`. The best of them has the value `best`.
    pub(super) fn short_of_bound(self, bound: f64, best: f64) -> Self {
        let finding = format!("No plan better than the bound {bound} was found; the best has the value {best}.");
        Self { reason: format!("{finding} {}", self.reason), ..self }
    }

    pub(super) fn proved_for_bound(bound: f64, best: f64) -> Self {
        let reason = format!("No plan is better than the bound {bound}. There is one with the value {best}.");
        Self::new(Status::Unsolvable, reason)
    }

    pub(super) fn none_better_than(bound: f64) -> Self {
        Self::new(Status::Unsolvable, format!("No plan is better than the bound {bound}."))
    }

    /// For a run that has a plan of the value `best`, and may not give it without a proof.
    pub(super) fn short_of_proof(self, best: f64) -> Self {
        let finding = format!("A plan with the value {best} was found, but not proved best.");
        let advice = if self.is_abrupt() { " With --anytime, a limit gives the best plan so far." } else { "" };
        Self { reason: format!("{finding} {}{advice}", self.reason), ..self }
    }

    /// Every prover has ended without a result.
    pub(super) fn unproved(members: &[Member], records: &[WorkerRecord]) -> Self {
        let reason = match Self::undecided(members, records, true) {
            ending if ending.status != Status::NodeLimit => return ending,
            _ if records.iter().any(|record| record.end == Some(WorkerEnd::NodeLimit)) => {
                "The node limits were reached without a proof. Try higher limits, or the default portfolio."
            }
            _ => {
                "Every prover gave up. That happens where sums are too large or too finely graded to compare exactly, \
                 and to Symbolic on a task that does not suit it."
            }
        };
        Self::new(Status::NodeLimit, reason)
    }

    pub(super) fn contradiction() -> Self {
        let reason = "A prover claimed that there is no plan at all. This is a fault in popfolio; please report it.";
        Self::new(Status::InternalError, reason)
    }

    pub(super) fn unprovable(obstacle: &Obstacle) -> Self {
        match obstacle {
            Obstacle::TooLarge => Self::halted(Halt::MemoryLimit, false, true, None, ""),
            _ => Self::unprovable_with(&obstacle.to_string()),
        }
    }

    pub(super) fn unprovable_with(feature: &str) -> Self {
        let advice = "Without it, --anytime looks for ever better plans.";
        Self::new(Status::Unsupported, format!("--optimal does not support {feature}. {advice}"))
    }

    /// Whether the clock, the memory, a signal or a fault has set the moment of this ending.
    pub(super) fn is_abrupt(&self) -> bool {
        matches!(self.status, Status::TimeLimit | Status::MemoryLimit | Status::Interrupted | Status::InternalError)
    }

    /// For a proof by search, where there has been no time or no way to say more.
    pub(super) fn proved() -> Self {
        Self::new(Status::Unsolvable, "No plan exists: no sequence of actions meets all the goals together.")
    }

    pub(super) fn proved_under_constraints() -> Self {
        Self::new(
            Status::Unsolvable,
            "No plan exists: no sequence of actions meets the goal and the constraints together.",
        )
    }

    /// Every worker has ended with neither a plan nor a proof.
    pub(super) fn undecided(members: &[Member], records: &[WorkerRecord], is_automatic: bool) -> Self {
        let has = |end: WorkerEnd| records.iter().any(|record| record.end.as_ref() == Some(&end));
        if let Some(fault) = members.iter().zip(records).find_map(fault) {
            Self::new(Status::InternalError, format!("{fault} This is a fault in popfolio; please report it."))
        } else if has(WorkerEnd::OutOfMemory) {
            Self::halted(Halt::MemoryLimit, true, is_automatic, None, "")
        } else if has(WorkerEnd::NodeLimit) && !is_automatic {
            let advice = "Try higher limits, or the default portfolio.";
            Self::new(Status::NodeLimit, format!("The node limits were reached without a plan. {advice}"))
        } else {
            let advice = if is_automatic { "" } else { " Try the default portfolio." };
            let finding = "Every search ended without a plan, but they are incomplete, so one may still exist.";
            Self::new(Status::NodeLimit, format!("{finding}{advice}"))
        }
    }

    pub(super) fn needs_other_durations() -> Self {
        Self::new(
            Status::Unsupported,
            format!(
                "No plan exists whose durations meet their constraints exactly, are at most {MAX_TIME:e} and have 6 decimals. \
                 Others, such as those that a validator lets pass within its tolerance, are not supported."
            ),
        )
    }

    pub(super) fn without_self_overlap(self) -> Self {
        let scope = "Because of --no-self-overlap, this is about plans in which no action overlaps itself.";
        Self { reason: format!("{} {scope}", self.reason), ..self }
    }

    pub(super) fn needs_other_schedules() -> Self {
        let reason = "No plan meets the goal and the constraints together, if each constraint holds throughout its window \
            and no two time points change what it reads at once. Other plans are not searched.";
        Self::new(Status::NodeLimit, reason)
    }

    pub(super) fn needs_instant_steps() -> Self {
        let reason = "No plan without self-overlap exists in which each step of a free duration takes some time. Under \
            --no-self-overlap, plans in which such a step takes none are not searched.";
        Self::new(Status::NodeLimit, reason)
    }

    pub(super) fn unsupported(feature: &str) -> Self {
        let able = forward::STRATEGIES[0].name;
        let advice = format!("The strategy {able} does, and so does the default portfolio without --lifted.");
        Self::new(Status::Unsupported, format!("No chosen strategy supports {feature}. {advice}"))
    }
}

fn fault((member, record): (&Member, &WorkerRecord)) -> Option<String> {
    let Some(WorkerEnd::Failed(fault)) = &record.end else { return None };
    Some(format!("The worker {} was retired because it {}.", member.kind, fault.trim_end_matches('.')))
}

/// A sentence for each worker that a fault retired.
pub(super) fn faults<'a>(members: &'a [Member], records: &'a [WorkerRecord]) -> impl Iterator<Item = String> + 'a {
    members.iter().zip(records).filter_map(fault)
}
