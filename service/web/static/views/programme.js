// From a programme's table of surveys and drug rounds to the number of rounds that it still needs.

import { get } from "../lib/api.js";
import { field, fill, h, table } from "../lib/dom.js";
import { t } from "../lib/language.js";
import { attempt } from "../parts/problem.js";
import { editRequest, submit } from "./request.js";

const COLUMNS = ["year", "tested", "positive", "coverage"];
const RANGES = {
  year: { min: 1900, max: 2200, step: "any" },
  tested: { min: 1, step: 1 },
  positive: { min: 0, step: 1 },
  coverage: { min: 0, max: 100, step: "any" },
};
const FIRST_ROWS = 8;
const MOST_ROWS = 200;

export async function programmeView({ signal }) {
  const headings = {
    year: t("Year"),
    tested: t("People examined"),
    positive: t("People positive"),
    coverage: t("Coverage of the round (%)"),
  };
  const [body, outlet] = [h("tbody"), h("div")];
  const addRow = () => {
    const cell = (name) => {
      const label = `${headings[name]} ${body.rows.length + 1}`;
      return h("td", h("input", { name, type: "number", "aria-label": label, ...RANGES[name] }));
    };
    body.append(h("tr", COLUMNS.map(cell)));
  };
  const write = (rows, top = 0, left = 0) =>
    rows.slice(0, MOST_ROWS).forEach((values, row) => {
      while (body.rows.length <= top + row) addRow();
      const inputs = [...body.rows[top + row].querySelectorAll("input")].slice(left);
      inputs.slice(0, values.length).forEach((input, column) => (input.value = values[column] ?? ""));
    });
  const clear = () => (fill(body), write(Array(FIRST_ROWS).fill([])));
  clear();
  body.addEventListener("paste", (event) => {
    const [text, cell] = [event.clipboardData.getData("text"), event.target.closest("td")];
    if (!/[\t\n]/.test(text.trim())) return;
    attempt(outlet, () => write(pasted(text, cell.cellIndex), cell.parentElement.sectionRowIndex, cell.cellIndex))(event);
  });
  const showExample = attempt(outlet, async () => {
    const example = await get(["examples", "requests", "filariasis_programme"], { signal });
    clear();
    write(rowsOf(example));
  });

  const percent = (name) => h("input", { name, type: "number", min: 1, max: 100, step: "any" });
  const run = attempt(outlet, async ({ target, submitter }) => {
    const request = requestOf(new FormData(target));
    await (submitter.name === "edit" ? editRequest(request) : submit(JSON.stringify(request)));
  });
  const columns = COLUMNS.map((name) => h("th", headings[name]));
  return [
    h("h1", t("Filariasis: how many more rounds?")),
    h("p.lead", t("Give a row for each year with a survey, a drug round or both. You can paste them from a spreadsheet.")),
    h("p", t("In a row with both, the survey came first. If it came after the round, give it a row of its own, such as 2021.9.")),
    h(
      "form.entry",
      { onsubmit: run },
      table(t("Surveys and rounds"), columns, body),
      h(
        "div.actions",
        h("button.text", { type: "button", onclick: addRow }, t("Add a row")),
        h("button.text", { type: "button", onclick: showExample }, t("Fill in a made-up example")),
      ),
      h(
        "div.fields",
        field(t("Name of the place"), h("input", { name: "place", maxlength: 200 })),
        field(t("Coverage of coming rounds (%)"), percent("coming"), t("By default, that of the last round.")),
        field(t("A higher coverage to compare (%)"), percent("improved"), t("By default, halfway to 100.")),
      ),
      outlet,
      h(
        "div.actions",
        h("button.primary", t("Count the rounds")),
        h("button.text", { name: "edit" }, t("Edit the full request")),
      ),
    ),
    h("p.quiet", t("The answer informs a transmission assessment survey, and does not replace one.")),
  ];
}

/** Cells from a spreadsheet, without a row of headings. Counts may group their thousands, and the rest have decimals. */
function pasted(text, left) {
  const lines = text.split(/\r?\n/).filter((line) => line.trim());
  const read = (written, column) => {
    const cell = written.replace(/[\s%]/g, "");
    const isCount = ["tested", "positive"].includes(COLUMNS[left + column]);
    const plain = isCount ? cell.replace(/[.,](?=\d{3}(\D|$))/g, "") : cell.replace(",", ".");
    if (/^[-–]?$/.test(cell)) return null;
    if (Number.isNaN(Number(plain))) throw new Error(t("“{text}” is not a number.", { text: written }));
    return plain;
  };
  return lines.slice(/^[^\t]*\d/.test(lines[0]) || !/\p{L}/u.test(lines[0]) ? 0 : 1).map((line) => line.split("\t").map(read));
}

function rowsOf({ observations: { times, series }, inputs: { coverage } }) {
  return [...new Set([...times, ...coverage.times])].sort().map((year) => {
    const [survey, share] = [times.indexOf(year), coverage.values[coverage.times.indexOf(year)]];
    return [year, series[0].tested[survey], series[0].values[survey], share && Math.round(100 * share)];
  });
}

function requestOf(form) {
  const number = (text) => (text === "" ? null : Number(text));
  const [years, ...others] = COLUMNS.map((name) => form.getAll(name).map(number));
  const rows = years
    .map((year, at) => ({ year, tested: others[0][at], positive: others[1][at], coverage: others[2][at] }))
    .filter(({ tested, positive, coverage }) => [tested, positive, coverage].some((value) => value !== null))
    .sort((a, b) => a.year - b.year);
  const [surveys, rounds] = [rows.filter((row) => row.tested !== null), rows.filter((row) => row.coverage)];
  check(rows, surveys, rounds);
  const seen = rows.filter(({ year }) => year <= surveys.at(-1).year);
  const series = { of: "prevalence", values: seen.map((row) => row.positive), tested: seen.map((row) => row.tested) };
  const share = (name) => (form.get(name) ? form.get(name) / 100 : null);
  const at = rounds.map((row) => row.year);
  return {
    model: "filariasis",
    labels: form.get("place") ? { place: form.get("place") } : {},
    observations: { start: rows[0].year, times: seen.map((row) => row.year), series: [series] },
    inputs: at.length ? { coverage: { times: at, values: rounds.map((row) => row.coverage / 100) } } : {},
    events: [{ name: "round", at }],
    programme: { coverage: share("coming"), improved_coverage: share("improved") },
  };
}

/** The service would refuse most of these too, but by their place in the request and not by their year. */
function check(rows, surveys, rounds) {
  const refuse = (message) => {
    throw new Error(message);
  };
  rows.forEach(({ year, tested, positive }, at) => {
    const named = { year: String(year) };
    if (year === null) refuse(t("A row has no year."));
    if (year === rows[at - 1]?.year) refuse(t("{year} has two rows. Put them together.", named));
    if ((tested === null) !== (positive === null)) refuse(t("For {year}, give both the examined and the positive.", named));
    if (positive > tested) refuse(t("In {year}, more people are positive than were examined.", named));
  });
  if (!surveys.length) refuse(t("Give at least one survey."));
  if (rounds.some((row) => row.coverage <= 1)) refuse(t("Give coverage as a percentage, such as 65."));
}
