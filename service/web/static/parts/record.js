// A monitor's forecasts as they were issued, beside what happened.

import { get } from "../lib/api.js";
import { facts, field, fill, h, select, svg, table } from "../lib/dom.js";
import { count, decimal, number, t } from "../lib/language.js";
import { downloadButton, fileStem } from "./actions.js";
import { day } from "./monitor.js";
import { attempt } from "./problem.js";

const [LOWER, MEDIAN, UPPER] = [1, 11, 21];
const [WIDTH, HEIGHT, MARGIN] = [760, 170, 8];
const [MOST_DRAWN, MOST_LISTED] = [52, 8];

const percent = (share) => number(share, { style: "percent" });

export async function recordSection(monitor, signal) {
  const path = ["monitors", monitor.id, "record"];
  const whole = await get(path, { query: { limit: MOST_DRAWN }, signal });
  if (!whole.total) return null;
  const [shown, outlet] = [h("div"), h("div")];
  const show = async (place) => fill(shown, ofPlace(await get(path, { query: { place, limit: MOST_DRAWN }, signal })));
  const names = whole.places.map(({ place }) => [place, place]);
  const chooser = select("place", [["", t("Choose a place")], ...names]);
  chooser.addEventListener(
    "change",
    attempt(outlet, () => (chooser.value ? show(chooser.value) : fill(shown))),
  );
  return h(
    "section",
    h("h2", t("How its forecasts have done")),
    names.length > 1 ? [scores(whole.scores), h("div.fields", field(t("Place"), chooser)), shown] : ofPlace(whole),
    h("div.actions", downloadButton(t("The record (CSV)"), outlet, path, { format: "csv" }, `${fileStem(monitor.name)}-record.csv`)),
    outlet,
  );
}

function scores({ n, relative_wis, coverage_50, coverage_95 }) {
  if (!n) return h("p.quiet", t("No outcome has settled yet."));
  return facts([
    [t("Outcomes scored"), number(n)],
    [t("Error, beside expecting no change"), [decimal(relative_wis), h("span.quiet", ` · ${t("under 1 is better")}`)]],
    [t("Inside the 95% interval"), percent(coverage_95)],
    [t("Inside the 50% interval"), percent(coverage_50)],
  ]);
}

function ofPlace(record) {
  const steps = record.forecasts.map(({ as_of, times, quantiles, observed, settled }) => {
    const [lower, median, upper] = [LOWER, MEDIAN, UPPER].map((level) => quantiles[0][level]);
    return { as_of, time: times[0], lower, median, upper, observed: observed[0], settled: settled[0] };
  });
  const row = ({ as_of, time, lower, median, upper, observed, settled }) =>
    h(
      "tr",
      h("th", { scope: "row" }, day(time), h("small", t("issued {day}", { day: day(as_of) }))),
      h("td.number", count(median), h("small", `${count(lower)}–${count(upper)}`)),
      h("td.number", number(observed), observed !== null && !settled && h("small", t("still filling"))),
    );
  const headings = [h("th", t("Period")), h("th.number", t("Forecast")), h("th.number", t("Reported"))];
  return [
    scores(record.scores),
    chart(steps.toReversed()),
    table(t("Forecast"), headings, h("tbody", steps.slice(0, MOST_LISTED).map(row))),
  ];
}

function chart(steps) {
  const top = Math.max(1, ...steps.flatMap(({ upper, observed }) => [upper, observed ?? 0]));
  const slot = WIDTH / steps.length;
  const half = Math.min(0.35 * slot, 14);
  const y = (value) => HEIGHT - MARGIN - ((HEIGHT - 2 * MARGIN) * value) / top;
  const marks = ({ lower, median, upper, observed, settled }, at) => {
    const x = (at + 0.5) * slot;
    return [
      svg("rect", { x: x - half, width: 2 * half, y: y(upper), height: y(lower) - y(upper) }),
      svg("path", { d: `M${x - half} ${y(median)}h${2 * half}` }),
      observed !== null && svg(settled ? "circle" : "circle.filling", { cx: x, cy: y(observed), r: 4 }),
    ];
  };
  const caption = t("Bars are the 95% intervals for the next period. Dots are what was reported, hollow while still filling.");
  return h(
    "figure.record",
    h("small", count(top)),
    svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": caption }, steps.map(marks)),
    h("div.ends", h("span", day(steps[0].time)), h("span", day(steps.at(-1).time))),
    h("figcaption", caption),
  );
}
