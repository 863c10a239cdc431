// Buttons that jobs and batches share.

import { call, download, session } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { t } from "../lib/language.js";
import { go } from "../lib/navigation.js";
import { attempt } from "./problem.js";

export function downloadButton(text, outlet, path, query, name) {
  return h("button", { onclick: attempt(outlet, () => download(path, query, name)) }, text);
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
