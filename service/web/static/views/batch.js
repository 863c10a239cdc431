import { get } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { instant, t } from "../lib/language.js";
import { batchTitle, modelTitle } from "../lib/words.js";
import { deleteButton, downloadButton, fileStem } from "../parts/actions.js";
import { placeTable } from "../parts/place-table.js";
import { progress } from "../parts/progress.js";

export async function batchView({ id, signal }) {
  const batch = await get(["batches", id], { signal });
  if (!batch.finished_at) return [h("h1", batchTitle(batch)), progress("batches", batch, signal)];
  const [{ rows }, models, dataset] = await Promise.all([
    get(["batches", id, "results"], { signal }),
    get("models", { signal }),
    // Only for the length of a period, and the dataset may have been deleted.
    batch.dataset_id && get(["datasets", batch.dataset_id], { signal }).catch(() => null),
  ]);
  const outlet = h("div");
  const save = (text, route) =>
    downloadButton(
      text,
      outlet,
      ["batches", id, route],
      { format: "csv" },
      `${fileStem(batchTitle(batch))}-${route}.csv`,
    );
  const used = models.items.filter(({ name }) => rows.some((row) => row.model === name));
  const hasForecasts = rows.some((row) => row.forecast_time !== null);
  return [
    h("h1", batchTitle(batch)),
    h("p.quiet", [...used.map(modelTitle), instant(batch.created_at)].join(" · ")),
    answer(rows, batch),
    placeTable(rows, dataset?.cadence),
    h(
      "div.actions",
      save(t("This table (CSV)"), "results"),
      hasForecasts && save(t("Forecast (CSV)"), "forecast"),
      deleteButton("batches", id, outlet),
    ),
    outlet,
  ];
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
