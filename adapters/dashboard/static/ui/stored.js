// A user's small preferences. Storage may be refused, and then a choice lasts for this visit.

function attempt(action) {
  try {
    return action(localStorage);
  } catch {
    return null;
  }
}

export const recall = (name) => attempt((storage) => storage.getItem(`creditstream-${name}`)) ?? "";
export const remember = (name, text) =>
  attempt((storage) => storage.setItem(`creditstream-${name}`, text));
