// Addresses within the page.

export function link(section, id, query) {
  const search = String(new URLSearchParams(query));
  return `#/${section}${id ? `/${encodeURIComponent(id)}` : ""}${search && `?${search}`}`;
}

export const reload = () => dispatchEvent(new HashChangeEvent("hashchange"));

export function go(...address) {
  if (location.hash === link(...address)) reload();
  else location.hash = link(...address);
}
