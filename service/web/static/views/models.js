import { get } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { t } from "../lib/language.js";
import { link } from "../lib/navigation.js";
import { modelTitle } from "../lib/words.js";

export async function modelsView({ signal }) {
  const { items } = await get("models", { signal });
  const tile = (model) =>
    h(
      "a.tile",
      { href: link("models", model.name) },
      h("strong", modelTitle(model)),
      h("small", Object.keys(model.definition.states).join(" · ")),
    );
  const group = (title, models) => models.length > 0 && h("section", h("h2", title), h("div.tiles", models.map(tile)));
  const builtIn = items.filter((model) => model.built_in);
  return [
    h("h1", t("Models")),
    group(
      t("For forecasts from routine counts"),
      builtIn.filter(({ definition }) => definition.population),
    ),
    group(
      t("From published studies"),
      builtIn.filter(({ definition }) => !definition.population),
    ),
    group(
      t("Your own"),
      items.filter((model) => !model.built_in),
    ),
  ];
}
