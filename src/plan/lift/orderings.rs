//! The links, orderings and windows that keep every other schedule as valid as the one replayed.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::causal_structure::{CausalStructure, Cause, EventId, EventSpan, Period, Support, UnlinkedInvariant};
use super::precedences::{Precedences, Reason};
use super::trajectory::Writers;
use super::{Deordering, LiftSettings, one_sided};
use crate::base::ids::IdVec;
use crate::base::stop::{Stop, Stopped};
use crate::pddl::model::Model;
use crate::plan::CommutingBatches;
use crate::plan::batches::Batch;
use crate::plan::ground_plan::GroundPlan;
use crate::plan::partial_order::{Consumer, Link, PartialOrder, Producer};
use crate::task::{AtomId, Variable};

/// For each period of each atom, the number of causal links that it provides.
type LinkCounts = IdVec<AtomId, Vec<usize>>;

type Uses = BTreeMap<Variable, CommutingBatches<EventId>>;

/// Everything of the partial order but its steps.
pub(super) fn constrain(
    model: &Model,
    plan: &GroundPlan,
    mut structure: CausalStructure,
    writers: &Writers,
    settings: LiftSettings,
    stop: &Stop,
) -> Result<Deordering, Stopped> {
    let link_counts = close_supports(&mut structure, stop)?;
    let resource_runs = one_sided::take_runs(plan, &mut structure, stop)?;
    let mut precedences =
        Precedences { events: &structure.events, settings, stop, result: PartialOrder::default(), has_hubs: false };
    for support in &structure.supports {
        stop.check()?;
        precedences.result.links.extend(link(plan, &structure, support));
    }
    precedences.order_consumers(&structure, &link_counts)?;
    for (periods, link_counts) in structure.periods.iter().zip(link_counts.iter()) {
        stop.check()?;
        precedences.demote_threats(periods, link_counts);
    }

    let mut uses = Uses::new();
    for same_variable in structure.uses.chunk_by(|left, right| left.variable == right.variable) {
        let batches = uses.entry(same_variable[0].variable).or_default();
        for used in same_variable {
            stop.check()?;
            batches.push(used.access, used.event);
        }
        precedences.separate(batches)?;
    }
    precedences.protect_invariants(&structure.invariants, &uses)?;
    for [earlier, later] in resource_runs.iter().flat_map(|runs| runs.array_windows()) {
        precedences.order_groups(earlier, later, Reason::Causal)?;
    }
    precedences.pin_flows(&structure)?;
    precedences.protect_trajectory(model, plan, writers)?;
    Ok(Deordering { order: precedences.result, has_hubs: precedences.has_hubs })
}

/// Adds the supports of the conditional effects that bear on other supports.
fn close_supports(structure: &mut CausalStructure, stop: &Stop) -> Result<LinkCounts, Stopped> {
    let mut link_counts: LinkCounts = structure.periods.iter().map(|periods| vec![0; periods.len()]).collect();
    let mut next = 0;
    while let Some(&Support { literal, period, .. }) = structure.supports.get(next) {
        stop.check()?;
        next += 1;
        let count = &mut link_counts[literal.atom()][period];
        *count += 1;
        if *count == 1 {
            structure.supports.append(&mut structure.periods[literal.atom()][period].supports);
            structure.supports.extend(structure.confrontations.remove(&literal).unwrap_or_default());
        }
    }
    Ok(link_counts)
}

/// `None` for the initial state.
fn producer(structure: &CausalStructure, support: &Support) -> Option<EventId> {
    (support.period > 0).then(|| structure.periods[support.literal.atom()][support.period].writers[0])
}

/// `None` where a step supports itself.
fn link(plan: &GroundPlan, structure: &CausalStructure, support: &Support) -> Option<Link> {
    let producer = match producer(structure, support).map(|event| structure.events[event]) {
        None => Producer::Initial,
        Some(event) => match event.cause {
            Cause::Step(point) => Producer::Step(point.step),
            Cause::TimedLiteral(_) | Cause::TimedFluent(_) => Producer::TimedLiteral(event.time),
        },
    };
    let consumer = match support.span.and_then(|span| structure.events[span.from].step()) {
        Some(step) if producer == Producer::Step(step) => return None,
        Some(step) => Consumer::Step(step),
        None => Consumer::Goal,
    };
    let atom = plan.atoms[support.literal.atom()].clone()?;
    Some(Link { producer, consumer, atom, positive: support.literal.is_positive() })
}

/// The writers that threaten a period's links, given the periods on one side of it, nearest first, with their link
/// counts. It stops at the next period of the same value that has a link, whose own orderings take care of the rest.
fn threats<'a>(periods: impl Iterator<Item = (&'a Period, &'a usize)>) -> impl Iterator<Item = EventId> {
    let within_reach = periods.enumerate().take_while(|&(distance, (_, &links))| distance % 2 == 0 || links == 0);
    within_reach.step_by(2).flat_map(|(_, (period, _))| period.writers.iter().copied())
}

impl Precedences<'_> {
    /// Puts each consumer after its producer, and promotes the threats that came after it.
    fn order_consumers(&mut self, structure: &CausalStructure, link_counts: &LinkCounts) -> Result<(), Stopped> {
        let later_threats = |atom: AtomId, period: usize| {
            threats(structure.periods[atom][period + 1..].iter().zip(&link_counts[atom][period + 1..]))
        };
        let mut big_groups = BTreeMap::<(AtomId, usize), Vec<EventId>>::new();
        for support in &structure.supports {
            self.stop.check()?;
            let Some(span) = support.span else { continue };
            if let Some(producer) = producer(structure, support) {
                self.order(producer, span.from, Reason::Causal);
            }
            let (atom, period) = (support.literal.atom(), support.period);
            let mut first_threats = later_threats(atom, period);
            if self.is_big(link_counts[atom][period]) && first_threats.nth(self.settings.largest_small_group).is_some()
            {
                big_groups.entry((atom, period)).or_default().push(span.until);
            } else {
                for threat in later_threats(atom, period) {
                    self.order(span.until, threat, Reason::Causal);
                }
            }
        }
        for ((atom, period), mut consumers) in big_groups {
            consumers.sort_unstable();
            consumers.dedup();
            self.order_groups(&consumers, &later_threats(atom, period).collect::<Vec<_>>(), Reason::Causal)?;
        }
        Ok(())
    }

    /// Keeps the threats that came before an atom's links there.
    fn demote_threats(&mut self, periods: &[Period], link_counts: &[usize]) {
        for position in (1..periods.len()).filter(|&position| link_counts[position] > 0) {
            for threat in threats(periods[..position].iter().zip(&link_counts[..position]).rev()) {
                self.order(threat, periods[position].writers[0], Reason::Causal);
            }
        }
    }

    /// Orders the uses of one variable that do not commute.
    fn separate(&mut self, uses: &CommutingBatches<EventId>) -> Result<(), Stopped> {
        for (first, second) in uses.batches().iter().zip(uses.batches().iter().skip(1)) {
            let (earlier, later) = (&uses.uses()[first.positions.clone()], &uses.uses()[second.positions.clone()]);
            self.order_groups(earlier, later, Reason::Mutex)?;
            if first.access.writes() && second.access.reads() {
                self.keep_simultaneous(earlier, later);
            }
        }
        Ok(())
    }

    /// Only a conditional effect that does not fire can read what the same happening writes. It must not see the write.
    fn keep_simultaneous(&mut self, writes: &[EventId], reads: &[EventId]) {
        let events = self.events;
        let happening = events[reads[0]].happening;
        let writes = writes.iter().rev().take_while(|&&write| events[write].happening == happening);
        for &write in writes.take_while(|_| !self.stop.is_requested()) {
            for &read in reads.iter().take_while(|&&read| events[read].happening == happening) {
                if !self.widens(write, read) {
                    self.order(read, write, Reason::Causal);
                }
            }
        }
    }

    /// Keeps each write that an invariant reads before, within or after its span.
    fn protect_invariants(&mut self, invariants: &[UnlinkedInvariant], uses: &Uses) -> Result<(), Stopped> {
        let mut watcher_counts = FxHashMap::<Variable, usize>::default();
        for &variable in invariants.iter().flat_map(|invariant| &invariant.variables) {
            *watcher_counts.entry(variable).or_default() += 1;
        }
        // Each invariant may cut a batch at another place, so no one hub would do. In a chain any member is a hub.
        let mut chained = FxHashSet::default();
        for (&variable, batches) in uses {
            if !self.is_big(watcher_counts.get(&variable).copied().unwrap_or(0)) {
                continue;
            }
            for batch in batches.batches() {
                if batch.access.writes() && self.is_big(batch.positions.len()) {
                    let events = &batches.uses()[batch.positions.clone()];
                    self.chain(events);
                    chained.extend(events.iter().map(|&event| (variable, event)));
                }
            }
        }

        let mut ordered_within = FxHashSet::default();
        for UnlinkedInvariant { span, variables } in invariants {
            let mut within = Vec::new();
            for &variable in variables {
                self.stop.check()?;
                if let Some(batches) = uses.get(&variable) {
                    let is_chained = |event: &EventId| chained.contains(&(variable, *event));
                    within.extend(self.keep_writes_outside(*span, batches, is_chained));
                }
            }
            within.sort_unstable();
            within.dedup();
            self.keep_writes_within(*span, &within, &mut ordered_within);
        }
        Ok(())
    }

    /// Orders the writes of one variable that came before or after the span, and returns the others.
    fn keep_writes_outside(
        &mut self,
        span: EventSpan,
        batches: &CommutingBatches<EventId>,
        is_chained: impl Fn(&EventId) -> bool,
    ) -> Vec<EventId> {
        let (events, uses) = (self.events, batches.uses());
        let start = uses.partition_point(|&event| events[event].happening <= events[span.from].happening);
        let end = start.max(uses.partition_point(|&event| events[event].happening < events[span.until].happening));
        let writes = |positions| {
            let writing = batches.within(positions).filter(|batch| batch.access.writes());
            writing.map(|batch: Batch| &uses[batch.positions])
        };
        // Writes beyond the nearest batch of them are ordered already.
        if let Some(before) = writes(0..start).next_back() {
            let nearest = if is_chained(&before[0]) { &before[before.len() - 1..] } else { before };
            for &write in nearest {
                self.order(write, span.from, Reason::Causal);
            }
        }
        if let Some(after) = writes(end..uses.len()).next() {
            let nearest = if is_chained(&after[0]) { &after[..1] } else { after };
            for &write in nearest {
                self.order(span.until, write, Reason::Causal);
            }
        }
        writes(start..end).flatten().copied().collect()
    }

    /// `ordered` holds the neighbours that other invariants have ordered.
    fn keep_writes_within(&mut self, span: EventSpan, writes: &[EventId], ordered: &mut FxHashSet<[EventId; 2]>) {
        if let (Some(&first), Some(&last)) = (writes.first(), writes.last()) {
            self.order(span.from, first, Reason::Causal);
            self.order(last, span.until, Reason::Causal);
        }
        self.keep_order(writes, ordered);
    }

    /// Keeps sorted events in their order, and those of one happening together. `ordered` holds neighbours that are so already.
    pub(super) fn keep_order(&mut self, events: &[EventId], ordered: &mut FxHashSet<[EventId; 2]>) {
        for &[before, after] in events.array_windows() {
            if ordered.insert([before, after]) {
                self.order(before, after, Reason::Causal);
                if self.events[before].happening == self.events[after].happening {
                    self.order(after, before, Reason::Causal);
                }
            }
        }
    }
}
