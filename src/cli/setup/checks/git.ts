import { findBase } from "../../../platform/git/base.ts";
import type { Git } from "../../../platform/git/git.ts";
import type { Repository } from "../../../platform/git/repository.ts";
import { type CheckResult, fail, ok } from "../result.ts";

export async function checkGit(git: Git): Promise<CheckResult> {
  const said = await git.text(["--version"]);
  const [major = 0, minor = 0] = (said.match(/\d+/g) ?? []).map(Number);
  const isRecent = major > 2 || (major === 2 && minor >= 31);
  return isRecent ? ok("git", `${said}.`) : fail("git", `${said} is too old.`, "Install git 2.31 or later.");
}

export async function checkBase(repository: Repository, named: string | undefined): Promise<CheckResult> {
  const { name, notes } = await findBase(repository, await repository.head(), named);
  return ok("base", [`Changes are compared with ${name}.`, ...notes].join(" "));
}
