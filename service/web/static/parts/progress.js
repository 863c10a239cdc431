// Follows a job or a batch until it has ended.

import { call, get } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { t } from "../lib/language.js";
import { reload } from "../lib/navigation.js";
import { attempt, problemBox } from "./problem.js";

const RETRY_MILLISECONDS = 2000;

/** Shows the view afresh at the end. `section` is "jobs" or "batches". */
export function progress(section, first, signal) {
  const [status, bar, outlet] = [h("p", { role: "status" }), h("progress", { "aria-label": t("Progress") }), h("div")];
  const cancel = attempt(outlet, () => call([section, first.id, "cancel"], { method: "POST" }));

  async function follow() {
    let latest = first;
    while (!latest.finished_at && !signal.aborted) {
      if (status.textContent !== describe(latest)) status.textContent = describe(latest);
      if (latest.progress > 0) bar.value = latest.progress;
      try {
        latest = await get([section, first.id], { headers: { Prefer: "wait=1" }, signal });
        if (outlet.dataset.lost) delete fill(outlet).dataset.lost;
      } catch (error) {
        if (error.status === 404) break;
        // The work goes on while the connection is down, so keep asking.
        if (!outlet.dataset.lost) fill(outlet, problemBox(error)).dataset.lost = "true";
        await new Promise((resume) => setTimeout(resume, RETRY_MILLISECONDS));
      }
    }
    if (!signal.aborted) reload();
  }

  follow();
  const note = h("p.quiet", t("You can close this page. The result will be kept."));
  return h("section.progress", status, bar, note, h("button", { onclick: cancel }, t("Stop")), outlet);
}

function describe({ status, counts, total }) {
  if (counts) return t("{done} of {total} done", { done: total - counts.queued - counts.running, total });
  return status === "queued" ? t("Waiting for its turn…") : t("Calculating…");
}
