import { get } from "../lib/api.js";
import { field, fill, h, select } from "../lib/dom.js";
import { decimal, instant, t } from "../lib/language.js";
import { link } from "../lib/navigation.js";
import { jobTitle, kinds, levelBadge, levels, modelTitle, statuses, trendBadge, trends } from "../lib/words.js";
import { pagedTable } from "../parts/paged.js";
import { problemBox } from "../parts/problem.js";

export async function jobsView({ query, signal }) {
  const models = (await get("models", { signal })).items;
  const menu = (label, name, options) => field(label, select(name, [["", t("Any")], ...options], query.get(name)));
  const box = (label, name, more) => field(label, h("input", { name, value: query.get(name), ...more }));
  const list = h("div");
  let shown;

  async function show() {
    const filters = [...new FormData(form)].map(([name, value]) => [name, value.trim()]).filter(([, value]) => value);
    const address = (shown = link("jobs", null, filters));
    const content = await pagedTable({
      path: "jobs",
      query: filters,
      label: t("Results"),
      headings: [h("th", t("Job")), h("th", t("Answer")), h("th.wide.number", t("Made"))],
      row: (job) => row(job, models),
      empty: filters.length ? t("No job matches.") : t("Nothing has been run yet."),
      signal,
    }).catch(problemBox);
    if (address !== shown || signal.aborted) return;
    // Without a new view, so that the keyboard stays in the form.
    history.replaceState(null, "", address);
    fill(list, content);
  }

  const form = h(
    "form.filters",
    { onchange: show, onsubmit: (event) => event.preventDefault() },
    menu(t("Level"), "level", Object.entries(levels())),
    menu(t("Trend"), "trend", Object.entries(trends())),
    menu(
      t("Model"),
      "model",
      models.map((model) => [model.name, modelTitle(model)]),
    ),
    menu(t("Kind"), "kind", Object.entries(kinds())),
    menu(t("Status"), "status", Object.entries(statuses())),
    box(t("Place"), "place", { placeholder: t("As in the file") }),
    box(t("Label"), "label", { placeholder: t("name:value") }),
    box(t("Since"), "created_from", { type: "date" }),
    field(
      t("Show"),
      select(
        "latest_per",
        [
          ["", t("Every job")],
          ["place", t("The latest per place")],
        ],
        query.get("latest_per"),
      ),
    ),
  );
  await show();
  return [h("h1", t("Results")), form, list];
}

function row(job, models) {
  return h(
    "tr",
    h(
      "th",
      { scope: "row" },
      h("a", { href: link("jobs", job.id) }, jobTitle(job, models)),
      h("small", kinds()[job.kind]),
    ),
    h("td.tight", answer(job)),
    h("td.wide.number", instant(job.created_at)),
  );
}

function answer({ status, summary }) {
  if (summary?.level) return levelBadge(summary.level);
  if (summary?.trend) return [trendBadge(summary.trend), h("small", `Rt ${decimal(summary.rt)}`)];
  return summary?.r0 != null ? `R0 ${decimal(summary.r0)}` : statuses()[status];
}
