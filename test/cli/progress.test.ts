import { execFile } from "node:child_process";
import { promisify, stripVTControlCharacters } from "node:util";
import { expect, test, vi } from "vitest";
import { LiveCount } from "../../src/gate/results/live-count.ts";
import { Progress } from "../../src/review/progress.ts";
import { afterwards } from "../support/afterwards.ts";
import { BUILD } from "../support/process.ts";
import { FAULTY, shop, team } from "../support/shop.ts";

test.runIf(process.platform === "linux").each([40, 160])(
  "a run in a terminal of %i columns is live, and says nothing twice",
  async (columns) => {
    const slow = 'echo "ok 1 - first"; sleep 1; node test/price.test.js';
    const project = shop({
      config: JSON.stringify({ gate: { setup: "", commands: [slow], testFile: "node {file}" } }),
    });
    const model = await team({}, { callMs: 600 });
    const command = `stty cols ${columns} rows 30; ${process.execPath} ${BUILD}/dist/cli.js run`;
    const env = { ...project.env, ...model.env(), TERM: "xterm" };
    const { stdout } = await promisify(execFile)("script", ["-qec", command, "/dev/null"], { cwd: project.dir, env });

    expect(stdout).toMatch(/\[\d s, 1 passed\] echo[\s\S]*\[\d s\] reviewer: [\s\S]*Cost so far: \$0\.\d+/);
    // Whatever is drawn live is erased from its start before anything else is written.
    const [LIVE, ERASED] = ["\x1b[?7l", "\r\x1b[J"];
    const [first, ...drawn] = stdout.split(LIVE);
    for (const part of drawn) {
      const [lines, after] = part.split("\x1b[?7h");
      const rows = lines.split("\n").length - 1;
      expect(after.startsWith((rows > 0 ? `\x1b[${rows}F` : "\r") + ERASED)).toBe(true);
    }
    const lasting = first + drawn.map((part) => part.slice(part.indexOf(ERASED) + ERASED.length)).join("");
    const screen = stripVTControlCharacters(lasting).split("\r\n");
    const text = screen.join("\n");
    expect([text.includes("Cost so far"), text.match(/Loop 1 at/g), text.match(/Ten items get no/g)]).toEqual([
      false,
      ["Loop 1 at"],
      ["Ten items get no"],
    ]);
    expect(text).toContain(`| ${FAULTY}`);
    expect(
      screen.filter((line) => line.length > columns && !line.includes(" | ") && line.trim().includes(" ")),
    ).toEqual([]);
  },
);

test("a run whose two outputs go to one pipe says nothing twice, and the report alone is whole", async () => {
  const model = await team();
  const loopLines = async (redirection: string) => {
    const project = shop();
    const command = `${process.execPath} ${BUILD}/dist/cli.js run ${redirection}`;
    const { stdout } = await promisify(execFile)("sh", ["-c", command], {
      cwd: project.dir,
      env: { ...project.env, ...model.env() },
    });
    return stdout.match(/Loop 1 at/g)?.length;
  };
  expect([await loopLines("2>&1"), await loopLines("2>/dev/null")]).toEqual([1, 1]);
});

test("short steps add up to a plain line, and a finished step leaves the live lines at once", () => {
  vi.useFakeTimers();
  afterwards(() => void vi.useRealTimers());
  const lines: string[] = [];
  const plain = new Progress({ log: (line) => lines.push(line), mask: (text) => text });
  for (const label of ["one", "two", "three"]) {
    const activity = plain.begin(label);
    vi.advanceTimersByTime(12_000);
    activity.end();
  }
  expect(lines).toEqual(["Still running: three (6 s)"]);

  const live = vi.fn();
  const progress = new Progress({ log: () => {}, live, mask: (text) => text });
  progress.begin("slow");
  progress.begin("quick").end();
  expect(live).toHaveBeenLastCalledWith(["  [0 s] slow"]);
});

test("without a terminal, a long step gets a plain line every half minute", () => {
  vi.useFakeTimers();
  afterwards(() => void vi.useRealTimers());
  const lines: string[] = [];
  const progress = new Progress({ log: (line) => lines.push(line), mask: (text) => text });
  progress.meter(() => 0.25);
  const activity = progress.begin("npm test");
  activity.update("12 passed");
  vi.advanceTimersByTime(61_000);
  activity.end();
  vi.advanceTimersByTime(60_000);
  expect(lines).toEqual(
    ["30 s", "1 min 0 s"].map((time) => `Still running: npm test (${time}, 12 passed). Cost so far: $0.25`),
  );
});

test.each([
  ["ok 1 - a\nnot ok 2 - b\n    ok 1 - c\n", 2],
  [" ✓ test/a.test.ts (12 tests) 4ms\n  ✔ one\n", 13],
  ["tests/test_a.py ..F.   [ 50%]\ntests/test_b.py ..", 5],
  ['{"Action":"pass","Package":"p","Test":"TestA"}\n{"Action":"pass","Package":"p"}\n', 1],
  ["test a::b ... ok\ntest a::c ... FAILED\n", 1],
])("passed tests are counted as they come: %j", (output, passed) => {
  const counter = new LiveCount();
  expect([...output].map((character) => counter.add(character)).at(-1)).toBe(passed);
});
