// A place's small chart. The bulletin draws the same one in service/report/sparkline.py.

import { svg } from "../lib/dom.js";

const [WIDTH, HEIGHT] = [160, 50];

export function sparkline(alert) {
  const [room, now] = [WIDTH / alert.times.length, alert.times.indexOf(alert.latest.time)];
  const top = 1.1 * Math.max(1, ...alert.observed, ...alert.expected, ...alert.threshold);
  const y = (value) => HEIGHT * (1 - Math.min(value / top, 1));
  const points = (values, first = 0) =>
    values.flatMap((value, at) => (value !== null && at >= first ? [`${(at + 0.5) * room} ${y(value)}`] : []));
  const line = (...parts) => (parts.flat().length ? `M${parts.flat().join("L")}` : "");
  const bar = (value, at) => `M${(at + 0.15) * room} ${HEIGHT}V${y(value)}h${0.7 * room}V${HEIGHT}z`;
  const bars = (values, wanted) => values.map((each, at) => (each && at <= now && wanted(at) ? bar(each, at) : ""));
  const isAbove = (at) => alert.probability_above[at] >= 0.5;
  const paths = {
    usual: line(points(alert.usual_upper), points(alert.usual_lower).reverse()),
    range: line(points(alert.upper, now + 1), points(alert.lower, now + 1).reverse()),
    "to-come": bars(alert.expected, (at) => alert.upper[at] !== null).join(""),
    under: bars(alert.observed, (at) => !isAbove(at)).join(""),
    above: bars(alert.observed, isAbove).join(""),
    threshold: line(points(alert.threshold)),
    forecast: line(points(alert.expected, now + 1)),
  };
  return svg(
    "svg.spark",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", "aria-hidden": "true" },
    Object.entries(paths).map(([name, d]) => d !== "" && svg(`path.${name}`, { d })),
  );
}
