// A release tag carries the bundle. On any other ref it is built here first.
import { existsSync } from "node:fs";

const bundle = new URL("../dist/action.js", import.meta.url);

if (existsSync(bundle)) {
  await import(bundle.href);
} else if (!(await (await import("./acknowledge.mjs")).acknowledge(process.env))) {
  console.log("::warning::This ref of Bugteam has no bundle, so each job builds one. Use a release tag, such as @v0.");
  if ((await import("./build.mjs")).build(process.env)) {
    await import(bundle.href);
  } else {
    console.log(
      "::error::Bugteam could not be built from this ref. Put npm on the runner's PATH, or use a release tag.",
    );
    process.exitCode = 2;
  }
}
