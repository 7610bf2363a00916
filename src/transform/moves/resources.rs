//! Finds the counted resources: fluents that a step tests or takes from at its start, and changes at its end.
//!
//! Steps that use one may overlap as far as its level allows, which a sequence of whole moves cannot say.

use crate::base::ids::IdVec;
use crate::base::stop::{Stop, Stopped};
use crate::pddl::model::{Endpoint, When};
use crate::task::footprint::for_each_access;
use crate::task::{Access, ActionId, Bounds, Condition, FluentId, Task, Variable};

/// What one endpoint of an action does with a resource.
#[derive(Clone, Copy)]
pub(crate) struct ResourceUse {
    pub(crate) resource: FluentId,
    /// `None` where only an `over all` condition begins or ends.
    pub(crate) access: Option<Access>,
    /// The levels that it accepts just before it.
    pub(crate) test: Bounds,
    /// The levels that the action accepts while it runs.
    pub(crate) invariant: Option<Bounds>,
    /// What it adds to the level. `None` if the action does more with the resource than to bound it and to shift it by
    /// fixed amounts. The bounds then mean nothing.
    pub(crate) shift: Option<f64>,
}

/// The uses of a fluent by an action, indexed by endpoint.
pub(crate) fn resource_uses(task: &Task, action: ActionId, resource: FluentId) -> [Option<ResourceUse>; 2] {
    let (mut accesses, mut unexplained) = ([None::<Access>; 3], 0);
    for_each_access(task, action, |when, variable, access| {
        if variable == Variable::Fluent(resource) {
            let known = &mut accesses[when as usize];
            *known = Some(known.map_or(access, |known| known.with(access)));
            unexplained += 1;
        }
    });
    let mut bounds = [Bounds::ANY; 3];
    for (when, condition) in task.extras(action).iter().flat_map(|extras| &extras.conditions) {
        if let Condition::Comparison(id) = condition
            && let Some((_, narrower)) = task.comparisons[*id].as_bounds().filter(|(fluent, _)| *fluent == resource)
        {
            bounds[*when as usize] = bounds[*when as usize].intersection(narrower);
            task.comparisons[*id].for_each_fluent(&mut |_| unexplained -= 1);
        }
    }
    let mut shifts = [0.0; 2];
    for effect in task.conditional_effects(action).iter().filter(|effect| effect.conditions.is_empty()) {
        for amount in effect.numeric.iter().filter(|it| it.fluent == resource).filter_map(|it| it.fixed_shift()) {
            shifts[effect.at as usize] += amount;
            unexplained -= 1;
        }
    }
    let invariant = accesses[When::OverAll as usize].map(|_| bounds[When::OverAll as usize]);
    [Endpoint::Start, Endpoint::End].map(|at| {
        let (access, test) = (accesses[at.when() as usize], bounds[at.when() as usize]);
        let shift = (unexplained == 0).then_some(shifts[at as usize]);
        (access.is_some() || invariant.is_some()).then_some(ResourceUse { resource, access, test, invariant, shift })
    })
}

/// Whether the action's start takes away an atom about the objects of the fluent, such as the place of the vehicle whose
/// fuel it burns. Such steps seldom can overlap, so a profile would only cost time.
fn takes_owner(task: &Task, action: ActionId, fluent: FluentId) -> bool {
    let (_, owners) = task.fluent(fluent);
    let mut taken = task.start_effects(action).iter().filter(|effect| !effect.is_positive());
    !owners.is_empty() && taken.any(|effect| owners.iter().all(|owner| task.atom(effect.atom()).1.contains(owner)))
}

/// The fluents that one of `actions` would otherwise keep to itself from its start to its end. Sorted.
pub(super) fn counted_resources(
    task: &Task,
    actions: impl Iterator<Item = ActionId>,
    stop: &Stop,
) -> Result<Vec<FluentId>, Stopped> {
    let mut is_counted = IdVec::<FluentId, bool>::filled(false, task.initial_values.len());
    for action in actions {
        stop.check()?;
        for change in task.conditional_effects(action).iter().flat_map(|effect| &effect.numeric) {
            if !is_counted[change.fluent]
                && change.fixed_shift().is_some()
                && let [Some(start), Some(end)] = resource_uses(task, action, change.fluent)
            {
                let is_read = start.invariant.is_some() || [start, end].iter().any(|it| it.test != Bounds::ANY);
                let is_borrowed = start.shift.zip(end.shift).is_some_and(|(first, last)| first * last < 0.0);
                is_counted[change.fluent] =
                    is_borrowed || is_read && start.shift.is_some() && !takes_owner(task, action, change.fluent);
            }
        }
    }
    task.timed_fluents.iter().for_each(|(_, change)| is_counted[change.fluent] = false);
    Ok(is_counted.ids().filter(|&fluent| is_counted[fluent]).collect())
}
