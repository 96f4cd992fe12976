import { existsSync, mkdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { gitSync } from "../../support/git.ts";
import { Project, scratch } from "../../support/project.ts";
import { type Case, pathOnCulprit } from "./cases.ts";

const TEST_PATH = /(?:^|\/)(?:tests?|__tests__|testdata)\/|[._](?:test|spec)\.\w+$|(?:^|\/)(?:test_\w+|conftest)\.py$/;

/** The culprit on the branch `change` and its parent on `main`. A fetch, unlike a clone, brings no later object. */
export function prepare(clone: string, { culprit }: Case, folder: string): Project {
  if (existsSync(folder)) throw new Error(`${folder} exists already. Remove it, or name another folder.`);
  mkdirSync(folder, { recursive: true });
  const project = new Project(folder);
  project.git("init", "--quiet", "--initial-branch=main");
  project.git("fetch", "--quiet", "--no-tags", "--no-write-fetch-head", resolve(clone), culprit);
  project.git("switch", "--quiet", "--create", "change", culprit);
  project.git("branch", "main", `${culprit}^`);
  project.git("config", "user.name", "Author");
  project.git("config", "user.email", "author@example.com");
  return project;
}

/** Puts together the trees that a score needs, in a clone of its own that has the whole history. */
export class Trees {
  constructor(
    private readonly project: Project,
    private readonly one: Case,
  ) {}

  /** The files in `folder`, committed or not, with the culprit's tests put back so that no edit of them can help. */
  finished(folder: string): string {
    const { project, one } = this;
    project.git("read-tree", one.culprit);
    project.git("--work-tree", folder, "add", "--all");
    const changed = project.git("diff", "--cached", "--name-only", "--no-renames", "-z", one.culprit).split("\0");
    const tests = changed.filter((path) => TEST_PATH.test(path));
    if (tests.length > 0) project.git("--literal-pathspecs", "reset", "--quiet", one.culprit, "--", ...tests);
    return project.git("write-tree");
  }

  withLaterTests(tree: string, lift = this.one.lift): string {
    const { project, one } = this;
    project.git("read-tree", tree);
    for (const path of [...one.fixTests, ...(one.fixtures ?? [])]) {
      const isLifted = lift && one.fixTests.includes(path);
      const blob = isLifted ? this.lifted(path) : project.git("rev-parse", `${one.fix}:${path}`);
      project.git("update-index", "--add", "--cacheinfo", `100644,${blob},${pathOnCulprit(one, path)}`);
    }
    return project.git("write-tree");
  }

  /** The culprit's file, with the edits that the fix made to it and none from in between. */
  private lifted(path: string): string {
    const { project, one } = this;
    const folder = new Project(scratch());
    const versions = {
      culprit: `${one.culprit}:${pathOnCulprit(one, path)}`,
      before: `${one.fix}^:${path}`,
      after: `${one.fix}:${path}`,
    };
    for (const [name, blob] of Object.entries(versions)) {
      folder.write({ [name]: gitSync(["show", blob], { cwd: project.dir, env: project.env }).stdout });
    }
    folder.git("merge-file", "--theirs", ...Object.keys(versions));
    return project.git("hash-object", "-w", join(folder.dir, "culprit"));
  }
}
