//! `--optimal`: a short search for any plan, and then the provers, which must beat that plan or show that none does.
//!
//! The provers start from one upper bound and learn nothing from each other, so their round-robin has one result.

use std::sync::Arc;

use super::ActiveRun;
use super::phase::Phase;
use crate::base::prices;
use crate::base::proof::Proof;
use crate::heuristic::PreparedTask;
use crate::improve::is_sum_of_costs;
use crate::optimal::LinearMetric;
use crate::portfolio::coordinator::{Find, Host, WorkerEnd};
use crate::portfolio::members::Member;
use crate::portfolio::named;
use crate::portfolio::supervisor::Halt;
use crate::solver::factory::WorkerFactory;
use crate::solver::reasons::Ending;
use crate::worker::{Best, Incumbent, Signals, Worker, beats};

/// The search for an upper bound may take this much work, and this many times that of grounding. It only saves the provers
/// memory and their last layer, so it is a small part of any run that is long enough to notice. Both are guesses.
const LEAST_WORK_FOR_BOUND: u64 = 100_000;
const GROUNDING_FACTOR: u64 = 3;

const ONLY_SEQUENCES: &str = "--optimal compares plans whose steps come one after another. In this task, steps that share \
    a time might escape each other's conditional effects, and such plans are not considered.";

impl ActiveRun<'_> {
    /// Whether the provers run on their own, after a bounded first phase. In an anytime run they join the other workers.
    pub(super) fn proves_last(&self) -> bool {
        self.options().optimal && !self.options().anytime
    }

    /// Refuses what can be told from the model, so that no one waits for it to be grounded.
    pub(super) fn check_model_for_proofs(&self) -> Result<(), Ending> {
        let model = self.models.searched();
        let metric = LinearMetric::of(model).map_err(|obstacle| Ending::unprovable(&obstacle))?;
        self.journal.lock().least_value = is_sum_of_costs(model).then_some(metric.initial);
        Ok(())
    }

    pub(super) fn check_task_for_proofs(&self, factory: &mut WorkerFactory<'_>) -> Result<(), Ending> {
        let forward = factory.forward.as_mut().expect("a prover runs only on a ground task");
        forward.compare_only_sequences();
        // Any other halt has written the report.
        let out_of_memory = |_| Ending::halted(Halt::MemoryLimit, false, true, None, "");
        let least_value = forward.least_value(&self.own_signals.stop_searching).map_err(out_of_memory)?;
        self.journal.lock().least_value = least_value.map_err(|obstacle| Ending::unprovable(&obstacle))?;
        if forward.may_beat_sequences(&self.own_signals.stop_searching).map_err(out_of_memory)? {
            self.journal.lock().warnings.push(ONLY_SEQUENCES.to_owned());
        }
        Ok(())
    }

    /// The search for an upper bound, by those of the members that are no provers.
    pub(super) fn bounding_phase(&self, mut members: Vec<Member>) -> Phase {
        members.retain(|member| !member.is_prover());
        let grounding = self.prepared.get().map_or(0, |it| prices::PREPARE_TASK.work(it.task().action_count()));
        let total_share: u64 = members.iter().map(|member| u64::from(member.quota.share)).sum();
        let work_per_share = (LEAST_WORK_FOR_BOUND + GROUNDING_FACTOR * grounding).div_ceil(total_share.max(1));
        let Phase { members, coordinator } = Phase::new(self, members, self.options().schedule);
        Phase { members, coordinator: coordinator.within(work_per_share) }
    }

    /// Runs the provers, unless the run has its result. Whoever ends their phase concludes the run.
    pub(super) fn prove(&self, factory: &WorkerFactory<'_>) -> Result<(), Ending> {
        let journal = self.journal.lock();
        let (is_over, least_value) = (journal.report.is_some() || journal.prover.is_some(), journal.least_value);
        drop(journal);
        if is_over {
            self.conclude(None);
            return Ok(());
        }
        let members = match &self.configuration().listed {
            Some(listed) => listed.iter().filter(|member| member.is_prover()).cloned().collect(),
            None => {
                // An audit that ends with a refusal would have to wait for a search that never ends.
                let may_refute = self.incumbent.get().is_none() && least_value.is_some();
                self.members(&named::proving(self.prepared.get().map(PreparedTask::task), may_refute))?
            }
        };
        let phase = self.proving.get_or_init(|| Phase::new(self, members, self.options().schedule));
        let upper_bound = self.incumbent.get().map(Incumbent::bound).or(self.ceiling()).unwrap_or(f64::INFINITY);
        phase.run_with(self, &ProofHost { phase, run: self, factory, upper_bound });
        Ok(())
    }

    /// Takes the plan or the proof of optimality that a prover has, if any. It does no harm to ask twice.
    pub(super) fn accept_proof(&self) {
        let Some(phase) = self.proving.get() else { return };
        let snapshot = phase.coordinator.snapshot();
        let Some(winner) = snapshot.winner else { return };
        if let Some(best) = snapshot.answer {
            self.offer(best, &phase.members[winner]);
        }
        if snapshot.records[winner].end != Some(WorkerEnd::Proved(Proof::Unsolvable)) {
            self.journal.lock().prover = Some(phase.members[winner].kind.to_string());
        }
    }
}

/// The phase of the provers, with all that they need.
struct ProofHost<'a, 'task> {
    phase: &'a Phase,
    run: &'a ActiveRun<'a>,
    factory: &'a WorkerFactory<'task>,
    upper_bound: f64,
}

impl Host for ProofHost<'_, '_> {
    type Answer = Arc<Best>;

    fn build(&self, position: usize) -> Box<dyn Worker + '_> {
        self.factory.build_below(&self.phase.members[position].kind, self.upper_bound)
    }

    /// The validator has the last word on a plan's value, so costs that were rounded or mistaken prove nothing.
    fn judge(&self, find: Find, signals: &Signals) -> Result<Option<Arc<Best>>, String> {
        let Some((best, least)) = self.run.certify_found(find.order, signals)?.zip(find.lower_bound) else {
            return Ok(None);
        };
        if beats(best.value, least) {
            return Err(format!("found a plan of the value {}, below its lower bound {least}", best.value));
        }
        Ok((!beats(least, best.value)).then(|| Arc::new(best)))
    }

    fn slice_ended(&self, worker: &dyn Worker) {
        self.run.note_slice(worker, self.factory);
    }

    fn decided(&self) {
        let Self { phase, run, .. } = self;
        run.accept_proof();
        let snapshot = phase.coordinator.snapshot();
        let is_proved = run.journal.lock().prover.is_some();
        run.conclude(match (snapshot.winner, run.incumbent.get(), run.known_obstacle.get()) {
            (Some(_), Some(_), _) if is_proved => None,
            (Some(_), Some(_), _) => Some(Ending::contradiction()),
            (Some(_), None, _) if is_proved => run.options().bound.map(Ending::none_better_than),
            (Some(_), None, _) => Some(run.ending_without_plan(phase, self.factory)),
            (None, _, Some(feature)) => Some(Ending::unprovable_with(feature)),
            (None, _, None) => Some(Ending::unproved(&phase.members, &snapshot.records)),
        });
    }
}
