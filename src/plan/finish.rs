//! From a worker's partial order to the plan that users see: scheduled, sorted, reduced and named.

use super::lone_points;
use super::partial_order::{Consumer, Link, LonePoints, PartialOrder, Producer, StepId};
use super::point_graph::PointGraph;
use super::result::{CausalLink, LinkEnd, Plan, Step};
use crate::base::ids::{Id, IdVec};
use crate::base::stop::{Stop, Stopped};
use crate::base::time::Time;
use crate::pddl::model::Model;
use crate::pddl::print::{atom_text, signed};

/// The plan's `cost` is its length and its `metric` is unset: the validator knows both better.
pub(crate) fn finish(
    model: &Model,
    mut partial_order: PartialOrder,
    epsilon: Time,
    stop: &Stop,
) -> Result<Plan, Stopped> {
    stop.check()?;
    let temporal = model.is_temporal();
    let mut steps: IdVec<StepId, Step> = (partial_order.steps.iter())
        .map(|step| Step {
            action: model.schemas[step.schema].name.clone(),
            args: (step.arguments.iter().take(model.schemas[step.schema].written_parameter_count()))
                .map(|&object| model.objects[object].clone())
                .collect(),
            ..Step::default()
        })
        .collect();

    // Most plans have no lone point and take one round. A new schedule may fire other effects, and so show more of them.
    let mut lone = LonePoints::new();
    let (graph, makespan) = loop {
        let graph = PointGraph::new(&partial_order, temporal, stop)?;
        let makespan = if temporal {
            graph.schedule(&partial_order, epsilon, &mut steps, stop)?
        } else {
            graph.assign_time_steps(model, &partial_order, &lone, &mut steps, stop)?
        };
        let found = lone_points::find(model, &partial_order, &steps, stop)?;
        if found.is_subset(&lone) {
            break (graph, makespan);
        }
        lone.extend(found);
        if temporal {
            lone_points::separate(model, &mut partial_order, &lone, epsilon, stop)?;
        }
    };

    let mut sorted: Vec<StepId> = steps.ids().collect();
    sorted.sort_by(|&left, &right| steps[left].start.total_cmp(&steps[right].start));
    for (&step, id) in sorted.iter().zip(1..) {
        steps[step].id = id;
    }

    let (orderings, flexibility) = graph.reduce(&steps, temporal, epsilon, stop)?;
    let links = named_links(model, &partial_order.links, &steps, stop)?;
    let steps: Vec<Step> = sorted.iter().map(|&step| std::mem::take(&mut steps[step])).collect();
    let cost = steps.len() as f64;
    Ok(Plan { cost, steps, orderings, links, makespan, metric: None, violated: None, flexibility, temporal })
}

fn named_links(
    model: &Model,
    links: &[Link],
    steps: &IdVec<StepId, Step>,
    stop: &Stop,
) -> Result<Vec<CausalLink>, Stopped> {
    let renumbered = |step: StepId| StepId::new(steps[step].id);
    let mut keyed: Vec<_> = (links.iter())
        .map(|link| {
            let consumer =
                if let Consumer::Step(step) = link.consumer { Consumer::Step(renumbered(step)) } else { link.consumer };
            let producer =
                if let Producer::Step(step) = link.producer { Producer::Step(renumbered(step)) } else { link.producer };
            (consumer, producer, &link.atom, link.positive)
        })
        .collect();
    keyed.sort_unstable();
    keyed.dedup();
    (keyed.into_iter())
        .map(|(consumer, producer, atom, positive)| {
            stop.check()?;
            let objects = atom.objects.iter().map(|&object| &*model.objects[object]);
            let condition = signed(atom_text(model, atom.predicate, objects), positive);
            let (from, time) = match producer {
                Producer::Initial => (LinkEnd::Init, None),
                Producer::TimedLiteral(time) => (LinkEnd::Init, Some(time.units())),
                Producer::Step(step) => (LinkEnd::Step(step.index()), None),
            };
            let to = match consumer {
                Consumer::Step(step) => LinkEnd::Step(step.index()),
                Consumer::Goal => LinkEnd::Goal,
            };
            Ok(CausalLink { from, to, condition, time })
        })
        .collect()
}
