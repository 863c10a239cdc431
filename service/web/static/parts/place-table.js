// A batch's results as a sortable table, with the fastest-growing places first.

import { field, fill, h, svg, table } from "../lib/dom.js";
import { count, decimal, period, t } from "../lib/language.js";
import { link } from "../lib/navigation.js";
import { placeOf, statuses, trendBadge } from "../lib/words.js";

const FIRST_ROWS = 100;
const between = (lower, upper) => h("small.tight", `${lower}–${upper}`);
const nameOf = (row) => placeOf(row) || row.labels.title || row.model;

/** The warnings that set one place apart. A place's own page has them all. */
const flags = () => ({
  poor_fit: t("poor fit"),
  overconfident: t("intervals too narrow"),
  incomplete_last_period: t("last report looks incomplete"),
  few_recent_cases: t("few cases"),
  no_recent_reports: t("no recent reports"),
  rests_on_reporting: t("depends on reporting"),
  all_zero: t("no cases"),
  counts_exceed_population: t("check the population"),
});

const flagsOf = (row) => row.warnings.map((code) => flags()[code]).filter(Boolean);

/** By trend before Rt, since a place with a handful of cases can have a high Rt that means little. */
const growth = ({ trend, rt }) => trend && ["shrinking", "unclear", "growing"].indexOf(trend) + rt / (1 + rt);

function placeCell(row) {
  return [
    h("a", { href: link("jobs", row.job) }, nameOf(row)),
    row.status !== "succeeded" && h("small", `${statuses()[row.status]}. `, h("span", { lang: "en" }, row.error)),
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

/** Those that any row has a value for. A column is sorted by its `key`. */
function columnsFor(rows, cadence) {
  const times = [...new Set(rows.map((row) => row.forecast_time).filter((time) => time !== null))];
  const next = times.length === 1 ? t("Expect for {period}", { period: period(times[0], cadence) }) : t("Next period");
  const columns = [
    { title: t("Place"), key: nameOf, cell: placeCell, style: "" },
    { title: t("Trend"), key: growth, cell: trendCell, style: ".tight" },
    { title: "Rt", key: (row) => row.rt, cell: rtCell, style: ".number" },
    { title: next, key: (row) => row.forecast_median, cell: forecastCell, style: ".number" },
    { title: t("Usual error"), key: (row) => row.mape, cell: (row) => `${count(row.mape)}%`, style: ".number.wide" },
  ];
  return columns.filter(({ key }) => rows.some((row) => key(row) !== null));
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
  let [sorted, rising, limit] = [null, false, FIRST_ROWS];

  function compare(first, second) {
    const [a, b] = [sorted.key(first), sorted.key(second)];
    // A place without a figure goes last, whichever way the table is sorted.
    if (a === null || b === null) return (a === null) - (b === null);
    return (rising ? 1 : -1) * (typeof a === "string" ? a.localeCompare(b, undefined, { numeric: true }) : a - b);
  }
  const cells = (row) =>
    columns.map(({ key, cell, style }, at) =>
      h(`${at ? "td" : "th"}${style}`, { scope: !at && "row" }, key(row) === null ? "–" : cell(row)),
    );
  function show() {
    const matching = rows
      .filter((row) => nameOf(row).toLowerCase().includes(search.value.trim().toLowerCase()))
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
    rising = column === sorted ? !rising : column === columns[0];
    sorted = column;
    headings.forEach(
      (heading, at) => (heading.ariaSort = columns[at] === column ? (rising ? "ascending" : "descending") : null),
    );
    show();
  }
  const headings = columns.map((column) =>
    h(`th${column.style}`, { scope: "col" }, h("button.sort", { onclick: () => sortBy(column) }, column.title)),
  );
  sortBy(columns.find(({ key }) => key === growth) ?? columns[0]);
  return h(
    "section",
    rows.length > 10 && h("div.narrow", field(t("Find a place"), search)),
    table(t("Places"), headings, body),
    columns.length > 1 &&
      h(
        "p.quiet",
        t(
          "Above an Rt of 1, transmission grows. Ranges are 95% intervals. Choose a place for its charts and warnings.",
        ),
      ),
    foot,
  );
}
