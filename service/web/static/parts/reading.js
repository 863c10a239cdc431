// How a file was read, and the form that has it read another way.

import { call } from "../lib/api.js";
import { facts, field, h, select } from "../lib/dom.js";
import { number, period, periodUnits, readingNote, shortList, t } from "../lib/language.js";
import { answerText, fixedAnswers, questions } from "./hints.js";
import { attempt } from "./problem.js";
import { upload } from "./upload.js";

export function readingSection(dataset, hints) {
  const { columns, cadence } = dataset;
  const skipped = dataset.skipped_rows.flatMap(({ rows }) => rows).sort((a, b) => a - b);
  const skippedCount = dataset.skipped_rows.reduce((sum, { count }) => sum + count, 0);
  const places = dataset.places.filter((place) => !place.has_parts).length;
  const span = t("{lower} to {upper}", { lower: period(dataset.first, cadence), upper: period(dataset.last, cadence) });
  // What ran across the columns has a name that the reader made up, and that is nowhere in the file.
  const areOwn = (names) => dataset.layout === "long" || !/^(value|place|period( .*)?)$/.test(names);
  const from = (names) =>
    names.length > 0 && areOwn(names) && h("span.quiet", ` · ${t("column")} `, shortList(names, 4));
  const changes = changeForm(dataset, hints);
  const remark = (note) => [readingNote(note), " ", changes.opener(note.values.hint)];
  return h(
    "section",
    h("h2", t("How the file was read")),
    facts([
      [t("Periods"), [`${number(dataset.periods)} ${periodUnits()[cadence]}, ${span}`, from(columns.time)]],
      areOwn(columns.value) && [
        t("Counts"),
        columns.value.length ? shortList(columns.value, 4) : t("Each row is one case"),
      ],
      columns.reported && [
        t("Reports"),
        [t("up to {date}", { date: period(dataset.last_report, "daily") }), from([columns.reported])],
      ],
      columns.tested && [t("Examined"), columns.tested],
      columns.where.length > 0 && [t("Rows"), columns.where.map((each) => answerText("where", each)).join(", ")],
      places > 1 && [t("Places"), [number(places), from(columns.place)]],
      columns.population && [t("Population"), columns.population],
      columns.numeric.some((name) => name !== columns.tested) && [t("Other numbers"), shortList(columns.numeric, 4)],
      dataset.sheets.length > 0 && [t("Sheets"), shortList(dataset.sheets, 4)],
      dataset.cells?.count > 0 && [
        t("Cells read"),
        t("{ranges}: {count} cells that add up to {sum}", {
          ranges: shortList(dataset.cells.ranges, 6).join(""),
          count: number(dataset.cells.count),
          sum: number(dataset.cells.sum),
        }),
      ],
      skippedCount > 0 && [t("Left out"), t("row {numbers}", { numbers: shortList(skipped, 8, skippedCount).join("") })],
    ]),
    dataset.warnings.length > 0 &&
      h(
        "ul.warnings",
        dataset.warnings.map((note) => h("li", remark(note))),
      ),
    dataset.notes.map((note) => h("p.quiet", remark(note))),
    changes.element,
  );
}

function changeForm(dataset, hints) {
  const { time, value, place, population, reported, tested, unused } = dataset.columns;
  const names = [...new Set([...value, ...unused, ...place, ...time, population, reported, tested].filter(Boolean))];
  const answers = {
    value: [...names, "*", "#"],
    time: names,
    reported: [...names, "none"],
    tested: [...names, "none"],
    place: names,
    population: names,
    ...Object.fromEntries(Object.entries(fixedAnswers()).map(([hint, each]) => [hint, Object.keys(each)])),
  };
  const control = (hint) =>
    answers[hint]
      ? select(hint, [["", t("As it is now")], ...answers[hint].map((each) => [each, answerText(hint, each)])])
      : h("input", { name: hint, placeholder: hint === "where" ? t("column:value") : t("As it is now") });
  const outlet = h("div");
  const readAgain = attempt(outlet, async ({ target }) => {
    const changed = [...new FormData(target)].filter(([, answer]) => answer);
    const kept = hints.filter(([hint]) => !changed.some(([name]) => name === hint));
    const bytes = await (await call(["datasets", dataset.id, "file"])).blob();
    await upload(new File([bytes], dataset.name || dataset.id), [...kept, ...changed], outlet);
  });
  const fields = Object.entries(questions()).map(([hint, question]) => field(question, control(hint)));
  const form = h("form", { onsubmit: readAgain }, h("div.fields", fields), h("button", t("Read it again")));
  const element = h("details", h("summary", t("Read it another way")), form, outlet);
  const open = (hint) => {
    element.open = true;
    form.elements[hint].focus();
  };
  return {
    element,
    opener: (hint) => form.elements[hint] && h("button.text", { onclick: () => open(hint) }, t("Change")),
  };
}
