import { Project } from "./project.ts";

/** A change of this many lines, in files of 250, that calls for eleven personas. The riskiest file is src/auth/login.js. */
export function largeChange(lines: number, config = ""): Project {
  const source = (file: number) =>
    Array.from(
      { length: 250 },
      (_, n) => `export const rateOfRegion${file}For${n} = (cents, discount) => Math.round(cents * ${n} - discount);\n`,
    ).join("");
  const files = Array.from({ length: lines / 250 }, (_, file) => [`src/rates${file}.js`, source(file)]);
  const login = 'app.post("/", async () => retry(cache, process.argv, useEffect, password));\n';
  return Project.with(
    {
      ".github/bugteam.yml": `gate: { setup: "", commands: [] }\n${config}`,
      "AGENTS.md": "Round money.\n",
      "test/a.test.js": "\n",
    },
    { ...Object.fromEntries(files), "src/auth/login.js": login },
  );
}
