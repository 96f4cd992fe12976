import { join } from "node:path";
import { bugteam } from "../../support/process.ts";
import { Project, scratch } from "../../support/project.ts";

const IDENTITY = {
  GIT_AUTHOR_NAME: "A",
  GIT_AUTHOR_EMAIL: "a@example.com",
  GIT_COMMITTER_NAME: "A",
  GIT_COMMITTER_EMAIL: "a@example.com",
};

/** A folder to run `bugteam ws` in. Its name has a space. */
export function site(env = {}, run = bugteam) {
  const root = new Project(join(scratch(), "my work"));
  root.write({ ".keep": "" });
  const at = (path: string) => new Project(join(root.dir, path));
  const cli = (args: string[], from = "", more = {}) =>
    run({ dir: join(root.dir, from), env: root.env }, args, { ...IDENTITY, ...env, ...more });
  const ws = async (line: string | string[], from = "") => {
    const [command, ...rest] = typeof line === "string" ? line.split(" ") : line;
    const result = await cli(["ws", command, "--format", "json", ...rest], from);
    const data = result.stdout ? JSON.parse(result.stdout) : {};
    return { ...result, ...data, states: data.repos?.map(({ state }) => state) };
  };
  return { root, at, cli, ws };
}

/** Three clones of local remotes, each with another default branch. `b` consumes `a`. */
export function threeClones(setup: Record<string, string> = {}) {
  const scene = site();
  const remotes = Object.fromEntries(
    [
      ["a", "main"],
      ["b", "trunk"],
      ["c", "release/v2"],
    ].map(([name, branch]) => {
      const remote = Project.with(
        { "file.txt": "one\n", "go.mod": `module example.com/${name}\n\ngo 1.2${name === "b" ? 2 : 1}\n` },
        undefined,
        branch,
      );
      scene.root.git("clone", "--quiet", remote.dir, name);
      return [name, remote];
    }),
  );
  const repositories = [
    { name: "b", consumes: ["a"], setup: setup.b },
    { name: "a", tags: ["core"], description: "The core", setup: setup.a },
    { name: "c", setup: setup.c },
  ];
  scene.root.write({ "bugteam-workspace.yml": JSON.stringify({ repositories }) });
  return { ...scene, remotes };
}
