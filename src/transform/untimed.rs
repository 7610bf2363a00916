//! A temporal task with time ignored: starts, ends and timed literals may come in any order that keeps each start before
//! its end.
//!
//! Every plan of the temporal task is one of this task too, so if this has none, neither has that. The converse fails,
//! so there is no way back. Simultaneous points may be put in any order, since PDDL lets only those coincide that commute.

use crate::base::ids::{Id, IdVec};
use crate::base::stop::{Stop, Stopped};
use crate::base::time::Time;
use crate::pddl::model::{Endpoint, When};
use crate::task::footprint::for_each_variable;
use crate::task::{
    ActionId, ActionParts, AtomId, Axiom, Condition, ConditionalEffect, Expression, FluentId, Literal, Task, Variable,
};

/// The ends of a step that may be shorter than this can be one happening, given the validator's tolerance on durations.
/// Its `over all` conditions then need never hold.
const SURELY_LASTING: Time = Time::from_ticks(10_000);

/// The relaxed task. It keeps the ids of atoms and fluents, and its goal starts with one conjunct for each of the source's.
pub(crate) fn ignore_time(source: &Task, stop: &Stop) -> Result<Task, Stopped> {
    let mut builder = UntimedBuilder::new(source, Unknowns::find(source, stop)?);
    for action in source.actions() {
        stop.check()?;
        builder.add_action(action);
    }
    builder.add_timed_literals();
    builder.add_timed_fluents();
    Ok(builder.task)
}

/// The atoms and fluents that depend on a duration, or on what held at another moment of a step. The relaxed task does not
/// follow them, and takes every condition on them to hold.
struct Unknowns {
    atoms: IdVec<AtomId, bool>,
    fluents: IdVec<FluentId, bool>,
    count: usize,
}

impl Unknowns {
    fn find(task: &Task, stop: &Stop) -> Result<Self, Stopped> {
        let atoms = IdVec::filled(false, task.atom_count());
        let mut unknowns = Self { atoms, fluents: IdVec::filled(false, task.initial_values.len()), count: 0 };
        loop {
            let known_before = unknowns.count;
            for action in task.actions() {
                stop.check()?;
                for effect in task.conditional_effects(action) {
                    unknowns.spread_through(task, effect);
                }
            }
            for axiom in &task.axioms {
                if unknowns.occur_in(task, &axiom.body) {
                    unknowns.insert(Variable::Atom(axiom.head));
                }
            }
            if unknowns.count == known_before {
                return Ok(unknowns);
            }
        }
    }

    fn spread_through(&mut self, task: &Task, effect: &ConditionalEffect) {
        let is_unknown =
            |(when, condition): &(When, Condition)| *when != effect.at.when() || self.occur_in(task, condition);
        let may_fire_or_not = effect.conditions.iter().any(is_unknown);
        for literal in effect.literals.iter().filter(|_| may_fire_or_not) {
            self.insert(Variable::Atom(literal.atom()));
        }
        for change in &effect.numeric {
            if may_fire_or_not || change.is_flow() || self.occur_in_expression(&change.value) {
                self.insert(Variable::Fluent(change.fluent));
            }
        }
    }

    fn insert(&mut self, variable: Variable) {
        self.count += usize::from(!self.contains(variable));
        match variable {
            Variable::Atom(atom) => self.atoms[atom] = true,
            Variable::Fluent(fluent) => self.fluents[fluent] = true,
        }
    }

    fn contains(&self, variable: Variable) -> bool {
        match variable {
            Variable::Atom(atom) => self.atoms[atom],
            Variable::Fluent(fluent) => self.fluents[fluent],
        }
    }

    fn occur_in(&self, task: &Task, condition: &Condition) -> bool {
        let mut occurs = false;
        for_each_variable(task, condition, &mut |variable| occurs |= self.contains(variable));
        condition.for_each_comparison(&mut |id| {
            occurs |= task.comparisons[id].left.reads_duration() || task.comparisons[id].right.reads_duration();
        });
        occurs
    }

    fn occur_in_expression(&self, expression: &Expression) -> bool {
        let mut occurs = expression.reads_duration();
        expression.for_each_fluent(&mut |fluent| occurs |= self.fluents[fluent]);
        occurs
    }

    /// A condition without unknowns that holds wherever this one may.
    fn weaken(&self, task: &Task, condition: &Condition) -> Condition {
        match condition {
            Condition::And(parts) | Condition::Or(parts) => {
                let parts = parts.iter().map(|part| self.weaken(task, part)).collect();
                Condition::junction(matches!(condition, Condition::And(_)), parts)
            }
            _ if self.occur_in(task, condition) => Condition::constant(true),
            _ => condition.clone(),
        }
    }
}

struct UntimedBuilder<'source> {
    source: &'source Task,
    unknowns: Unknowns,
    task: Task,
    /// The action being built.
    parts: ActionParts,
}

impl<'source> UntimedBuilder<'source> {
    fn new(source: &'source Task, unknowns: Unknowns) -> Self {
        let mut task = source.with_only_its_variables();
        task.initial_atoms.clone_from(&source.initial_atoms);
        task.goal = source.goal.iter().map(|goal| unknowns.weaken(source, goal)).collect();
        let is_known = |axiom: &&Axiom| !unknowns.atoms[axiom.head];
        task.axioms = source.axioms.iter().filter(is_known).cloned().collect();
        Self { source, unknowns, task, parts: ActionParts { cost: 1.0, ..ActionParts::default() } }
    }

    fn new_atom(&mut self) -> Literal {
        Literal::of(self.task.push_atom(Id::new(0), &[]), true)
    }

    /// A state counts an action's running steps as none, one or many. Once there have been many, any number may end.
    fn add_action(&mut self, action: ActionId) {
        self.add_endpoint(action, Endpoint::Start);
        let Some(duration) = self.source.duration(action) else { return self.push(action) };
        let [one, many] = [self.new_atom(), self.new_atom()];
        let is_running = || Condition::Or([one, many].map(Condition::Literal).into());
        self.add_effect_when(&[!one, !many], &[one]);
        self.add_effect_when(&[one], &[!one, many]);
        self.push(action);

        // Its `over all` conditions hold in some state between its start and its end.
        self.require_conditions(action, When::OverAll);
        let has_invariants = !self.parts.conditions[0].is_empty() || !self.parts.extras.conditions.is_empty();
        if has_invariants && duration.least >= SURELY_LASTING {
            let has_held = self.new_atom();
            self.require(is_running());
            self.parts.effects[0].push(has_held);
            self.push(action);
            self.require(Condition::Literal(has_held));
            self.add_effect_when(&[one], &[!has_held]);
        } else {
            self.parts.clear();
        }

        self.require(is_running());
        self.add_endpoint(action, Endpoint::End);
        self.parts.effects[0].push(!one);
        self.push(action);
        self.task.goal.push(Condition::Literal(!one));
    }

    fn add_endpoint(&mut self, action: ActionId, at: Endpoint) {
        self.require_conditions(action, at.when());
        let (source, unknowns) = (self.source, &self.unknowns);
        let is_known = |literal: &&Literal| !unknowns.atoms[literal.atom()];
        self.parts.effects[0].extend(source.effects(action, at).iter().filter(is_known));
        for effect in source.conditional_effects(action).iter().filter(|effect| effect.at == at) {
            let literals: Vec<_> = effect.literals.iter().filter(is_known).copied().collect();
            let numeric: Vec<_> =
                effect.numeric.iter().filter(|change| !unknowns.fluents[change.fluent]).cloned().collect();
            // An effect with a known target has only known conditions, all of this moment.
            if !literals.is_empty() || !numeric.is_empty() {
                let conditions =
                    effect.conditions.iter().map(|(_, condition)| (When::AtStart, condition.clone())).collect();
                self.parts.extras.effects.push(ConditionalEffect {
                    conditions,
                    at: Endpoint::Start,
                    literals,
                    numeric,
                });
            }
        }
    }

    fn require_conditions(&mut self, action: ActionId, when: When) {
        let source = self.source;
        let literals = source.conditions(action, when).iter().map(|&literal| Condition::Literal(literal));
        let compound = source.extras(action).into_iter().flat_map(|extras| &extras.conditions);
        let compound = compound.filter(|(moment, _)| *moment == when).map(|(_, condition)| condition.clone());
        for condition in literals.chain(compound) {
            self.require(self.unknowns.weaken(source, &condition));
        }
    }

    fn require(&mut self, condition: Condition) {
        match condition {
            Condition::Literal(literal) if self.parts.conditions[0].contains(&literal) => {}
            Condition::Literal(literal) => self.parts.conditions[0].push(literal),
            _ if condition.truth() == Some(true) => {}
            _ => self.parts.extras.conditions.push((When::AtStart, condition)),
        }
    }

    fn add_effect_when(&mut self, conditions: &[Literal], literals: &[Literal]) {
        let conditions = conditions.iter().map(|&literal| (When::AtStart, Condition::Literal(literal))).collect();
        let effect =
            ConditionalEffect { conditions, at: Endpoint::Start, literals: literals.to_vec(), numeric: Vec::new() };
        self.parts.extras.effects.push(effect);
    }

    fn push(&mut self, action: ActionId) {
        self.task.push_action(self.source.schema(action), &[], &mut self.parts);
        self.parts.clear();
    }

    /// Like the timed literals.
    fn add_timed_fluents(&mut self) {
        let mut last = IdVec::<FluentId, Option<Literal>>::filled(None, self.source.initial_values.len());
        for (_, change) in &self.source.timed_fluents {
            if self.unknowns.fluents[change.fluent] {
                continue;
            }
            let done = self.new_atom();
            self.parts.conditions[0].extend(last[change.fluent].replace(done).into_iter().chain([!done]));
            self.parts.effects[0].push(done);
            self.parts.extras.effects.push(ConditionalEffect::always(vec![change.clone()]));
            self.task.push_action(Id::new(0), &[], &mut self.parts);
            self.parts.clear();
        }
        self.task.goal.extend(last.iter().flatten().map(|&done| Condition::Literal(done)));
    }

    /// The timed literals of each atom keep their order, and all happen before the goal is tested.
    fn add_timed_literals(&mut self) {
        let mut last = IdVec::<AtomId, Option<Literal>>::filled(None, self.source.atom_count());
        for &(_, literal) in &self.source.timed_literals {
            if self.unknowns.atoms[literal.atom()] {
                continue;
            }
            let done = self.new_atom();
            self.parts.conditions[0].extend(last[literal.atom()]);
            self.parts.conditions[0].push(!done);
            self.parts.effects[0].extend([literal, done]);
            self.task.push_action(Id::new(0), &[], &mut self.parts);
            self.parts.clear();
            last[literal.atom()] = Some(done);
        }
        self.task.goal.extend(last.iter().flatten().map(|&done| Condition::Literal(done)));
    }
}
