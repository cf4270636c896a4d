// A running service, as the pages read it. `saved.js` offers the same calls over a report.

export class Unanswered extends Error {
  constructor(message, status = 0) {
    super(message);
    this.status = status;
  }
}

export async function getJson(url, signal) {
  let response, body;
  try {
    response = await fetch(url, { signal });
    body = await response.json();
  } catch {
    throw new Unanswered("The service does not answer.", response?.status);
  }
  if (!response.ok) throw new Unanswered(String(body.detail), response.status);
  return body;
}

export function queryOf(params) {
  const given = Object.entries(params).filter(([, value]) => (value ?? "") !== "");
  return given.length ? `?${new URLSearchParams(given)}` : "";
}

export function apiSource(book) {
  const url = (path, params = {}) =>
    `api/books/${encodeURIComponent(book)}/${path}${queryOf(params)}`;
  const until = (signal) => {
    const get = (path, params) => getJson(url(path, params), signal);
    return {
      live: true,
      url,
      until,
      list: get,
      status: () => get("status"),
      facets: (kind) => get(`facets/${kind}`),
      history: (kind, key, fields) => get(`history/${kind}`, { key, fields: fields.join(",") }),
      quality: (issuer) => get("quality", { issuer }),
      series: (name, from) => get("series", { name, from }),
      csv: (kind, params) => url(kind, { ...params, format: "csv" }),
    };
  };
  return until();
}
