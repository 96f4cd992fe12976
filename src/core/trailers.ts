/** The trailer of every commit that a run makes. Its value is the run's id. */
export const RUN_TRAILER = "Bugteam-Run";
/** Lets an undo tell that the commit still holds Bugteam's work alone. */
export const PATCH_TRAILER = "Bugteam-Patch";
export const UNDO_TRAILER = "Bugteam-Undo";
export const PIN_TRAILER = "Bugteam-Pin";
