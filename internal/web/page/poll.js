// Asking the daemon, only while the page can be seen.

const POLL_INTERVAL_MS = 1000;
const RETRY_INTERVAL_MS = 2000;
const POLL_TIMEOUT_MS = 10000;

/** @param {number} milliseconds */
function pause(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

async function untilVisible() {
  while (document.hidden) {
    await new Promise((resolve) => document.addEventListener("visibilitychange", resolve, { once: true }));
  }
}

/**
 * Fetches a document again and again, one request at a time.
 * @template T
 * @param {string} path
 * @param {(answer: T) => void} changed
 * @param {(connected: boolean) => void} tried
 */
export async function poll(path, changed, tried) {
  let previous = "";
  for (;;) {
    await untilVisible();
    const text = await fetch(path, { signal: AbortSignal.timeout(POLL_TIMEOUT_MS) })
      .then((response) => (response.ok ? response.text() : null))
      .catch(() => null);
    if (text !== null && text !== previous) {
      previous = text;
      changed(JSON.parse(text));
    }
    tried(text !== null);
    await pause(text === null ? RETRY_INTERVAL_MS : POLL_INTERVAL_MS);
  }
}
