import { mkdir, writeFile } from "node:fs/promises";
import { delimiter, join } from "node:path";
import { quote } from "../../platform/shell/quote.ts";
import type { FinishedRun } from "./language.ts";

/** What a shell, make, a coverage tool or Bugteam set for that one run. */
const PASSING_VARIABLE =
  /^(?:_|PWD|OLDPWD|SHLVL|MAKE(?:FLAGS|LEVEL)|MFLAGS|NODE_OPTIONS|NODE_V8_COVERAGE|COVERAGE_RUN|(?:NYC|NODE_PRELOAD|BUGTEAM)_.*)$|\W/;

/** The assignments that give a framework the variables that its scripts had set for it. */
export function replayedVariables(seen: Record<string, string>, { env, results }: FinishedRun): string[] {
  const lasting = (path = ""): string =>
    path
      .split(delimiter)
      .filter((folder) => !folder.startsWith(results))
      .join(delimiter);
  const variables = Object.entries(seen)
    .filter(([name, value]) => name !== "PATH" && env[name] !== value && !PASSING_VARIABLE.test(name))
    // A script may have added to a value that names this run's results, and the next run has a folder of its own.
    .map(([name, value]) => `${name}=${value.split(results).map(quote).join('"$BUGTEAM_RESULTS"')}`);
  const path = lasting(seen.PATH);
  return path === lasting(env.PATH) ? variables : [...variables, `PATH=${quote(path)}`];
}

/** Writes a program that takes its own folder off the PATH and then runs `lines`, which start the real program. */
export async function writeShim(folder: string, name: string, lines: string[]): Promise<void> {
  const script = [
    "#!/bin/sh",
    `shims=${quote(folder)}`,
    'PATH=":$PATH:"',
    // biome-ignore lint/suspicious/noTemplateCurlyInString: the shell expands these.
    'while case $PATH in *":$shims:"*) ;; *) false ;; esac; do PATH=${PATH%%":$shims:"*}:${PATH#*":$shims:"}; done; PATH=${PATH#:}; PATH=${PATH%:}',
    ...lines,
  ];
  await mkdir(folder, { recursive: true });
  await writeFile(join(folder, name), `${script.join("\n")}\n`, { mode: 0o755 });
}
