import { call, get, post, session } from "../lib/api.js";
import { choice, field, h } from "../lib/dom.js";
import { number, periodUnits, readingNote, t } from "../lib/language.js";
import { link, reload } from "../lib/navigation.js";
import { deleteButton } from "../parts/actions.js";
import { day, nextFile, standing } from "../parts/monitor.js";
import { pagedTable } from "../parts/paged.js";
import { attempt } from "../parts/problem.js";
import { progress } from "../parts/progress.js";
import { recordSection } from "../parts/record.js";

export async function monitorView({ id, signal }) {
  const monitor = await get(["monitors", id], { signal });
  const [{ latest }, outlet, canWrite] = [monitor, h("div"), !session.caller.read_only];
  const heading = [h("h1", monitor.name), latest && h("p.quiet", t("As of {day}", { day: day(latest.as_of) }))];
  if (latest && !latest.finished_at) return [...heading, progress("batches", latest, signal)];
  const [record, files, uploads] = await Promise.all([
    recordSection(monitor, signal),
    filesSection(monitor, signal),
    get(["monitors", id, "uploads"], { query: { limit: 2 }, signal }),
  ]);
  const act = (text, work) => canWrite && h("button", { onclick: attempt(outlet, work) }, text);
  const rename = async () => {
    const name = prompt(t("Name the monitor"), monitor.name);
    if (name) await call(["monitors", id], { method: "PATCH", body: JSON.stringify({ name }) }).then(reload);
  };
  const run = act(t("Run it now"), () => post(["monitors", id, "runs"]).then(reload));
  return [
    ...heading,
    standing(monitor),
    ...readingWarnings(...uploads.items.map(({ reading }) => reading?.warnings)),
    !monitor.up_to_date && h("div.actions", h("p.flag", t("Its files or settings have changed since it last ran.")), run),
    outlet,
    canWrite && sendSection(monitor),
    record,
    files,
    h("div.actions", act(t("Rename"), rename), deleteButton("monitors", id, outlet)),
  ];
}

/** Those that the file before had too are folded away, or nobody would notice a new one among them. */
function readingWarnings(latest = [], before = []) {
  const isOld = (note) => before.some(({ message }) => message === note.message);
  const list = (notes) => notes.length > 0 && h("ul.warnings", notes.map((note) => h("li", readingNote(note))));
  const old = list(latest.filter(isOld));
  return [list(latest.filter((note) => !isOld(note))), old && h("details", h("summary", t("How the file was read")), old)];
}

function sendSection(monitor) {
  const form = h(
    "form.fields",
    field(t("Date of the file, if not today"), h("input", { type: "date", name: "as_of" })),
    choice({ type: "checkbox", name: "run", value: "false" }, t("Only load it")),
  );
  const options = () => [...new FormData(form)].filter(([, value]) => value);
  return h("section", nextFile(monitor, options), h("details", h("summary", t("An earlier file")), form));
}

async function filesSection({ id, uploads }, signal) {
  const outlet = h("div");
  const withdraw = (upload) =>
    attempt(outlet, async () => {
      if (!confirm(t("Withdraw this file, and erase its run?"))) return;
      await call(["monitors", id, "uploads", upload.id], { method: "DELETE" }).then(reload);
    });
  const row = ({ as_of, name, reading, batch_id, ...upload }) =>
    h(
      "tr",
      h("th", { scope: "row" }, h("a", { href: batch_id && link("batches", batch_id) }, day(as_of)), h("small", name)),
      h("td", reading && `${number(reading.periods)} ${periodUnits()[reading.cadence]}`),
      h("td.number", !session.caller.read_only && h("button.text", { onclick: withdraw(upload) }, t("Withdraw"))),
    );
  const headings = [h("th", t("Date")), h("th", t("Periods")), h("td")];
  const options = { path: ["monitors", id, "uploads"], label: t("Files and runs"), headings, row, signal };
  return uploads > 0 && h("section", h("h2", t("Files and runs")), await pagedTable(options), outlet);
}
