//! Writes what was reached into a Task: its atoms, axioms and goal, and the simplified formulas that actions use too.

use std::hash::{Hash, Hasher};
use std::ops::ControlFlow;

use hashbrown::HashTable;
use rustc_hash::FxHasher;

use super::actions::{add_actions, reserve_actions};
use super::budget::{GroundingError, Spent};
use super::database::{Database, Scope};
use super::metric::MetricWeights;
use super::rules::Origin;
use crate::base::ids::{Id, IdVec};
use crate::base::proof::Guarantees;
use crate::datalog::tuples::{TupleList, TupleSet};
use crate::pddl::model::{
    self, Atom, Change, Fluent, Formula, FunctionId, FunctionKind, GroundAtom, PredicateId, Relation, Term, Update,
};
use crate::task::{
    AtomId, Axiom, Comparison, ComparisonId, Condition, Expression, FluentId, Literal, NumericEffect, Task,
};

pub(super) fn instantiate(database: &Database, actions: Vec<TupleList>) -> Result<Task, GroundingError> {
    let model = database.model;
    let blame = |origin: Origin| move |Spent| database.budget.blame(origin.describe(model));
    let mut builder = TaskBuilder::new(database);
    for predicate in model.predicates.ids().filter(|&predicate| !database.is_static(predicate)) {
        builder.add_atoms(predicate).map_err(blame(Origin::Atoms(predicate)))?;
    }
    builder.add_initial_state();
    builder.add_timed_fluents();
    reserve_actions(&mut builder, &actions);
    for (schema, instances) in model.schemas.ids().zip(actions) {
        add_actions(&mut builder, schema, instances).map_err(blame(Origin::Action(schema)))?;
    }
    for axiom in &model.axioms {
        builder.add_axioms(axiom).map_err(blame(Origin::Derived(axiom.predicate)))?;
    }
    builder.add_goal().map_err(blame(Origin::Goal))?;
    let is_approximate =
        database.has_met_a_doubtful_duration.get() || model.schemas.iter().any(model::Schema::tests_duration);
    builder.task.guarantees = if is_approximate { Guarantees::Nothing } else { Guarantees::AllPlans };
    builder.task.takes_only_sequences = model.has_constraints_or_preferences() && !model.is_temporal();
    Ok(builder.task)
}

/// The task so far, with the tables that give each atom, fluent and comparison one id.
pub(super) struct TaskBuilder<'a> {
    pub(super) database: &'a Database<'a>,
    pub(super) task: Task,
    pub(super) weights: Option<MetricWeights>,
    /// A predicate's atoms are numbered like the rows of its table. `None` for a static predicate.
    first_atoms: IdVec<PredicateId, Option<AtomId>>,
    fluents: IdVec<FunctionId, (TupleSet, Vec<FluentId>)>,
    is_assigned: IdVec<FunctionId, bool>,
    comparisons: HashTable<ComparisonId>,
    /// The value of `?duration` in the action that is being built, if it is fixed.
    pub(super) duration: Option<f64>,
}

impl<'a> TaskBuilder<'a> {
    fn new(database: &'a Database<'a>) -> Self {
        let model = database.model;
        let mut is_assigned = IdVec::filled(false, model.functions.len());
        for effect in model.schemas.iter().flat_map(|schema| &schema.effects) {
            if let Change::Numeric { update: Update::Assign, fluent, .. } = &effect.change {
                is_assigned[fluent.function] = true;
            }
        }
        model.timed_fluents.iter().for_each(|timed| is_assigned[timed.fluent.function] = true);
        let sets = model.functions.iter().map(|function| TupleSet::new(function.arity, model.objects.len()));
        Self {
            database,
            task: Task::new(model.is_temporal()),
            weights: MetricWeights::of_metric(database),
            first_atoms: IdVec::filled(None, model.predicates.len()),
            fluents: sets.map(|set| (set, Vec::new())).collect(),
            is_assigned,
            comparisons: HashTable::new(),
            duration: None,
        }
    }

    fn add_atoms(&mut self, predicate: PredicateId) -> Result<(), Spent> {
        self.first_atoms[predicate] = Some(AtomId::new(self.task.atom_count()));
        for objects in self.database.rows(Database::atoms(predicate)).iter() {
            self.database.budget.try_tuple()?;
            self.task.push_atom(predicate, objects);
        }
        Ok(())
    }

    fn add_initial_state(&mut self) {
        let id_of = |atom: &GroundAtom| {
            let first = self.first_atoms[atom.predicate]?;
            let row =
                self.database.tables[Database::atoms(atom.predicate)].tuples.find(atom.objects.iter().copied())?;
            Some(AtomId::new(first.index() + row))
        };
        let model = self.database.model;
        self.task.initial_atoms = model.initial_atoms.iter().filter_map(id_of).collect();
        let timed = model.timed_literals.iter();
        self.task.timed_literals =
            timed.filter_map(|timed| Some((timed.time, Literal::of(id_of(&timed.atom)?, timed.positive)))).collect();
    }

    fn add_timed_fluents(&mut self) {
        let no_variables = IdVec::default();
        for timed in &self.database.model.timed_fluents {
            let terms = timed.fluent.objects.iter().copied().map(Term::Object).collect();
            let fluent =
                self.intern_fluent(&Fluent { function: timed.fluent.function, terms }, &Scope::new(&no_variables));
            self.task.timed_fluents.push((timed.time, NumericEffect::of_timed(timed, fluent)));
        }
    }

    fn add_axioms(&mut self, axiom: &model::Axiom) -> Result<(), Spent> {
        let database = self.database;
        let first = self.first_atoms[axiom.predicate].unwrap_or_default();
        let mut scope = Scope::new(&axiom.variables);
        for (row, objects) in database.rows(Database::atoms(axiom.predicate)).iter().enumerate() {
            // Another rule of the same predicate may take other types.
            let mut parameters = objects.iter().zip(axiom.variables.iter());
            if parameters.all(|(&object, variable)| database.has_type(object, variable.type_id)) {
                scope.bind_first(objects);
                let body = self.condition(&axiom.body, &mut scope);
                if body.truth() != Some(false) {
                    self.task.axioms.push(Axiom { head: AtomId::new(first.index() + row), body });
                }
            }
            database.budget.try_tuple()?;
        }
        Ok(())
    }

    fn add_goal(&mut self) -> Result<(), Spent> {
        let model = self.database.model;
        let mut scope = Scope::new(&model.goal_variables);
        let mut goal = Vec::new();
        // A false conjunct ends the list and stays in it.
        let _ = self.gather(&model.goal, true, &mut scope, &mut goal);
        let mut is_stated = vec![false; 2 * self.task.atom_count()];
        for conjunct in goal {
            if let Condition::Literal(literal) = conjunct {
                if is_stated[literal.index()] {
                    continue;
                }
                is_stated[literal.index()] = true;
            }
            self.task.goal.push(conjunct);
        }
        self.database.budget.try_tuple()
    }

    /// `None` if the atom is static or unreachable.
    #[inline(always)]
    pub(super) fn atom(&self, atom: &Atom, scope: &Scope) -> Option<AtomId> {
        let first = self.first_atoms[atom.predicate]?;
        Some(AtomId::new(first.index() + self.database.find(atom, scope)?))
    }

    /// The formula under the scope's bindings, simplified. Meaningless once the budget is spent.
    pub(super) fn condition(&mut self, formula: &Formula, scope: &mut Scope) -> Condition {
        match formula {
            Formula::Literal { atom, positive } if !self.database.is_static(atom.predicate) => {
                let literal = self.atom(atom, scope).map(|atom| Literal::of(atom, *positive));
                literal.map_or_else(|| Condition::constant(!positive), Condition::Literal)
            }
            Formula::Literal { .. } | Formula::Equality { .. } => {
                Condition::constant(self.database.may_hold(formula, scope))
            }
            Formula::Comparison { relation, left, right, .. } => {
                let (left, right) = (self.expression(left, scope), self.expression(right, scope));
                self.comparison(*relation, left, right)
            }
            Formula::And(_) | Formula::Or(_) | Formula::Exists(..) | Formula::Forall(..) => {
                let is_conjunction = matches!(formula, Formula::And(_) | Formula::Forall(..));
                let mut parts = Vec::new();
                if self.gather(formula, is_conjunction, scope, &mut parts).is_break() {
                    return Condition::constant(!is_conjunction);
                }
                match <[Condition; 1]>::try_from(parts) {
                    Ok([only]) => only,
                    Err(parts) if is_conjunction => Condition::And(parts.into()),
                    Err(parts) => Condition::Or(parts.into()),
                }
            }
        }
    }

    /// Adds the formula to the parts of a conjunction or a disjunction, flattened. If a constant part decides the
    /// whole, it is added last and the result is a break.
    pub(super) fn gather(
        &mut self,
        formula: &Formula,
        is_conjunction: bool,
        scope: &mut Scope,
        parts: &mut Vec<Condition>,
    ) -> ControlFlow<()> {
        let database = self.database;
        match (formula, is_conjunction) {
            (Formula::And(members), true) | (Formula::Or(members), false) => {
                members.iter().try_for_each(|member| self.gather(member, is_conjunction, scope, parts))
            }
            (Formula::Forall(variables, body), true) | (Formula::Exists(variables, body), false) => {
                let mut gather = |scope: &mut Scope| self.gather(body, is_conjunction, scope, parts);
                database.for_each_instance_with_value(variables, body, !is_conjunction, scope, &mut gather)
            }
            _ => {
                let condition = self.condition(formula, scope);
                if condition.truth() == Some(!is_conjunction) {
                    parts.push(condition);
                    return ControlFlow::Break(());
                }
                match (condition, is_conjunction) {
                    (Condition::And(members), true) | (Condition::Or(members), false) => parts.extend(members),
                    (condition, _) => {
                        database.budget.allocate(size_of::<Condition>());
                        parts.push(condition);
                    }
                }
                ControlFlow::Continue(())
            }
        }
    }

    fn comparison(&mut self, relation: Relation, left: Expression, right: Expression) -> Condition {
        if let (Expression::Number(left), Expression::Number(right)) = (&left, &right) {
            return Condition::constant(relation.holds(*left, *right));
        }
        if left.is_undefined() || right.is_undefined() {
            return Condition::constant(false);
        }
        let comparison = Comparison { relation, left, right };
        let all = &mut self.task.comparisons;
        let known = self.comparisons.find(hash(&comparison), |&id| all[id] == comparison).copied();
        Condition::Comparison(known.unwrap_or_else(|| {
            self.database.budget.allocate(2 * size_of::<Comparison>());
            let id = all.push(comparison);
            self.comparisons.insert_unique(hash(&all[id]), id, |&id| hash(&all[id]));
            id
        }))
    }

    pub(super) fn expression(&mut self, expression: &model::Expression, scope: &Scope) -> Expression {
        match expression {
            model::Expression::Number(number) => Expression::Number(*number),
            model::Expression::Fluent(fluent) => {
                let is_static = self.database.model.functions[fluent.function].kind == FunctionKind::Static;
                if is_static {
                    Expression::Number(self.database.initial_value(fluent, scope))
                } else {
                    self.fluent(fluent, scope).map_or(Expression::Number(f64::NAN), Expression::Fluent)
                }
            }
            model::Expression::Duration => self.duration.map_or(Expression::Duration, Expression::Number),
            model::Expression::TotalTime => Expression::Number(f64::NAN),
            model::Expression::Binary(operation, left, right) => {
                match (self.expression(left, scope), self.expression(right, scope)) {
                    (left, right) if left.is_undefined() || right.is_undefined() => Expression::Number(f64::NAN),
                    (left, right) => {
                        let whole = Expression::binary(*operation, left, right);
                        if matches!(whole, Expression::Binary(..)) {
                            self.database.budget.allocate(2 * size_of::<Expression>());
                        }
                        whole
                    }
                }
            }
        }
    }

    /// `None` if the fluent can never have a value.
    pub(super) fn fluent(&mut self, fluent: &Fluent, scope: &Scope) -> Option<FluentId> {
        let can_be_defined = self.is_assigned[fluent.function] || !self.database.initial_value(fluent, scope).is_nan();
        can_be_defined.then(|| self.intern_fluent(fluent, scope))
    }

    /// Fluents enter the Task as they are mentioned.
    pub(super) fn intern_fluent(&mut self, fluent: &Fluent, scope: &Scope) -> FluentId {
        let (tuples, ids) = &mut self.fluents[fluent.function];
        let row = tuples.insert(scope.tuple(&fluent.terms));
        if row == ids.len() {
            let value = self.database.initial_value(fluent, scope);
            ids.push(self.task.push_fluent(fluent.function, tuples.rows().get(row), value));
        }
        ids[row]
    }
}

fn hash(comparison: &Comparison) -> u64 {
    fn feed(expression: &Expression, hasher: &mut FxHasher) {
        match expression {
            Expression::Number(number) => number.to_bits().hash(hasher),
            Expression::Fluent(fluent) => fluent.hash(hasher),
            Expression::Duration => {}
            Expression::AsTime(inner) => feed(inner, hasher),
            Expression::Binary(_, left, right) => [left, right].into_iter().for_each(|side| feed(side, hasher)),
        }
    }
    let mut hasher = FxHasher::default();
    feed(&comparison.left, &mut hasher);
    feed(&comparison.right, &mut hasher);
    hasher.finish()
}
