// Shows the view that the address names.

import { get, onKeyNeeded, session } from "./lib/api.js";
import { loadLanguage, t } from "./lib/language.js";
import { h } from "./lib/dom.js";
import { drawFrame } from "./parts/frame.js";
import { problemBox } from "./parts/problem.js";
import { batchView } from "./views/batch.js";
import { batchesView } from "./views/batches.js";
import { datasetView } from "./views/dataset.js";
import { jobView } from "./views/job.js";
import { jobsView } from "./views/jobs.js";
import { modelView } from "./views/model.js";
import { modelsView } from "./views/models.js";
import { monitorView } from "./views/monitor.js";
import { homeView, monitorsView } from "./views/monitors.js";
import { programmeView } from "./views/programme.js";
import { requestView } from "./views/request.js";
import { signInView } from "./views/sign-in.js";
import { startView } from "./views/start.js";

// A view takes {id, query, signal} and returns its content. The signal says that the reader has moved on.
const VIEWS = new Map([
  ["", homeView],
  ["new", startView],
  ["monitors", monitorsView],
  ["monitors/:id", monitorView],
  ["datasets/:id", datasetView],
  ["programme", programmeView],
  ["request", requestView],
  ["jobs", jobsView],
  ["jobs/:id", jobView],
  ["batches", batchesView],
  ["batches/:id", batchView],
  ["models", modelsView],
  ["models/:id", modelView],
]);

const main = document.querySelector("main");
let current = null;

async function show() {
  const isFirst = current === null;
  current?.abort();
  const { signal } = (current = new AbortController());
  const [path, search] = location.hash.replace(/^#\/?/, "").split("?");
  const [section, id] = path.split("/");
  main.ariaBusy = "true";
  let content;
  try {
    await loadLanguage();
    session.caller ??= await get("me");
    const view = VIEWS.get(id ? `${section}/:id` : section) ?? startView;
    content = await view({ id: id && decodeURIComponent(id), query: new URLSearchParams(search), signal });
  } catch (error) {
    content = error.status === 401 ? signInView() : [h("h1", t("This cannot be shown")), problemBox(error)];
  }
  if (signal.aborted) return;
  main.replaceChildren(...[content].flat().filter(Boolean));
  drawFrame(main.querySelector("h1").dataset.section ?? section);
  main.ariaBusy = "false";
  document.title = `${main.querySelector("h1").textContent} · epikal`;
  if (!isFirst) {
    main.focus({ preventScroll: true });
    scrollTo(0, 0);
  }
}

onKeyNeeded(show);
addEventListener("hashchange", show);
// A file that misses the drop zone must not replace the page.
for (const type of ["dragover", "drop"]) addEventListener(type, (event) => event.preventDefault());
show();
