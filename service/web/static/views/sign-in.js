import { Problem, get, session } from "../lib/api.js";
import { field, h } from "../lib/dom.js";
import { t } from "../lib/language.js";
import { reload } from "../lib/navigation.js";
import { attempt } from "../parts/problem.js";

export function signInView() {
  session.signOut();
  const key = h("input", { type: "password", required: true, autocomplete: "current-password" });
  const remember = h("input", { type: "checkbox" });
  const outlet = h("div");
  const signIn = attempt(outlet, async () => {
    const secret = key.value.trim();
    // A header cannot carry other characters, and no key has them.
    if (!/^[\x21-\x7e]+$/.test(secret)) throw new Problem({ code: "key_invalid" });
    await get("me", { headers: { Authorization: `Bearer ${secret}` } });
    session.signIn(secret, remember.checked);
    reload();
  });
  return [
    h("h1", t("Sign in")),
    h(
      "form.narrow",
      { onsubmit: signIn },
      field(t("API key"), key, t("Whoever runs this service can give you one.")),
      h("p", h("label", remember, " ", t("Stay signed in on this device"))),
      outlet,
      h("button.primary", t("Sign in")),
    ),
  ];
}
