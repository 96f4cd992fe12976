import { Stopped } from "./errors.ts";

/** The first signal lets the job wind down and clean up; a second one ends the process at once. */
export function stopOnSignals(onStop: () => void): AbortSignal {
  const controller = new AbortController();
  let firstAt = 0;
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    process.on(name, () => {
      // npm passes on a Ctrl-C that the terminal has already delivered.
      if (firstAt > 0 && Date.now() - firstAt > 1000 && name === "SIGINT") process.exit(2);
      if (firstAt > 0) return;
      firstAt = Date.now();
      onStop();
      controller.abort(new Stopped());
    });
  }
  return controller.signal;
}
