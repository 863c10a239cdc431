// A glance at one place's counts, so that a misread file is seen before anything is run.

import { get } from "../lib/api.js";
import { fill, h, svg } from "../lib/dom.js";
import { number, period, t } from "../lib/language.js";

const HEIGHT = 100;

export function preview(dataset, signal) {
  const element = h("figure.preview");
  let latest;
  async function show(place) {
    latest = place;
    const series = await get(["datasets", dataset.id, "series"], { query: { place }, signal }).catch(() => null);
    if (latest === place) fill(element, series && bars(series, dataset.places.length > 1));
  }
  return { element, show };
}

function bars({ place, times, values, cadence }, isOneOfMany) {
  const highest = values.reduce((most, value) => Math.max(most, value ?? 0), 0);
  const last = values.findLastIndex((value) => value !== null);
  const width = values.length > 150 ? 1 : 0.8;
  const bar = (value, at) => `M${at} ${HEIGHT}v${-Math.max(1, (HEIGHT * value) / (highest || 1))}h${width}V${HEIGHT}z`;
  const outline = values.map((value, at) => (value === null ? "" : bar(value, at))).join("");
  const summary =
    last < 0
      ? t("This place has no counts.")
      : t("Highest: {highest}. Latest: {latest}, for {period}.", {
          highest: number(highest),
          latest: number(values[last]),
          period: period(times[last], cadence),
        });
  const frame = { viewBox: `0 0 ${values.length} ${HEIGHT}`, preserveAspectRatio: "none", "aria-hidden": "true" };
  return [
    svg("svg", frame, svg("path", { d: outline })),
    h("div.ends.quiet", h("span", period(times[0], cadence)), h("span", period(times.at(-1), cadence))),
    h("figcaption", isOneOfMany && h("strong", `${place}. `), summary),
  ];
}
