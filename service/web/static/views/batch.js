import { get } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { instant, language, number, period, shortList, t, term } from "../lib/language.js";
import { link } from "../lib/navigation.js";
import { batchTitle, levels, modelTitle, placeOf } from "../lib/words.js";
import { deleteButton, downloadButton, editButton, fileStem } from "../parts/actions.js";
import { changesBox, monitorButton } from "../parts/monitor.js";
import { placeTable } from "../parts/place-table.js";
import { progress } from "../parts/progress.js";

export async function batchView({ id, signal }) {
  const batch = await get(["batches", id], { signal });
  if (!batch.finished_at) return [h("h1", batchTitle(batch)), progress("batches", batch, signal)];
  const [table, models, dataset, changes] = await Promise.all([
    get(["batches", id, "results"], { query: { lang: language }, signal }),
    get("models", { signal }),
    // Only for the length of a period, and the dataset may have been deleted.
    batch.dataset_id && get(["datasets", batch.dataset_id], { signal }).catch(() => null),
    batch.labels.monitor && get(["batches", id, "changes"], { signal }).catch(() => null),
  ]);
  const { rows } = table;
  const [above, below] = [h("div"), h("div")];
  const save = (text, route, query, ending, outlet = below) =>
    downloadButton(text, outlet, ["batches", id, route], query, `${fileStem(batchTitle(batch))}-${ending}`);
  const used = models.items.filter(({ name }) => rows.some((row) => row.model === name));
  const hasForecasts = rows.some((row) => row.forecast_time !== null);
  const latest = rows.find((row) => row.alert);
  const bulletin = latest && save(t("Download the bulletin"), "report", { lang: language }, "bulletin.html", above);
  bulletin?.classList.add("primary");
  // A file's name is for one week, and the monitor's heads every later bulletin.
  const name = term(batch.labels.title) || used.map(modelTitle).join(", ");
  const monitor = monitorButton(batch, name, Boolean(dataset) && hasForecasts, below);
  const about = [...used.map(modelTitle), latest && periodOf(latest), instant(batch.created_at)];
  return [
    h("div.report", h("header", h("h1", batchTitle(batch)), h("p.quiet", about.filter(Boolean).join(" · ")), bulletin)),
    above,
    latest ? standing(table) : answer(rows, batch),
    changes?.since && changesBox(changes, batch, Boolean(latest)),
    placeTable(rows, latest?.alert.cadence ?? dataset?.cadence),
    h(
      "div.actions",
      save(t("This table (Excel)"), "results", { format: "xlsx", lang: language }, "results.xlsx"),
      save(t("This table (CSV)"), "results", { format: "csv", lang: language }, "results.csv"),
      hasForecasts && save(t("Forecast (CSV)"), "forecast", { format: "csv" }, "forecast.csv"),
      dataset && editButton((latest ?? rows[0]).job, below, { everyPlace: true }),
      monitor,
      deleteButton("batches", id, below),
    ),
    monitor?.tagName === "BUTTON" &&
      h("p.quiet", t("A monitor takes each new file, remembers the earlier ones, and tells you what changed.")),
    below,
  ];
}

function periodOf({ latest_time, latest_week, alert }) {
  const [year, week] = latest_week?.split("-W") ?? [];
  const days = period(latest_time, alert.cadence);
  return week ? t("Week {week} of {year} (from {day})", { week: Number(week), year, day: days }) : days;
}

function standing({ rows, levels: counts, whole_area: area }) {
  const silent = rows.filter(({ reporting }) => ["missing", "silent"].includes(reporting));
  const names = silent.toSorted((a, b) => a.priority - b.priority).map((row) => placeOf(row) ?? row.model);
  const level = Object.keys(levels()).find((each) => counts[each] > 0);
  const headline = {
    alert: t("On alert: {count} of {total} places", { count: counts.alert, total: rows.length }),
    watch: t("None on alert, and {count} to watch", { count: counts.watch }),
    normal: t("No place that reported is above its threshold, or near it."),
    unknown: t("No place can be judged"),
  };
  const tally = Object.entries(levels()).map(([each, name]) => h(`span.badge.${each}`, `${name}: ${number(counts[each])}`));
  return h(
    `section.answer.${level}`,
    h("h2", headline[level]),
    h("div.tally", tally),
    area?.alert &&
      h(
        "p",
        h("a", { href: link("jobs", area.job) }, t("Whole area")),
        `: ${levels()[area.level]}. ${area.reason}.`,
      ),
    names.length > 0 && h("p.flag", t("No report, or suddenly zero: {names}.", { names: shortList(names, 3).join("") })),
  );
}

function answer(rows, { counts, total }) {
  const having = (trend) => rows.filter((row) => row.trend === trend).length;
  const [growing, shrinking, unclear] = ["growing", "shrinking", "unclear"].map(having);
  const missing = total - counts.succeeded;
  const shortfall = missing > 0 && h("p", t("No result for {count}: see the end of the table.", { count: missing }));
  if (!growing && !shrinking && !unclear) return shortfall;
  return h(
    `section.answer.${growing ? "growing" : shrinking > unclear ? "shrinking" : "unclear"}`,
    h(
      "h2",
      growing
        ? t("Probably growing in {count} of {total} places", { count: growing, total })
        : t("Not clearly growing in any place"),
    ),
    h("p", t("Probably shrinking in {shrinking}, and unclear in {unclear}.", { shrinking, unclear })),
    shortfall,
  );
}
