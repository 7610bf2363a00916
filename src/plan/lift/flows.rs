//! Pins the times that continuous change depends on.
//!
//! While a fluent flows, its value depends on how far apart events are, and not only on their order. So the events that bear
//! on it form a chain, and neighbours within a flow keep their very distance. A least gap is enough to say that: the step of the
//! flow has a fixed duration, which the gaps within it add up to. Between flows the chain can stretch.

use std::collections::{BTreeMap, BTreeSet};

use super::causal_structure::{CausalStructure, EventId, EventSpan, FlowRecord};
use super::precedences::{Precedences, Reason};
use crate::base::stop::Stopped;
use crate::task::{Access, FluentId, Variable};

/// What the course of one fluent, and the truth of the conditions that watch it, depend on.
struct Bearings {
    events: BTreeSet<EventId>,
    flows: Vec<EventSpan>,
}

type FlowsByFluent<'a> = BTreeMap<FluentId, Vec<&'a FlowRecord>>;

/// `None` if only the durations of its own flows matter.
fn bearings(fluent: FluentId, by_fluent: &FlowsByFluent<'_>, structure: &CausalStructure) -> Option<Bearings> {
    let own = Variable::Fluent(fluent);
    let watchers: Vec<_> = structure.invariants.iter().filter(|it| it.variables.contains(&own)).collect();
    let mut variables: BTreeSet<_> = watchers.iter().flat_map(|it| it.variables.iter().copied()).chain([own]).collect();
    let is_watched = |&(&other, _): &(&FluentId, _)| variables.contains(&Variable::Fluent(other));
    let flows: Vec<&FlowRecord> = by_fluent.iter().filter(is_watched).flat_map(|(_, flows)| flows).copied().collect();
    variables.extend(flows.iter().flat_map(|flow| &flow.inputs).copied().map(Variable::Fluent));

    let uses_of = |variable: &Variable| {
        let first = structure.uses.partition_point(|used| used.variable < *variable);
        &structure.uses[first..structure.uses.partition_point(|used| used.variable <= *variable)]
    };
    let uses: Vec<_> =
        variables.iter().flat_map(uses_of).filter(|it| it.variable == own || it.access.writes()).collect();
    if watchers.is_empty() && uses.iter().all(|used| used.variable == own && used.access == Access::SHIFT) {
        return None;
    }
    let flows: Vec<_> = flows.iter().map(|flow| flow.span).collect();
    let spans = flows.iter().chain(watchers.iter().map(|watcher| &watcher.span));
    let events = spans.flat_map(|span| [span.from, span.until]).chain(uses.iter().map(|used| used.event)).collect();
    Some(Bearings { events, flows })
}

impl Precedences<'_> {
    pub(super) fn pin_flows(&mut self, structure: &CausalStructure) -> Result<(), Stopped> {
        let mut by_fluent = FlowsByFluent::new();
        for flow in &structure.flows {
            by_fluent.entry(flow.fluent).or_default().push(flow);
        }
        for &fluent in by_fluent.keys() {
            self.stop.check()?;
            if let Some(bearings) = bearings(fluent, &by_fluent, structure) {
                self.pin(bearings);
            }
        }
        Ok(())
    }

    fn pin(&mut self, Bearings { events, mut flows }: Bearings) {
        flows.sort_unstable_by_key(|span| span.from);
        let mut flows = flows.into_iter().peekable();
        let mut flowing_until = None;
        for (&before, &after) in events.iter().zip(events.iter().skip(1)) {
            while let Some(span) = flows.next_if(|span| span.from <= before) {
                flowing_until = flowing_until.max(Some(span.until));
            }
            let distance = self.events[after].time - self.events[before].time;
            if flowing_until >= Some(after) {
                self.order_by(before, after, distance);
            } else {
                self.order(before, after, Reason::Causal);
            }
            // A strict condition may be false at the very moment at which its step and a flow start or end together.
            if self.events[before].time == self.events[after].time {
                self.order(after, before, Reason::Causal);
            }
        }
    }
}
