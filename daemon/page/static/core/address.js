// The page's place is in the address, as "#runs?device=D1", so that Back and bookmarks work.

export function addressOf(view, parameters = {}) {
  const query = queryOf(parameters);
  return `#${view}${query && "?"}${query}`;
}

export function queryOf(parameters) {
  const given = Object.entries(parameters).filter(([, value]) => (value ?? "") !== "");
  return new URLSearchParams(given).toString();
}

export function place() {
  const [view, query] = location.hash.slice(1).split("?");
  return { view, parameters: Object.fromEntries(new URLSearchParams(query)) };
}

export function go(view, parameters) {
  location.hash = addressOf(view, parameters);
}

/** Notes a choice within the view, without opening it again. */
export function remember(parameters) {
  history.replaceState(null, "", addressOf(place().view, parameters));
}
