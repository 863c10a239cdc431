// Uploads a file, and asks the reader to choose wherever the file could be read in more than one way.

import { get } from "../lib/api.js";
import { choice, field, fill, h } from "../lib/dom.js";
import { t } from "../lib/language.js";
import { go } from "../lib/navigation.js";
import { answerText, questions } from "./hints.js";
import { attempt, problemBox } from "./problem.js";

async function asDataset(file, hints) {
  const dataset = await get("datasets", { method: "POST", body: file, query: [["filename", file.name], ...hints] });
  // The address keeps the answers, so that reading the file another way does not ask for them again.
  return ["datasets", dataset.id, hints];
}

/** `hints` are [name, value] pairs. Progress, questions and failures appear in `outlet`. `send` says where to go next. */
export async function upload(file, hints, outlet, send = asDataset) {
  const again = (answers) => upload(file, answers, outlet, send);
  fill(
    outlet,
    h("p", { role: "status" }, t("Reading {name}…", { name: file.name })),
    h("progress", { "aria-hidden": "true" }),
  );
  try {
    const next = await send(file, hints);
    if (outlet.isConnected) go(...next);
  } catch (error) {
    const question = error.errors?.find(({ hint }) => hint);
    fill(outlet, question ? questionForm(question, file, hints, again) : problemBox(error));
    if (error.code === "file_does_not_fit") outlet.append(overrides(error, hints, again));
    outlet.querySelector("input")?.focus({ preventScroll: true });
    outlet.scrollIntoView({ block: "nearest" });
  }
}

/** Those that the service offers for this misfit. */
function overrides({ message }, hints, again) {
  const ways = { merge: t("Add it all the same"), restart: t("Begin the history again from it") };
  const button = ([way, text]) =>
    message.includes(`misfit=${way}`) && h("button", { onclick: () => again([...hints, ["misfit", way]]) }, text);
  return h("div.actions", Object.entries(ways).map(button));
}

function questionForm({ hint, cause, candidates = [], multiple }, file, hints, again) {
  const type = multiple ? "checkbox" : "radio";
  const answers = candidates.map((value) =>
    choice({ type, name: "answer", value, required: !multiple }, answerText(hint, value)),
  );
  const complaint = h("div");
  const send = attempt(complaint, async ({ target }) => {
    const given = new FormData(target).getAll("answer").map((value) => [hint, value]);
    if (!given.length) return fill(complaint, h("p.problem", { role: "alert" }, t("Choose at least one.")));
    // Conditions on other columns still hold, while any other answer replaces the one before.
    const replaces = ([name, value]) =>
      name === hint && (hint !== "where" || value.split(":")[0] === given[0][1].split(":")[0]);
    await again([...hints.filter((each) => !replaces(each)), ...given]);
  });
  return h(
    "form.question",
    { onsubmit: send },
    h(
      "fieldset",
      h("legend", questions()[hint] ?? t("How should the file be read?")),
      h("p.quiet", `${file.name} · `, h("span", { lang: "en" }, cause)),
      answers.length
        ? h("div.choices", answers)
        : field(t("Your answer"), h("input", { name: "answer", required: true })),
      multiple && hint !== "time" && h("p.quiet", t("If you choose several, they are added up.")),
    ),
    complaint,
    h("button.primary", t("Continue")),
  );
}
