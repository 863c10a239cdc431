import { h } from "../lib/dom.js";
import { instant, number, t } from "../lib/language.js";
import { link } from "../lib/navigation.js";
import { batchTitle, statuses } from "../lib/words.js";
import { pagedTable } from "../parts/paged.js";

export async function batchesView({ signal }) {
  const row = (batch) =>
    h(
      "tr",
      h(
        "th",
        { scope: "row" },
        h("a", { href: link("batches", batch.id) }, batchTitle(batch)),
        h("small", instant(batch.created_at)),
      ),
      h(
        "td",
        statuses()[batch.status],
        batch.counts.failed > 0 && h("small", t("{count} failed", { count: batch.counts.failed })),
      ),
      h("td.number", number(batch.total)),
    );
  const headings = [h("th", t("Batch")), h("th", t("Status")), h("th.number", t("Jobs"))];
  const empty = t("None yet. Give a file with several places, and choose all of them.");
  return [
    h("h1", t("Batches")),
    h("p.lead", t("A batch runs many places at once.")),
    h("div", await pagedTable({ path: "batches", label: t("Batches"), headings, row, empty, signal })),
  ];
}
