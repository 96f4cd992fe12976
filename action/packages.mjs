/** Only the App loads these, and they are not bundled. */
export const APP_PACKAGES = ["probot", "pino", "prom-client", "pg", "pg-boss", "@electric-sql/pglite", "smee-client"];
export const CLI_PACKAGES = ["commander"];
