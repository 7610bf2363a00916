//! When the atoms that only timed literals change are true, and when they are false.

use std::collections::BTreeMap;

use crate::base::ids::Lists;
use crate::base::time::Time;
use crate::pddl::model::When;
use crate::task::{ActionId, Literal, Task};

/// From one timed literal to the next.
#[derive(Clone, Copy)]
struct TimeWindow {
    from: Time,
    until: Time,
}

/// The least distances between a condition and what achieves or undoes it.
#[derive(Clone, Copy)]
pub(crate) struct Gaps {
    pub(crate) epsilon: Time,
    /// For an `over all` condition.
    pub(crate) invariant: Time,
}

impl Gaps {
    pub(crate) fn around(self, when: When) -> Time {
        if when == When::OverAll { self.invariant } else { self.epsilon }
    }
}

/// The first and the last point at which a step's condition must hold.
pub(crate) fn extent<Point: Copy>(when: When, start: Point, end: Point) -> (Point, Point) {
    (if when == When::AtEnd { end } else { start }, if when == When::AtStart { start } else { end })
}

/// The action's literal conditions, each with when it must hold.
pub(crate) fn literal_conditions(task: &Task, action: ActionId) -> impl Iterator<Item = (When, Literal)> + Clone {
    When::ALL
        .into_iter()
        .flat_map(move |when| task.conditions(action, when).iter().map(move |&literal| (when, literal)))
}

/// A step cannot start at or after the time asked for.
#[derive(Clone, Copy)]
pub(crate) struct Late {
    /// By how much it misses the last window of a condition.
    pub(crate) by: Time,
}

/// Each literal's windows, in order.
pub(crate) struct TimeWindows(Lists<Literal, TimeWindow>);

impl TimeWindows {
    /// `initial` has the literal that holds at first for each windowed atom.
    pub(crate) fn new(task: &Task, initial: impl Iterator<Item = Literal>) -> Self {
        let mut holding: BTreeMap<_, _> = initial.map(|literal| (literal.atom(), (literal, -Time::INFINITE))).collect();
        let mut windows = Vec::new();
        for &(time, literal) in &task.timed_literals {
            if let Some(old) = holding.get_mut(&literal.atom()).filter(|(held, _)| *held != literal) {
                let (held, from) = *old;
                windows.push((held, TimeWindow { from, until: time }));
                *old = (literal, time);
            }
        }
        windows.extend(holding.values().map(|&(held, from)| (held, TimeWindow { from, until: Time::INFINITE })));
        Self(Lists::grouped(task.atom_count() * 2, windows.iter().copied()))
    }

    /// When the literal first holds.
    pub(crate) fn opening(&self, literal: Literal) -> Time {
        self.0[literal].first().map_or(Time::INFINITE, |first| first.from.max(Time::ZERO))
    }

    /// When the action must be over for the sake of its windows, if it takes its least duration.
    pub(crate) fn due(&self, task: &Task, action: ActionId) -> Time {
        let duration = task.duration(action).unwrap_or_default().least;
        (self.latest_start(literal_conditions(task, action), duration) + duration).min(Time::INFINITE)
    }

    /// The last start at which all of `conditions` can hold, or [`Time::INFINITE`] if no window closes for good.
    pub(crate) fn latest_start(&self, conditions: impl Iterator<Item = (When, Literal)>, duration: Time) -> Time {
        let starts = conditions.filter_map(|(when, literal)| {
            let last = self.0[literal].last().filter(|last| last.until < Time::INFINITE)?;
            Some(last.until - extent(when, Time::ZERO, duration).1)
        });
        starts.fold(Time::INFINITE, Time::min)
    }

    /// The first start from `time` on at which all of `conditions` hold.
    pub(crate) fn first_start(
        &self,
        conditions: impl Iterator<Item = (When, Literal)> + Clone,
        duration: Time,
        gaps: Gaps,
        time: Time,
    ) -> Result<Time, Late> {
        let mut start = time;
        loop {
            let before = start;
            for (when, literal) in conditions.clone() {
                start = self.first_fit(when, literal, duration, gaps.around(when), start)?;
            }
            if start == before {
                return Ok(start);
            }
        }
    }

    /// The first start from `time` on at which one condition lies within a window, with `gap` on both sides.
    fn first_fit(&self, when: When, literal: Literal, duration: Time, gap: Time, time: Time) -> Result<Time, Late> {
        let (first, last) = extent(when, Time::ZERO, duration);
        let mut late = Late { by: Time::INFINITE };
        for window in &self.0[literal] {
            let (soonest, latest) = (time.max(window.from + gap - first), window.until - gap - last);
            if soonest <= latest {
                return Ok(soonest);
            }
            late.by = soonest - latest;
        }
        Err(late)
    }
}
