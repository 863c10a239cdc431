// The choices of what else a forecast draws on: the other places, and the dataset's other columns.

import { choice, h } from "../lib/dom.js";
import { t } from "../lib/language.js";

const MOST_COVARIATES = 12;

export function borrowingFields(dataset) {
  const { numeric = [], tested } = dataset.columns;
  const boxes = numeric
    .filter((name) => name !== tested)
    .map((name) => choice({ type: "checkbox", name: "covariate", value: name }, name));
  const inputs = boxes.map((box) => box.querySelector("input"));
  const limit = () => {
    const isFull = inputs.filter((input) => input.checked).length >= MOST_COVARIATES;
    for (const input of inputs) input.disabled = isFull && !input.checked;
  };
  const covariates =
    boxes.length > 0 &&
    h(
      "fieldset",
      { onchange: limit },
      h("legend", t("Columns that may help to predict, such as rainfall (optional)")),
      h("div.choices", boxes),
    );
  const pool = choice({ type: "checkbox", name: "pool", checked: true }, t("Let the places inform each other"));
  return {
    covariates,
    pool,
    restore(request = {}) {
      for (const input of inputs) input.checked = input.value in (request.covariates ?? {});
      limit();
    },
    chosen() {
      const names = inputs.filter((input) => input.checked).map((input) => input.value);
      return { covariates: names.length ? names : undefined, pool: pool.querySelector("input").checked && undefined };
    },
  };
}
