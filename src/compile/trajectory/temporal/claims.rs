//! Restates each constraint and preference as made-up actions, and hard constraints that name no time.

use super::made_up::{MadeUpAction, flag, window};
use super::waivers::waiver;
use crate::base::stop::Stop;
use crate::base::time::Time;
use crate::compile::trajectory::formulas::{all_of, any_of, complement, literal};
use crate::pddl::model::{Atom, Endpoint, Formula, GroundAtom, Model, ObjectId, VariableId, When};
use crate::pddl::trajectory::{Clause, Constraint, Operator};
use crate::validate::InitialState;

/// The restated model so far.
pub(super) struct Claims<'a> {
    pub(super) model: Model,
    source: &'a Model,
    initial: InitialState<'a>,
    /// A claim comes a gap after what it claims and a gap before a timed literal, so a window is two gaps wider.
    margin: Time,
}

/// The clause that is being restated.
struct Subject<'a> {
    constraint: &'a Constraint,
    clause: &'a Clause,
    /// The constraint's variables, and then the clause's.
    quantified: Vec<VariableId>,
    /// For a preference, that it has been waived.
    waived: Option<Atom>,
    /// The literals that the goal needs. Waiving achieves them too.
    dues: Vec<(Atom, bool)>,
}

impl Subject<'_> {
    fn action(&self) -> MadeUpAction {
        MadeUpAction::new(&self.constraint.variables, &self.quantified, self.constraint.place)
    }

    fn or_waived(&self, alternatives: impl IntoIterator<Item = Formula>) -> Formula {
        any_of(alternatives.into_iter().chain(self.waived.iter().map(|waived| literal(waived, true))))
    }
}

impl<'a> Claims<'a> {
    pub(super) fn new(source: &'a Model, gap: Time, stop: &'a Stop) -> Self {
        let model = Model { constraints: Vec::new(), ..source.clone() };
        Self { model, source, initial: InitialState::new(source, stop), margin: gap + gap }
    }

    /// For a preference, returns the action that waives it.
    pub(super) fn restate(&mut self, constraint: &'a Constraint) -> Option<MadeUpAction> {
        let waived = constraint.family.map(|_| flag(&mut self.model, &constraint.quantified));
        let mut dues = Vec::new();
        for clause in &constraint.clauses {
            let quantified = [&constraint.quantified[..], &clause.quantified].concat();
            let mut subject = Subject { constraint, clause, quantified, waived: waived.clone(), dues: Vec::new() };
            self.restate_clause(&mut subject);
            for (atom, positive) in &subject.dues {
                self.require(&subject, Operator::AtEnd(literal(atom, *positive)));
            }
            dues.append(&mut subject.dues);
        }
        waiver(self.source, constraint, &waived?, &dues)
    }

    fn restate_clause(&mut self, subject: &mut Subject<'a>) {
        let operator = match &subject.clause.operator {
            Operator::AtEnd(formula) => Operator::AtEnd(subject.or_waived([formula.clone()])),
            Operator::Always(formula) => Operator::Always(subject.or_waived([formula.clone()])),
            Operator::AtMostOnce(formula) => {
                let is_binding = subject.waived.iter().map(|waived| literal(waived, false));
                Operator::AtMostOnce(all_of(is_binding.chain([formula.clone()])))
            }
            Operator::SometimeAfter { trigger, response } => {
                Operator::SometimeAfter { trigger: trigger.clone(), response: subject.or_waived([response.clone()]) }
            }
            Operator::Sometime(formula) => return self.reach(subject, formula, Time::INFINITE),
            Operator::Within(deadline, formula) => return self.reach(subject, formula, *deadline),
            Operator::SometimeBefore { trigger, earlier } => {
                let allowed = flag(&mut self.model, &subject.quantified);
                self.claim(subject, earlier, Time::INFINITE, &[(&allowed, true)]);
                Operator::Always(subject.or_waived([self.negation(subject, trigger), literal(&allowed, true)]))
            }
            Operator::AlwaysWithin { delay, trigger, response } => self.respond(subject, *delay, trigger, response),
            Operator::HoldDuring { from, until, .. } if from >= until => return,
            Operator::HoldDuring { from, until, formula } => self.hold(subject, formula, *from, *until),
            Operator::HoldAfter(from, formula) => self.hold(subject, formula, *from, Time::INFINITE),
        };
        self.require(subject, operator);
    }

    fn reach(&mut self, subject: &mut Subject<'a>, formula: &'a Formula, deadline: Time) {
        let reached = flag(&mut self.model, &subject.quantified);
        let initial = self.initially(subject, formula);
        self.make_initial(&reached, &initial);
        self.claim(subject, formula, deadline, &[(&reached, true)]);
        subject.dues.push((reached, true));
    }

    /// The formula must hold from a claim that is made by `from` to one that is made from `until` on.
    fn hold(&mut self, subject: &mut Subject<'a>, formula: &'a Formula, from: Time, until: Time) -> Operator {
        let [begun, holding] = [(); 2].map(|()| flag(&mut self.model, &subject.quantified));
        if from == Time::ZERO {
            let initial = self.initially(subject, formula);
            [&begun, &holding].into_iter().for_each(|atom| self.make_initial(atom, &initial));
        }
        // The initial state lies in the window of a `hold-during` from 0, but not in that of a `hold-after`.
        if from > Time::ZERO || until == Time::INFINITE {
            self.claim(subject, formula, from, &[(&begun, true), (&holding, true)]);
        }
        if until < Time::INFINITE {
            let is_over = window(&mut self.model, until - self.margin, Time::INFINITE);
            let release = subject.action().needing(When::AtStart, &is_over).setting(Endpoint::Start, &holding, false);
            release.add_to(&mut self.model);
        }
        subject.dues.push((begun, true));
        Operator::Always(subject.or_waived([literal(&holding, false), formula.clone()]))
    }

    /// A trigger may go unanswered only while a timer runs, whose end needs the response. One in the initial state is owed
    /// an answer by a deadline instead.
    fn respond(
        &mut self,
        subject: &mut Subject<'a>,
        delay: Time,
        trigger: &'a Formula,
        response: &'a Formula,
    ) -> Operator {
        let running = flag(&mut self.model, &subject.quantified);
        let timer = subject.action().lasting_at_most(delay + self.margin);
        let timer = timer.needing(When::AtStart, &literal(&running, false)).needing(When::AtEnd, response);
        timer.setting(Endpoint::Start, &running, true).setting(Endpoint::End, &running, false).add_to(&mut self.model);
        let mut excuses = vec![self.negation(subject, trigger), response.clone(), literal(&running, true)];

        let (mut unanswered, answered) = (self.initially(subject, trigger), self.initially(subject, response));
        unanswered.retain(|objects| answered.binary_search(objects).is_err());
        if !unanswered.is_empty() {
            let owed = flag(&mut self.model, &subject.quantified);
            self.make_initial(&owed, &unanswered);
            self.claim(subject, response, delay, &[(&owed, false)]);
            excuses.push(literal(&owed, true));
            subject.dues.push((owed, false));
        }
        Operator::Always(subject.or_waived(excuses))
    }

    /// Adds an action that has these effects if `formula` has come true by the `deadline`.
    fn claim(&mut self, subject: &Subject<'a>, formula: &Formula, deadline: Time, effects: &[(&Atom, bool)]) {
        let mut action = subject.action().needing(When::AtStart, formula);
        if deadline < Time::INFINITE {
            action = action.needing(When::AtStart, &window(&mut self.model, Time::ZERO, deadline + self.margin));
        }
        let action =
            effects.iter().fold(action, |action, &(atom, positive)| action.setting(Endpoint::Start, atom, positive));
        action.add_to(&mut self.model);
    }

    fn require(&mut self, subject: &Subject<'a>, operator: Operator) {
        let clauses = vec![Clause { quantified: subject.clause.quantified.clone(), operator }];
        let Constraint { variables, quantified, place, .. } = subject.constraint.clone();
        self.model.constraints.push(Constraint { family: None, variables, quantified, clauses, place });
    }

    fn negation(&mut self, subject: &Subject<'a>, formula: &Formula) -> Formula {
        complement(&mut self.model, &subject.constraint.variables, formula)
    }

    fn initially(&mut self, subject: &Subject<'a>, formula: &'a Formula) -> Vec<Vec<ObjectId>> {
        self.initial.instances(&subject.constraint.variables, &subject.quantified, formula)
    }

    fn make_initial(&mut self, atom: &Atom, instances: &[Vec<ObjectId>]) {
        let atoms = instances.iter().map(|objects| GroundAtom { predicate: atom.predicate, objects: objects.clone() });
        self.model.initial_atoms.extend(atoms);
    }
}
