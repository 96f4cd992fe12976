/** The variables a door was started with. Only the doors read them from the process. */
export type Environment = Readonly<Record<string, string | undefined>>;
