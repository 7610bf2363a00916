//! Timed initial fluents, such as `(at 10 (= (price) 3))` and `(at 20 (increase (stock) 5))`.

use rustc_hash::FxHashMap;

use super::Checker;
use crate::base::time::Time;
use crate::pddl::code::Code;
use crate::pddl::model::{GroundFluent, Operation, TimedFluent, Update};
use crate::pddl::source::Span;

/// What it adds to its fluent, if it is an increase or a decrease.
fn shift(timed: &TimedFluent) -> Option<f64> {
    timed.update.is_shift().then(|| timed.update.apply(0.0, timed.value))
}

impl Checker<'_, '_> {
    /// To be called once the initial values are known. Changes from before time 0 are made to those.
    pub(super) fn add_timed_fluents(&mut self, written: Vec<(TimedFluent, Span)>) {
        if written.is_empty() {
            return;
        }
        let initial = self.model.initial_values.iter().enumerate();
        // A fluent that has a value by now, with its position if that is an initial one.
        let mut defined: FxHashMap<GroundFluent, Option<usize>> =
            initial.map(|(position, (fluent, _))| (fluent.clone(), Some(position))).collect();
        for (timed, span) in self.one_for_each_time(written) {
            if timed.update != Update::Assign && !timed.update.is_shift() {
                self.findings.report(Code::Unsupported, span, "scaling a fluent at a fixed time is not supported");
            } else if timed.update.is_shift() && !defined.contains_key(&timed.fluent) {
                let message = format!("`:init` has given this fluent no value by time {}", timed.time);
                self.findings.report(Code::BadNumber, span, message);
            } else if timed.time >= Time::ZERO {
                defined.entry(timed.fluent.clone()).or_default();
                self.model.timed_fluents.push(timed);
            } else if let Some(&Some(position)) = defined.get(&timed.fluent) {
                let value = &mut self.model.initial_values[position].1;
                *value = timed.update.apply(*value, timed.value);
            } else {
                defined.insert(timed.fluent.clone(), Some(self.model.initial_values.len()));
                self.model.initial_values.push((timed.fluent, timed.value));
            }
        }
    }

    /// Sorts the changes, drops repeated assignments, and adds up the increases and decreases of one time.
    fn one_for_each_time(&mut self, mut written: Vec<(TimedFluent, Span)>) -> Vec<(TimedFluent, Span)> {
        written.sort_by(|(one, _), (other, _)| (one.time, &one.fluent).cmp(&(other.time, &other.fluent)));
        written.dedup_by(|(next, span), (kept, _)| {
            if (next.time, &next.fluent) != (kept.time, &kept.fluent) {
                return false;
            }
            if let Some((first, second)) = shift(kept).zip(shift(next)) {
                (kept.update, kept.value) = (Update::Increase, Operation::Add.apply(first, second));
            } else if (next.update, next.value) != (kept.update, kept.value) {
                let message = format!("this fluent is changed in two ways at time {}", next.time);
                self.findings.report(Code::ContradictoryInit, *span, message);
            }
            true
        });
        written
    }
}
