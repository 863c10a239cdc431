// A batch's results as a sortable table, with the places that need attention first.

import { field, fill, h, select, svg, table } from "../lib/dom.js";
import { count, decimal, number, period, plain, t } from "../lib/language.js";
import { link } from "../lib/navigation.js";
import { levelBadge, levels, placeOf, statuses, trendBadge } from "../lib/words.js";
import { sparkline } from "./sparkline.js";

const FIRST_ROWS = 100;
const between = (lower, upper) => h("small.tight", `${lower}–${upper}`);
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();
const nameOf = (row) => placeOf(row) || row.labels.title || row.model;

/** The warnings that set one place apart. A place's own page has them all. */
const flags = () => ({
  poor_fit: t("poor fit"),
  overconfident: t("intervals too narrow"),
  incomplete_last_period: t("last report looks incomplete"),
  no_recent_reports: t("rests on older counts"),
  all_zero: t("no cases"),
  counts_exceed_population: t("check the population"),
});

const flagsOf = (row) => [...new Set(row.cautions.map((code) => flags()[code] ?? t("see its warnings")))];

/** By trend before Rt, since a place with a handful of cases can have a high Rt that means little. */
const growth = ({ trend, rt }) => trend && ["shrinking", "unclear", "growing"].indexOf(trend) + rt / (1 + rt);

function placeCell(row) {
  return [
    h("a", { href: link("jobs", row.job) }, nameOf(row)),
    row.status !== "succeeded" &&
      !row.reporting &&
      h("small", `${statuses()[row.status]}. `, h("span", { lang: "en" }, plain(row.error ?? ""))),
    flagsOf(row).length > 0 && h("small.flag", flagsOf(row).join(", ")),
  ];
}

function trendCell(row) {
  const percent = Math.min(99, Math.max(1, Math.round(100 * row.probability_above_one)));
  return [
    trendBadge(row.trend),
    !flagsOf(row).length && h("small.wide", t("{percent}% chance of growth", { percent })),
  ];
}

const rtCell = (row) =>
  h("div.with-gauge", gauge(row), h("div", decimal(row.rt), between(decimal(row.rt_lower), decimal(row.rt_upper))));

const forecastCell = (row) => [
  count(row.forecast_median),
  between(count(row.forecast_lower), count(row.forecast_upper)),
];

function latestCell({ latest_count, latest_expected, rate_per_100k }) {
  const isEstimate = latest_expected !== latest_count;
  const rate = number(rate_per_100k, { maximumSignificantDigits: 2 });
  return [
    `${isEstimate ? "≈ " : ""}${number(Math.round(latest_expected))}`,
    isEstimate && h("small", t("{count} reported", { count: latest_count })),
    rate_per_100k !== null && h("small.tight.wide", t("{rate} per 100,000", { rate })),
  ];
}

const levelCell = (row) => [levelBadge(row.level), h("small.why", row.reason)];
const urgency = ({ level }) => level && -Object.keys(levels()).indexOf(level);

/** Those that any row has a value for. A column is sorted by its `key`. */
function columnsFor(rows, cadence) {
  const times = [...new Set(rows.map((row) => row.forecast_time).filter((time) => time !== null))];
  const next = times.length === 1 ? t("Expect for {period}", { period: period(times[0], cadence) }) : t("Next period");
  const place = { title: t("Place"), key: nameOf, cell: placeCell, style: "", rises: true };
  const forecast = { title: next, key: (row) => row.forecast_median, cell: forecastCell, style: ".number" };
  const recent = (row) => row.alert && sparkline(row.alert);
  const withAlerts = [
    { title: "#", name: t("Priority"), key: (row) => row.priority, cell: (row) => row.priority, style: "", rises: true },
    place,
    { title: t("Level"), key: urgency, cell: levelCell, style: "" },
    { title: t("Latest"), key: (row) => row.latest_expected, cell: latestCell, style: ".number" },
    { title: t("Against the usual"), key: (row) => row.alert && (row.times_usual ?? 0), cell: recent, style: ".wide" },
    { ...forecast, style: ".number.wide" },
  ];
  const without = [
    place,
    { title: t("Trend"), key: growth, cell: trendCell, style: ".tight" },
    { title: "Rt", key: (row) => row.rt, cell: rtCell, style: ".number" },
    forecast,
    { title: t("Usual error"), key: (row) => row.mape, cell: (row) => `${count(row.mape)}%`, style: ".number.wide" },
  ];
  return (rows.some((row) => row.level) ? withAlerts : without).filter(({ key }) => rows.some((row) => key(row) !== null));
}

/** Rt and its interval on a scale from 1/2 to 2, with 1 in the middle. */
function gauge({ rt, rt_lower, rt_upper, trend }) {
  const x = (value) => 50 + 46 * Math.max(-1, Math.min(1, Math.log2(Math.max(value, 0))));
  return svg(
    `svg.gauge.wide.${trend}`,
    { viewBox: "0 0 100 24", "aria-hidden": "true" },
    svg("path.one", { d: "M50 0v24" }),
    svg("path", { d: `M${x(rt_lower)} 12H${x(rt_upper)}` }),
    svg("circle", { cx: x(rt), cy: 12, r: 4 }),
  );
}

export function placeTable(rows, cadence) {
  const columns = columnsFor(rows, cadence);
  const [body, foot] = [h("tbody"), h("div.actions")];
  const search = h("input", { type: "search", oninput: () => show() });
  // The order is by cases, so a small place on alert can stand far down a long list.
  const level = select("level", [["", t("Any")], ...Object.entries(levels())]);
  level.addEventListener("change", show);
  let [sorted, rising, limit] = [null, false, FIRST_ROWS];

  function compare(first, second) {
    const [a, b] = [sorted.key(first), sorted.key(second)];
    // A place without a figure goes last, whichever way the table is sorted.
    if (a === null || b === null) return (a === null) - (b === null);
    return (rising ? 1 : -1) * (typeof a === "string" ? a.localeCompare(b, undefined, { numeric: true }) : a - b);
  }
  const cells = (row) =>
    columns.map(({ key, cell, style }) =>
      h(`${key === nameOf ? "th" : "td"}${style}`, { scope: key === nameOf && "row" }, key(row) === null ? "–" : cell(row)),
    );
  function show() {
    const matching = rows
      .filter((row) => folded(nameOf(row)).includes(folded(search.value)))
      .filter((row) => !level.value || row.level === level.value)
      .sort(compare);
    fill(
      body,
      matching.slice(0, limit).map((row) => h("tr", cells(row))),
    );
    const showAll = () => ((limit = Infinity), show(), body.children[FIRST_ROWS].querySelector("a").focus());
    fill(
      foot,
      matching.length > limit && h("button", { onclick: showAll }, t("Show all {count}", { count: matching.length })),
    );
  }
  function sortBy(column) {
    rising = column === sorted ? !rising : Boolean(column.rises);
    sorted = column;
    headings.forEach(
      (heading, at) => (heading.ariaSort = columns[at] === column ? (rising ? "ascending" : "descending") : null),
    );
    show();
  }
  const headings = columns.map((column) =>
    h(`th${column.style}`, { scope: "col" }, h("button.sort", { onclick: () => sortBy(column), "aria-label": column.name }, column.title)),
  );
  sortBy(columns.find(({ key }) => key === growth) ?? columns[0]);
  return h(
    "section",
    rows.length > 10 &&
      h("div.fields", field(t("Find a place"), search), rows.some((row) => row.level) && field(t("Level"), level)),
    table(t("Places"), headings, body),
    columns.length > 1 &&
      h(
        "p.quiet",
        rows.some((row) => row.level)
          ? t("The order is by the cases above the usual that are expected next. Red bars passed the dashed threshold.")
          : t("Above an Rt of 1, transmission grows."),
        " ",
        t("Ranges are 95% intervals. Choose a place for its charts and warnings."),
      ),
    foot,
  );
}
