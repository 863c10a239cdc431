// A model's equations, typeset from its flows.

import { h } from "../lib/dom.js";

const GREEK = new Map(
  Object.entries({
    alpha: "α",
    beta: "β",
    gamma: "γ",
    delta: "δ",
    epsilon: "ε",
    zeta: "ζ",
    eta: "η",
    theta: "θ",
    kappa: "κ",
    lambda: "λ",
    mu: "μ",
    nu: "ν",
    xi: "ξ",
    pi: "π",
    rho: "ρ",
    sigma: "σ",
    tau: "τ",
    phi: "φ",
    chi: "χ",
    psi: "ψ",
    omega: "ω",
    Gamma: "Γ",
    Delta: "Δ",
    Lambda: "Λ",
    Pi: "Π",
    Omega: "Ω",
  }),
);
const OPERATORS = { "*": "\u202f·\u202f", "/": "\u202f/\u202f", "-": " − ", "+": " + ", "**": "^", ",": ", " };
const TOKEN = /[\d.]+(?:e[-+]?\d+)?|[\p{L}_][\p{L}\p{N}_]*|\*\*|\S/giu;

function symbol(name) {
  const [, base, index] = name.match(/^([^_]+)_([^_]{1,2})$/) ?? [name, name];
  return h("var", GREEK.get(base) ?? base, index && h("sub", index));
}

export function formula(text) {
  const tokens = String(text).match(TOKEN);
  return tokens.map((token, at) =>
    /^[\p{L}_]/u.test(token) && tokens[at + 1] !== "(" ? symbol(token) : (OPERATORS[token] ?? token),
  );
}

/** A sum must be bracketed before it is subtracted. */
function isSum(text) {
  let depth = 0;
  return String(text)
    .match(TOKEN)
    .some((token) => {
      depth += (token === "(") - (token === ")");
      return depth === 0 && (token === "+" || token === "-");
    });
}

export function equations({ states, flows, derived, equations: added }) {
  const derivative = (state) => {
    const terms = [
      ...flows.filter((flow) => flow.to === state).map(({ rate }) => ["+", rate]),
      ...flows.filter((flow) => flow.from === state).map(({ rate }) => ["−", rate]),
      ...(Object.hasOwn(added, state) ? [["+", added[state]]] : []),
    ];
    const term = ([sign, rate], at) => {
      const isBare = !isSum(rate) || (sign === "+" && at === 0);
      return [h("span.term", (at > 0 || sign !== "+") && `${sign}\u00a0`, formula(isBare ? rate : `(${rate})`)), " "];
    };
    return [h("dt", "d", symbol(state), "/d", symbol("t"), " ="), h("dd", terms.length ? terms.map(term) : "0")];
  };
  const definition = ([name, text]) => [h("dt", symbol(name), " ="), h("dd", formula(text))];
  return h("dl.equations", Object.keys(states).map(derivative), Object.entries(derived).map(definition));
}
