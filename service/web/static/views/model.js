import { get, session } from "../lib/api.js";
import { h, table } from "../lib/dom.js";
import { number, t, term } from "../lib/language.js";
import { link } from "../lib/navigation.js";
import { modelTitle } from "../lib/words.js";
import { diagram } from "../parts/diagram.js";
import { equations, formula } from "../parts/equations.js";
import { attempt } from "../parts/problem.js";
import { editRequest, submit } from "./request.js";

export async function modelView({ id, signal }) {
  const model = await get(["models", id], { signal });
  const { definition } = model;
  const outlet = h("div");
  const request = { kind: "stability", model: id };
  return [
    h("h1", modelTitle(model)),
    h("p.quiet", h("code", model.version ? `${model.name}@${model.version}` : model.name)),
    definition.description && h("p", term(definition.description)),
    definition.credit && h("p.quiet", definition.credit),
    diagram(definition),
    h("section", h("h2", t("Equations")), equations(definition)),
    ...Object.entries(definition.events ?? {}).map(event),
    quantities(t("States"), t("At the start"), definition.states),
    quantities(t("Parameters"), t("Value"), definition.parameters),
    !session.caller.read_only &&
      h(
        "div.actions",
        h(
          "button",
          { onclick: attempt(outlet, () => submit(JSON.stringify(request))) },
          t("Find R0 and the equilibria"),
        ),
        id === "filariasis" && h("a.button", { href: link("programme") }, t("Count the rounds")),
        h("button.text", { onclick: () => editRequest({ ...request, parameters: {} }) }, t("Edit the full request")),
      ),
    outlet,
  ];
}

function event([name, { set }]) {
  const line = ([state, value]) => h("li.formula", formula(state), " ← ", formula(String(value)));
  return h("section", h("h2", t("At each “{name}”", { name })), h("ul.bare", Object.entries(set).map(line)));
}

function quantities(title, valueHeading, named) {
  const row = ([name, written]) => {
    const { value, description, unit } = typeof written === "object" ? written : { value: written };
    const shown = typeof value === "number" ? number(value) : h("span.formula", formula(value));
    return h(
      "tr",
      h("th", { scope: "row" }, h("code", name)),
      h("td", term(description)),
      h("td.value", shown, unit && h("small", term(unit))),
    );
  };
  const headings = [h("th", t("Name")), h("th", t("Meaning")), h("th.value", valueHeading)];
  const rows = Object.entries(named).map(row);
  return rows.length > 0 && h("section", h("h2", title), table(title, headings, h("tbody", rows)));
}
