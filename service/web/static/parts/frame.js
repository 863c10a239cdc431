// The bar above every view, and the line below.

import { session } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { LANGUAGES, chooseLanguage, language, t } from "../lib/language.js";
import { link, reload } from "../lib/navigation.js";

export function drawFrame(section) {
  const tabs = {
    monitors: t("Monitors"),
    new: t("New forecast"),
    jobs: t("Results"),
    batches: t("Batches"),
    models: t("Models"),
  };
  const here = Object.hasOwn(tabs, section) ? section : "new";
  const tab = ([name, text]) => h("a", { href: link(name), "aria-current": name === here && "page" }, text);
  const switchTo = ([code, name]) =>
    code !== language && h("button.text", { lang: code, onclick: () => (chooseLanguage(code), reload()) }, name);
  fill(
    document.querySelector(".top"),
    h("button.skip", { onclick: () => document.querySelector("main").focus() }, t("Skip to the content")),
    h("a.brand", { href: link("") }, h("img", { src: "static/icon.svg", alt: "" }), "epikal"),
    session.caller && h("nav", Object.entries(tabs).map(tab)),
    h(
      "div.settings",
      Object.entries(LANGUAGES).map(switchTo),
      session.caller?.key_id && h("button.text", { onclick: () => (session.signOut(), reload()) }, t("Sign out")),
    ),
  );
  fill(
    document.querySelector("footer"),
    session.caller?.key_id && h("p", t("Signed in for {organisation}.", session.caller)),
    language !== "en" && h("p", t("The translation is model-made, and no translator has checked it.")),
    h("p", h("a", { href: "docs" }, t("API documentation"))),
  );
}
