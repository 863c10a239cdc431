// What the list of monitors and a single one share: where it stands, and taking the next file.

import { get, post, session } from "../lib/api.js";
import { facts, h } from "../lib/dom.js";
import { number, period, shortList, t } from "../lib/language.js";
import { go, link } from "../lib/navigation.js";
import { dropZone } from "./drop.js";
import { attempt } from "./problem.js";
import { upload } from "./upload.js";

const MOST_NAMED = 12;
// These are about one file, and must not be remembered for the next.
const OF_ONE_FILE = ["as_of", "run", "misfit", "year"];

export const day = (date) => period(date, "daily");

export function standing({ latest, changes }) {
  if (!latest) return h("p.quiet", t("It has not run yet."));
  if (!changes) return h("p", latest.finished_at ? t("The last run was stopped.") : t("Running"));
  const box = changesBox(changes, latest);
  box.append(h("p", h("a", { href: link("batches", latest.id) }, t("Every place, and the bulletin"))));
  return box;
}

/** Below a run's tally it leaves the old alerts to that, which does not count a place that has gone silent. */
export function changesBox(changes, { counts }, isBelowTally = false) {
  const still = isBelowTally ? 0 : changes.still_on_alert;
  const place = ({ place, job }) => h("a", { href: link("jobs", job) }, place === "all" ? t("Whole area") : place);
  const revision = ({ place, time, before, after }) => `${place} (${day(time)}: ${number(before)} → ${number(after)})`;
  const line = (label, items, total = items.length) => total > 0 && [label, shortList(items, MOST_NAMED, total)];
  const count = changes.new_alerts.length;
  const headline = changes.since
    ? t("New alerts since {day}", { day: day(changes.since) })
    : t("On alert at the first run");
  return h(
    `section.answer.changes.${count || still ? "alert" : isBelowTally || !counts.succeeded ? "plain" : "normal"}`,
    h("h2", `${headline}: ${count ? number(count) : t("None")}`),
    count > 0 && h("p", shortList(changes.new_alerts.map(place), MOST_NAMED)),
    facts([
      still > 0 && [t("Still on alert"), number(still)],
      line(t("No longer on alert"), changes.ended_alerts.map(place)),
      line(t("Stopped reporting"), changes.stopped_reporting.map(place)),
      line(t("Reporting again"), changes.resumed_reporting.map(place)),
      line(t("Large revisions"), changes.revisions.slice(0, 4).map(revision), changes.revised),
      line(t("New places"), changes.new_places),
      counts.failed > 0 && [t("Failed"), number(counts.failed)],
    ]),
  );
}

/** `options` gives the [name, value] pairs that go with the file. */
export function nextFile(monitor, options = () => []) {
  if (session.caller.read_only) return null;
  const outlet = h("div");
  async function send(file, hints) {
    const query = [["filename", file.name], ...hints];
    await get(["monitors", monitor.id, "data"], { method: "POST", body: file, query });
    await remember(monitor, hints);
    return ["monitors", monitor.id];
  }
  const zone = dropZone((file) => upload(file, options(), outlet, send), t("Choose the new file"));
  zone.classList.add("small");
  return [zone, outlet];
}

/** So that a question about the file is asked only once. */
async function remember({ id, hints }, answers) {
  const given = new URLSearchParams(answers.filter(([name]) => !OF_ONE_FILE.includes(name)));
  const one = (values) => (values.length > 1 ? values : values[0]);
  const added = Object.fromEntries([...given.keys()].map((name) => [name, one(given.getAll(name))]));
  if (given.size) await get(["monitors", id], { method: "PATCH", body: JSON.stringify({ hints: { ...hints, ...added } }) });
}

/** For a batch: leads to its monitor, or makes it one. */
export function monitorButton(batch, name, canBecomeOne, outlet) {
  if ("monitor" in batch.labels && "as_of" in batch.labels) {
    return h("a.button", { href: link("monitors", batch.labels.monitor) }, t("Its monitor"));
  }
  const onclick = attempt(outlet, async () => {
    const chosen = prompt(t("Name the monitor"), name);
    if (chosen) go("monitors", (await post("monitors", JSON.stringify({ name: chosen, batch: batch.id }))).id);
  });
  return canBecomeOne && !session.caller.read_only && h("button", { onclick }, t("Make it a monitor"));
}
