//! Where VAL takes a step's start or end to interfere with itself.
//!
//! VAL treats each `when` of a deferred effect as an action of its own, which reads at the step's start and writes at
//! its end. It also objects when an action reads an atom, writes it, and then adds it. What conditions read counts only
//! in a happening with more than one event.

use super::reading::ValReading;
use super::step_name;
use crate::pddl::model::{Change, Effect, Endpoint, Model, When};
use crate::validate::effects::{EnabledEffect, conditions_at};
use crate::validate::interference::{Access, Cell, Use};
use crate::validate::patterns::{Mentions, Pattern};
use crate::validate::step::Step;
use crate::validate::substitution::Substitution;
use crate::validate::timeline::Event;
use crate::validate::written::{PlanStep, StepId};

/// Whether an effect happens at the end of its step, under a condition that is tested earlier.
pub(crate) fn is_deferred(effect: &Effect) -> bool {
    effect.at == Endpoint::End && effect.conditions.iter().any(|(when, _)| *when != When::AtEnd)
}

/// A start or an end that VAL takes to interfere with itself.
pub(in crate::validate) struct SelfClash {
    pub(super) step: StepId,
    pub(super) endpoint: Endpoint,
    /// Whether VAL notices it only if something else happens at the same time.
    pub(super) needs_company: bool,
    has_company: bool,
    clause: String,
}

impl SelfClash {
    pub(super) fn is_fatal(&self) -> bool {
        self.has_company || !self.needs_company
    }

    pub(super) fn sentence(&self, plan: &[PlanStep]) -> String {
        let company = if self.needs_company { ", while something else happens at the same time" } else { "" };
        format!("VAL would reject this plan at {}: {}{company}.", step_name(self.step, plan), self.clause)
    }
}

/// The place of an effect in the order in which VAL applies those of one action.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Turn {
    PlainAdd,
    PlainOther,
    /// With its position among the effects that fire, which in a durative action counts from the last.
    Conditional(usize),
    /// These two may come in either order, and this is the one that VAL rejects.
    QuantifiedOther,
    QuantifiedAdd,
}

/// An instance of an effect that fires.
struct Firing<'e, 'a> {
    cell: Cell,
    access: Access,
    turn: Turn,
    effect: &'a Effect,
    bindings: &'e Substitution<'a>,
}

impl<'e, 'a> Firing<'e, 'a> {
    fn new(position: usize, EnabledEffect { effect, bindings }: &'e EnabledEffect<'a>) -> Self {
        let (cell, access) = match &effect.change {
            Change::Literal { atom, positive } => (Cell::Atom(bindings.atom(atom)), Access::of_literal(*positive)),
            Change::Numeric { update, fluent, .. } => {
                (Cell::Fluent(bindings.fluent(fluent)), Access::of_update(*update))
            }
        };
        let turn = match (effect.quantified.is_empty(), access) {
            (true, _) if !effect.conditions.is_empty() => Turn::Conditional(position),
            (true, Access::Add) => Turn::PlainAdd,
            (true, _) => Turn::PlainOther,
            (false, Access::Add) => Turn::QuantifiedAdd,
            (false, _) => Turn::QuantifiedOther,
        };
        Self { cell, access, turn, effect, bindings }
    }

    /// Whether VAL takes the two to be of one action.
    fn is_of_one_action_with(&self, other: &Self) -> bool {
        match (is_deferred(self.effect), is_deferred(other.effect)) {
            (false, false) => true,
            (true, true) => {
                [self, other].iter().all(|it| it.effect.quantified.is_empty())
                    && self.effect.when_place == other.effect.when_place
            }
            _ => false,
        }
    }

    /// Whether its conditions may have been read by the time of `turn`.
    fn is_tested_by(&self, turn: Turn) -> bool {
        !is_deferred(self.effect) && self.turn.min(Turn::QuantifiedOther) <= turn
    }
}

fn names(mentions: &Mentions<'_>, bindings: &Substitution<'_>, cell: &Cell) -> bool {
    let (symbol, objects) = cell.parts();
    let pattern = Pattern { symbol, objects: objects.iter().copied().map(Some).collect() };
    mentions.iter().any(|mention| mention.pattern(bindings).overlaps(&pattern))
}

/// The clash among the effects that fire at a point and its conditions, if there is one. One that needs no company
/// comes first.
pub(in crate::validate) fn clash_of_effects(
    model: &Model,
    (id, step): (StepId, &Step<'_>),
    endpoint: Endpoint,
    instances: &[EnabledEffect<'_>],
    has_company: bool,
) -> Option<SelfClash> {
    let mut firing_now: Vec<_> = instances.iter().filter(|instance| instance.effect.at == endpoint).collect();
    if step.schema.duration.is_some() {
        firing_now.reverse();
    }
    let mut firings: Vec<_> = firing_now.iter().enumerate().map(|(position, it)| Firing::new(position, it)).collect();
    firings.sort_by(|one, other| (&one.cell, one.turn).cmp(&(&other.cell, other.turn)));
    let clash = |needs_company, clause| Some(SelfClash { step: id, endpoint, needs_company, has_company, clause });
    if let Some(cell) = contested_cell(model, &firings) {
        let cell = cell.text(model);
        return clash(
            false,
            format!("it takes an effect with an earlier condition to interfere with another on {cell}"),
        );
    }

    let when = endpoint.when();
    let is_read_by = |cell: &Cell, turn: Turn| {
        let mut tested = firings.iter().filter(|firing| firing.is_tested_by(turn));
        let preferred = step.schema.preferences.iter().flat_map(|it| conditions_at(&it.conditions, when));
        names(&Mentions::of(model, conditions_at(&step.schema.conditions, when).chain(preferred)), &step.bindings, cell)
            || tested
                .any(|it| names(&Mentions::of(model, conditions_at(&it.effect.conditions, when)), it.bindings, cell))
    };
    for writers in firings.chunk_by(|one, other| one.cell == other.cell) {
        let Firing { cell, turn, .. } = &writers[0];
        if writers.iter().any(|writer| is_deferred(writer.effect)) {
            if is_read_by(cell, Turn::QuantifiedAdd) {
                let cell = cell.text(model);
                return clash(true, format!("the step needs {cell} and changes it under an earlier condition"));
            }
        } else if writers[1..].iter().any(|writer| writer.access == Access::Add) && is_read_by(cell, *turn) {
            let deed = if writers[0].access == Access::Add { "adds it twice" } else { "both deletes and adds it" };
            return clash(true, format!("the step reads {} and {deed}", cell.text(model)));
        }
    }
    None
}

/// What two of a step's effects use in different ways, if VAL takes them to be of two actions. `firings` is sorted.
fn contested_cell<'f>(model: &Model, firings: &'f [Firing<'_, '_>]) -> Option<&'f Cell> {
    if !firings.iter().any(|firing| is_deferred(firing.effect)) {
        return None;
    }
    for writers in firings.chunk_by(|one, other| one.cell == other.cell) {
        let mut deletes = writers.iter().filter(|writer| writer.access == Access::Delete);
        let adds = writers.iter().filter(|writer| writer.access == Access::Add);
        if deletes.any(|delete| adds.clone().any(|add| !add.is_of_one_action_with(delete))) {
            return Some(&writers[0].cell);
        }
    }
    firings.iter().find_map(|reader| {
        let Change::Numeric { value, .. } = &reader.effect.change else { return None };
        let reads = Mentions::of_expression(model, value);
        reads.iter().next()?;
        let is_rival =
            |writer: &&Firing<'_, '_>| !std::ptr::eq(*writer, reader) && !writer.is_of_one_action_with(reader);
        firings.iter().filter(is_rival).map(|writer| &writer.cell).find(|cell| names(&reads, reader.bindings, cell))
    })
}

/// The clash between what a happening writes and the `at start` conditions of a starting step's deferred effects,
/// whether or not those hold.
pub(in crate::validate) fn clash_at_start(
    model: &Model,
    (id, step): (StepId, &Step<'_>),
    mut written: impl Iterator<Item = Cell>,
    has_company: bool,
) -> Option<SelfClash> {
    let effects = step.schema.effects.iter().filter(|it| is_deferred(it) && !ValReading::ignores_conditions(it));
    let reads = Mentions::of(model, effects.flat_map(|effect| conditions_at(&effect.conditions, When::AtStart)));
    reads.iter().next()?;
    let cell = written.find(|cell| names(&reads, &step.bindings, cell))?.text(model);
    let clause = format!("the condition of an effect at its end reads {cell} just as that is changed");
    Some(SelfClash { step: id, endpoint: Endpoint::Start, needs_company: true, has_company, clause })
}

/// The points that both add and delete an atom which another event of their happening adds. To VAL the delete counts.
pub(in crate::validate) fn clashes_of_renewals(model: &Model, writes: &[Use]) -> Vec<SelfClash> {
    let mut writes: Vec<_> = writes.iter().collect();
    writes.sort_unstable();
    let clash = |writers: &[&Use]| {
        let delete = writers.iter().find(|writer| writer.access == Access::Delete)?;
        writers.iter().find(|writer| writer.access == Access::Add && writer.event != delete.event)?;
        let Event::Step(step, endpoint) = delete.event else { return None };
        let clause = format!("the step deletes {} as well as adding it", delete.cell.text(model));
        Some(SelfClash { step, endpoint, needs_company: true, has_company: true, clause })
    };
    writes.chunk_by(|one, other| one.cell == other.cell).filter_map(clash).collect()
}
