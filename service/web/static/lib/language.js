// English stands in the source; other languages come from service/languages.

export const LANGUAGES = { en: "English", id: "Bahasa Indonesia" };
const LOCALES = { en: "en-GB", id: "id-ID" };
const CHOICE = "epikal-language";
const UNGROUPED = ["year", "row"];

const catalogues = { en: { text: {}, reading: {}, misfits: {} } };
export let language = "en";

export const chooseLanguage = (code) => localStorage.setItem(CHOICE, code);

export async function loadLanguage() {
  const wishes = [localStorage.getItem(CHOICE), ...navigator.languages.map((tag) => tag.split("-")[0]), "en"];
  const code = wishes.find((each) => Object.hasOwn(LANGUAGES, each));
  catalogues[code] ??= await (await fetch(`static/languages/${code}.json`)).json();
  document.documentElement.lang = language = code;
}

function entry(table, key) {
  const entries = catalogues[language][table];
  return Object.hasOwn(entries, key) ? entries[key] : undefined;
}

function filled(template, values) {
  return template.replace(/\{(\w+)\}/g, (_, name) =>
    typeof values[name] === "number" && !UNGROUPED.includes(name) ? number(values[name]) : values[name],
  );
}

/** A name or description from the API. One that the catalogue lacks, as a user's will, stays as it is. */
export const term = (text) => entry("text", text) ?? text;

export const t = (english, values) => filled(term(english), values);

/** The service's sentence for someone who has forms: without a field's path, and without advice in hint syntax. */
export const plain = (text) =>
  text
    .replace(/^[a-z_]+([.[][\w.[\]]+)?: /, "")
    .split(/(?<=\.) (?=[A-Z`])/)
    .filter((sentence, at) => at === 0 || !/`\w+=|hints? `/.test(sentence))
    .join(" ")
    .replace(/[,;:]? (or )?[^,;:.]*(`\w+=[^`]*`|hints? `\w+`).*/, ".")
    .replaceAll("`", "");

/** A note of the catalogue's `table`, by the first sentence for its code whose values it has, if there is one. */
export function translated(table, { code, values }) {
  const fits = (template) => [...template.matchAll(/\{(\w+)\}/g)].every(([, name]) => values[name] != null);
  const template = [entry(table, code) ?? []].flat().find(fits);
  return template && filled(template, Object.fromEntries(Object.entries(values).map(inWords)));
}

export const readingNote = (note) => translated("reading", note) ?? plain(note.message);

/** Some of a note's values are English, or the API's fixed words. */
function inWords([name, value]) {
  const more = (_, count) => t("and {count} more", { count: Number(count.replaceAll(",", "")) });
  const ways = {
    week_start: weekday,
    cadence: (cadence) => periodUnits()[cadence],
    disease: term,
    names: (names) => names.replace(/and ([\d,]+) more$/, more),
  };
  return [name, ways[name.replace(/^our_/, "")]?.(value) ?? value];
}

export const periodUnits = () => ({
  daily: t("days"),
  weekly: t("weeks"),
  biweekly: t("fortnights"),
  monthly: t("months"),
  quarterly: t("quarters"),
  yearly: t("years"),
});

/** The first of these texts or elements, and how many more there are of `total`. */
export function shortList(items, most, total = items.length) {
  const shown = items.slice(0, most);
  const more = total > shown.length && ` ${t("and {count} more", { count: total - shown.length })}`;
  return [...shown.flatMap((item, at) => (at ? [", ", item] : [item])), ...(more ? [more] : [])];
}

export function number(value, options = { maximumSignificantDigits: Math.abs(value) < 1000 ? 4 : 21 }) {
  return value == null ? "–" : value.toLocaleString(LOCALES[language], options);
}

export const decimal = (value) => number(value, { minimumFractionDigits: 2, maximumFractionDigits: 2 });

/** An uncertain count, to three digits at most. */
export const count = (value) => number(value == null ? null : Math.round(value), { maximumSignificantDigits: 3 });

const dated = (day, options) => new Date(day).toLocaleDateString(LOCALES[language], { timeZone: "UTC", ...options });

/** From its first day. */
export function period(time, cadence) {
  if (typeof time !== "string") return `t = ${number(time, { useGrouping: false })}`;
  if (cadence === "yearly") return time.slice(0, 4);
  if (cadence === "monthly") return dated(time, { month: "long", year: "numeric" });
  return dated(time, { day: "numeric", month: "short", year: "numeric" });
}

export const WEEKDAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

export function weekday(name) {
  // 1 January 2024 was a Monday.
  const index = WEEKDAYS.indexOf(name);
  return dated(
    Date.UTC(2024, 0, 1 + Math.max(index, 0)),
    index < 0 ? { day: "numeric", month: "long" } : { weekday: "long" },
  );
}

export const instant = (time) =>
  new Date(time).toLocaleString(LOCALES[language], { dateStyle: "medium", timeStyle: "short" });
