// The choices that say how complete the latest counts are, for a file without dates of report.

import { field, h, select } from "../lib/dom.js";
import { periodUnits, t } from "../lib/language.js";

const PERCENTAGES = String.raw`\s*((100|\d{1,2})\s*%?(\s*[,; ]\s*|$))+`;

/** A monitor that has had no file has no `cadence` yet. */
export function incompleteField(cadence) {
  const unit = periodUnits()[cadence] ?? t("periods");
  const several = (count) => [String(count), t("Not the last {count} {unit}", { count, unit })];
  const counts = cadence === "daily" ? [2, 3, 5, 7, 14] : [2, 3, 4, 6];
  const options = [["", t("Yes")], ["1", t("Not the last one")], ...counts.map(several)];
  return field(t("Are the latest counts complete?"), select("incomplete", options));
}

export const sharesField = () =>
  field(
    t("Usual % reported so far in the last periods, oldest first"),
    h("input", { name: "shares", placeholder: "90, 60, 20", pattern: PERCENTAGES }),
  );

/** From what was chosen in those two. */
export function completenessOf({ incomplete, shares }) {
  const known = shares?.match(/\d+/g)?.map((percent) => percent / 100);
  return known ?? (incomplete ? Array(Number(incomplete)).fill(null) : undefined);
}
