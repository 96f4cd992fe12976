/** The variables an entry point was started with. Only the entry points read them from the process. */
export type Environment = Readonly<Record<string, string | undefined>>;
