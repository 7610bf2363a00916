//! Each untimed operator as a small automaton, whose memory is a few atoms.
//!
//! A monitor *observes* a state by firing the rules that hold there. To observe equal states twice changes nothing, so it
//! needs to see a state only just before a step changes what it watches. The end of the plan judges the last state itself.

use super::formulas::{Variables, add_predicate, all_of, any_of, complement, literal};
use super::observers::Turn;
use crate::pddl::model::{Atom, Formula, Model, PredicateKind, Term, VariableId};
use crate::pddl::trajectory::{Clause, Constraint, Operator};

/// Sets or clears an atom of the memory in each observed state in which the condition holds.
pub(crate) struct Rule {
    pub(crate) condition: Formula,
    pub(crate) atom: Atom,
    pub(crate) positive: bool,
}

/// The automaton of one clause, for each binding of `quantified`. Its formulas have the constraint's variables.
pub(crate) struct Monitor<'a> {
    pub(crate) variables: &'a Variables,
    pub(crate) quantified: Vec<VariableId>,
    pub(crate) rules: Vec<Rule>,
    /// A state in which this holds violates the clause for good.
    pub(crate) breach: Option<Formula>,
    /// A plan that ends where this holds violates the clause.
    pub(crate) debt: Option<Formula>,
    /// The user's formulas.
    pub(crate) watched: Vec<&'a Formula>,
    /// The changes of those before which a state must be observed.
    pub(crate) turn: Turn,
}

impl<'a> Monitor<'a> {
    /// Adds the memory's predicates to `model`. The operator must name no time.
    pub(crate) fn new(model: &mut Model, constraint: &'a Constraint, clause: &'a Clause) -> Self {
        let variables = &constraint.variables;
        let mut monitor = Self {
            variables,
            quantified: [&constraint.quantified[..], &clause.quantified].concat(),
            rules: Vec::new(),
            breach: None,
            debt: None,
            watched: clause.operator.formulas(),
            turn: Turn::Either,
        };
        match &clause.operator {
            Operator::AtEnd(formula) => {
                monitor.watched.clear();
                monitor.debt = Some(complement(model, variables, formula));
            }
            Operator::Always(formula) => {
                monitor.turn = Turn::True;
                monitor.breach = Some(complement(model, variables, formula));
            }
            Operator::Sometime(formula) => {
                monitor.turn = Turn::False;
                let seen = monitor.remember(model, formula.clone());
                monitor.debt = Some(all_of([literal(&seen, false), complement(model, variables, formula)]));
            }
            Operator::AtMostOnce(formula) => {
                let seen = monitor.remember(model, formula.clone());
                let is_over = all_of([literal(&seen, true), complement(model, variables, formula)]);
                let over = monitor.remember(model, is_over);
                monitor.breach = Some(all_of([literal(&over, true), formula.clone()]));
            }
            Operator::SometimeBefore { trigger, earlier } => {
                let seen = monitor.remember(model, earlier.clone());
                monitor.breach = Some(all_of([literal(&seen, false), trigger.clone()]));
            }
            Operator::SometimeAfter { trigger, response } => {
                let no_response = complement(model, variables, response);
                let owed = monitor.remember(model, all_of([trigger.clone(), no_response.clone()]));
                monitor.debt = Some(all_of([no_response, any_of([literal(&owed, true), trigger.clone()])]));
                monitor.rules.push(Rule { condition: response.clone(), atom: owed, positive: false });
            }
            Operator::Within(..)
            | Operator::AlwaysWithin { .. }
            | Operator::HoldDuring { .. }
            | Operator::HoldAfter(..) => unreachable!("a timed operator has no monitor"),
        }
        monitor
    }

    /// Lets a plan go on after a breach, as a preference does: the breach becomes a debt that cannot be paid.
    pub(crate) fn forgiving(mut self, model: &mut Model) -> Self {
        if let Some(breach) = self.breach.take() {
            let breached = self.remember(model, breach.clone());
            self.debt = Some(any_of([literal(&breached, true), breach]));
        }
        self
    }

    /// Holds in the last state of a plan exactly if the plan violates the clause, given that no earlier state is a breach.
    pub(crate) fn violation(&self) -> Formula {
        any_of(self.breach.iter().chain(&self.debt).cloned())
    }

    /// A new atom that is set once `condition` has been observed.
    fn remember(&mut self, model: &mut Model, condition: Formula) -> Atom {
        let predicate = add_predicate(model, "memory of", self.quantified.len(), PredicateKind::Changing);
        let atom = Atom { predicate, terms: self.quantified.iter().copied().map(Term::Variable).collect() };
        self.rules.push(Rule { condition, atom: atom.clone(), positive: true });
        atom
    }
}
