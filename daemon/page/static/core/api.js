// Requests to the daemon, and the token that they carry.

import { queryOf } from "./address.js";

const PATIENCE_MS = 120_000;
const PROBE_MS = 6000;

/** `status` is 0 when the daemon did not answer. `key` is the field that it blames. */
export class Refusal extends Error {
  constructor(sentence, status, key = null) {
    super(sentence);
    Object.assign(this, { status, key });
  }
}

export const session = { token: stored((storage) => storage.getItem("token")), access: null };
export const mayControl = () => session.access?.read_only === false;

export function setToken(token) {
  Object.assign(session, { token, access: null });
  stored((storage) => (token ? storage.setItem("token", token) : storage.removeItem("token")));
}

function stored(use) {
  try {
    return use(localStorage);
  } catch {
    return null; // Storage is switched off, so the sign-in lasts as long as the tab.
  }
}

/** A tag for paths that hold names: path`rigs/${name}/off`. */
export const path = (parts, ...names) => String.raw(parts, ...names.map(encodeURIComponent));

const reads = new Set();

export async function get(where, query = {}) {
  const giveUp = new AbortController();
  reads.add(giveUp);
  try {
    return parsed(await request("GET", `${where}?${queryOf(query)}`, { giveUp }));
  } finally {
    reads.delete(giveUp);
  }
}

/** A browser opens only six connections, and "outputs off" must always find one. */
export const abandonReads = () => reads.forEach((giveUp) => giveUp.abort());

/** For what the daemon answers at once, if it is there. */
export const probe = (where) => request("GET", where, { patience_ms: PROBE_MS }).then(parsed);
export const send = (method, where, body) => request(method, where, { body }).then(parsed);

/** A plain link could not carry the token. */
export async function download(where) {
  const { content, headers } = await request("GET", where, { patience_ms: 10 * PATIENCE_MS });
  const [, encoded, plain] =
    /filename\*=utf-8''([^;]+)|filename="([^"]+)"$/i.exec(headers.get("Content-Disposition")) ?? [];
  const link = document.createElement("a");
  link.href = URL.createObjectURL(content);
  link.download = encoded ? decodeURIComponent(encoded) : (plain ?? "run");
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

async function request(
  method,
  where,
  { body, patience_ms = PATIENCE_MS, giveUp = new AbortController() },
) {
  const headers = { Authorization: `Bearer ${session.token}` };
  if (body !== undefined) headers["Content-Type"] = "application/json";
  const timer = setTimeout(() => giveUp.abort(), patience_ms);
  let response, content;
  try {
    const options = {
      method,
      headers,
      body: JSON.stringify(body),
      cache: "no-store",
      signal: giveUp.signal,
    };
    response = await fetch(`api/v1/${where}`, options);
    const isFile = response.ok && response.headers.has("Content-Disposition");
    content = await (isFile ? response.blob() : response.text());
  } catch {
    throw new Refusal("The daemon cannot be reached.", 0);
  } finally {
    clearTimeout(timer);
  }
  if (response.ok) return { content, headers: response.headers };
  const isOurs = response.headers.get("Content-Type")?.includes("json");
  const problem = isOurs ? JSON.parse(content) : {};
  throw new Refusal(
    problem.error ?? `The daemon answered with status ${response.status}; see its log.`,
    response.status,
    problem.key,
  );
}

const parsed = ({ content }) => (content ? JSON.parse(content) : null);
