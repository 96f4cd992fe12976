import type { Environment } from "../../util/environment.ts";

const anyOf = (...groups: string[]): RegExp => new RegExp(`^(?:${groups.join("|")})$`, "i");

const ALLOWED = [
  "PATH|HOME|USER|LOGNAME|TMPDIR|TZ|LANG|LANGUAGE|LC_[A-Z]+|XDG_(?:CACHE|CONFIG|DATA)_HOME",
  "(?:ASDF|MISE)_(?:DATA_)?DIR|LD_LIBRARY_PATH|PKG_CONFIG_PATH|SDKROOT|DEVELOPER_DIR",
  // Certificate authorities and proxies.
  "(?:NIX_)?SSL_CERT_(?:FILE|DIR)|NODE_EXTRA_CA_CERTS|(?:CURL|REQUESTS)_CA_BUNDLE|GIT_SSL_CAINFO",
  "(?:HTTPS?|ALL|NO)_PROXY",
];

const WITHHELD = anyOf(
  "GITHUB_TOKEN|GH_TOKEN|BUGTEAM_[A-Z]+_(?:KEY|KEY_COMMAND|HEADERS)|PRIVATE_KEY|WEBHOOK_SECRET|INPUT_.*|ACTIONS_.*",
  // Writing to the files that these name would steer the later steps of a workflow.
  "GITHUB_(?:ENV|OUTPUT|PATH|STATE|STEP_SUMMARY)",
);

/** A token often stands alone as the user name, and a proxy is often written without its scheme. */
const URL_WITH_CREDENTIALS = /:\/\/[^/\s]*@|^[^/\s:]+:[^/\s]*@/;

const FIXED = { CI: "true", NO_COLOR: "1", PYTHONDONTWRITEBYTECODE: "1" };

/** Bugteam's own credentials, which no configuration can hand to a command. */
export function isWithheld(name: string): boolean {
  return WITHHELD.test(name);
}

/** What a command may see of `env`. A name in `passEnv` is the user's choice, so its value is not judged. */
export function commandEnvironment(
  env: Environment,
  passEnv: readonly string[],
  toolVariables: readonly string[],
): Record<string, string> {
  const allowed = anyOf(...ALLOWED, ...toolVariables);
  const visible: Record<string, string> = { ...FIXED };
  for (const [name, value] of Object.entries(env)) {
    if (value === undefined || isWithheld(name)) continue;
    if (passEnv.includes(name) || (allowed.test(name) && !URL_WITH_CREDENTIALS.test(value))) visible[name] = value;
  }
  return visible;
}
