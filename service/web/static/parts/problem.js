// Says what went wrong: in the reader's language by its code, and then in the service's own words.

import { fill, h } from "../lib/dom.js";
import { plain, t, translated } from "../lib/language.js";

const headlines = () => ({
  unreachable: t("The service is not answering. Check your connection, and try again."),
  not_found: t("It does not exist, or it has been deleted."),
  key_invalid: t("That key is unknown, or has been revoked."),
  read_only_key: t("Your key can only read. Ask for one that can write."),
  invalid_request: t("Something in the request has to change."),
  diverged: t("The calculation broke down. The model may not suit these data."),
  no_uncertainty: t("The filter needs some noise on the observations."),
  no_equilibrium: t("The model has no such equilibrium."),
  no_lyapunov_exponent: t("The model has no Lyapunov exponent on this path."),
  result_trimmed: t("This is an old run of a monitor. To save room, only its summary and its forecast are kept."),
  time_limit: t("The job took too long."),
  memory_limit: t("The job needed too much memory."),
  worker_lost: t("The job was interrupted several times. Try again."),
  result_not_stored: t("The result could not be stored. Try again."),
  internal_error: t("The fault is in the service, and not in your request."),
});

// For these, the service's words add nothing.
const SELF_EVIDENT = ["not_found", "key_invalid", "read_only_key"];

/** Takes a Problem, a job's `error`, or any other Error. */
export function problemBox({ code, message, errors = [] }) {
  const isAboutFile = errors.some(({ field }) => field === "file");
  const aboutFile =
    code === "file_does_not_fit"
      ? t("The file does not fit the earlier ones, so nothing was changed. Is it the right file?")
      : t("The file cannot be read.");
  const headline = isAboutFile ? aboutFile : (headlines()[code] ?? t("That did not work."));
  // Only someone who is writing the request has a use for its fields' paths.
  const isExpert = location.hash.startsWith("#/request");
  // The ways to take a misfit are offered as buttons.
  const said = (cause, fix) => (fix.includes("misfit=") ? cause : `${cause} ${fix}`);
  const fault = ({ field, cause, fix, note }) => {
    const own = note && translated("misfits", note);
    if (own) return h("p", own);
    return h("p", { lang: "en" }, isExpert ? [h("code", `${field}: `), `${cause} ${fix}`] : plain(said(cause, fix)));
  };
  const details = errors.length ? errors.map(fault) : message && h("p", { lang: "en" }, plain(message));
  return h("div.problem", { role: "alert" }, h("strong", headline), !SELF_EVIDENT.includes(code) && details);
}

/** An event listener that does `work` once at a time, and puts any failure into `outlet`. */
export function attempt(outlet, work) {
  return async (event) => {
    event.preventDefault();
    const control = event.submitter ?? event.currentTarget;
    if (control.ariaDisabled === "true") return;
    // `disabled` would take the keyboard's focus away.
    control.ariaDisabled = "true";
    fill(outlet);
    try {
      await work(event);
    } catch (error) {
      if (error.name !== "AbortError") fill(outlet, problemBox(error)).scrollIntoView({ block: "nearest" });
    } finally {
      control.ariaDisabled = null;
    }
  };
}
