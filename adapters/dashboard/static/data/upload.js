// Files on their way into the book. It outlives the page, so that a user can look elsewhere while
// they load.

import { pause } from "./api.js";

const PUBLISHING_POLL_MS = 250;
const MOST_PUBLISHING_POLLS = 240; // a busy book always has results to publish

export const upload = {
  /** Each is `{file, flags}`. */
  chosen: [],
  preview: null,
  /** `{text, share}` while work is under way. With no share, its length is unknown. */
  progress: null,
  isLoading: false,
  loaded: null,
  problem: null,
  /** Set by the page that shows it. */
  onChange() {},
  onProgress() {},
};
let latest = 0;

function form() {
  const body = new FormData();
  for (const { file, flags } of upload.chosen) {
    const scope = upload.chosen.length > 1 ? `${file.name}:` : "";
    body.append("file", file);
    for (const { name, value } of flags) body.append(name, scope + value);
  }
  return body;
}

function report(text, share = null) {
  upload.progress = { text, share };
  upload.onProgress();
}

const onSent = (share) => (share < 1 ? report("Sending", share) : report("Reading"));

function settle(changes) {
  Object.assign(upload, changes);
  upload.onChange();
}

export function addFiles(files) {
  if (upload.isLoading) return;
  const kept = upload.chosen.filter(({ file }) => !files.some((one) => one.name === file.name));
  upload.chosen = [...kept, ...files.map((file) => ({ file, flags: [] }))];
  upload.preview = upload.loaded = null;
}

export async function preview(source) {
  const turn = ++latest;
  if (!upload.chosen.length) return settle({ preview: null, progress: null, problem: null });
  settle({ progress: { text: "Reading", share: null }, problem: null });
  const outcome = await source
    .upload(form(), true, (share) => turn === latest && onSent(share))
    .then(
      (answer) => ({ preview: answer }),
      (error) => ({ problem: error.message }),
    );
  if (turn === latest) settle({ ...outcome, progress: null });
}

async function untilShown(source, accepted) {
  let status = await source.applied(({ recomputing, backlog }) => {
    const model = recomputing?.model.replaceAll("_", " ");
    if (model) report(`Computing the ${model} model`, recomputing.progress);
    else report("Adding the events", backlog < accepted ? 1 - backlog / accepted : null);
  });
  const owed = status.outbox.owed;
  for (let polls = 0; status?.outbox.owed && polls < MOST_PUBLISHING_POLLS; polls++) {
    report("Publishing the results", Math.max(0, 1 - status.outbox.owed / owed));
    await pause(PUBLISHING_POLL_MS);
    status = await source.status().catch(() => null);
  }
}

export async function load(source) {
  latest++;
  settle({ isLoading: true, progress: { text: "Sending", share: 0 }, problem: null });
  try {
    const loaded = await source.upload(form(), false, onSent);
    await untilShown(source, loaded.accepted);
    Object.assign(upload, { loaded, chosen: [], preview: null });
  } catch (error) {
    upload.problem = error.message;
  }
  settle({ isLoading: false, progress: null });
}
