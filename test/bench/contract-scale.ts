import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { BUILD, startNode } from "../support/process.ts";
import { type Figure, timed } from "./figure.ts";

const REPORT_MEMORY = 'data:text/javascript,process.on("exit",()=>console.error(process.resourceUsage().maxRSS))';

function write(path: string, text: string): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

/** Every file imports the library, and every fifth uses what it removes. */
function writeConsumer(folder: string, size: number): void {
  for (let index = 0; index < size; index++) {
    const name = index % 5 === 0 ? "gone" : "kept";
    const filler = Array.from({ length: 20 }, (_, n) => `export function f${n}(a: number) {\n  return a * ${n};\n}\n`);
    const text = `import { ${name} } from "library";\n${filler.join("")}${name}();\n`;
    write(join(folder, `src/${index % 50}/${index}.ts`), text);
  }
}

export async function contractScaleBench(): Promise<Figure[]> {
  const home = mkdtempSync(join(tmpdir(), "bugteam-contract-scale-"));
  const library = join(home, "library");
  const env = { PATH: process.env.PATH, HOME: home };
  const git = (...args: string[]) =>
    execFileSync("git", ["-c", "user.name=Bench", "-c", "user.email=bench@example.com", ...args], {
      cwd: library,
      env,
    });

  async function measure(size: number) {
    const consumer = join(home, `consumer-${size}`);
    writeConsumer(consumer, size);
    const args = ["contracts", "--base", "HEAD", "--consumer", consumer, "--format", "json"];
    const { seconds, result } = await timed(() =>
      startNode(["--import", REPORT_MEMORY, `${BUILD}/dist/cli.js`, ...args], library, env),
    );
    if (result.status !== 1 || JSON.parse(result.stdout).breaks[0].uses.length !== (size / 5) * 2)
      throw new Error(`The uses in ${size} files were not all found.\n${result.stderr}`);
    return { seconds, megabytes: Number(result.stderr.trim().split("\n").at(-1)) / 1024 };
  }

  async function compilerSeconds(compiler: string) {
    const consumer = join(home, "consumer-5000");
    const compilerOptions = { strict: true, noEmit: true, paths: { library: ["../library/index.ts"] } };
    write(join(consumer, "tsconfig.json"), JSON.stringify({ compilerOptions }));
    const program = join(import.meta.dirname, "../../node_modules", compiler, "bin/tsc");
    const { seconds, result } = await timed(() => startNode([program, "--pretty", "false"], consumer, env));
    if (result.stdout.split("TS2305").length !== 1001) throw new Error(`tsc missed errors.\n${result.stderr}`);
    return seconds;
  }

  try {
    write(join(library, "package.json"), JSON.stringify({ name: "library", exports: "./index.ts" }));
    write(join(library, "index.ts"), "export function kept() {}\nexport function gone() {}\n");
    git("init", "--quiet", "--initial-branch=main");
    git("add", ".");
    git("commit", "--quiet", "--message=Start");
    write(join(library, "index.ts"), "export function kept() {}\n");
    const [small, large] = [await measure(500), await measure(5000)];
    const figure = (name: string, value: number, limit: number, unit: string): Figure => ({
      name: `Contract analysis, ${name}`,
      value: `${value.toFixed(1)}${unit}`,
      baseline: "none",
      target: `at most ${limit}${unit}`,
      met: value <= limit,
    });
    return [
      figure("time for 5,000 files", large.seconds, 5, " s"),
      figure("5,000 files against tsc 6", large.seconds / (await compilerSeconds("typescript-api")), 2, "×"),
      figure("5,000 files against the native tsc 7", large.seconds / (await compilerSeconds("typescript")), 2, "×"),
      figure("memory for 5,000 files", large.megabytes, 500, " MB"),
      figure("5,000 files against 500", large.seconds / small.seconds, 12, "×"),
    ];
  } finally {
    rmSync(home, { recursive: true, force: true });
  }
}
