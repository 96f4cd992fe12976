import { testGitHub } from "../../support/hosted.ts";
import { bugteam, builtBugteam, reportOf } from "../../support/process.ts";
import { type Files, Project } from "../../support/project.ts";

const ALL = { contents: "write", pull_requests: "write", checks: "write", issues: "write", statuses: "read" };
export const WORKSPACE =
  "workspace:\n  context: context.md\n  repositories:\n    - { name: lib, description: Prices }\n    - { name: service }\n    - { name: web, consumes: [service] }\n";

const manifest = (name: string, more = {}) =>
  JSON.stringify({ name: `@acme/${name}`, type: "module", main: "index.js", ...more });
export const OLD_USE = 'import { cost } from "@acme/lib";\nexport const total = (n) => cost(n);\n';
const FILES: Record<string, Files> = {
  lib: { "package.json": manifest("lib"), "index.js": "export const cost = (n) => n * 2;\nexport const spare = 1;\n" },
  service: { "package.json": manifest("service", { dependencies: { "@acme/lib": "1" } }), "index.js": OLD_USE },
  web: { "package.json": manifest("web"), "index.js": "export {};\n" },
};
export const RENAME = { "index.js": "export const price = (n) => n * 2;\n" };

/** A library, a service that its package.json ties to it, and a web site, each with a pull request from "pricing". */
export async function trio({
  workspace = WORKSPACE,
  base = {} as Record<string, Files>,
  changes = {} as Record<string, Files>,
  open = ["lib", "service", "web"],
} = {}) {
  const github = await testGitHub();
  const home = Project.with({ ".github/bugteam.yml": workspace, "context.md": "Money is in cents.\n" });
  github.createRepo("acme/.github", { from: home.dir });
  const repos = Object.fromEntries(
    Object.entries(FILES).map(([name, files]) => {
      const repo = github.createRepo(`acme/${name}`, { from: Project.with({ ...files, ...base[name] }).dir });
      for (const login of ["author", "lead"]) repo.setRole(login, "write");
      repo.commit("pricing", (changes[name] ?? { "NOTES.md": "Notes\n" }) as Record<string, string>);
      return [name, repo];
    }),
  );
  const pulls = Object.fromEntries(
    open.map((name) => [
      name,
      repos[name].openPull({ head: "pricing", title: `Pricing in ${name}`, body: "My own words." }),
    ]),
  );
  const env = { ...github.env, GITHUB_TOKEN: github.token({ permissions: ALL }) };
  const terminal = new Project();
  const cli = (...args: string[]) => bugteam(terminal, args, env);
  const builtCli = (...args: string[]) => builtBugteam(terminal, args, env);
  const audit = (name: string, more = {}) =>
    reportOf(terminal, ["audit", "--pr", `acme/${name}#1`, "--post"], { ...env, ...more });
  return { github, repos, pulls, env, cli, builtCli, audit };
}
