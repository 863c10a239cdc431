// A place to drop a file on, or to choose one.

import { h } from "../lib/dom.js";
import { t } from "../lib/language.js";

export function dropZone(take, label, help) {
  const given = (file) => file && take(file);
  const picked = ({ target }) => {
    given(target.files[0]);
    // So that a corrected file of the same name is noticed.
    target.value = "";
  };
  const zone = h(
    "label.drop",
    {
      ondragover: () => zone.classList.add("over"),
      ondragleave: () => zone.classList.remove("over"),
      ondrop: ({ dataTransfer }) => (zone.classList.remove("over"), given(dataTransfer.files[0])),
    },
    h("input.unseen", { type: "file", onchange: picked }),
    h("span.button.primary", label),
    h("span", t("or drop it here")),
    help && h("small", help),
  );
  return zone;
}
