import type { Files } from "../../platform/git/tree.ts";
import { isWithheld } from "../../platform/shell/environment.ts";
import { calledScript, readCalledCommands, simpleCommands, withoutLaunchers } from "./called.ts";
import { isPlain } from "./expressions.ts";

export const NEEDS_ROOT = "needs root";
export const DOWNLOADS_BROWSERS = "downloads browsers";
export const DOWNLOADS = "fetches a program or reaches another host";

/** What no gate may do, and the simple commands that do it. */
const REFUSALS: [reason: string, pattern: RegExp][] = [
  [
    NEEDS_ROOT,
    /(?:^|\s)sudo\s|^(?:su|doas|apt|apt-get|add-apt-repository|dpkg|yum|dnf|apk|snap|brew|systemctl|service)\s/,
  ],
  ["needs Docker", /^(?:docker|docker-compose|podman|supabase start|kind|minikube)(?:\s|$)/],
  ["pushes", /^git\s(?:.*\s)?(?:push|commit|tag)\b|^gh\s/],
  [
    "publishes",
    /^(?:npm|pnpm|yarn|bun|lerna|changeset|cargo|poetry|uv|hatch|flit|vsce|jsr|deno|pkg-pr-new)\s(?:.*\s)?publish\b|^(?:semantic-release|release-it|goreleaser)\b|\btwine upload|^gem push|\bnuget push|^\S*(?:mvnw?|gradlew?)\s.*\b(?:deploy|publish\w*|release)(?:\s|$)/,
  ],
  [
    "deploys",
    /^(?:vercel|netlify|flyctl|fly|heroku|kubectl|helm|terraform|pulumi|aws|gcloud|gsutil|az|ssh|scp|ansible-playbook|gh-pages|surge|cap|kamal)(?:\s|$)|^(?:wrangler|firebase|serverless|sls|cdk|sst|mkdocs|docusaurus)\s.*(?:deploy|publish)\b|^rsync\s.*\w:/,
  ],
  [
    "uploads",
    /^(?:\S*\/)?(?:python\S* -m )?(?:codecov\w*|(?:go|php-)?coveralls|chromatic|sentry-cli|sonar-scanner|cc-test-reporter|codacy\S*)(?:\s|$)/,
  ],
  [DOWNLOADS_BROWSERS, /\b(?:playwright|cypress|browsers) install\b/],
  [
    DOWNLOADS,
    /(?:^|[(`])(?:curl|wget)\s(?!.*\b(?:localhost|127\.0\.0\.1)\b)|^(?:go|cargo|pipx|uv tool|uv python) install\b|^gem (?:install|update)|^rustup\s/,
  ],
];
/** Scripts, targets and files that are named for it. A database's `migrate:deploy` and `db:push` stay on the machine. */
const NAMED_FOR_RELEASE =
  /^(?:(?:bash|sh|node|make|just|task|python\S*) +)?(?:\S*\/)?(?:\w+[:_-])?(?:deploy|publish|release|upload)(?:[:_.-]\S*)?(?:\s|$)/;
const RUNS_ARGUMENTS = /\b(?:(?:ba)?sh .*-c|eval|concurrently)\b|\$\(|`/;
const STAYS_LOCAL = /migrat|prisma|\bdb\b|test|build|check|lint/;

/** Variables that would undo the sandbox's view of the machine, or the reporting of single tests. */
const RESERVED =
  /^(?:PATH|HOME|USER|SHELL|PWD|TMPDIR|CI|ENV|BASH_ENV|NO_COLOR|FORCE_COLOR|VIRTUAL_ENV|NODE_OPTIONS|TURBO_FORCE|NX_SKIP_NX_CACHE|PYTHONDONTWRITEBYTECODE|(?:BUGTEAM|GITHUB|RUNNER|GIT|LD|DYLD|XDG)_.*|(?:HTTPS?|ALL|NO)_PROXY|RUSTC_WRAPPER|(?:CARGO|GRADLE_USER|PNPM)_HOME|GO(?:PATH|CACHE|MODCACHE)|\w*_CACHE(?:_DIR|_FOLDER)?)$/i;

function reasonFor(command: string): string | undefined {
  const bare = withoutLaunchers(command);
  const tool = bare.replace(/^(?:pnpm|yarn)(?: dlx)? /, "");
  const refusal = REFUSALS.find(([, pattern]) => pattern.test(bare) || pattern.test(tool));
  const name = calledScript(bare)?.name ?? bare;
  return refusal?.[0] ?? (NAMED_FOR_RELEASE.test(name) && !STAYS_LOCAL.test(name) ? "deploys" : undefined);
}

/** Why Bugteam does not run a command, such as "needs root". The scripts that the command calls count too. */
export async function findRefusal(files: Files, folder: string, text: string): Promise<string | undefined> {
  const all = [...simpleCommands(text), ...(await readCalledCommands(files, folder, text))];
  // A quoted word may be a command too, as in `sh -c "…"` or `concurrently "…"`.
  const quoted = all
    .filter((one) => RUNS_ARGUMENTS.test(one))
    .flatMap((one) => one.split(/["'`]|\$\(/).flatMap(simpleCommands));
  return [...all, ...quoted].map(reasonFor).find((reason) => reason !== undefined);
}

export function isReservedVariable(name: string): boolean {
  return !/^[A-Za-z_]\w*$/.test(name) || RESERVED.test(name) || isWithheld(name);
}

export function plainVariables(env: Record<string, string>): Record<string, string> {
  return Object.fromEntries(Object.entries(env).filter(([name, value]) => isPlain(value) && !isReservedVariable(name)));
}
