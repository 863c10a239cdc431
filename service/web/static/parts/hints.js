// The hints that settle how a file is read, as questions and answers in everyday words.

import { periodUnits, WEEKDAYS, t, weekday } from "../lib/language.js";

export const questions = () => ({
  value: t("Which column holds the counts?"),
  time: t("Which column holds the dates?"),
  reported: t("Which column says when each row was reported?"),
  snapshots: t("What does each report give?"),
  tested: t("Which column holds the number examined?"),
  place: t("Which column names the places?"),
  population: t("Which column holds the population?"),
  where: t("Which rows should be read?"),
  sheet: t("Which sheet should be read?"),
  year: t("In which year do the counts begin?"),
  cadence: t("What periods are the counts for?"),
  week_start: t("On which day does a week start?"),
  date_order: t("How are the dates written?"),
  decimal: t("Which mark comes before the decimals?"),
  cumulative: t("Are the counts running totals?"),
  absent: t("What does a period without a row mean?"),
  empty: t("What does an empty cell mean?"),
  encoding: t("Which encoding does the file have?"),
});

/** For the hints whose answers do not depend on the file. */
export const fixedAnswers = () => ({
  cadence: periodUnits(),
  week_start: Object.fromEntries([...WEEKDAYS, "january_1"].map((name) => [name, weekday(name)])),
  date_order: { dmy: t("Day, month, year"), mdy: t("Month, day, year"), ymd: t("Year, month, day") },
  decimal: { ".": t("A point: 1,500 is fifteen hundred"), ",": t("A comma: 1.500 is fifteen hundred") },
  cumulative: { false: t("No, new cases in each period"), true: t("Yes, the total so far") },
  snapshots: { false: t("Only the newly reported cases"), true: t("The whole count as it then stood") },
  absent: { missing: t("No report"), zero: t("No cases") },
  empty: { missing: t("No report"), zero: t("No cases") },
});

export function answerText(hint, value) {
  const special = {
    value: { "*": t("Each column is a place"), "#": t("Each row is one case") },
    reported: { none: t("None") },
    tested: { none: t("None") },
    sheet: { "*": t("All sheets") },
  };
  const answers = { ...fixedAnswers(), ...special }[hint] ?? {};
  if (Object.hasOwn(answers, value)) return answers[value];
  return hint === "where" ? value.replace(":", ": ") : value;
}
