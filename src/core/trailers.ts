/** The trailer of every commit that a run makes. Its value is the run's id. */
export const RUN_TRAILER = "Bugteam-Run";
