//! A whole model, back to PDDL text.

use crate::base::ids::{Id, IdVec};
use crate::pddl::model::{
    Change, Effect, Endpoint, Formula, Model, ObjectId, Schema, Update, Variable, VariableId, When,
};
use crate::pddl::print::{Printer, comparison, list};

/// One file with the domain and the problem. The type hierarchy comes out flat, with each object under all its types.
pub(crate) fn write(model: &Model) -> String {
    let declared_types = || model.types.iter().filter(|declared| !declared.name.starts_with('('));
    let object = |(id, name): (ObjectId, &String)| {
        let types = declared_types().filter(|declared| declared.objects.contains(&id));
        format!("{name} - {}", list("either", types.map(|declared| &declared.name)))
    };
    let signature = |name: &str, arity| list(name, (0..arity).map(|index| format!("?x{index}")));
    let mut domain = vec![
        list("domain", [&model.domain_name]),
        list(":types", declared_types().map(|declared| &declared.name)),
        list(":constants", model.objects.enumerate().map(object)),
        list(":predicates", model.predicates.iter().map(|predicate| signature(&predicate.name, predicate.arity))),
        list(":functions", model.functions.iter().map(|function| signature(&function.name, function.arity))),
    ];
    domain.extend(model.axioms.iter().map(|axiom| {
        let (printer, predicate) = (printer(model, &axiom.variables), &model.predicates[axiom.predicate]);
        format!(
            "(:derived ({} {} {})",
            predicate.name,
            &first(&printer, predicate.arity)[1..],
            printer.formula(&axiom.body)
        )
    }));
    domain.extend(model.schemas.iter().map(|schema| action(model, schema)));
    format!("{}\n{}", list("define", domain), problem(model))
}

fn printer<'a>(model: &'a Model, variables: &'a IdVec<VariableId, Variable>) -> Printer<'a> {
    Printer { model, variables, bindings: &[] }
}

fn first(printer: &Printer<'_>, count: usize) -> String {
    printer.declarations(&(0..count).map(VariableId::new).collect::<Vec<_>>())
}

fn action(model: &Model, schema: &Schema) -> String {
    let printer = printer(model, &schema.variables);
    let timed = |when: When, text: String| match when {
        _ if schema.duration.is_none() => text,
        When::AtStart => list("at start", [text]),
        When::OverAll => list("over all", [text]),
        When::AtEnd => list("at end", [text]),
    };
    let conjunction =
        |parts: &[(When, Formula)]| list("and", parts.iter().map(|(when, part)| timed(*when, printer.formula(part))));
    let effect = |effect: &Effect| {
        let when = if effect.at == Endpoint::Start { When::AtStart } else { When::AtEnd };
        let mut text = timed(when, change(&printer, &effect.change));
        if !effect.conditions.is_empty() {
            text = list("when", [conjunction(&effect.conditions), text]);
        }
        if effect.quantified.is_empty() {
            text
        } else {
            list("forall", [printer.declarations(&effect.quantified), text])
        }
    };
    let (name, parameters) = (&schema.name, first(&printer, schema.parameter_count));
    let (condition, effects) = (conjunction(&schema.conditions), list("and", schema.effects.iter().map(effect)));
    let Some(bounds) = &schema.duration else {
        return format!("(:action {name} :parameters {parameters} :precondition {condition} :effect {effects})");
    };
    let bounds =
        bounds.iter().map(|(relation, bound)| comparison(*relation, ["?duration".into(), printer.expression(bound)]));
    let duration = list("and", bounds);
    format!(
        "(:durative-action {name} :parameters {parameters} :duration {duration} :condition {condition} :effect {effects})"
    )
}

fn change(printer: &Printer<'_>, change: &Change) -> String {
    match change {
        Change::Literal { atom, positive } => printer.literal(atom, *positive),
        Change::Numeric { update, fluent, value } => {
            let operator = match update {
                Update::Assign => "assign",
                Update::Increase => "increase",
                Update::Decrease => "decrease",
                Update::ScaleUp => "scale-up",
                Update::ScaleDown => "scale-down",
                Update::Flow => unreachable!("no sample has a continuous effect"),
            };
            list(operator, [printer.fluent(fluent), printer.expression(value)])
        }
    }
}

fn problem(model: &Model) -> String {
    let ground = |name: &str, objects: &[ObjectId]| list(name, objects.iter().map(|&object| &model.objects[object]));
    let atoms = model.initial_atoms.iter().map(|atom| ground(&model.predicates[atom.predicate].name, &atom.objects));
    let values = model.initial_values.iter();
    let values = values.map(|(fluent, value)| {
        format!("(= {} {value})", ground(&model.functions[fluent.function].name, &fluent.objects))
    });
    let timed = model.timed_literals.iter().map(|literal| {
        let atom = ground(&model.predicates[literal.atom.predicate].name, &literal.atom.objects);
        list("at", [literal.time.to_string(), if literal.positive { atom } else { list("not", [atom]) }])
    });
    let printer = printer(model, &model.goal_variables);
    let mut sections = vec![
        list("problem", [&model.problem_name]),
        list(":init", atoms.chain(values).chain(timed)),
        list(":goal", [printer.formula(&model.goal)]),
    ];
    sections.extend(model.metric.iter().map(|metric| {
        list(
            if metric.maximize { ":metric maximize" } else { ":metric minimize" },
            [printer.expression(&metric.expression)],
        )
    }));
    list("define", sections)
}
