import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { reportSchema } from "../../src/core/report/schema.ts";
import { installed } from "../app/setup.ts";
import { site } from "../multi-repo/feature-folders/setup.ts";
import { serve, until } from "../support/app.ts";
import { action, dispatch, hosted } from "../support/hosted.ts";
import { libraryUser } from "../support/library-user.ts";
import { freshDatabaseUrl, POSTGRES } from "../support/postgres.ts";
import { BUILD, builtBugteam, startNode } from "../support/process.ts";
import { Project, scratch } from "../support/project.ts";
import { startRunner } from "../support/runner.ts";
import { GATE, shop, team } from "../support/shop.ts";

/** scripts/check-released.sh sets this. */
const RELEASED = process.env.BUGTEAM_RELEASED_BUILD ?? "";
const released = (project, args: string[], env = {}) =>
  startNode([`${RELEASED}/dist/cli.js`, ...args], project.dir, { ...project.env, ...env });

describe.runIf(RELEASED)("after the released build", () => {
  test("every command, flag, input and output is still there", async () => {
    const project = new Project();
    const paths: string[][] = [[]];
    for (const path of paths) {
      const [was, is] = await Promise.all(
        [released, builtBugteam].map(async (cli) => (await cli(project, [...path, "--help"])).stdout),
      );
      const names = (help: string) => help.match(/^ {2}(?:-\w, )?[a-z-][\w-]+/gm)?.map((name) => name.trim()) ?? [];
      expect(names(is), path.join(" ")).toEqual(expect.arrayContaining(names(was)));
      paths.push(
        ...names(was.split("Commands:")[1] ?? "").flatMap((name) => (name === "help" ? [] : [[...path, name]])),
      );
    }
    expect(paths.length).toBeGreaterThan(25);
    const [was, is] = [RELEASED, BUILD].map((build) => parse(readFileSync(join(build, "action/action.yml"), "utf8")));
    for (const part of ["inputs", "outputs"])
      expect(Object.keys(is[part])).toEqual(expect.arrayContaining(Object.keys(was[part])));
  });

  test("a program against its library compiles, and gives the same results", async () => {
    const model = await team();
    const program = `import * as bugteam from "bugteam";
const directory = process.argv[2];
const found = bugteam.reportSchema.parse(await bugteam.audit({ directory, depth: "fast" }));
const fixed = await bugteam.run({ directory, maxLoops: 3, fix: "safe" });
console.log(found.findings[0]?.severity, bugteam.exitStatus(found), fixed.exit, fixed.loops[0]?.fixes[0]?.status, new bugteam.BugteamError("a", "b").remedy);`;
    for (const build of [RELEASED, BUILD]) {
      const [user, project] = [libraryUser(build, program, "declare const process: { argv: string[] };\n"), shop()];
      expect((await startNode(["use.mjs", project.dir], user.dir, { ...project.env, ...model.env() })).stdout).toBe(
        "P1 1 converged proven b\n",
      );
      expect(user.typeErrors(project.env)).toBe("");
    }
  });

  test("its report, configuration, commits and feature folder open", async () => {
    const [project, model] = [shop(), await team()];
    const report = JSON.parse((await released(project, ["run", "--format", "json"], model.env())).stdout);
    expect(reportSchema.parse(report)).toMatchObject(report);
    expect((await builtBugteam(project, ["undo"])).status).toBe(0);

    const { root, ws } = site();
    root.git("clone", "--quiet", Project.with({ "package.json": '{"scripts":{"test":"true"}}' }).dir, "lib");
    for (const line of ["ws init", "ws new pricing"]) await released(root, line.split(" "));
    const feature = new Project(join(root.dir, "features/pricing/lib"));
    await released(feature, ["init"]);
    expect((await builtBugteam(feature, ["audit", "--config", ".github/bugteam.yml"])).status).toBe(0);
    expect((await ws("status")).repos).toMatchObject([{ feature: "pricing", repo: "lib", dirty: true }]);
    expect((await ws("remove pricing --force")).states).toEqual(["removed"]);
  });

  test("its review is carried on in the same thread", async () => {
    const [{ env, pull }, model] = [await hosted(shop()), await team()];
    const job = { env: { ...env, ...model.env() }, event: dispatch() };
    await action({ ...job, copy: RELEASED, inputs: { mode: "audit" } });
    expect([(await action(job)).outputs.exit, pull.threads.map(({ isResolved }) => isResolved)]).toEqual([
      "converged",
      [true],
    ]);
  });

  test("its Action refuses an audit that the App dispatches, and fixes nothing", async () => {
    const workflow = readFileSync(join(RELEASED, "workflows/bugteam-app.yml"), "utf8");
    const base = { ".github/workflows/bugteam-app.yml": workflow };
    const { github, pull, model, server, announce } = await installed({ base, config: `${GATE}reproduce: true\n` });
    const { jobs } = startRunner(github, model.env(), RELEASED);
    await announce("opened");
    await server.idle();
    expect((await jobs[0].finished).stdout).toContain("not one that the App wrote");
    expect([pull.commits().length, pull.reviews.length, pull.threads.length]).toEqual([1, 1, 1]);
  });

  const stores = POSTGRES ? ["embedded", "PostgreSQL"] : ["embedded"];
  test.each(stores)(
    "its App's %s database keeps its history and its waiting job, and its workflow runs",
    async (store) => {
      const workflow = readFileSync(join(RELEASED, "workflows/bugteam-app.yml"), "utf8");
      const { github, pull } = await hosted(shop({ base: { ".github/workflows/bugteam-app.yml": workflow } }));
      const [model, app, dataDirectory] = [await team(), github.createApp(), scratch()];
      app.install("acme");
      startRunner(github, model.env());
      const database = store === "PostgreSQL" ? { DATABASE_URL: await freshDatabaseUrl() } : {};
      const env = { ...model.env(), ...database, BUGTEAM_DASHBOARD_TOKEN: "dashboard-token" };
      const old = await serve(github, app, { env, dataDirectory, build: RELEASED });
      await app.deliver("pull_request", pull.event("pull_request", "opened"));
      await old.idle();
      await old.stop();
      const intake = await serve(github, app, { env, dataDirectory, build: RELEASED });
      github.fault({ match: () => true, run: () => intake.stop("SIGKILL") });
      await app.deliver(
        "issue_comment",
        pull.event("issue_comment", "created", { comment: pull.comment("author", "/bugteam") }),
      );
      await intake.finished;
      expect(pull.reviews).toHaveLength(1);

      const now = await serve(github, app, { env, dataDirectory });
      await until(() => pull.threads[0].isResolved, "the stored job", 150_000);
      await now.idle();
      const page = await (
        await fetch(`${now.url}/dashboard`, { headers: { authorization: "Bearer dashboard-token" } })
      ).text();
      expect([pull.threads.length, page.match(/acme\/shop#1/g)?.length]).toEqual([1, 2]);
    },
  );
});
