import { readFile } from "node:fs/promises";
import type { AddressInfo } from "node:net";
import { createServer } from "node:net";
import { expect, test } from "vitest";
import { answersAt } from "../../../src/platform/network/probe.ts";
import { afterwards } from "../../support/afterwards.ts";
import { until } from "../../support/app.ts";
import { Project } from "../../support/project.ts";
import { site } from "./setup.ts";

/** It is slow to listen, and ends at once if the port that its argument names does not answer. */
const SERVER = `const other = process.env[process.argv[2]];
if (other) await fetch("http://127.0.0.1:" + other);
const { createServer } = await import("node:http");
const answer = ({ url }, response) =>
  url === "/crash" ? process.exit(9) : response.writeHead(url === "/" ? 200 : 404).end(process.cwd());
setTimeout(() => createServer(answer).listen(process.env.PORT, "127.0.0.1", () => console.log("listening")), 300);
`;

/** Leaves the server with none of its environment and none of its output, in the folder that its argument names. */
const DAEMON = `const { spawn } = await import("node:child_process");
const options = { cwd: process.argv[2], detached: true, stdio: "ignore", env: { PORT: process.env.PORT } };
const server = spawn(process.execPath, [process.cwd() + "/server.mjs"], options);
console.log(server.pid);
server.unref();
`;

async function listening() {
  const server = createServer();
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  afterwards(() => void server.close());
  return { port: (server.address() as AddressInfo).port, close: () => new Promise((resolve) => server.close(resolve)) };
}

async function services(api: object, web: object) {
  const scene = site();
  const remote = Project.with({ "server.mjs": SERVER, "daemon.mjs": DAEMON });
  for (const name of ["api", "web"]) scene.root.git("clone", "--quiet", remote.dir, name);
  scene.root.write({
    "bugteam-workspace.yml": JSON.stringify({
      repositories: [
        { name: "web", consumes: ["api"], ...web },
        { name: "api", ...api },
      ],
    }),
  });
  /** Its ports are free ones, since other tests run beside this. */
  async function feature(name: string) {
    await scene.ws(["new", name]);
    const [first, second] = [await listening(), await listening()];
    await Promise.all([first.close(), second.close()]);
    scene.root.write({ [`features/${name}/.env`]: `API_PORT=${first.port}\nWEB_PORT=${second.port}\n` });
    afterwards(() => scene.ws(["down", "--feature", name]));
    return {
      ports: [first.port, second.port],
      answers: () => Promise.all([answersAt(first.port), answersAt(second.port)]),
    };
  }
  return { ...scene, feature };
}

test("two features run at once, in order, and down and remove leave nothing, not even a detached server", async () => {
  const { ws, cli, feature } = await services(
    { start: "node server.mjs", ready: "/" },
    { start: "setsid node server.mjs API_PORT &" },
  );
  const [one, two] = [await feature("one"), await feature("two")];
  for (const name of ["one", "two"])
    expect((await ws("up web", `features/${name}`)).states).toEqual(["started", "started"]);
  expect((await ws("up", "features/one")).states).toEqual(["running", "running"]);
  expect(await (await fetch(`http://127.0.0.1:${two.ports[1]}`)).text()).toMatch(/features\/two\/web$/);
  expect((await cli(["ws", "logs", "api"], "features/one")).stdout).toBe("api | listening\n");

  expect((await ws("down", "features/one")).states).toEqual(["stopped", "stopped"]);
  expect([await one.answers(), await two.answers()]).toEqual([
    [false, false],
    [true, true],
  ]);
  await ws("remove two --force");
  expect(await two.answers()).toEqual([false, false]);
});

test.each([
  [{ start: "echo no database; exit 3" }, /ended before it answered\.\nno database\n\[ended with status 3\]/],
  [
    { start: "node server.mjs", ready: "/missing", startSeconds: 3 },
    /listens at port \d+, but \/missing gave no status/,
  ],
  [{ start: "sleep 60", startSeconds: 0.5 }, /did not answer at port \d+/],
])("a start that fails says why, and takes the others down again: %j", async (web, words) => {
  const { ws, feature } = await services({ start: "node server.mjs" }, web);
  const { answers } = await feature("one");
  expect(await ws("up")).toMatchObject({
    status: 2,
    repos: [{ state: "stopped" }, { detail: expect.stringMatching(words) }],
  });
  expect([await answers(), (await ws("down")).states]).toEqual([
    [false, false],
    ["not running", "not running"],
  ]);
});

test("a stranger at the port is not taken for the service, and a stop command runs once", async () => {
  const { ws, feature, root } = await services(
    { start: "true", stop: "echo stopped >> ../../../stops", ready: false },
    { start: "node server.mjs" },
  );
  await feature("one");
  root.write({ "features/one/.env": `WEB_PORT=${(await listening()).port}\n` });
  expect((await ws("up")).repos[1].detail).toContain("Another program is using its port");
  await ws("down");
  expect(root.read("stops")).toBe("stopped\n");
});

test.runIf(process.platform === "linux")("down finds daemons that have lost their environment", async () => {
  const { ws, feature, cli } = await services(
    { start: "node daemon.mjs ." },
    { start: 'cd /; setsid env -i PATH="$PATH" sh -c "echo \\$\\$; exec sleep 60" &', ready: false },
  );
  const { answers } = await feature("one");
  expect([(await ws("up")).states, (await ws("up")).states]).toEqual([
    ["started", "started"],
    ["running", "running"],
  ]);
  const worker = /\d+$/m.exec((await cli(["ws", "logs", "web"])).stdout)[0];
  const isAsleep = () =>
    readFile(`/proc/${worker}/cmdline`, "utf8").then(
      (text) => text.includes("sleep"),
      () => false,
    );
  expect(await isAsleep()).toBe(true);
  expect((await ws("down")).states).toEqual(["stopped", "stopped"]);
  expect([await answers(), await isAsleep()]).toEqual([[false, false], false]);
});

test("a server that cannot be told from a stranger is left alone, and neither down nor remove claims success", async () => {
  const { ws, feature, cli } = await services({ start: "node daemon.mjs /" }, {});
  const { answers } = await feature("one");
  await ws("up");
  const server = Number(/\d+$/m.exec((await cli(["ws", "logs", "api"])).stdout)[0]);
  try {
    expect(await ws("down api")).toMatchObject({
      status: 2,
      repos: [{ detail: expect.stringContaining("still answers") }],
    });
    expect((await ws("drop api")).stderr).toContain("api is still running");
    expect(await answers()).toEqual([true, false]);
  } finally {
    process.kill(server);
  }
  expect((await ws("down api")).status).toBe(0);
});

test("a server that crashes while a later one starts fails the start", async () => {
  const crash = `node -e 'fetch("http://127.0.0.1:" + process.env.API_PORT + "/crash").catch(() => {})'`;
  const { ws, feature } = await services({ start: "node server.mjs" }, { start: `${crash}; node server.mjs` });
  const { answers } = await feature("one");
  expect(await ws("up")).toMatchObject({
    status: 2,
    repos: [{ detail: expect.stringMatching(/ended soon after[\s\S]*status 9/) }, { state: "stopped" }],
  });
  expect(await answers()).toEqual([false, false]);
});

test("up starts again what has crashed or has new settings, and keeps the old log", async () => {
  const { ws, feature, root } = await services({ start: "node server.mjs" }, { start: "node server.mjs API_PORT" });
  const { ports } = await feature("one");
  await ws("up");
  await expect(fetch(`http://127.0.0.1:${ports[1]}/crash`)).rejects.toThrow();
  await until(() => root.read(".bugteam/logs/one/web.log").includes("status 9"), "the crash");
  expect(await ws("up")).toMatchObject({
    states: ["running", "started"],
    stderr: expect.stringContaining("web had ended by itself"),
  });
  expect(root.read(".bugteam/logs/one/web.log.previous")).toContain("status 9");

  root.write({ "features/one/.env": `${root.read("features/one/.env")}DEBUG=1\n` });
  expect((await ws("up")).states).toEqual(["started", "started"]);
});

test("a port that a person has chosen is not given to another feature", async () => {
  const { ws, root } = await services({}, {});
  await ws("new one api");
  root.write({ "features/one/.env": "API_PORT=20001\n" });
  await ws("new two api");
  expect(root.read("features/two/.env")).toBe("API_PORT=20002\n");
});
