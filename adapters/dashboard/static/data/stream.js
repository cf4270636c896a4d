// Which kinds of result have changed. Every tab learns that by polling the status, and sooner
// from the event stream. A browser has only six connections to a host, so one visible tab holds
// the stream and tells the others.

import { Unanswered, pause } from "./api.js";

const POLL_MS = 2000;
const SILENCE_MS = 16000; // three missed heartbeats
const RETRY_MS = 1500;
const NOTES = ["acknowledgement", "list_entry"];

/** Follow the stream until it fails, falls silent or `signal` aborts. */
function listen(source, tell, signal) {
  return new Promise((resolve) => {
    // No result has this key. Only the counts come, so a burst costs the page nothing.
    const stream = new EventSource(
      source.url("events", { kind: "alert", key: "-", changes: true }),
    );
    let watchdog = setTimeout(end, SILENCE_MS);
    function end() {
      clearTimeout(watchdog);
      signal.removeEventListener("abort", end);
      stream.close();
      resolve();
    }
    for (const name of ["ready", "reset", "changed", "heartbeat"]) {
      stream.addEventListener(name, (event) => {
        clearTimeout(watchdog);
        watchdog = setTimeout(end, SILENCE_MS);
        if (name === "changed") tell(Object.keys(JSON.parse(event.data)));
      });
    }
    // A browser gives up for good on an answer such as a proxy's 502, so it is not left to retry.
    stream.onerror = end;
    signal.addEventListener("abort", end);
  });
}

function shareStream(source, onChange) {
  const others = new BroadcastChannel(`creditstream ${source.book}`);
  others.onmessage = ({ data }) => onChange(data);
  function tell(kinds) {
    others.postMessage(kinds);
    onChange(kinds);
  }
  let turn;
  function takeTurn() {
    turn?.abort();
    if (document.hidden) return;
    const { signal } = (turn = new AbortController());
    const hold = async () => {
      for (; !signal.aborted; await pause(RETRY_MS)) await listen(source, tell, signal);
    };
    navigator.locks.request("creditstream stream", { signal }, hold).catch(() => {});
  }
  document.addEventListener("visibilitychange", takeTurn);
  takeTurn();
}

/** Gives the function that says which kinds have changed since the last status that it saw. */
function differences() {
  let [before, notesDue] = [null, null];
  const notes = ({ feeds }) =>
    `${feeds.filter((one) => NOTES.includes(one.type)).map((one) => one.events)}`;
  return (now) => {
    const moved = (kind) =>
      ["published", "results"].some((of) => now[of][kind] !== before?.[of][kind]);
    const kinds = Object.keys(now.published).filter(moved);
    if (now.date !== before?.date || now.ready !== before?.ready) kinds.push("date");
    if (before && notes(now) !== notes(before)) notesDue = now.received;
    if (notesDue !== null && now.received - now.backlog >= notesDue) {
      notesDue = null;
      kinds.push("notes");
    }
    before = now;
    return kinds;
  };
}

export async function follow(source, { onStatus, onChange, onFailure }) {
  // Only a secure page, such as one on localhost, has locks. Any other makes do with polling.
  if (navigator.locks) shareStream(source, onChange);
  for (const changedIn = differences(); ; await pause(POLL_MS)) {
    if (document.hidden) continue;
    try {
      const status = await source.status();
      onStatus(status);
      onChange(["status", ...changedIn(status)]);
    } catch (error) {
      if (error instanceof Unanswered) onFailure(error);
      else reportError(error);
    }
  }
}
