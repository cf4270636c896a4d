// The events by which a user acknowledges an alert, or keeps a list of issuers.

/** Each has a new id, since a book ignores an event that it has seen, and a user may undo and
 * redo. The date is the service's, so that users' time zones cannot reorder them. */
async function record(page, event) {
  const { time } = await page.source.status();
  const date = new Date(1000 * time).toISOString().slice(0, 10);
  const id = crypto.getRandomValues(new Uint32Array(3)).join("-");
  await page.source.send([{ ...event, date, id }]);
  page.source.applied().then(() => page.changed(["notes"]));
}

export const acknowledge = (page, alert, fields) =>
  record(page, { type: "acknowledgement", alert, ...fields });

export const setListed = (page, list, issuer, isListed) =>
  record(page, { type: "list_entry", list, issuer, removed: !isListed });
