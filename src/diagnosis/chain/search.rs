//! A cheapest-first search from an obstacle, through the steps that would remove it, to a cause.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashSet;

use super::costs::{self, Cost};
use super::facts::Facts;
use super::flaw::{Flaw, flaw};
use super::instances::nearest_instances;
use super::needs::{Demand, Needs, Occasion, Variables};
use super::obstacle::{Obstacle, obstacles};
use super::scope::{Objects, Owner, Scope};
use crate::base::ids::{Id, IdVec, define_id};
use crate::pddl::model::{
    Atom, Change, Effect, Expression, Fluent, Formula, FunctionKind, Operation, Relation, SchemaId, Term, Update,
    VariableId,
};
use crate::task::directions::Directions;

define_id!(
    /// One [`Link`].
    LinkId
);
define_id!(
    /// One [`Lead`]. Among equally cheap ones the oldest goes first.
    LeadId
);

/// What a chain ends in.
#[derive(Clone)]
pub(super) enum Cause<'a> {
    /// The last obstacle speaks for itself: no action or rule bears on it.
    Unchangeable,
    /// The last obstacle is a comparison, and nothing that is worth telling keeps its fluents in their bounds.
    OutOfBounds,
    /// The last obstacle is an earlier one again.
    Circle,
    /// The last obstacle is a goal that a timed literal ends.
    Expired,
    /// Some action or rule bears on the last obstacle, but why in vain is not known.
    DeadEnd,
    /// This step would remove the last obstacle.
    FlawedStep(Scope<'a>, Flaw<'a>),
    /// This step deletes the atom of the last obstacle, and adds it too.
    Overridden(Scope<'a>),
    /// This step would remove the last obstacle, if there were an object for the variable.
    NoObject(Scope<'a>, VariableId),
}

/// Each obstacle stands in the way of a step or a rule that would remove the one before it.
pub(super) struct Chain<'a> {
    pub(super) obstacles: Vec<Obstacle<'a>>,
    pub(super) cause: Cause<'a>,
}

struct Link<'a> {
    parent: Option<LinkId>,
    obstacle: Obstacle<'a>,
    /// The obstacle as PDDL, which is also its identity.
    text: String,
}

/// A way to go on from a chain, or from the start.
#[derive(Clone)]
enum Lead<'a> {
    Follow(Option<LinkId>, Obstacle<'a>),
    End(Option<LinkId>, Cause<'a>),
    /// A comparison ends the search among the other leads, but may itself be followed further.
    Comparison(LinkId),
}

/// The point from which leads are added.
#[derive(Clone, Copy, Default)]
struct Origin {
    link: Option<LinkId>,
    cost: Cost,
}

pub(super) struct ChainSearch<'f, 'a> {
    facts: &'f Facts<'a>,
    links: IdVec<LinkId, Link<'a>>,
    leads: IdVec<LeadId, Lead<'a>>,
    queue: BinaryHeap<Reverse<(Cost, LeadId)>>,
    followed: FxHashSet<String>,
}

impl<'f, 'a> ChainSearch<'f, 'a> {
    /// What keeping a lead costs, in tries. It bounds their memory too. A guess.
    const TRIES_PER_LEAD: usize = 8;

    /// `None` if the conjunct may hold, or the tries ran out first.
    pub(super) fn from_goal(facts: &'f Facts<'a>, conjunct: &'a Formula, occasion: Occasion) -> Option<Chain<'a>> {
        let mut search = Self::new(facts);
        let scope = Scope::new(facts.model, Owner::Goal, &facts.model.goal_variables);
        search.add_formula(Origin::default(), &Needs::of_formula(conjunct, true, occasion), &scope);
        search.run()
    }

    /// For a schema none of whose instances can apply.
    pub(super) fn from_schema(facts: &'f Facts<'a>, id: SchemaId) -> Option<Chain<'a>> {
        let mut search = Self::new(facts);
        search.add_step(Origin::default(), id, None, search.scope_of(id));
        search.run()
    }

    fn new(facts: &'f Facts<'a>) -> Self {
        Self {
            facts,
            links: IdVec::default(),
            leads: IdVec::default(),
            queue: BinaryHeap::new(),
            followed: FxHashSet::default(),
        }
    }

    fn run(mut self) -> Option<Chain<'a>> {
        loop {
            let Reverse((cost, lead)) = self.queue.pop()?;
            match self.leads[lead].clone() {
                Lead::Follow(parent, obstacle) => {
                    let link = self.links.push(Link { parent, text: obstacle.text(), obstacle });
                    self.follow(link, cost);
                }
                Lead::Comparison(link) => self.follow_comparison(link),
                Lead::End(last, cause) => {
                    let mut obstacles: Vec<_> = self.ancestry(last).map(|link| link.obstacle.clone()).collect();
                    obstacles.reverse();
                    return Some(Chain { obstacles, cause });
                }
            }
        }
    }

    /// A link, its parent, and so on.
    fn ancestry(&self, last: Option<LinkId>) -> impl Iterator<Item = &Link<'a>> {
        std::iter::successors(last.map(|link| &self.links[link]), |link| link.parent.map(|parent| &self.links[parent]))
    }

    fn scope_of(&self, id: SchemaId) -> Scope<'a> {
        Scope::new(self.facts.model, Owner::Schema(id), &self.facts.model.schemas[id].variables)
    }

    fn add_lead(&mut self, cost: Cost, lead: Lead<'a>) {
        self.facts.spend(Self::TRIES_PER_LEAD);
        self.queue.push(Reverse((cost, self.leads.push(lead))));
    }

    fn add_ending(&mut self, origin: Origin, cost: Cost, cause: Cause<'a>) {
        self.add_lead(origin.cost + cost, Lead::End(origin.link, cause));
    }

    fn follow(&mut self, link: LinkId, cost: Cost) {
        let (facts, origin) = (self.facts, Origin { link: Some(link), cost });
        let obstacle = self.links[link].obstacle.clone();
        let is_new = self.followed.insert(self.links[link].text.clone());
        match (obstacle.literal(), obstacle.demand) {
            (Some((atom, positive)), _) if is_expired(facts, atom, positive, &obstacle.scope) => {
                self.add_ending(origin, costs::PLAIN_FAULT, Cause::Expired);
            }
            (Some((atom, positive)), _) if !self.has_achiever(atom, positive, &obstacle.scope) => {
                self.add_ending(origin, missing_cost(facts, &obstacle), Cause::Unchangeable);
            }
            (Some((atom, positive)), _) if is_new => {
                self.add_achievers(origin, atom, positive, &obstacle.scope);
                self.add_ending(origin, costs::DEAD_END, Cause::DeadEnd);
            }
            (Some(_), _) => self.close_circle(origin, link),
            (None, Demand::Value(_)) => self.add_ending(origin, missing_cost(facts, &obstacle), Cause::Unchangeable),
            (None, Demand::Formula { formula: formula @ Formula::Comparison { .. }, .. }) => {
                // The same comparison for other objects would tell nothing new.
                let is_it = |earlier: &Link| matches!(earlier.obstacle.demand, Demand::Formula { formula: other, .. } if other == formula);
                if !self.ancestry(self.links[link].parent).take_while(|_| facts.spend(1)).any(is_it) {
                    self.add_lead(cost + costs::PLAIN_FAULT, Lead::Comparison(link));
                }
            }
            (None, Demand::Formula { formula: Formula::Equality { .. }, .. }) => {
                self.add_ending(origin, costs::WRONG_OBJECTS, Cause::Unchangeable);
            }
            (None, Demand::Formula { .. }) => self.add_ending(origin, costs::MISSING_KIND, Cause::Unchangeable),
        }
    }

    /// Ends a chain whose last obstacle has been followed before, if that was on the same chain.
    fn close_circle(&mut self, origin: Origin, last: LinkId) {
        let (facts, closing) = (self.facts, &self.links[last]);
        let Some(length) =
            self.ancestry(closing.parent).take_while(|_| facts.spend(1)).position(|it| it.text == closing.text)
        else {
            return;
        };
        let circle: Vec<&Obstacle> = self.ancestry(Some(last)).take(length + 1).map(|link| &link.obstacle).collect();
        let avoidable = circle.iter().filter(|obstacle| obstacle.generalised(facts).is_none()).count();
        let is_idle = avoidable == circle.len()
            || avoidable > 0 && circle.iter().all(|obstacle| obstacle.is_used_up(facts))
            || circle.iter().any(|obstacle| obstacle.literal().is_none());
        let cost = match (is_idle, circle.iter().any(|obstacle| obstacle.is_initial_kind(facts))) {
            (true, _) => costs::IDLE_CIRCLE,
            (false, true) => costs::CIRCLE,
            (false, false) => costs::REMOTE_CIRCLE,
        };
        self.add_ending(origin, cost, Cause::Circle);
    }

    /// The effects that could make the literal true, each with its schema's variables bound to suit.
    fn achieving_effects(&self, wanted: &Atom, truth: bool, scope: &Scope) -> Vec<(SchemaId, &'a Effect, Scope<'a>)> {
        let objects: Objects = scope.tuple(&wanted.terms).collect();
        self.matching_effects(&objects, |change| match change {
            Change::Literal { atom, positive } if atom.predicate == wanted.predicate && *positive == truth => {
                Some(&atom.terms)
            }
            _ => None,
        })
    }

    /// The effects that `terms_of` accepts, and whose terms can stand for `objects`.
    fn matching_effects(
        &self,
        objects: &Objects,
        terms_of: impl Fn(&Change) -> Option<&[Term]>,
    ) -> Vec<(SchemaId, &'a Effect, Scope<'a>)> {
        let mut matches = Vec::new();
        for (id, schema) in self.facts.model.schemas.enumerate() {
            self.facts.spend(schema.effects.len());
            for effect in &schema.effects {
                let scope = terms_of(&effect.change).and_then(|terms| self.scope_of(id).unified(terms, objects));
                matches.extend(scope.map(|scope| (id, effect, scope)));
            }
        }
        matches
    }

    /// The body of each rule for the atom, with its head bound.
    fn rules(&self, atom: &Atom, scope: &Scope) -> Vec<(&'a Formula, Scope<'a>)> {
        let model = self.facts.model;
        let objects: Objects = scope.tuple(&atom.terms).collect();
        let head: Vec<Term> = (0..objects.len()).map(|index| Term::Variable(VariableId::new(index))).collect();
        let rules = model.axioms.iter().filter(|axiom| axiom.predicate == atom.predicate);
        rules
            .filter_map(|axiom| {
                Some((&axiom.body, Scope::new(model, Owner::Axiom, &axiom.variables).unified(&head, &objects)?))
            })
            .collect()
    }

    /// With no tries left, it answers from the predicate alone.
    fn has_achiever(&self, atom: &Atom, truth: bool, scope: &Scope) -> bool {
        self.facts.is_settable(atom.predicate, truth)
            && (!self.facts.spend(1)
                || !self.achieving_effects(atom, truth, scope).is_empty()
                || !self.rules(atom, scope).is_empty())
    }

    fn add_achievers(&mut self, origin: Origin, atom: &Atom, truth: bool, scope: &Scope) {
        if !self.facts.spend(1) {
            return;
        }
        for (id, effect, scope) in self.achieving_effects(atom, truth, scope) {
            if let Some(step) = self.add_step(origin, id, Some(effect), scope).filter(|_| !truth) {
                self.add_ending(origin, costs::CIRCLE, Cause::Overridden(step));
            }
        }
        for (body, scope) in self.rules(atom, scope) {
            self.add_formula(origin, &Needs::of_formula(body, truth, Occasion::default()), &scope);
        }
    }

    fn add_formula(&mut self, origin: Origin, needs: &Needs<'a>, scope: &Scope<'a>) {
        for instance in nearest_instances(self.facts, needs, &[], scope) {
            self.add_obstacles(origin, obstacles(self.facts, &instance, &[]));
        }
    }

    fn add_obstacles(&mut self, origin: Origin, obstacles: Vec<Obstacle<'a>>) {
        for obstacle in obstacles {
            self.add_lead(origin.cost + obstacle.cost, Lead::Follow(origin.link, obstacle));
        }
    }

    /// Adds what keeps the nearest instances of a schema from applying. Returns one that can apply, if there is any.
    fn add_step(
        &mut self,
        origin: Origin,
        id: SchemaId,
        effect: Option<&'a Effect>,
        scope: Scope<'a>,
    ) -> Option<Scope<'a>> {
        let facts = self.facts;
        let parameters = (0..facts.model.schemas[id].parameter_count).map(VariableId::new);
        let variables = parameters.chain(effect.iter().flat_map(|effect| effect.quantified.iter().copied()));
        let open: Variables = variables.filter(|&variable| scope.objects[variable].is_none()).collect();
        if let Some(&variable) = open.iter().find(|&&variable| scope.domain(variable).is_empty()) {
            self.add_ending(origin, costs::MISSING_KIND, Cause::NoObject(scope, variable));
            return None;
        }
        let mut applicable = None;
        for instance in nearest_instances(facts, &Needs::of_step(facts.model, id, effect), &open, &scope) {
            self.add_obstacles(origin, obstacles(facts, &instance, &open));
            if let Some(flaw) = flaw(facts, id, &instance) {
                let oddness = if instance.scope.repeats_an_object() { costs::REPEATED_OBJECT } else { 0 };
                self.add_ending(
                    origin,
                    costs::PLAIN_FAULT + instance.weight + oddness,
                    Cause::FlawedStep(instance.scope, flaw),
                );
            } else if instance.unmet.is_empty()
                && facts.action(id, &instance.scope).is_some_and(|it| facts.reached.can_apply(it))
            {
                applicable = applicable.or(Some(instance.scope));
            }
        }
        applicable
    }

    /// Settles on the comparison. If no step that would move its fluents the right way can apply, the chain goes on.
    fn follow_comparison(&mut self, link: LinkId) {
        let origin = Origin { link: Some(link), cost: 0 };
        let Obstacle { demand, scope, .. } = self.links[link].obstacle.clone();
        self.queue.clear();
        self.followed = self.ancestry(Some(link)).map(|link| link.text.clone()).collect();
        let mut is_helped = false;
        for (fluent, wanted) in helpful_changes(self.facts, demand, &scope) {
            let helpers = self.matching_effects(&scope.tuple(&fluent.terms).collect(), |change| match change {
                Change::Numeric { update, fluent: changed, .. }
                    if changed.function == fluent.function && may_move(*update, wanted) =>
                {
                    Some(&changed.terms)
                }
                _ => None,
            });
            for (id, effect, scope) in helpers {
                is_helped |= self.add_step(origin, id, Some(effect), scope).is_some();
            }
        }
        if is_helped {
            self.queue.clear();
        }
        self.add_ending(origin, costs::ENDING_AT_COMPARISON, Cause::OutOfBounds);
    }
}

/// For a literal that no action makes true, or a fluent without a value.
fn missing_cost(facts: &Facts, obstacle: &Obstacle) -> Cost {
    let is_changing = |fluent: &Fluent| facts.model.functions[fluent.function].kind != FunctionKind::Static;
    match (obstacle.demand, obstacle.generalised(facts)) {
        (Demand::Value(fluent), general) if is_changing(fluent) || general.is_some() => costs::PLAIN_FAULT,
        (_, None) => costs::MISSING_ONE,
        (_, Some(general)) if obstacle.is_initial_kind(facts) && general.text() == obstacle.text() => {
            costs::MISSING_FACT
        }
        (_, Some(_)) => costs::MISSING_KIND,
    }
}

fn is_expired(facts: &Facts, atom: &Atom, positive: bool, scope: &Scope) -> bool {
    let expiry = facts.literal(atom, positive, scope).and_then(|literal| facts.reached.expiry(literal));
    scope.owner == Owner::Goal && expiry.is_some()
}

/// Amounts are taken to be positive, as they are written nearly always.
fn may_move(update: Update, wanted: Directions) -> bool {
    match update {
        Update::Assign | Update::Flow => true,
        Update::Increase | Update::ScaleUp => wanted.up,
        Update::Decrease | Update::ScaleDown => wanted.down,
    }
}

/// Each fluent of a comparison that is false, with the way in which it would have to move.
fn helpful_changes<'a>(facts: &Facts, demand: Demand<'a>, scope: &Scope) -> Vec<(&'a Fluent, Directions)> {
    let Demand::Formula { formula: Formula::Comparison { relation, left, right, .. }, .. } = demand else {
        return Vec::new();
    };
    let is_too_small = match relation {
        Relation::Greater | Relation::AtLeast => true,
        Relation::Less | Relation::AtMost => false,
        Relation::Equal | Relation::Unequal => facts.values(left, scope).most < facts.values(right, scope).least,
    };
    let mut changes = Vec::new();
    add_helpful_changes(left, is_too_small, &mut changes);
    add_helpful_changes(right, !is_too_small, &mut changes);
    changes
}

fn add_helpful_changes<'a>(expression: &'a Expression, should_rise: bool, changes: &mut Vec<(&'a Fluent, Directions)>) {
    match expression {
        Expression::Fluent(fluent) => {
            changes.push((fluent, if should_rise { Directions::UP } else { Directions::DOWN }))
        }
        Expression::Binary(Operation::Distance | Operation::Power, ..) => {
            changes.extend(super::needs::fluents_in(expression).into_iter().map(|fluent| (fluent, Directions::BOTH)));
        }
        Expression::Binary(operation, left, right) => {
            let is_inverse = matches!(operation, Operation::Subtract | Operation::Divide);
            add_helpful_changes(left, should_rise, changes);
            add_helpful_changes(right, should_rise != is_inverse, changes);
        }
        Expression::Number(_) | Expression::Duration | Expression::TotalTime => {}
    }
}
