// Says whether what is on screen is current: the book's date, the state of the link, a banner.

import { h, patch } from "./dom.js";
import { count } from "./format.js";

const BEHIND_SECONDS = 5;
const FAILURE_STANDS_MS = 5000;

/** A step shorter than this would only make the banner flicker. */
export const LONG_STEP_SECONDS = 2;

function recomputing(step) {
  if (!step || step.seconds < LONG_STEP_SECONDS) return null;
  const where = step.model ? `, now the ${step.model.replaceAll("_", " ")} model` : "";
  return `Values are being recomputed (${Math.round(100 * step.progress)}% done${where}). The figures below are from before the latest events; downgrades and defaults still arrive.`;
}

export class Connection {
  paused = false;
  banner = h("div.banner", { role: "alert", hidden: true });
  #date = h("span.muted.wide-only");
  #link = h("span.link", { role: "status" });
  #pause = h("button", { onclick: () => this.togglePause(), title: "Pause live updates (p)" });
  tools = [this.#date, this.#link, this.#pause];
  #lostAt = null;
  #failure = null;
  #forget = null;
  #status = null;

  constructor(onResume) {
    this.onResume = onResume;
    this.#draw();
  }

  togglePause() {
    this.paused = !this.paused;
    this.#draw();
    this.onResume();
  }

  lost() {
    this.#lostAt ??= new Date();
    this.#draw();
  }

  /** A request that fails is repeated, so the notice lapses once it stops failing. */
  failed(error) {
    this.#failure = error;
    clearTimeout(this.#forget);
    this.#forget = setTimeout(() => {
      this.#failure = null;
      this.#draw();
    }, FAILURE_STANDS_MS);
    this.#draw();
  }

  report(status) {
    const wasLost = this.#lostAt;
    this.#status = status;
    if (wasLost) this.#lostAt = this.#failure = null;
    this.#draw();
    if (wasLost) this.onResume();
  }

  #state() {
    if (this.#lostAt) return ["lost", "Disconnected"];
    if (this.paused) return ["paused", "Paused"];
    if (!this.#status) return ["waiting", "Connecting"];
    if (this.#status?.ready === false) return ["waiting", "Starting"];
    if (this.#status?.recomputing) return ["waiting", "Recomputing"];
    if (this.#status?.lag_seconds > BEHIND_SECONDS)
      return ["waiting", `${count(this.#status.backlog)} events behind`];
    return ["live", "Live"];
  }

  #trouble() {
    if (this.#failure?.status === 401) return "You are signed out. Reload the page to sign in.";
    if (!this.#lostAt)
      return this.#failure
        ? `Part of this page is out of date. ${this.#failure.message}`
        : recomputing(this.#status?.recomputing);
    const time = this.#lostAt.toLocaleTimeString("en-GB");
    return `Disconnected from the service at ${time}. The figures below are from before then. Trying again…`;
  }

  #draw() {
    const [state, text] = this.#state();
    this.#link.dataset.state = state;
    patch(this.#link, text);
    patch(this.#pause, this.paused ? "Resume" : "Pause");
    if (!this.paused)
      patch(this.#date, this.#status?.date && ["Book date ", h("time", this.#status.date)]);
    patch(this.banner, this.#trouble());
    this.banner.hidden = !this.#trouble();
    this.banner.classList.toggle("passing", !this.#lostAt && !this.#failure);
  }
}
