// What the API's fixed values are called. These are functions because the language can change.

import { h } from "./dom.js";
import { t, term } from "./language.js";

export const kinds = () => ({
  estimate: t("Estimate and forecast"),
  backtest: t("Test on past data"),
  stability: t("Stability and R0"),
  simulate: t("Simulation"),
  discretization: t("Step size"),
  perturbation: t("Sensitivity to the start"),
  twin: t("Test on synthetic data"),
  sweep: t("Search over settings"),
});

export const statuses = () => ({
  queued: t("Waiting"),
  running: t("Running"),
  succeeded: t("Done"),
  failed: t("Failed"),
  cancelled: t("Cancelled"),
});

export const trends = () => ({ growing: t("Growing"), unclear: t("Unclear"), shrinking: t("Shrinking") });

export const levels = () => ({ alert: t("Alert"), watch: t("Watch"), normal: t("Normal"), unknown: t("Unknown") });

export const levelBadge = (level) => h(`span.badge.${level}`, levels()[level]);

export const trendBadge = (trend) => h(`span.badge.${trend}`, trends()[trend]);

/** A stored model often begins as a copy of a built-in one, title and all. */
export const modelTitle = ({ name, built_in, definition: { title } }) =>
  built_in === false && title ? `${name} (${term(title)})` : term(title ?? name);

/** A file that names no place has one called `all`. */
export const placeOf = ({ place, labels }) =>
  (place !== "all" && place) || labels.place || labels.district || labels.location;

export function jobTitle(job, models) {
  const model = models.find(({ name }) => name === job.model);
  return [term(job.labels.title) || (model ? modelTitle(model) : job.model), placeOf(job)].filter(Boolean).join(" · ");
}

export const batchTitle = ({ id, labels }) => term(labels.title) || labels.file || `${t("Batch")} ${id.slice(0, 8)}`;

/** A model that can run on counts alone. */
export const isDisease = ({ definition }) => definition.population && Object.keys(definition.estimate).length > 0;
