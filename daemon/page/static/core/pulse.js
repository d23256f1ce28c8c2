// Repeats a task. Every round asks for the present state, so there is never anything to catch up on.

const HIDDEN_MS = 15_000;

const running = new Set();

/** Rounds never overlap, however slow the daemon is. Returns the function that stops them. */
export function repeat(task, period_ms) {
  let timer, isBusy, isWanted;
  async function round() {
    clearTimeout(timer);
    isWanted = isBusy;
    if (isBusy) return;
    isBusy = true;
    try {
      await task();
    } finally {
      isBusy = false;
      if (running.has(round))
        timer = setTimeout(round, isWanted ? 0 : document.hidden ? HIDDEN_MS : period_ms);
    }
  }
  running.add(round);
  round();
  return () => {
    running.delete(round);
    clearTimeout(timer);
  };
}

export function refreshNow() {
  for (const round of running) round();
}

document.addEventListener("visibilitychange", () => document.hidden || refreshNow());
