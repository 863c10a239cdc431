import { call, get, session } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { instant, t, term } from "../lib/language.js";
import { link } from "../lib/navigation.js";
import { jobTitle, kinds } from "../lib/words.js";
import { dropZone } from "../parts/drop.js";
import { attempt } from "../parts/problem.js";
import { upload } from "../parts/upload.js";
import { submit } from "./request.js";

const MOST_RECENT_FILES = 4;

export async function startView({ signal }) {
  const heading = h("h1", t("Is it above normal, and what comes next?"));
  if (session.caller.read_only) {
    return [heading, h("p", t("Your key can only read."), " ", h("a", { href: link("jobs") }, t("See the results")))];
  }
  const [examples, datasets, models] = await Promise.all([
    get("examples", { signal }),
    get("datasets", { query: { limit: 20 }, signal }),
    get("models", { signal }),
  ]);
  const outlet = h("div");
  const recent = datasets.items.filter(({ name }, at) => datasets.items.findIndex((each) => each.name === name) === at);
  const earlier = ({ id, name, created_at }) =>
    h(
      "li",
      h("a", { href: link("datasets", id) }, name?.trim() || id),
      " ",
      h("span.quiet.tight", instant(created_at)),
    );
  return [
    heading,
    h("p.lead", t("Give your case counts, and get the places that need attention, a forecast and a bulletin to print.")),
    dropZone(
      (file) => upload(file, [], outlet),
      t("Choose a file"),
      t("Excel, CSV or a DHIS2 export, with counts by day, week or month, for one place or many."),
    ),
    outlet,
    h("p", t("A new file every week?"), " ", h("a", { href: link("monitors") }, t("Set up a monitor"))),
    h("p", h("a", { href: link("programme") }, t("Filariasis: how many more rounds?"))),
    recent.length > 0 &&
      h("section", h("h2", t("Your recent files")), h("ul.bare", recent.slice(0, MOST_RECENT_FILES).map(earlier))),
    exampleSection(examples, models.items, outlet),
  ];
}

function exampleSection({ files, requests }, models, uploadOutlet) {
  const outlet = h("div");
  const tryFile = ({ name }) => {
    const onclick = attempt(outlet, async () => {
      const bytes = await (await call(["examples", "files", name])).blob();
      await upload(new File([bytes], name), [], uploadOutlet);
    });
    return h("button.tile", { onclick }, h("strong", fileTitles()[name] ?? name), h("small", name));
  };
  const run = (example) => {
    const onclick = attempt(outlet, async () =>
      submit(await (await call(["examples", "requests", example.name])).text()),
    );
    const title = requestTitles()[example.name] ?? term(example.labels.title) ?? jobTitle(example, models);
    return h("li", h("button.text", { onclick }, title));
  };
  const group = ([kind, title]) => [
    h("h3", title),
    h("ul.bare", requests.filter((each) => each.kind === kind).map(run)),
  ];
  const known = Object.keys(fileTitles());
  const rank = ({ name }) => [...known, name].indexOf(name);
  return h(
    "section",
    h("h2", t("Or try an example")),
    h("div.tiles", files.toSorted((a, b) => rank(a) - rank(b)).map(tryFile)),
    h(
      "details",
      h("summary", t("For specialists: scenarios, stability, simulations and more")),
      Object.entries(kinds()).map(group),
      h("p", h("a.button", { href: link("request") }, t("Write a request"))),
    ),
    outlet,
  );
}

const fileTitles = () => ({
  "province_dengue_generated.csv": t("An outbreak in a made-up province"),
  "east_java_dengue_2020.csv": t("Dengue in East Java, by month"),
  "papua_malaria_2018.csv": t("Malaria in Papua, as running totals"),
  "east_java_covid_2020_daily.csv": t("COVID-19 in East Java, by day"),
  "east_java_covid_2020_monthly.csv": t("COVID-19 in East Java, by month"),
  "districts_dengue_generated.csv": t("Dengue in several districts (made-up counts)"),
});

const requestTitles = () => ({
  dengue_forecast: t("Dengue in East Java: the next three months"),
  dengue_scenario: t("Dengue in East Java: what if biting is halved"),
  dengue_backtest: t("Dengue in East Java: how past forecasts fared"),
});
