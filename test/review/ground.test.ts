import { expect, test } from "vitest";
import { readChange } from "../../src/platform/git/change.ts";
import { Repository } from "../../src/platform/git/repository.ts";
import { ground } from "../../src/review/ground.ts";
import { Project } from "../support/project.ts";
import { discountWith, FAULTY, MENDED } from "../support/shop.ts";

test("a claim stands though it quotes both sides of the diff, or dresses its excerpt or path", async () => {
  const project = Project.with({ "a.js": discountWith(MENDED) }, { "a.js": discountWith(FAULTY) });
  const repository = await Repository.open(project.dir, project.env);
  const change = await readChange(repository, project.git("rev-parse", "main"), project.head());
  const placeOf = (excerpt: string, file = "a.js") => ground({ file, line: 3, excerpt }, change);
  for (const excerpt of [
    `-${MENDED}\n+${FAULTY}`,
    ` -| ${MENDED}\n3 +| ${FAULTY}`,
    `\`\`\`js\n${FAULTY}\n\`\`\``,
    `\`${FAULTY}\``,
  ]) {
    expect(await placeOf(excerpt)).toEqual({ file: "a.js", line: 3, end_line: 3, excerpt: FAULTY });
  }
  expect(await placeOf(FAULTY, "b/a.js")).toMatchObject({ file: "a.js", line: 3 });
  expect(await placeOf(`-${MENDED}\n+  return invented;`)).toHaveProperty("problem");
});
