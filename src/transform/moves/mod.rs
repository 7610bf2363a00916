//! Restates a temporal task as one without time, which the forward searches can run on.
//!
//! The new task keeps the ids of atoms and fluents. Its actions are called moves. Most durative actions are compressed
//! into one move, and the others are split into the two snap actions of their start and end (Coles, Fox, Halsey, Long
//! and Smith, 2009). A sequence of moves says what happens in which order. Whether it can happen in time is for the
//! timeline to say.

mod durations;
mod objective;
mod resources;
mod rewrite;
mod roles;
mod split;
pub(crate) mod time_windows;
mod whole;

pub(crate) use self::objective::Objective;
pub(crate) use self::resources::{ResourceUse, resource_uses};
pub(crate) use self::roles::Role;
use self::roles::Roles;
use crate::base::ids::{Id, IdVec, Lists, define_id};
use crate::base::proof::Guarantees;
use crate::base::stop::{Stop, Stopped};
use crate::base::time::Time;
use crate::pddl::model::{Relation, When};
use crate::task::footprint::for_each_variable;
use crate::task::{
    ActionId, ActionParts, AtomId, Comparison, Condition, Expression, FluentId, Literal, NO_DURATION, Task, Variable,
};

/// Moves leave out some ways in which steps can overlap, and try only some durations.
const GUARANTEES: Guarantees = Guarantees::Nothing;

define_id!(
    /// An action of the encoded task. It has a type of its own so that it cannot pass for one of the temporal task.
    MoveId
);

impl MoveId {
    /// From an action of the encoded task, such as one that a search on it has chosen.
    #[inline]
    pub(crate) fn of(action: ActionId) -> Self {
        Self::new(action.index())
    }

    pub(crate) fn all_of(actions: &[ActionId]) -> Vec<Self> {
        actions.iter().copied().map(Self::of).collect()
    }

    /// As an action of the encoded task.
    #[inline]
    pub(crate) fn action(self) -> ActionId {
        ActionId::new(self.index())
    }
}

/// What a move stands for in the temporal task.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Move {
    /// An instantaneous action, or a durative one from start to end.
    Whole(ActionId),
    Start(ActionId),
    End(ActionId),
    /// By its position in the task's list. The timed literals of windowed atoms have no moves.
    TimedLiteral(u32),
    TimedFluent(u32),
}

impl Move {
    /// The action that the move starts, if it starts one.
    pub(crate) fn started(self) -> Option<ActionId> {
        match self {
            Self::Whole(action) | Self::Start(action) => Some(action),
            Self::End(_) | Self::TimedLiteral(_) | Self::TimedFluent(_) => None,
        }
    }
}

/// Which durative actions become a start and an end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Splitting {
    WhereNeeded,
    Everywhere,
}

impl Splitting {
    pub(crate) const COUNT: usize = 2;
}

/// How an encoded task relates to the temporal one: all that a timeline needs to schedule its moves.
pub(crate) struct MoveEncoding {
    pub(crate) moves: IdVec<MoveId, Move>,
    /// The moves that fix their action's duration, in order, each with an expression over the state before it.
    durations: Vec<(MoveId, Expression)>,
    pub(crate) roles: Roles,
    /// For each enveloped atom, the whole moves during which it holds.
    pub(crate) envelopes: Lists<AtomId, MoveId>,
    opens_envelope: IdVec<MoveId, bool>,
    /// The atoms and fluents that axioms read, sorted.
    pub(crate) rule_inputs: Vec<Variable>,
    /// Those that the `over all` conditions of split actions read other than by plain literals, sorted.
    pub(crate) invariant_inputs: Vec<Variable>,
    /// The fluents whose uses the timeline may put in another order than the moves have. Sorted.
    pub(crate) resources: Vec<FluentId>,
    /// Whether some steps may have to overlap. The timeline may then turn down a move for a reason other than a window.
    pub(crate) has_required_concurrency: bool,
}

/// The task of moves for the temporal task `source`, and what they mean.
pub(crate) fn encode(
    source: &Task,
    splitting: Splitting,
    objective: Objective,
    epsilon: Time,
    stop: &Stop,
) -> Result<(Task, MoveEncoding), Stopped> {
    let roles = Roles::new(source, splitting == Splitting::WhereNeeded, stop)?;
    let mut encoder = Encoder::new(source, &roles, splitting, objective, epsilon);
    let mut split = Vec::new();
    for action in source.actions().filter(|&action| source.duration(action).is_some()) {
        stop.check()?;
        if splitting == Splitting::Everywhere || roles.needs_room_inside(source, action) || !encoder.composes(action) {
            split.push((action, encoder.prepare_split(action)));
        }
    }
    encoder.guards.sort_by_key(|(variable, _)| *variable);
    for action in source.actions() {
        stop.check()?;
        match split.binary_search_by_key(&action, |(action, _)| *action) {
            Ok(index) => encoder.add_split(action, &split[index].1),
            Err(_) => encoder.add_whole(action),
        }
    }
    encoder.add_timed_literals();
    encoder.add_timed_fluents();

    let Encoder { task, moves, durations, guards, envelopes, rule_inputs, .. } = encoder;
    let whole = moves.iter().filter_map(|&kind| kind.started().filter(|&action| kind == Move::Whole(action)));
    let mut resources = resources::counted_resources(source, whole, stop)?;
    resources.retain(|&fluent| {
        let variable = Variable::Fluent(fluent);
        rule_inputs.binary_search(&variable).is_err() && guards.binary_search_by_key(&variable, |it| it.0).is_err()
    });
    let is_enveloped = |literal: &Literal| roles.role(literal.atom()) == Role::Enveloped;
    let encoding = MoveEncoding {
        has_required_concurrency: !envelopes.is_empty() || moves.iter().any(|kind| !matches!(kind, Move::Whole(_))),
        opens_envelope: task.actions().map(|action| task.start_effects(action).iter().any(is_enveloped)).collect(),
        envelopes: Lists::grouped(source.atom_count(), envelopes.iter().copied()),
        invariant_inputs: guards.iter().map(|(variable, _)| *variable).collect(),
        moves,
        durations,
        roles,
        rule_inputs,
        resources,
    };
    Ok((task, encoding))
}

impl MoveEncoding {
    pub(crate) fn fixed_duration(&self, id: MoveId) -> Option<&Expression> {
        self.durations.binary_search_by_key(&id, |(id, _)| *id).ok().map(|index| &self.durations[index].1)
    }

    /// Whether the move changes an enveloped atom.
    pub(crate) fn opens_envelope(&self, id: MoveId) -> bool {
        self.opens_envelope[id]
    }

    pub(crate) fn role(&self, atom: AtomId) -> Role {
        self.roles.role(atom)
    }

    pub(crate) fn memory_bytes(&self) -> usize {
        size_of_val(&*self.moves) + size_of_val(&*self.durations) + self.envelopes.memory_bytes()
    }
}

/// Builds the encoded task, one move at a time.
struct Encoder<'source> {
    source: &'source Task,
    roles: &'source Roles,
    splitting: Splitting,
    objective: Objective,
    epsilon: Time,
    task: Task,
    moves: IdVec<MoveId, Move>,
    durations: Vec<(MoveId, Expression)>,
    envelopes: Vec<(AtomId, MoveId)>,
    is_derived: IdVec<AtomId, bool>,
    rule_inputs: Vec<Variable>,
    /// What must hold before any move that changes a variable. Sorted.
    guards: Vec<(Variable, Condition)>,
    /// The move being built.
    parts: ActionParts,
}

impl<'source> Encoder<'source> {
    fn new(
        source: &'source Task,
        roles: &'source Roles,
        splitting: Splitting,
        objective: Objective,
        epsilon: Time,
    ) -> Self {
        let mut task = Task::new(false);
        task.guarantees = source.guarantees.then(GUARANTEES);
        for (atom, &role) in roles.of.enumerate() {
            let (predicate, objects) = source.atom(atom);
            task.push_atom(predicate, objects);
            if role == Role::Windowed {
                task.initial_atoms.push(atom);
            }
        }
        task.initial_atoms.extend(source.initial_atoms.iter().filter(|&&atom| roles.of[atom] != Role::Windowed));
        for (fluent, &value) in source.initial_values.enumerate() {
            task.push_fluent(source.fluent(fluent).0, &[], value);
        }
        task.goal.clone_from(&source.goal);
        task.comparisons.clone_from(&source.comparisons);
        task.axioms.clone_from(&source.axioms);
        let mut is_derived = IdVec::filled(false, source.atom_count());
        let mut rule_inputs = Vec::new();
        for axiom in &source.axioms {
            is_derived[axiom.head] = true;
            for_each_variable(source, &axiom.body, &mut |variable| rule_inputs.push(variable));
        }
        rule_inputs.extend(source.axioms.iter().map(|axiom| Variable::Atom(axiom.head)));
        rule_inputs.sort_unstable();
        rule_inputs.dedup();
        Self {
            source,
            roles,
            splitting,
            objective,
            epsilon,
            task,
            moves: IdVec::default(),
            durations: Vec::new(),
            envelopes: Vec::new(),
            is_derived,
            rule_inputs,
            guards: Vec::new(),
            parts: ActionParts::default(),
        }
    }

    fn new_atom(&mut self) -> AtomId {
        self.task.push_atom(Id::new(0), &[])
    }

    fn new_fluent(&mut self) -> FluentId {
        self.task.push_fluent(Id::new(0), &[], 0.0)
    }

    fn compare(&mut self, left: Expression, relation: Relation, right: Expression) -> Condition {
        match (&left, &right) {
            (Expression::Number(left), Expression::Number(right)) => Condition::constant(relation.holds(*left, *right)),
            _ => Condition::Comparison(self.task.comparisons.push(Comparison { relation, left, right })),
        }
    }

    fn require(&mut self, condition: Condition) {
        match condition {
            Condition::Literal(literal) => self.require_literal(literal),
            Condition::And(parts) => parts.into_iter().for_each(|part| self.require(part)),
            _ => self.parts.extras.conditions.push((When::AtStart, condition)),
        }
    }

    #[inline]
    fn require_literal(&mut self, literal: Literal) {
        // The timeline sees to these.
        let is_granted = !literal.is_positive() && self.roles.role(literal.atom()) != Role::Plain;
        if !is_granted && !self.parts.conditions[0].contains(&literal) {
            self.parts.conditions[0].push(literal);
        }
    }

    /// Adds the move being built, unless it can never apply.
    fn push(&mut self, kind: Move, duration: Option<&Expression>) -> Option<MoveId> {
        self.add_guards();
        let (schema, cost) = match kind {
            Move::Whole(action) | Move::Start(action) => {
                let least = self.source.duration(action).unwrap_or_default().least.units();
                let length =
                    duration.map_or(least, |value| value.value(&self.source.initial_values, NO_DURATION).max(least));
                (self.source.schema(action), self.objective.value(length, self.source.cost(action)))
            }
            Move::End(action) => (self.source.schema(action), 0.0),
            Move::TimedLiteral(_) | Move::TimedFluent(_) => (Id::new(0), 0.0),
        };
        self.parts.cost = cost;
        let can_apply = self.parts.extras.conditions.iter().all(|(_, condition)| condition.truth() != Some(false));
        if !can_apply {
            self.parts.clear();
            return None;
        }
        self.task.push_action(schema, &[], &mut self.parts);
        self.parts.clear();
        let id = self.moves.push(kind);
        self.durations.extend(duration.map(|value| (id, value.clone())));
        Some(id)
    }

    /// Each fluent's timed changes are a chain of moves that the goal needs the end of.
    fn add_timed_fluents(&mut self) {
        let mut last = IdVec::<FluentId, Option<Literal>>::filled(None, self.source.initial_values.len());
        for (index, (_, change)) in (0..).zip(&self.source.timed_fluents) {
            let done = Literal::of(self.new_atom(), true);
            self.parts.conditions[0].extend(last[change.fluent].replace(done).into_iter().chain([!done]));
            self.add_effect(Vec::new(), &[done], vec![change.clone()]);
            self.push(Move::TimedFluent(index), None);
        }
        self.task.goal.extend(last.iter().flatten().map(|&done| Condition::Literal(done)));
    }

    /// Each atom's timed literals are a chain of moves that the goal needs the end of.
    fn add_timed_literals(&mut self) {
        let mut last = IdVec::<AtomId, Option<Literal>>::filled(None, self.source.atom_count());
        for (index, &(_, literal)) in self.source.timed_literals.iter().enumerate() {
            if self.roles.of[literal.atom()] != Role::Windowed {
                let done = Literal::of(self.new_atom(), true);
                self.parts.conditions[0].extend(last[literal.atom()]);
                self.parts.conditions[0].push(!done);
                last[literal.atom()] = Some(done);
                self.parts.effects[0].extend([literal, done]);
                self.push(Move::TimedLiteral(index as u32), None);
            }
        }
        self.task.goal.extend(last.iter().flatten().map(|&done| Condition::Literal(done)));
    }
}
