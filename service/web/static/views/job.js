import { get } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { language, t } from "../lib/language.js";
import { link } from "../lib/navigation.js";
import { jobTitle } from "../lib/words.js";
import { deleteButton, downloadButton, editButton, fileStem } from "../parts/actions.js";
import { problemBox } from "../parts/problem.js";
import { progress } from "../parts/progress.js";
import { embeddedReport } from "../parts/report.js";

const WITHOUT_TRAJECTORIES = ["stability", "sweep"];

export async function jobView({ id, signal }) {
  const job = await get(["jobs", id], { signal });
  const back = job.batch_id && h("p.back", h("a", { href: link("batches", job.batch_id) }, t("Back to the batch")));
  const report = job.status === "succeeded" && (await result(job, signal).catch(unlessTrimmed));
  if (report) return [back, report];
  const heading = h("h1", jobTitle(job, (await get("models", { signal })).items));
  if (job.status === "succeeded") return [back, heading, whatIsKept(job)];
  if (!job.finished_at) return [back, heading, progress("jobs", job, signal)];
  return [back, heading, job.error ? problemBox(job.error) : h("p", t("This job was stopped.")), changes(job)];
}

function unlessTrimmed(error) {
  if (error.code !== "result_trimmed") throw error;
}

function whatIsKept({ id, summary }) {
  const outlet = h("div");
  const save = downloadButton(t("Forecast (CSV)"), outlet, ["jobs", id, "forecast"], { format: "csv" }, "forecast.csv");
  return h(
    "div",
    h("p", { lang: "en" }, summary.text),
    h("p.quiet", t("This is an old run of a monitor. To save room, only its summary and its forecast are kept.")),
    h("div.actions", save),
    outlet,
  );
}

async function result(job, signal) {
  const report = await embeddedReport(job, signal);
  const stem = fileStem(report.querySelector("h1").textContent);
  const [above, below] = [h("div"), h("div")];
  const save = (text, outlet, route, query, ending) =>
    downloadButton(text, outlet, ["jobs", job.id, route], query, `${stem}-${ending}`);
  const saveReport = (outlet) => save(t("Download the report"), outlet, "report", { lang: language }, "report.html");
  const first = saveReport(above);
  first.classList.add("primary");
  report.querySelector("header").append(first);
  report.querySelector("header").after(above);
  const downloads = [
    saveReport(below),
    job.summary.forecast && save(t("Forecast (CSV)"), below, "forecast", { format: "csv" }, "forecast.csv"),
    !WITHOUT_TRAJECTORIES.includes(job.kind) &&
      save(t("Trajectories (CSV)"), below, "trajectories", { format: "csv" }, "trajectories.csv"),
    save(t("Everything (JSON)"), below, "result", {}, "result.json"),
  ];
  report
    .querySelector(".provenance")
    .before(h("section.unprinted", h("h2", t("Downloads")), h("div.actions", downloads), below));
  report.append(changes(job));
  return report;
}

function changes(job) {
  const outlet = h("div");
  return h("div.unprinted", h("div.actions", editButton(job.id, outlet), deleteButton("jobs", job.id, outlet)), outlet);
}
