//! The causal-link graph of a classical plan.
//!
//! Links from the initial state and to the goal are written on a step's card. As arrows they would cross the whole
//! picture, and outnumber the others.

use std::fmt::{self, Formatter};

use dagre::graph::{Graph, GraphOptions};
use dagre::layout::types::LabelPos;
use dagre::{EdgeLabel, GraphLabel, LayoutOptions, NodeLabel};

use super::arrows::{Arrow, LEGEND, arrows, head};
use super::markup::{NORMAL, SMALL, frame, open_step, rectangle, text, text_width};
use crate::pddl::wording::counted;
use crate::plan::{LinkEnd, Plan, Step};

/// The layout's time grows faster than the number of steps, and of time steps that arrows cross. These keep it short.
const MOST_STEPS: usize = 120;
const MOST_CROSSED_TIME_STEPS: f64 = 1200.0;
const PADDING: f64 = 10.0;

const LINE_HEIGHT: f64 = 15.0;
const HEADING: &str = "strong";
/// A heading goes on in the next line rather than pass this many characters.
const HEADING_LENGTH: usize = 30;

type Layout = Graph<NodeLabel, EdgeLabel>;

struct Card<'a> {
    step: &'a Step,
    /// The heading, then the conditions, each with its class.
    lines: Vec<(&'static str, String)>,
}

/// The picture, unless the plan is temporal, empty or too large.
pub(super) fn draw(plan: &Plan) -> Option<String> {
    if plan.temporal || !(1..=MOST_STEPS).contains(&plan.steps.len()) {
        return None;
    }
    let arrows = arrows(plan);
    if arrows.iter().map(|arrow| (arrow.to.start - arrow.from.start).abs()).sum::<f64>() > MOST_CROSSED_TIME_STEPS {
        return None;
    }
    let cards: Vec<Card> = plan.steps.iter().map(|step| Card::new(plan, step)).collect();
    let layout = lay_out(&cards, &arrows);
    let size = layout.graph_label::<GraphLabel>().map(|label| (label.width, label.height))?;

    let layers = Layers::new(&layout);
    let title = format!("{}, flexibility {:.2}", counted(plan.steps.len(), "step"), plan.flexibility);
    Some(frame(&title, size, LEGEND, |out| {
        for arrow in &arrows {
            draw_arrow(out, arrow, &layout, &layers)?;
        }
        cards.iter().try_for_each(|card| layout.node(&key(card.step)).map_or(Ok(()), |place| card.draw(out, place)))
    }))
}

fn key(step: &Step) -> String {
    step.id.to_string()
}

fn lay_out(cards: &[Card], arrows: &[Arrow]) -> Layout {
    let mut layout = Layout::with_options(GraphOptions { directed: true, multigraph: true, compound: true });
    for card in cards {
        let (width, height) = card.size();
        layout.set_node(key(card.step), Some(NodeLabel { width, height, ..NodeLabel::default() }));
    }
    for Arrow { from, to, conditions } in arrows {
        let label = EdgeLabel {
            width: conditions.iter().map(|condition| text_width(condition, SMALL)).fold(0.0, f64::max),
            height: LINE_HEIGHT * conditions.len() as f64,
            labelpos: LabelPos::Center,
            // Steps that follow each other at once are pulled into a column.
            weight: if to.start - from.start <= 1.0 { 4 } else { 1 },
            ..EdgeLabel::default()
        };
        layout.set_edge(key(from), key(to), Some(label), None);
    }
    let options = LayoutOptions { nodesep: 24.0, edgesep: 16.0, ranksep: 56.0, ..LayoutOptions::default() };
    dagre::layout(&mut layout, Some(options));
    layout
}

impl<'a> Card<'a> {
    fn new(plan: &Plan, step: &'a Step) -> Self {
        let between = |from, to| plan.links.iter().filter(move |link| (link.from, link.to) == (from, to));
        let given = between(LinkEnd::Init, LinkEnd::Step(step.id)).map(|link| ("small muted", "init", link));
        let goals = between(LinkEnd::Step(step.id), LinkEnd::Goal).map(|link| ("small goal", "goal", link));
        let conditions = given.chain(goals).map(|(class, word, link)| (class, format!("{word} {}", link.condition)));
        let mut heading = vec![format!("{}. {}", step.id, step.action)];
        for argument in &step.args {
            match heading.last_mut().filter(|line| line.len() + argument.len() < HEADING_LENGTH) {
                Some(line) => line.extend([" ", argument]),
                None => heading.push(argument.clone()),
            }
        }
        Self { step, lines: heading.into_iter().map(|line| (HEADING, line)).chain(conditions).collect() }
    }

    fn size(&self) -> (f64, f64) {
        let width = |(class, line): &(&str, String)| text_width(line, if *class == HEADING { NORMAL } else { SMALL });
        let widest = self.lines.iter().map(width).fold(0.0, f64::max);
        (widest + 2.0 * PADDING, LINE_HEIGHT * self.lines.len() as f64 + PADDING)
    }

    fn draw(&self, out: &mut Formatter<'_>, place: &NodeLabel) -> fmt::Result {
        let (x, y) = centre(place);
        let (left, top) = (x - place.width / 2.0, y - place.height / 2.0);
        open_step(out, self.step)?;
        rectangle(out, "card", [left, top, place.width, place.height])?;
        for ((class, line), row) in self.lines.iter().zip(1..) {
            text(out, class, (left + PADDING, top + 1.0 + LINE_HEIGHT * f64::from(row)), line)?;
        }
        writeln!(out, "</g>")
    }
}

fn centre(place: &NodeLabel) -> (f64, f64) {
    (place.x.unwrap_or_default(), place.y.unwrap_or_default())
}

/// The middle and the height of each card and label. Those of one layer have the same middle.
struct Layers(Vec<(f64, f64)>);

impl Layers {
    fn new(layout: &Layout) -> Self {
        let cards = layout.nodes().into_iter().filter_map(|key| layout.node(&key)).map(|it| (it.y, it.height));
        let labels =
            layout.edges().into_iter().filter_map(|edge| layout.edge_by_obj(&edge)).map(|it| (it.y, it.height));
        Self(cards.chain(labels).filter_map(|(middle, height)| Some((middle?, height))).collect())
    }

    /// The top and the bottom of the layer with this middle.
    fn band(&self, middle: f64) -> (f64, f64) {
        let height = self.0.iter().filter(|it| (it.0 - middle).abs() < 1.0).map(|it| it.1).fold(0.0, f64::max);
        (middle - height / 2.0, middle + height / 2.0)
    }
}

/// Where on a card's top or bottom an arrow that leads towards `x` is attached. Arrows keep their order.
fn port(place: &NodeLabel, x: f64) -> f64 {
    let (middle, reach) = (centre(place).0, place.width / 2.0 - PADDING);
    middle + reach * ((x - middle) / reach).atan() / std::f64::consts::FRAC_PI_2
}

/// An arrow goes straight down through each layer and bends only between layers, so it never passes behind a card.
fn draw_arrow(out: &mut Formatter<'_>, arrow: &Arrow, layout: &Layout, layers: &Layers) -> fmt::Result {
    const HEAD_ROOM: f64 = 6.0;
    let keys = [arrow.from, arrow.to].map(key);
    let parts = (layout.node(&keys[0]), layout.node(&keys[1]), layout.edge(&keys[0], &keys[1], None));
    let (Some(from), Some(to), Some(route)) = parts else { return Ok(()) };
    let [_, corners @ .., _] = route.points.as_slice() else { return Ok(()) };
    let Some((first, last)) = corners.first().zip(corners.last()) else { return Ok(()) };
    let tip = (port(to, last.x), centre(to).1 - to.height / 2.0);

    arrow.open(out, "")?;
    let (mut x, mut y) = (port(from, first.x), layers.band(centre(from).1).1);
    write!(out, r#"<path d="M{x:.1} {:.1}V{y:.1}"#, centre(from).1 + from.height / 2.0)?;
    let last_band = (layers.band(centre(to).1).0.min(tip.1 - HEAD_ROOM), tip.1);
    for (next_x, (top, bottom)) in corners.iter().map(|it| (it.x, layers.band(it.y))).chain([(tip.0, last_band)]) {
        let half = y.midpoint(top);
        write!(out, "C{x:.1} {half:.1} {next_x:.1} {half:.1} {next_x:.1} {top:.1}V{bottom:.1}")?;
        (x, y) = (next_x, bottom);
    }
    writeln!(out, r#""/>"#)?;
    head(out, tip, true)?;
    if let Some((x, y)) = route.x.zip(route.y).filter(|_| !arrow.conditions.is_empty()) {
        let top = y - route.height / 2.0;
        rectangle(out, "paper", [x - route.width / 2.0, top, route.width, route.height])?;
        for (condition, row) in arrow.conditions.iter().zip(1..) {
            text(out, "small middle", (x, top + LINE_HEIGHT * f64::from(row) - 4.0), condition)?;
        }
    }
    writeln!(out, "</g>")
}
