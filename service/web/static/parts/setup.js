// The few choices between a dataset and its forecast.

import { session } from "../lib/api.js";
import { choice, field, h, select } from "../lib/dom.js";
import { number, periodUnits, t, term } from "../lib/language.js";
import { isDisease, modelTitle } from "../lib/words.js";
import { editRequest, submit } from "../views/request.js";
import { borrowingFields } from "./borrowing.js";
import { completenessOf, incompleteField, sharesField } from "./lateness.js";
import { attempt } from "./problem.js";

// The usual models come first. Each has its disease's name in a dataset's `diseases`.
const DISEASES = { dengue: "dengue", malaria: "malaria", covid19: "COVID-19", influenza: "influenza" };
const DEATHS = /death|meninggal|kematian|muertes|óbitos|décès/i;
const FIXED = ["count", "rate_per_100k"];
const USUAL_HORIZONS = { daily: 14, weekly: 4 };

export function setupForm(dataset, models, onPlace) {
  const diseases = models.filter(isDisease);
  const rank = ({ name }) => [...Object.keys(DISEASES), name].indexOf(name);
  const guesses = Object.keys(DISEASES).filter((name) => dataset.diseases.includes(DISEASES[name]));
  const disease = (model) =>
    choice(
      { type: "radio", name: "model", value: model.name, required: true, checked: String(guesses) === model.name },
      modelTitle(model),
    );

  const places = placeOptions(dataset);
  const population = h("input", { name: "population", type: "number", min: 1, step: 1 });
  const populationField = field(t("Population (optional)"), population);
  const usualHorizon = USUAL_HORIZONS[dataset.cadence] ?? 3;
  const horizon = h("input", { name: "horizon", type: "number", min: 1, step: 1, required: true, value: usualHorizon });
  const cuts = [10, 25, 50, 75].map((percent) => [
    String(percent),
    t("{percent}% less biting or contact", { percent }),
  ]);
  const counted = ["cases", "deaths"].map((name) => [name, term(name)]);
  const unit = periodUnits()[dataset.cadence];
  const lateness = dataset.last_report
    ? field(t("Use only the reports up to"), h("input", { name: "as_of", type: "date", max: dataset.last_report }))
    : sharesField();

  const methods = [
    ["auto", t("Automatic")],
    ["quartile", t("Upper quartile of earlier years")],
    ["mean_sd", t("Mean plus 2 standard deviations")],
    ["endemic_channel", t("Endemic channel")],
    ...(["weekly", "monthly"].includes(dataset.cadence) ? [["farrington", "Farrington"]] : []),
    ["count", t("A fixed count")],
    ["rate_per_100k", t("A fixed rate per 100,000")],
  ];
  const methodMenu = select("method", methods);
  const limit = h("input", { name: "limit", type: "number", min: 0, step: "any", required: true });
  const limitField = field(t("Alert above"), limit);
  const methodChosen = () => (limitField.hidden = limit.disabled = !FIXED.includes(methodMenu.value));

  const borrowing = borrowingFields(dataset);
  const outlet = h("div");
  const run = attempt(outlet, async ({ target, submitter }) => {
    const choices = { ...Object.fromEntries(new FormData(target)), ...borrowing.chosen(), kind: submitter.value };
    const request = requestOf(choices, places[choices.place ?? 0], dataset, diseases);
    await (submitter.name === "edit" ? editRequest(request) : submit(JSON.stringify(request)));
  });
  const backtest = h("button", { value: "backtest" }, t("Test on past data"));
  const placeMenu = select(
    "place",
    places.map(({ text }, index) => [String(index), text]),
  );
  const form = h(
    "form",
    { onsubmit: run },
    h(
      "fieldset",
      h("legend", t("Disease")),
      h("div.choices", diseases.toSorted((a, b) => rank(a) - rank(b)).map(disease)),
    ),
    h(
      "div.fields",
      places.length > 1
        ? field(t("Place"), placeMenu)
        : field(t("Name of the place (optional)"), h("input", { name: "label", maxlength: 200 })),
      field(t("How many {unit} ahead", { unit }), horizon),
      populationField,
      !dataset.last_report && incompleteField(dataset.cadence),
    ),
    borrowing.covariates,
    h(
      "details",
      h("summary", t("More choices")),
      h(
        "div.fields",
        field(t("Compare with a scenario"), select("cut", [["", t("None")], ...cuts])),
        field(t("Threshold"), methodMenu),
        limitField,
        field(t("The file counts"), select("of", counted, DEATHS.test(dataset.columns.value[0]) ? "deaths" : "cases")),
        lateness,
      ),
      h(
        "div.choices",
        borrowing.pool,
        ["weekly", "biweekly", "monthly"].includes(dataset.cadence) &&
          choice({ type: "checkbox", name: "season" }, t("Also give the peak and the total of the season")),
      ),
    ),
    outlet,
    h(
      "div.actions",
      h("button.primary", { value: "estimate" }, t("Make the forecast")),
      backtest,
      h("button.text", { name: "edit", value: "estimate" }, t("Edit the full request")),
    ),
  );
  const placeChosen = () => {
    const { place, sample } = places[placeMenu.value];
    // One population cannot serve many places, and a batch's table has no column for a backtest's scores.
    populationField.hidden = population.disabled = backtest.hidden = !place;
    borrowing.pool.hidden = Boolean(place);
    population.value = "";
    population.placeholder = place?.population ? number(Math.round(place.population)) : "";
    onPlace((place ?? sample).name);
  };
  placeMenu.addEventListener("change", placeChosen);
  methodMenu.addEventListener("change", methodChosen);
  const earlier = session.earlier?.dataset_id === dataset.id ? choicesOf(session.earlier, places) : {};
  if (earlier.model) borrowing.restore(session.earlier.request);
  if (earlier.model && form.elements.season) form.elements.season.checked = session.earlier.request.forecast?.season;
  session.earlier = null;
  placeMenu.value = earlier.place ?? 0;
  placeChosen();
  for (const [name, value] of Object.entries(earlier)) if (value != null && form.elements[name]) form.elements[name].value = value;
  methodChosen();
  return form;
}

/** The inverse of `requestOf`. */
function choicesOf({ model, place, labels, request, everyPlace }, places) {
  const own = places.find((each) => each.place?.name === place);
  const group = places.find(({ level }) => level && level === own?.place.level) ?? places[0];
  const [factor] = Object.values(request.forecast?.scenarios?.[0]?.multiply ?? {});
  const shares = request.observations.series?.[0].completeness ?? [];
  const fixed = FIXED.find((name) => request.alert?.[name] != null);
  return {
    model,
    place: Math.max(0, places.indexOf(everyPlace ? group : own)),
    label: labels.place,
    horizon: request.forecast?.horizon,
    population: everyPlace || request.population === own?.place.population ? null : request.population,
    cut: factor && Math.round(100 - 100 * factor),
    of: request.observations.series?.[0].of,
    as_of: request.observations.as_of,
    incomplete: shares.includes(null) ? shares.length : null,
    shares: shares.includes(null) ? null : shares.map((share) => Math.round(100 * share)).join(", "),
    method: fixed ?? request.alert?.method,
    limit: request.alert?.[fixed],
  };
}

/** Groups of places first, the smallest ones leading, and then every single place. */
function placeOptions({ places, levels }) {
  const largest = (group) => group.reduce((best, place) => (place.total > best.total ? place : best));
  const smallest = places.filter((place) => !place.has_parts);
  const groups =
    smallest.length > 1
      ? [{ text: t("All places ({count})", { count: smallest.length }), sample: largest(smallest) }]
      : [];
  for (const level of levels.slice(0, -1).reverse()) {
    const group = places.filter((place) => place.level === level);
    if (group.length > 1)
      groups.push({ level, text: t("Each {level} ({count})", { level, count: group.length }), sample: largest(group) });
  }
  const sorted = places.toSorted((a, b) => b.has_parts - a.has_parts || a.name.localeCompare(b.name));
  return [...groups, ...sorted.map((place) => ({ place, text: place.name }))];
}

/** A job's request for one place, and a batch's for a group. */
function requestOf(choices, { place, level }, dataset, diseases) {
  const { kind, model, horizon, population, label, cut, of, method, limit, as_of } = choices;
  const completeness = completenessOf(choices);
  const { estimate } = diseases.find(({ name }) => name === model).definition;
  const driver = Object.keys(estimate).find((name) => estimate[name].varying);
  const name = driver === "biting" ? t("Biting falls by {cut}%", { cut }) : t("Contact falls by {cut}%", { cut });
  const scenario = { name, multiply: { [driver]: (100 - cut) / 100 } };
  const request = {
    kind,
    model,
    observations: { dataset: dataset.id, place: place?.name, of, as_of: as_of || undefined, completeness },
    population: population ? Number(population) : undefined,
    covariates: choices.covariates,
    forecast: {
      horizon: Number(horizon),
      season: choices.season ? true : undefined,
      scenarios: cut && driver && kind === "estimate" ? [scenario] : undefined,
    },
  };
  if (kind === "estimate" && method !== "auto")
    request.alert = FIXED.includes(method) ? { method: "fixed", [method]: Number(limit) } : { method };
  const labels = { file: dataset.name?.slice(0, 200), place: label?.trim() || undefined };
  return place ? { ...request, labels } : { request, level, pool: choices.pool, labels };
}
