import { execFileSync } from "node:child_process";
import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./process.ts";
import { scratch, writeFiles } from "./project.ts";

/** A strict TypeScript project that has `build` installed, and `program` as use.mjs. `declarations` are for the compiler alone. */
export function libraryUser(build: string, program: string, declarations = "") {
  const dir = scratch();
  mkdirSync(join(dir, "node_modules"));
  symlinkSync(build, join(dir, "node_modules/bugteam"));
  const compilerOptions = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    module: "NodeNext",
    target: "ES2023",
    types: [],
  };
  writeFiles(dir, {
    "use.mjs": program,
    "use.mts": declarations + program,
    "tsconfig.json": JSON.stringify({ compilerOptions, files: ["use.mts"] }),
  });
  const typeErrors = (env) => execFileSync(join(ROOT, "node_modules/.bin/tsc"), { cwd: dir, env }).toString();
  return { dir, typeErrors };
}
