// A model's flow diagram: one row for each population, such as people and mosquitoes.

import { h, svg } from "../lib/dom.js";
import { t } from "../lib/language.js";

const [BOX_WIDTH, BOX_HEIGHT, PITCH, ROW, STUB] = [56, 38, 96, 124, 22];
const MOST_STATES = 24;

/** Null for a model without flows, or too large for a picture to help. */
export function diagram({ states, flows, infected }) {
  const names = Object.keys(states);
  const moving = flows.filter((flow) => flow.from || flow.to);
  if (!moving.length || names.length > MOST_STATES) return null;
  const rows = populations(names, moving);
  const centres = new Map(rows.flatMap((row, y) => row.map((name, x) => [name, [PITCH * (x + 0.5), ROW * (y + 0.5)]])));
  const box = ([name, [x, y]]) =>
    svg(
      infected.includes(name) ? "g.state.infected" : "g.state",
      svg("rect", { x: x - BOX_WIDTH / 2, y: y - BOX_HEIGHT / 2, width: BOX_WIDTH, height: BOX_HEIGHT, rx: 7 }),
      svg("text", { x, y, textLength: name.length > 5 && BOX_WIDTH - 8, lengthAdjust: "spacingAndGlyphs" }, name),
    );
  // Where two flows share an arrow, that of infection is drawn last.
  const arrows = moving
    .toSorted((a, b) => a.infection - b.infection)
    .map((flow) =>
      svg(flow.infection ? "path.flow.infection" : "path.flow", {
        d: route(centres.get(flow.from), centres.get(flow.to)),
      }),
    );
  const head = (id) =>
    svg(
      "marker",
      {
        id,
        viewBox: "0 0 10 10",
        refX: 8,
        refY: 5,
        markerWidth: 10,
        markerHeight: 10,
        markerUnits: "userSpaceOnUse",
        orient: "auto",
      },
      svg("path", { d: "M0 0 10 5 0 10z" }),
    );
  const [width, height] = [PITCH * Math.max(...rows.map((row) => row.length)), ROW * rows.length];
  const frame = {
    viewBox: `0 0 ${width} ${height}`,
    width: 1.25 * width,
    role: "img",
    "aria-label": t("Flow diagram"),
  };
  return h(
    "figure.diagram",
    svg("svg", frame, head("flow-head"), head("infection-head"), arrows, [...centres].map(box)),
    h(
      "figcaption",
      t("Shaded states carry infection, and thick arrows are new infections. Short arrows enter or leave the model."),
    ),
  );
}

/** The groups of states that flows connect, each in the model's own order. */
function populations(names, flows) {
  const groups = new Map(names.map((name) => [name, name]));
  for (const { from, to } of flows.filter((flow) => flow.from && flow.to)) {
    const [kept, merged] = [groups.get(from), groups.get(to)];
    for (const [name, group] of groups) if (group === merged) groups.set(name, kept);
  }
  return [...new Set(groups.values())].map((group) => names.filter((name) => groups.get(name) === group));
}

function route(from, to) {
  const [side, edge] = [BOX_WIDTH / 2, BOX_HEIGHT / 2];
  if (!from) return `M${to[0] - 18} ${to[1] - edge - STUB}v${STUB - 1}`;
  if (!to) return `M${from[0] + 18} ${from[1] + edge}v${STUB}`;
  const [[start, y], [end]] = [from, to];
  if (end - start === PITCH) return `M${start + side} ${y}H${end - side - 1}`;
  // Flows that skip ahead arch over the row, and those that go back pass beneath it.
  const way = end > start ? -1 : 1;
  const [level, bow] = [y + way * edge, y + way * (edge + Math.min(50, 22 + Math.abs(end - start) / 9))];
  return `M${start - 4 * way} ${level}C${start - 4 * way} ${bow} ${end + 4 * way} ${bow} ${end + 4 * way} ${level + way}`;
}
