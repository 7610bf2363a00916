//! Finds the actions and atoms that can matter to the goal, by chaining back from it (Nebel, Dimopoulos and Koehler, 1997).

use super::Achievers;
use crate::base::ids::{IdVec, Lists};
use crate::base::proof::Guarantees;
use crate::base::stop::{Stop, Stopped};
use crate::pddl::model::Update;
use crate::task::directions::{Directions, directions_in, helpful_directions};
use crate::task::{ActionId, AtomId, AtomSet, Condition, FluentId, Literal, NumericEffect, Task};

/// The part of a task that the goal may depend on. A search need not look at anything else.
pub(crate) struct Relevance {
    /// In ascending order.
    pub(crate) actions: Vec<ActionId>,
    pub(crate) atoms: AtomSet,
    /// Whether making the literal true can help.
    pub(crate) literals: IdVec<Literal, bool>,
    /// The directions in which changing the fluent can help.
    pub(crate) fluents: IdVec<FluentId, Directions>,
}

impl Relevance {
    /// Dropping the other actions from a plan leaves a plan, and [`Task::cost`] is never negative.
    pub(crate) const GUARANTEES: Guarantees = Guarantees::BestCost;

    pub(super) fn new(task: &Task, achievers: &Achievers, stop: &Stop) -> Result<Self, Stopped> {
        let changes_of = |action| {
            let numeric = task.conditional_effects(action).iter().flat_map(|effect| &effect.numeric);
            numeric.map(move |effect| (effect.fluent, (action, Directions::of_effect(effect))))
        };
        let changers = Lists::grouped(task.initial_values.len(), task.actions().flat_map(changes_of));
        let bodies: Lists<AtomId, _> =
            Lists::grouped(task.atom_count(), task.axioms.iter().map(|axiom| (axiom.head, &axiom.body)));

        let mut chaining = BackChaining::new(task);
        for goal in &task.goal {
            chaining.want_condition(goal, true);
        }
        loop {
            stop.check()?;
            if let Some(literal) = chaining.open_literals.pop() {
                for &action in &achievers[literal] {
                    chaining.want_action(action);
                }
                for body in &bodies[literal.atom()] {
                    chaining.want_condition(body, literal.is_positive());
                }
            } else if let Some((fluent, wanted)) = chaining.open_fluents.pop() {
                for &(action, _) in changers[fluent].iter().filter(|(_, directions)| directions.overlap(wanted)) {
                    chaining.want_action(action);
                }
            } else {
                return Ok(chaining.finish());
            }
        }
    }

    /// For a search that cares for more than the goal, and may take any of `actions`.
    pub(crate) fn of_everything(task: &Task, actions: Vec<ActionId>) -> Self {
        let literals = IdVec::filled(true, task.atom_count() * 2);
        let fluents = IdVec::filled(Directions::BOTH, task.initial_values.len());
        Self { actions, ..BackChaining { literals, fluents, ..BackChaining::new(task) }.finish() }
    }

    pub(super) fn memory_bytes(&self) -> usize {
        size_of_val(&*self.actions) + size_of_val(&*self.literals) + size_of_val(&*self.fluents)
    }
}

/// What is known to be wanted so far, and what of that has not been followed to its achievers.
struct BackChaining<'task> {
    task: &'task Task,
    actions: IdVec<ActionId, bool>,
    literals: IdVec<Literal, bool>,
    fluents: IdVec<FluentId, Directions>,
    open_literals: Vec<Literal>,
    open_fluents: Vec<(FluentId, Directions)>,
}

impl<'task> BackChaining<'task> {
    fn new(task: &'task Task) -> Self {
        Self {
            task,
            actions: IdVec::filled(false, task.action_count()),
            literals: IdVec::filled(false, task.atom_count() * 2),
            fluents: IdVec::filled(Directions::default(), task.initial_values.len()),
            open_literals: Vec::new(),
            open_fluents: Vec::new(),
        }
    }

    #[inline]
    fn want_literal(&mut self, literal: Literal) {
        if !self.literals[literal] {
            self.literals[literal] = true;
            self.open_literals.push(literal);
        }
    }

    fn want_fluent(&mut self, fluent: FluentId, directions: Directions) {
        let wanted = self.fluents[fluent].with(directions);
        if self.fluents[fluent] != wanted {
            self.fluents[fluent] = wanted;
            self.open_fluents.push((fluent, wanted));
        }
    }

    /// Wants the condition to be true, or false if not `holds`.
    fn want_condition(&mut self, condition: &Condition, holds: bool) {
        match condition {
            Condition::Literal(literal) => self.want_literal(if holds { *literal } else { !*literal }),
            Condition::Comparison(comparison) => {
                helpful_directions(&self.task.comparisons[*comparison], &mut |fluent, directions| {
                    self.want_fluent(fluent, if holds { directions } else { Directions::BOTH });
                })
            }
            Condition::And(parts) | Condition::Or(parts) => {
                for part in parts {
                    self.want_condition(part, holds);
                }
            }
        }
    }

    #[inline]
    fn want_action(&mut self, action: ActionId) {
        if self.actions[action] {
            return;
        }
        self.actions[action] = true;
        for &literal in self.task.preconditions(action) {
            self.want_literal(literal);
        }
        let Some(extras) = self.task.extras(action) else { return };
        for (_, condition) in &extras.conditions {
            self.want_condition(condition, true);
        }
        for effect in &extras.effects {
            // An effect may have to be switched on or off.
            for (_, condition) in &effect.conditions {
                self.want_condition(condition, true);
                self.want_condition(condition, false);
            }
            for change in &effect.numeric {
                self.want_operands(change);
            }
        }
    }

    fn want_operands(&mut self, effect: &NumericEffect) {
        directions_in(&effect.value, Directions::BOTH, &mut |fluent, directions| self.want_fluent(fluent, directions));
        // Scaling may turn a fluent's sign, and an undefined fluent must be assigned before it is changed.
        let is_scaled = matches!(effect.update, Update::ScaleUp | Update::ScaleDown);
        if is_scaled || self.task.initial_values[effect.fluent].is_nan() {
            self.want_fluent(effect.fluent, Directions::BOTH);
        }
    }

    fn finish(self) -> Relevance {
        let mut atoms = AtomSet::empty(self.task);
        for literal in self.literals.ids().filter(|&literal| self.literals[literal]) {
            atoms.insert(literal.atom());
        }
        let actions = self.task.actions().filter(|action| self.actions[*action]).collect();
        Relevance { actions, atoms, literals: self.literals, fluents: self.fluents }
    }
}
