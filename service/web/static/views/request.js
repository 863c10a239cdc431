// The full request, for an expert to edit.

import { get, post, session } from "../lib/api.js";
import { field, h } from "../lib/dom.js";
import { t } from "../lib/language.js";
import { go } from "../lib/navigation.js";
import { attempt } from "../parts/problem.js";

/** Lists of plain values stay on one line, so that the counts do not push everything else out of sight. */
const spelled = (request) =>
  JSON.stringify(request, null, 2).replace(
    /\[\n([^[\]{}]*)\n\s*\]/g,
    (_, items) => `[${items.trim().replace(/\n\s*/g, " ")}]`,
  );

export function editRequest(request) {
  session.draft = spelled(request);
  go("request");
}

/** Posts the text as it is, so that the service explains any fault in it. */
export async function submit(text) {
  const section = isBatch(text) ? "batches" : "jobs";
  go(section, (await post(section, text)).id);
}

function isBatch(text) {
  try {
    return ["request", "requests"].some((name) => name in JSON.parse(text));
  } catch {
    return false;
  }
}

export async function requestView({ signal }) {
  const text = session.draft ?? spelled(await get(["examples", "requests", "dengue_forecast"], { signal }));
  const editor = h(
    "textarea",
    { rows: 24, spellcheck: "false", autocapitalize: "off", oninput: () => (session.draft = editor.value) },
    text,
  );
  const outlet = h("div");
  return [
    h("h1", t("The full request")),
    h(
      "form",
      { onsubmit: attempt(outlet, () => submit(editor.value)) },
      field(t("A job or a batch, as JSON"), editor),
      outlet,
      h(
        "div.actions",
        h("button.primary", t("Run")),
        h("a", { href: "docs", target: "_blank" }, t("API documentation")),
      ),
    ),
  ];
}
