// A table that grows by a page of the API at a time.

import { get } from "../lib/api.js";
import { fill, h, table } from "../lib/dom.js";
import { t } from "../lib/language.js";
import { attempt } from "./problem.js";

const PAGE = 25;

export async function pagedTable({ path, query = [], label, headings, row, empty, signal }) {
  const [body, foot, outlet] = [h("tbody"), h("div.actions"), h("div")];
  async function add(cursor) {
    const page = await get(path, {
      query: [...query, ["limit", PAGE], ...(cursor ? [["cursor", cursor]] : [])],
      signal,
    });
    const rows = page.items.map(row);
    body.append(...rows);
    fill(
      foot,
      page.next_cursor && h("button", { onclick: attempt(outlet, () => add(page.next_cursor)) }, t("Show more")),
    );
    if (cursor) rows[0]?.querySelector("a").focus();
  }
  await add();
  return body.children.length ? [table(label, headings, body), foot, outlet] : h("p.empty", empty);
}
