// The service's event stream, reduced to which kinds of result have changed.

const SILENCE_MS = 16000; // three missed heartbeats
const RETRY_MS = 1500;

export function follow(source, { onOpen, onChange, onLoss }) {
  // No result has this key. Only the counts come, so a burst costs the page nothing.
  const stream = new EventSource(source.url("events", { kind: "alert", key: "-", changes: true }));
  let watchdog = setTimeout(lose, SILENCE_MS);

  function lose() {
    clearTimeout(watchdog);
    stream.close();
    onLoss();
    setTimeout(() => follow(source, { onOpen, onChange, onLoss }), RETRY_MS);
  }

  const handlers = {
    ready: onOpen,
    reset: onOpen,
    changed: (event) => onChange(Object.keys(JSON.parse(event.data))),
    heartbeat: () => {},
  };
  for (const [name, handle] of Object.entries(handlers)) {
    stream.addEventListener(name, (event) => {
      clearTimeout(watchdog);
      watchdog = setTimeout(lose, SILENCE_MS);
      handle(event);
    });
  }
  stream.onerror = lose;
}
