import { existsSync } from "node:fs";
import { join } from "node:path";
import { Project } from "../support/project.ts";

/** A folder of clones holds each repository as OWNER/NAME, OWNER+NAME or OWNER+NAME/repo. */
export function cloneOf(clones: string, repo: string): string | undefined {
  const flat = repo.replace("/", "+");
  return [repo, `${flat}/repo`, flat].map((name) => join(clones, name)).find(existsSync);
}

export function checkOut(clone: string, repo: string, commit: string): Project {
  const project = new Project();
  project.git("clone", "--quiet", "--no-checkout", "--no-tags", clone, ".");
  project.git("checkout", "--quiet", "-B", "bench-base", commit);
  // A mirror may lack the largest files.
  if (project.git("ls-files", "--deleted")) project.commit({}, "Leave out what the clone lacks");
  // Some projects check where they were cloned from.
  project.git("remote", "set-url", "origin", `https://github.com/${repo}.git`);
  return project;
}
