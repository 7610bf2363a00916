//! Judges PDDL3's constraints by the states that a plan passes through: the initial one, and one after each happening.
//!
//! A `forall` may have very many instances, of which a plan concerns few. So only those are followed in which a formula
//! has left its *quiet* value, and one verdict does for all the others.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;

use super::derived::Derivations;
use super::patterns::{Mentions, Symbol};
use super::quantifiers::Instances;
use super::state::State;
use super::substitution::{Objects, Substitution};
use super::verdict::Fault;
use crate::base::ids::IdVec;
use crate::pddl::model::{Formula, Model, Relation, VariableId};
use crate::pddl::trajectory::{Clause, Constraint, FamilyId, Operator};

/// The truth of an operator's formulas in one state.
type Truths = [bool; 2];

/// The states in which an instance's truths have changed, by position, with the new ones.
type History = Vec<(usize, Truths)>;

/// The states so far, as far as constraints look at them.
pub(super) struct Trajectory<'a> {
    /// When each state began.
    times: Vec<f64>,
    /// One list for each constraint.
    clauses: Vec<Vec<FollowedClause<'a>>>,
}

struct FollowedClause<'a> {
    constraint: &'a Constraint,
    operator: &'a Operator,
    /// The constraint's variables, and then the clause's.
    quantified: Vec<VariableId>,
    reads: Vec<Symbol>,
    histories: BTreeMap<Objects, History>,
}

/// What the preferences come to.
pub(super) struct Violations {
    pub(super) counts: IdVec<FamilyId, usize>,
    /// Whether a verdict might change with the time of a step that changes nothing which a formula reads.
    pub(super) rest_on_every_time: bool,
}

/// The instances in which a formula has a truth value in this state.
pub(super) fn instances_where<'a>(
    state: &State<'a>,
    derived: &mut Derivations<'a>,
    bindings: &mut Substitution<'_>,
    quantified: &[VariableId],
    (formula, value): (&'a Formula, bool),
) -> Vec<Objects> {
    let mut instances = Instances::new(state.model, bindings, quantified, [formula], value);
    instances.keep_unused_variables();
    let mut found = Vec::new();
    while state.next_instance(&mut instances, bindings) {
        if state.holds(formula, bindings, derived) == value {
            found.push(quantified.iter().filter_map(|&variable| bindings.objects[variable]).collect());
        }
    }
    found
}

impl<'a> Trajectory<'a> {
    pub(super) fn new(model: &'a Model) -> Self {
        let follow = |constraint: &'a Constraint, Clause { quantified, operator }: &'a Clause| FollowedClause {
            constraint,
            operator,
            quantified: [&constraint.quantified[..], quantified].concat(),
            reads: Mentions::of(model, operator.formulas()).iter().map(|mention| mention.symbol).collect(),
            histories: BTreeMap::new(),
        };
        let clauses = model.constraints.iter().map(|it| it.clauses.iter().map(|clause| follow(it, clause)).collect());
        Self { times: Vec::new(), clauses: clauses.collect() }
    }

    /// Takes in the next state, which differs from the last only in what was `written`.
    pub(super) fn observe(
        &mut self,
        time: f64,
        written: &FxHashSet<Symbol>,
        state: &State<'a>,
        derived: &mut Derivations<'a>,
    ) {
        let position = self.times.len();
        self.times.push(time);
        for clause in self.clauses.iter_mut().flatten().filter(|it| !matches!(it.operator, Operator::AtEnd(_))) {
            if position == 0 || clause.reads.iter().any(|symbol| written.contains(symbol)) {
                clause.observe(position, state, derived);
            }
        }
    }

    /// Fails for the first hard constraint that is broken. `state` is the last one.
    pub(super) fn judge(
        &mut self,
        state: &State<'a>,
        derived: &mut Derivations<'a>,
        violations: &mut Violations,
    ) -> Result<(), Fault> {
        for clauses in &mut self.clauses {
            let mut violated = BTreeSet::new();
            for clause in clauses.iter_mut() {
                if matches!(clause.operator, Operator::AtEnd(_)) {
                    clause.observe(0, state, derived);
                }
                violations.rest_on_every_time |= clause.is_false_as_window_opens(&self.times);
                for (mut objects, position) in clause.failures(&self.times, state, derived) {
                    if clause.constraint.family.is_none() {
                        return Err(clause.fault(state.model, &objects, position, &self.times));
                    }
                    objects.truncate(clause.constraint.quantified.len());
                    violated.insert(objects);
                }
            }
            if let Some(family) = clauses.first().and_then(|clause| clause.constraint.family) {
                violations.counts[family] += violated.len();
            }
        }
        Ok(())
    }
}

impl<'a> FollowedClause<'a> {
    fn quiet(&self) -> Truths {
        use Operator::{Always, AtEnd, HoldAfter, HoldDuring};
        [matches!(self.operator, AtEnd(_) | Always(_) | HoldDuring { .. } | HoldAfter(..)), false]
    }

    fn observe(&mut self, position: usize, state: &State<'a>, derived: &mut Derivations<'a>) {
        let (quiet, mut bindings) = (self.quiet(), Substitution::new(&self.constraint.variables, &[]));
        let mut present = BTreeMap::new();
        for (index, formula) in self.operator.formulas().into_iter().enumerate() {
            for objects in instances_where(state, derived, &mut bindings, &self.quantified, (formula, !quiet[index])) {
                present.entry(objects).or_insert(quiet)[index] = !quiet[index];
            }
        }
        for (objects, history) in &mut self.histories {
            let truths = present.remove(objects).unwrap_or(quiet);
            if history.last().is_some_and(|&(_, last)| last != truths) {
                history.push((position, truths));
            }
        }
        self.histories.extend(present.into_iter().map(|(objects, truths)| (objects, vec![(position, truths)])));
    }

    /// Each state's time and truths.
    fn states(&self, history: &[(usize, Truths)], times: &[f64]) -> Vec<(f64, Truths)> {
        let (mut changes, mut truths) = (history.iter().peekable(), self.quiet());
        let state = |(position, &time)| {
            truths = changes.next_if(|(changed, _)| *changed == position).map_or(truths, |&(_, new)| new);
            (time, truths)
        };
        times.iter().enumerate().map(state).collect()
    }

    /// The instances that fail, each with the position of the state to blame.
    fn failures(
        &self,
        times: &[f64],
        state: &State<'a>,
        derived: &mut Derivations<'a>,
    ) -> Vec<(Objects, Option<usize>)> {
        static TRUE: Formula = Formula::And(Vec::new());
        let verdict = |history| check(self.operator, &self.states(history, times), state.val.is_some());
        let followed = self.histories.iter().take_while(|_| !state.stop.is_requested());
        let mut failures: Vec<_> =
            followed.filter_map(|(objects, history)| Some((objects.clone(), verdict(history).err()?))).collect();
        if let Err(position) = verdict(&[]) {
            let mut bindings = Substitution::new(&self.constraint.variables, &[]);
            let all = instances_where(state, derived, &mut bindings, &self.quantified, (&TRUE, true));
            failures.extend(all.into_iter().filter(|it| !self.histories.contains_key(it)).map(|it| (it, position)));
        }
        failures
    }

    /// Only states that begin in a window count. If a false one lasts into it, any happening there would make it count.
    fn is_false_as_window_opens(&self, times: &[f64]) -> bool {
        let last_before = match *self.operator {
            Operator::HoldAfter(time, _) => {
                times.iter().rposition(|&began| Relation::AtMost.holds(began, time.units()))
            }
            Operator::HoldDuring { from, .. } => {
                times.iter().rposition(|&began| Relation::Less.holds(began, from.units()))
            }
            _ => None,
        };
        last_before.is_some_and(|position| self.histories.values().any(|it| !self.states(it, times)[position].1[0]))
    }

    fn fault(&self, model: &Model, objects: &Objects, position: Option<usize>, times: &[f64]) -> Fault {
        let mut bindings = Substitution::new(&self.constraint.variables, &[]);
        self.quantified.iter().zip(objects).for_each(|(&variable, &object)| bindings.objects[variable] = Some(object));
        let condition = bindings.printer(model).trajectory_operator(self.operator);
        let how = match position {
            None => "is not met".to_owned(),
            Some(0) => "is broken in the initial state".to_owned(),
            Some(position) if !model.is_temporal() && times[position] == position as f64 => {
                format!("is broken after {}", crate::pddl::wording::counted(position, "step"))
            }
            Some(position) => format!("is broken at time {}", times[position]),
        };
        Fault {
            step: None,
            time: None,
            reason: format!("the constraint {condition} {how}"),
            condition: Some(condition),
        }
    }
}

/// Whether the states meet the operator. An error has the position of the state to blame, if there is one.
fn check(operator: &Operator, states: &[(f64, Truths)], is_as_val: bool) -> Result<(), Option<usize>> {
    let at_most = |time, bound| Relation::AtMost.holds(time, bound);
    let forbid = |is_wrong: &mut dyn FnMut(f64, Truths) -> bool| {
        states.iter().position(|&(time, truths)| is_wrong(time, truths)).map_or(Ok(()), |position| Err(Some(position)))
    };
    let require = |is_met: bool| if is_met { Ok(()) } else { Err(None) };
    let at_end = || require(states.last().is_some_and(|(_, [holds, _])| *holds));
    match *operator {
        Operator::AtEnd(_) => at_end(),
        Operator::Always(_) => forbid(&mut |_, [holds, _]| !holds),
        Operator::Sometime(_) => require(states.iter().any(|(_, [holds, _])| *holds)),
        Operator::Within(deadline, _) => {
            require(states.iter().any(|&(time, [holds, _])| holds && at_most(time, deadline.units())))
        }
        Operator::AtMostOnce(_) => {
            let (mut has_held, mut is_over) = (false, false);
            forbid(&mut |_, [holds, _]| {
                (has_held, is_over) = (has_held || holds, is_over || (has_held && !holds));
                holds && is_over
            })
        }
        Operator::SometimeBefore { .. } => {
            let mut is_allowed = false;
            forbid(&mut |_, [trigger, earlier]| {
                let is_early = trigger && !is_allowed;
                is_allowed |= earlier;
                is_early
            })
        }
        Operator::SometimeAfter { .. } | Operator::AlwaysWithin { .. } => {
            let delay = operator.times().first().map_or(f64::MAX, |delay| delay.units());
            let mut waiting_since = None;
            forbid(&mut |time, [trigger, response]| {
                let is_late = waiting_since.is_some_and(|since| !at_most(time - since, delay));
                waiting_since = waiting_since.or(trigger.then_some(time)).filter(|_| !response);
                is_late
            })?;
            require(waiting_since.is_none())
        }
        Operator::HoldDuring { from, until, .. } => {
            // VAL tests only the first state of the window.
            let mut is_done = false;
            forbid(&mut |time, [holds, _]| {
                let is_tested = !is_done && at_most(from.units(), time) && !at_most(until.units(), time);
                is_done |= is_tested && is_as_val;
                is_tested && !holds
            })
        }
        Operator::HoldAfter(from, _) => {
            forbid(&mut |time, [holds, _]| !holds && !at_most(time, from.units())).and_then(|()| at_end())
        }
    }
}
