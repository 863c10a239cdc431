import { get, post, session } from "../lib/api.js";
import { field, h, select } from "../lib/dom.js";
import { t } from "../lib/language.js";
import { go, link } from "../lib/navigation.js";
import { isDisease, modelTitle } from "../lib/words.js";
import { completenessOf, incompleteField } from "../parts/lateness.js";
import { day, nextFile, standing } from "../parts/monitor.js";
import { attempt } from "../parts/problem.js";
import { startView } from "./start.js";

const allMonitors = async (signal) => (await get("monitors", { query: { limit: 1000 }, signal })).items;

/** The page opens on the monitors, once there are any. */
export async function homeView(context) {
  const monitors = await allMonitors(context.signal);
  return monitors.length ? monitorsView({ ...context, monitors }) : startView(context);
}

export async function monitorsView({ signal, monitors }) {
  const [items, models] = await Promise.all([monitors ?? allMonitors(signal), get("models", { signal })]);
  const card = (monitor) =>
    h(
      "section.monitor",
      h("h2", h("a", { href: link("monitors", monitor.id) }, monitor.name)),
      monitor.as_of && h("p.quiet", t("Last file: {day}", { day: day(monitor.as_of) })),
      standing(monitor),
      nextFile(monitor),
    );
  return [
    h("h1", { "data-section": "monitors" }, t("Monitors")),
    h("p.lead", t("A monitor takes each new file, remembers the earlier ones, and tells you what changed.")),
    ...items.map(card),
    !session.caller.read_only && setUp(models.items, !items.length),
  ];
}

function setUp(models, isOpen) {
  const outlet = h("div");
  const choices = models.filter(isDisease).map((model) => [model.name, modelTitle(model)]);
  const onsubmit = attempt(outlet, async ({ target }) => {
    const { name, model, ...lateness } = Object.fromEntries(new FormData(target));
    const plan = { name, request: { model }, completeness: completenessOf(lateness) };
    go("monitors", (await post("monitors", JSON.stringify(plan))).id);
  });
  const fields = [
    field(t("Name the monitor"), h("input", { name: "name", required: true, maxlength: 100 })),
    field(t("Disease"), select("model", choices, "dengue")),
    incompleteField(),
  ];
  const help = h("p.quiet", t("From its third file on, it learns for itself how late the reports come."));
  const form = h("form", { onsubmit }, h("div.fields", fields), help, h("button.primary", t("Set it up")));
  return h("section", h("details", { open: isOpen }, h("summary", t("Set up a monitor")), form, outlet));
}
