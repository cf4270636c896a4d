// A running service, as the pages read it. `saved.js` offers the same readings over a report.

import { saveAs } from "./download.js";

const STATUS_PATIENCE_MS = 20000;
const APPLYING_POLL_MS = 250;
const WRITE_TOKEN = "creditstream-write-token";

export const pause = (ms) => new Promise((resume) => setTimeout(resume, ms));

/** `isAway` means that the service itself said nothing, though a proxy may have. */
export class Unanswered extends Error {
  constructor(detail, status = 0) {
    super(detail ?? "The service does not answer.");
    Object.assign(this, { status, isAway: detail === undefined });
  }
}

async function answerTo(url, signal) {
  const response = await fetch(url, { signal }).catch(() => null);
  if (response?.ok) return response;
  const body = await response?.json().catch(() => null);
  throw new Unanswered(body?.detail, response?.status);
}

export async function getJson(url, signal) {
  return (await answerTo(url, signal)).json().catch(() => Promise.reject(new Unanswered()));
}

/** Not `fetch`, which cannot tell how much has been sent. */
function post(url, body, { token, onSent } = {}) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("POST", url);
    request.responseType = "json";
    if (token) request.setRequestHeader("Authorization", `Bearer ${token}`);
    if (!(body instanceof FormData)) request.setRequestHeader("Content-Type", "application/json");
    request.upload.onprogress = ({ loaded, total }) => onSent?.(loaded / total);
    request.onloadend = () => {
      const { status, response } = request;
      if (status >= 200 && status < 300 && response) resolve(response);
      else reject(new Unanswered(response?.detail, status));
    };
    request.send(body instanceof FormData ? body : JSON.stringify(body));
  });
}

/** A browser opens six connections to a host for all its tabs. So that some stay free, the tabs
 * take turns with each kind of slow request. */
async function inTurn(lane, signal, request) {
  if (!navigator.locks) return request();
  try {
    return await navigator.locks.request(`creditstream ${lane}`, { signal }, request);
  } catch (error) {
    throw signal?.aborted ? new Unanswered() : error;
  }
}

export function queryOf(params) {
  const given = Object.entries(params).filter(([, value]) => (value ?? "") !== "");
  return given.length ? `?${new URLSearchParams(given)}` : "";
}

/** `askToken(wasRefused)` gets the write token from the user. */
export function apiSource(book, askToken) {
  const url = (path, params = {}) =>
    `api/books/${encodeURIComponent(book)}/${path}${queryOf(params)}`;
  const status = () => getJson(url("status"), AbortSignal.timeout(STATUS_PATIENCE_MS));

  async function write(path, body, onSent) {
    if ((await status()).writing !== "token") return post(path, body, { onSent });
    for (let wasRefused = false; ; wasRefused = true) {
      const token = sessionStorage.getItem(WRITE_TOKEN) ?? (await askToken(wasRefused));
      if (!token) throw new Unanswered("Nothing was sent, since writing needs the write token.");
      try {
        sessionStorage.setItem(WRITE_TOKEN, token);
        return await post(path, body, { token, onSent });
      } catch (error) {
        if (error.status && ![401, 403].includes(error.status)) throw error;
        sessionStorage.removeItem(WRITE_TOKEN);
        if (!error.status) throw error;
      }
    }
  }

  async function send(events) {
    const { rejected } = await write(url("events"), events);
    if (rejected.length) throw new Unanswered(rejected[0].reason, 422);
  }

  /** Wait until the book has applied all that it has received so far. */
  async function applied(onStatus) {
    for (let target; ; await pause(APPLYING_POLL_MS)) {
      const now = await status().catch(() => null);
      if (!now) continue;
      target ??= now.received;
      if (now.received - now.backlog >= target) return now;
      onStatus?.(now);
    }
  }

  const until = (signal) => {
    const get = (path, params) => getJson(url(path, params), signal);
    const slow = (lane, path, params) => inTurn(lane, signal, () => get(path, params));
    return {
      ...{ live: true, book, url, until, status, send, applied, list: get },
      facets: (kind) => get(`facets/${kind}`),
      history: (kind, key, fields, span) =>
        slow("history", `history/${kind}`, { key, fields: fields.join(","), ...span }),
      quality: (issuer) => get("quality", { issuer }),
      series: (name, from) => get("series", { name, from }),
      markets: async (issuer, from) => (await slow("markets", "markets", { issuer, from })).items,
      lists: async () => (await get("lists")).lists,
      matches: () => get("matches"),
      changes: (params) => slow("changes", "changes", params),
      whatIf: (scenario) => post(url("what-if"), scenario),
      upload: (form, preview, onSent) => write(url("files", { preview }), form, onSent),
      async download(kind, params, format) {
        const response = await answerTo(url(kind, { ...params, format }));
        saveAs(`${book}-${kind}.${format}`, await response.blob());
      },
    };
  };
  return until();
}
