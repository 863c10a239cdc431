// A job's report, inside the page: its text at once, and each chart drawn for the width that there is.

import { call, download } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { language, t } from "../lib/language.js";
import { attempt, problemBox } from "./problem.js";

// The only markup that the page ever parses. The service's templates escape all of users' text in it.
const asMarkup = globalThis.trustedTypes?.createPolicy("report", { createHTML: (html) => html });
const SETTLE_MILLISECONDS = 300;

export async function embeddedReport(job, signal) {
  const html = await (
    await call(["jobs", job.id, "report"], { query: { lang: language, fragment: true }, signal })
  ).text();
  const report = new DOMParser()
    .parseFromString(asMarkup?.createHTML(html) ?? html, "text/html")
    .querySelector("article");
  const charts = [...report.querySelectorAll("figure")].map((figure) => chart(figure, job, signal));

  let drawnWidth, timer;
  async function drawAll() {
    const width = Math.max(240, report.clientWidth);
    if (width === drawnWidth) return;
    drawnWidth = width;
    for (const draw of charts) if (width === drawnWidth && !signal.aborted) await draw(width);
  }
  const observer = new ResizeObserver(() => {
    clearTimeout(timer);
    timer = setTimeout(drawAll, drawnWidth ? SETTLE_MILLISECONDS : 0);
  });
  observer.observe(report);
  signal.addEventListener("abort", () => observer.disconnect());
  return report;
}

/** Returns the function that draws it. An image cannot send the API key, so it is fetched first. */
function chart(figure, job, signal) {
  const { plot, title } = figure.dataset;
  const [holder, outlet] = [h("div.drawing", t("Drawing…")), h("div")];
  const path = (format) => ["jobs", job.id, "plots", `${plot}.${format}`];
  const save = (format) => {
    const onclick = attempt(outlet, () =>
      download(path(format), { lang: language }, `${plot}-${job.id.slice(0, 8)}.${format}`),
    );
    const text = format.toUpperCase();
    return h("button.text", { onclick, "aria-label": t("Save “{title}” as {format}", { title, format: text }) }, text);
  };
  figure.prepend(holder, outlet);
  figure.querySelector("figcaption").append(h("span.saves", save("png"), save("svg")));
  return async (width) => {
    try {
      const response = await call(path("svg"), { query: { lang: language, width, title: false }, signal });
      const image = h("img", { src: URL.createObjectURL(await response.blob()), alt: title });
      signal.addEventListener("abort", () => URL.revokeObjectURL(image.src));
      fill(holder, image);
    } catch (error) {
      fill(holder, problemBox(error));
    }
    holder.className = "";
  };
}
