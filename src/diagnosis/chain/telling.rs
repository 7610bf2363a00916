//! A chain, in sentences.

use super::facts::Facts;
use super::flaw::Flaw;
use super::needs::{Demand, Occasion, fluents_in, time_words};
use super::obstacle::Obstacle;
use super::scope::{Owner, Scope};
use super::search::{Cause, Chain};
use crate::analysis::reachability::Lateness;
use crate::base::time::Time;
use crate::diagnosis::reason::Reason;
use crate::diagnosis::wording::{TaskPrinter, enumeration, rounded};
use crate::pddl::Span;
use crate::pddl::model::{Atom, Expression, Formula, FunctionKind, Operation, PredicateKind, SchemaId, Term, When};
use crate::pddl::print::{Printer, comparison};
use crate::task::{ActionId, Literal};

/// Of a longer chain, this many links are told at each end. A guess at what a reader will follow.
const LINKS_AT_EACH_END: usize = 4;
/// The most atoms or actions that one sentence offers as a remedy. A guess too.
const MOST_NAMED: usize = 4;

/// `goal` is the conjunct that the chain starts from, if it starts from one.
pub(super) fn tell(facts: &Facts, mut chain: Chain, goal: Option<&Formula>) -> Reason {
    let count = chain.obstacles.len();
    if let (Cause::Unchangeable, Some(last)) = (&chain.cause, chain.obstacles.last_mut())
        && last.literal().is_some()
        && let Some(general) = last.generalised(facts)
    {
        *last = general;
    }
    let mut teller = Teller { facts, reason: Reason::default() };
    let skipped = if count > 2 * LINKS_AT_EACH_END + 1 { LINKS_AT_EACH_END..count - LINKS_AT_EACH_END } else { 0..0 };
    for (position, obstacle) in chain.obstacles.iter().enumerate() {
        if !skipped.contains(&position) {
            teller.obstacle(position.checked_sub(1).map(|before| &chain.obstacles[before]), obstacle, goal);
        } else if position + 1 == skipped.end {
            teller.reason.add(None, format!("Going back {} more steps leads to {}.", skipped.len(), obstacle.text()));
        }
    }
    teller.cause(&chain);
    teller.reason
}

struct Teller<'f, 'a> {
    facts: &'f Facts<'a>,
    reason: Reason,
}

impl Teller<'_, '_> {
    fn literal(&self, literal: Literal) -> String {
        TaskPrinter { model: self.facts.model, task: self.facts.task }.literal(literal)
    }

    /// Adds that a step, which would remove the obstacle `before`, does something.
    fn step(&mut self, before: Option<&Obstacle>, scope: &Scope, place: Option<Span>, does: &str) {
        let step = scope.step().unwrap_or_default();
        let sentence = match before.map(Obstacle::literal) {
            None => format!("{step} {does}."),
            Some(Some(_)) => format!("That could come from {step}, which {does}."),
            Some(None) => format!("That could be changed by {step}, which {does}."),
        };
        self.reason.add(place, sentence);
    }

    fn obstacle(&mut self, before: Option<&Obstacle>, obstacle: &Obstacle, goal: Option<&Formula>) {
        let Obstacle { demand, scope, occasion: Occasion { place, words }, choice, .. } = obstacle;
        let text = match demand {
            Demand::Value(_) => format!("the value of {}", obstacle.text()),
            Demand::Formula { .. } => obstacle.text(),
        };
        let needed = choice.as_ref().unwrap_or(&text);
        match scope.owner {
            Owner::Goal => {
                let whole = goal.filter(|_| choice.is_none() && matches!(demand, Demand::Value(_)));
                let whole = whole.map(|goal| Printer { bindings: &[], ..scope.printer() }.formula(goal));
                self.reason.add(*place, format!("The goal {} cannot be reached.", whole.as_ref().unwrap_or(needed)));
            }
            Owner::Axiom => self.reason.add(*place, format!("A rule for that needs {text}.")),
            Owner::Schema(_) => self.step(before, scope, *place, &format!("needs {needed}{words}")),
        }
        if *needed != text && scope.owner != Owner::Axiom {
            self.reason.add(None, format!("One way to meet that takes {text}."));
        }
        if let Demand::Formula { formula: Formula::Comparison { left, right, .. }, .. } = demand {
            let values = self.values(&[left, right], scope);
            let undefined = [left, right].into_iter().find(|side| self.facts.values(side, scope).is_empty());
            let fault = undefined.map_or("never holds", why_undefined);
            self.reason.add(None, format!("That {fault}{values}."));
        }
    }

    /// A colon and what each fluent is, or nothing if there is none.
    fn values(&self, expressions: &[&Expression], scope: &Scope) -> String {
        let mut clauses = Vec::new();
        for fluent in expressions.iter().flat_map(|expression| fluents_in(expression)) {
            let bounds = self.facts.bounds(fluent, scope);
            let (least, most) = (rounded(bounds.least), rounded(bounds.most));
            let is_static = self.facts.model.functions[fluent.function].kind == FunctionKind::Static;
            let value = match (least.is_finite(), most.is_finite()) {
                _ if is_static => format!("is {}", bounds.least),
                _ if bounds.is_point() => format!("is always {}", bounds.least),
                (true, true) => format!("stays between {least} and {most}"),
                (true, false) => format!("never falls below {least}"),
                (false, true) => format!("never rises above {most}"),
                (false, false) => continue,
            };
            let clause = format!("{} {value}", scope.printer().fluent(fluent));
            if !clauses.contains(&clause) {
                clauses.push(clause);
            }
        }
        if clauses.is_empty() { String::new() } else { format!(": {}", enumeration(&clauses)) }
    }

    fn cause(&mut self, Chain { obstacles, cause }: &Chain) {
        let last = obstacles.last();
        match (cause, last) {
            (Cause::FlawedStep(scope, flaw), _) => self.flaw(last, scope, *flaw),
            (Cause::Overridden(scope), _) => {
                self.step(last, scope, self.place_of(scope), "adds the same atom too, and the add wins")
            }
            (Cause::NoObject(scope, variable), _) => {
                let lack = format!("needs an object of the type `{}`, and there is none", scope.type_name(*variable));
                self.step(last, scope, self.place_of(scope), &lack);
            }
            (Cause::Unchangeable, Some(last)) => self.unchangeable(last),
            (Cause::DeadEnd, Some(last)) => self.dead_end(last),
            (Cause::Expired, Some(last)) => self.expired(last),
            (Cause::Circle, _) => self.circle(obstacles),
            (Cause::OutOfBounds, _) | (_, None) => {}
        }
    }

    fn place_of(&self, scope: &Scope) -> Option<Span> {
        let Owner::Schema(schema) = scope.owner else { return None };
        Some(self.facts.model.places.schemas[schema])
    }

    fn is_derived(&self, atom: &Atom) -> bool {
        self.facts.model.predicates[atom.predicate].kind == PredicateKind::Derived
    }

    fn unchangeable(&mut self, obstacle: &Obstacle) {
        let (text, scope) = (obstacle.text(), &obstacle.scope);
        let is_pattern = |terms: &[_]| terms.iter().any(|&term| scope.object(term).is_none());
        let sentence = match (obstacle.literal(), obstacle.demand) {
            (Some((atom, _)), _) if self.is_derived(atom) => return self.reason.add(None, "No rule derives that."),
            (Some((atom, true)), _) if is_pattern(&atom.terms) => {
                format!("There is no {text} in :init, and no action can add one.")
            }
            (Some((atom, true)), _) => {
                format!("{text} is not in :init, and no action adds it.{}", self.wrong_type(atom, scope))
            }
            (Some((atom, false)), _) => {
                format!("{} is in :init, and no action deletes it.", scope.printer().literal(atom, true))
            }
            (None, Demand::Value(_)) => format!("{text} has no value. Give it one in :init, as (= {text} NUMBER)."),
            (None, Demand::Formula { formula: Formula::Exists(variables, _) | Formula::Forall(variables, _), .. }) => {
                let empty = variables.iter().filter(|&&variable| scope.domain(variable).is_empty()).take(1);
                return empty.for_each(|&it| {
                    self.reason.add(None, format!("There is no object of the type `{}`.", scope.type_name(it)))
                });
            }
            (None, Demand::Formula { .. }) => return self.reason.add(None, "That is false."),
        };
        self.reason.add(self.facts.model.places.init, sentence);
    }

    /// A sentence, with a space before it, if an action would add the atom but for the type of one object.
    fn wrong_type(&self, wanted: &Atom, scope: &Scope) -> String {
        let model = self.facts.model;
        let mut remedies = Vec::new();
        for (id, schema) in model.schemas.enumerate() {
            let own = Scope::new(model, Owner::Schema(id), &schema.variables);
            let adds = schema.effects.iter().filter_map(|effect| effect.added_atom());
            for atom in adds.filter(|atom| atom.predicate == wanted.predicate) {
                let places = atom.terms.iter().copied().zip(scope.tuple(&wanted.terms));
                let misfits: Vec<_> = places.filter(|&(term, object)| !own.admits(term, object)).collect();
                if let [(Term::Variable(variable), object)] = misfits[..] {
                    let (name, object, type_name) = (&schema.name, &model.objects[object], own.type_name(variable));
                    remedies.push(format!("`{name}` would if {object} were of the type `{type_name}`"));
                }
            }
        }
        remedies.dedup();
        remedies.truncate(MOST_NAMED);
        if remedies.is_empty() { String::new() } else { format!(" But {}.", enumeration(&remedies)) }
    }

    fn dead_end(&mut self, obstacle: &Obstacle) {
        let Some((atom, truth)) = obstacle.literal() else { return };
        let text = obstacle.scope.printer().literal(atom, true);
        match (self.is_derived(atom), truth) {
            (true, true) => self.reason.add(None, format!("No rule ever derives {text}.")),
            (true, false) => self.reason.add(None, format!("{text} is derived in every state.")),
            (false, true) => self
                .reason
                .add(self.facts.model.places.init, format!("{text} is not in :init, and no step can add it.")),
            (false, false) => {
                self.reason.add(self.facts.model.places.init, format!("{text} is in :init, and no step can delete it."))
            }
        }
    }

    /// Names the atoms by which `:init` could have started the circle.
    fn circle(&mut self, obstacles: &[Obstacle]) {
        self.reason.add(None, "So these conditions wait for each other.");
        let Some((closing, earlier)) = obstacles.split_last() else { return };
        let first = earlier.iter().position(|obstacle| obstacle.text() == closing.text()).unwrap_or(0);
        let mut members: Vec<&Obstacle> = earlier[first + 1..].iter().rev().chain([closing]).collect();
        members.sort_by_key(|member| !member.is_initial_kind(self.facts));
        let mut clauses = Vec::new();
        for member in members {
            let clause = match member.literal() {
                _ if clauses.len() == MOST_NAMED => break,
                Some((atom, _)) if self.is_derived(atom) => continue,
                Some((_, true)) => {
                    format!("has no {}", member.generalised(self.facts).as_ref().unwrap_or(member).text())
                }
                Some((atom, false)) => format!("has {}", member.scope.printer().literal(atom, true)),
                None => continue,
            };
            if !clauses.contains(&clause) {
                clauses.push(clause);
            }
        }
        if !clauses.is_empty() {
            let sentence = format!("None can be first, since :init {}.", enumeration(&clauses));
            self.reason.add(self.facts.model.places.init, sentence);
        }
    }

    fn expired(&mut self, obstacle: &Obstacle) {
        let literal = obstacle.literal().and_then(|(atom, truth)| self.facts.literal(atom, truth, &obstacle.scope));
        if let Some((literal, time)) = literal.and_then(|literal| Some((literal, self.facts.reached.expiry(literal)?)))
        {
            let sentence = format!("A timed literal ends it at time {time}, and no step can bring it back.");
            self.reason.add(self.place_of_timed_literal(literal, time), sentence);
        }
    }

    fn place_of_timed_literal(&self, literal: Literal, time: Time) -> Option<Span> {
        let (predicate, objects) = self.facts.task.atom(literal.atom());
        let mut written = self.facts.model.places.timed_literals.iter();
        written
            .find(|(at, atom, _)| *at == time && atom.predicate == predicate && atom.objects == objects)
            .map(|&(.., span)| span)
    }

    /// Where the schema asks for the literal.
    fn place_of_condition(&self, id: SchemaId, scope: &Scope, time: When, literal: Literal) -> Option<Span> {
        let is_it = |(when, formula): &(When, Formula)| match formula {
            Formula::Literal { atom, positive } => {
                *when == time && self.facts.literal(atom, *positive, scope) == Some(literal)
            }
            _ => false,
        };
        let position = self.facts.model.schemas[id].conditions.iter().position(is_it);
        position.map_or(self.place_of(scope), |position| Occasion::of_condition(self.facts.model, id, position).place)
    }

    fn flaw(&mut self, before: Option<&Obstacle>, scope: &Scope, flaw: Flaw) {
        let Owner::Schema(id) = scope.owner else { return };
        let (printer, mut place) = (scope.printer(), self.place_of(scope));
        let does = match flaw {
            Flaw::UndoesInvariant(literal) => {
                place = self.place_of_condition(id, scope, When::OverAll, literal);
                let verb = if literal.is_positive() { "deletes it" } else { "adds that atom" };
                format!("needs {} over all, but itself {verb} at start", self.literal(literal))
            }
            Flaw::Late(_, Lateness { condition, when, .. }) => {
                place = self.place_of_condition(id, scope, when, condition);
                let is_durative = self.facts.model.schemas[id].duration.is_some();
                format!("needs {}{}", self.literal(condition), if is_durative { time_words(when) } else { "" })
            }
            Flaw::Mutex(Some([first, second])) => {
                format!("needs both {} and {}, and they never hold together", self.literal(first), self.literal(second))
            }
            Flaw::Mutex(None) => "has conditions that can never all be met in one step".to_owned(),
            Flaw::NoDuration => self.impossible_duration(id, scope),
            Flaw::DividesByZero(expression) => {
                let fault = why_undefined(expression);
                format!("{fault} in {}{}", printer.expression(expression), self.values(&[expression], scope))
            }
            Flaw::Clash(fluent) => format!("has two effects on {} that clash", printer.fluent(fluent)),
        };
        self.step(before, scope, place, &does);
        match flaw {
            Flaw::UndoesInvariant(_) => {
                self.reason.add(None, "Ask for it at start instead, or move the effect to the end.")
            }
            Flaw::Late(action, lateness) => self.lateness(action, lateness),
            Flaw::Clash(_) => {
                self.reason.add(None, "Only `increase` and `decrease` may change a fluent twice at one time.")
            }
            _ => {}
        }
    }

    fn impossible_duration(&self, id: SchemaId, scope: &Scope) -> String {
        let constraints = self.facts.model.schemas[id].duration.as_deref().unwrap_or_default();
        let written = |(relation, bound): &(_, _)| {
            comparison(*relation, ["?duration".to_owned(), scope.printer().expression(bound)])
        };
        let bounds: Vec<&Expression> = constraints.iter().map(|(_, bound)| bound).collect();
        let constraints: Vec<String> = constraints.iter().map(written).collect();
        format!("can have no duration that meets {}{}", enumeration(&constraints), self.values(&bounds, scope))
    }

    fn lateness(&mut self, action: ActionId, Lateness { condition, when, deadline, earliest }: Lateness) {
        let (task, text) = (self.facts.task, self.literal(condition));
        let step = match when {
            When::AtStart => format!("start before time {}", earliest.start),
            _ => format!("start before time {} or end before time {}", earliest.start, earliest.end),
        };
        let sentence = format!("{text} holds only until time {deadline}, but that step cannot {step}.");
        self.reason.add(self.place_of_timed_literal(condition, deadline), sentence);
        let others =
            When::ALL.into_iter().flat_map(|when| task.conditions(action, when)).filter(|&&it| it != condition);
        let arrivals = others.filter_map(|&literal| Some((self.facts.reached.earliest(literal)?, literal)));
        if let Some((time, literal)) = arrivals.max().filter(|&(time, _)| time > Time::ZERO && time >= earliest.start) {
            self.reason.add(
                None,
                format!("It has to wait for {}, which holds at time {time} at the earliest.", self.literal(literal)),
            );
        }
    }
}

/// What makes an expression undefined though its fluents have values.
fn why_undefined(expression: &Expression) -> &'static str {
    fn has_power(expression: &Expression) -> bool {
        let Expression::Binary(operation, left, right) = expression else { return false };
        *operation == Operation::Power || has_power(left) || has_power(right)
    }
    if has_power(expression) { "has an undefined root, power or quotient" } else { "divides by zero" }
}
