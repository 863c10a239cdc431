// Buttons that jobs and batches share.

import { call, download, get, session } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { t } from "../lib/language.js";
import { go } from "../lib/navigation.js";
import { editRequest } from "../views/request.js";
import { attempt } from "./problem.js";

export function downloadButton(text, outlet, path, query, name) {
  return h("button", { onclick: attempt(outlet, () => download(path, query, name)) }, text);
}

/** Opens the form as it was filled in or, where the counts came from no file that is still here, the request. */
export function editButton(id, outlet, { everyPlace = false } = {}) {
  const edit = attempt(outlet, async () => {
    // Running it again by hand should not call the first job's webhook.
    const [job, { webhook, ...request }] = await Promise.all([get(["jobs", id]), get(["jobs", id, "request"])]);
    const hasForm = ["estimate", "backtest"].includes(job.kind) && !request.filter && !request.parameters;
    const dataset = hasForm && job.dataset_id && (await get(["datasets", job.dataset_id]).catch(() => null));
    if (!dataset) return editRequest(request);
    session.earlier = { ...job, request, everyPlace };
    go("datasets", dataset.id);
  });
  return !session.caller.read_only && h("button", { onclick: edit }, t("Edit and run again"));
}

export function deleteButton(section, id, outlet) {
  const erase = attempt(outlet, async () => {
    if (!confirm(t("Delete this for good?"))) return;
    await call([section, id], { method: "DELETE" });
    go(section);
  });
  return !session.caller.read_only && h("button.text", { onclick: erase }, t("Delete"));
}

/** The start of a download's name: a title, without what file systems refuse. */
export const fileStem = (title) =>
  title
    .replace(/[^\p{L}\p{N}]+/gu, "-")
    .replace(/^-|-$/g, "")
    .slice(0, 60)
    .toLowerCase() || "epikal";
