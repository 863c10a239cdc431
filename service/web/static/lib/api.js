// Calls the service's public API, with the reader's key if there is one.

const KEY = "epikal-key";

export const session = {
  /** The answer of /v1/me, once it is known. */
  caller: null,
  /** The request that is being edited. */
  draft: null,
  /** The job whose choices the next form opens with. */
  earlier: null,
  get key() {
    return sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY);
  },
  signIn(key, remember) {
    (remember ? localStorage : sessionStorage).setItem(KEY, key);
  },
  signOut() {
    localStorage.removeItem(KEY);
    sessionStorage.removeItem(KEY);
    this.caller = this.draft = this.earlier = null;
  },
};

let keyNeeded = () => {};
/** For a key that is revoked, or keys that are turned on, while the page is open. */
export const onKeyNeeded = (listener) => (keyNeeded = listener);

/** A problem document, as an error. */
export class Problem extends Error {
  constructor({ status, code, detail, errors }) {
    super(detail);
    Object.assign(this, { status, code, errors: errors ?? [] });
  }
}

/** `path` is under /v1: a string, or its segments. Addresses are relative, so that a proxy may add a prefix. */
export async function call(path, { query, headers, ...options } = {}) {
  const address = `v1/${[path].flat().map(encodeURIComponent).join("/")}?${new URLSearchParams(query)}`;
  const authorization = session.key ? { Authorization: `Bearer ${session.key}` } : {};
  let response;
  try {
    response = await fetch(address, { ...options, headers: { ...authorization, ...headers } });
  } catch (error) {
    throw error.name === "AbortError" ? error : new Problem({ code: "unreachable" });
  }
  if (response.ok) return response;
  if (response.status === 401 && session.caller) {
    session.signOut();
    keyNeeded();
  }
  // A proxy's error page is not a problem document.
  throw new Problem(await response.json().catch(() => ({ code: "unreachable", detail: `HTTP ${response.status}` })));
}

export const get = async (path, options) => (await call(path, options)).json();

export const post = (path, body) =>
  get(path, { method: "POST", body, headers: { "Content-Type": "application/json" } });

export async function download(path, query, name) {
  const address = URL.createObjectURL(await (await call(path, { query })).blob());
  Object.assign(document.createElement("a"), { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}
