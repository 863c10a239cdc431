import { get } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { t } from "../lib/language.js";
import { preview } from "../parts/preview.js";
import { readingSection } from "../parts/reading.js";
import { setupForm } from "../parts/setup.js";

export async function datasetView({ id, query, signal }) {
  const [dataset, models] = await Promise.all([get(["datasets", id], { signal }), get("models", { signal })]);
  const counts = preview(dataset, signal);
  return [
    h("h1", dataset.name?.trim() || t("Your file")),
    counts.element,
    readingSection(dataset, [...query]),
    h("section.panel", h("h2", t("What to forecast")), setupForm(dataset, models.items, counts.show)),
  ];
}
