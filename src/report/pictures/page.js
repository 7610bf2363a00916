"use strict";
// Selecting a step marks its neighbours in the pictures and describes it. Names reach the page only as text nodes.

const plan = JSON.parse(document.getElementById("plan").textContent);
const main = document.querySelector("main");
const details = document.getElementById("details");
const stepById = new Map(plan.steps.map((step) => [step.id, step]));
let selected = null;

// The order between time points. A step without duration has one point, and a durative step two.
const point = (id, which) => 2 * id + (which === "end" && stepById.get(id)?.min_duration !== undefined ? 1 : 0);
const later = new Map();
const earlier = new Map();

function order(first, second) {
  for (const [edges, from, to] of [[later, first, second], [earlier, second, first]]) {
    if (!edges.has(from)) edges.set(from, []);
    edges.get(from).push(to);
  }
}

for (const { id } of plan.steps) order(point(id, "start"), point(id, "end"));
for (const { before, before_point, after, after_point } of plan.orderings) {
  order(point(before, before_point), point(after, after_point));
}

function reachable(edges, origin) {
  const seen = new Set([origin]);
  for (const from of seen) for (const to of edges.get(from) ?? []) seen.add(to);
  return seen;
}

// The steps that need neither end before this one starts, nor start after it ends.
function unorderedWith(id) {
  const after = reachable(later, point(id, "end"));
  const before = reachable(earlier, point(id, "start"));
  const isFree = (other) => other !== id && !after.has(point(other, "start")) && !before.has(point(other, "end"));
  return [...stepById.keys()].filter(isFree);
}

// The links to the goal from this step, and from every step that it supports.
function goalsServedBy(id) {
  const supported = new Map();
  for (const { from, to } of plan.links) supported.set(from, [...(supported.get(from) ?? []), to]);
  const steps = reachable(supported, id);
  return plan.links.filter(({ from, to }) => to === "goal" && steps.has(from));
}

function element(tag, ...children) {
  const node = document.createElement(tag);
  node.append(...children);
  return node;
}

const nameOf = (id) => `${id}. ${[stepById.get(id).action, ...stepById.get(id).args].join(" ")}`;
const number = (value) => String(Number(value.toFixed(6)));

function stepLink(id) {
  const link = Object.assign(element("a", nameOf(id)), { href: "#" });
  link.addEventListener("click", (event) => {
    event.preventDefault();
    select(id);
  });
  return link;
}

function supplier({ from, time }) {
  if (from !== "init") return stepLink(from);
  return time === undefined ? "the initial state" : `the timed literal at ${time}`;
}

function section(className, title, items) {
  const list = element("ul", ...(items.length ? items : [["none"]]).map((parts) => element("li", ...parts)));
  return Object.assign(element("section", element("h4", title), list), { className });
}

function timing({ start, duration, latest_start = start }) {
  if (!plan.temporal) return `At time step ${start}.`;
  const slack = number(latest_start - start);
  const room = slack === "0" ? "It is on the critical path." : `It may start up to ${slack} later.`;
  return `From ${number(start)} to ${number(start + duration)}. ${room}`;
}

function describe(id, needs, gives, unordered) {
  const condition = (link) => element("code", link.condition);
  const through = (link) => (link.from === id ? ["directly"] : ["through ", stepLink(link.from)]);
  return [
    element("h3", nameOf(id)),
    element("p", timing(stepById.get(id))),
    section("supplier", "Needs", needs.map((link) => [condition(link), "from ", supplier(link)])),
    section("consumer", "Gives", gives.map((link) => [condition(link), "to ", stepLink(link.to)])),
    section("goals", "Serves the goals", goalsServedBy(id).map((link) => [condition(link), ...through(link)])),
    section("unordered", "Unordered with", unordered.map((other) => [stepLink(other)])),
  ];
}

function select(id) {
  selected = id;
  const roles = new Map();
  if (id === null) {
    const invitation = "Select a step to see what it needs, what it serves, and what may go beside it.";
    details.replaceChildren(element("p", invitation));
  } else {
    const needs = plan.links.filter(({ to }) => to === id);
    const gives = plan.links.filter(({ from, to }) => from === id && to !== "goal");
    const unordered = unorderedWith(id);
    for (const other of unordered) roles.set(other, "unordered");
    for (const { from } of needs) roles.set(from, "supplier");
    for (const { to } of gives) roles.set(to, "consumer");
    roles.set(id, "selected");
    details.replaceChildren(...describe(id, needs, gives, unordered));
  }
  main.classList.toggle("has-selection", id !== null);
  for (const group of main.querySelectorAll(".step")) {
    const role = roles.get(Number(group.dataset.step));
    group.setAttribute("class", role ? `step related ${role}` : "step");
  }
  for (const arrow of main.querySelectorAll(".arrow")) {
    arrow.classList.toggle("related", [arrow.dataset.from, arrow.dataset.to].includes(String(id)));
  }
  reveal("nearest");
}

function reveal(place) {
  const heading = main.querySelector(".view:not([hidden]) .step.selected text");
  heading?.scrollIntoView({ block: place, inline: place });
}

for (const group of main.querySelectorAll(".step")) {
  const id = Number(group.dataset.step);
  const toggle = () => select(selected === id ? null : id);
  group.tabIndex = 0;
  group.setAttribute("role", "button");
  group.addEventListener("click", toggle);
  group.addEventListener("keydown", ({ key }) => key === "Enter" && toggle());
}
document.addEventListener("keydown", ({ key }) => key === "Escape" && select(null));

const tabs = document.querySelectorAll("nav button");
for (const tab of tabs) {
  tab.addEventListener("click", () => {
    for (const other of tabs) {
      other.setAttribute("aria-pressed", other === tab);
      document.getElementById(other.dataset.view).hidden = other !== tab;
    }
    reveal("center");
  });
}
document.getElementById("fit").addEventListener("change", ({ target }) => main.classList.toggle("fit", target.checked));
select(null);
