//! One search of a session: for the first plan, or for better ones.

use std::sync::Arc;
use std::time::Instant;

use super::Session;
use crate::ground::Task;
use crate::plan::PartialOrder;
use crate::pocl::Trace;
use crate::portfolio::coordinator::{Coordinator, Schedule, Team};
use crate::portfolio::members::Member;
use crate::report::Status;
use crate::solver::Event;
use crate::solver::crew::{Crew, certify};
use crate::solver::reasons::Ending;
use crate::worker::{Best, Worker};

/// What the planning competitions give VAL.
const TOLERANCE: f64 = 0.001;

pub(super) struct Stage {
    pub(super) members: Vec<Member>,
    pub(super) coordinator: Coordinator<Arc<Best>>,
}

impl Stage {
    pub(super) fn new(session: &Session<'_>, members: Vec<Member>, schedule: Schedule) -> Self {
        let entries: Vec<_> = members.iter().map(|member| member.entry).collect();
        Self { coordinator: Coordinator::new(&entries, schedule, session.threads, session.started), members }
    }

    pub(super) fn run(&self, session: &Session<'_>, crew: &Crew<'_>, task: Option<&Task>) {
        // A halt that came before the session knew of this stage has not reached it.
        if session.journal.lock().report.is_none() {
            let is_improving = session.incumbent.get().is_some();
            self.coordinator.run(&Staffed { stage: self, session, crew, task, is_improving });
        }
    }
}

/// A stage with all that its workers need.
struct Staffed<'a, 'task> {
    stage: &'a Stage,
    session: &'a Session<'a>,
    crew: &'a Crew<'task>,
    task: Option<&'a Task>,
    is_improving: bool,
}

impl Team for Staffed<'_, '_> {
    type Answer = Arc<Best>;

    fn build(&self, position: usize) -> Box<dyn Worker + '_> {
        let (session, method) = (self.session, &self.stage.members[position].method);
        let trace = session.options().trace.then(|| -> Trace<'_> {
            let strategy = method.to_string();
            Box::new(move |text| session.announce(&session.journal.lock(), Event::Trace { strategy: &strategy, text }))
        });
        self.crew.worker(method, session.incumbent.get().filter(|_| self.is_improving), trace)
    }

    fn judge(&self, position: usize, found: PartialOrder) -> Result<Option<Arc<Best>>, String> {
        let (session, start) = (self.session, Instant::now());
        let epsilon = session.configuration().defaults.epsilon;
        let best = certify(&session.problem.model, found, epsilon, TOLERANCE.min(epsilon.units()))
            .map_err(|failure| format!("found a plan that fails validation: {failure}"))?;
        if self.is_improving {
            session.offer(best, &self.stage.members[position]);
            return Ok(None);
        }
        session.journal.lock().finish_time = start.elapsed();
        Ok(Some(best))
    }

    fn decided(&self) {
        let (session, members) = (self.session, &self.stage.members);
        if self.is_improving {
            return session.conclude(None);
        }
        let standing = self.stage.coordinator.standing();
        match (standing.winner, standing.answer) {
            (Some(winner), Some(best)) if session.options().anytime => session.offer(best, &members[winner]),
            (Some(_), Some(_)) => session.conclude(None),
            (winner, _) => {
                let is_automatic = session.configuration().is_automatic();
                let searched = || match winner {
                    Some(winner) => Ending::proved_by(&members[winner]),
                    None => Ending::undecided(members, &standing.records, is_automatic),
                };
                // An explanation is also a proof, so `auto` looks for one even after its searches have given up.
                let proof = self
                    .task
                    .filter(|_| winner.is_some() || is_automatic)
                    .and_then(|task| session.why_unsolvable(task));
                session.conclude(Some(proof.map_or_else(searched, |reason| Ending::new(Status::Unsolvable, reason))));
            }
        }
    }
}
