//! The rules of both schedules, as a state machine with no threads: who runs next, and when a result stands.

use std::time::Duration;

use super::{Entry, Schedule};
use crate::worker::Counts;

/// The work that a worker with a share of 1 may do in the first round. Each later round doubles the total.
pub(super) const FIRST_BUDGET: u64 = 1000;

/// One worker's turn in one round. Slots are ordered as the paper's sequential scheme would run them. A race has a
/// single round.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Slot {
    /// Counted from 0.
    round: usize,
    position: usize,
}

/// Why a worker will not run again.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum End {
    Solved,
    Unsolvable,
    Exhausted,
    NodeLimit,
    OutOfMemory,
    /// It panicked, or its answer was rejected.
    Failed(String),
    /// Another worker, or a limit on the whole run, ended the search.
    Stopped,
}

/// What one worker did in one round. Times are measured from the start of the run.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Turn {
    /// Totals since the worker's first round.
    pub(crate) counts: Counts,
    pub(crate) start: Duration,
    pub(crate) end: Duration,
    /// The part of the turn in which the worker held a permit.
    pub(crate) busy: Duration,
}

/// What one call of `Worker::run` came to.
pub(super) struct Stride<Answer> {
    pub(super) turn: Turn,
    pub(super) memory_bytes: usize,
    pub(super) end: Option<End>,
    pub(super) answer: Option<Answer>,
}

/// One worker's part in a search.
#[derive(Clone, Debug)]
pub(crate) struct Record {
    pub(crate) turns: Vec<Turn>,
    /// How many of `turns` count. The others ran ahead of the slot that decided the search.
    pub(crate) counted_turns: usize,
    /// `None` while the worker may still run.
    pub(crate) end: Option<End>,
}

/// The state of a search, finished or not.
#[derive(Clone, Debug)]
pub(crate) struct Standing<Answer> {
    pub(crate) records: Vec<Record>,
    /// The position of the worker that solved the task or proved it unsolvable.
    pub(crate) winner: Option<usize>,
    pub(crate) answer: Option<Answer>,
    /// Whether the search ran to its own end, and was not halted.
    pub(crate) is_decided: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Thread {
    Unstarted,
    Waiting,
    Running,
    Gone,
}

struct Lane {
    entry: Entry,
    thread: Thread,
    /// The round of the worker's unfinished slot, or of the slot in which it ended.
    round: usize,
    turns: Vec<Turn>,
    end: Option<End>,
    memory_bytes: usize,
}

impl Lane {
    fn counts(&self) -> Counts {
        self.turns.last().map(|turn| turn.counts).unwrap_or_default()
    }
}

/// What a worker's thread should do next.
pub(super) enum Next {
    Wait,
    Run { work_limit: u64, node_limit: u64 },
    Leave,
}

/// A permit for the worker at `position`.
pub(super) struct Grant {
    pub(super) position: usize,
    pub(super) needs_thread: bool,
}

pub(super) struct Ledger<Answer> {
    schedule: Schedule,
    permits: usize,
    lanes: Vec<Lane>,
    /// The earliest slot so far that ended the search, and its answer unless it proved that there is none.
    candidate: Option<(Slot, Option<Answer>)>,
    is_decided: bool,
    is_halted: bool,
}

impl<Answer: Clone> Ledger<Answer> {
    pub(super) fn new(entries: &[Entry], schedule: Schedule, permits: usize) -> Self {
        let lane =
            |&entry| Lane { entry, thread: Thread::Unstarted, round: 0, turns: Vec::new(), end: None, memory_bytes: 0 };
        let lanes = entries.iter().map(lane).collect();
        Self { schedule, permits, lanes, candidate: None, is_decided: false, is_halted: false }
    }

    pub(super) fn set_permits(&mut self, permits: usize) {
        self.permits = permits;
    }

    fn slot(&self, position: usize) -> Slot {
        Slot { round: self.lanes[position].round, position }
    }

    fn live_positions(&self) -> impl Iterator<Item = usize> {
        (0..self.lanes.len()).filter(|&position| !self.has_ended(position))
    }

    pub(super) fn has_ended(&self, position: usize) -> bool {
        self.lanes[position].end.is_some()
    }

    /// The total work that ends the worker's current slot.
    fn budget(&self, position: usize) -> u64 {
        let lane = &self.lanes[position];
        match self.schedule {
            Schedule::RoundRobin => {
                (FIRST_BUDGET * u64::from(lane.entry.share)).saturating_mul(2u64.saturating_pow(lane.round as u32))
            }
            Schedule::Race => u64::MAX,
        }
    }

    /// `stride` is the most work to do before reporting again.
    pub(super) fn next(&self, position: usize, stride: u64) -> Next {
        let lane = &self.lanes[position];
        if lane.end.is_some() {
            Next::Leave
        } else if lane.thread == Thread::Running {
            let work_limit = self.budget(position).min(lane.counts().work.saturating_add(stride));
            Next::Run { work_limit, node_limit: lane.entry.node_limit }
        } else {
            Next::Wait
        }
    }

    /// Hands out one free permit: to the earliest slot, or in a race to the worker that has had the least time.
    pub(super) fn grant(&mut self) -> Option<Grant> {
        if self.lanes.iter().filter(|lane| lane.thread == Thread::Running).count() >= self.permits {
            return None;
        }
        let waiting = self.live_positions().filter(|&position| self.lanes[position].thread != Thread::Running);
        let position = match self.schedule {
            Schedule::RoundRobin => waiting.min_by_key(|&position| self.slot(position)),
            Schedule::Race => waiting.min_by_key(|&position| {
                let lane = &self.lanes[position];
                lane.turns.last().map(|turn| turn.busy / lane.entry.share)
            }),
        }?;
        let before = std::mem::replace(&mut self.lanes[position].thread, Thread::Running);
        Some(Grant { position, needs_thread: before == Thread::Unstarted })
    }

    /// Books a stride. The worker gives up its permit at the end of a slot, and in a race after every stride.
    pub(super) fn book(&mut self, position: usize, stride: Stride<Answer>) {
        if self.is_decided || self.is_halted {
            return;
        }
        let (slot, budget) = (self.slot(position), self.budget(position));
        let lane = &mut self.lanes[position];
        match lane.turns.get_mut(lane.round) {
            Some(turn) => *turn = Turn { start: turn.start, busy: turn.busy + stride.turn.busy, ..stride.turn },
            None => lane.turns.push(stride.turn),
        }
        if lane.end.is_some() {
            return;
        }
        lane.memory_bytes = stride.memory_bytes;
        let counts = stride.turn.counts;
        lane.end = stride.end.or((counts.generated >= lane.entry.node_limit).then_some(End::NodeLimit));
        let slot_is_over = counts.work >= budget;
        if lane.end.is_some() || slot_is_over || self.schedule == Schedule::Race {
            lane.thread = Thread::Waiting;
        }
        match lane.end {
            // Slots after the candidate's have been stopped, so this one is earlier.
            Some(End::Solved | End::Unsolvable) => self.candidate = Some((slot, stride.answer)),
            None if slot_is_over => lane.round += 1,
            _ => {}
        }
        self.stop_losers();
    }

    /// Ends every worker that can no longer beat the candidate.
    fn stop_losers(&mut self) {
        let Some((best, _)) = self.candidate else { return };
        for position in 0..self.lanes.len() {
            if self.schedule == Schedule::Race || self.slot(position) > best {
                self.end(position, End::Stopped);
            }
        }
    }

    pub(super) fn end(&mut self, position: usize, end: End) {
        self.lanes[position].end.get_or_insert(end);
    }

    /// Ends a worker that panicked. Its last slot is forgotten, since how much of it was booked depends on timing.
    pub(super) fn fail(&mut self, position: usize, fault: String) {
        let lane = &mut self.lanes[position];
        lane.turns.truncate(lane.round);
        self.end(position, End::Failed(fault));
    }

    /// Notes that a thread has left its loop, or could not be started.
    pub(super) fn leave(&mut self, position: usize) {
        self.lanes[position].thread = Thread::Gone;
    }

    pub(super) fn note_freed(&mut self, position: usize) {
        self.lanes[position].memory_bytes = 0;
    }

    /// True once: on the first call after the last worker has ended, unless the search was halted.
    pub(super) fn decide(&mut self) -> bool {
        let decides = !self.is_decided && !self.is_halted && self.live_positions().next().is_none();
        self.is_decided |= decides;
        decides
    }

    pub(super) fn halt(&mut self) {
        self.is_halted = !self.is_decided;
        (0..self.lanes.len()).for_each(|position| self.end(position, End::Stopped));
    }

    pub(super) fn memory_bytes(&self) -> usize {
        self.lanes.iter().map(|lane| lane.memory_bytes).sum()
    }

    /// Whether a worker that has ended still holds its memory.
    pub(super) fn is_freeing(&self) -> bool {
        self.lanes.iter().any(|lane| lane.end.is_some() && lane.memory_bytes > 0)
    }

    /// Ends the worker that holds the most memory, unless it is the last one.
    pub(super) fn retire_largest(&mut self) {
        let largest = self.live_positions().max_by_key(|&position| self.lanes[position].memory_bytes);
        if let Some(position) = largest
            && self.lanes[position].memory_bytes > 0
            && self.live_positions().count() > 1
        {
            self.end(position, End::OutOfMemory);
        }
    }

    pub(super) fn standing(&self) -> Standing<Answer> {
        let deciding_slot = match self.candidate {
            Some((slot, _)) if self.is_decided && self.schedule == Schedule::RoundRobin => Some(slot),
            _ => None,
        };
        let counts = |slot: Slot| deciding_slot.is_none_or(|deciding| slot <= deciding);
        let record = |(position, lane): (usize, &Lane)| Record {
            turns: lane.turns.clone(),
            counted_turns: (0..lane.turns.len()).take_while(|&round| counts(Slot { round, position })).count(),
            end: if counts(self.slot(position)) { lane.end.clone() } else { Some(End::Stopped) },
        };
        Standing {
            records: self.lanes.iter().enumerate().map(record).collect(),
            winner: self.candidate.as_ref().map(|(slot, _)| slot.position),
            answer: self.candidate.as_ref().and_then(|(_, answer)| answer.clone()),
            is_decided: self.is_decided,
        }
    }
}
